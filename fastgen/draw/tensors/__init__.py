"""Drawing with torch, which a GPU needs and training shares."""
