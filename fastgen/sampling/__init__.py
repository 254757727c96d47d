"""Trained textures: the model file, drawing and export. Needs no Lightning and no VGG."""
