"""Reads PennyLane's gates and circuits as a product of matrices."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pennylane as qml

from ...adapters.arrays import to_host
from ...adapters.pennylane import check_on_qubits, unrecorded
from ..unitaries import LocalMatrix
from . import operations
from .generators.recording import record
from .types import Operator


def gates_of(target: Any, wires: Sequence[Hashable]) -> list[LocalMatrix]:
    """Return the matrices of an operation, a list of them, a tape, or a function of no arguments.

    Their qubits are positions in `wires`.
    """
    if callable(target) and not isinstance(target, qml.operation.Operator):
        tapes = [recorded.tape for recorded in record(target, (), {})]
        if len(tapes) != 1 or not tapes[0].operations:
            what = "applies no PennyLane gate" if len(tapes) == 1 else f"runs {len(tapes)} circuits"
            raise ValueError(
                f"The target is a function that {what}. Pass one that applies the gates of one "
                "circuit, or pass its gates or its matrix themselves."
            )
        target = tapes[0]
    if isinstance(target, qml.tape.QuantumScript):
        target = target.operations
    with unrecorded():
        return list(_matrices(target if isinstance(target, list | tuple) else [target], wires))


def _matrices(ops: Iterable[Operator], wires: Sequence[Hashable]) -> Iterator[LocalMatrix]:
    for op in ops:
        if not isinstance(op, qml.operation.Operator):
            raise TypeError(f"The target holds {op!r:.60}, which is not a PennyLane operation.")
        if operations.is_idle(op):
            continue
        operations.check_unitary(op)
        if isinstance(op, qml.operation.StatePrepBase):
            raise ValueError(
                f"The target contains {op.name}, which prepares a state and is no unitary. To ask "
                "whether a state can be reached, pass its projector to lowest_loss."
            )
        if op.batch_size is not None:
            raise ValueError(f"The target's {op.name} holds a batch. Pass one gate at a time.")
        if outside := [wire for wire in op.wires if wire not in wires]:
            raise ValueError(
                f"The target acts on the wires {outside}, but the algebra's wires are "
                f"{list(wires)}. Add a generator 0 * qml.Z(wire) for each further wire."
            )
        if not op.has_matrix:
            yield from _matrices(operations.decomposition(op), wires)
        elif len(op.wires):
            matrix = to_host(op.matrix())
            matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
            check_on_qubits(op, len(matrix), "The target")
            yield tuple(map(list(wires).index, op.wires)), matrix
