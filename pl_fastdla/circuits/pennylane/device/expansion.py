"""Rewrites a PennyLane tape so that every number that may be trained is a separate real scalar.

This happens while autograd, JAX or Torch traces the numbers, so the rewriting is differentiable. A
traced number ends in a rotation or a `TracedOperation`, where it gets its derivative; or in the
data of a fixed gate or an observable, where its derivative is computed or refused; or in an error.
It is never left in the settings of an operation, or lost in a decomposition.
"""

from collections.abc import Hashable, Iterator, Sequence
from operator import is_, itemgetter
from typing import Any

import numpy as np
import pennylane as qml

from ....adapters.arrays import to_host
from ....adapters.pennylane import unrecorded
from ....runtime.tolerances import LONG_SINGLE_ROUNDING
from ...gates import MOST_MATRIX_QUBITS, MOST_WHOLE_QUBITS
from .. import operations
from ..operations import with_data
from ..traced import derivative_order, hidden_numbers, holds_traced, is_scalar, is_traced
from ..traced_operations import (
    Check,
    Evolved,
    Exponential,
    TracedArray,
    TracedOperation,
    unsupported,
    untrainable,
)
from ..types import Operator, Tape, Wires
from ..word_sums import exponent_of, exponential, with_real_coefficients
from .decomposing import decomposed
from .measurements import StandIn, check_supported, is_moment, with_wires


def is_fixed(op: Operator) -> bool:
    """Return whether a gate is best read from its matrix.

    A gate with angles is not, so that circuits which differ only in their angles share the search
    for a route.
    """
    if operations.is_built_in(op):
        return True
    if not op.has_matrix or any(map(is_traced, hidden_numbers(op))):
        return False
    if not op.has_decomposition:
        return len(op.wires) <= MOST_MATRIX_QUBITS
    if operations.is_given_by_array(op):
        return True
    angles = any(np.ndim(x) <= (op.batch_size is not None) for x in op.data)
    whole = not operations.is_template(op) and not angles and not holds_traced(op)
    return len(op.wires) <= MOST_WHOLE_QUBITS and whole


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
    return hermitian and not np.allclose(
        matrix @ matrix, np.eye(len(matrix)), atol=LONG_SINGLE_ROUNDING
    )


def expand(tape: Tape, wires: Wires | None = None, split_trained: bool = True) -> Any:
    """Transform a tape into tapes that the device can run. `wires` are the device's wires.

    A batch stays in one tape if it is a batch of angles whose gradient PennyLane can take.
    """

    def must_split(op: Operator) -> bool:
        batches = (number for number in op.data if not is_scalar(number))
        trained = split_trained and any(map(qml.math.requires_grad, batches))
        angles = operations.is_rotation(op) or isinstance(op, Evolved | Exponential | Check)
        return trained or not angles

    check_supported(tape)
    tape = rewritten(with_wires(tape, wires))
    # Most operations are ruled out quickly here.
    shaped = (op for op in tape.operations if not all(map(is_scalar, op.data)))
    if any(op.batch_size and must_split(op) for op in shaped):
        return qml.transforms.broadcast_expand(tape)
    return [tape], itemgetter(0)


def rewritten(tape: Tape) -> Tape:
    """Return an equal tape of rotations, traced operations, fixed gates, and states of unused
    wires.
    """
    ops, used, measurements = list[Any](), set[Hashable](), []
    with unrecorded():
        if stand_ins := {wire: StandIn() for wire in tape.wires if isinstance(wire, tuple)}:
            (tape,), _ = qml.map_wires(tape, stand_ins)
        for op in tape.operations:
            ops += _expanded(op, used)
        for measurement in tape.measurements:
            if (obs := measurement.obs) is not None and is_moment(measurement):
                obs, checks = with_real_coefficients(_plain(obs))
                if any(map(is_traced, hidden_numbers(obs))):
                    raise untrainable(obs)
                ops += checks
            elif obs is not None and holds_traced(obs):
                raise untrainable(obs)
            measurements.append(measurement if obs is measurement.obs else type(measurement)(obs))
    if len(ops) == len(tape.operations) and all(map(is_, [*ops, *measurements], tape.circuit)):
        return tape
    return tape.copy(operations=ops, measurements=measurements)


def _expanded(op: Operator, used: set[Hashable]) -> Iterator[Operator]:
    """Yield the parts of one operation, and add their wires to `used`."""
    if operations.is_idle(op):
        return
    ready: Sequence[Operator]
    if operations.is_rotation(op) or operations.is_built_in(op) or isinstance(op, TracedOperation):
        ready = [op]
    elif isinstance(op, qml.ops.Conditional):
        raise unsupported(op)
    elif (exponent := exponent_of(op)) is not None:
        ready = exponential(exponent, op)
    elif isinstance(op, qml.BasisState | qml.StatePrep) and used.isdisjoint(op.wires.labels):
        traced = is_traced(op.data[0])
        bits = isinstance(op, qml.BasisState)
        ready = [
            TracedArray.of("bits" if bits else "vector", op.data[0], op.wires) if traced else op
        ]
    elif len(op.wires) == 1 and operations.is_given_by_array(op):
        ready = [TracedArray.of("matrix", op.matrix(), op.wires)]
    elif is_controlled_generator(op) or (is_fixed(op) and not _wraps_trained_gates(op)):
        if derivative_order(op.data):
            raise untrainable(op)
        ready = [op]
    else:
        for part in decomposed(op):
            yield from _expanded(part, used)
        return
    used.update(op.wires.labels)
    yield from ready if operations.is_rotation(op) else map(_plain, ready)


def _wraps_trained_gates(op: Operator) -> bool:
    return operations.is_wrapper(op) and holds_traced(op) and not operations.is_given_by_array(op)


def _plain(op: Operator) -> Operator:
    """Unwrap the arrays that are marked as trainable but are not being traced."""
    data = [x.unwrap() if isinstance(x, qml.numpy.tensor) else x for x in op.data]
    return op if all(map(is_, data, op.data)) else with_data(op, data)
