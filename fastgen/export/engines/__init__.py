"""A material's maps, named and packed for an engine."""
