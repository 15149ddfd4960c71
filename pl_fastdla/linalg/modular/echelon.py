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
The vector z is called a sieve.

Remainders modulo the settled rows are independent of each other, so threads share them. Only the
comparison of the new rows among themselves is done in order, by one thread.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ...runtime import costs, threads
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
# Drawing a sieve takes this many steps for each column, and one for each entry of the rows.
_SIEVE_STEPS = 5
# Scanning or copying this many entries takes about a millisecond.
_ENTRIES_PER_JOB = 1 << 20
# Reducing this many entries takes a millisecond or more.
_REDUCED_PER_JOB = 1 << 15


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
        self._spare_scratch: list[Array] = []
        self._n_waiting = 0
        self._start_waiting_list(1024)

    @property
    def rank(self) -> int:
        return self._settled.height + self._n_waiting

    @property
    def nbytes(self) -> int:
        return 4 * self._settled.nbytes + 2 * self._waiting.nbytes + 32 * len(self._scratch)

    @property
    def n_entries(self) -> int:
        """The number of entries of the settled rows."""
        return len(self._settled.cols)

    def sieve(self, width: int, n_terms: int) -> Array | None:
        """Return a sieve for candidates with so many terms in all, or None if it would not pay."""
        steps = self.n_entries + _SIEVE_STEPS * width
        are_long = self.n_entries > _WORTH_SIEVING * self._settled.height
        if not self.n_entries or not (are_long or n_terms > max(steps / 4, _REDUCED_PER_JOB)):
            return None
        self._budget.spend(steps + n_terms)
        return annihilator(self._settled, width, self.p)

    def extend(self, candidates: Rows, width: int, sieved: bool = False) -> tuple[Array, Rows]:
        """Add the candidates that are independent of the rows and of earlier candidates.

        `sieved` says that the caller has already applied `sieve`.

        Returns:
            Their positions, and their remainders at the moment they were added.
        """
        if width > len(self._scratch):
            self._scratch, self._spare_scratch = np.zeros(2 * width, np.int64), []
            self._row_at = grown(self._row_at, 2 * width, fill=-1)
        unread = np.arange(candidates.height)
        kept, remainders = [], []
        while True:
            if not sieved and (sieve := self.sieve(width, len(candidates.cols))) is not None:
                unread = unread[dot(candidates, sieve, self.p)[unread] != 0]
            before, is_full = self._n_waiting, False
            while len(unread) and not is_full:
                read, is_full = self._let_wait(candidates, unread)
                unread = unread[read:]
            kept.append(self._sources[before : self._n_waiting])
            remainders.append(self._waiting.span(before, self._n_waiting))
            if not len(unread):
                return np.concatenate(kept), Rows.stack(remainders)
            self.reduced()
            self._start_waiting_list(max(len(self._waiting.cols), min(64 * width, 1 << 18), width))
            sieved = False

    def reduced(self) -> Rows:
        """Settle the waiting rows, and return all rows in reduced echelon form."""
        if not self._n_waiting:
            return self._settled
        old, backwards = self._settled, np.arange(self._n_waiting - 1, -1, -1)
        new, _, work = self._remainders(self._waiting, backwards, old, self._row_at, True)
        self._spend(work)
        self._budget.spend(costs.ECHELON_SETTLED_ENTRY * len(old.cols))
        pivots = new.pivots()
        new_at = np.full(len(self._row_at), -1, np.int32)
        new_at[pivots] = np.arange(new.height)
        order = np.concatenate([np.arange(old.height), old.height + backwards])
        if len(stale := _rows_with(old, new_at >= 0)):
            order[stale] = len(order) + np.arange(len(stale))
            new = _stacked([new, *self._shared_remainders(old, stale, new, new_at)[0]])
        self._settled = _gathered(old, new, order)
        self._row_at[pivots] = old.height + backwards
        self._start_waiting_list(len(self._waiting.cols))
        return self._settled

    def _let_wait(self, candidates: Rows, unread: Array) -> tuple[int, bool]:
        """Put the remainders of the first few `unread` candidates on the waiting list.

        Return how many were read, and whether the list must be settled before any more.
        """
        rows, which, before = candidates, unread, self._n_waiting
        if len(candidates.cols) >= 2 * _REDUCED_PER_JOB and self.n_entries:
            # Many candidates repeat each other, but those past the end of the list are wasted.
            unread = unread[: 2 * len(self._sources)]
            parts, sources = self._shared_remainders(
                candidates, unread, self._settled, self._row_at
            )
            rows = _stacked(parts)
            which = np.arange(rows.height)
        read, self._n_waiting, left = kernels.reduce_rows(
            *(rows, which, self._settled, self._row_at, True, self.p, self._scratch),
            *(self._waiting, self._sources, before, _WORK_PER_CALL),
        )
        self._spend(_WORK_PER_CALL - left)
        if rows is candidates:
            return read, read < len(which)
        added = self._sources[before : self._n_waiting]
        added[:] = sources[added]
        return (
            (int(unread.searchsorted(sources[read])), True)
            if read < len(which)
            else (len(unread), False)
        )

    def _start_waiting_list(self, entries: int) -> None:
        # This length balances the cost of searching the list and settling it.
        most = 128 + 2 * math.isqrt(len(self._settled.cols))
        self._waiting, self._sources = blank_rows(most, entries)
        self._n_waiting = 0
        self._budget.reserve(self.held + self.nbytes, "Exact elimination")

    def _shared_remainders(
        self, rows: Rows, which: Array, basis: Rows, row_at: Array
    ) -> tuple[list[Rows], Array]:
        """Return the non-zero remainders of the rows `which` modulo `basis`, in a few parts, and
        the rows that they came from.
        """
        parts = threads.shared(
            lambda span: self._remainders(rows, which[slice(*span)], basis, row_at, False),
            threads.spans((rows.ptr[which + 1] - rows.ptr[which]).cumsum(), _REDUCED_PER_JOB),
            lambda part: self._spend(part[2]),
        )
        return [part[0] for part in parts], np.concatenate([part[1] for part in parts])

    def _remainders(
        self, rows: Rows, which: Array, basis: Rows, row_at: Array, mutual: bool
    ) -> tuple[Rows, Array, int]:
        """Reduce the rows `which` modulo `basis`, and with `mutual` modulo each other.

        Return the non-zero remainders, the rows that they came from, and the work. Several threads
        may call this at once.
        """
        try:
            scratch = self._spare_scratch.pop()
        except IndexError:
            scratch = np.zeros(len(self._scratch), np.int64)
        out, sources = blank_rows(
            len(which), 2 * int((rows.ptr[which + 1] - rows.ptr[which]).sum())
        )
        written = work = 0
        while True:
            read, written, left = kernels.reduce_rows(
                *(rows, which, basis, row_at, mutual, self.p, scratch),
                *(out, sources, written, _WORK_PER_CALL),
            )
            which, work = which[read:], work + _WORK_PER_CALL - left
            if not len(which):
                self._spare_scratch.append(scratch)
                return out.span(0, written), sources[:written], work
            self._budget.tick()
            if out.ptr[written] + len(scratch) > len(out.cols):
                capacity = 2 * len(out.cols) + len(scratch)
                self._budget.reserve(self.held + self.nbytes + 24 * capacity, "Exact elimination")
                out = Rows(out.ptr, grown(out.cols, capacity), grown(out.vals, capacity))

    def _spend(self, work: int) -> None:
        self._budget.spend(costs.ECHELON_MULTIPLICATION * work)


def _rows_with(rows: Rows, is_marked: Array) -> Array:
    """Return the positions of the rows that have an entry in a marked column."""
    found = np.zeros(rows.height, bool)
    _over_rows(rows, lambda span: kernels.mark_rows(rows, *span, is_marked, found))
    return found.nonzero()[0]


def _gathered(first: Rows, second: Rows, order: Array) -> Rows:
    """Return `Rows.stack([first, second]).take(order)`, with one copy of each entry."""
    sizes = np.concatenate([first.sizes, second.sizes])[order]
    total = int(sizes.sum())
    out = Rows.from_sizes(sizes, np.empty(total, np.int32), np.empty(total, np.int32))
    _over_rows(out, lambda span: kernels.gather_rows(first, second, order, *span, out))
    return out


def _stacked(parts: list[Rows]) -> Rows:
    """Return `Rows.stack(parts)`, with the copying shared among threads if it is long."""
    ends = np.cumsum([len(part.cols) for part in parts]).tolist()
    if ends[-1] < _ENTRIES_PER_JOB or len(parts) == 1:
        return Rows.stack(parts)
    cols, vals = np.empty((2, ends[-1]), np.int32)

    def copy(k: int) -> None:
        place = slice(ends[k] - len(parts[k].cols), ends[k])
        cols[place], vals[place] = parts[k].cols, parts[k].vals

    threads.shared(copy, range(len(parts)))
    return Rows.from_sizes(np.concatenate([part.sizes for part in parts]), cols, vals)


def _over_rows(rows: Rows, function: Callable[[tuple[int, int]], None]) -> None:
    """Let threads apply a function to runs of rows, which are given by their start and stop."""
    threads.shared(function, threads.spans(rows.ptr[1:], _ENTRIES_PER_JOB))


def blank_rows(height: int, entries: int) -> tuple[Rows, Array]:
    """Allocate rows of residues for a kernel to fill, and one number for each row."""
    ptr, numbers = np.zeros(height + 1, np.int64), np.empty(height, np.int64)
    return Rows(ptr, np.empty(entries, np.int32), np.empty(entries, np.int32)), numbers


def dot(rows: Rows, vector: Array, p: int) -> Array:
    """Return the product of each row with a vector, modulo p."""
    out = np.empty(rows.height, np.int64)
    _over_rows(rows, lambda span: kernels.dot_rows(rows, *span, vector, p, out))
    return out


def combined(rows: Rows, factors: Array, width: int, p: int) -> Array:
    """Return the sum of the rows times their factors modulo p, as a dense vector."""
    out = np.zeros(width, np.int64)
    kernels.add_rows(rows, factors, p, out)
    return out % p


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
