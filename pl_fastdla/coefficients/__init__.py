"""Reads floating-point numbers as the exact numbers that they stand for."""
