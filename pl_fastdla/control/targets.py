"""Reads a target unitary U, and returns what the group of the algebra has to make of it.

A circuit is F·V·S, with its fixed gates S and F and a member V of the group, so V = F†US†. For the
algebra of a sector with the orthonormal columns Q, that becomes Q†VQ. A matrix that already has the
size of the sector is that last matrix.

The group holds all products of rotations exp(−itG) about the generators. A sector is an invariant
subspace to which they are restricted, and Q has the shape (states, dimension of the sector). A
member keeps the sector, so its ‖VQ − QQ†VQ‖ is zero.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..adapters import arrays
from ..adapters.qubit_order import check_order_of_array
from ..adapters.reading import kind_of
from ..adapters.terms import NamedInput
from ..circuits import is_circuit
from ..circuits.unitaries import applied, matrices_of
from ..errors import LimitError, format_count
from ..operators.conversions import count_qubits
from ..operators.dense.matrices import check_size
from ..problem import Problem
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from ..runtime.tolerances import LONG_SINGLE_ROUNDING

# The error of unitarity is estimated on this many random vectors.
_PROBES = 8
# The target is held in a few copies of 16 bytes for each entry.
_BYTES_PER_ENTRY = 80


def read_target(problem: Problem, target: Any, budget: Budget) -> tuple[Array, float, float]:
    """Return the matrix V, the norm of what leaves the sector, and the norm of its error.

    Raises:
        ValueError: The target is not unitary, or has the wrong size.
    """
    matrix, is_whole = _matrix(problem, target, budget)
    probes = np.random.default_rng(0).normal(size=(len(matrix), _PROBES))
    back = ((matrix @ probes).conj().T @ matrix).conj().T
    error = float(np.linalg.norm(back - probes)) / np.sqrt(_PROBES)
    if not error <= LONG_SINGLE_ROUNDING * np.sqrt(len(matrix)):
        raise ValueError(
            f"{NamedInput('The target', None, target)} is not unitary: U†U is {error:.1e} away "
            "from the identity. For the evolution under a Hamiltonian H, pass expm(-1j * t * H)."
        )
    if not is_whole:
        return matrix, 0.0, error
    leading, moved = problem.end_gates
    if leading:  # The transpose of S† is its complex conjugate.
        matrix = applied([(on, gate.conj()) for on, gate in matrices_of(leading)], matrix.T).T
    if moved:
        matrix = applied([(on, gate.conj().T) for on, gate in matrices_of(moved[::-1])], matrix)
    if (sector := problem.sector) is None:
        return matrix, 0.0, error
    images = (sector.columns.T @ matrix[:, sector.states].T).T
    inside = sector.columns.conj().T @ images[sector.states]
    images[sector.states] -= sector.columns @ inside
    return inside, float(np.linalg.norm(images)), max(error, sector.accuracy)


def _matrix(problem: Problem, target: Any, budget: Budget) -> tuple[Array, bool]:
    """Return the target's matrix in the algebra's order, and whether it is on the whole space."""
    layout, size, framework = problem.layout, problem.full_size, _framework_of_gates(target)
    if getattr(target, "issuper", False) or "qiskit.QuantumChannel" in arrays.classes_of(target):
        raise ValueError("The target is a channel. Pass the unitary that acts on states.")
    if isinstance(target, list | tuple) and not target:  # A circuit with no gates is the identity.
        target = sparse.eye_array(size, format="csr")
    if framework is None and kind_of(target) == "matrix":
        matrix = arrays.read([named := NamedInput("The target", None, target)])[0]
        if matrix.shape[0] not in (size, problem.size):
            raise ValueError(
                f"{named} has the size {matrix.shape[0]}, but the algebra acts on "
                f"{problem.size} states."
            )
        check_order_of_array(named, layout)
        budget.reserve(_BYTES_PER_ENTRY * matrix.shape[0] ** 2, "The matrix of the target")
        dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        return np.array(dense, complex), problem.sector is None or len(dense) != problem.size
    if problem.sector is not None and not budget.fits(_BYTES_PER_ENTRY * size**2):
        raise LimitError(
            f"The matrix of the target on all {format_count(size)} states would not fit in memory. "
            f"Pass its matrix on the {problem.size:,} states of the sector."
        )
    check_size(size)
    budget.reserve(_BYTES_PER_ENTRY * size**2, "The matrix of the target")
    if framework is None:
        if (reading := problem.read(target, "The target")) is None:
            raise ValueError(f"The target acts outside the algebra's wires, {list(layout.wires)}.")
        return reading.operators.matrices()[0], True
    if (n_qubits := count_qubits(size)) is None:
        raise ValueError(
            f"The target acts on qubits, but the algebra acts on {size} states. Pass its matrix."
        )
    if framework == "qiskit":
        from ..circuits.qiskit.unitaries import matrix_of

        tensor = matrix_of(target, n_qubits).reshape([2] * 2 * n_qubits)
        order = layout.arrange(np.arange(n_qubits)[None], "qiskit")[0, ::-1]
        return tensor.transpose(*order, *order + n_qubits).reshape(size, size), True
    from ..circuits.pennylane.unitaries import gates_of

    wires = layout.wires[::-1] if layout.reverse else layout.wires
    return applied(gates_of(target, wires), np.eye(size, dtype=complex)), True


def _framework_of_gates(target: Any) -> str | None:
    """Return the framework of a gate, a list of gates or a circuit, and None for anything else."""
    first = target
    while isinstance(first, list | tuple) and first:
        first = first[0]
    classes = arrays.classes_of(first)
    if classes & {"qiskit.QuantumCircuit", "qiskit.Instruction", "qiskit.CircuitInstruction"}:
        return "qiskit"
    is_gate = kind_of(first) == "pennylane" and hasattr(first, "has_matrix")
    return "pennylane" if is_gate or is_circuit(first) else None
