"""Writes rotations about Pauli words, evolutions and fixed gates as PennyLane operations."""

from collections.abc import Hashable, Iterable, Sequence

import pennylane as qml
from pennylane.pauli import PauliSentence, PauliWord

from ...adapters.pennylane import unrecorded
from ..gates import Fixed, Step
from ..local_operators import as_matrix
from .types import Number, Operator

_STANDARD = {
    "X": qml.RX,
    "Y": qml.RY,
    "Z": qml.RZ,
    "XX": qml.IsingXX,
    "YY": qml.IsingYY,
    "ZZ": qml.IsingZZ,
}


def operations_of(
    rotations: Iterable[tuple[tuple[int, ...], str, Number]], wires: Sequence[Hashable]
) -> list[Operator]:
    """Return an operation for each rotation, which is given as its qubits, letters and angle."""
    operations = []
    for qubits, label, angle in rotations:
        on = [wires[qubit] for qubit in qubits]
        gate = _STANDARD.get(label)
        operations.append(gate(angle, on) if gate else qml.PauliRot(angle, label, on))
    return operations


def operations_of_steps(steps: Iterable[Step], wires: Sequence[Hashable]) -> list[Operator]:
    """Return operations that make some steps exactly, up to a global phase."""
    operations = []
    for step in (step for step in steps if step.qubits):
        on = [wires[qubit] for qubit in step.qubits]
        if isinstance(step, Fixed):
            operations.append(qml.QubitUnitary(as_matrix(step.terms), on))
        elif (rotations := step.rotations()) is not None:
            operations += operations_of(rotations, wires)
        else:
            words = ((PauliWord(dict(zip(on, word, strict=True))), c) for word, c in step.terms)
            with unrecorded():
                generator = PauliSentence(words).operation()
            operations.append(qml.evolve(generator, step.time))
    return operations
