"""A blueprint's layers as modules to train."""
