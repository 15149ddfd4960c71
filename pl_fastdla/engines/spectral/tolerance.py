"""How far the generators may lie from an algebra that is reported as theirs."""

from typing import NamedTuple, Self

import numpy as np

from ...runtime.tolerances import ROUNDING

EPSILON = float(np.finfo(float).eps)
FITTED_SIZE = 32  # a fit costs size⁶, which is about a second here

_UNFITTED = 1e-9  # eigenvectors drift by rounding over a spacing, which falls to 1e-7 at d = 4096


class Tolerance(NamedTuple):
    """Distances relative to generators of length one.

    Attributes:
        input: The error that the generators may have.
        fitted: The most that they may be off once the frame has been fitted to them.
        plain: The most that they may be off without that looking like noise.
        unfitted: The most that they may be off where a fit is too costly, and drift remains.
        wary: Whether `input` is only a guess, so that smaller effects may be meant as real.
    """

    input: float
    fitted: float
    plain: float
    unfitted: float
    wary: bool

    @classmethod
    def of(cls, tol: float, wary: bool) -> Self:
        fitted = max(2 * tol, ROUNDING)
        plain = max(tol / 10, ROUNDING) if wary else fitted
        return cls(max(tol, 4 * EPSILON), fitted, plain, max(_UNFITTED, 10 * tol), wary)

    def of_entries(self, size: int) -> float:
        """In a generic frame, an error of length one has entries of about 1/√size."""
        return max(self.input / np.sqrt(size), 4 * EPSILON)

    def at_size(self, size: int) -> float:
        """For a step that has not fitted the frame."""
        return self.plain if size <= FITTED_SIZE else self.unfitted
