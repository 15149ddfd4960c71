"""Classifies a PennyLane operation, and reads its generator or its matrix as a sum of labels."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from numbers import Real

import numpy as np
import pennylane as qml

from ...adapters.arrays import to_host
from ...adapters.pennylane import check_on_qubits, terms_of
from ...adapters.terms import NamedInput, as_number
from ...runtime.arrays import Array
from ...runtime.tolerances import SINGLE_TOL
from ..gates import (
    MOST_MATRIX_QUBITS,
    MOST_WHOLE_QUBITS,
    LabelSum,
    is_unitary,
    matrix_terms,
    not_unitary,
)
from ..local_operators import unitary_terms
from .traced import hidden_numbers, holds_traced, is_traced
from .types import Number, Operator

_STANDARD = "pennylane.ops.qubit", "pennylane.ops.op_math.controlled_ops"
_IDLE = qml.Barrier, qml.WireCut, qml.Snapshot, qml.Identity
# `bind_new_parameters` expects the numbers of an evolution's generator too, and reverses the parts
# of a change of basis.
_BOUND_WRONGLY = qml.ops.Evolution | qml.ops.ChangeOpBasis

ALLOCATES = (
    "which allocates wires while the circuit runs. Give them fixed labels first, with "
    "qml.transforms.resolve_dynamic_wires."
)

_are_rotations: dict[type, bool] = {}
_of_classes: dict[type, LabelSum] = {}
_known_terms: dict[tuple[object, ...], LabelSum] = {}


def check_unitary(op: Operator) -> None:
    if isinstance(op, qml.ops.Conditional):
        raise not_unitary(op.name, "which is control flow on a measurement")
    if isinstance(op, qml.ops.MidMeasure | qml.ops.PauliMeasure):
        reset = getattr(op, "reset", False)
        raise not_unitary(op.name, "a reset" if reset else "a mid-circuit measurement")
    if isinstance(op, qml.operation.Channel | qml.QubitDensityMatrix):
        raise not_unitary(op.name, "a noise channel")
    if allocates(op):
        raise ValueError(f"The circuit contains {op.name}, {ALLOCATES}")


def allocates(op: Operator) -> bool:
    return isinstance(op, qml.allocation.Allocate | qml.allocation.Deallocate)


def is_idle(op: Operator) -> bool:
    return type(op) in _IDLE


def is_template(op: Operator) -> bool:
    return type(op).__module__.startswith("pennylane.templates")


def has_own_generator(op: Operator) -> bool:
    """Return whether its `generator` is exact.

    That of a template may describe an evolution that it only approximates.
    """
    composite = isinstance(op, qml.ops.SymbolicOp) and op.has_decomposition
    return op.has_generator and len(op.data) == 1 and not is_template(op) and not composite


def is_rotation(op: Operator) -> bool:
    """Return whether it is the exponential of its generator times one angle."""
    if (known := _are_rotations.get(type(op))) is not None:
        return known
    if isinstance(op, qml.ops.SymbolicOp):
        found = is_standard(op) and len(op.data) == 1 and op.has_generator
    else:
        found = has_own_generator(op) and op.ndim_params == (0,)
    if is_standard(op):
        _are_rotations[type(op)] = found
    return found


def is_standard(op: Operator) -> bool:
    """Return whether it is one of PennyLane's plain gates, which class and settings describe
    fully.
    """
    return type(op).__module__.startswith(_STANDARD)


def is_wrapper(op: Operator) -> bool:
    """Return whether it is a product of operations, or one that is controlled, inverted or
    repeated.
    """
    if isinstance(op, qml.ops.Pow):
        return isinstance(op.z, Real) and float(op.z).is_integer()
    return isinstance(op, qml.ops.Prod | qml.ops.Controlled | qml.ops.Adjoint)


def is_given_by_array(op: Operator) -> bool:
    """Return whether it is one gate whose traced data are the entries of a matrix."""
    if not op.has_matrix or is_template(op) or isinstance(op, qml.ops.CompositeOp):
        return False
    if isinstance(op, qml.ops.SymbolicOp):
        return is_given_by_array(op.base)
    if isinstance(op, qml.SpecialUnitary):
        return False
    return any(ndim and is_traced(x) for x, ndim in zip(op.data, op.ndim_params, strict=True))


def is_one_gate(op: Operator) -> bool:
    """Return whether it is a gate with a few angles, rather than layers or a wrapped subcircuit."""
    wrapper = isinstance(op, qml.ops.SymbolicOp | qml.ops.CompositeOp)
    return not wrapper and all(np.ndim(value) == 0 for value in op.data)


def may_be_layers(op: Operator) -> bool:
    """Return whether an operation can be a whole ansatz, unlike a subroutine of PennyLane's."""
    subroutine = type(op).__module__.startswith("pennylane.templates.subroutines")
    return not subroutine and not isinstance(op, qml.ops.ChangeOpBasis)


def decomposition(op: Operator) -> list[Operator]:
    if not op.has_decomposition:
        raise ValueError(
            f"{op.name} has no generator, small matrix or decomposition. Replace it with gates "
            "that do."
        )
    return list(op.decomposition())


def _terms(operator: Operator, gate: Operator) -> LabelSum:
    named = NamedInput("The gate", None, gate)
    return tuple(
        ("".join(word.get(wire, "I") for wire in gate.wires), as_number(coefficient, named))
        for word, coefficient in terms_of(operator, named)
    )


def has_many_angles(op: Operator) -> bool:
    """Return whether it is a template, whose decomposition may separate a batch of data from the
    weights.
    """
    return op.has_decomposition and not op.has_matrix


def has_small_matrix(op: Operator, most_if_divisible: int = MOST_WHOLE_QUBITS) -> bool:
    """Return whether its matrix is small enough to read. The limit is higher if it has no parts."""
    most = most_if_divisible if op.has_decomposition else MOST_MATRIX_QUBITS
    return op.has_matrix and len(op.wires) <= most


def is_given_by_matrix(op: Operator) -> bool:
    """Return whether it has only a matrix, or its decomposition is a generic one for matrices."""
    if not op.has_decomposition:
        return has_small_matrix(op)
    arrays = any(np.ndim(value) for value in op.data) and not isinstance(op, qml.ops.CompositeOp)
    return op.has_matrix and arrays and len(op.wires) <= MOST_MATRIX_QUBITS


def matrix(op: Operator) -> Array:
    found = to_host(op.matrix()).astype(complex)
    check_on_qubits(op, len(found), NamedInput("The gate", None, op))
    if not is_unitary(found):
        raise not_unitary(op.name, "whose matrix is not unitary")
    return found


def generator(op: Operator) -> LabelSum:
    """Return the terms of H for a rotation exp(−iθH)."""
    return _remembered(op, lambda: tuple((w, -c.real) for w, c in _terms(op.generator(), op)))


def frequencies(op: Operator) -> set[float]:
    """Return the frequencies with which an expectation value varies in the angle of a rotation."""
    # Up to PennyLane 0.45 they are an attribute of the gate.
    of = getattr(qml.gradients, "parameter_frequencies", lambda op: op.parameter_frequencies)
    return set(map(float, of(op)[0])) - {0} if op.wires else set()


def unitary(op: Operator, rough: bool) -> LabelSum:
    """Return the terms of its matrix. `rough` says that the entries are in single precision."""

    def read() -> LabelSum:
        return unitary_terms(matrix(op), SINGLE_TOL) if rough else matrix_terms(matrix(op))

    return read() if op.data else _remembered(op, read)


def _remembered(op: Operator, read: Callable[[], LabelSum]) -> LabelSum:
    """Return `read()`, which is evaluated only once for each kind of standard gate."""
    if (known := _of_classes.get(type(op))) is not None:
        return known
    settings = tuple(op.hyperparameters.items())
    bare = not settings or isinstance(op, qml.ops.Controlled)
    if is_standard(op) and bare and isinstance(getattr(type(op), "num_wires", None), int):
        return _of_classes.setdefault(type(op), read())
    if not is_standard(op) or not all(isinstance(value, str | int) for _, value in settings):
        return read()
    if (key := (type(op), len(op.wires), settings)) not in _known_terms:
        _known_terms[key] = read()
    return _known_terms[key]


def is_built_in(op: Operator) -> bool:
    """Return whether it has been read before, as a small fixed gate that its class describes."""
    return type(op) in _of_classes and not op.data and len(op.wires) <= MOST_WHOLE_QUBITS


def one_example(op: Operator, index: int) -> list[Operator]:
    """Return an operation that has a batch of parameters with only the example at `index`."""
    pairs = zip(op.data, op.ndim_params, strict=True)
    return [with_data(op, [x[index] if np.ndim(x) > ndim else x for x, ndim in pairs])]


def with_data(op: Operator, data: list[Number]) -> Operator:
    """Return a copy of an operation with other data."""
    if isinstance(op, qml.ops.Evolution):
        return qml.ops.Evolution(op.base, *data)
    if not any(isinstance(part, _BOUND_WRONGLY) for part in nested_operators(op)):
        return qml.ops.functions.bind_new_parameters(op, data)
    # The data of a wrapper are its own scalar, if it has one, and then the data of its parts.
    parts, supply, new = parts_of(op), iter(data), defaultdict(list)
    for scalar in op.data[: len(data) - sum(len(part.data) for part in parts)]:
        new[id(scalar)].append(next(supply))
    for part in parts:
        new[id(part)].append(with_data(part, list(islice(supply, len(part.data)))))
    leaves, structure = qml.pytrees.flatten(op, is_leaf=lambda leaf: id(leaf) in new)
    leaves = [new[id(leaf)].pop(0) if new.get(id(leaf)) else leaf for leaf in leaves]
    return qml.pytrees.unflatten(leaves, structure)


def nested_operators(op: Operator) -> Iterator[Operator]:
    yield op
    for part in parts_of(op):
        yield from nested_operators(part)


def parts_of(op: Operator) -> list[Operator]:
    if isinstance(op, qml.ops.CompositeOp):
        return list(op.operands)
    return [op.base] if isinstance(op, qml.ops.SymbolicOp) else []


def is_fixed(op: Operator) -> bool:
    """Return whether a gate is best read from its matrix.

    A gate with angles is not, so that circuits which differ only in their angles share the search
    for a route.
    """
    if is_built_in(op):
        return True
    if not op.has_matrix or any(map(is_traced, hidden_numbers(op))):
        return False
    if not op.has_decomposition:
        return has_small_matrix(op)
    if is_given_by_array(op):
        return True
    angles = any(np.ndim(x) <= (op.batch_size is not None) for x in op.data)
    whole = not is_template(op) and not angles and not holds_traced(op)
    return has_small_matrix(op) and whole


def is_controlled_generator(op: Operator) -> bool:
    """Return whether it controls a Hermitian matrix that is not unitary, as `qml.metric_tensor`
    does.
    """
    if not isinstance(op, qml.ControlledQubitUnitary) or len(op.wires) >= MOST_MATRIX_QUBITS:
        return False
    if holds_traced(op) or op.batch_size is not None or not op.has_matrix:
        return False
    matrix = to_host(op.data[0])
    hermitian = np.allclose(matrix, matrix.conj().T)
    return hermitian and not is_unitary(matrix)


def wraps_trained_gates(op: Operator) -> bool:
    return is_wrapper(op) and holds_traced(op) and not is_given_by_array(op)
