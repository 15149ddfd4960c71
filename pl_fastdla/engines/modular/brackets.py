"""Takes the commutators of sparse operators with the generators, modulo a prime p.

An operator A = Σₐ xₐ Bₐ is stored as the sparse row of its coefficients xₐ in a fixed basis Bₐ,
such as the Pauli words. The bracket with a generator G is linear in A:

    [A, G]/2i = Σₜ yₜ Bₜ,    yₜ = Σₐ xₐ M[a, t]  (mod p),

where row a of M holds the coefficients of [Bₐ, G]/2i. So M is the matrix of the adjoint action of
G, up to a constant factor that changes no span. Each of its entries is a sum of integer multiples
of coefficients of G, and therefore has a value modulo p.

`Edges` stores the matrices M of all generators together, as a list of terms called edges. The edges
e of row a run from `first[a]` up to `last[a]`. Edge e adds `weights[slot[e]]` to the entry M[a,
`target[e]`] of the generator `owner[slot[e]]`. A slot is thus one coefficient of one generator
times one integer. Only `weights` depends on the prime, so the edges serve every prime.

For example, take G = cZ and A = X. Since [X, Z]/2i = −Y, the row of X has one edge, whose target is
Y and whose slot has the weight −c mod p.

The method is a product of sparse matrices, row by row, except that terms in the same column are
left for the elimination to add up. Residues are below 2³¹, so their products fit in 64 bits.
"""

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
    """Write the row y = xM into `out` for each row x and each generator, and return their number.

    A pair that has no edge is skipped. `keys` receives `row * n_generators + generator` for each
    row that is written. Such a row may repeat a column, and its terms may cancel.

    Each x is sorted by generator with a counting sort. `cursor` first counts the terms of each
    generator, and then holds the position in `out` of its next term.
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
    """Return the brackets of `rows` with the generators, and their keys, as in `bracket_rows`.

    `adjoint.expand` must have been called on the columns of `rows`, so that their edges exist.
    """
    total = int((adjoint.edges.last[rows.cols] - adjoint.edges.first[rows.cols]).sum())
    out, keys = blank_rows(min(total, rows.height * n_generators), total)
    count = bracket_rows(rows, adjoint.edges, weights, n_generators, p, out, keys)
    return out.span(0, count), keys[:count]
