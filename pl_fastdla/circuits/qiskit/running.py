"""Reads a Qiskit circuit with its parameter values, and its observables, into the simulator's
form.
"""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, lru_cache
from itertools import filterfalse
from typing import cast

import numpy as np
from cachetools import LRUCache
from numpy.typing import ArrayLike
from qiskit import circuit as qc
from qiskit.circuit import library
from qiskit.exceptions import QiskitError
from qiskit.primitives.containers.bindings_array import BindingsArray
from qiskit.quantum_info import SparseObservable

from ...adapters.qiskit import count_words
from ...coefficients.single_precision import Precision
from ...errors import LimitError
from ...operators.states import normalised
from ...runtime.arrays import Array
from ..gates import Angle, Fixed, Gate
from ..runnable import MOST_EXPANDED_QUBITS, PROJECTORS, GateTuple, Measurement, Runnable, column
from .flattening import Qubits, Value, Walk, steps_of

# A few standard gates, such as `C3XGate`, have no name of their own and are not among these.
_STANDARD_GATES = library.get_standard_gate_name_mapping()

# Readings are cached by the identity of their circuit, and checked against it before use.
_readings: LRUCache = LRUCache(16)
_lock = threading.Lock()


def read_circuits(circuit: qc.QuantumCircuit, bindings: BindingsArray) -> list[Runnable]:
    """Read a circuit at all its bindings.

    They form one batch, unless an instruction has a definition only once it is bound.
    """
    try:
        return [read_unbound(circuit).bound(bindings)]
    except QiskitError:
        if not circuit.num_parameters:
            raise
    bound = bindings.bind_all(circuit).flat
    return [UnboundCircuit(bound_circuit).bound(BindingsArray()) for bound_circuit in bound]


def read_unbound(circuit: qc.QuantumCircuit) -> "UnboundCircuit":
    """Read a circuit, unless it has been read before and has not changed."""
    with _lock:
        reading = _readings.get(id(circuit))
    if reading is None or not reading.matches(circuit):
        reading = UnboundCircuit(circuit)
    with _lock:
        _readings[id(circuit)] = reading
    return reading


class UnboundCircuit:
    """Holds the gates of a circuit, without values for its parameters."""

    def __init__(self, circuit: qc.QuantumCircuit) -> None:
        walk, self._n_qubits = _RunWalk(), circuit.num_qubits
        self._gates = GateTuple(walk.circuit(circuit, tuple(range(self._n_qubits))))
        self._vectors = walk.vectors
        self._places = {parameter: k for k, parameter in enumerate(circuit.parameters)}
        self._names = tuple(parameter.name for parameter in self._places)
        bare = [self._places[x] if isinstance(x, qc.Parameter) else -1 for x in walk.angles]
        self._bare = np.array(bare, np.int64)
        self._others = {k: walk.angles[k] for k in np.flatnonzero(self._bare < 0).tolist()}
        exact = len(self._others) == 1  # The only other angle is the global phase.
        self._copy = circuit.copy() if exact and walk.is_standard else None

    def matches(self, circuit: qc.QuantumCircuit) -> bool:
        """Return whether a circuit is still the one that was read.

        Qiskit compares numbers loosely, and custom gates by their definitions, so only standard
        gates with bare parameters can match.
        """
        old = self._copy
        if old is None or (old.qubits, old.global_phase) != (circuit.qubits, circuit.global_phase):
            return False
        return bool(old.data == circuit.data)

    def bound(self, bindings: BindingsArray) -> Runnable:
        in_order = list(bindings.data) == [self._names]
        rows = bindings.as_array(None if in_order else self._places).reshape(bindings.size, -1)
        values = np.hstack([rows, np.zeros((len(rows), 1))])[:, self._bare]
        for k, angle in self._others.items():
            values[:, k] = _evaluated(angle, self._places, rows)
        return Runnable(self._n_qubits or 1, self._gates, values, self._vectors)

    def slopes(self, rows: Array, wanted: set[int]) -> tuple[Array, Array, Array]:
        """Return the derivatives of the angles by the `wanted` parameters, as a sparse matrix.

        That is the angle and the parameter of each entry, and its value at each row of bindings.
        """
        angles = np.flatnonzero(np.isin(self._bare, list(wanted))).tolist()
        places, values = self._bare[angles].tolist(), [np.ones((len(rows), len(angles)))]
        for k, angle in self._others.items():
            for parameter in getattr(angle, "parameters", ()):
                if (place := self._places[parameter]) in wanted:
                    angles.append(k)
                    places.append(place)
                    values.append(np.empty((len(rows), 1)))
                    values[-1][:, 0] = _slope(angle, parameter, self._places, rows)
        return np.array(angles, np.int64), np.array(places, np.int64), np.hstack(values)


def read_observable(observable: SparseObservable, max_words: int) -> Measurement:
    """Read a `SparseObservable` as a sum of words.

    A wide term that only projects is one word. Any other projector on k qubits has 2ᵏ of them.
    """
    terms, kept = observable.to_sparse_list(), []
    if count_words(observable) > len(terms):
        kept = list(filter(_is_wide_projector, terms))
        rest = list(filterfalse(_is_wide_projector, terms))
        observable = SparseObservable.from_sparse_list(rest, observable.num_qubits)
        if (count := count_words(observable)) > max_words:
            raise LimitError(
                f"An observable is a sum of {count:,} Pauli words, past max_words={max_words:,}. A "
                "projector on k qubits has 2ᵏ: project fewer, or estimate it from the counts of "
                "DLASampler.",
                count,
            )
        terms = observable.as_paulis().to_sparse_list()
    words = tuple((tuple(qubits), label) for label, qubits, _ in terms + kept)
    return Measurement(words, np.array([c.real for *_, c in terms + kept], float))


def _is_wide_projector(term: tuple[str, list[int], complex]) -> bool:
    return len(term[0]) > MOST_EXPANDED_QUBITS and set(term[0]) <= PROJECTORS.keys()


def _evaluated(angle: Value, places: dict[qc.Parameter, int], bindings: Array) -> ArrayLike:
    if not isinstance(angle, qc.ParameterExpression) or not (used := list(angle.parameters)):
        return float(angle)
    rows = bindings[:, [places[parameter] for parameter in used]].tolist()
    return [float(angle.bind_all(dict(zip(used, row, strict=True)))) for row in rows]


def _slope(
    angle: qc.ParameterExpression,
    parameter: qc.Parameter,
    places: dict[qc.Parameter, int],
    bindings: Array,
) -> ArrayLike:
    if "conj(" in str(angle):  # Qiskit 2.2 gives a wrong derivative for this function.
        raise QiskitError(
            f"The angle {angle} is not differentiated. Its parameters are real, so write it "
            "without conjugate()."
        )
    try:
        slope = _evaluated(angle.gradient(parameter), places, bindings)
        if np.isfinite(slope).all():
            return slope
    except (ArithmeticError, RuntimeError, TypeError):
        pass
    raise QiskitError(
        f"Qiskit has no finite derivative of the angle {angle} by {parameter} at these values. "
        "Leave that parameter out of `parameters`, or give the gate a parameter of its own."
    )


class _RunWalk(Walk):
    """Flattens a circuit for the simulator.

    Every angle, bound or not, becomes a column of values, so circuits that differ only in their
    angles share the search for a route.
    """

    def __init__(self) -> None:
        super().__init__()
        self.is_standard = True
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

    def _pruned(self, gates: list[Gate], precision: Precision) -> Iterator[Gate]:
        return iter(gates)

    def _as_parts_of(self, op: qc.Operation, gates: Iterator[Gate]) -> Iterator[Gate]:
        return gates

    def _resets(self, qubits: Qubits) -> Iterator[Gate]:
        return iter(())

    def _refusal(self, name: str, cause: str) -> Exception:
        message = f"The circuit contains {name}, {cause}. The simulator runs only unitary circuits."
        return cast(Exception, QiskitError(message))

    def _instruction(self, instruction: qc.CircuitInstruction, qubits: Qubits) -> Iterable[Gate]:
        """Flatten one instruction. The name of a standard gate says all but its angles."""
        if not instruction.is_standard_gate() or instruction.name not in _STANDARD_GATES:
            self.is_standard &= instruction.is_directive()
            return super()._instruction(instruction, qubits)
        gates = _standard(instruction.name, qubits, len(self.angles))
        self.angles += instruction.params
        self._used.update(qubits)
        return gates

    def _operation(self, op: qc.Operation, qubits: Qubits) -> Iterator[Gate]:
        if isinstance(op, qc.Measure):
            raise QiskitError(
                "The circuit contains a measurement, and the simulator runs only unitary circuits. "
                "For DLAEstimator, pass circuit.remove_final_measurements(inplace=False). "
                "DLASampler takes final measurements that are not inside another instruction."
            )
        idle = isinstance(op, qc.Reset) and self._used.isdisjoint(qubits)
        return iter(()) if idle else super()._operation(op, qubits)

    def _unitary(self, op: qc.Operation, qubits: Qubits) -> Iterator[Gate]:
        if _is_vector(op) and self._used.isdisjoint(qubits):
            self.vectors[qubits[::-1]] = normalised(np.array(op.params, complex))
            return iter(())
        if isinstance(op, qc.ControlledGate | qc.AnnotatedOperation):
            self._used.update(qubits)  # A state preparation inside it acts as a gate.
        return super()._unitary(op, qubits)


class _TemplateWalk(Walk):
    """Flattens a standard gate with symbolic parameters, keeping all its rotations."""

    def _pruned(self, gates: list[Gate], precision: Precision) -> Iterator[Gate]:
        return iter(gates)


@cache
def _template(name: str) -> tuple[list[Gate], list[qc.Parameter]]:
    gate = _STANDARD_GATES[name]
    return list(_TemplateWalk()._unitary(gate, tuple(range(gate.num_qubits)))), gate.params


@lru_cache(maxsize=1 << 16)
def _standard(name: str, qubits: Qubits, first: int) -> tuple[Gate, ...]:
    """Return a standard gate whose parameters are the columns from `first` on."""
    gates, parameters = _template(name)

    def placed(gate: Gate) -> Gate:
        gate = replace(gate, qubits=tuple(qubits[i] for i in gate.qubits))
        if isinstance(gate, Fixed):
            return gate
        ((parameter, weight),) = gate.angle.weights.items()
        return replace(gate, angle=Angle({first + parameters.index(parameter): weight}))

    return tuple(map(placed, gates))


def _is_vector(op: qc.Operation) -> bool:
    prepares = isinstance(op, library.StatePreparation) and op.name == "state_preparation"
    return prepares and len(op.params) == 1 << op.num_qubits
