"""The lowered program: what every back end translates, in place of a generator's layers."""
