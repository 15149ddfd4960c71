"""Gives orthonormal coordinates on the simple ideals of a `Decomposition`.

A `Decomposition` writes a compact Lie algebra as its centre plus its simple ideals. The generators
are block diagonal, and a piece is the space of one of their diagonal blocks. A block here is a
smaller invariant subspace, which stands for all on which the ideals act in the same or the dual
way. Those are its occurrences. An `IdealGroup` holds blocks that share no ideal with any other.

In the basis of weight vectors of a block, the ideals are spanned by diagonal coroots and, for each
positive root vector E, by E + E† and i(E − E†). Different root vectors have no entry in common. So
an element with the coordinates x has only a few entries,

    A[row[e], col[e]] = (basis · x)[e],

and `basis` is sparse. Its columns are orthonormal under Σ tr(AB), summed over the blocks in use.
Those are all blocks, or the fewest small ones on which no ideal vanishes.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..engines.spectral.blocks import InvariantBlock
from ..engines.spectral.decomposition import Decomposition, IdealGroup
from ..runtime.arrays import Array, Sparse


class BlockCoordinates(NamedTuple):
    """Holds the map from coordinates to the entries on one block, which are sorted by row.

    Attributes:
        span: The coordinates of the ideals that may act on the block.
        basis: The map from those, in the shape (entries, coordinates).
        places: row·size + col for each entry.
    """

    block: InvariantBlock
    span: slice
    basis: Sparse
    places: Array

    def matrix(self, x: Array) -> Sparse:
        """Return the element with the coordinates x."""
        size = self.block.size
        starts = self.places.searchsorted(size * np.arange(size + 1))
        return sparse.csr_array(
            (self.basis @ x[self.span], self.places % size, starts), (size, size)
        )

    def add_overlaps(self, conjugates: Array, out: Array) -> None:
        """Add the coordinates of a Hermitian matrix to `out`, given its conjugated entries."""
        out[self.span] += (self.basis.T @ conjugates).real


class Coordinates:
    """Holds the coordinates on each block in use. With `fewest`, only some blocks are used.

    Attributes:
        dim: The number of coordinates.
    """

    def __init__(self, found: Decomposition, fewest: bool) -> None:
        self.dim, self.blocks = 0, list[BlockCoordinates]()
        for group in found.semisimple():
            self._add(group, _faithful(group) if fewest else list(range(len(group.blocks))))

    def of(self, pieces: list[Array]) -> Array:
        """Return the coordinates of the projection of an operator, given on the pieces."""
        x = np.zeros(self.dim)
        for each in self.blocks:
            first = each.block.occurrences[0]
            each.add_overlaps(first.inward(pieces[first.piece]).ravel()[each.places].conj(), x)
        return x

    def _add(self, group: IdealGroup, used: list[int]) -> None:
        roots = group.roots
        layout, rank, count = roots.layout, len(roots.simple), len(roots.ideal)
        is_used = np.isin(layout.block, used)
        cartan = np.linalg.qr(roots.coroots.toarray().T * is_used[:, None])[0]
        squares = np.bincount(roots.root, is_used[roots.low] * abs(roots.vals) ** 2, count)
        span = slice(self.dim, self.dim + rank + 2 * count)
        for number in used:
            start, stop = layout.starts[number : number + 2]
            inside, size = layout.block[roots.low] == number, stop - start
            high, low, root = (
                roots.high[inside] - start,
                roots.low[inside] - start,
                roots.root[inside],
            )
            vals = roots.vals[inside] / np.sqrt(2 * squares[root])
            places = np.concatenate(
                [(size + 1) * np.arange(size), high * size + low, low * size + high]
            )
            entries = np.stack([vals, 1j * vals], axis=1).ravel()
            cols = rank + np.stack([2 * root, 2 * root + 1], axis=1).ravel()
            shape = len(vals), rank + 2 * count
            upper = sparse.csr_array((entries, cols, 2 * np.arange(len(vals) + 1)), shape)
            diagonal = sparse.csr_array(cartan[start:stop])
            diagonal.resize(size, shape[1])
            basis, order = sparse.vstack([diagonal, upper, upper.conj()], "csr"), places.argsort()
            self.blocks.append(
                BlockCoordinates(group.blocks[number], span, basis[order], places[order])
            )
        self.dim = span.stop


def _faithful(group: IdealGroup) -> list[int]:
    """Choose blocks, from the smallest up, until every simple coroot acts on one."""
    roots, chosen = group.roots, []
    seen = np.zeros(len(roots.simple), bool)
    for number in np.argsort(roots.layout.sizes, kind="stable").tolist():
        acts = (
            abs(roots.coroots[:, slice(*roots.layout.starts[number : number + 2])]).sum(axis=1) > 0
        )
        if (acts & ~seen).any():
            chosen.append(number)
            seen |= acts
    return chosen
