"""Closes generators exactly, by Gaussian elimination modulo primes and rational reconstruction."""
