"""Rewriting a PennyLane tape so that each number that may be trained is an angle of its own.

This happens while autograd, JAX or Torch traces the numbers, so it is all differentiable.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import is_, matmul
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError
from pennylane.pauli import PauliSentence, PauliWord

from ...adapters.pennylane import terms_of, unrecorded
from ...adapters.terms import Culprit
from .. import operations
from ..gates import MOST_MATRIX_QUBITS
from ..tapes import with_data
from .numbers import is_traced

NAME = "pl_fastdla.gsim"

_IDLE = qml.Identity, qml.Barrier, qml.Snapshot, qml.WireCut
_MOST_QUBITS = 4  # of a gate that could be decomposed instead

_are_rotations: dict[type, bool] = {}


class Exponential(qml.operation.Operation):
    """exp(−iΣaP) over `words`. After the angles comes the squared size of their imaginary parts."""

    def __init__(self, *data: Any, wires: Any, words: tuple[Any, ...]) -> None:
        self._hyperparameters = {"words": words}
        super().__init__(*data, wires=wires)

    @property
    def ndim_params(self) -> tuple[int, ...]:
        return (0,) * len(self.data)


def is_rotation(op: Any) -> bool:
    """Whether it is its own generator times one angle."""
    if (known := _are_rotations.get(type(op))) is not None:
        return known
    wrapper = isinstance(op, qml.ops.SymbolicOp)
    found = not wrapper and operations.has_own_generator(op) and op.ndim_params == (0,)
    if is_standard(op):
        _are_rotations[type(op)] = found
    return found


def is_standard(op: Any) -> bool:
    """Whether it is one of PennyLane's plain gates, which its class and settings describe."""
    return type(op).__module__.startswith("pennylane.ops.qubit")


def is_fixed(op: Any) -> bool:
    """Whether it is best read from its matrix. A gate with angles keeps them, to share a search."""
    if not op.has_matrix or any(map(is_traced, _powers(op))):
        return False
    if not op.has_decomposition:
        return len(op.wires) <= MOST_MATRIX_QUBITS
    if len(op.wires) == 1 and any(map(is_traced, op.data)):
        return False  # only on one wire is the decomposition of a matrix differentiable
    template = type(op).__module__.startswith("pennylane.templates")
    angles = any(np.ndim(x) <= (op.batch_size is not None) for x in op.data)
    return len(op.wires) <= _MOST_QUBITS and not template and not angles


def unsupported(op: Any) -> DeviceError:
    return DeviceError(
        f"Operator {op} not supported with {NAME} and does not provide a decomposition."
    )


def expanded(tape: Any) -> Any:
    """Only rotations, exponentials, fixed gates, and states of wires that were not yet used."""
    ops, used = list[Any](), set[Any]()
    with unrecorded():
        # PennyLane's generators and decompositions take a tuple for several wires.
        if stand_ins := {wire: object() for wire in tape.wires if isinstance(wire, tuple)}:
            (tape,), _ = qml.map_wires(tape, stand_ins)
        for op in tape.operations:
            ops += _expanded(op, used)
        measurements = [_with_plain_observable(m) for m in tape.measurements]
    if len(ops) == len(tape.operations) and all(map(is_, [*ops, *measurements], tape.circuit)):
        return tape
    return tape.copy(operations=ops, measurements=measurements)


def _expanded(op: Any, used: set[Any]) -> Iterator[Any]:
    if isinstance(op, _IDLE):
        return
    if is_rotation(op):
        ready = op
    elif isinstance(op, qml.ops.Conditional):
        raise unsupported(op)
    elif (exponent := _exponent(op)) is not None:
        ready = _exponential(exponent, op.wires)
    elif is_fixed(op) or (_is_state(op) and used.isdisjoint(op.wires.labels)):
        ready = _plain(op)
    elif op.has_decomposition:
        for part in op.decomposition():
            yield from _expanded(part, used)
        return
    else:
        raise unsupported(op)
    used.update(op.wires.labels)
    yield ready


def _is_state(op: Any) -> bool:
    vector = isinstance(op, qml.StatePrep) and not is_traced(op.data[0])
    return vector or isinstance(op, qml.BasisState)


def _powers(op: Any) -> Iterator[Any]:
    """These are not among the data of an operation, so no gradient would reach them."""
    if isinstance(op, qml.ops.Pow):
        yield op.z
    for part in op.operands if isinstance(op, qml.ops.CompositeOp) else ():
        yield from _powers(part)
    if isinstance(op, qml.ops.SymbolicOp):
        yield from _powers(op.base)


def _plain(op: Any) -> Any:
    """Without the arrays that are marked as trainable and are not being trained."""
    data = [x.unwrap() if isinstance(x, qml.numpy.tensor) else x for x in op.data]
    return op if all(map(is_, data, op.data)) else with_data(op, data)


def _with_plain_observable(measurement: Any) -> Any:
    obs = measurement.obs
    return measurement if obs is None or (new := _plain(obs)) is obs else type(measurement)(new)


def _exponent(op: Any) -> list[tuple[Any, Any]] | None:
    """The words and coefficients of H, if the operation is given as exp(−iH)."""
    if isinstance(op, qml.ops.Exp):
        scale = op.param if isinstance(op, qml.ops.Evolution) else 1j * op.coeff
        return [(word, scale * _number(c)) for word, c in terms_of(op.base, _culprit(op))]
    if isinstance(op, qml.SpecialUnitary):
        labels = list(itertools.product("IXYZ", repeat=len(op.wires)))[1:]
        words = (PauliWord(dict(zip(op.wires, label, strict=True))) for label in labels)
        return [(word, -op.data[0][..., k]) for k, word in enumerate(words)]
    if not isinstance(op, qml.ops.Adjoint | qml.ops.Pow | qml.ops.Controlled):
        return None
    if (inner := _exponent(op.base)) is None and is_rotation(op.base) and not op.has_decomposition:
        terms = terms_of(op.base.generator(), _culprit(op))
        inner = [(word, op.base.data[0] * -_number(c)) for word, c in terms]
    if inner is None:
        return None
    if isinstance(op, qml.ops.Controlled):
        controls = _projector(op.control_wires, op.control_values).items()
        return [(PauliWord({**v, **w}), c * angle) for v, c in controls for w, angle in inner]
    return [(word, getattr(op, "z", -1) * angle) for word, angle in inner]


def _projector(wires: Sequence[Any], values: Sequence[bool]) -> Any:
    halves = (
        PauliSentence({PauliWord({}): 0.5, PauliWord({wire: "Z"}): -0.5 if value else 0.5})
        for wire, value in zip(wires, values, strict=True)
    )
    return reduce(matmul, halves) * 1.0


def _exponential(exponent: list[tuple[Any, Any]], wires: Any) -> Exponential:
    sums: dict[Any, Any] = {}
    for word, angle in exponent:
        sums[word] = sums[word] + angle if word in sums else angle
    angles, leak = list(sums.values()), 0.0
    for k, angle in enumerate(angles):
        if "complex" in qml.math.get_dtype_name(angle):
            angles[k], leak = qml.math.real(angle), leak + qml.math.imag(angle) ** 2
    return Exponential(*angles, leak, wires=wires, words=tuple(sums))


def _number(coefficient: Any) -> Any:
    """A Python number, which mixes with the arrays of any library, unless it is traced."""
    if is_traced(coefficient):
        return coefficient
    number = complex(coefficient)
    return number if number.imag else number.real


def _culprit(op: Any) -> Culprit:
    return Culprit("The gate", None, op)
