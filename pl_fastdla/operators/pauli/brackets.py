"""Computes the brackets [a, b]/2i of Pauli sums in floating point.

Two words P and Q either commute, or have PQ = i^k R for a word R and k = 1 or 3. In the second case
[P, Q]/2i = (2 − k) R. So for a = Σ a_P P and b = Σ b_Q Q,

    [a, b]/2i = Σ (2 − k) a_P b_Q R,    summed over the pairs (P, Q) that anticommute.

The coefficient of R counts as zero if it is at most `noise` times the sum of the magnitudes of its
terms, which bounds its error. Sums are sparse rows whose columns number the packed `words`.
"""

import numpy as np

from ...linalg.rows import Rows, grown
from ...runtime.arrays import Array
from ...runtime.jit import kernel
from ...runtime.limits import STEPS_PER_BATCH, Budget
from .table import WordTable, intern, locate
from .words import anticommute, multiply

# This is added to every magnitude, so that a word whose terms underflow is still marked as seen.
_TINY = 1e-300


@kernel
def _bracket_pairs(
    first: Rows,
    second: Rows,
    pairs: Array,
    start: int,
    words: Array,
    buckets: Array,
    count: int,
    totals: Array,
    sizes: Array,
    noise: float,
    out: Rows,
) -> tuple[int, int]:
    """Write the brackets of `pairs` while the arrays have capacity. Returns the next pair and the
    count of words.

    `totals` and `sizes` add up each word's terms and their magnitudes, and are zero between pairs.
    """
    work = 0
    for pair in range(start, len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        begin = end = out.ptr[pair]
        full = work > STEPS_PER_BATCH
        for a in range(first.ptr[i], first.ptr[i + 1]):
            capacity = second.ptr[j + 1] - second.ptr[j]
            full = full or count + capacity >= len(words) or end + capacity > len(out.cols)
            if full:
                break
            work += capacity
            for b in range(second.ptr[j], second.ptr[j + 1]):
                if anticommute(words, first.cols[a], words, second.cols[b]):
                    power = multiply(words, first.cols[a], words, second.cols[b], words, count)
                    col = intern(words, buckets, count)
                    count += col == count
                    if sizes[col] == 0:
                        out.cols[end] = col
                        end += 1
                    term = (2 - power) * first.vals[a] * second.vals[b]
                    totals[col] += term
                    sizes[col] += abs(term) + _TINY
        for k in range(begin, end):
            col = out.cols[k]
            if abs(totals[col]) > noise * sizes[col]:
                out.cols[begin], out.vals[begin] = col, totals[col]
                begin += 1
            totals[col], sizes[col] = 0, 0
        if full:
            return pair, count
        out.ptr[pair + 1] = begin
    return len(pairs), count


def pairwise(
    words: Array, first: Rows, second: Rows, left: Array, right: Array, noise: float, budget: Budget
) -> tuple[Rows, Array]:
    """Return the rows and words of the bracket of each `first[left]` with its `second[right]`."""
    pairs = np.empty((len(left), 2), np.int64)
    pairs[:, 0], pairs[:, 1] = left, right
    dtype = np.result_type(first.vals, second.vals)
    capacity = 200 + 2 * (len(first.cols) + len(second.cols))
    table = WordTable(words, capacity=min(capacity, 200 + len(words)))
    out = Rows(
        np.zeros(len(pairs) + 1, np.int64), np.empty(capacity, np.int32), np.empty(capacity, dtype)
    )
    done = 0
    while True:
        totals, sizes = np.zeros(len(table.storage), dtype), np.zeros(len(table.storage))
        before = done
        done, table.count = _bracket_pairs(
            *(first, second, pairs, done, table.storage, table.buckets, table.count),
            *(totals, sizes, noise, out),
        )
        if done == len(pairs):
            return out.span(0, done), table.words
        extra = max(table.count // 2, len(second.cols))
        if done == before or 2 * out.ptr[done] > capacity:
            capacity *= 2
        budget.reserve(
            2 * table.bytes_after_reserving(extra) + 20 * capacity, "Bracketing Pauli sums"
        )
        table.reserve(extra)
        out = Rows(out.ptr, grown(out.cols, capacity), grown(out.vals, capacity))


@kernel
def _bracket_coefficients(
    words: Array, buckets: Array, element: Array, targets: Array, out: Array
) -> None:
    """Set `out[w, t]` to the coefficient of T = `targets[t]` in [W, element]/2i, for
    W = `words[w]`.

    Only the word Q with TW = i^k Q contributes. Since tr(T[W, Q]) = tr([T, W]Q), it does so with
    the sign 2 − k.
    """
    partner = np.empty((1, words.shape[1]), np.uint64)
    for w in range(len(words)):
        for t in range(len(targets)):
            if anticommute(words, w, targets, t):
                power = multiply(targets, t, words, w, partner, 0)
                number = buckets[locate(words, buckets, partner, 0)]
                if number >= 0:
                    out[w, t] = (2 - power) * element[number]


def at_targets(words: Array, rows: Rows, element: Array, targets: Array) -> Array:
    """Return the coefficients of the words `targets` in the bracket of each row with `element`."""
    table, matrix = WordTable(words), rows.csr(len(words))
    out = np.empty((rows.height, len(targets)), np.result_type(element, rows.vals))
    step = 1 + STEPS_PER_BATCH // len(words)
    for start in range(0, len(targets), step):
        wanted = words[targets[start : start + step]]
        block = np.zeros((len(words), len(wanted)), element.dtype)
        _bracket_coefficients(words, table.buckets, element, wanted, block)
        out[:, start : start + step] = matrix @ block
    return out
