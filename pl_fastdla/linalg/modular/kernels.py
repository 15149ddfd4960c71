"""Holds the compiled kernels for sparse rows modulo a prime p below 2^31.

The main one computes the remainder r = v − Σᵢ v[cᵢ] bᵢ of a row v, where the rows bᵢ are in reduced
echelon form with the pivots cᵢ. No bᵢ has an entry in another's pivot column, so one pass over the
entries of v is enough. A row in echelon form starts with its pivot, which is its highest column and
has the value 1.

`Rows` is the compressed sparse row format: row i has the columns `cols[ptr[i]:ptr[i + 1]]`, and the
values at the same positions of `vals`.

Sums are formed in a dense scratch vector, with a list of the columns that were touched (a sparse
accumulator). There, zero marks an untouched column. A touched one is kept between 1 and p² by
adding p² when needed, so it fits in 64 bits, and is reduced modulo p only when it is read.
"""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import Integer, inline, kernel
from ..rows import Rows


@inline
def _inverse(value: Integer, p: int) -> int:
    """Invert a residue by the extended Euclidean algorithm."""
    a, b, x, y = value, p, 1, 0
    while b:
        quotient = a // b
        a, b, x, y = b, a - quotient * b, y, x - quotient * y
    return x % p


@inline
def _subtract(
    rows: Rows, i: int, times: Integer, p: int, scratch: Array, touched: Array, n_touched: Integer
) -> int:
    """Take `times` row i off the scratch vector, and return the new count of touched columns."""
    for e in range(np.uint64(rows.ptr[i]), np.uint64(rows.ptr[i + 1])):
        col = np.uint32(rows.cols[e])
        before = scratch[col]
        if before == 0:
            touched[n_touched] = col
            n_touched += 1
        after = before - times * rows.vals[e]
        scratch[col] = after + (p * p if after <= 0 else 0)
    return n_touched


@inline
def _move_out(
    scratch: Array, touched: Array, n_touched: int, p: int, out: Rows, i: Integer
) -> bool:
    """Clear the scratch vector into row i, in echelon form. Says whether the row is non-zero."""
    start = end = top = out.ptr[i]
    for k in range(n_touched):
        col = touched[k]
        value = scratch[col] % p
        scratch[col] = 0
        if value:
            out.cols[end], out.vals[end] = col, value
            top = end if col > out.cols[top] else top
            end += 1
    if end == start:
        return False
    out.cols[start], out.cols[top] = out.cols[top], out.cols[start]
    out.vals[start], out.vals[top] = out.vals[top], out.vals[start]
    if out.vals[start] != 1:
        scale = _inverse(np.int64(out.vals[start]), p)
        for e in range(start, end):
            out.vals[e] = out.vals[e] * scale % p
    out.ptr[i + 1] = end
    return True


@kernel
def reduce_rows(
    rows: Rows,
    which: Array,
    basis: Rows,
    row_at: Array,
    mutual: bool,
    p: int,
    scratch: Array,
    out: Rows,
    sources: Array,
    written: int,
    work: int,
) -> tuple[int, int, int]:
    """Append to `out` the non-zero remainders of the rows `which` modulo `basis`.

    `basis` is in reduced echelon form, and `row_at` finds its rows by pivot. With `mutual`, each
    row is also reduced by the `written` rows of `out`, which so stay independent. Stops when `out`
    is full or `work` is spent, and returns how many were read, and the new `written` and `work`.

    `row_at` and `scratch` have an entry for each column. `row_at` is −1 where there is no pivot,
    and `scratch` is zero before and after the call. Each remainder is scaled so that its pivot is
    1, and `sources[k]` is set to the index in `rows` that row k of `out` came from.
    """
    touched = np.empty(len(scratch), np.int32)
    for read in range(len(which)):
        if work < 0 or written == len(sources):
            return read, written, work
        i = which[read]
        n_touched = _subtract(rows, i, np.int64(p - 1), p, scratch, touched, np.int64(0))
        for k in range(n_touched):
            j = row_at[touched[k]]
            if j >= 0:
                times = scratch[touched[k]] % p
                if times:
                    n_touched = _subtract(basis, j, times, p, scratch, touched, n_touched)
                    work -= basis.ptr[j + 1] - basis.ptr[j]
        for j in range(written if mutual else 0):
            times = scratch[out.cols[out.ptr[j]]]
            if times and times % p:
                n_touched = _subtract(out, j, times % p, p, scratch, touched, n_touched)
                work -= out.ptr[j + 1] - out.ptr[j]
        work -= 8 * n_touched + (written if mutual else 0)
        if out.ptr[written] + n_touched > len(out.cols):
            for k in range(n_touched):
                scratch[touched[k]] = 0
            return read, written, work
        if _move_out(scratch, touched, n_touched, p, out, np.int64(written)):
            sources[written] = i
            written += 1
    return len(which), written, work


@inline
def from_halves(high: Integer, low: Integer, p: int) -> int:
    """Return 2³²·high + low modulo p. The halves of many products add up without overflow."""
    return (high % p * ((1 << 32) % p) + low % p) % p


@kernel
def dot_rows(rows: Rows, start: int, stop: int, vector: Array, p: int, out: Array) -> None:
    """Set `out[i]` to the product of row i with `vector`, for the rows from `start` to `stop`."""
    for i in range(start, stop):
        high = low = 0
        for e in range(np.uint64(rows.ptr[i]), np.uint64(rows.ptr[i + 1])):
            product = rows.vals[e] * vector[np.uint32(rows.cols[e])]
            high += product >> 32
            low += product & 0xFFFFFFFF
        out[i] = from_halves(high, low, p)


@kernel
def add_rows(rows: Rows, factors: Array, p: int, out: Array) -> None:
    """Add each row times its factor to `out`, whose entries stay between 0 and p²."""
    for i in range(len(factors)):
        for e in range(np.uint64(rows.ptr[i]), np.uint64(rows.ptr[i + 1])):
            col = np.uint32(rows.cols[e])
            total = out[col] + factors[i] * rows.vals[e]
            out[col] = total - (p * p if total >= p * p else 0)


@kernel
def mark_rows(rows: Rows, start: int, stop: int, is_marked: Array, out: Array) -> None:
    """Set `out[i]` if row i has an entry in a marked column, for the rows from `start` to
    `stop`.
    """
    for i in range(start, stop):
        for e in range(np.uint64(rows.ptr[i]), np.uint64(rows.ptr[i + 1])):
            if is_marked[np.uint32(rows.cols[e])]:
                out[i] = True
                break


@kernel
def gather_rows(first: Rows, second: Rows, order: Array, start: int, stop: int, out: Rows) -> None:
    """Copy row `order[i]` of `first` followed by `second` to row i of `out`, for some rows i."""
    height = len(first.ptr) - 1
    for i in range(start, stop):
        if order[i] < height:
            _copy_row(first, order[i], out, i)
        else:
            _copy_row(second, order[i] - height, out, i)


@inline
def _copy_row(rows: Rows, i: Integer, out: Rows, k: Integer) -> None:
    source, target = np.uint64(rows.ptr[i]), np.uint64(out.ptr[k])
    for e in range(np.uint64(rows.ptr[i + 1] - rows.ptr[i])):
        out.cols[target + e] = rows.cols[source + e]
        out.vals[target + e] = rows.vals[source + e]
