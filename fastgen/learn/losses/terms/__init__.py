"""A file for each term of the joint distance, with its settings."""
