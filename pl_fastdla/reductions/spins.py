"""Represents generators with interchangeable qubits on one copy of each product of total spins.

The qubits fall into classes, and every permutation within a class keeps the generators. By
Schur-Weyl duality, the space of a class of m qubits splits as

    (ℂ²)^⊗m = ⊕ⱼ Vⱼ ⊗ Mⱼ,        dim Vⱼ = 2j + 1,

over the total spins j, and an operator that commutes with the permutations is ⊕ⱼ Aⱼ ⊗ 1. So the
matrices Aⱼ have the same commutators as the operators. A piece k chooses one spin for each class,
which is stored as the integer 2j. Its space is the tensor product of those Vⱼ. The complete graph
on 50 vertices becomes 26 pieces, with 676 states in all.

An orbit o is the set of all words with given numbers of X, Z and Y in each class. A list of orbits
is an array of those numbers, of shape (orbits, classes, 3). The sums S_o of the |o| words of each
orbit are an orthogonal basis of the invariant operators. With S_ok the matrix of S_o on piece k,

    A = Σ_o a_o S_o,        Aₖ = Σ_o a_o S_ok,        a_o = Σₖ wₖ tr(S_ok Aₖ) / |o|.

On n qubits the weight is wₖ = 2⁻ⁿ Π dim Mⱼ, with one factor for each class, so that Σₖ wₖ tr(AₖBₖ)
is tr(AB)/2ⁿ. The code calls the a_o `means`: for an operator that is not invariant, the mean
coefficients over each orbit give its average over the permutations.

A word is a Pauli string, and `tol` is the relative precision of the generators' coefficients. An
element is the list of the Aₖ of one operator.
"""

import itertools
import math
from collections.abc import Iterable
from functools import cache, reduce

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from ..linalg.rows import Rows
from ..operators.base import Entries, Operators
from ..operators.conversions import as_sums
from ..operators.dense.matrices import Matrices
from ..operators.pauli import spins
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import pack, unpack
from ..operators.representation import Piece, Representation, State, normalised
from ..runtime.arrays import Array, Matrix, Sparse
from ..runtime.limits import Budget, tick
from ..runtime.tolerances import LONG_ROUNDING
from .normalisers import as_integers

# An element is accounted for once less than this share of it is left. That is the error of an
# eigenvector whose eigenvalue has a relative gap of 1e-6.
_REMAINDER = 1e-10
# The exact engine reads coefficients as fractions, and closes them modulo a prime. With integers up
# to this size, it cannot mistake one ratio for another.
_LARGEST_INTEGER = 1e6
# The exact engine keeps a table with a place for each entry of the whole matrix, which limits its
# size.
_MOST_INTEGER_STATES = 2000
# Logarithms of counts are capped here. That is beyond any memory, and their sum cannot overflow.
_LARGEST_LOG = 100


def piece_sizes(classes: list[Array]) -> list[int]:
    return [math.prod(s + 1 for s in piece_spins) for piece_spins in _products(classes)]


def _products(classes: list[Array]) -> list[tuple[int, ...]]:
    return list(itertools.product(*(spins.spins(len(qubits)) for qubits in classes)))


class Spins(Representation):
    """Represents the generators on total spins, given the qubits of each class."""

    def __init__(self, sums: PauliSums, classes: list[Array], tol: float) -> None:
        self._sums, self._classes, self._tol = sums, classes, tol
        self._spins, self._orbits_on = _products(classes), cache(spins.Orbits)
        self.count = len(sums)
        orbits, means = self._averaged(sums.with_rows(sums.rows.normalized()))
        pieces = []
        for piece_spins, size in zip(self._spins, piece_sizes(classes), strict=True):
            copies = math.prod(map(spins.multiplicity, map(len, classes), piece_spins))
            pieces.append(
                Piece(size, self._entries(orbits, means, piece_spins), copies / sums.size)
            )
        self.pieces = normalised(pieces, self.count)

    def matrices_of(self, operator: Operators, budget: Budget) -> tuple[list[Array], float]:
        """Return the Aₖ of one operator's average A over the permutations, and its distance from A.

        The distance is the Euclidean norm of the difference of their Pauli coefficients.
        """
        orbits, means = self._averaged(sums := as_sums(operator, budget))
        number, sizes = self._numbered(sums.words[sums.rows.cols])[1], self._sizes(orbits)
        absent = (sizes - np.bincount(number)) @ means[0] ** 2
        outside = math.sqrt(absent + np.sum((sums.rows.vals - means[0, number]) ** 2))
        pairs = zip(self.pieces, self._spins, strict=True)
        pieces = (
            p._replace(entries=self._entries(orbits, means, piece_spins))
            for p, piece_spins in pairs
        )
        return [piece.combination(np.ones(1)) for piece in pieces], outside

    def operators_of(self, elements: Iterable[list[Array]], budget: Budget) -> Operators:
        """Compute the a_o of each element, for orbits that act on ever more qubits.

        It stops once the orbits so far account for every element.
        """
        flat = np.array(
            [np.concatenate([m.ravel() for m in element]) for element in elements],
            complex,
        )
        flat = flat.reshape(-1, sum(piece.size**2 for piece in self.pieces))
        weights = np.concatenate([np.full(piece.size**2, piece.weight) for piece in self.pieces])
        lengths, left = np.sqrt(abs(flat) ** 2 @ weights), flat.copy()
        parts, n_terms = list[tuple[list[spins.Counts], Array]](), 0.0
        for n_letters in range(self._sums.n_qubits + 1):
            if (np.linalg.norm(left, axis=1) <= _REMAINDER * np.linalg.norm(flat, axis=1)).all():
                break
            orbits = np.array(
                list(spins.orbits_of_weight(list(map(len, self._classes)), n_letters))
            )
            sizes, matrices = self._sizes(orbits), self._flat(orbits)
            means = ((matrices.conj() * weights) @ flat.T).real.T / sizes
            means[np.abs(means) * np.sqrt(sizes) <= LONG_ROUNDING * lengths[:, None]] = 0
            left -= means @ matrices
            used, n_terms = means.any(axis=0), n_terms + ((means != 0) @ sizes).sum()
            budget.reserve(
                (36 + 4 * self._sums.n_qubits / len(flat)) * n_terms, "Writing out the basis"
            )
            parts += zip(orbits[used].tolist(), means.T[used], strict=True)
        codes = [self._codes(orbit) for orbit, _ in parts]
        numbers = np.repeat(np.arange(len(codes)), list(map(len, codes)))
        table = sparse.csc_array(
            np.reshape([of_orbit for _, of_orbit in parts], (len(parts), len(flat))).T
        )
        words = pack(np.concatenate([np.zeros((0, self._sums.n_qubits), np.uint8), *codes]))
        return self._sums.with_words(Rows.from_matrix(table[:, numbers].tocsr()), words)

    def _flat(self, orbits: Array) -> Sparse:
        """Return a row for each orbit, with its matrix entries on all pieces."""
        parts = []
        for piece, piece_spins in zip(self.pieces, self._spins, strict=True):
            tick()
            owner, row, col, vals = self._entries(
                orbits, sparse.eye_array(len(orbits)), piece_spins
            )
            parts.append(
                sparse.csr_array(
                    (vals, (owner, row * piece.size + col)), (len(orbits), piece.size**2)
                )
            )
        return sparse.hstack(parts, "csr")

    def _codes(self, orbit: list[spins.Counts]) -> Array:
        """Return the words of an orbit as rows, with a number for the letter on each qubit."""
        codes = np.zeros((1, self._sums.n_qubits), np.uint8)
        for qubits, counts in zip(self._classes, orbit, strict=True):
            of_class = spins.orbit_codes(len(qubits), counts)
            codes = codes.repeat(len(of_class), axis=0)
            codes[:, qubits] = np.resize(of_class, (len(codes), len(qubits)))
        return codes

    def densities(self, state: State, budget: Budget) -> list[Array]:
        return [vector @ vector.conj().T for vector in self.vectors(state, budget)]

    def vectors(self, state: State, budget: Budget) -> list[Array]:
        """Return the state on each piece, with a row for each spin state and columns in the Mⱼ."""
        if (factors := state.factors) is not None:
            classes = [spins.of_product(factors[qubits]) for qubits in self._classes]
            return [
                reduce(np.kron, map(dict.__getitem__, classes, piece_spins))
                for piece_spins in self._spins
            ]
        n, columns = self._sums.n_qubits, state.columns()
        tensor = columns.reshape(*[2] * n, -1).transpose(*np.concatenate(self._classes), n)
        parts = [tensor.reshape(1, -1)]
        for m in map(len, self._classes):
            coupled = [
                spins.of_amplitudes(part.reshape(len(part), 1 << m, -1), m) for part in parts
            ]
            parts = [np.concatenate(by_spin[s]) for by_spin in coupled for s in spins.spins(m)]
        return list(map(spins.on_few_copies, parts))

    def between(self, operator: Operators, vectors: list[Array], budget: Budget) -> Array | None:
        """Return the matrix elements of an operator between some states.

        `vectors` has an array of shape (spin states, copies, states) for each piece. The last piece
        has the largest spins and one copy, so there only the operator's mean over permutations
        matters. Return None if the operator is not invariant and a state lies on another piece.
        """
        matrices, outside = self.matrices_of(operator, budget)
        if outside > LONG_ROUNDING * operator.rows.norms()[0] and any(
            v.any() for v in vectors[:-1]
        ):
            return None
        images = (np.tensordot(m, vector, 1) for m, vector in zip(matrices, vectors, strict=True))
        pairs = zip(vectors, images, strict=True)
        return np.sum([np.tensordot(v.conj(), w, ([0, 1], [0, 1])) for v, w in pairs], axis=0)

    def least_terms(self, dim: int) -> float:
        """Bound the terms of a basis from below.

        It uses at least `dim` orbits, and so has at least the words of the smallest ones.
        """
        logs = np.zeros(1)
        for m in map(len, self._classes):
            x, z, y = np.nonzero(np.indices([m + 1] * 3, np.int16).sum(axis=0) <= m)
            log_counts = np.sort(
                gammaln(m + 1) - gammaln(np.add([x, z, y, m - x - z - y], 1)).sum(axis=0)
            )
            pairs = (
                logs[: dim // (i + 1)] + log for i, log in enumerate(log_counts[:dim].tolist())
            )
            logs = np.sort(np.concatenate(list(pairs)))[:dim]
        return float(np.exp(logs.clip(max=_LARGEST_LOG)).sum())

    def in_integers(self) -> Operators | None:
        """Return ⊕ₖ Aₖ for each generator, in a basis of the Vⱼ that gives entries in ℤ + iℤ.

        That basis is not normalised, which changes no dimension over ℂ. Return None if the a_o have
        no small integer ratios, or if the matrices or their entries are too large.
        """
        starts = np.cumsum([0, *(piece.size for piece in self.pieces)])
        orbits, means = self._averaged(self._sums)
        rows = [as_integers(row, self._tol) for row in means]
        if starts[-1] > _MOST_INTEGER_STATES or any(row is None for row in rows):
            return None
        parts = [
            self._entries(orbits, np.array(rows), piece_spins, True) for piece_spins in self._spins
        ]
        placed = [
            (e.owner, e.row + s, e.col + s, e.vals) for e, s in zip(parts, starts, strict=False)
        ]
        entries = Entries(*map(np.concatenate, zip(*placed, strict=True)))
        if np.abs(entries.vals).max() > _LARGEST_INTEGER:
            return None
        return Matrices.from_entries(entries, self.count, np.ones(starts[-1], np.int64))

    def _numbered(self, words: Array) -> tuple[Array, Array]:
        """Return the orbits that some words lie in, and the number of each word's orbit."""
        codes = unpack(words, self._sums.n_qubits)
        counts = [
            (codes[:, members] == code).sum(1) for members in self._classes for code in (1, 2, 3)
        ]
        keys = np.ascontiguousarray(np.transpose(counts), np.int32)
        _, first, number = np.unique(keys.view(f"V{keys.strides[0]}")[:, 0], True, True)
        return keys[first].reshape(len(first), -1, 3), number

    def _sizes(self, orbits: Array) -> Array:
        """Return the number |o| of words in each orbit."""
        lengths = list(map(len, self._classes))
        return np.array(
            [float(math.prod(map(spins.orbit_size, lengths, o))) for o in orbits.tolist()]
        )

    def _averaged(self, sums: PauliSums) -> tuple[Array, Array]:
        """Return the orbits that the sums touch, and the mean coefficient of each sum over each."""
        orbits, number = self._numbered(sums.words[sums.rows.cols])
        totals = np.zeros((len(sums), len(orbits)))
        np.add.at(totals, (sums.rows.owners, number), sums.rows.vals)
        return orbits, totals / self._sizes(orbits)

    def _entries(
        self, orbits: Array, means: Matrix, piece_spins: tuple[int, ...], integer: bool = False
    ) -> Entries:
        """Return the entries of Σ_o a_o S_ok on one piece k, for each row a of `means`."""
        size, which = math.prod(spin + 1 for spin in piece_spins), np.arange(len(orbits))
        row, col, vals = np.zeros_like(which), np.zeros_like(which), np.ones(len(orbits))
        for qubits, spin, counts in zip(
            self._classes, piece_spins, orbits.swapaxes(0, 1), strict=True
        ):
            # This multiplies in one more Kronecker factor, for all orbits at once.
            distinct, kind = np.unique(counts, axis=0, return_inverse=True)
            factor = self._on_spin(len(qubits), spin, distinct, integer).take(kind[which])
            old, (r, c) = factor.owners, np.divmod(factor.cols, spin + 1)
            which, vals = which[old], vals[old] * factor.vals
            row, col = row[old] * (spin + 1) + r, col[old] * (spin + 1) + c
        singly = sparse.csr_array((vals, (which, row * size + col)), (len(orbits), size**2))
        total = (sparse.csr_array(means) @ singly).tocoo()
        row, col = np.divmod(total.col.astype(np.int64), size)
        return Entries(total.row.astype(np.int64), row, col, total.data)

    def _on_spin(self, m: int, spin: int, counts: Array, integer: bool) -> Rows:
        """Return a row for each of some orbits of m qubits, with its flattened matrix on one
        spin.
        """
        parts = [self._orbits_on(m, spin).entries(tuple(item), integer) for item in counts.tolist()]
        row, col, vals = map(np.concatenate, zip(*parts, strict=True))
        return Rows.from_sizes([len(item) for item, _, _ in parts], row * (spin + 1) + col, vals)
