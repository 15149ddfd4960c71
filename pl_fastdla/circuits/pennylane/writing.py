"""Writes rotations about Pauli words as PennyLane operations."""

from collections.abc import Hashable, Iterable, Sequence

import pennylane as qml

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
