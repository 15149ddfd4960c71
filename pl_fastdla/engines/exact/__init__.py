"""Elimination modulo primes, lifted to the rationals and checked."""
