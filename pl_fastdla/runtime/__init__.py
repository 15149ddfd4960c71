"""Holds the options, limits, tolerances, cost estimates and devices, and compiles kernels."""
