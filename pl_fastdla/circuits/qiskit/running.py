"""Reading a Qiskit circuit with values for its parameters, and its observables."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from qiskit import circuit as qc
from qiskit.circuit import library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import SparseObservable

from ...errors import LimitError
from ...forms.states import normalised
from ...runtime.arrays import Array
from ..gates import Angle, Gate
from ..precision import Precision
from ..runnable import Measurement, Runnable, column
from .flattening import Qubits, Value, Walk, steps_of

_LAST_PAULI = 3  # of the codes of a `SparseObservable`; projectors follow


def read_circuits(circuit: qc.QuantumCircuit, bindings: Array) -> list[Runnable]:
    """`bindings` has a row for each example, and a column for each of `circuit.parameters`.

    The examples are one batch, unless an instruction has a definition only once it is bound.
    """
    try:
        return [_read(circuit, bindings)]
    except QiskitError:
        if not circuit.num_parameters:
            raise
    return [_read(circuit.assign_parameters(row), np.zeros((1, 0))) for row in bindings]


def _read(circuit: qc.QuantumCircuit, bindings: Array) -> Runnable:
    walk = _RunWalk()
    gates = tuple(walk.circuit(circuit, tuple(range(circuit.num_qubits))))
    columns = dict(zip(circuit.parameters, bindings.T, strict=True))
    values = np.empty((len(bindings), len(walk.angles)))
    for k, angle in enumerate(walk.angles):
        values[:, k] = _evaluated(angle, columns)
    return Runnable(circuit.num_qubits or 1, gates, values, walk.vectors)


def read_observable(observable: SparseObservable, max_words: int) -> Measurement:
    """From a `SparseObservable`. A projector on k qubits is a sum of 2ᵏ words."""
    projectors = np.cumsum([0, *(np.asarray(observable.bit_terms) > _LAST_PAULI)])
    sizes = np.diff(projectors[np.asarray(observable.boundaries)])
    if (count := sum(1 << size for size in sizes.tolist())) > max_words:
        raise LimitError(
            f"An observable is a sum of {count:,} Pauli words, past max_words={max_words:,}. A "
            "projector on k qubits has 2ᵏ: project fewer, or raise max_words.",
            count,
        )
    terms = observable.as_paulis().to_sparse_list()
    words = tuple((tuple(qubits), label) for label, qubits, _ in terms)
    return Measurement(words, np.array([c.real for *_, c in terms], float))


def _evaluated(angle: Value, columns: dict[qc.Parameter, Array]) -> ArrayLike:
    if isinstance(angle, qc.Parameter):
        return columns[angle]
    if not isinstance(angle, qc.ParameterExpression) or not (own := list(angle.parameters)):
        return float(angle)
    rows = zip(*(columns[parameter].tolist() for parameter in own), strict=True)
    return [float(angle.bind_all(dict(zip(own, row, strict=True)))) for row in rows]


class _RunWalk(Walk):
    """Every angle, bound or not, is a column. So circuits that differ in them share a search."""

    def __init__(self) -> None:
        super().__init__()
        self.angles: list[Value] = []
        self.vectors: dict[tuple[int, ...], Array] = {}

    def _angle(self, value: Value) -> Angle:
        self.angles.append(value)
        return column(len(self.angles) - 1)

    def _moves(self, op: qc.Operation) -> bool:
        base = op.base_gate if isinstance(op, qc.ControlledGate) else op
        angles = steps_of(base) or isinstance(base, library.PauliEvolutionGate)
        return bool(angles) or super()._moves(op)

    def _restored(self, op: qc.Operation) -> qc.Operation:
        return op

    def _tightened(self, gates: list[Gate], precision: Precision) -> Iterator[Gate]:
        return iter(gates)

    def _refusal(self, name: str, cause: str) -> Exception:
        message = f"The circuit contains {name}, {cause}. DLAEstimator runs only unitary circuits."
        return cast(Exception, QiskitError(message))

    def _operation(self, op: qc.Operation, qubits: Qubits) -> Iterator[Gate]:
        if isinstance(op, qc.Measure):
            raise self._refusal("'measure'", "a measurement")
        idle = isinstance(op, qc.Reset) and self._used.isdisjoint(qubits)
        return iter(()) if idle else super()._operation(op, qubits)

    def _unitary(self, op: qc.Operation, qubits: Qubits) -> Iterator[Gate]:
        if _is_vector(op) and self._used.isdisjoint(qubits):
            self.vectors[qubits[::-1]] = normalised(np.array(op.params, complex))
            return iter(())
        if isinstance(op, qc.ControlledGate | qc.AnnotatedOperation):
            self._used.update(qubits)  # a preparation inside it is a gate
        return super()._unitary(op, qubits)


def _is_vector(op: qc.Operation) -> bool:
    prepares = isinstance(op, library.StatePreparation) and op.name == "state_preparation"
    return prepares and len(op.params) == 1 << op.num_qubits
