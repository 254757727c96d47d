"""Other forms of a model, in a folder for each target."""
