"""Relates the caller's elements of a Lie algebra to the operators that the engines close.

The engines, which are the algorithms that close generators under commutators, work on operators G
that stand for the elements iG. If some G is not Hermitian, they close over the complex numbers.
That also gives a real algebra, provided that its elements are real matrices, because real matrices
are independent over the reals exactly if they are independent over the complex numbers. A complex
matrix A + iB is first replaced by the real one [[A, −B], [B, A]], which has the same commutators.
For a Pauli sum, that adds one qubit.

An operator is a row of coefficients on fixed Hermitian matrices, its coordinates, each of which is
real and symmetric or imaginary and antisymmetric. So iG is real exactly if G has imaginary
coefficients on the first kind, and real ones on the second. A part of a coefficient counts as zero
if it is at most `tol` times the largest coefficient of its operator.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..linalg.rows import Rows
from ..runtime.arrays import Array
from .base import Entries, Operators
from .dense.matrices import Matrices
from .pauli.sums import PauliSums
from .pauli.transform import ROUND_OFF
from .pauli.words import LETTERS, unpack


@dataclass(frozen=True)
class Convention:
    """Says what the internal operators G stand for.

    Attributes:
        elements: Whether the caller gives and receives the elements iG, and not the Hamiltonians G.
        real_matrices: Whether the algebra is real and not unitary, so each iG is a real matrix.
        doubled: Whether those real matrices have twice the size of the caller's.
        exponents: The integers x for which each matrix A of the caller is held as DAD⁻¹, with
            D = diag(2^x), so that its entries are of similar size. None stands for D = 1.
    """

    elements: bool = False
    real_matrices: bool = False
    doubled: bool = False
    exponents: tuple[int, ...] | None = None

    @classmethod
    def for_real_span(cls, generators: Operators, tol: float, may_be_unitary: bool = True) -> Self:
        """Return the convention for the real algebra of the elements iG."""
        if may_be_unitary and _is_negligible(generators.rows.vals.imag, generators.rows, tol):
            return cls(elements=True)
        imaginary = generators.rows.vals - _real_matrix_part(generators)
        return cls(True, True, doubled=not _is_negligible(imaginary, generators.rows, tol))

    def embedded(self, operators: Operators, tol: float) -> Operators | None:
        """Convert operators G for a real algebra of elements, or return None if they cannot lie in
        it.
        """
        rows = operators.rows
        if self.doubled:
            result = as_real_matrices(operators)
            return result.with_rows(result.rows.chop(tol))
        vals = _real_matrix_part(operators) if self.real_matrices else rows.vals.real.copy()
        if not _is_negligible(rows.vals - vals, rows, tol):
            return None
        return operators.with_rows(rows.with_vals(vals).chop(tol))

    def in_real_span(self, operators: Operators) -> Operators:
        """Turn the phase of each row of a basis of the complex span, so that it lies in the real
        algebra.

        Every basis that the engines write consists of real elements times powers of i.
        """
        if not self.real_matrices:
            return operators
        rows = operators.rows
        turned = operators.with_rows(rows.with_vals(1j * rows.vals))
        first, second = (rows.with_vals(_real_matrix_part(each)) for each in (operators, turned))
        vals = np.where(
            (first.norms() >= second.norms()).repeat(rows.sizes), first.vals, second.vals
        )
        return operators.with_rows(rows.with_vals(vals).chop(0))

    def for_caller(self, operators: Operators) -> Operators:
        """Return the operators as the caller means them."""
        if not self.elements:
            return operators
        operators = self.in_real_span(operators)
        operators = _halved(operators) if self.doubled else operators
        # Adding zero turns negative zeros into positive ones, which print more plainly.
        return operators.with_rows(operators.rows.with_vals(1j * operators.rows.vals + 0))


def real_phases(operators: Operators, cols: Array) -> Array:
    """Return the phase, 1 or i, that each coordinate of G has if iG is a real matrix."""
    return np.where(operators.are_symmetric(cols), 1j, 1)


def _real_matrix_part(operators: Operators) -> Array:
    """Return the coefficients of the G′ for which iG′ is the real part of the matrix iG."""
    phases = real_phases(operators, operators.rows.cols)
    return (operators.rows.vals * phases.conj()).real * phases


def _is_negligible(part: Array, rows: Rows, tol: float) -> bool:
    return bool((np.abs(part) <= tol * rows.peaks().repeat(rows.sizes)).all())


def as_real_matrices(operators: Operators) -> Operators:
    """Replace each element A + iB by I ⊗ A − iY ⊗ B."""
    rows, real = operators.rows, _real_matrix_part(operators)
    if isinstance(operators, PauliSums):
        codes = unpack(operators.words[rows.cols], operators.n_qubits).repeat(2, axis=0)
        first = np.tile(np.array([0, LETTERS.index("Y")], np.uint8), len(rows.cols))
        vals = np.stack([real, real - rows.vals], axis=1).ravel()
        sizes = (2 * rows.sizes).tolist()
        return PauliSums.from_terms(sizes, np.column_stack([first, codes]), vals).compact()
    assert isinstance(operators, Matrices)
    owner, row, col, vals = operators.entries()
    size, a, b = operators.size, -vals.imag, vals.real
    entries = Entries(
        np.tile(owner, 4),
        np.concatenate([row, row, row + size, row + size]),
        np.concatenate([col, col + size, col, col + size]),
        -1j * np.concatenate([a, -b, b, a]),
    )
    return _matrices(entries, len(operators), np.tile(operators.orbits, 2))


def _halved(operators: Operators) -> Operators:
    """Undo `as_real_matrices`."""
    rows = operators.rows
    if isinstance(operators, PauliSums):
        codes = unpack(operators.words[rows.cols], operators.n_qubits)
        vals = np.where(codes[:, 0], -rows.vals, rows.vals)
        return PauliSums.from_terms(rows.sizes.tolist(), codes[:, 1:], vals)
    assert isinstance(operators, Matrices)
    size, whole = operators.size // 2, operators.entries()
    owner, row, col, vals = (part[whole.col < size] for part in whole)
    entries = Entries(owner, row % size, col, np.where(row < size, vals, 1j * vals))
    return _matrices(entries, len(operators), operators.orbits[:size])


def _matrices(entries: Entries, count: int, orbits: Array) -> Matrices:
    matrices = Matrices.from_entries(entries, count, orbits)
    return replace(matrices, rows=matrices.rows.chop(ROUND_OFF))
