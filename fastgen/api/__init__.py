"""The functions behind `fastgen.train` and `fastgen.optimize`: check the arguments, then run."""
