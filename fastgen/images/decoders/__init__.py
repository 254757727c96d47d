"""A module for each format that Pillow alone would refuse or misread.

Each has `decode(file, colour)`, which gives a `Decoded`, or None to leave the file to Pillow.
"""
