"""exp(A), for a sum A of terms that are skew and do not commute, with its derivatives."""

from collections.abc import Callable

import numpy as np
from scipy.special import jv

from ..errors import LimitError
from ..runtime.arrays import Array

_NEGLIGIBLE = 1e-19  # a term of a series, far enough below rounding to leave its slope exact too
_MOST_TERMS = 1e7  # minutes of work, and nine digits left of the phases
_LEAST_TERMS = 20  # about those of a bound of 1


def series_length(angles: Array) -> float:
    """An estimate, for a sum of words with these angles."""
    return _LEAST_TERMS + float(np.abs(angles).sum())


class Series:
    """A Chebyshev series that is exact to rounding.

    If ρ bounds A and B is A/ρ, then exp(A)x = J₀(ρ)φ₀ + 2ΣJₖ(ρ)φₖ, where φ₀ = x, φ₁ = Bx and
    φₖ₊₁ = 2Bφₖ + φₖ₋₁.

    Args:
        add: `add(factor, x, y)` adds factor·Ax to y.
        overlaps: `overlaps(x, y)` is the real part of x·Ty, for each term T without its angle.
    """

    def __init__(
        self,
        bound: float,
        add: Callable[[float, Array, Array], None],
        overlaps: Callable[[Array, Array], Array],
    ) -> None:
        if bound > _MOST_TERMS:
            raise LimitError(
                f"An evolution under terms that do not commute turns by {bound:.3g} radians, and "
                "its series would need as many terms. Check the units of its time."
            )
        self._bound, self._add, self._overlaps = (bound := max(bound, 1.0)), add, overlaps
        bessel = jv(np.arange(int(2 * bound) + 40), bound)  # Jₖ < (eρ/2k)ᵏ
        self._weights = 2 * bessel[: np.flatnonzero(np.abs(bessel) > _NEGLIGIBLE)[-1] + 1]
        self._weights[0] /= 2

    def apply(self, x: Array) -> tuple[Array, Array]:
        """Replace x by its image, and return the last two φ."""
        earlier, last = np.zeros_like(x), x.copy()
        x *= self._weights[0]
        for k, weight in enumerate(self._weights[1:]):
            self._add((2 if k else 1) / self._bound, last, earlier)
            earlier, last = last, earlier
            x += weight * last
        return earlier, last

    def differentiate(self, x: Array, y: Array) -> Array:
        """Replace both by their images, and return the slopes of x·y by the angles, as y moves.

        The recurrence runs backwards, beside its adjoint.
        """
        self.apply(x)
        phi, following = self.apply(y)
        adjoint, later, slopes = self._weights[-1] * x, np.zeros_like(x), np.zeros(1)
        for k in reversed(range(len(self._weights) - 1)):
            factor = (2 if k else 1) / self._bound
            slopes = slopes + factor * self._overlaps(adjoint, phi)
            later += self._weights[k] * x
            self._add(-factor, adjoint, later)
            self._add(-factor, phi, following)
            adjoint, later, phi, following = later, adjoint, following, phi
        return slopes
