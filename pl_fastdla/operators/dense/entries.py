"""Holds matrices entry by entry, as the caller wrote them.

`Matrices` stores the sum and the difference of the entries (i, j) and (j, i). A change of units,
which maps A to DAD⁻¹ for a diagonal D, scales those two oppositely, and the smaller may then lose
its digits in the sum. Whatever depends on the digits of an entry is therefore decided here, before
that sum is formed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from ...linalg.rows import Rows
from ...runtime.arrays import Array, Matrix
from ...runtime.limits import tick
from ..base import Entries, RowList
from .matrices import Matrices, check_size


@dataclass(frozen=True, eq=False)
class MatrixEntries(RowList):
    """Holds matrix k in row k, with its complex entry (i, j) in the column i·size + j.

    A part is the real or the imaginary part of an entry. An array over the parts has them in turn.
    """

    size: int
    is_hermitian = False

    @classmethod
    def of(cls, matrices: Sequence[Matrix]) -> Self:
        """Return the non-zero entries of some NumPy or SciPy matrices of one size."""
        check_size(size := matrices[0].shape[0])
        if not any(map(sparse.issparse, matrices)):
            return cls(Rows.from_matrix(np.array(matrices, complex).reshape(-1, size**2)), size)
        parts = []
        for _, row, col, vals in map(Entries.of, matrices):
            parts.append(Rows.from_sizes([len(vals)], row * size + col, vals))
            tick()
        return cls(Rows.stack(parts), size)

    def units(self) -> float:
        return 1.0

    def places(self) -> tuple[Array, Array]:
        """Return the row and the column of each entry."""
        return np.divmod(self.rows.cols.astype(np.int64), self.size)

    def shifts(self, exponents: Array) -> Array:
        """Return the power of two that each entry gains in D·A·D⁻¹, for D = diag(2^exponents)."""
        row, col = self.places()
        return exponents[row] - exponents[col]

    def in_units(self, exponents: Array) -> Self:
        """Return D·A·D⁻¹ for each matrix A, where D = diag(2^exponents). That changes no digit."""
        parts = np.ldexp(self.rows.vals.view(float), self.shifts(exponents).repeat(2))
        return self.with_rows(self.rows.with_vals(parts.view(complex)))

    def matrices(self) -> Matrices:
        orbits = np.ones(self.size, np.int64)
        if 2 * len(self.rows.cols) > len(self) * self.size**2:
            stack = self.rows.dense(self.size**2).reshape(-1, self.size, self.size)
            return Matrices.from_stack(stack, orbits)
        entries = Entries(self.rows.owners, *self.places(), self.rows.vals)
        return Matrices.from_entries(entries, len(self), orbits)

    def conserved_sums(self) -> list[tuple[Array, Array]]:
        """List the sums of entries that often vanish, as the line that each entry is summed in.

        The column sums vanish for a Markov generator, and the row sums for its transpose. If the
        matrices act on flattened n x n matrices, they keep the trace where the column sums over the
        diagonal positions vanish, and the identity where those row sums do.

        Returns:
            For each kind of sum, the positions of its entries, and a number for the line of each.
        """
        (row, col), first = self.places(), self.rows.owners * self.size
        everywhere, n = np.arange(len(row)), round(self.size**0.5)
        kinds = [(everywhere, first + col), (everywhere, first + row)]
        for along, line in ((row, col), (col, row)) if n > 1 and n * n == self.size else ():
            at = np.flatnonzero(along % (n + 1) == 0)
            kinds.append((at, (first + line)[at]))
        return kinds
