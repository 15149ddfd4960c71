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

Most brackets lie in the span of the rows found so far. A sieve is a random vector z that is
orthogonal to that span. The product y·z is cheaper than y itself, so only the brackets with
y·z ≠ 0 are written out.
"""

from typing import NamedTuple

import numpy as np

from ...linalg.modular.echelon import blank_rows
from ...linalg.modular.kernels import from_halves
from ...linalg.rows import Rows
from ...operators.base import Edges
from ...runtime import threads
from ...runtime.arrays import Array
from ...runtime.jit import kernel


@kernel
def _count_terms(rows: Rows, edges: Edges, running: Array) -> None:
    total = 0
    for i in range(len(running)):
        for e in range(np.uint64(rows.ptr[i]), np.uint64(rows.ptr[i + 1])):
            total += edges.last[np.uint32(rows.cols[e])] - edges.first[np.uint32(rows.cols[e])]
        running[i] = total


@kernel
def _multiply_by_sieve(
    rows: Rows, edges: Edges, weights: Array, sieve: Array, p: int, products: Array
) -> None:
    """Set `products[i, g]` to y·z modulo p, for the bracket y of row i with generator g.

    The quotient by p is taken in floats. It is off by less than 2⁻²⁰ before it is truncated, so the
    remainder stays within about p of zero, and its product with an entry of z fits in 64 bits.
    """
    reciprocal = 1 / p
    highs, lows = np.zeros(products.shape[1], np.int64), np.zeros(products.shape[1], np.int64)
    for i in range(len(products)):
        for e in range(np.uint64(rows.ptr[i]), np.uint64(rows.ptr[i + 1])):
            col, value = np.uint32(rows.cols[e]), rows.vals[e]
            for edge in range(np.uint64(edges.first[col]), np.uint64(edges.last[col])):
                slot = np.uint32(edges.slot[edge])
                term = value * weights[slot]
                term = (term - int(term * reciprocal) * p) * sieve[np.uint32(edges.target[edge])]
                owner = np.uint64(edges.owner[slot])
                highs[owner] += term >> 32
                lows[owner] += term & 0xFFFFFFFF
        for g in range(len(highs)):
            products[i, g] = from_halves(highs[g], lows[g], p) if highs[g] or lows[g] else 0
            highs[g] = lows[g] = 0


@kernel
def _write_brackets(
    rows: Rows, edges: Edges, weights: Array, p: int, wanted: Array, out: Rows, keys: Array
) -> int:
    """Write the row y = xM into `out` for each row x and generator g with `wanted[x, g]` not zero,
    and return their number.

    A pair that has no edge is skipped. `keys` receives `row * n_generators + generator` for each
    row that is written. Such a row may repeat a column, and its terms may cancel.

    Each x is sorted by generator with a counting sort. `cursor` first counts the terms of each
    generator, and then holds the position in `out` of its next term, or −1 if it is not wanted.
    """
    n_generators = wanted.shape[1]
    cursor = np.empty(n_generators, np.int64)
    written = 0
    for i in range(len(rows.ptr) - 1):
        n_wanted = 0
        for g in range(n_generators):
            cursor[g] = 0
            n_wanted += wanted[i, g] != 0
        if not n_wanted:
            continue
        for e in range(rows.ptr[i], rows.ptr[i + 1]):
            for edge in range(edges.first[rows.cols[e]], edges.last[rows.cols[e]]):
                cursor[edges.owner[edges.slot[edge]]] += 1
        for g in range(n_generators):
            if cursor[g] > 0 and wanted[i, g] != 0:
                keys[written] = i * n_generators + g
                out.ptr[written + 1] = out.ptr[written] + cursor[g]
                cursor[g] = out.ptr[written]
                written += 1
            else:
                cursor[g] = -1
        for e in range(rows.ptr[i], rows.ptr[i + 1]):
            for edge in range(edges.first[rows.cols[e]], edges.last[rows.cols[e]]):
                slot = edges.slot[edge]
                at = cursor[edges.owner[slot]]
                if at >= 0:
                    out.cols[at] = edges.target[edge]
                    out.vals[at] = rows.vals[e] * weights[slot] % p
                    cursor[edges.owner[slot]] = at + 1
    return written


class Brackets(NamedTuple):
    """Holds the maps M of `n_generators` generators modulo p.

    The edges must exist for the columns of any rows that they are applied to.
    """

    edges: Edges
    weights: Array
    n_generators: int
    p: int

    def n_terms(self, rows: Rows) -> Array:
        """Return for each i the number of terms in all brackets of the rows up to row i."""
        running = np.empty(rows.height, np.int64)
        _count_terms(rows, self.edges, running)
        return running

    def of(self, rows: Rows, sieve: Array | None = None) -> tuple[Rows, Array]:
        """Return the brackets of some rows that pass the sieve, and for each the key
        `row * n_generators + generator`.
        """
        n_terms = self.n_terms(rows)

        def of_some(span: tuple[int, int]) -> tuple[Rows, Array]:
            part = rows.span(*span)
            if sieve is None:
                wanted = np.ones((part.height, self.n_generators), np.int64)
            else:
                wanted = self._products(part, sieve)
            total = int(n_terms[span[1] - 1] - (n_terms[span[0] - 1] if span[0] else 0))
            out, keys = blank_rows(min(total, wanted.size), total)
            count = _write_brackets(part, self.edges, self.weights, self.p, wanted, out, keys)
            return out.span(0, count), keys[:count] + span[0] * self.n_generators

        if not rows.height:
            return blank_rows(0, 0)
        parts = threads.shared(of_some, self._jobs(n_terms))
        return Rows.stack([part for part, _ in parts]), np.concatenate([keys for _, keys in parts])

    def total_products(self, rows: Rows, sieve: Array) -> Array:
        """Return y·z for each generator, where y is its bracket with the sum of some rows."""
        parts = threads.shared(
            lambda span: self._products(rows.span(*span), sieve).sum(axis=0),
            self._jobs(self.n_terms(rows)),
        )
        return np.sum(parts, axis=0) % self.p

    def _products(self, rows: Rows, sieve: Array) -> Array:
        products = np.empty((rows.height, self.n_generators), np.int64)
        _multiply_by_sieve(rows, self.edges, self.weights, sieve, self.p, products)
        return products

    def _jobs(self, n_terms: Array) -> list[tuple[int, int]]:
        return threads.spans(n_terms + self.n_generators * np.arange(1, len(n_terms) + 1))
