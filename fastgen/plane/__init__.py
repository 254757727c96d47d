"""The endless plane: windows, noise, and the program that draws on it."""
