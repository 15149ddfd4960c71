"""What can be asked of one PennyLane operation."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np
import pennylane as qml

from ...adapters.arrays import to_host
from ...adapters.pennylane import terms_of
from ...adapters.terms import Culprit, as_number
from ...runtime.arrays import Array
from ..gates import MOST_MATRIX_QUBITS, LabelSum, not_unitary
from .tapes import with_data

_UNITARY = 1e-5  # the error of a matrix that was built in single precision
_HERMITIAN = 1e-12

_are_rotations: dict[type, bool] = {}


def check_unitary(op: Any) -> None:
    if isinstance(op, qml.ops.Conditional):
        raise not_unitary(op.name, "which is control flow on a measurement")
    if isinstance(op, qml.ops.MidMeasure | qml.ops.PauliMeasure):
        reset = getattr(op, "reset", False)
        raise not_unitary(op.name, "a reset" if reset else "a mid-circuit measurement")
    if isinstance(op, qml.operation.Channel | qml.QubitDensityMatrix):
        raise not_unitary(op.name, "a noise channel")


def is_idle(op: Any) -> bool:
    return op.name in ("Barrier", "WireCut", "Snapshot", "Identity")


def is_template(op: Any) -> bool:
    return type(op).__module__.startswith("pennylane.templates")


def has_own_generator(op: Any) -> bool:
    """A template's generator can describe the evolution that it only approximates."""
    composite = isinstance(op, qml.ops.SymbolicOp) and op.has_decomposition
    return op.has_generator and len(op.data) == 1 and not is_template(op) and not composite


def is_rotation(op: Any) -> bool:
    """Whether it is its own generator times one angle."""
    if (known := _are_rotations.get(type(op))) is not None:
        return known
    wrapper = isinstance(op, qml.ops.SymbolicOp)
    found = not wrapper and has_own_generator(op) and op.ndim_params == (0,)
    if is_standard(op):
        _are_rotations[type(op)] = found
    return found


def is_standard(op: Any) -> bool:
    """Whether it is one of PennyLane's plain gates, which its class and settings describe."""
    return type(op).__module__.startswith("pennylane.ops.qubit")


def is_one_gate(op: Any) -> bool:
    """Whether it is a gate with a few angles, rather than layers or a wrapped subcircuit."""
    wrapper = isinstance(op, qml.ops.SymbolicOp | qml.ops.CompositeOp)
    return not wrapper and all(np.ndim(value) == 0 for value in op.data)


def decomposition(op: Any) -> list[Any]:
    if not op.has_decomposition:
        raise ValueError(
            f"{op.name} has no generator, small matrix or decomposition. Replace it with gates "
            "that do."
        )
    return list(op.decomposition())


def terms(operator: Any, gate: Any) -> LabelSum:
    culprit = Culprit("The gate", None, gate)
    return tuple(
        ("".join(word.get(wire, "I") for wire in gate.wires), as_number(coefficient, culprit))
        for word, coefficient in terms_of(operator, culprit)
    )


def has_many_angles(op: Any) -> bool:
    """Whether it is a template, whose decomposition may part a batch of data from the weights."""
    return op.has_decomposition and not op.has_matrix


def is_given_by_matrix(op: Any) -> bool:
    """Whether its matrix is all that it has, or its decomposition is a generic one for that."""
    if not op.has_decomposition:
        return op.has_matrix and len(op.wires) <= MOST_MATRIX_QUBITS
    arrays = any(np.ndim(value) for value in op.data) and not isinstance(op, qml.ops.CompositeOp)
    return op.has_matrix and arrays and len(op.wires) <= MOST_MATRIX_QUBITS


def matrix(op: Any) -> Array:
    found = to_host(op.matrix()).astype(complex)
    if not np.allclose(found @ found.conj().T, np.eye(len(found)), atol=_UNITARY):
        raise not_unitary(op.name, "whose matrix is not unitary")
    return found


def special_unitary_labels(op: Any) -> list[str]:
    """The word that each angle of a `SpecialUnitary` belongs to."""
    return list(map("".join, itertools.product("IXYZ", repeat=len(op.wires))))[1:]


def exponent(op: Any) -> dict[str, float]:
    """The H of an exponential exp(−iH). The i may be in its coefficient or in its base."""
    if isinstance(op, qml.SpecialUnitary):
        return dict(zip(special_unitary_labels(op), (-to_host(op.data[0])).tolist(), strict=True))
    sums: dict[str, complex] = defaultdict(complex)
    scale = 1j * complex(to_host(op.coeff))
    for label, coefficient in terms(op.base, op):
        sums[label] += scale * coefficient
    if any(abs(c.imag) > _HERMITIAN * abs(c) for c in sums.values()):
        raise not_unitary(op.name, "whose exponent is not anti-Hermitian")
    return {label: c.real for label, c in sums.items()}


def one_example(op: Any, index: int) -> list[Any]:
    """An operation with a batch of parameters, as the operations for one of them."""
    pairs = zip(op.data, op.ndim_params, strict=True)
    return [with_data(op, [x[index] if np.ndim(x) > ndim else x for x, ndim in pairs])]
