"""Operators as matrices of any size."""
