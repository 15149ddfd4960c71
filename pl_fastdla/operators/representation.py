"""Defines a representation: block-diagonal matrices that generate the same Lie algebra.

A representation is a linear map of operators to lists of matrices,

    A → (A₁, …, Aₘ),    with [A, B]ₖ = [Aₖ, Bₖ],

that is one to one on a space that contains the algebra. The images of the generators therefore
generate an isomorphic algebra, with the same dimension and the same ideals.

A piece is one of these m summands: a space of dimension dₖ, together with the dₖ × dₖ matrix of
every generator on it. A piece is invariant, but need not be irreducible. It may be a symmetry
sector, such as the states of one parity. It may also be a far smaller space, such as the 2j + 1
states of a total spin j, which stand for all the copies of that spin.

Each piece has a weight wₖ, with which the inner product of operators on d states is

    tr(AB)/d = Σₖ wₖ tr(AₖBₖ).

For a sector that occurs once, wₖ = 1/d. An element of the algebra is passed around as the list of
its matrices Aₖ.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from ..linalg.rows import groups
from ..runtime.arrays import Array, Matrix
from ..runtime.limits import Budget
from .base import Entries, Operators

# If a smaller share of the entries than this is filled, a sparse product beats BLAS.
_SPARSE_SHARE = 0.03
# On smaller matrices than this, SciPy's overhead outweighs any saving.
_SPARSE_SIZE = 128
# Two arrays of this many numbers stay in the processor's second-level cache.
_CACHED_NUMBERS = 1 << 15


class Piece(NamedTuple):
    """Holds the matrices of all generators on one invariant summand of a representation.

    Attributes:
        size: The dimension dₖ of the summand.
        entries: The entries of the matrices, which are real if they can be.
        weight: The factor wₖ of tr(AₖBₖ) in the inner product tr(AB)/d of the operators.
    """

    size: int
    entries: Entries
    weight: float

    def combination(self, coefficients: Array) -> Array:
        """Return a combination of the generators, as a dense matrix."""
        owner, row, col, vals = self.entries
        out = np.zeros(self.size**2, vals.dtype)
        np.add.at(out, row * self.size + col, vals * coefficients[owner])
        return out.reshape(self.size, self.size)

    def factor(self, coefficients: Array) -> Matrix:
        """Return a combination of the generators, dense or sparse, whichever is faster to multiply
        by.
        """
        owner, row, col, vals = self.entries
        used = np.flatnonzero(coefficients[owner])
        if self.size < _SPARSE_SIZE or len(used) > _SPARSE_SHARE * self.size**2:
            return self.combination(coefficients)
        entries = vals[used] * coefficients[owner[used]], (row[used], col[used])
        return sparse.csr_array(entries, (self.size, self.size))

    def traces(self, subspaces: list[Array], count: int) -> Array:
        """Return tr(V†GV) for each generator G and subspace V, in the shape (count, subspaces).

        Each V has orthonormal columns, and together they must span the piece.
        """
        owner, row, col, vals = self.entries
        if len(subspaces) == 1:
            return np.bincount(owner, vals.real * (row == col), count)[:, None]
        if len(subspaces) <= count:
            projectors = map(self._projector, subspaces)
            return np.transpose([np.bincount(owner, (vals * p).real, count) for p in projectors])
        frame, starts = np.hstack(subspaces), np.cumsum([0, *(s.shape[1] for s in subspaces[:-1])])
        means = [(frame.conj() * (self.factor(one) @ frame)).real.sum(0) for one in np.eye(count)]
        return np.add.reduceat(means, starts, axis=1)

    def _projector(self, columns: Array) -> Array:
        """Return (VV†)[col, row] for each entry of the generators, where V is `columns`."""
        _, row, col, _ = self.entries
        if len(row) > _SPARSE_SHARE * self.size**2:
            return (columns @ columns.conj().T)[col, row]
        columns, step = np.ascontiguousarray(columns), _CACHED_NUMBERS // columns.shape[1] + 1
        runs = (slice(start, start + step) for start in range(0, len(row) + 1, step))
        return np.concatenate([np.vecdot(columns[row[run]], columns[col[run]]) for run in runs])


class State(Protocol):
    """Describes what a representation may ask of a quantum state."""

    @property
    def factors(self) -> Array | None:
        """The vector of each qubit as a row, if it is known to be their product."""

    def columns(self) -> Array:
        """Return the columns C for which the density matrix is C·C†."""

    def expectations(self, operators: Operators, cols: Array) -> Array:
        """Return the expectation value of each coordinate operator in `cols`."""


class Representation(ABC):
    """Holds the pieces of `count` generators, and converts between operators and their matrices."""

    count: int
    pieces: list[Piece]

    @property
    def identity(self) -> Array:
        """The number that the identity operator is on each piece."""
        return np.ones(len(self.pieces))

    def least_terms(self, dim: int) -> float:
        """Return a lower bound on the terms in a basis of an algebra of this dimension."""
        return dim

    def in_integers(self) -> Operators | None:
        """Return smaller integer generators whose closure over ℂ is as large, or None if there are
        none.
        """
        return None

    @abstractmethod
    def matrices_of(self, operator: Operators, budget: Budget) -> tuple[list[Array], float]:
        """Return the matrix of one Hermitian operator on each piece, and the share of it that no
        piece shows.
        """

    @abstractmethod
    def operators_of(self, elements: Iterable[list[Array]], budget: Budget) -> Operators:
        """Convert elements, given by their matrix on each piece, to operators in the form of the
        generators.
        """

    @abstractmethod
    def densities(self, state: State, budget: Budget) -> list[Array]:
        """Return a matrix Rₖ for each piece, such that A has the expectation value Σₖ tr(RₖAₖ)."""

    def vectors(self, state: State, budget: Budget) -> list[Array]:
        """Return a pure state on each piece, with a column for each copy.

        Not every representation acts on states.
        """
        raise NotImplementedError

    def between(self, operator: Operators, vectors: list[Array], budget: Budget) -> Array | None:
        """Return the matrix elements of an operator between the states along the last axis of
        `vectors`, or None if the pieces do not determine them.
        """
        raise NotImplementedError


def normalised(pieces: list[Piece], count: int) -> list[Piece]:
    """Scale each generator so that the root mean square of its eigenvalues is one."""
    squares = sum(np.bincount(p.entries.owner, abs(p.entries.vals) ** 2, count) for p in pieces)
    scales = np.sqrt(sum(piece.size for piece in pieces) / squares)
    real = not any(piece.entries.vals.imag.any() for piece in pieces)

    def scaled(entries: Entries) -> Entries:
        vals = entries.vals * scales[entries.owner]
        return entries._replace(vals=vals.real if real else vals.astype(complex))

    return [piece._replace(entries=scaled(piece.entries)) for piece in pieces]


def pieces_of(entries: Entries, labels: Array, weights: Array) -> list[Piece]:
    """Split matrices into pieces by the `labels` of their states, which count from 0.

    No entry may join two labels.
    """
    owner, row, col, vals = entries
    vals = vals if vals.imag.any() else vals.real
    members = groups(labels)
    position = np.empty(len(labels), np.int64)
    for states in members:
        position[states] = np.arange(len(states))
    order = labels[row].argsort(kind="stable")
    parts = np.split(order, labels[row[order]].searchsorted(np.arange(1, len(members))))
    return [
        Piece(len(states), Entries(owner[e], position[row[e]], position[col[e]], vals[e]), weight)
        for states, e, weight in zip(members, parts, weights.tolist(), strict=True)
    ]
