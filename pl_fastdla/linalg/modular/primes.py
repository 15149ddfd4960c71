"""Provides the primes of exact arithmetic. Each has a square root of −1, which stands for i.

These are the primes p ≡ 1 modulo 4. By Euler's criterion, half of all residues a have
a^((p − 1)/2) = −1, and then a^((p − 1)/4) is such a root. The primes lie below 2³¹, so that a
product of two residues fits in a signed 64-bit integer.
"""

import itertools
import math
from functools import cache

import numpy as np


@cache
def prime(index: int) -> int:
    """Return prime number `index`, counting down from 2^31 among those modulo which −1 is a
    square.
    """
    start = prime(index - 1) - 4 if index else 2**31 - 3
    divisors = np.arange(3, math.isqrt(start) + 1, 2)
    return next(n for n in itertools.count(start, -4) if (n % divisors).all())


@cache
def imaginary_unit(p: int) -> int:
    """Return a square root of -1 modulo p."""
    roots = (pow(base, (p - 1) // 4, p) for base in itertools.count(2))
    return next(root for root in roots if root * root % p == p - 1)
