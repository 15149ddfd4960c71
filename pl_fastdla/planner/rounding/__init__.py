"""Closes generators whose coefficients are not small rationals.

`rule` decides between exact arithmetic and floating point. The other modules supply its evidence.
"""
