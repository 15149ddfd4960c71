"""Converts operators between Pauli sums and matrices of size 2^n.

On n qubits, with d = 2^n, a matrix is A = Σ c_P P over the Pauli words (strings) P, where
c_P = tr(PA)/d. `transform` computes both directions by the fast Walsh-Hadamard transform. Either
form holds one sparse row of coefficients for each operator, and that row is real if the operator is
Hermitian. The `orbits` of `Matrices` are all one outside a symmetry sector.
"""

import numpy as np

from ..linalg.rows import Rows
from ..runtime.limits import Budget
from .base import Operators
from .dense.matrices import Matrices, check_size
from .pauli import transform
from .pauli.sums import PauliSums


def count_qubits(size: int) -> int | None:
    """Return the n for which `size` is 2^n, or None if there is none."""
    return size.bit_length() - 1 if size & (size - 1) == 0 else None


def as_matrices(operators: Operators, budget: Budget) -> Matrices:
    if isinstance(operators, Matrices):
        return operators
    check_size(operators.size)
    budget.reserve(40 * _most_entries(operators), "Writing Pauli sums as matrices")
    orbits = np.ones(operators.size, np.int64)
    parts = [
        _cleaned(Matrices.from_entries(batch.entries(), len(batch), orbits).rows, operators)
        for _, batch in operators.batches()
    ]
    return Matrices(Rows.stack([Rows.empty(), *parts]), orbits)


def as_sums(operators: Operators, budget: Budget) -> PauliSums:
    if isinstance(operators, PauliSums):
        return operators
    n_qubits = count_qubits(operators.size)
    if n_qubits is None:
        raise ValueError(
            f"Matrices of size {operators.size} are not sums of Pauli words, which need a size "
            "of 2^n. Ask for the result as matrices."
        )
    budget.reserve(150 * _most_words(operators), "Writing matrices as Pauli sums")
    rows, words = transform.from_entries(operators.entries(), len(operators), n_qubits)
    return PauliSums(_cleaned(rows, operators), words, n_qubits).compact()


def same_form(operators: Operators, model: Operators, budget: Budget) -> Operators:
    """Convert `operators` to the internal form of `model`."""
    return (as_sums if isinstance(model, PauliSums) else as_matrices)(operators, budget)


def _most_entries(operators: Operators) -> int:
    """Bound the entries after a conversion. One coefficient spreads over at most d entries."""
    return int(np.minimum(operators.rows.sizes, operators.size).sum()) * operators.size


def _most_words(matrices: Operators) -> int:
    """Bound the words of some matrices. Entries (j, k) with one value of j XOR k give d words."""
    rows, size = matrices.rows, matrices.size
    flips = np.zeros((len(matrices), size), bool)
    flips[rows.owners, np.bitwise_xor(*np.divmod(rows.cols, size))] = True
    return int(flips.sum()) * size


def _cleaned(rows: Rows, source: Operators) -> Rows:
    """Remove the round-off of a transform from rows, and make them real if their source is."""
    if source.is_hermitian:
        rows = rows.with_vals(rows.vals.real.copy())
    return rows.chop(transform.ROUND_OFF)
