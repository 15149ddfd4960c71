"""Finds the generators of a gate U(θ) = exp(−iΣₖ cₖ(θ)Pₖ) from samples of its coefficients.

The Pₖ are Pauli words, and c(θ) is a real vector with one entry for each. The exponent always lies
in V = span{c(θ)}, so a basis of V generates a group that holds every U(θ). For an analytic c, a
random point adds a dimension with probability 1 until the samples span V. There are three cases.

1. V has one dimension. The gate is one rotation, whose angle is fitted.
2. The words commute and every cₖ is linear. The gate is the product of the exp(−icₖPₖ).
3. Otherwise each vector of the echelon basis of V is a generator, with a nonlinear angle.

No matrix is needed, so this works on any number of qubits.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from ...runtime.arrays import Array
from ...runtime.tolerances import DOUBLE_TOL, SINGLE_TOL
from ..gates import NONLINEAR, Angle, Gate, Rotation, evolution, labels_commute
from ..local_operators import echelon_sums
from .angles import AngleFitter
from .points import BASE, EXAMPLE, FAR, FIRST_ANCHOR, Point, where_defined

# This is the relative error of a coefficient, in double (False) and in single (True) precision.
_NOISE = {False: DOUBLE_TOL, True: SINGLE_TOL}
# A sample is independent only if its residual is this many times the noise. The echelon basis
# adds the errors of several samples, so its entries get this margin twice.
_NOISE_MARGIN = 10


def exponential(
    qubits: tuple[int, ...],
    exponent: Callable[[Point], dict[str, float]],
    points: AngleFitter,
    single: bool,
) -> Iterator[Gate]:
    """Yield rotations whose generators span all values that `exponent` can take.

    `single` says that its numbers are in single precision.
    """
    exponent, noise = cache(exponent), _NOISE[single]
    elsewhere = {EXAMPLE: points.at_example(exponent)}
    elsewhere |= {point: where_defined(exponent, point) for point in points.large}
    first = [BASE, FAR]
    first += [p for p, terms in elsewhere.items() if terms and np.isfinite([*terms.values()]).all()]
    labels = list(dict.fromkeys(label for point in first for label in exponent(point)))

    def vector(point: Point) -> Array:
        return np.array([exponent(point).get(label, 0.0) for label in labels])

    def fitted(label: str) -> Angle | float:
        return points.fit(lambda point: exponent(point).get(label, 0.0), single)

    samples = _spanning(vector, noise, first)
    if not samples:
        return
    if len(samples) == 1:
        peak = np.abs(samples[0]).argmax()
        angle = fitted(labels[peak])
        ratios = [points.precision.restored(c, single) for c in samples[0] / samples[0][peak]]
        yield from evolution(
            qubits, tuple((w, c) for w, c in zip(labels, ratios, strict=True) if c), angle
        )
        return
    if labels_commute(labels):
        angles = list(map(fitted, labels))
        if NONLINEAR not in angles:
            for label, angle in zip(labels, angles, strict=True):
                yield from evolution(qubits, ((label, 1.0),), angle)
            return
    span = np.linalg.qr(np.reshape(samples, (-1, len(labels))).T)[0].T
    for terms in echelon_sums(span, labels, _NOISE_MARGIN**2 * noise, points.precision):
        yield Rotation(qubits, terms, NONLINEAR)


def _spanning(vector: Callable[[Point], Array], noise: float, first: list[Point]) -> list[Array]:
    """Return independent values of `vector`, drawing points until two in a row add nothing.

    The test is Gram–Schmidt with reorthogonalisation. All the `first` points are tried.
    """
    kept: list[Array] = []
    basis, misses = np.zeros((0, len(vector(BASE)))), 0
    for point in itertools.chain(first, map(Point, itertools.count(FIRST_ANCHOR))):
        value = vector(point)
        residual = value = np.ldexp(value, -np.frexp(abs(value).max(initial=0))[1])
        for _ in range(2):
            residual = residual - residual @ basis.T @ basis
        if np.linalg.norm(residual) > _NOISE_MARGIN * noise * np.linalg.norm(value) * max(
            1, len(kept)
        ):
            kept.append(value)
            basis, misses = np.vstack([basis, residual / np.linalg.norm(residual)]), 0
        elif (misses := misses + 1) >= 2 and point not in first[:-1]:
            break
    return kept
