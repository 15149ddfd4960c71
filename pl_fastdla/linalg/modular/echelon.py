"""Keeps a growing subspace modulo a prime p in sparse reduced row echelon form.

Each basis row bᵢ has a pivot cᵢ, which is its highest column, and bᵢ[cⱼ] = δᵢⱼ. The remainder of a
candidate v is

    r = v − Σᵢ v[cᵢ] bᵢ  (mod p),

which is zero exactly if v lies in the span. Otherwise r is scaled to become a new row, and its
pivot column is cleared from the other rows. This is Gauss-Jordan elimination. Clearing is costly,
so it is done for many new rows at once. Until then they are called waiting, and afterwards settled.

Most candidates are dependent. Where rows are long, those are discarded with one dot product, as in
Freivalds' algorithm: a random vector z with bᵢ · z = 0 for all i has v · z = 0 for every v in the
span, and for any other v only with probability 1/p. Such an accident can only lower the rank.
"""

import math
from functools import lru_cache

import numpy as np

from ...runtime import costs
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ..rows import Rows, grown
from . import kernels

# Up to this many random residues are cached, since they cost more to draw than to copy.
_MOST_KEPT = 1 << 18
# One call of a kernel does this many multiplications, which take a fraction of a second.
_WORK_PER_CALL = 1 << 27
# Above this mean number of entries in a row, it pays to discard dependent candidates with a random
# annihilating vector first.
_WORTH_SIEVING = 16


class Echelon:
    """Holds independent rows, in the order in which they were found.

    The settled rows are in reduced echelon form, so that one pass reduces a candidate by all of
    them. New rows wait in a short list, and are settled together. For a given numbering of the
    columns the reduced form is unique, so results for different primes match entry by entry.

    Attributes:
        held: Bytes that the owner holds besides, for the memory limit.
    """

    def __init__(self, p: int, budget: Budget) -> None:
        self.p = p
        self.held = 0
        self._budget = budget
        self._settled = Rows.empty(np.int32)
        self._row_at = np.zeros(0, np.int32)
        self._scratch = np.zeros(0, np.int64)
        self._n_waiting = 0
        self._start_waiting_list(1024)

    @property
    def rank(self) -> int:
        return self._settled.height + self._n_waiting

    @property
    def nbytes(self) -> int:
        return 4 * self._settled.nbytes + 2 * self._waiting.nbytes + 32 * len(self._scratch)

    def extend(self, candidates: Rows, width: int) -> tuple[Array, Rows]:
        """Add the candidates that are independent of the rows and of earlier candidates.

        Returns:
            Their positions, and their remainders at the moment they were added.
        """
        if width > len(self._scratch):
            self._scratch = np.zeros(2 * width, np.int64)
            self._row_at = grown(self._row_at, 2 * width, fill=-1)
        unread = np.arange(candidates.height)
        kept, remainders = [], []
        while True:
            if len(self._settled.cols) > _WORTH_SIEVING * self._settled.height > 0:
                sieve = annihilator(self._settled, width, self.p)
                self._budget.spend(len(self._settled.cols) + len(candidates.cols) + 5 * width)
                unread = unread[dot(candidates, sieve, self.p)[unread] != 0]
            before = self._n_waiting
            read, self._n_waiting, left = kernels.reduce_rows(
                *(candidates, unread, self._settled, self._row_at, True, self.p, self._scratch),
                *(self._waiting, self._sources, before, _WORK_PER_CALL),
            )
            self._budget.spend(costs.ECHELON_MULTIPLICATION * (_WORK_PER_CALL - left))
            kept.append(self._sources[before : self._n_waiting])
            remainders.append(self._waiting.span(before, self._n_waiting))
            unread = unread[read:]
            if not len(unread):
                return np.concatenate(kept), Rows.stack(remainders)
            self.reduced()
            self._start_waiting_list(max(len(self._waiting.cols), min(64 * width, 1 << 18), width))

    def reduced(self) -> Rows:
        """Settle the waiting rows, and return all rows in reduced echelon form."""
        if not self._n_waiting:
            return self._settled
        old, backwards = self._settled, np.arange(self._n_waiting - 1, -1, -1)
        new = self._reduce(self._waiting, backwards, old, self._row_at, True)
        self._budget.spend(costs.ECHELON_SETTLED_ENTRY * len(old.cols))
        pivots = new.pivots()
        new_at = np.full(len(self._row_at), -1, np.int32)
        new_at[pivots] = np.arange(new.height)
        stale = old.reduce(np.logical_or, new_at[old.cols] >= 0).nonzero()[0]
        if len(stale):
            cleared = self._reduce(old, stale, new, new_at, False)
            order = np.concatenate([np.arange(old.height), old.height + backwards])
            order[stale] = len(order) + np.arange(len(stale))
            self._settled = Rows.stack([old, new, cleared]).take(order)
        else:
            self._settled = Rows.stack([old, new.take(backwards)])
        self._row_at[pivots] = old.height + backwards
        self._start_waiting_list(len(self._waiting.cols))
        return self._settled

    def _start_waiting_list(self, entries: int) -> None:
        # This length balances the cost of searching the list and settling it.
        most = 128 + 2 * math.isqrt(len(self._settled.cols))
        self._waiting, self._sources = blank_rows(most, entries)
        self._n_waiting = 0
        self._budget.reserve(self.held + self.nbytes, "Exact elimination")

    def _reduce(self, rows: Rows, which: Array, basis: Rows, row_at: Array, mutual: bool) -> Rows:
        """Return the remainders of the independent rows `which` modulo `basis`, and with `mutual`
        modulo each other.
        """
        out, sources = blank_rows(len(which), 2 * int(rows.sizes[which].sum()))
        done = 0
        while True:
            _, done, left = kernels.reduce_rows(
                *(rows, which[done:], basis, row_at, mutual, self.p, self._scratch),
                *(out, sources, done, _WORK_PER_CALL),
            )
            self._budget.spend(costs.ECHELON_MULTIPLICATION * (_WORK_PER_CALL - left))
            if done == len(which):
                return out.span(0, done)
            if out.ptr[done] + len(self._scratch) > len(out.cols):
                capacity = 2 * len(out.cols) + len(self._scratch)
                self._budget.reserve(self.held + self.nbytes + 24 * capacity, "Exact elimination")
                out = Rows(out.ptr, grown(out.cols, capacity), grown(out.vals, capacity))


def blank_rows(height: int, entries: int) -> tuple[Rows, Array]:
    """Allocate rows of residues for a kernel to fill, and one number for each row."""
    ptr, numbers = np.zeros(height + 1, np.int64), np.empty(height, np.int64)
    return Rows(ptr, np.empty(entries, np.int32), np.empty(entries, np.int32)), numbers


def dot(rows: Rows, vector: Array, p: int) -> Array:
    """Return the product of each row with a vector, modulo p."""
    out = np.empty(rows.height, np.int64)
    kernels.dot_rows(rows, vector, p, out)
    return out


def random_residues(count: int, p: int, stream: int) -> Array:
    """Return seeded uniform residues. Different streams are independent."""
    if count <= _MOST_KEPT:
        return _kept_residues(p, stream, max(1024, 1 << int(count).bit_length()))[:count].copy()
    return np.random.default_rng([p, stream]).integers(p, size=count)


@lru_cache(maxsize=8)
def _kept_residues(p: int, stream: int, count: int) -> Array:
    return np.random.default_rng([p, stream]).integers(p, size=count)


def annihilator(rows: Rows, width: int, p: int) -> Array:
    """Return a random vector z whose product with each of the reduced echelon `rows` is zero.

    Off the pivots z is uniform, and at the pivot of row b it is −Σ b[k] z[k] over the other columns
    k. Its product with a vector outside the span is zero with probability 1/p.
    """
    vector = random_residues(width, p, stream=0)
    pivots = rows.pivots()
    vector[pivots] = 0
    vector[pivots] = -dot(rows, vector, p) % p
    return vector
