"""Separates the final measurements of a Qiskit circuit from its gates, and fills its registers."""

import numpy as np
from qiskit import circuit as qc
from qiskit.circuit.classical import expr
from qiskit.exceptions import QiskitError
from qiskit.primitives import BitArray

from ...runtime.arrays import Array


class FinalMeasurements:
    """Splits a circuit into its gates and the measurements that follow them.

    Attributes:
        gates: The circuit without its measurements.
        qubits: The qubits whose outcomes end up in a register.

    Raises:
        QiskitError: A gate acts on a qubit after it has been measured, or a store writes to a bit.
    """

    def __init__(self, circuit: qc.QuantumCircuit) -> None:
        self.gates, self._registers = circuit.copy_empty_like(), circuit.cregs
        self._sources: dict[qc.Clbit, int] = {}
        measured = set[qc.Qubit]()
        for instruction in circuit.data:
            op = None if instruction.is_standard_gate() else instruction.operation
            if isinstance(op, qc.Measure):
                measured.add(qubit := instruction.qubits[0])
                self._sources[instruction.clbits[0]] = circuit.find_bit(qubit).index
                continue
            if op is not None and _stores_bits(op):
                raise QiskitError(
                    "The circuit contains 'store', which writes to a classical bit. DLASampler "
                    "fills the bits by measurements only: compute other bits from its results."
                )
            if not (
                isinstance(op, qc.Barrier | qc.Delay) or measured.isdisjoint(instruction.qubits)
            ):
                raise QiskitError(
                    f"The circuit has a mid-circuit measurement before {instruction.name!r}. "
                    "DLASampler runs only unitary circuits: measure each qubit after its last gate."
                )
            self.gates._append(instruction)
        kept = (bit for register in self._registers for bit in register if bit in self._sources)
        self.qubits = tuple(sorted({self._sources[bit] for bit in kept}))

    def registers(self, samples: Array) -> dict[str, BitArray]:
        """Return the contents of each register, from samples whose last axis runs over `qubits`.

        A bit that no measurement writes to is zero.
        """
        column = {qubit: i for i, qubit in enumerate(self.qubits)}
        padded = np.concatenate([samples, np.zeros((*samples.shape[:-1], 1), bool)], axis=-1)
        contents = {}
        for register in self._registers:
            columns = [
                column[self._sources[bit]] if bit in self._sources else -1 for bit in register
            ]
            packed = np.packbits(padded[..., columns], axis=-1, bitorder="little")[..., ::-1]
            contents[register.name] = BitArray(np.ascontiguousarray(packed), register.size)
        return contents


def _stores_bits(op: qc.Operation) -> bool:
    """Return whether an operation holds a store to anything but a variable of its own."""
    if isinstance(op, qc.Store):
        return not all(variable.standalone for variable in expr.iter_vars(op.lvalue))
    if isinstance(op, qc.Gate):
        return False
    inner = op.blocks if isinstance(op, qc.ControlFlowOp) else [getattr(op, "definition", None)]
    return any(_stores_bits(part.operation) for body in inner if body for part in body.data)
