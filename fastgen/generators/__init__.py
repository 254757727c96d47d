"""A file for each architecture, with its settings."""
