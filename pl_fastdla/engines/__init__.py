"""The ways of closing a set of generators, and the one loop that drives their searches."""
