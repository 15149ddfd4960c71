"""Represents operators as sparse sums of Pauli words.

A word is a Pauli string. Operator k is Σⱼ cₖⱼPⱼ, where c is the sparse matrix `rows`, of shape
(operators, words). Pⱼ is row j of `words`, which packs its X bits and then its Z bits into 64-bit
integers, called limbs. Unpacked `codes` have the shape (terms, qubits), with 0 to 3 for I, X, Z and
Y. A word with the bit masks x and z and with y letters Y acts as P|s⟩ = i^y (−1)^(z·s) |s xor x⟩,
so words with the same x fill the same matrix entries. The bracket is [A, B]/2i, and the base class
`Operators` documents the methods that it declares.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...linalg.rows import Rows, groups
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ..base import Entries, Operators
from . import brackets, transform
from .adjoint import PauliAdjoint
from .table import WordTable
from .words import pack, y_counts

# A sum of repeated terms is zero if it is below this share of their magnitudes, which is a few
# units in the last place.
_CANCELLED = 1e-15


@dataclass(frozen=True, eq=False)
class PauliSums(Operators):
    """Holds operators whose coordinates are the distinct Pauli `words`."""

    words: Array
    n_qubits: int

    @classmethod
    def from_terms(cls, sizes: list[int], codes: Array, coefficients: Array) -> Self:
        """Build sums, of which sum k has `sizes[k]` terms.

        Repeated words are merged, and zeros are dropped.
        """
        table = WordTable(pack(codes))
        rows = Rows.from_sizes(sizes, table.numbers, coefficients)
        if table.count < len(codes):
            rows = _merged(rows, table.count)
        return cls(rows.where(rows.vals != 0), table.words, codes.shape[1])

    @classmethod
    def from_words(cls, words: Array, n_qubits: int) -> Self:
        """Make each of the distinct `words` an operator with coefficient one."""
        return cls(Rows.diagonal(np.ones(len(words))), words, n_qubits)

    @property
    def size(self) -> int:
        return 1 << self.n_qubits

    @property
    def width(self) -> int:
        return len(self.words)

    @property
    def are_words(self) -> bool:
        return len(self.rows.cols) == len(self)

    def with_words(self, rows: Rows, words: Array) -> Self:
        return replace(self, rows=rows, words=words)

    def compact(self) -> Self:
        """Return the same sums without the words that they do not use."""
        rows, used = self.rows.compact()
        return replace(self, rows=rows, words=self.words[used])

    def aligned(self, other: Self) -> Self:
        table = WordTable(self.words, capacity=other.width)
        cols = table.add(other.words)[other.rows.cols]
        return replace(self, rows=other.rows._replace(cols=cols), words=table.words)

    def units(self) -> float:
        return 1.0

    def are_symmetric(self, cols: Array) -> Array:
        return y_counts(self.words[cols]) % 2 == 0

    def adjoint(self, budget: Budget) -> PauliAdjoint:
        return PauliAdjoint(self.rows, self.words, self.with_words, budget)

    def traces(self) -> Array:
        return self.rows.reduce(np.add, self.rows.vals * ~self._is_traceless())

    def traceless(self) -> Self:
        return self.with_rows(self.rows.where(self._is_traceless()))

    def identity(self) -> Self:
        return self.from_words(pack(np.zeros((1, self.n_qubits), np.uint8)), self.n_qubits)

    def special_unitary(self, with_identity: bool, budget: Budget) -> Self:
        budget.reserve((40 + 10 * self.n_qubits) * self.size**2, "Writing out the basis")
        numbers = np.arange(not with_identity, self.size**2, dtype=np.int64)
        codes = numbers[:, None] >> 2 * np.arange(self.n_qubits) & 3
        return self.from_words(pack(codes), self.n_qubits)

    def most_entries(self) -> int:
        # On few enough qubits for a matrix, the first limb holds all X bits.
        flips = self.words[self.rows.cols, 0]
        return self.size * len(set(zip(self.rows.owners.tolist(), flips.tolist(), strict=True)))

    def on_states(self, states: Array, budget: Budget) -> tuple[Array, Array, Array]:
        x, z, phase = transform.masks(self.words[self.rows.cols], self.n_qubits)
        budget.reserve(
            80 * len(states) * len(np.unique(x)), "Restricting a generator to the sector"
        )
        parts = [(states[:0], states[:0], np.zeros(0, complex))]
        for terms in groups(x):
            vals = np.zeros(len(states), complex)
            for t in terms:
                vals += self.rows.vals[t] * phase[t] * transform.signs(states & z[t])
            source = np.flatnonzero(vals)
            parts.append((states[source] ^ x[terms[0]], source, vals[source]))
        target, source, vals = map(np.concatenate, zip(*parts, strict=True))
        return target, source, vals

    def expectations(self, columns: Array, cols: Array) -> Array:
        states = np.arange(len(columns))
        x, z, phase = transform.masks(self.words[cols], self.n_qubits)
        values = np.empty(len(cols))
        for same in groups(x):
            overlaps = (columns[states ^ x[same[0]]].conj() * columns).sum(axis=1)
            values[same] = (phase[same] * transform.signed_sums(overlaps, z[same])).real
        return values

    def bracket_work(self) -> Array:
        sizes = self.rows.sizes
        return sizes * (sizes.sum() - sizes.cumsum())

    def entries(self) -> Entries:
        return transform.to_entries(self.rows, self.words, self.n_qubits)

    def brackets(
        self, other: Self, left: Array, right: Array, noise: float, budget: Budget
    ) -> Self:
        rows, words = brackets.pairwise(
            self.words, self.rows, other.rows, left, right, noise, budget
        )
        return replace(self, rows=rows, words=words)

    def bracket_with(self, element: Array, targets: Array) -> Array:
        return brackets.at_targets(self.words, self.rows, element, targets)

    def _is_traceless(self) -> Array:
        return np.any(self.words, axis=1)[self.rows.cols]


def _merged(rows: Rows, width: int) -> Rows:
    """Add up the entries that share a row and a column, in the place of the first."""
    keys, first, group = np.unique(
        rows.owners * width + rows.cols, return_index=True, return_inverse=True
    )
    if len(keys) == len(group):
        return rows
    totals = np.zeros(len(keys), rows.vals.dtype)
    np.add.at(totals, group, rows.vals)
    totals[np.abs(totals) <= _CANCELLED * np.bincount(group, np.abs(rows.vals))] = 0
    vals = np.zeros_like(rows.vals)
    vals[first] = totals
    return rows.with_vals(vals)
