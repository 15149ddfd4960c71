"""Describes a Qiskit circuit as steps for `compilation.compression`, and writes the result back."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

from qiskit import circuit as qc
from qiskit.circuit import library
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.quantum_info import Clifford

from ..circuits.gates import Fixed, LabelSum, matrix_terms
from ..circuits.qiskit.flattening import hamiltonian_terms, standard_steps
from ..circuits.qiskit.writing import gates_of
from ..compilation.compression import Step, compress, is_one_rotation
from ..operators.pauli.gf2 import word_of
from ..operators.pauli.words import z_offset_for

# Qiskit's own decompositions enclose rotations in these gates.
_CLIFFORDS = {"cx", "cz", "h", "s", "sdg", "sx", "sxdg"}
# These act on their own qubits and bits, and on nothing else.
_LOCAL = qc.Gate | qc.AnnotatedOperation | Clifford | qc.Measure | qc.Reset | qc.Barrier | qc.Delay


def compressed(dag: DAGCircuit) -> DAGCircuit:
    """Return a new circuit with its runs compressed, or `dag` itself if none can be."""
    nodes, half = list(dag.topological_op_nodes()), z_offset_for(dag.num_qubits())
    if (found := compress(_steps(dag, nodes, half), half)) is None:
        return dag
    result, bits = dag.copy_empty_like(), dag.qubits
    result.global_phase += found.phase
    for part in found.parts:
        if isinstance(part, int):
            node = nodes[part]
            result.apply_operation_back(node.op, node.qargs, node.cargs, check=False)
        else:
            for gate, qubits in gates_of(part.labelled(half)):
                result.apply_operation_back(gate, [bits[qubit] for qubit in qubits], check=False)
    return result


def _steps(dag: DAGCircuit, nodes: list[DAGOpNode], half: int) -> Iterator[Step]:
    number = {qubit: i for i, qubit in enumerate(dag.qubits)}
    word, everything = cache(word_of), (*number.values(), *dag.clbits)
    for position, node in enumerate(nodes):
        qubits = tuple(map(number.__getitem__, node.qargs))
        standard, name = node.is_standard_gate(), node.name
        if standard and name in _CLIFFORDS:
            yield Step((position,), qubits, clifford=Fixed(qubits[::-1], _clifford_terms(name)))
        elif rotations := _rotations(node, name, standard):
            words = tuple([word(qubits, label, half) for label, _ in rotations])
            yield Step((position,), qubits, words, tuple([angle for _, angle in rotations]))
        elif standard or _is_local(node.op):
            yield Step((position,), (*qubits, *node.cargs))
        else:
            yield Step((position,), everything)


def _is_local(op: qc.Operation) -> bool:
    """Return whether an operation is known to involve only the qubits and bits that it lists.

    Control flow and stores do not list the bits and variables that they use, and the directives of
    a simulator may read the whole state. Nothing is moved across those, or any unknown operation.
    """
    if isinstance(op, _LOCAL):
        return True
    definition = getattr(op, "definition", None)
    return definition is not None and all(_is_local(part.operation) for part in definition.data)


def _rotations(node: DAGOpNode, name: str, standard: bool) -> list[tuple[str, float]]:
    """Return the label and the angle of each rotation of a gate, or nothing for any other gate."""
    known = standard or name == "PauliEvolution"
    if not known or not node.qargs or (values := _numbers(node.params)) is None:
        return []
    if standard:
        steps = standard_steps(name, values)
        # The changes of basis of `xx_plus_yy` mostly have the angle zero, and then add no word.
        steps = [step for step in steps if step[1]] or steps
        return [(label, 2 * c * x) for terms, x in steps for label, c in terms.items()]
    if type(op := node.op) is library.PauliEvolutionGate and is_one_rotation(
        terms := hamiltonian_terms(op.operator)
    ):
        return [(label, 2 * c.real * values[0]) for label, c in terms]
    return []


def _numbers(params: list[Any]) -> list[float] | None:
    """Return the parameters of a gate if they are all bound and finite."""
    if not all(
        isinstance(x, float | int) or getattr(x, "parameters", None) == set() for x in params
    ):
        return None
    values = list(map(float, params))
    return values if math.isfinite(sum(values)) else None


@cache
def _clifford_terms(name: str) -> LabelSum:
    return matrix_terms(library.get_standard_gate_name_mapping()[name].to_matrix())
