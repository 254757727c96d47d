"""What a mosaic holds: its exemplar's pixels, and tables of integers."""
