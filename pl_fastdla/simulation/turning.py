"""Moving a vector over the words of an orbit through its turns.

The means of the words move forward in time, and the coefficients of an observable move back by the
inverse map, so that their inner product stays the same. A turn by the angle a is exp(aA), where A
sends each pair (xᵢ, xⱼ) to 2(xⱼ, −xᵢ).
"""

import numpy as np
from scipy.special import jv

from ..errors import LimitError
from ..runtime.arrays import Array
from ..runtime.jit import kernel
from .orbit import Orbit

_NEGLIGIBLE = 1e-19  # a term of a series, far enough below rounding to leave its slope exact too
_MOST_TERMS = 1e7  # minutes of work, and nine digits left of the phases


def pulled_back(orbit: Orbit, values: Array, coefficients: Array) -> Array:
    """The coefficients of all words before the turns, for those of the seeds after them."""
    vector = np.bincount(orbit.seeds, coefficients, len(orbit.words)).astype(float)
    angles = -_angles(orbit, values)
    for turns, joint in reversed(orbit.turns.stages):
        spans, own = orbit.spans[turns][::-1].copy(), angles[turns][::-1].copy()
        _advance(orbit.pairs, spans, own, joint, vector)
    return vector


def pushed(orbit: Orbit, values: Array, means: Array) -> Array:
    """The means of the seeds after the turns, for those of all words before them."""
    vector, angles = means.copy(), _angles(orbit, values)
    for turns, joint in orbit.turns.stages:
        _advance(orbit.pairs, orbit.spans[turns], angles[turns], joint, vector)
    return vector[orbit.seeds]


def differentiated(
    orbit: Orbit, values: Array, coefficients: Array, means: Array
) -> tuple[Array, Array]:
    """The gradient by the values of the inner product of two vectors before the turns.

    The `coefficients` were `pulled_back`, and the `means` stay. Also returns those, `pushed`.
    """
    left, right, angles = coefficients.copy(), means.copy(), _angles(orbit, values)
    slopes = np.zeros(len(angles))
    for turns, joint in orbit.turns.stages:
        stage = orbit.pairs, orbit.spans[turns], angles[turns]
        if joint:
            _Series(*stage, len(left)).differentiate(left, right, slopes[turns])
        else:
            _turn_both(*stage, left, right, slopes[turns])
    columns = orbit.turns.columns % len(values)
    return np.bincount(columns, orbit.turns.weights * slopes, len(values)), right[orbit.seeds]


def _angles(orbit: Orbit, values: Array) -> Array:
    return orbit.turns.weights * values[orbit.turns.columns]


def _advance(pairs: Array, spans: Array, angles: Array, joint: bool, vector: Array) -> None:
    if joint:
        _Series(pairs, spans, angles, len(vector)).apply(vector)
    else:
        _turn(pairs, spans, angles, vector)


@kernel
def _turn(pairs: Array, spans: Array, angles: Array, x: Array) -> None:
    for t in range(len(angles)):
        cos, sin = np.cos(2 * angles[t]), np.sin(2 * angles[t])
        for p in range(spans[t, 0], spans[t, 1]):
            i, j = pairs[p, 0], pairs[p, 1]
            x[i], x[j] = cos * x[i] + sin * x[j], cos * x[j] - sin * x[i]


@kernel
def _turn_both(pairs: Array, spans: Array, angles: Array, x: Array, y: Array, out: Array) -> None:
    """Turn both vectors, and set `out[t]` to x·Ay at the time of each turn."""
    for t in range(len(angles)):
        cos, sin, slope = np.cos(2 * angles[t]), np.sin(2 * angles[t]), 0.0
        for p in range(spans[t, 0], spans[t, 1]):
            i, j = pairs[p, 0], pairs[p, 1]
            slope += x[i] * y[j] - x[j] * y[i]
            x[i], x[j] = cos * x[i] + sin * x[j], cos * x[j] - sin * x[i]
            y[i], y[j] = cos * y[i] + sin * y[j], cos * y[j] - sin * y[i]
        out[t] = 2 * slope


@kernel
def _add_action(pairs: Array, spans: Array, rates: Array, sign: float, x: Array, y: Array) -> None:
    """Add Σ rate·A/2 times x to y. With `sign` +1 in place of −1, A has no minus."""
    for t in range(len(rates)):
        for p in range(spans[t, 0], spans[t, 1]):
            i, j = pairs[p, 0], pairs[p, 1]
            y[i] += rates[t] * x[j]
            y[j] += sign * rates[t] * x[i]


@kernel
def _add_slopes(pairs: Array, spans: Array, scale: float, x: Array, y: Array, out: Array) -> None:
    """Add scale·x·Ay/2 to `out`, for each turn."""
    for t in range(len(out)):
        slope = 0.0
        for p in range(spans[t, 0], spans[t, 1]):
            i, j = pairs[p, 0], pairs[p, 1]
            slope += x[i] * y[j] - x[j] * y[i]
        out[t] += scale * slope


class _Series:
    """exp(ΣaA) for terms that do not commute, as a Chebyshev series that is exact to rounding.

    If ρ bounds the sum and B is the sum over ρ, then exp(ρB)x = J₀(ρ)φ₀ + 2ΣJₖ(ρ)φₖ, where φ₀ = x,
    φ₁ = Bx and φₖ₊₁ = 2Bφₖ + φₖ₋₁.
    """

    def __init__(self, pairs: Array, spans: Array, angles: Array, size: int) -> None:
        row_sums = np.zeros(size)
        _add_action(pairs, spans, 2 * np.abs(angles), 1.0, np.ones(size), row_sums)
        self._bound = bound = row_sums.max(initial=1)
        if bound > _MOST_TERMS:
            raise LimitError(
                f"An evolution under terms that do not commute turns by {bound:.3g} radians, and "
                "its series would need as many terms. Check the units of its time."
            )
        self._pairs, self._spans, self._rates = pairs, spans, 2 * angles / bound
        bessel = jv(np.arange(int(2 * bound) + 40), bound)  # Jₖ < (eρ/2k)ᵏ
        self._weights = 2 * bessel[: np.flatnonzero(np.abs(bessel) > _NEGLIGIBLE)[-1] + 1]
        self._weights[0] /= 2

    def apply(self, x: Array) -> tuple[Array, Array]:
        """Replace x by its image, and return the last two φ."""
        earlier, last = np.zeros_like(x), x.copy()
        x *= self._weights[0]
        for k, weight in enumerate(self._weights[1:]):
            self._add(2 if k else 1, last, earlier)
            earlier, last = last, earlier
            x += weight * last
        return earlier, last

    def differentiate(self, x: Array, y: Array, out: Array) -> None:
        """As `_turn_both`. The recurrence runs backwards, beside its adjoint."""
        self.apply(x)
        phi, following = self.apply(y)
        adjoint, later = self._weights[-1] * x, np.zeros_like(x)
        for k in reversed(range(len(self._weights) - 1)):
            factor = 2 if k else 1
            _add_slopes(self._pairs, self._spans, 2 * factor / self._bound, adjoint, phi, out)
            later += self._weights[k] * x
            self._add(-factor, adjoint, later)
            self._add(-factor, phi, following)
            adjoint, later, phi, following = later, adjoint, following, phi

    def _add(self, factor: float, x: Array, y: Array) -> None:
        _add_action(self._pairs, self._spans, factor * self._rates, -1.0, x, y)
