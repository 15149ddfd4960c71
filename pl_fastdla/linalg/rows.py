"""Stores a matrix in the compressed sparse row (CSR) format.

A row usually holds the coefficients of one operator in a fixed basis, such as the Pauli strings. A
kernel is a compiled loop. Rows in echelon form store their pivot first, which `pivots` relies on.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from ..runtime.arrays import Array, Matrix

# For rows with more entries than this, copying row by row beats indexing entry by entry.
_LONG_ROW = 200
# With this many columns for each entry, sorting the entries beats a table over the columns.
_MOSTLY_UNUSED = 16


class Rows(NamedTuple):
    """Holds compressed sparse rows, with less overhead than SciPy's and readable by kernels.

    Row i has the values `vals[ptr[i]:ptr[i + 1]]` in the columns `cols[ptr[i]:ptr[i + 1]]`, in no
    particular order. `ptr` is int64 and starts at 0, and `cols` is int32.
    """

    ptr: Array
    cols: Array
    vals: Array

    @classmethod
    def from_sizes(cls, sizes: Sequence[int] | Array, cols: Array, vals: Array) -> Self:
        ptr = np.zeros(len(sizes) + 1, np.int64)
        np.add.accumulate(sizes, out=ptr[1:], dtype=np.int64)
        return cls(ptr, cols.astype(np.int32, copy=False), vals)

    @classmethod
    def empty(cls, dtype: type = float) -> Self:
        return cls(np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0, dtype))

    @classmethod
    def diagonal(cls, vals: Array) -> Self:
        """Build rows of which row i has the single entry `vals[i]` in column i."""
        return cls(np.arange(len(vals) + 1), np.arange(len(vals), dtype=np.int32), vals)

    @classmethod
    def from_matrix(cls, matrix: Matrix) -> Self:
        """Return the non-zero entries of a NumPy or SciPy matrix."""
        if sparse.issparse(matrix):
            csr = matrix.tocsr()
            rows = cls(csr.indptr.astype(np.int64), csr.indices.astype(np.int32), csr.data)
            return rows.where(rows.vals != 0)
        present = matrix != 0
        return cls.from_sizes(present.sum(axis=1), np.nonzero(present)[1], matrix[present])

    @classmethod
    def stack(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls.from_sizes(
            np.concatenate([part.sizes for part in parts]),
            np.concatenate([part.cols for part in parts]),
            np.concatenate([part.vals for part in parts]),
        )

    @property
    def height(self) -> int:
        return len(self.ptr) - 1

    @property
    def sizes(self) -> Array:
        return self.ptr[1:] - self.ptr[:-1]

    @property
    def owners(self) -> Array:
        """The row of each entry."""
        return np.arange(self.height).repeat(self.sizes)

    @property
    def nbytes(self) -> int:
        return self.ptr.nbytes + self.cols.nbytes + self.vals.nbytes

    def pivots(self) -> Array:
        """Return the first column of each row, none of which may be empty."""
        return self.cols[self.ptr[:-1]]

    def leading(self) -> Array:
        """Return the first value of each row."""
        return self.vals[self.ptr[:-1]]

    def with_vals(self, vals: Array) -> Self:
        return type(self)(self.ptr, self.cols, vals)

    def span(self, start: int, stop: int) -> Self:
        """Return the rows from `start` up to `stop`, sharing their entries."""
        low, high = self.ptr[start], self.ptr[stop]
        return type(self)(
            self.ptr[start : stop + 1] - low, self.cols[low:high], self.vals[low:high]
        )

    def take(self, which: Array) -> Self:
        starts = self.ptr[which]
        sizes = self.ptr[which + 1] - starts
        if len(self.cols) > _LONG_ROW * self.height and len(which):
            runs = list(map(slice, starts.tolist(), (starts + sizes).tolist()))
            cols, vals = (np.concatenate([array[run] for run in runs]) for array in self[1:])
            return self.from_sizes(sizes, cols, vals)
        entries = ranges(starts, sizes)
        return self.from_sizes(sizes, self.cols[entries], self.vals[entries])

    def where(self, keep: Array) -> Self:
        """Return the same rows with only the entries that `keep` marks."""
        if keep.all():
            return self
        kept = np.flatnonzero(keep)
        return type(self)(np.searchsorted(kept, self.ptr), self.cols[kept], self.vals[kept])

    def reduce(self, operation: np.ufunc, values: Array) -> Array:
        """Fold one value per entry into one per row; an empty row gives zero."""
        filled = self.sizes > 0
        if filled.all():
            return operation.reduceat(values, self.ptr[:-1])
        result = np.zeros(self.height, values.dtype)
        result[filled] = operation.reduceat(values, self.ptr[:-1][filled])
        return result

    def peaks(self) -> Array:
        """Return the largest magnitude in each row."""
        return self.reduce(np.maximum, np.abs(self.vals))

    def shares(self) -> Array:
        """Return the magnitude of each entry, relative to the largest of its row."""
        return np.abs(self.vals) / self.peaks().repeat(self.sizes)

    def norms(self) -> Array:
        """Return the length of each row, computed without overflow."""
        return self.reduce(np.hypot, np.abs(self.vals))

    def divided(self, divisors: Array) -> Self:
        return self.with_vals(self.vals / divisors.repeat(self.sizes))

    def normalized(self) -> Self:
        return self.divided(self.norms())

    def chop(self, tol: float) -> Self:
        """Drop the entries of at most `tol` times the largest of their row."""
        return self.where(np.abs(self.vals) > tol * self.peaks().repeat(self.sizes))

    def csr(self, width: int) -> Matrix:
        """Return a SciPy copy. It must be a copy, since SciPy sorts entries in place."""
        shape = (self.height, width)
        return sparse.csr_array((self.vals, self.cols, self.ptr), shape=shape, copy=True)

    def dense(self, width: int) -> Array:
        matrix = np.zeros((self.height, width), self.vals.dtype)
        matrix[self.owners, self.cols] = self.vals
        return matrix

    def compact(self) -> tuple[Self, Array]:
        """Renumber the columns in use from zero. Also returns their old numbers."""
        if (width := self.cols.max(initial=-1) + 1) > _MOSTLY_UNUSED * (len(self.cols) + 1024):
            distinct, numbers = np.unique(self.cols, return_inverse=True)
            return self._replace(cols=numbers.astype(np.int32)), distinct.astype(np.int64)
        used = np.zeros(width, bool)
        used[self.cols] = True
        number = used.cumsum(dtype=np.int32) - np.int32(1)
        return type(self)(self.ptr, number[self.cols], self.vals), used.nonzero()[0]


def ranges(starts: Array, sizes: Array) -> Array:
    """Concatenate `arange(start, start + size)` for each pair of a start and a size."""
    offsets = (starts - sizes.cumsum() + sizes).repeat(sizes)
    return offsets + np.arange(len(offsets))


def pieces(array: Array, sizes: Iterable[int]) -> list[Array]:
    """Return consecutive views of these sizes. For short arrays this is quicker than `np.split`."""
    return [array[start:stop] for start, stop in pairwise(accumulate(sizes, initial=0))]


def runs(work: Array, most: int) -> list[Array]:
    """Split the positions of `work` into consecutive runs that each add up to about `most`."""
    boundaries = np.unique(work.cumsum().searchsorted(np.arange(0, work.sum(), most)))
    return np.split(np.arange(len(work)), boundaries[1:])


def groups(labels: Array) -> list[Array]:
    """Return the positions of each distinct label, by rising label and rising position."""
    order = labels.argsort(kind="stable")
    ordered = labels[order]
    boundaries = [0, *((ordered[1:] != ordered[:-1]).nonzero()[0] + 1).tolist(), len(labels)]
    return (
        [order[boundaries[i] : boundaries[i + 1]] for i in range(len(boundaries) - 1)]
        if len(labels)
        else []
    )


def grown(array: Array, length: int, fill: int = 0) -> Array:
    """Return `array` itself if it has `length` rows, and otherwise a copy that is padded to
    them.
    """
    if len(array) >= length:
        return array
    larger = np.zeros((length, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    if fill:
        larger[len(array) :] = fill
    return larger
