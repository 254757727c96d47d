"""The half that learns, and so needs torch: from an exemplar to a model."""
