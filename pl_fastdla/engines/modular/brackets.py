"""Takes the commutators of sparse rows with the generators, modulo a prime."""

import numpy as np

from ...linalg.modular.echelon import blank_rows
from ...linalg.rows import Rows
from ...operators.base import Adjoint, Edges
from ...runtime.arrays import Array
from ...runtime.jit import kernel


@kernel
def bracket_rows(
    rows: Rows, edges: Edges, weights: Array, n_generators: int, p: int, out: Rows, keys: Array
) -> int:
    """Write the non-empty brackets of each row with each generator, and count them.

    A bracket may repeat a column. Its key is `row * n_generators + generator`.
    """
    cursor = np.empty(n_generators, np.int64)
    written = 0
    for i in range(len(rows.ptr) - 1):
        for g in range(n_generators):
            cursor[g] = 0
        for e in range(rows.ptr[i], rows.ptr[i + 1]):
            for edge in range(edges.first[rows.cols[e]], edges.last[rows.cols[e]]):
                cursor[edges.owner[edges.slot[edge]]] += 1
        for g in range(n_generators):
            if cursor[g]:
                keys[written] = i * n_generators + g
                out.ptr[written + 1] = out.ptr[written] + cursor[g]
                cursor[g] = out.ptr[written]
                written += 1
        for e in range(rows.ptr[i], rows.ptr[i + 1]):
            for edge in range(edges.first[rows.cols[e]], edges.last[rows.cols[e]]):
                slot = edges.slot[edge]
                at = cursor[edges.owner[slot]]
                out.cols[at], out.vals[at] = edges.target[edge], rows.vals[e] * weights[slot] % p
                cursor[edges.owner[slot]] = at + 1
    return written


def brackets(
    adjoint: Adjoint, rows: Rows, weights: Array, n_generators: int, p: int
) -> tuple[Rows, Array]:
    """Return the non-zero brackets of `rows` with the generators, and the key of each.

    The adjoint must have been expanded on the columns of `rows`.
    """
    total = int((adjoint.edges.last[rows.cols] - adjoint.edges.first[rows.cols]).sum())
    out, keys = blank_rows(min(total, rows.height * n_generators), total)
    count = bracket_rows(rows, adjoint.edges, weights, n_generators, p, out, keys)
    return out.span(0, count), keys[:count]
