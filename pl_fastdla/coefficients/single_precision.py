"""Restores the numbers of a circuit that have been rounded to single precision.

A number x is replaced by the nearest of a short decimal, a small fraction p/q and a multiple πp/q,
if that lies within `SINGLE_ROUNDING`·|x|, the error of a few operations in single precision. This
is tried if x is known to be rounded, or if it has 17 to 24 significant bits, as a true double
rarely does. Other numbers that are known to be rounded are given equal magnitudes where those agree
that closely, and the loss of precision is recorded.
"""

import math
from bisect import bisect_left

import numpy as np

from ..runtime.tolerances import SINGLE_ROUNDING, SINGLE_TOL
from .fractions import as_fraction

# A decimal that someone has typed is assumed to have at most this many significant digits.
_DIGITS = 4
# A typed fraction, or fraction of π, is assumed to have at most this denominator.
_DENOMINATOR = 64
# Fractions are tried below this size. Above it, so many lie within `SINGLE_ROUNDING` of a number
# that more than one random number in fifteen would fit.
_LARGEST_FRACTION = 100
# Multiplying by this adds 8 bits. If the product still fits the 24 bits of single precision, the
# number has at most 16, which a rounded number has about once in 256 times.
_EIGHT_MORE_BITS = 1 + 2**-8


def is_single(number: float) -> bool:
    """Return whether a double is exactly representable in single precision."""
    return abs(number) < 1e38 and float(np.float32(number)) == number


class Precision:
    """Restores the numbers that were meant, and notes if some could not be.

    Attributes:
        tol: The relative precision of all that was read, or 0 for that of doubles.
    """

    def __init__(self) -> None:
        self.tol = 0.0
        self._seen: list[float] = []

    def note(self, tol: float) -> None:
        self.tol = max(self.tol, tol)

    def restored(self, number: float, single: bool = False) -> float:
        """Return the short decimal, fraction or multiple of π that `number` was rounded from, if
        there is one.

        `single` says that it is known to be rounded; otherwise only its digits can show that.
        """
        if not number or not math.isfinite(number) or not (single or is_single(number)):
            return number
        # A double with so few bits is meant as it is.
        if not single and is_single(number * _EIGHT_MORE_BITS):
            return number
        candidates = [float(f"{number:.{_DIGITS}g}")]
        for unit in (1, math.pi) if abs(number) < _LARGEST_FRACTION else ():
            ratio = number / unit
            if fraction := as_fraction(ratio, _DENOMINATOR, SINGLE_ROUNDING * abs(ratio)):
                candidates.append(unit * float(fraction))
        meant = min(candidates, key=lambda candidate: abs(candidate - number))
        if abs(meant - number) <= SINGLE_ROUNDING * abs(number):
            return meant
        if single:
            self.note(SINGLE_TOL)
        return math.copysign(self._as_before(abs(number)), number) if single else number

    def _as_before(self, size: float) -> float:
        """Return an earlier number that differs from `size` only by rounding, or else `size`
        itself.
        """
        at = bisect_left(self._seen, size * (1 - SINGLE_ROUNDING))
        if at == len(self._seen) or self._seen[at] > size * (1 + SINGLE_ROUNDING):
            self._seen.insert(at, size)
        return self._seen[at]
