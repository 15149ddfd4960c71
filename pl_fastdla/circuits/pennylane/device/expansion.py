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

from ....adapters.pennylane import check_on_qubits, unrecorded
from .. import operations
from ..operations import is_controlled_generator, is_fixed, with_data, wraps_trained_gates
from ..traced import derivative_order, hidden_numbers, holds_traced, is_scalar, is_traced
from ..traced_operations import (
    Check,
    Evolved,
    Exponential,
    TracedArray,
    TracedOperation,
    only_qubits,
    unsupported,
    untrainable,
)
from ..types import Number, Operator, Tape, Wires
from ..word_sums import exponent_of, exponential, with_real_coefficients
from .decomposing import decomposed
from .measurements import StandIn, check_supported, is_moment, with_wires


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


def with_own_arrays(tape: Tape) -> Any:
    """Transform a tape into one with copies of its arrays.

    A backward pass reads the tape again, and by then the caller may have refilled a buffer.
    """

    def copied(op: Operator) -> Operator:
        data = list(map(_copy, op.data))
        return op if all(map(is_, data, op.data)) else with_data(op, data)

    with unrecorded():
        ops = list(map(copied, tape.operations))
        measurements = [
            m
            if m.obs is None or not is_moment(m) or (obs := copied(m.obs)) is m.obs
            else type(m)(obs)
            for m in tape.measurements
        ]
    return [tape.copy(operations=ops, measurements=measurements)], itemgetter(0)


def _copy(number: Number) -> Number:
    if isinstance(number, np.ndarray):
        return number.copy()
    return number.clone() if hasattr(number, "clone") and hasattr(number, "detach") else number


@only_qubits()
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
            TracedArray.of("bits" if bits else "vector", _state_of(op), op.wires) if traced else op
        ]
    elif len(op.wires) == 1 and operations.is_given_by_array(op):
        check_on_qubits(op, qml.math.shape(matrix := op.matrix())[-1], op.name)
        ready = [TracedArray.of("matrix", matrix, op.wires)]
    elif is_controlled_generator(op) or (is_fixed(op) and not wraps_trained_gates(op)):
        if derivative_order(op.data):
            raise untrainable(op)
        ready = [op]
    else:
        for part in decomposed(op):
            yield from _expanded(part, used)
        return
    used.update(op.wires.labels)
    yield from ready if operations.is_rotation(op) else map(_plain, ready)


def _state_of(op: Operator) -> Number:
    """Return the array of a preparation. PennyLane does not normalise one whose norm is one
    already, which would lose the derivative of that norm.
    """
    settings, state = op.hyperparameters, op.data[0]
    if not settings.get("normalize") and settings.get("pad_with") is None:
        return state
    squares = qml.math.real(state * qml.math.conj(state))
    return state / qml.math.sqrt(qml.math.sum(squares, axis=-1))[..., None]


def _plain(op: Operator) -> Operator:
    """Unwrap the arrays that are marked as trainable but are not being traced."""
    data = [x.unwrap() if isinstance(x, qml.numpy.tensor) else x for x in op.data]
    return op if all(map(is_, data, op.data)) else with_data(op, data)
