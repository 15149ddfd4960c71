"""Finds the generators of a gate on a few qubits from its matrix U(θ) at a few parameter values.

The gate's algebra 𝔤 is the smallest one whose group contains every U(θ)†U(θ′). For a direction d
and a step δ, the principal logarithm gives the Hermitian G with

    U(θ)†U(θ + δd) = exp(−iδG).

G is the derivative iU†∂U only to first order in δ. But it lies in 𝔤 exactly, as long as no
eigenvalue passes −1 along the step. So δ need not be small, and no digits are lost. On n qubits, G
is stored as its 4ⁿ real Pauli coefficients.

If U(θ) = F·exp(−iΣθᵢGᵢ), for a fixed F and commuting Gᵢ, these logarithms are the Gᵢ. Otherwise
they are taken at random points and in random directions. The algebra that they generate is the span
of their conjugates VGV†, for V in their group, since the derivative of a conjugation is a
commutator. That span is found by a singular value decomposition of random conjugates. Unlike nested
commutators, conjugation keeps norms, and so does not magnify errors.

The absolute rounding error of G does not shrink with G. So a short G has a large relative error,
and the cutoff for the rank follows the shortest G that was used.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from typing import cast

import numpy as np
import scipy.linalg

from ...errors import PrecisionError
from ...runtime.arrays import Array
from ...runtime.tolerances import DOUBLE_TOL, LONG_SINGLE_ROUNDING
from ..gates import NONLINEAR, Angle, Fixed, Gate, LabelSum, Rotation
from ..local_operators import (
    all_labels,
    as_matrix,
    coefficients_of,
    echelon_sums,
    simple_fraction,
    unitary_terms,
)
from .points import (
    ALL,
    BASE,
    FAR,
    FIRST_ANCHOR,
    FIRST_RANDOM,
    GRID,
    MIDDLE,
    ORIGIN,
    STEP,
    Point,
    Points,
    where_defined,
)

# This step measures how fast a gate rotates, for rates of up to 4,096.
_TINY_STEP = 2.0**-12
# This step shows whether a gate is faster than that. The points allow no shorter one.
_SHORTEST_STEP = 4 * GRID
# A rate within this many decades of one radian per unit costs few digits.
_FAIR_DECADES = 2
# A step may rotate by this angle. That is well below π, where the logarithm changes its branch.
_LARGEST_ANGLE = 1.0
# Normalising a residual of this relative length magnifies the noise 50 times, within its margin.
_SAFE_RESIDUAL = 0.02
# This is the error of an element of the span, in double (False) and in single (True) precision.
_NOISE = {False: DOUBLE_TOL, True: LONG_SINGLE_ROUNDING}
# A direction of the span counts only if it is this many times the noise.
_NOISE_MARGIN = 100
# A difference of up to this many times the noise is rounding, as from a product of a few matrices.
# A singular value between the two margins is ambiguous, and is refused.
_ROUNDING_MARGIN = 10
# A rank r is trusted once 2r and this many more random elements show no further direction.
_OVERSAMPLING = 8
# The rounding of a derivative is this share of that error, however small the derivative is. A weak
# direction therefore has a larger relative error.
_ROUNDING_SHARE = 1 / 30
# With a larger error than this, the terms that are dropped as noise could be real.
_MOST_NOISE = {False: 1e-7, True: 1e-4}


def gates_of(
    qubits: tuple[int, ...], unitary: Callable[[Point], Array], points: Points, single: bool
) -> list[Gate]:
    """Analyse a gate, in the units of the example values if it turns at a better rate in those."""
    plain = Tangents(qubits, unitary, points, single)
    if (distance := _decades_from_one(plain.speed)) > _FAIR_DECADES:
        scaled = Tangents(
            qubits, lambda p: unitary(p._replace(in_units=True)), points.without_example(), single
        )
        with suppress(ValueError):  # The circuit may have other gates there.
            if _decades_from_one(scaled.speed) < distance - 1:
                return [_per_unit(gate, points.units) for gate in scaled.gates()]
    return plain.gates()


def _decades_from_one(speed: float) -> float:
    return abs(math.log10(speed)) if speed else math.inf


def _per_unit(gate: Gate, units: Array) -> Gate:
    if isinstance(gate, Fixed):
        return gate
    weights = {i: w / float(units[cast(int, i)]) for i, w in gate.angle.weights.items()}
    return replace(gate, angle=Angle(weights))


class Tangents:
    """Analyses a gate on `qubits` whose matrix at a point is `unitary(point)`.

    `single` says that the matrix is in single precision.
    """

    def __init__(
        self,
        qubits: tuple[int, ...],
        unitary: Callable[[Point], Array],
        points: Points,
        single: bool,
    ) -> None:
        self._qubits, self._unitary, self._points = qubits, cache(unitary), points
        self._noise, self._single = _NOISE[single], single
        self._span_noise = self._noise

    def gates(self) -> list[Gate]:
        """Return rotations and one fixed gate, which can reproduce this gate at all parameter
        values.
        """
        is_too_fast = self.speed * _TINY_STEP > math.pi
        if not is_too_fast and (linear := self._linear()) is not None:
            return linear
        if is_too_fast and len(self.span) > 1:  # A wrong branch of the logarithm adds directions.
            raise _unclear()
        rotations = [Rotation(self._qubits, terms, NONLINEAR) for terms in self._rows(self.span)]
        return [*rotations, *self._fixed(self._reference())]

    @cached_property
    def speed(self) -> float:
        """The fastest rate at which the gate turns along two directions, over the shortest steps.

        A gate that turns too fast even for those gives a random rate, which is hardly ever small.
        """
        steps = (FIRST_RANDOM, _SHORTEST_STEP), (ALL, _SHORTEST_STEP), (ALL, _TINY_STEP)
        return max(float(np.linalg.norm(self._over(BASE.anchor, *step), 2)) for step in steps)

    def contains(self, generator: Array) -> bool:
        """Return whether a Hermitian matrix lies in the gate's algebra."""
        vector = coefficients_of(generator)
        return bool(
            np.linalg.norm(vector - vector @ self.span.T @ self.span)
            <= _NOISE_MARGIN * self._span_noise * np.linalg.norm(vector)
        )

    @cached_property
    def span(self) -> Array:
        """The gate's algebra, as orthonormal rows of Pauli coefficients, of shape (dim 𝔤, 4ⁿ).

        It is taken to be complete once two points in a row add nothing.
        """
        span, misses = np.zeros((0, 4 ** len(self._qubits))), 0
        seeds: list[Array] = []
        weakest = 1.0
        for k in itertools.count():
            vector = coefficients_of(self._derivative(FIRST_ANCHOR + k, FIRST_RANDOM + k))
            residual = vector - vector @ span.T @ span
            left, length = float(np.linalg.norm(residual)), float(np.linalg.norm(vector))
            if left > _NOISE_MARGIN * np.hypot(self._noise, self._span_noise * length):
                weakest = min(weakest, length)
                is_safe = left > _SAFE_RESIDUAL * np.hypot(1, length)
                unit = residual / left if is_safe else vector / length
                seeds.append(
                    as_matrix(tuple(zip(all_labels(len(self._qubits)), unit, strict=True)))
                )
                span, misses = self._invariant_span(seeds, len(span), weakest), 0
            elif (misses := misses + 1) == 2:
                break
        return span

    def _linear(self) -> list[Gate] | None:
        """Write the gate as F·exp(−iΣθᵢGᵢ) with commuting Gᵢ, or return None if it is not of that
        form.

        Such a gate makes the same step from `BASE` to `MIDDLE` as from there to `FAR`, and
        F = U(θ)·exp(iΣθᵢGᵢ) is the same at both ends. Other gates may then share the parameters θᵢ.
        """
        base, far, middle = map(self._unitary, (BASE, FAR, MIDDLE))
        if not self._close(base.conj().T @ middle, middle.conj().T @ far):
            return None
        start, end = self._points[BASE], self._points[FAR]
        for derivatives in self._points.derivatives(
            lambda direction: self._derivative(BASE.anchor, direction)
        ):
            derivatives = {
                i: derivative
                for i, derivative in derivatives.items()
                if not self._close(derivative, 0)
            }
            if not all(
                self._close(a @ b, b @ a)
                for a, b in itertools.combinations(derivatives.values(), 2)
            ):
                return None
            terms = {
                i: self._cleaned(coefficients_of(derivative))
                for i, derivative in derivatives.items()
            }
            matrices = {i: as_matrix(label_sum) for i, label_sum in terms.items()}
            at_zero, again = (
                matrix
                @ scipy.linalg.expm(1j * sum((point[i] * m for i, m in matrices.items()), 0 * base))
                for matrix, point in ((base, start), (far, end))
            )
            if self._close(at_zero, again) and self._holds_at_large_values(at_zero, matrices):
                rotations = [
                    Rotation(self._qubits, label_sum, Angle({i: 1.0}))
                    for i, label_sum in terms.items()
                ]
                return [*rotations, *self._fixed(at_zero)]
        return None

    def _holds_at_large_values(self, fixed: Array, generators: dict[int, Array]) -> bool:
        """Return whether U(θ) = F·exp(−iΣθᵢGᵢ) also beyond 2π, where a clipped angle departs from
        it. The rounding of both sides grows in proportion to θ.
        """
        for point in self._points.large[:2]:
            there, values = where_defined(self._unitary, point), self._points[point]
            exponent = sum((values[i] * matrix for i, matrix in generators.items()), 0 * fixed)
            if there is not None and np.isfinite(there).all():
                difference = there - fixed @ scipy.linalg.expm(-1j * exponent)
                if not self._close(difference / abs(point.scale), 0):
                    return False
        return True

    def _derivative(self, anchor: int, direction: int) -> Array:
        """Return the G with U(θ + δ) = U(θ)·exp(−iδG), for the longest step δ that is safe."""

        speed, step = np.linalg.norm(self._over(anchor, direction, _TINY_STEP), 2), STEP
        while step * speed > _LARGEST_ANGLE and step > _TINY_STEP:
            step /= 4
        return self._over(anchor, direction, step)

    def _over(self, anchor: int, direction: int, step: float) -> Array:
        """Return i·log(U(θ)†U(θ + δ))/δ, on the principal branch, for the step δ."""
        start, end = self._unitary(Point(anchor)), self._unitary(Point(anchor, direction, step))
        triangle, frame = scipy.linalg.schur(start.conj().T @ end, "complex")
        return (frame * np.angle(triangle.diagonal()) / -step) @ frame.conj().T

    def _invariant_span(self, seeds: list[Array], least: int, weakest: float) -> Array:
        """Return the span of the seeds under conjugation by their group.

        It has at least `least` dimensions. `weakest` is the least length of a derivative that gave
        a seed.
        """
        noise = self._noise_of(weakest)
        random, size = np.random.default_rng(0), len(seeds[0])
        rotations = [scipy.linalg.expm(1j * random.uniform(1, 2) * seed) for seed in seeds * 3]
        for _ in range(3):
            rotations = [
                a @ b for a, b in zip(rotations, np.roll(rotations, 1, axis=0), strict=True)
            ]
        elements, count = list(seeds), 2 * least + _OVERSAMPLING
        while True:
            while len(elements) < count:  # Combining two earlier elements lets errors grow slowly.
                a, b = random.integers(len(elements), size=2)
                rotation = rotations[random.integers(len(rotations))]
                combination = (
                    rotation @ elements[a] @ rotation.conj().T + random.normal() * elements[b] / 3
                )
                elements.append(combination * (np.sqrt(size) / np.linalg.norm(combination)))
            _, values, rows = np.linalg.svd(
                list(map(coefficients_of, elements)), full_matrices=False
            )
            values /= values[0]
            if (
                2 * (rank := int((values > _ROUNDING_MARGIN * noise).sum())) + _OVERSAMPLING
                <= count
            ):
                break
            count = 2 * rank + _OVERSAMPLING
        if values[rank - 1] < _NOISE_MARGIN * noise:
            raise _unclear()
        self._span_noise = self._noise_of(weakest * values[rank - 1])
        return rows[:rank]

    def _noise_of(self, length: float) -> float:
        """Return the relative error of a direction that is seen with this length."""
        noise = self._noise * max(1, _ROUNDING_SHARE / length)
        if noise > _MOST_NOISE[self._single]:
            raise _unclear()
        return noise

    def _rows(self, span: Array) -> Iterator[LabelSum]:
        labels = all_labels(len(self._qubits))
        return echelon_sums(span, labels, _NOISE_MARGIN * self._span_noise, self._points.precision)

    def _reference(self) -> Array:
        """Return the fixed part of the gate.

        Its value at any point serves, and zero is simplest.
        """
        with suppress(ArithmeticError, ValueError):
            return self._unitary(ORIGIN)
        return self._unitary(BASE)

    def _fixed(self, matrix: Array) -> list[Gate]:
        if self._close(matrix, np.eye(len(matrix))):
            return []
        return [Fixed(self._qubits, unitary_terms(matrix, self._noise), inner=True)]

    def _cleaned(self, coefficients: Array) -> LabelSum:
        """Write Pauli coefficients as a sum of labels, with simple fractions where they fit."""
        peak, precision = np.abs(coefficients).max(), self._points.precision
        noise = self._noise_of(peak)
        row = next(
            echelon_sums(coefficients[None], all_labels(len(self._qubits)), noise, precision)
        )
        scale = coefficients[all_labels(len(self._qubits)).index(row[0][0])] / row[0][1].real
        scale = simple_fraction(scale, self._noise * peak) or scale
        return tuple((label, c * scale) for label, c in row)

    def _close(self, first: Array, second: Array | int) -> bool:
        return bool(
            np.abs(first - second).max()
            <= _ROUNDING_MARGIN * self._noise * max(1, np.abs(first).max())
        )


def _unclear() -> PrecisionError:
    return PrecisionError(
        "The matrix of a gate does not show clearly which generators it has. Write it as "
        "rotations, compute it in double precision, or choose units in which its arguments turn it "
        "by about a radian."
    )
