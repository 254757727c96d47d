"""From a user's pictures to the exemplar that is learned."""
