"""Brackets Pauli sums with interchangeable qubits by one word of each orbit.

The qubits fall into classes, and every permutation within a class keeps the generators G. An orbit
is the set of words that those permutations make of one word P, and M(P) is the mean of its words.
Every element of the algebra is a combination of such means. Averaging over the permutations gives

    [M(P), G]/2i = Σₜ ±cₜ M(Rₜ),    where [P, G]/2i = Σₜ ±cₜ Rₜ.

So the brackets of the means are those of single words, with each result replaced by the
representative of its orbit. That is the word whose letters are sorted within each class. The
complete graph on 10 qubits needs 286 columns in place of a million.
"""

from dataclasses import dataclass

import numpy as np

from ...linalg.rows import Rows, groups, ranges
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ...runtime.tolerances import ROUNDING
from . import spins
from .adjoint import PauliAdjoint
from .sums import PauliSums
from .words import pack, unpack

# A term takes this much memory while the orbits are written out, besides the letters of its word.
_BYTES_PER_TERM = 40
# Dividing by the sizes of two orbits rounds a coefficient. One that is within rounding of a number
# with this many decimals is taken for that number.
_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class InvariantSums(PauliSums):
    """Holds Hermitian sums that every permutation within each of some `classes` of qubits keeps."""

    classes: tuple[Array, ...]

    def adjoint(self, budget: Budget) -> PauliAdjoint:
        return _OrbitAdjoint(self, budget)

    def representatives(self, words: Array) -> Array:
        """Return the representative of each word's orbit."""
        codes = unpack(words, self.n_qubits)
        for qubits in self.classes:
            codes[:, qubits] = np.sort(codes[:, qubits], axis=1)
        return pack(codes)


class _OrbitAdjoint(PauliAdjoint):
    """Lets the column of a representative stand for the mean of its orbit, and uses no other."""

    has_fixed_generators = True

    def __init__(self, sums: InvariantSums, budget: Budget) -> None:
        self._sums, self._column_of = sums, np.zeros(0, np.int32)
        super().__init__(sums.rows, sums.words, sums.with_words, budget)
        self.seeds = sums.rows._replace(cols=self._columns(sums.rows.cols))

    def expand(self, cols: Array, held: int = 0) -> None:
        before = self.n_edges
        super().expand(cols, held)
        targets = self._columns(self.edges.target[before : self.n_edges])
        self.edges.target[before : self.n_edges] = targets

    def operators(self, rows: Rows) -> PauliSums:
        """Write out each orbit once, and scale each row so that it starts with the coefficient
        1.
        """
        rows, used = rows.compact()
        codes, sizes = self._orbits(self.table.words[used])
        counts, starts = sizes[rows.cols], (sizes.cumsum() - sizes)[rows.cols]
        self._budget.reserve(_BYTES_PER_TERM * counts.sum(), "Writing out the basis")
        vals = rows.vals * counts[rows.ptr[:-1]].repeat(rows.sizes) / counts
        short = vals.round(_DECIMALS)
        vals = np.where(abs(short - vals) <= ROUNDING * abs(vals), short, vals)
        terms = Rows.from_sizes(
            rows.reduce(np.add, counts), ranges(starts, counts), vals.repeat(counts)
        )
        return PauliSums(terms, pack(codes), self._sums.n_qubits)

    def _columns(self, numbers: Array) -> Array:
        """Return the column of the representative of each of some words of the table."""
        while len(new := self.table.words[len(self._column_of) :]):
            representatives = self._sums.representatives(new)
            self._grow_arrays(len(new), 0, 0)
            self._column_of = np.append(self._column_of, self.table.add(representatives))
        self.width = self.table.count
        return self._column_of[numbers]

    def _orbits(self, words: Array) -> tuple[Array, Array]:
        """Return the letter codes of the words in each orbit, one orbit after another, and the size
        of each.
        """
        codes, orbit = unpack(words, self._sums.n_qubits), np.arange(len(words))
        for qubits in self._sums.classes:
            counts = (codes[:, qubits, None] == [1, 2, 3]).sum(axis=1)
            kinds, kind = np.unique(counts, axis=0, return_inverse=True)
            sizes = [spins.orbit_size(len(qubits), each) for each in kinds.tolist()]
            n_words = sum(
                size * n for size, n in zip(sizes, np.bincount(kind).tolist(), strict=True)
            )
            self._budget.reserve(
                (_BYTES_PER_TERM + 3 * codes.shape[1]) * n_words, "Writing out the basis"
            )
            parts = []
            for each, members, size in zip(kinds.tolist(), groups(kind), sizes, strict=True):
                part = codes[members].repeat(size, axis=0)
                part[:, qubits] = np.tile(spins.orbit_codes(len(qubits), each), (len(members), 1))
                parts.append((part, orbit[members].repeat(size)))
            codes, orbit = map(np.concatenate, zip(*parts, strict=True))
        return codes[orbit.argsort(kind="stable")], np.bincount(orbit)
