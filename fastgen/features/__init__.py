"""Frozen networks that turn a picture into named feature maps."""
