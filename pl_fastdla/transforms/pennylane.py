"""Describes a PennyLane tape as steps for `compilation.compression`, and writes the result back."""

import itertools
import math
from collections.abc import Hashable
from functools import cache

import numpy as np
import pennylane as qml

from ..adapters.arrays import to_host
from ..adapters.pennylane import unrecorded
from ..circuits.gates import Fixed, LabelSum
from ..circuits.pennylane import operations
from ..circuits.pennylane.generators.recording import is_recording
from ..circuits.pennylane.traced import holds_traced
from ..circuits.pennylane.types import Operator, Tape
from ..circuits.pennylane.word_sums import labelled_exponent
from ..circuits.pennylane.writing import operations_of
from ..compilation.compression import Step, compress, is_one_rotation
from ..errors import LimitError
from ..operators.pauli.gf2 import word_of
from ..operators.pauli.words import z_offset_for

# PennyLane's own decompositions enclose rotations in these gates and their inverses.
_CLIFFORDS = qml.CNOT, qml.CZ, qml.Hadamard, qml.S, qml.SX
# Measurements in the circuit, and the gates that depend on them, share this wire. They therefore
# keep their order.
_OUTCOMES = object()


def compressed(tape: Tape) -> Tape:
    """Return a new tape with its runs compressed, or `tape` itself if none can be."""
    if is_recording.get():  # Every angle may then be one that is trained.
        return tape
    old = tape.operations
    starts = [0, *itertools.accumulate(len(op.data) for op in old)]
    # A tape that was built by hand calls every number trainable, which says nothing.
    everything = len(tape.trainable_params) == len(tape.par_info)
    marked = set[int]() if everything else set(tape.trainable_params)
    trained = [not marked.isdisjoint(range(*span)) for span in itertools.pairwise(starts)]
    with unrecorded():
        parts = _Compression(old, trained, tape.wires.labels).parts()
    if len(parts) == len(old) and all(isinstance(part, int) for part in parts):
        return tape
    result = tape.copy(operations=[old[part] if isinstance(part, int) else part for part in parts])
    if not everything:
        origins: list[int] = []
        for part in parts:
            if isinstance(part, int):
                origins += range(starts[part], starts[part + 1])
            else:
                origins += [-1] * len(part.data)
        origins += range(starts[-1], len(tape.par_info))
        result.trainable_params = [k for k, origin in enumerate(origins) if origin in marked]
    return result


class _Compression:
    """Compresses each stretch of a tape between the operations that nothing may move across.

    On a device without wires, the order in which the gates first use the wires decides the order of
    a state's entries. Each stretch therefore brings in its new wires in the same order as before.
    """

    def __init__(
        self, ops: list[Operator], trained: list[bool], wires: tuple[Hashable, ...]
    ) -> None:
        self._ops, self._trained, self._wires = ops, trained, wires
        self._number = {wire: i for i, wire in enumerate(wires)}
        self._half, self._word = z_offset_for(len(wires)), cache(word_of)

    def parts(self) -> list[int | Operator]:
        """Return the new circuit, as positions of the old operations and as new operations."""
        parts, stretch = list[int | Operator](), list[Step]()
        used, fresh = set[Hashable](), list[Hashable]()
        for position, op in enumerate(self._ops):
            new = [] if used.issuperset(op.wires.labels) else [w for w in op.wires if w not in used]
            # A device decomposes such an operation, and meets its wires in an order of its own.
            reorders = new and (
                not op.has_matrix or operations.is_template(op) or operations.is_idle(op)
            )
            if not reorders and (step := self._step(position)):
                stretch.append(step)
                fresh += new
            else:
                parts += [*self._shortened(stretch, fresh), position]
                stretch, fresh = [], []
            used.update(new)
        return parts + self._shortened(stretch, fresh)

    def _shortened(self, steps: list[Step], fresh: list[Hashable]) -> list[int | Operator]:
        """Compress one stretch, which is the first to use the wires `fresh`, in that order."""
        parts: list[int | Operator] = [step.gates[0] for step in steps]
        if (found := compress(steps, self._half)) is None:
            return parts
        parts = []
        for part in found.parts:
            if isinstance(part, int):
                parts.append(part)
            else:
                parts += operations_of(part.labelled(self._half), self._wires)
        if found.phase:
            parts.append(qml.GlobalPhase(-found.phase))
        ops = (self._ops[part] if isinstance(part, int) else part for part in parts)
        order = dict.fromkeys(wire for op in ops for wire in op.wires.labels)
        if list(filter(set(fresh).__contains__, order)) != fresh:
            parts.insert(0, qml.Identity(fresh))
        return parts

    def _step(self, position: int) -> Step | None:
        """Describe an operation, or return None if nothing may move across it."""
        op = self._ops[position]
        qubits: tuple[int, ...] = tuple(map(self._number.__getitem__, op.wires))
        if type(op.base if isinstance(op, qml.ops.Adjoint) else op) in _CLIFFORDS:
            return Step((position,), qubits, clifford=Fixed(qubits, operations.unitary(op, False)))
        if qubits and not self._trained[position] and (rotations := _rotations(op)):
            words = tuple(self._word(qubits, label, self._half) for label, _ in rotations)
            return Step((position,), qubits, words, tuple(angle for _, angle in rotations))
        if (involved := _wires_involved(op)) is None:
            return None
        return Step((position,), tuple(self._number.get(w, (w,)) for w in dict.fromkeys(involved)))


def _wires_involved(op: Operator) -> list[Hashable] | None:
    """Return the wires that an operation is known to involve, with its work wires.

    Return None if nothing may move across it. That holds for a snapshot, which reads the whole
    state, for a state preparation, which a device treats differently at the start of a circuit,
    and for any operation that is not understood.
    """
    if isinstance(op, qml.GlobalPhase):
        return list(op.wires)
    if not op.wires or isinstance(op, qml.operation.StatePrepBase | qml.Snapshot):
        return None
    own = [*op.wires, *(op.hyperparameters.get("work_wires") or ())]
    if isinstance(op, qml.ops.MidMeasure | qml.ops.PauliMeasure):
        return [*own, _OUTCOMES]
    if isinstance(op, qml.ops.Conditional):
        own, parts = [*own, _OUTCOMES], [op.base]
    elif op.has_matrix or isinstance(op, qml.operation.Channel | qml.Barrier | qml.WireCut):
        return own
    elif op.has_decomposition:
        parts = op.decomposition()
    else:
        return None
    for part in parts:
        if (involved := _wires_involved(part)) is None:
            return None
        own += involved
    return own


def _rotations(op: Operator) -> list[tuple[str, float]]:
    """Return the label and the angle of each rotation of a gate whose angle is a plain number."""
    if holds_traced(op) or any(np.ndim(x) or qml.math.requires_grad(x) for x in op.data):
        return []
    if isinstance(op, qml.ops.Adjoint):
        return [(label, -angle) for label, angle in _rotations(op.base)]
    terms: LabelSum
    try:
        if isinstance(op, qml.ops.Exp):
            terms, angle = tuple(labelled_exponent(op).items()), 1.0
        elif operations.is_rotation(op) and np.isrealobj(value := to_host(op.data[0])):
            terms, angle = operations.generator(op), float(value)
        else:
            return []
    except (ValueError, LimitError):  # It is not a unitary on qubits, or its words are too many.
        return []
    rotations = [(label, 2 * c.real * angle) for label, c in terms]
    finite = math.isfinite(sum(angle for _, angle in rotations))
    return rotations if finite and is_one_rotation(terms) else []
