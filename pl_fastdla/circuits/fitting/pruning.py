"""Removes the spurious generators that the decomposition of a gate introduces.

A decomposition that uses one parameter in several rotations may leave the gate's algebra and return
to it. For example, RZ(θ)·RX(θ)·RX(−θ) has the generators Z and X, but equals RZ(θ).

So the gates are cut into the shortest runs that share no parameter. In a run, let Gₖ be the
generator of rotation k, and Bₖ the product of the gates before it at θ = 0. The rotations then
contribute the generators Bₖ†GₖBₖ. `tangents` finds the algebra of the run's total unitary U(θ). If
some Bₖ†GₖBₖ lies outside it, the run is replaced by generators of that smaller algebra.

A run is left as it is if it acts on too many qubits for the matrix U(θ), or if its angles are so
small that rounding could hide a generator. Its algebra is then an upper bound.
"""

import math
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg

from ...coefficients.single_precision import Precision
from ...errors import PrecisionError
from ...runtime.arrays import Array
from ...runtime.tolerances import ROUNDING
from ..gates import MOST_WHOLE_QUBITS, NONLINEAR, Angle, Fixed, Gate, Rotation
from ..local_operators import as_matrix
from .points import ORIGIN, Point, Points
from .tangents import Tangents

Renaming: TypeAlias = Any  # This list or dict gives the new name of each old one.

# An angle or a coefficient below this may weaken a direction of U†∂U in proportion.
_SMALL = 0.01
# A weaker direction than this could be lost in rounding, so the decomposition is then kept.
_LEAST_EFFECT = 1e-7


def pruned(gates: list[Gate], precision: Precision) -> Iterator[Gate]:
    """Yield gates equivalent to the decomposition of one gate or template, with no spurious
    generator.
    """
    last = {p: i for i, gate in enumerate(gates) for p in _parameters(gate)}
    start = stop = 0
    for i, gate in enumerate(gates):
        stop = max(stop, i, *map(last.__getitem__, _parameters(gate)))
        if i == stop:
            yield from _run(gates[start : stop + 1], precision)
            start = stop + 1


def _run(gates: list[Gate], precision: Precision) -> list[Gate]:
    """Prune one run of gates. It is renumbered first, so that equal runs share a cached result."""
    angles = [gate.angle for gate in gates if isinstance(gate, Rotation)]
    qubits = list(dict.fromkeys(q for gate in gates for q in gate.qubits))
    if len(angles) < 2 or NONLINEAR in angles or not 0 < len(qubits) <= MOST_WHOLE_QUBITS:
        return gates
    parameters = list(dict.fromkeys(p for angle in angles for p in angle.weights))
    units = [_unit(gates, parameter) for parameter in parameters]
    there = {p: (i, unit) for i, (p, unit) in enumerate(zip(parameters, units, strict=True))}
    back = [(p, 1 / unit) for p, unit in zip(parameters, units, strict=True)]
    local = tuple(_renamed(gate, {q: i for i, q in enumerate(qubits)}, there) for gate in gates)
    fewer, tol = _with_fewer(local, len(qubits), len(parameters))
    precision.note(tol)
    return gates if fewer is None else [_renamed(gate, qubits, back) for gate in fewer]


def _unit(gates: list[Gate], parameter: Hashable) -> float:
    """Return a power of two by which a parameter must change to turn some gate by about 1."""
    speed = max(
        abs(gate.angle.weights.get(parameter, 0) * c)
        for gate in gates
        if isinstance(gate, Rotation)
        for _, c in gate.terms
    )
    return 2.0 ** -math.frexp(speed)[1]


def _weakest_effect(gates: tuple[Gate, ...]) -> float:
    """Estimate the weakest direction of U†∂U, as the product of the distinct small numbers."""
    numbers: list[float] = []
    for gate in gates:
        sizes = [abs(c) for _, c in gate.terms]
        if isinstance(gate, Fixed):
            numbers += [size for size in sizes if size > ROUNDING]
        else:
            numbers += [abs(w) * size for w in gate.angle.weights.values() for size in sizes]
            turns = (abs(math.sin(2 * gate.angle.offset * size)) for size in sizes)
            numbers += [turn for turn in turns if turn > ROUNDING]
    return math.prod({10.0 ** round(math.log10(x), 1) for x in numbers if 0 < x < _SMALL})


@lru_cache(maxsize=256)
def _with_fewer(
    gates: tuple[Gate, ...], n_qubits: int, count: int
) -> tuple[list[Gate] | None, float]:
    """Return equivalent gates with a smaller algebra, or None, and their relative precision.

    Qubits and parameters are numbered from zero.
    """
    if _weakest_effect(gates) < _LEAST_EFFECT:
        return None, 0
    points, matrices = Points(count, True, Precision()), [_matrix(g, n_qubits) for g in gates]

    def steps(point: Point) -> Iterator[Array]:
        """Yield the product of the gates so far, before each gate and after the last."""
        values, total = dict[Hashable, float](enumerate(points[point])), np.eye(2**n_qubits)
        for gate, matrix in zip(gates, matrices, strict=True):
            yield total
            if isinstance(gate, Rotation):
                angle = gate.angle.offset + sum(
                    w * values[p] for p, w in gate.angle.weights.items()
                )
                matrix = scipy.linalg.expm(-1j * angle * matrix)
            total = matrix @ total
        yield total

    conjugated = [
        before.conj().T @ matrix @ before
        for gate, matrix, before in zip(gates, matrices, steps(ORIGIN), strict=False)
        if isinstance(gate, Rotation)
    ]
    if all(np.allclose(a @ b, b @ a, 0, ROUNDING) for a, b in combinations(conjugated, 2)):
        return None, 0  # Commuting generators merge into one for each parameter anyway.
    whole = Tangents(tuple(range(n_qubits)), lambda p: list(steps(p))[-1], points, single=False)
    with suppress(PrecisionError):  # The decomposition is still an upper bound.
        if not all(map(whole.contains, conjugated)):
            return whole.gates(), points.precision.tol
    return None, 0


def _parameters(gate: Gate) -> list[Hashable]:
    return list(gate.angle.weights) if isinstance(gate, Rotation) else []


def _matrix(gate: Gate, n_qubits: int) -> Array:
    letters = (dict(zip(gate.qubits, label, strict=True)) for label, _ in gate.terms)
    labels = [
        "".join(letter_on.get(qubit, "I") for qubit in range(n_qubits)) for letter_on in letters
    ]
    return as_matrix((*zip(labels, (c for _, c in gate.terms), strict=True), ("I" * n_qubits, 0)))


def _renamed(gate: Gate, qubits: Renaming, parameters: Renaming) -> Gate:
    """Rename the qubits and parameters. Each parameter also comes with a factor for its weight."""
    gate = replace(gate, qubits=tuple(qubits[q] for q in gate.qubits))
    if isinstance(gate, Fixed):
        return gate
    weights = {parameters[p][0]: w * parameters[p][1] for p, w in gate.angle.weights.items()}
    return replace(gate, angle=Angle(weights, gate.angle.offset))
