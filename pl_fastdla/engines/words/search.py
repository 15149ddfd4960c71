"""Lists the closure of single Pauli words, by breadth-first search over packed bits.

The closure is the Lie algebra that they generate. Two words (Pauli strings) P and Q either commute
or anticommute. If they anticommute, then PQ = iᵏR for a word R and k = 1 or 3, so that

    [P, Q]/2i = PQ/i = (2 − k)·R = ±R.

Every nested commutator of words is therefore a signed word or zero. Distinct words are linearly
independent, so a hash table replaces the test of independence, and nothing is rounded. By the
Jacobi identity, brackets with the generators alone reach the whole algebra.

Each row of the table holds the X bits and then the Z bits of one word. For the word in row j,
`signs[j]` is the sign of its nested commutator, and `keys[j]` = i·m + g says that it came from word
i and generator g, of m distinct generators. The generators have the keys −m, …, −1.
"""

from dataclasses import replace

import numpy as np

from ...linalg.rows import Rows, grown
from ...operators.pauli.sums import PauliSums
from ...operators.pauli.table import WordTable, intern
from ...operators.pauli.words import anticommute, multiply
from ...runtime.arrays import Array
from ...runtime.jit import kernel
from ...runtime.limits import STEPS_PER_BATCH, Budget
from ..loop import CommutatorTree, close
from ..result import Closure
from .graph import WordAlgebra


@kernel
def _bracket_words(
    words: Array,
    buckets: Array,
    count: int,
    start: int,
    stop: int,
    n_generators: int,
    keys: Array,
    signs: Array,
) -> tuple[int, int]:
    """Bracket words with the first `n_generators` words, while the table has capacity for the
    results.

    Returns the first word that is not done, and the new count of words.
    """
    for i in range(start, stop):
        if count + n_generators >= len(words):
            return i, count
        for g in range(n_generators):
            if anticommute(words, i, words, g):
                power = multiply(words, i, words, g, words, count)
                if intern(words, buckets, count) == count:
                    keys[count] = i * n_generators + g
                    signs[count] = signs[i] * (2 - power)
                    count += 1
    return stop, count


class WordSearch:
    """Finds the signed words that nested brackets reach, in PennyLane's order.

    Args:
        generators: Single words; their coefficients are not read.
        budget: Limits the memory, and hears of progress.
        goal: The dimension, if it is known. The search ends on reaching it.
        depth: The most levels of brackets to take.
    """

    def __init__(
        self, generators: PauliSums, budget: Budget, goal: int | None, depth: int | None = None
    ) -> None:
        self._generators, self._budget, self._goal = generators, budget, goal
        self._table = WordTable(generators.words[generators.rows.cols])
        self._first = np.unique(self._table.numbers, return_index=True)[1]
        self._keys = np.arange(self.dim) - self.dim
        self._signs = np.ones(self.dim, np.int8)
        self._grow_arrays(goal or 0)
        close(self, budget, depth)

    @property
    def dim(self) -> int:
        return self._table.count

    @property
    def halted(self) -> bool:
        return self.dim == self._goal

    def advance(self, start: int, stop: int) -> int:
        """Bracket a batch of the words from `start` with the generators, and return its end."""
        table, count = self._table, len(self._first)
        self._grow_arrays(0)
        stop = min(stop, start + 1 + STEPS_PER_BATCH // count)
        done, table.count = _bracket_words(
            table.storage, table.buckets, table.count, start, stop, count, self._keys, self._signs
        )
        return done

    def tree(self) -> CommutatorTree:
        parent, generator = CommutatorTree.from_keys(self._keys[: self.dim], len(self._first))
        return CommutatorTree(parent, self._first[generator])

    def words(self, signed: bool = False) -> PauliSums:
        """Return the words that were found.

        With `signed`, each has the sign of its nested bracket.
        """
        vals = self._signs[: self.dim].astype(float) if signed else np.ones(self.dim)
        return replace(self._generators, rows=Rows.diagonal(vals), words=self._table.words)

    def _grow_arrays(self, extra: int) -> None:
        extra += len(self._first)
        self._budget.reserve(
            self._table.bytes_after_reserving(extra) + 40 * (self.dim + extra), "Listing the words"
        )
        self._table.reserve(extra)
        self._keys = grown(self._keys, len(self._table.storage))
        self._signs = grown(self._signs, len(self._table.storage))


def closure_of_words(words: PauliSums) -> Closure:
    """Return the closure, with its dimension from the graph.

    The words are listed only on request.
    """
    algebra = WordAlgebra(words.words[words.rows.cols])
    dim = algebra.dim
    return Closure(
        dim, "words", True, lambda budget: WordSearch(words, budget, dim).words(), algebra
    )
