"""Other forms of a model, a writer for each."""
