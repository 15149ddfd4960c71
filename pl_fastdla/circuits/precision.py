"""Reading the numbers of a circuit that have been through single precision."""

import math
from bisect import bisect_left
from fractions import Fraction

import numpy as np

from ..runtime.tolerances import SINGLE_ROUNDING, SINGLE_TOL

_DIGITS = 4  # of a decimal that someone has typed
_DENOMINATOR = 64  # of a fraction, or of a multiple of π


def is_single(number: float) -> bool:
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
        """`single` says that it has been rounded. Otherwise only its digits can show that."""
        if not number or not math.isfinite(number) or not (single or is_single(number)):
            return number
        if not single and is_single(number * (1 + 2**-8)):  # so short a double is meant as it is
            return number
        simple = (
            unit * float(Fraction(number / unit).limit_denominator(_DENOMINATOR))
            for unit in (1, math.pi)
        )
        candidates = float(f"{number:.{_DIGITS}g}"), *(simple if abs(number) < 100 else ())
        meant = min(candidates, key=lambda candidate: abs(candidate - number))
        if abs(meant - number) <= SINGLE_ROUNDING * abs(number):
            return meant
        if single:
            self.note(SINGLE_TOL)
        return math.copysign(self._as_before(abs(number)), number) if single else number

    def _as_before(self, size: float) -> float:
        """Numbers that differ only by rounding become equal."""
        at = bisect_left(self._seen, size * (1 - SINGLE_ROUNDING))
        if at == len(self._seen) or self._seen[at] > size * (1 + SINGLE_ROUNDING):
            self._seen.insert(at, size)
        return self._seen[at]
