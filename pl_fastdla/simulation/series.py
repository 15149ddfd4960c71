"""Applies exp(A) to a vector by a Chebyshev series, and differentiates the result.

A = ΣaG is a sum of skew-Hermitian terms G, which need not commute, with real angles a. For ρ ≥ ‖A‖
and B = A/ρ, the Jacobi–Anger expansion gives

    exp(A)x = J₀(ρ)φ₀ + 2Σₖ Jₖ(ρ)φₖ,  summed over k ≥ 1,
    φ₀ = x,  φ₁ = Bx,  φₖ₊₁ = 2Bφₖ + φₖ₋₁.

The Jₖ are Bessel functions, and φₖ = iᵏTₖ(−iB)x for the Chebyshev polynomials Tₖ. The spectrum of
−iB lies in [−1, 1], so ‖φₖ‖ ≤ ‖x‖. Since Jₖ(ρ) falls faster than exponentially for k > ρ, little
more than ρ terms make the sum exact to rounding. This is known as the Chebyshev propagator.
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
# The weights are computed up to k = 2ρ plus this. There Jₖ(ρ) < (eρ/2k)ᵏ < 1e-30 for every ρ.
_EXTRA_ORDERS = 40


def series_length(angles: Array) -> float:
    """Estimate the number of terms of the series for a sum of words with these angles."""
    return _LEAST_TERMS + float(np.abs(angles).sum())


class Series:
    """Sums the series for one A.

    Args:
        bound: An upper bound ρ on the norm of A.
        add: `add(factor, x, y)` adds factor·Ax to y.
        overlaps: `overlaps(x, y)` is Re <x|G|y>, for each term G without its angle.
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
        bessel = jv(np.arange(int(2 * bound) + _EXTRA_ORDERS), bound)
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
        """Replace x and y by their images x′ and y′, and return Re <x′|∂y′/∂a> for each angle a.

        This is reverse-mode differentiation of the recurrence. Let wₖ be the weight of φₖ in the
        series for y, and let f₀ = 1/ρ and fₖ = 2/ρ for k ≥ 1. The adjoint of φₖ is
        μₖ = wₖx′ − fₖAμₖ₊₁ + μₖ₊₂, and the derivative for the term G is Σₖ fₖ Re <μₖ₊₁|G|φₖ>. The
        φₖ are recovered by running their recurrence backwards, so none is stored.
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
