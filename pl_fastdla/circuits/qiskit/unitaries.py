"""Reads Qiskit's gates and circuits as a matrix, in which qubit 0 is the last tensor factor."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ...errors import warn
from ...runtime.arrays import Array


def matrix_of(target: Any, n_qubits: int) -> Array:
    """Return the matrix of a circuit, a gate, or a list of gates or of pairs (gate, qubits)."""
    if isinstance(target, QuantumCircuit):
        circuit = target.remove_final_measurements(inplace=False)
        _check_width("circuit", circuit.num_qubits, n_qubits)
        if target.layout and target.layout.final_index_layout(False) != list(range(n_qubits)):
            warn(
                "The transpiler has moved qubits of the target, and its gates are read on the "
                "physical qubits, without that layout. For the unitary of the original circuit, "
                "pass Operator.from_circuit(circuit).",
                UserWarning,
            )
    else:
        circuit = QuantumCircuit(n_qubits)
        for item in target if isinstance(target, list | tuple) else [target]:
            gate, qubits = item if isinstance(item, list | tuple) else (item, range(n_qubits))
            if not isinstance(gate, Gate):
                raise TypeError(
                    f"The target holds {gate!r:.60}, which is not a Gate. Pass a QuantumCircuit."
                )
            _check_width(f"gate {gate.name}", gate.num_qubits, len(qubits))
            circuit.append(gate, qubits)
    if circuit.parameters:
        raise ValueError("The target has unbound parameters. Bind them with assign_parameters.")
    try:
        return Operator(circuit).data
    except QiskitError as error:
        raise ValueError(
            f"The target is not a unitary circuit ({error}). Pass a part that has only gates."
        ) from None


def _check_width(name: str, width: int, n_qubits: int) -> None:
    if width != n_qubits:
        raise ValueError(
            f"The target's {name} acts on {width} qubits, where {n_qubits} are needed. Put the "
            "gates into a QuantumCircuit that is as wide as the algebra."
        )
