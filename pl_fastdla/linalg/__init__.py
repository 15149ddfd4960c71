"""Sparse rows, and floating-point algebra on them."""
