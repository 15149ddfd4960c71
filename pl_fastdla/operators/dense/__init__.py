"""Holds operators as matrices of any size."""
