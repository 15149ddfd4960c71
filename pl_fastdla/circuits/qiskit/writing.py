"""Writes rotations about Pauli words, evolutions and fixed gates as Qiskit gates."""

from collections.abc import Iterable, Iterator
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, library
from qiskit.quantum_info import SparsePauliOp

from ..gates import Fixed, Step
from ..local_operators import as_matrix

_STANDARD = {
    "X": library.RXGate,
    "Y": library.RYGate,
    "Z": library.RZGate,
    "XX": library.RXXGate,
    "YY": library.RYYGate,
    "ZZ": library.RZZGate,
    "ZX": library.RZXGate,
}

# This is a rotation exp(−i·angle·word/2), as its qubits, its letters and its angle.
LabelledRotation = tuple[tuple[int, ...], str, Any]


def gates_of(rotations: Iterable[LabelledRotation]) -> Iterator[tuple[Gate, tuple[int, ...]]]:
    """Yield gates with their qubits. A rotation on two qubits takes one two-qubit gate."""
    for qubits, label, angle in rotations:
        if label in _STANDARD:
            yield _STANDARD[label](angle), qubits
        elif label == "XZ":
            yield library.RZXGate(angle), qubits[::-1]
        elif len(label) == 2:
            with_y = (qubits[label.index("Y")],)
            yield library.SdgGate(), with_y
            yield from gates_of([(qubits, label.replace("Y", "X"), angle)])
            yield library.SGate(), with_y
        else:
            yield library.PauliEvolutionGate(SparsePauliOp(label[::-1]), angle / 2), qubits


def circuit_of(rotations: Iterable[LabelledRotation], phase: Any, n_qubits: int) -> QuantumCircuit:
    """Return the circuit of the rotations, times e^(i·phase)."""
    circuit = QuantumCircuit(n_qubits, global_phase=phase)
    bits = circuit.qubits
    for gate, qubits in gates_of(rotations):
        # Qiskit offers `_append` for callers who have checked the arguments themselves.
        circuit._append(CircuitInstruction(gate, [bits[qubit] for qubit in qubits]))
    return circuit


def circuit_of_steps(steps: Iterable[Step], n_qubits: int) -> QuantumCircuit:
    """Return a circuit that makes some steps exactly, up to a global phase.

    A `PauliEvolutionGate` would become a Trotter step when it is transpiled, so it is not used for
    terms that do not commute.
    """
    circuit = QuantumCircuit(n_qubits)
    for step in (step for step in steps if step.qubits):
        if isinstance(step, Fixed):
            gate = library.UnitaryGate(as_matrix(step.terms), check_input=False)
            circuit.append(gate, step.qubits[::-1])
        elif (rotations := step.rotations()) is not None:
            for gate, qubits in gates_of(rotations):
                circuit.append(gate, qubits)
        else:
            matrix = SparsePauliOp.from_list(step.terms).to_matrix()
            circuit.append(library.HamiltonianGate(matrix, step.time), step.qubits[::-1])
    return circuit
