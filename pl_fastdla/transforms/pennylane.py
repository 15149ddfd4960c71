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
from ..circuits.pennylane.traced import holds_traced
from ..circuits.pennylane.types import Operator, Tape
from ..circuits.pennylane.word_sums import labelled_exponent
from ..circuits.pennylane.writing import operations_of
from ..compilation.compression import Step, compress, is_one_rotation
from ..operators.pauli.gf2 import word_of
from ..operators.pauli.words import z_offset_for

# PennyLane's own decompositions enclose rotations in these gates.
_CLIFFORDS = {"CNOT", "CZ", "Hadamard", "S", "Adjoint(S)", "SX", "Adjoint(SX)"}
# Measurements in the circuit, and the gates that depend on them, all keep their order.
_OUTCOMES = "outcomes"


def compressed(tape: Tape) -> Tape:
    """Return a new tape with its runs compressed, or `tape` itself if none can be."""
    wires, old = tape.wires.labels, tape.operations
    number, half = {wire: i for i, wire in enumerate(wires)}, z_offset_for(len(wires))
    starts = [0, *itertools.accumulate(len(op.data) for op in old)]
    # A tape that was built by hand calls every number trainable, which says nothing.
    everything = len(tape.trainable_params) == len(tape.par_info)
    marked = set[int]() if everything else set(tape.trainable_params)
    word = cache(word_of)

    def step(position: int, op: Operator) -> Step:
        qubits: tuple[int, ...] = tuple(map(number.__getitem__, op.wires))
        if op.name in _CLIFFORDS:
            return Step((position,), qubits, clifford=Fixed(qubits, operations.unitary(op, False)))
        is_marked = not marked.isdisjoint(range(starts[position], starts[position + 1]))
        if qubits and not is_marked and (rotations := _rotations(op)):
            words = tuple(word(qubits, label, half) for label, _ in rotations)
            return Step((position,), qubits, words, tuple(angle for _, angle in rotations))
        held: tuple[Hashable, ...] = qubits
        if not qubits and not isinstance(op, qml.GlobalPhase):
            held = (*range(len(wires)), _OUTCOMES)
        elif isinstance(op, qml.ops.Conditional | qml.ops.MidMeasure | qml.ops.PauliMeasure):
            held = (*(qubits or range(len(wires))), _OUTCOMES)
        return Step((position,), held)

    with unrecorded():
        if (found := compress(itertools.starmap(step, enumerate(old)), half)) is None:
            return tape
        new: list[tuple[Operator, int | None]] = []
        for part in found.parts:
            if isinstance(part, int):
                new.append((old[part], starts[part]))
            else:
                new += [(op, None) for op in operations_of(part.labelled(half), wires)]
        if found.phase:
            new.append((qml.GlobalPhase(-found.phase), None))
        result = tape.copy(operations=[op for op, _ in new])
        if result.wires.labels != wires:
            # The order in which wires first appear decides the order of a state's entries.
            new.insert(
                sum(1 for _ in itertools.takewhile(_is_preparation, result.operations)),
                (qml.Identity(wires), None),
            )
            result = tape.copy(operations=[op for op, _ in new])
    if not everything:
        origins = [-1 if at is None else at + k for op, at in new for k in range(len(op.data))]
        origins += range(starts[-1], len(tape.par_info))
        result.trainable_params = [k for k, origin in enumerate(origins) if origin in marked]
    return result


def _is_preparation(op: Operator) -> bool:
    return isinstance(op, qml.operation.StatePrepBase)


def _rotations(op: Operator) -> list[tuple[str, float]]:
    """Return the label and the angle of each rotation of a gate whose angle is a plain number."""
    if holds_traced(op) or any(np.ndim(x) or qml.math.requires_grad(x) for x in op.data):
        return []
    if isinstance(op, qml.ops.Adjoint):
        return [(label, -angle) for label, angle in _rotations(op.base)]
    terms: LabelSum
    if isinstance(op, qml.ops.Exp):
        try:
            terms, angle = tuple(labelled_exponent(op).items()), 1.0
        except ValueError:  # It is not unitary.
            return []
    elif operations.is_rotation(op) and np.isrealobj(value := to_host(op.data[0])):
        terms, angle = operations.generator(op), float(value)
    else:
        return []
    rotations = [(label, 2 * c.real * angle) for label, c in terms]
    finite = math.isfinite(sum(angle for _, angle in rotations))
    return rotations if finite and is_one_rotation(terms) else []
