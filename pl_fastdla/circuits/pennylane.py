"""Flattening a PennyLane circuit into rotations and fixed gates.

The circuit is recorded at a few points in parameter space, and its variants are walked side by
side. How a gate's angle varies among them shows how it depends on the parameters.
"""

import itertools
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pennylane as qml

from ..adapters.arrays import to_host
from ..adapters.pennylane import terms_of, unrecorded
from ..adapters.terms import Culprit, Layout, as_number, ordered_wires
from ..runtime.arrays import Array
from .gates import (
    MOST_MATRIX_QUBITS,
    NONLINEAR,
    Angle,
    Fixed,
    Gate,
    LabelSum,
    Rotation,
    as_one_gate,
    controlled,
    evolution,
    inverted,
    matrix_terms,
    not_unitary,
)
from .probing import Probe

_STEP = 0.25
_SKIPPED = ("Barrier", "WireCut", "Snapshot", "Identity")


class _NeedsEveryDirection(Exception):
    """An angle is linear in several parameters, which a few points cannot tell apart."""


class _Points:
    """Where the circuit is recorded, and the angle that fits the values found there.

    The points are a base, a far point, their midpoint, and then steps from the base: either one
    along every parameter, or one along all at once and one of a different length for each.
    """

    def __init__(self, count: int, every_direction: bool, signed: bool) -> None:
        random = np.random.default_rng(0)
        base = random.integers(1 << 18, 1 << 19, count) / (1 << 20)
        far = random.uniform(0.55, 0.95, count) * (-1 if signed else 1)
        self._every_direction = every_direction
        steps = (
            np.eye(count) if every_direction else [np.ones(count), np.arange(count) / max(count, 1)]
        )
        self.points = np.array(
            [base, far, (base + far) / 2, *(base + _STEP * step for step in steps)]
        )

    def fit(self, values: Array) -> Angle:
        slack = 1e-12 * np.abs(values).max()
        if not abs(values[0] + values[1] - 2 * values[2]) <= slack:
            return NONLINEAR
        slopes, count = (values[3:] - values[0]) / _STEP, self.points.shape[1]
        if self._every_direction:
            weights = np.where(np.abs(slopes) > slack, slopes, 0)
        else:
            weights = np.zeros(count)
            if abs(slopes[0]) > slack and np.isfinite(slopes).all():
                weights[round(slopes[1] / slopes[0] * count) % count] = slopes[0]
        offsets = values - self.points @ weights
        if np.ptp(offsets) <= 10 * slack:
            linear: dict[Hashable, float] = {int(i): weights[i] for i in weights.nonzero()[0]}
            return Angle(linear, float(offsets[0]) if abs(offsets[0]) > slack else 0.0)
        if self._every_direction:
            return NONLINEAR
        raise _NeedsEveryDirection


def flatten_variants(probe: Probe) -> tuple[list[Gate], Layout]:
    with unrecorded():
        try:
            return _flatten(probe, every_direction=False)
        except _NeedsEveryDirection:
            return _flatten(probe, every_direction=True)


def _flatten(probe: Probe, every_direction: bool) -> tuple[list[Gate], Layout]:
    for signed in (True, False):  # a circuit may take no negative numbers
        points = _Points(probe.n_numbers, every_direction, signed)
        try:
            tapes = [probe.tape(point) for point in points.points]
            break
        except ValueError as error:
            if not signed:
                error.add_note(
                    "circuit_generators ran the circuit at other values of its trainable "
                    "arguments. Use argnums to name the ones that may vary."
                )
                raise
    wires = ordered_wires(tapes[0].wires)
    gates = list(_Walk(wires, points).sequence([tape.operations for tape in tapes]))
    return gates, Layout("pennylane", wires, reverse=False)


class _Walk:
    def __init__(self, wires: tuple[Any, ...], points: _Points) -> None:
        self._place = {wire: i for i, wire in enumerate(wires)}
        self._points = points

    def sequence(self, variants: list[list[Any]]) -> Iterator[Gate]:
        for ops in itertools.zip_longest(*variants):
            if len({op and (op.name, op.wires) for op in ops}) > 1:
                name = next(op.name for op in ops if op is not None)
                raise ValueError(
                    f"The gates of the circuit change with its trainable values, at {name}. Use "
                    "argnums to name the arguments that only set angles."
                )
            yield from self._operation(list(ops))

    def _operation(self, ops: list[Any]) -> Iterator[Gate]:
        op = ops[0]
        _check_unitary(op)
        if op.name in _SKIPPED:
            return
        qubits = self._qubits(op.wires)
        varies = any(
            not np.array_equal(to_host(first), to_host(other))
            for variant in ops[1:]
            for first, other in zip(op.data, variant.data, strict=True)
        )
        if isinstance(op, qml.ops.Exp):
            yield from self._exponential(ops, qubits, varies)
        elif not varies:
            yield from self._fixed(op, qubits)
        elif isinstance(op, qml.ops.Adjoint):
            yield from inverted(self._operation([variant.base for variant in ops]))
        elif isinstance(op, qml.ops.Controlled):
            base = self._operation([variant.base for variant in ops])
            yield from controlled(base, self._qubits(op.control_wires), op.control_values)
        elif isinstance(op, qml.SpecialUnitary):
            words = ["".join(word) for word in itertools.product("IXYZ", repeat=len(qubits))][1:]
            used = np.any([to_host(variant.data[0]) for variant in ops], axis=0)
            yield from _each_alone(qubits, list(itertools.compress(words, used)))
        elif _has_own_generator(op):
            angle = self._points.fit(np.array([-float(variant.data[0]) for variant in ops]))
            yield Rotation(qubits, _terms(op.generator(), op), angle)
        else:
            gates = self.sequence([_decomposition(variant) for variant in ops])
            yield from as_one_gate(gates) if _is_one_gate(op) else gates

    def _exponential(self, ops: list[Any], qubits: tuple[int, ...], varies: bool) -> Iterator[Gate]:
        """exp(coeff · base), where the base may hold the i, or vary itself."""
        sums = [_terms(op.base, op) for op in ops]
        angles = np.array([1j * complex(op.coeff) for op in ops])
        terms = sums[0]
        if all(not c.real for _, c in terms):
            terms, angles = tuple((label, -1j * c) for label, c in terms), 1j * angles
        if angles.imag.any() or any(abs(c.imag) > 1e-12 * abs(c) for _, c in terms):
            raise not_unitary(ops[0].name, "whose exponent is not anti-Hermitian")
        if any(other != sums[0] for other in sums):
            yield from _each_alone(qubits, [label for label, _ in terms])
        else:
            angle = self._points.fit(angles.real) if varies else float(angles[0].real)
            yield from evolution(qubits, terms, angle)

    def _fixed(self, op: Any, qubits: tuple[int, ...]) -> Iterator[Gate]:
        if op.has_matrix and len(qubits) <= (3 if op.has_decomposition else MOST_MATRIX_QUBITS):
            matrix = to_host(op.matrix())
            if not np.allclose(matrix @ matrix.conj().T, np.eye(len(matrix)), atol=1e-6):
                raise not_unitary(op.name, "whose matrix is not unitary")
            yield Fixed(qubits if len(matrix) > 1 else (), matrix_terms(matrix))
        else:
            yield from self.sequence([_decomposition(op)])

    def _qubits(self, wires: Any) -> tuple[int, ...]:
        if unknown := [wire for wire in wires if wire not in self._place]:
            raise ValueError(f"A decomposition uses the work wires {unknown}. Decompose it first.")
        return tuple(self._place[wire] for wire in wires)


def _check_unitary(op: Any) -> None:
    if isinstance(op, qml.ops.Conditional):
        raise not_unitary(op.name, "which is control flow on a measurement")
    if isinstance(op, qml.ops.MidMeasure | qml.ops.PauliMeasure):
        reset = getattr(op, "reset", False)
        raise not_unitary(op.name, "a reset" if reset else "a mid-circuit measurement")
    if isinstance(op, qml.operation.Channel | qml.QubitDensityMatrix):
        raise not_unitary(op.name, "a noise channel")
    if op.batch_size is not None:
        raise ValueError(f"{op.name} has a batch of parameters. Pass one example, not a batch.")


def _has_own_generator(op: Any) -> bool:
    """A template's generator can describe the evolution that it only approximates."""
    template = type(op).__module__.startswith("pennylane.templates")
    composite = isinstance(op, qml.ops.SymbolicOp) and op.has_decomposition
    return op.has_generator and len(op.data) == 1 and not template and not composite


def _is_one_gate(op: Any) -> bool:
    """Whether it is a gate with a few angles, rather than layers or a wrapped subcircuit."""
    wrapper = isinstance(op, qml.ops.SymbolicOp | qml.ops.CompositeOp)
    return not wrapper and all(np.ndim(value) == 0 for value in op.data)


def _decomposition(op: Any) -> list[Any]:
    if not op.has_decomposition:
        raise ValueError(
            f"{op.name} has no generator, small matrix or decomposition. Replace it with gates "
            "that do."
        )
    return list(op.decomposition())


def _terms(operator: Any, gate: Any) -> LabelSum:
    culprit = Culprit("The gate", None, gate)
    return tuple(
        ("".join(word.get(wire, "I") for wire in gate.wires), as_number(coefficient, culprit))
        for word, coefficient in terms_of(operator, culprit)
    )


def _each_alone(qubits: tuple[int, ...], labels: list[str]) -> Iterator[Gate]:
    """An exponential whose coefficients vary lies in the group of its words."""
    return (Rotation(qubits, ((label, 1.0),), NONLINEAR) for label in labels)
