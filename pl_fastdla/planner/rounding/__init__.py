"""Closes generators whose coefficients are not small rationals.

`rule` decides between exact arithmetic and floating point. The other modules supply its evidence.

The pattern of the coefficients is their zeros and their rational ratios. An identity is any further
algebraic relation among them, such as cos² + sin² = 1. A perturbation keeps the pattern and breaks
the identities. `tol` is the relative precision of the coefficients.
"""
