"""Computes the brackets of Pauli words with a set of sums, as the words are reached.

For a word P and a generator G = Σₜ cₜ Qₜ,

    [P, G]/2i = Σₜ ±cₜ Rₜ,    summed over the terms t with PQₜ = ±i Rₜ,

which are those that anticommute with P. Each such term is stored as one edge of `Edges`. Its target
is the number of the word Rₜ, and its slot is 2t for the plus sign or 2t + 1 for the minus sign. The
edges do not depend on the coefficients cₜ.
"""

from collections.abc import Callable

import numpy as np

from ...linalg.rows import Rows, grown
from ...runtime import costs
from ...runtime.arrays import Array
from ...runtime.jit import kernel
from ...runtime.limits import STEPS_PER_BATCH, Budget
from ..base import Adjoint, Edges, Operators
from .table import WordTable, intern
from .words import anticommute, multiply

# A table of more words than this no longer fits in the processor's cache.
_CACHED_WORDS = 1 << 18


@kernel
def _add_edges(
    cols: Array, terms: Array, words: Array, buckets: Array, count: int, edges: Edges, used: int
) -> tuple[int, int, int]:
    """Work out the edges of `cols` while the arrays have capacity.

    Returns the number of columns done, and the numbers of words and edges in use.
    """
    for done in range(len(cols)):
        col = cols[done]
        if edges.last[col] >= 0:
            continue
        if count + len(terms) >= len(words) or used + len(terms) > len(edges.target):
            return done, count, used
        edges.first[col] = used
        for term in range(len(terms)):
            if anticommute(words, col, terms, term):
                power = multiply(words, col, terms, term, words, count)
                edges.target[used] = intern(words, buckets, count)
                edges.slot[used] = 2 * term + power // 2
                count += edges.target[used] == count
                used += 1
        edges.last[col] = used
    return len(cols), count, used


class PauliAdjoint(Adjoint):
    """Numbers words as brackets reach them. The words of the generators keep their numbers.

    Args:
        seeds: The generators, over `words`.
        words: Their distinct words.
        as_operators: Makes operators of rows and their words.
        budget: Limits the memory.
    """

    def __init__(
        self,
        seeds: Rows,
        words: Array,
        as_operators: Callable[[Rows, Array], Operators],
        budget: Budget,
    ) -> None:
        self._as_operators = as_operators
        self._budget = budget
        self.table = WordTable(words, capacity=len(seeds.cols) + 200)
        self.width = self.table.count
        self.seeds = seeds
        self.use(self.seeds)

    def use(self, generators: Rows) -> None:
        self._terms = self.table.words[generators.cols]
        self._used = 0
        slots = np.arange(2 * len(self._terms))
        self.term, self.factor = slots >> 1, 1 - 2 * (slots & 1)
        no_cols, no_edges = np.zeros(0, np.int64), np.zeros(0, np.int32)
        self.edges = Edges(no_cols, no_cols, no_edges, no_edges, generators.owners[self.term])
        self._grow_arrays(0)

    @property
    def nbytes(self) -> int:
        return super().nbytes + self.table.bytes_after_reserving(0)

    def expand(self, cols: Array, held: int = 0) -> None:
        cols = cols[self.edges.last[cols] < 0]
        step = 1 + STEPS_PER_BATCH // max(1, len(self._terms))
        table = self.table
        while len(cols):
            chunk, before = cols[:step], self._used
            done, table.count, self._used = _add_edges(
                chunk,
                self._terms,
                table.storage,
                table.buckets,
                table.count,
                self.edges,
                self._used,
            )
            edge = costs.PAULI_EDGE if table.count < _CACHED_WORDS else costs.PAULI_UNCACHED_EDGE
            per_col = costs.PAULI_PAIR * len(self._terms) + costs.PAULI_LIMB * self._terms.size
            self._budget.spend(per_col * done + edge * (self._used - before))
            if done < len(chunk):
                self._grow_arrays(held)
            cols = cols[done:]
        self.width = table.count

    def operators(self, rows: Rows) -> Operators:
        rows, used = rows.compact()
        return self._as_operators(rows, self.table.words[used])

    def _grow_arrays(self, held: int) -> None:
        """Make sure that one more word's edges fit."""
        first, last, target, slot, owner = self.edges
        terms = len(self._terms)
        length = len(target)
        if self._used + terms > length:
            length = max(2 * length, 2 * terms, 2048)
        self._budget.reserve(
            held + 2 * self.table.bytes_after_reserving(terms) + 8 * (length + len(target)),
            "The table of Pauli words",
        )
        self.table.reserve(terms)
        capacity = len(self.table.storage)
        self.edges = Edges(
            grown(first, capacity),
            grown(last, capacity, fill=-1),
            grown(target, length),
            grown(slot, length),
            owner,
        )
