"""Represents operators that are given as d x d matrices.

Write a matrix as S + iA, with S symmetric and A antisymmetric. Both are real if it is Hermitian.
Its row of coefficients x has d² columns. For j < k they are

    x[j·d + j] = S[j, j]/√d,    x[j·d + k] = S[j, k] √(2/d),    x[k·d + j] = A[j, k] √(2/d).

These are the coefficients on the Hermitian matrices |j⟩⟨j|, |j⟩⟨k| + |k⟩⟨j| and i|j⟩⟨k| − i|k⟩⟨j|,
each scaled to be orthonormal under tr(M†M′)/d.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from ...errors import LimitError, format_count
from ...linalg.rows import Rows
from ...runtime.arrays import Array, Matrix
from ...runtime.limits import Budget, tick
from ..base import Entries, Operators
from .adjoint import MatrixAdjoint

# Coordinates are numbered in 32 bits, so the square of the size must stay below 2^31.
_LARGEST_SIZE = 46_340
# Subtracting the trace leaves a few units in the last place where a diagonal entry cancels.
_CANCELLED = 8 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Matrices(Operators):
    """Holds matrices in an orthonormal basis of states.

    Attributes:
        orbits: For each basis state of a symmetry sector, the number of bit strings that it sums
            over, and otherwise ones. Entry (j, k) of an operator with rational coefficients is
            rational times 1/√(orbits[j]·orbits[k]).
    """

    orbits: Array

    @classmethod
    def from_entries(cls, entries: Entries, count: int, orbits: Array) -> Self:
        """Build `count` matrices, with complex coefficients, from their entries."""
        size = len(orbits)
        check_size(size)
        owner, row, col, vals = entries
        low, high = np.minimum(row, col).astype(np.int64), np.maximum(row, col).astype(np.int64)
        symmetric = np.where(row == col, vals, vals / 2)
        antisymmetric = 0.5j * np.sign(row - col) * vals
        places = np.tile(owner, 2), np.append(low * size + high, high * size + low)
        packed = sparse.csr_array((np.append(symmetric, antisymmetric), places), (count, size**2))
        rows = Rows.from_matrix(packed)
        return cls(rows.with_vals(rows.vals * lengths(rows.cols, size)), orbits)

    @classmethod
    def from_stack(cls, stack: Array, orbits: Array) -> Self:
        """Build matrices from an array of shape (count, size, size), with no sorting of entries."""
        half, size = stack / 2, len(orbits)
        packed = np.where(np.tri(size, k=-1, dtype=bool), 1j * (half - half.mT), half + half.mT)
        tick()
        rows = Rows.from_matrix(packed.reshape(len(stack), -1))
        return cls(rows.with_vals(rows.vals * lengths(rows.cols, size)), orbits)

    @classmethod
    def from_arrays(cls, arrays: Sequence[Matrix], orbits: Array) -> Self:
        """Build matrices from NumPy or SciPy arrays, of which there must be at least one."""
        parts = [cls.from_entries(Entries.of(array), 1, orbits).rows for array in arrays]
        return cls(Rows.stack(parts), orbits)

    @property
    def size(self) -> int:
        return len(self.orbits)

    @property
    def width(self) -> int:
        return self.size**2

    def aligned(self, other: Self) -> Self:
        return other

    def units(self) -> Array:
        row, col = np.divmod(self.rows.cols, self.size)
        return lengths(self.rows.cols, self.size) / np.sqrt(self.orbits[row] * self.orbits[col])

    def are_symmetric(self, cols: Array) -> Array:
        return np.less_equal(*np.divmod(cols, self.size))

    def adjoint(self, budget: Budget) -> MatrixAdjoint:
        return MatrixAdjoint(self, self.orbits, budget)

    def traces(self) -> Array:
        diagonal = self.rows.cols % (self.size + 1) == 0
        return self.rows.reduce(np.add, self.rows.vals * diagonal) / np.sqrt(self.size)

    def traceless(self) -> Self:
        shifts = sparse.csr_array(self.traces()[:, None]) @ self.identity().rows.csr(self.width)
        rows = Rows.from_matrix(self.rows.csr(self.width) - shifts)
        cancelled = _CANCELLED * self.rows.peaks()
        return self.with_rows(rows.where(np.abs(rows.vals) > cancelled.repeat(rows.sizes)))

    def identity(self) -> Self:
        cols = np.arange(self.size) * (self.size + 1)
        return self.with_rows(Rows.from_sizes([self.size], cols, lengths(cols, self.size)))

    def special_unitary(self, with_identity: bool, budget: Budget) -> Self:
        budget.reserve(60 * self.width, "Writing out the basis")
        if with_identity:
            return self.with_rows(Rows.diagonal(np.ones(self.width)))
        last = self.width - 1  # Every other diagonal entry is paired with the last one.
        pivots = np.arange(last)
        sizes = 1 + (pivots % (self.size + 1) == 0)
        rows = Rows.from_sizes(sizes, np.full(sizes.sum(), last), np.full(sizes.sum(), -1.0))
        rows.cols[rows.ptr[:-1]], rows.vals[rows.ptr[:-1]] = pivots, 1
        return self.with_rows(rows)

    def most_entries(self) -> int:
        return 2 * len(self.rows.cols)

    def on_states(self, states: Array, budget: Budget) -> tuple[Array, Array, Array]:
        _, target, col, vals = self.entries()
        source = states.searchsorted(col).clip(max=len(states) - 1)
        return target, source, vals * (states[source] == col)

    def expectations(self, columns: Array, cols: Array) -> Array:
        return self.size * coordinates((columns @ columns.conj().T)[None], cols)[0].real

    def bracket_work(self) -> Array:
        return np.arange(len(self))[::-1] * self.width

    def entries(self) -> Entries:
        owner, (row, col) = self.rows.owners, np.divmod(self.rows.cols.astype(np.int64), self.size)
        vals = self.rows.vals / lengths(self.rows.cols, self.size) * np.where(row > col, -1j, 1)
        off = (row != col).nonzero()[0]
        mirrored = owner[off], col[off], row[off], np.where(row[off] > col[off], -1, 1) * vals[off]
        return Entries(*map(np.append, (owner, row, col, vals), mirrored))

    def brackets(
        self, other: Self, left: Array, right: Array, noise: float, budget: Budget
    ) -> Self:
        budget.reserve(16 * self.width * (2 * len(left) + 8), "Bracketing matrices")
        floors = noise * self.rows.norms()[left] * other.rows.norms()[right] / self.size
        parts = [self.rows.span(0, 0)]
        for where, batch in self.take(left).batches():
            a, b = batch.matrices(), other.take(right[where]).matrices()
            found = coordinates((a @ b - b @ a) / 2j, np.arange(self.width))
            found = found.real if self.is_hermitian and other.is_hermitian else found
            parts.append(Rows.from_matrix(found * (np.abs(found) > floors[where, None])))
        return self.with_rows(Rows.stack(parts))

    def bracket_with(self, element: Array, targets: Array) -> Array:
        other = self.with_rows(Rows.from_matrix(element[None])).matrices()[0]
        out = np.empty((len(self), len(targets)), np.result_type(element, self.rows.vals))
        for where, batch in self.batches():
            stack = batch.matrices()
            found = coordinates((stack @ other - other @ stack) / 2j, targets)
            out[where] = found if np.iscomplexobj(out) else found.real
        return out


def check_size(size: int) -> None:
    if size > _LARGEST_SIZE:
        raise LimitError(
            f"Matrices of size {format_count(size)} are past the largest, {_LARGEST_SIZE:,}. Work "
            "with Pauli sums, or in a smaller sector."
        )


def lengths(cols: Array, size: int) -> Array:
    """Return the value of each coordinate when its entry of S or A is one."""
    return np.sqrt(np.where(cols % (size + 1) == 0, 1, 2) / size)


def coordinates(matrices: Array, cols: Array) -> Array:
    """Return the complex coordinates `cols` of a stack of matrices."""
    size = matrices.shape[-1]
    row, col = np.divmod(cols, size)
    here, there = matrices[:, row, col], matrices[:, col, row]
    return np.where(row > col, 1j * (here - there), here + there) * lengths(cols, size) / 2
