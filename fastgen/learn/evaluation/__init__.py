"""Scores of pictures against an exemplar, and the page that compares them."""
