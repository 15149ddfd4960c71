"""Applies exp(A) by a Chebyshev series, with its derivatives, where A is a sum of skew terms that
need not commute.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import jv

from ..errors import LimitError
from ..runtime.arrays import Array

# A term of the series that is this small is so far below rounding that the derivatives are exact
# too.
_NEGLIGIBLE = 1e-19
# A series of this length takes minutes, and leaves nine digits of the phases.
_MOST_TERMS = 1e7
# A series has about this many terms if the norm of A is 1.
_LEAST_TERMS = 20


def series_length(angles: Array) -> float:
    """Estimate the number of terms of the series for a sum of words with these angles."""
    return _LEAST_TERMS + float(np.abs(angles).sum())


class Series:
    """Sums a Chebyshev series that is exact to rounding.

    If ρ bounds A and B is A/ρ, then exp(A)x = J₀(ρ)φ₀ + 2ΣJₖ(ρ)φₖ, where φ₀ = x, φ₁ = Bx and φₖ₊₁ =
    2Bφₖ + φₖ₋₁.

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
        # That is long enough, since Jₖ < (eρ/2k)ᵏ.
        bessel = jv(np.arange(int(2 * bound) + 40), bound)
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
        """Replace x and y by their images, and return the derivatives of x·y by the angles, as only
        y evolves.

        The recurrence runs backwards, beside its adjoint.
        """
        self.apply(x)
        phi, following = self.apply(y)
        adjoint, later, derivatives = self._weights[-1] * x, np.zeros_like(x), np.zeros(1)
        for k in reversed(range(len(self._weights) - 1)):
            factor = (2 if k else 1) / self._bound
            derivatives = derivatives + factor * self._overlaps(adjoint, phi)
            later += self._weights[k] * x
            self._add(-factor, adjoint, later)
            self._add(-factor, phi, following)
            adjoint, later, phi, following = later, adjoint, following, phi
        return derivatives
