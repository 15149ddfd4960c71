"""Rewriting a PennyLane tape so that each number that may be trained is an angle of its own.

This happens while autograd, JAX or Torch traces the numbers, so it is all differentiable.
"""

from collections.abc import Iterator
from operator import is_
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError
from pennylane.pauli import PauliWord

from ...adapters.pennylane import terms_of, unrecorded
from ...adapters.terms import Culprit
from .. import operations
from ..gates import MOST_MATRIX_QUBITS, projector
from ..tapes import with_data
from .numbers import is_traced

NAME = "pl_fastdla.gsim"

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
    if not op.has_matrix or any(map(is_traced, _settings(op))):
        return False
    if not op.has_decomposition:
        return len(op.wires) <= MOST_MATRIX_QUBITS
    if len(op.wires) == 1 and any(map(is_traced, op.data)):
        return False  # only on one wire is the decomposition of a matrix differentiable
    angles = any(np.ndim(x) <= (op.batch_size is not None) for x in op.data)
    return len(op.wires) <= _MOST_QUBITS and not operations.is_template(op) and not angles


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
    if operations.is_idle(op):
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


def _settings(op: Any) -> Iterator[Any]:
    """The arrays, such as a power, that are not among its data, and so would get no gradient."""
    operands = op.operands if isinstance(op, qml.ops.CompositeOp) else ()
    for value in (*op.hyperparameters.values(), *operands):
        if isinstance(value, qml.operation.Operator):
            yield from _settings(value)
        elif hasattr(value, "dtype"):
            yield value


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
        return [(word, scale * c) for word, c in _terms(op.base)]
    if isinstance(op, qml.SpecialUnitary):
        labels = enumerate(operations.special_unitary_labels(op))
        return [(_word(op.wires, label), -op.data[0][..., k]) for k, label in labels]
    if not isinstance(op, qml.ops.Adjoint | qml.ops.Pow | qml.ops.Controlled):
        return None
    if (inner := _exponent(op.base)) is None and is_rotation(op.base) and not op.has_decomposition:
        inner = [(word, op.base.data[0] * -c) for word, c in _terms(op.base.generator())]
    if inner is None:
        return None
    if isinstance(op, qml.ops.Controlled):
        controls = [(_word(op.control_wires, z), c) for z, c in projector(op.control_values)]
        return [(PauliWord({**v, **w}), c * angle) for v, c in controls for w, angle in inner]
    return [(word, getattr(op, "z", -1) * angle) for word, angle in inner]


def _word(wires: Any, label: str) -> Any:
    return PauliWord(dict(zip(wires, label, strict=True)))


def _exponential(exponent: list[tuple[Any, Any]], wires: Any) -> Exponential:
    sums: dict[Any, Any] = {}
    for word, angle in exponent:
        sums[word] = sums[word] + angle if word in sums else angle
    angles, leak = list(sums.values()), 0.0
    for k, angle in enumerate(angles):
        if "complex" in qml.math.get_dtype_name(angle):
            angles[k], leak = qml.math.real(angle), leak + qml.math.imag(angle) ** 2
    return Exponential(*angles, leak, wires=wires, words=tuple(sums))


def _terms(operator: Any) -> list[tuple[Any, Any]]:
    """Its words and their coefficients, which stay traced if they are."""
    if isinstance(operator, qml.ops.Sum):
        return [term for operand in operator.operands for term in _terms(operand)]
    if isinstance(operator, qml.ops.SProd):
        return [(word, _number(operator.scalar) * c) for word, c in _terms(operator.base)]
    if operator.pauli_rep is None and any(map(is_traced, operator.data)):
        raise DeviceError(
            f"An exponent with trained numbers in {operator.name} is not supported with {NAME}. "
            "Write it as a sum of Paulis."
        )
    culprit = Culprit("The exponent", None, operator)
    return [(word, _number(c)) for word, c in terms_of(operator, culprit)]


def _number(coefficient: Any) -> Any:
    """If it can be, a Python number, which mixes with the arrays of any library."""
    if is_traced(coefficient) or np.ndim(coefficient):
        return coefficient
    number = complex(coefficient)
    return number if number.imag else number.real
