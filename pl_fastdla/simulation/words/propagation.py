"""Propagates a real vector, with an entry for each word of an orbit, through a circuit's rotations.

An `Orbit` lists all Pauli words Qⱼ that the rotations reach from its seeds, which are the words of
the observable. The `values` are the circuit's parameters, and each angle is a constant times one of
them.

Let U = exp(−iaP) for a word P. It fixes the words that commute with P. The others form `pairs`
(j, k) with QⱼP = iQₖ, for which U†QⱼU = cos 2a·Qⱼ + sin 2a·Qₖ. So the expectation values xⱼ = <Qⱼ>
evolve forwards in time by the plane rotations

    (xⱼ, xₖ) ← (cos 2a·xⱼ + sin 2a·xₖ, cos 2a·xₖ − sin 2a·xⱼ).

That map is exp(aA), where A sends (xⱼ, xₖ) to 2(xₖ, −xⱼ). The coefficients c of an observable ΣcⱼQⱼ
evolve backwards in time by its transpose, exp(−aA), as in the Heisenberg picture. The expectation
value c·x is thus the same at every time, and its derivative by a is c·Ax at the time of that
rotation. A stage is a range of consecutive rotations. In a joint stage they act together as
exp(−iΣaP), so its map is exp(ΣaA), which `series` sums in Chebyshev polynomials.

`spans[t]` is the range of the rows of `pairs` that rotation t uses. It has only the pairs that the
observable has reached at that time. The other entries of x may go wrong, but c is zero on them.
"""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import kernel
from ..series import Series
from .orbit import Orbit


def pulled_back(orbit: Orbit, values: Array, coefficients: Array) -> Array:
    """Return the coefficients of all words before the rotations, given those of the seeds after
    them.
    """
    vector = np.bincount(orbit.seeds, coefficients, len(orbit.words)).astype(float)
    angles = -orbit.rotations.angles.at(values)
    for rotations, joint in reversed(orbit.rotations.stages):
        spans, reversed_angles = orbit.spans[rotations][::-1].copy(), angles[rotations][::-1].copy()
        _advance(orbit.pairs, spans, reversed_angles, joint, vector)
    return vector


def pushed(orbit: Orbit, values: Array, means: Array) -> Array:
    """Return the expectation values of the seeds after the rotations, given those of all words
    before them.
    """
    vector, angles = means.copy(), orbit.rotations.angles.at(values)
    for rotations, joint in orbit.rotations.stages:
        _advance(orbit.pairs, orbit.spans[rotations], angles[rotations], joint, vector)
    return vector[orbit.seeds]


def differentiated(
    orbit: Orbit, values: Array, coefficients: Array, means: Array
) -> tuple[Array, Array]:
    """Return the gradient of an expectation value by the values, and the evolved means of the
    seeds.

    `coefficients` comes from `pulled_back`, and `means` are the expectation values of the words
    before the rotations.
    """
    left, right, angles = coefficients.copy(), means.copy(), orbit.rotations.angles.at(values)
    derivatives, by_values = np.zeros(len(angles)), np.zeros(len(values))
    for rotations, joint in orbit.rotations.stages:
        stage = orbit.pairs, orbit.spans[rotations], angles[rotations]
        if joint:
            derivatives[rotations] = _series(*stage, len(left)).differentiate(left, right)
        else:
            _rotate_both(*stage, left, right, derivatives[rotations])
    orbit.rotations.angles.add_derivatives(derivatives, by_values)
    return by_values, right[orbit.seeds]


def _advance(pairs: Array, spans: Array, angles: Array, joint: bool, vector: Array) -> None:
    if joint:
        _series(pairs, spans, angles, len(vector)).apply(vector)
    else:
        _rotate(pairs, spans, angles, vector)


def _series(pairs: Array, spans: Array, angles: Array, size: int) -> Series:
    """Return the series of exp(ΣaA). The largest absolute row sum bounds its norm (Gershgorin)."""

    def add(factor: float, x: Array, y: Array) -> None:
        _add_action(pairs, spans, 2 * factor * angles, -1.0, x, y)

    def overlaps(x: Array, y: Array) -> Array:
        _fill_overlaps(pairs, spans, x, y, out := np.empty(len(angles)))
        return out

    _add_action(pairs, spans, 2 * np.abs(angles), 1.0, np.ones(size), row_sums := np.zeros(size))
    return Series(row_sums.max(initial=0), add, overlaps)


@kernel
def _rotate(pairs: Array, spans: Array, angles: Array, x: Array) -> None:
    for t in range(len(angles)):
        cos, sin = np.cos(2 * angles[t]), np.sin(2 * angles[t])
        for p in range(spans[t, 0], spans[t, 1]):
            i, j = pairs[p, 0], pairs[p, 1]
            x[i], x[j] = cos * x[i] + sin * x[j], cos * x[j] - sin * x[i]


@kernel
def _rotate_both(pairs: Array, spans: Array, angles: Array, x: Array, y: Array, out: Array) -> None:
    """Rotate both vectors, and set `out[t]` to x·Ay at the time of rotation t."""
    for t in range(len(angles)):
        cos, sin, derivative = np.cos(2 * angles[t]), np.sin(2 * angles[t]), 0.0
        for p in range(spans[t, 0], spans[t, 1]):
            i, j = pairs[p, 0], pairs[p, 1]
            derivative += x[i] * y[j] - x[j] * y[i]
            x[i], x[j] = cos * x[i] + sin * x[j], cos * x[j] - sin * x[i]
            y[i], y[j] = cos * y[i] + sin * y[j], cos * y[j] - sin * y[i]
        out[t] = 2 * derivative


@kernel
def _add_action(pairs: Array, spans: Array, rates: Array, sign: float, x: Array, y: Array) -> None:
    """Add Σ rate·A/2 times x to y. With `sign` +1 in place of −1, A has no minus."""
    for t in range(len(rates)):
        for p in range(spans[t, 0], spans[t, 1]):
            i, j = pairs[p, 0], pairs[p, 1]
            y[i] += rates[t] * x[j]
            y[j] += sign * rates[t] * x[i]


@kernel
def _fill_overlaps(pairs: Array, spans: Array, x: Array, y: Array, out: Array) -> None:
    """Set `out[t]` to x·Ay, for each rotation t."""
    for t in range(len(out)):
        overlap = 0.0
        for p in range(spans[t, 0], spans[t, 1]):
            i, j = pairs[p, 0], pairs[p, 1]
            overlap += x[i] * y[j] - x[j] * y[i]
        out[t] = 2 * overlap
