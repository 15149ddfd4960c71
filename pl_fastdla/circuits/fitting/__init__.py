"""The generators of a gate, from its matrix or exponent at a few points."""
