"""Computes the brackets of Pauli words with a set of sums, as the words are reached.

For a word P and a generator G = Σₜ cₜ Qₜ,

    [P, G]/2i = Σₜ ±cₜ Rₜ,    summed over the terms t with PQₜ = ±i Rₜ,

which are those that anticommute with P. Each such term is stored as one edge of `Edges`. Its target
is the number of the word Rₜ, and its slot is 2t for the plus sign or 2t + 1 for the minus sign. The
edges do not depend on the coefficients cₜ. They form the sparse matrix of the adjoint map of G,
whose column c is the word (Pauli string) with the number c. That column has the edges from
`first[c]` up to `last[c]`, and `last[c]` is −1 until they are found. `words` and `terms` hold one
word in each row, as X and Z bits in 64-bit integers, and `buckets` is the hash table of `words`.

Threads find the edges of many words at once, and only read the table of words meanwhile. The words
that it lacks are then added in order, so their numbers do not depend on the threads.
"""

from collections.abc import Callable

import numpy as np

from ...linalg.rows import Rows, grown
from ...runtime import costs, threads
from ...runtime.arrays import Array
from ...runtime.jit import kernel
from ...runtime.limits import Budget
from ..base import Adjoint, Edges, Operators
from .table import WordTable, intern, locate
from .words import anticommute_within, extent, multiply

# A table of more words than this no longer fits in the processor's cache.
_CACHED_WORDS = 1 << 18
# The edges of this many jobs take some tens of MB while they wait to be stored.
_JOBS_PER_ROUND = 16


@kernel
def _without_edges(cols: Array, last: Array, out: Array) -> int:
    """List the distinct columns that have no edges yet, in order, and return their number."""
    count = 0
    for col in cols:
        if last[col] == -1:
            last[col], out[count] = -2, col
            count += 1
    for k in range(count):
        last[out[k]] = -1
    return count


@kernel
def _find_edges(
    cols: Array, terms: Array, words: Array, buckets: Array, ends: Array, target: Array, slot: Array
) -> None:
    """Write the edges of each column, and where they end. An unknown word has the target −1.

    The anticommuting terms are listed first, with no branch that the processor could mispredict.
    """
    product, used = np.empty((1, words.shape[1]), np.uint64), 0
    for k in range(len(cols)):
        col, start = cols[k], used
        low, high = extent(words, col)
        for term in range(len(terms)):
            slot[used] = term
            used += anticommute_within(words, col, terms, term, low, high)
        for edge in range(start, used):
            power = multiply(words, col, terms, slot[edge], product, 0)
            target[edge] = buckets[locate(words, buckets, product, 0)]
            slot[edge] = 2 * slot[edge] + (power >> 1)
        ends[k] = used


@kernel
def _store_edges(
    cols: Array,
    terms: Array,
    words: Array,
    buckets: Array,
    count: int,
    found: Rows,
    edges: Edges,
    used: int,
) -> int:
    """Store the edges of some columns, from the targets and slots in the rows `found`.

    It numbers the unknown words, and returns the new number of words.
    """
    for k in range(len(cols)):
        edges.first[cols[k]], edges.last[cols[k]] = used + found.ptr[k], used + found.ptr[k + 1]
        for edge in range(found.ptr[k], found.ptr[k + 1]):
            target, slot = found.cols[edge], found.vals[edge]
            if target < 0:
                multiply(words, cols[k], terms, slot >> 1, words, count)
                target = intern(words, buckets, count)
                count += target == count
            edges.target[used + edge], edges.slot[used + edge] = target, slot
    return count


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
        self.n_edges = 0
        slots = np.arange(2 * len(self._terms))
        self.term, self.factor = slots >> 1, 1 - 2 * (slots & 1)
        no_cols, no_edges = np.zeros(0, np.int64), np.zeros(0, np.int32)
        self.edges = Edges(no_cols, no_cols, no_edges, no_edges, generators.owners[self.term])
        self._grow_arrays(0, 0, 0)

    @property
    def nbytes(self) -> int:
        return super().nbytes + self.table.bytes_after_reserving(0)

    def expand(self, cols: Array, held: int = 0) -> None:
        new = np.empty(len(cols), np.int32)
        new = new[: _without_edges(cols.astype(np.int32, copy=False), self.edges.last, new)]
        step = 1 + threads.STEPS_PER_JOB // max(1, len(self._terms))
        jobs = [new[start : start + step] for start in range(0, len(new), step)]
        for first in range(0, len(jobs), _JOBS_PER_ROUND):
            some = jobs[first : first + _JOBS_PER_ROUND]
            for job, found in zip(some, threads.shared(self._found, some), strict=True):
                self._store(job, found, held)
        self.width = self.table.count

    def _found(self, cols: Array) -> Rows:
        """Return a row for each column, with the targets of its edges and their slots as values."""
        ptr, table = np.zeros(len(cols) + 1, np.int64), self.table
        target, slot = np.empty((2, len(cols) * len(self._terms) + 1), np.int32)
        _find_edges(cols, self._terms, table.storage, table.buckets, ptr[1:], target, slot)
        return Rows(ptr, target[: ptr[-1]], slot[: ptr[-1]])

    def _store(self, cols: Array, found: Rows, held: int) -> None:
        table, n_edges = self.table, len(found.cols)
        edge = costs.PAULI_EDGE if table.count < _CACHED_WORDS else costs.PAULI_UNCACHED_EDGE
        per_col = costs.PAULI_PAIR * len(self._terms) + costs.PAULI_LIMB * self._terms.size
        self._budget.spend(per_col * len(cols) + edge * n_edges)
        self._grow_arrays(int(np.count_nonzero(found.cols < 0)), n_edges, held)
        table.count = _store_edges(
            cols,
            self._terms,
            table.storage,
            table.buckets,
            table.count,
            found,
            self.edges,
            self.n_edges,
        )
        self.n_edges += n_edges

    def operators(self, rows: Rows) -> Operators:
        rows, used = rows.compact()
        return self._as_operators(rows, self.table.words[used])

    def _grow_arrays(self, n_words: int, n_edges: int, held: int) -> None:
        """Make sure that so many more words and edges fit."""
        first, last, target, slot, owner = self.edges
        length = len(target)
        if self.n_edges + n_edges > length:
            length = max(2 * length, self.n_edges + n_edges, 2048)
        elif self.table.count + n_words < len(first):
            return
        self._budget.reserve(
            held + 2 * self.table.bytes_after_reserving(n_words) + 8 * (length + len(target)),
            "The table of Pauli words",
        )
        self.table.reserve(n_words)
        capacity = len(self.table.storage)
        self.edges = Edges(
            grown(first, capacity),
            grown(last, capacity, fill=-1),
            grown(target, length),
            grown(slot, length),
            owner,
        )
