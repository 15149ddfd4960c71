"""Closes generators in floating point, by the three methods of Iiyama (arXiv:2506.01120).

`search` runs the closure. It takes its test of independence from `orthonormalization`,
`matrix_inversion` or `rank`, and its coordinates from `pauli_space` or `matrix_space`.
"""
