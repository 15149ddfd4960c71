"""Coefficients that are not small rationals: `rule` decides, and the rest is its evidence."""
