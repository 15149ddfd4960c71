"""Finds the generators of a gate numerically, from its matrix or exponent at a few parameter
values.
"""
