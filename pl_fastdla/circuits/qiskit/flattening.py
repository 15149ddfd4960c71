"""Flattens a Qiskit circuit into rotations and fixed gates."""

import math
from collections.abc import Iterable, Iterator
from operator import is_
from typing import Any, TypeAlias

from qiskit import circuit as qc
from qiskit.circuit import library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator
from qiskit.synthesis import synth_permutation_basic

from ...adapters.qiskit import as_sum
from ...adapters.terms import Layout
from ...coefficients.single_precision import Precision
from ...runtime.limits import watched
from ..fitting.pruning import pruned
from ..gates import (
    MOST_MATRIX_QUBITS,
    NONLINEAR,
    Angle,
    Fixed,
    Flat,
    Gate,
    LabelSum,
    as_one_gate,
    controlled,
    evolution,
    inverted,
    is_unitary,
    matrix_terms,
    not_unitary,
    repeated,
    rounding_of,
)
from ..inner_parts import with_basis_change_inner

Qubits = tuple[int, ...]
Value: TypeAlias = float | qc.ParameterExpression
# A pair (terms, angle) stands for exp(−i·angle·terms).
Step = tuple[dict[str, float], Value]

_PHASE = {"I": -0.5, "Z": 0.5}
_GENERATORS = {
    "global_phase": {"": -1.0},
    "p": _PHASE,
    "u1": _PHASE,
    **{f"r{word.lower()}": {word: 0.5} for word in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX")},
}


def flatten(circuit: qc.QuantumCircuit) -> Flat:
    n, walk = circuit.num_qubits, Walk()
    try:
        gates = list(walk.circuit(circuit, tuple(reversed(range(n)))))
    except qc.CircuitError as error:
        raise ValueError(
            f"Qiskit cannot write a gate of the circuit as rotations: {error} Replace it with "
            "gates such as u, rx and rz."
        ) from error
    return Flat([gates], Layout("qiskit", tuple(range(n)), reverse=True), walk.precision.tol)


class Walk:
    """Makes one pass through a circuit, and notes which qubits have been used or measured.

    The first seven methods hold all that is specific to finding generators. The simulator overrides
    them.
    """

    def __init__(self) -> None:
        self._used: set[int] = set()
        self._measured: set[int] = set()
        self.precision = Precision()

    def _angle(self, value: Value) -> Angle | float:
        return _linear_angle(value)

    def _moves(self, op: qc.Operation) -> bool:
        """Return whether an operation is to be read as rotations, and not as a fixed gate."""
        return bool(_free(op))

    def _restored(self, op: qc.Operation) -> qc.Operation:
        self.precision.note(rounding_of(getattr(op, "params", ())))
        return _with_meant_angles(op)

    def _pruned(self, gates: list[Gate], precision: Precision) -> Iterator[Gate]:
        return pruned(gates, precision)

    def _as_parts_of(self, op: qc.Operation, gates: Iterator[Gate]) -> Iterator[Gate]:
        """Mark the inner parts of a definition. Only a wrapped circuit may consist of layers."""
        if isinstance(op, qc.Gate) and type(op) is not qc.Gate:
            return as_one_gate(gates)
        return with_basis_change_inner(gates, may_be_layers=type(op) in (qc.Gate, qc.Instruction))

    def _resets(self, qubits: Qubits) -> Iterator[Gate]:
        return (Fixed((qubit,), (("I", 1),), resets=True) for qubit in qubits)

    def _refusal(self, name: str, cause: str) -> Exception:
        return not_unitary(name, cause)

    def circuit(self, circuit: qc.QuantumCircuit, qubits: Qubits) -> Iterator[Gate]:
        """Flatten a circuit whose qubits are placed on `qubits`."""
        place = dict(zip(circuit.qubits, qubits, strict=True))
        for instruction in watched(circuit.data):
            yield from self._instruction(
                instruction, tuple(map(place.__getitem__, instruction.qubits))
            )
        yield from evolution((), (("", -1.0),), self._angle(circuit.global_phase))

    def _instruction(self, instruction: qc.CircuitInstruction, qubits: Qubits) -> Iterable[Gate]:
        return self._operation(instruction.operation, qubits)

    def _operation(self, op: qc.Operation, qubits: Qubits) -> Iterator[Gate]:
        """Flatten an operation that is one of those named here, or has a matrix or a definition.

        Any other is refused. A store is left out, since only control flow could carry its value to
        the qubits.
        """
        if isinstance(op, qc.Barrier | qc.Delay | qc.Store):
            return
        if isinstance(op, qc.Measure):
            self._measured.update(qubits)
            return
        if isinstance(op, qc.BoxOp):
            yield from self.circuit(op.body, qubits)
            return
        if isinstance(op, qc.ControlFlowOp):
            raise self._refusal(repr(op.name), "which is control flow")
        if isinstance(op, library.Initialize) and self._used.isdisjoint(qubits):
            yield from self._resets(qubits)
            op = op.definition.data[-1].operation
        elif isinstance(op, qc.Reset | library.Initialize):
            raise self._refusal(repr(op.name), "which resets a qubit")
        if not self._measured.isdisjoint(qubits):
            raise self._refusal("'measure'", f"a mid-circuit measurement before {op.name!r}")
        yield from self._unitary(op, qubits)
        self._used.update(qubits)

    def _unitary(self, op: qc.Operation, qubits: Qubits) -> Iterator[Gate]:
        if isinstance(op, Clifford):
            yield from self.circuit(op.to_circuit(), qubits)
        elif isinstance(op, qc.AnnotatedOperation) and self._moves(op):
            yield from self._annotated(op, qubits)
        elif isinstance(op, library.PauliEvolutionGate):
            yield from evolution(qubits, hamiltonian_terms(op.operator), self._angle(op.time))
        elif not self._moves(op):
            yield from self._fixed(op, qubits)
        elif isinstance(op, library.HamiltonianGate):
            yield from evolution(
                qubits[::-1], matrix_terms(op.params[0]), self._angle(op.params[1])
            )
        elif steps := steps_of(op):
            yield from self._of_steps(steps, qubits)
        elif _is_plainly_controlled(op):
            count = op.num_ctrl_qubits
            if isinstance(op, library.CUGate):
                phase = {"I": -1.0}, op.params[3]
                base = self._of_steps([*_euler(*op.params[:3]), phase], qubits[count:])
            else:
                base = self._unitary(op.base_gate, qubits[count:])
            yield from controlled(base, qubits[:count], _bits(op.ctrl_state, count))
        else:
            parts = self._pruned(list(self._definition(op, qubits)), self.precision)
            yield from self._as_parts_of(op, parts)

    def _fixed(self, op: qc.Operation, qubits: Qubits) -> Iterator[Gate]:
        defined = getattr(op, "definition", None) is not None
        small = len(qubits) <= (3 if defined else MOST_MATRIX_QUBITS)
        if small and (hasattr(op, "__array__") or isinstance(op, qc.AnnotatedOperation)):
            matrix = Operator(self._restored(op)).data
            if not is_unitary(matrix):
                raise self._refusal(repr(op.name), "whose matrix is not unitary")
            yield Fixed(qubits[::-1], matrix_terms(matrix))
        elif isinstance(op, qc.AnnotatedOperation):
            yield from self._annotated(op, qubits)
        elif isinstance(op, library.PermutationGate):
            yield from self.circuit(synth_permutation_basic(op.pattern), qubits)
        else:
            yield from self._definition(op, qubits)

    def _of_steps(self, steps: list[Step], qubits: Qubits) -> Iterator[Gate]:
        parts = (evolution(qubits, tuple(terms.items()), self._angle(x)) for terms, x in steps)
        return as_one_gate(self._pruned([gate for part in parts for gate in part], Precision()))

    def _definition(self, op: qc.Operation, qubits: Qubits) -> Iterator[Gate]:
        if getattr(op, "definition", None) is None:
            raise self._refusal(
                repr(op.name), "which is noise, a directive, or has no definition as gates"
            )
        return self.circuit(op.definition, qubits)

    def _annotated(self, op: qc.Operation, qubits: Qubits) -> list[Gate]:
        """Flatten an operation with inverse, control and power modifiers."""
        taken = op.base_op.num_qubits
        gates = list(self._unitary(op.base_op, qubits[len(qubits) - taken :]))
        for modifier in op.modifiers:
            if isinstance(modifier, qc.InverseModifier):
                gates = list(inverted(gates))
            elif isinstance(modifier, qc.ControlModifier):
                count = modifier.num_ctrl_qubits
                taken += count
                controls = qubits[len(qubits) - taken :][:count]
                gates = list(controlled(gates, controls, _bits(modifier.ctrl_state, count)))
            elif modifier.power == int(modifier.power):
                gates = list(repeated(gates, int(modifier.power)))
            else:
                raise ValueError(
                    f"The circuit raises {op.base_op.name!r} to the power {modifier.power}, which "
                    "has no fixed generator. Scale the gate's angle instead."
                )
        return gates


def _with_meant_angles(op: qc.Operation) -> qc.Operation:
    """Return a standard gate with the angles that were meant before rounding to single
    precision.
    """
    params = getattr(op, "params", [])
    meant = [Precision().restored(p) if isinstance(p, float) else p for p in params]
    if all(map(is_, meant, params)) or not _is_from_library(op):
        return op
    op = op.to_mutable()
    op.params = meant
    return op


def _is_from_library(op: qc.Operation) -> bool:
    return getattr(op, "base_class", type(op)).__module__.startswith("qiskit.circuit.library")


def _free(op: qc.Operation) -> set[qc.Parameter]:
    """Return the unbound parameters of an operation."""
    values = getattr(op, "params", ())
    return {p for v in values if isinstance(v, qc.ParameterExpression) for p in v.parameters}


def _is_plainly_controlled(op: qc.Operation) -> bool:
    """Return whether a gate equals its base gate with controls.

    After parameters are bound, a custom base gate may still have the old ones.
    """
    if not isinstance(op, qc.ControlledGate):
        return False
    base = op.base_gate
    current = (
        isinstance(op, library.CUGate)
        or steps_of(base)
        or isinstance(base, library.PauliEvolutionGate)
        or (base.definition is not None and list(base.definition.parameters) == list(op.params))
    )
    return bool(current) and op.num_qubits == op.num_ctrl_qubits + base.num_qubits


def steps_of(op: qc.Operation) -> list[Step]:
    """Write a standard gate as rotations in time order.

    The list is empty for any other operation.
    """
    return standard_steps(op.name, op.params) if _is_from_library(op) else []


def standard_steps(name: str, params: list[Value]) -> list[Step]:
    """Write the standard gate of this name as rotations in time order, if it consists of some."""
    if name in _GENERATORS:
        return [(_GENERATORS[name], params[0])]
    if name in ("u", "u3") and len(params) == 3:
        return _euler(*params)
    if name == "u2":
        return _euler(math.pi / 2, *params)
    rotated = {
        "r": ({"X": 0.5}, {"Z": -0.5}),
        "xx_plus_yy": ({"XX": 0.25, "YY": 0.25}, {"ZI": 0.5}),
        "xx_minus_yy": ({"XX": 0.25, "YY": -0.25}, {"IZ": -0.5}),
    }
    if name in rotated:
        generator, axis = rotated[name]
        return [(axis, params[1]), (generator, params[0]), (axis, -params[1])]
    return []


def _euler(theta: Value, phi: Value, lam: Value) -> list[Step]:
    return [(_PHASE, lam), ({"Y": 0.5}, theta), (_PHASE, phi)]


def hamiltonian_terms(operator: Any) -> LabelSum:
    parts = operator if isinstance(operator, list) else [operator]
    return tuple((label[::-1], c) for part in parts for label, c in as_sum(part).to_list())


def _bits(state: int, count: int) -> list[bool]:
    return [bool(state >> i & 1) for i in range(count)]


def _linear_angle(value: Value) -> Angle | float:
    """Return an expression as a number, as a linear `Angle`, or as `NONLINEAR`."""
    if isinstance(value, qc.Parameter):
        return Angle({value: 1.0})
    if not isinstance(value, qc.ParameterExpression) or not value.parameters:
        return Precision().restored(float(value))
    parameters = sorted(value.parameters, key=str)
    try:  # A derivative that still has a parameter is not a float.
        weights = [float(value.gradient(parameter)) for parameter in parameters]
        offset = float(value.bind(dict.fromkeys(parameters, 0.0)))
    except (ArithmeticError, TypeError, ValueError, RuntimeError, QiskitError):
        return NONLINEAR
    linear = {p: w for p, w in zip(parameters, weights, strict=True) if w}
    return Angle(dict(linear), offset) if linear else offset
