"""Defines a representation: block-diagonal matrices that generate the same Lie algebra.

The matrices may be the generators themselves, in a basis that shows their symmetries, or far
smaller ones. Either way the map keeps brackets, and is one to one on a space that contains the
algebra. Each diagonal block is called a piece.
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
    """Holds all generators on one diagonal block. Their entries are real if they can be.

    Attributes:
        weight: The weight of tr(AB) on this piece in the inner product tr(AB)/d of the operators.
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
        """Return the trace of each of `count` generators on subspaces that fill the piece."""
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
        """Return the projector on `columns`, at the transposed place of each entry."""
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
        """Return a matrix R for each piece, such that an expectation value is the sum of the
        tr(RA).
        """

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
