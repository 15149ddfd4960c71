"""Defines what the two internal forms of operators, Pauli sums and matrices, have in common.

Either is a list of sparse rows x of coefficients, with one row for each operator on d states:

    A = Σₐ xₐ Bₐ,    Bₐ = Bₐ†,    tr(BₐBₑ)/d = δₐₑ.

The fixed operators Bₐ are called the coordinates. So tr(A†A′)/d is the dot product of two rows, and
Hermitian operators have real rows. The bracket is always [A, A′]/2i, which is Hermitian if both
operators are, so its structure constants in such a basis are real.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from ..linalg.rows import Rows
from ..runtime.arrays import Array, Matrix
from ..runtime.limits import Budget, watched


class Entries(NamedTuple):
    """Matrix `owner[e]` has `vals[e]` at (`row[e]`, `col[e]`). Repeated entries add up."""

    owner: Array
    row: Array
    col: Array
    vals: Array

    @classmethod
    def of(cls, matrix: Matrix) -> Self:
        """Return the non-zero entries of one NumPy or SciPy matrix."""
        if sparse.issparse(matrix):
            row, col, vals = sparse.find(matrix.copy())
        else:
            row, col = matrix.nonzero()
            vals = matrix[row, col]
        row, col = row.astype(np.int64), col.astype(np.int64)
        return cls(np.zeros_like(row), row, col, vals.astype(complex))


class Edges(NamedTuple):
    """Stores the sparse matrix of the map A → [A, G]/2i for each generator G, for kernels to read.

    Each map may carry a constant factor, which changes no span.

    An edge is one term in the bracket of one coordinate with one generator. A slot is one
    coefficient of a generator times one integer, and `Adjoint.weights` gives its value.

    The coordinate in column c has the edges from `first[c]` up to `last[c]`. Edge e adds
    `weights[slot[e]]` to column `target[e]` of the bracket with generator `owner[slot[e]]`.
    """

    first: Array
    last: Array
    target: Array
    slot: Array
    owner: Array


class Adjoint(ABC):
    """Represents the maps ad_g of some generators, as integer multiples of their coefficients.

    Columns number the coordinates as brackets reach them, starting with those of the generators.

    Attributes:
        seeds: The generators that it was made for, over its columns.
        edges: Valid for the columns that have been passed to `expand`.
        width: The number of columns so far.
        n_edges: The number of edges that are stored.
        term: For each slot, the generator entry whose coefficient it carries.
        factor: For each slot, the integer that multiplies that coefficient.
        has_fixed_generators: Whether `use` may not be called.
    """

    seeds: Rows
    edges: Edges
    width: int
    n_edges: int
    term: Array
    factor: Array
    has_fixed_generators = False

    @abstractmethod
    def use(self, generators: Rows) -> None:
        """Bracket with `generators` from now on. Edges are dropped; columns keep their numbers."""

    @abstractmethod
    def expand(self, cols: Array, held: int = 0) -> None:
        """Work out the edges of `cols`. `held` is the memory that the caller already uses."""

    @abstractmethod
    def operators(self, rows: Rows) -> "Operators":
        """Return the operators with these rows, which are measured in `Operators.units`."""

    def forget_edges(self) -> None:
        """Drop the edges, so that those of the next columns reuse their memory."""
        self.edges.last[:], self.n_edges = -1, 0

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.edges)

    def weights(self, coefficients: Array) -> Array:
        """Return the value of each slot, given the coefficient of each entry of the generators."""
        return coefficients[self.term] * self.factor


@dataclass(frozen=True, eq=False)
class RowList:
    """Holds a list of items as sparse rows, whose columns a subclass gives a meaning."""

    rows: Rows

    def __len__(self) -> int:
        return self.rows.height

    def with_rows(self, rows: Rows) -> Self:
        return replace(self, rows=rows)

    def take(self, which: Array) -> Self:
        return self.with_rows(self.rows.take(which))


@dataclass(frozen=True, eq=False)
class Operators(RowList, ABC):
    """Holds a list of operators, one in each row."""

    @property
    def is_hermitian(self) -> bool:
        return not np.iscomplexobj(self.rows.vals)

    @property
    def are_words(self) -> bool:
        """Whether every operator is a single Pauli word. It assumes that no operator is zero."""
        return False

    @property
    @abstractmethod
    def size(self) -> int:
        """The dimension d of the space that the operators act on."""

    @property
    @abstractmethod
    def width(self) -> int:
        """The number of coordinates."""

    @abstractmethod
    def aligned(self, other: Self) -> Self:
        """Return `other` over these coordinates, extended by the ones that only it uses."""

    @abstractmethod
    def units(self) -> Array | float:
        """Return the unit of each entry in which the structure constants are integers."""

    @abstractmethod
    def are_symmetric(self, cols: Array) -> Array:
        """Return whether each coordinate is a real symmetric matrix. The others are imaginary."""

    @abstractmethod
    def adjoint(self, budget: Budget) -> Adjoint:
        """Return the maps ad_g of these operators."""

    @abstractmethod
    def traces(self) -> Array:
        """Return tr(A)/d for each operator."""

    @abstractmethod
    def traceless(self) -> Self:
        """Return the operators less their identity parts."""

    @abstractmethod
    def entries(self) -> Entries:
        """Return the operators as sparse matrices."""

    @abstractmethod
    def most_entries(self) -> int:
        """Return a bound on the number of `entries`."""

    @abstractmethod
    def on_states(self, states: Array, budget: Budget) -> tuple[Array, Array, Array]:
        """Return the entries of one operator in the rising columns `states`, as (row, position in
        `states`, value).
        """

    @abstractmethod
    def expectations(self, columns: Array, cols: Array) -> Array:
        """Return the expectation value of each coordinate operator in `cols`, in the state `columns
        @ columns†`.
        """

    @abstractmethod
    def identity(self) -> Self:
        """Return a list that holds only the identity."""

    @abstractmethod
    def special_unitary(self, with_identity: bool, budget: Budget) -> Self:
        """Return su(d), or u(d) if `with_identity` is set, in reduced echelon form."""

    @abstractmethod
    def bracket_work(self) -> Array:
        """Estimate the cost of each operator's brackets with all later ones, in terms or
        entries.
        """

    @abstractmethod
    def brackets(
        self, other: Self, left: Array, right: Array, noise: float, budget: Budget
    ) -> Self:
        """Return [self[i], other[j]]/2i for each pair of an i in `left` and the j in `right` beside
        it.

        `other` is over these coordinates, or the first of them. The result is over these and any
        new ones. A sum that cancels to within `noise` of its parts counts as zero.
        """

    @abstractmethod
    def bracket_with(self, element: Array, targets: Array) -> Array:
        """Return the coordinates `targets` of [A, element]/2i for each operator A, as a dense
        array.
        """

    def batches(self, most: int = 1 << 20) -> Iterator[tuple[slice, Self]]:
        """Yield runs of operators with about `most` matrix entries in all, each after its slice."""
        step = 1 + most // self.size**2
        for start in range(0, len(self), step):
            stop = min(start + step, len(self))
            yield slice(start, stop), self.with_rows(self.rows.span(start, stop))

    def matrices(self) -> Array:
        """Return the operators as a complex `(len, d, d)` array."""
        out = np.zeros((len(self), self.size, self.size), complex)
        for where, batch in watched(self.batches(), 1):
            owner, row, col, vals = batch.entries()
            np.add.at(out[where].ravel(), (owner * self.size + row) * self.size + col, vals)
        return out
