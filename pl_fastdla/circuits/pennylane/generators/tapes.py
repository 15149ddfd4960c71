"""Finds the trainable numbers of a tape, and rebuilds the tape with other values in their place."""

import numpy as np
import pennylane as qml

from ....adapters.arrays import to_host
from ....adapters.pennylane import unrecorded
from ....runtime.arrays import Array
from ..operations import parts_of, with_data
from ..types import Number, Operator, Tape
from .arguments import leaves_of, mark, number_kind

# These templates evolve for a time, which is at this position among their data.
_TIMES = {"ApproxTimeEvolution": -1, "TrotterProduct": -1, "CommutingEvolution": 0, "QDrift": -1}


class TapeNumbers:
    """Treats each trainable number of a tape as an independent parameter.

    Args:
        marked: Whether only the numbers with `requires_grad=True` are trainable.
    """

    def __init__(self, tape: Tape, marked: bool) -> None:
        self._tape, self._ops = tape, list[tuple[Operator, list[complex]]]()
        chosen, position = set(tape.trainable_params), 0
        everything = not marked and len(chosen) == len(tape.get_parameters(trainable_only=False))
        for op in tape.operations:
            if _hides_angles(op, everything):
                with unrecorded():
                    parts = [(part, [True] * len(part.data)) for part in op.decomposition()]
            else:
                parts = [(op, [position + i in chosen or marked for i in range(len(op.data))])]
            position += len(op.data)
            for part, trainable in parts:
                roles = zip(part.data, _are_angles(part), trainable, strict=True)
                units = [
                    _unit(x, angle and not marked) if is_trained else 0
                    for x, angle, is_trained in roles
                ]
                self._ops.append((part, units))
        self.count = sum(
            np.size(to_host(x))
            for op, units in self._ops
            for x, u in zip(op.data, units, strict=True)
            if u
        )

    def tape(self, values: Array) -> Tape:
        supply, ops = iter(values.tolist()), []
        with unrecorded():
            for op, units in self._ops:
                data = [
                    unit * np.fromiter(supply, float, to_host(x).size).reshape(np.shape(x))[()]
                    if unit
                    else x
                    for x, unit in zip(op.data, units, strict=True)
                ]
                ops.append(with_data(op, data) if any(units) else op)
        return qml.tape.QuantumScript(ops, self._tape.measurements)


def _are_angles(op: Operator) -> list[bool]:
    """Return whether each number of an operation is an angle.

    By default a tape calls all its numbers trainable, even states, matrices and couplings.
    """
    count = len(op.data)
    if isinstance(op, qml.ops.Exp) or op.name in _TIMES:
        return [i == _TIMES.get(op.name, 0) % count for i in range(count)]
    if len(inner := [angle for part in parts_of(op) for angle in _are_angles(part)]) == count:
        return inner
    data_like = isinstance(op, qml.operation.StatePrepBase) or "QubitUnitary" in op.name
    return [not data_like and number_kind(np.asarray(to_host(x))) is not None for x in op.data]


def _unit(value: Number, by_default: bool) -> complex:
    """Return the factor, 1 or i, by which a parameter takes the place of a number, or 0 if that is
    fixed.
    """
    if not (by_default if mark(value) is None else mark(value)):
        return 0
    return 1j if np.iscomplexobj(number := to_host(value)) and not number.real.any() else 1


def _hides_angles(op: Operator, everything: bool) -> bool:
    """Return whether it keeps trainable numbers among its hyperparameters, where a tape does not
    look.
    """
    try:
        leaves = leaves_of(dict(op.hyperparameters))
    except TypeError:
        return False
    floats = (
        any(number_kind(leaf) == "float" for leaf in leaves) and not op.data and not parts_of(op)
    )
    return op.has_decomposition and (any(map(mark, leaves)) or (everything and floats))
