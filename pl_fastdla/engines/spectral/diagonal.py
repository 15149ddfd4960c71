"""Stores block-diagonal matrices as flat vectors, with the rows of one block after another.

Blocks of the sizes n₁, n₂, … act on `size` = Σ nₖ states, and fill a complex vector of
`width` = Σ nₖ² entries. For Hermitian A and B, tr(AB) is the dot product of their vectors viewed as
real numbers.
"""

import numpy as np

from ...runtime.arrays import Array


class BlockDiagonal:
    """Describes the layout of such a vector. States are numbered consecutively through all blocks.

    Attributes:
        block: The block of each state.
        diagonal: The position in the vector of each state's diagonal entry.
    """

    def __init__(self, sizes: list[int]) -> None:
        self.sizes, self.size = sizes, sum(sizes)
        self.starts = np.cumsum([0, *sizes])
        self._offsets = np.cumsum([0, *(size**2 for size in sizes)])
        self.width = int(self._offsets[-1])
        self.block = np.arange(len(sizes)).repeat(sizes)
        local = np.arange(self.size) - self.starts[self.block]
        self._row = self._offsets[self.block] + local * np.array(sizes)[self.block]
        self._row -= self.starts[self.block]
        self.diagonal = self.place(np.arange(self.size), np.arange(self.size))

    def place(self, row: Array, col: Array) -> Array:
        """Return the position in the vector of each entry (`row`, `col`)."""
        return self._row[row] + col

    def matrices(self, flat: Array) -> list[Array]:
        """Return views of the blocks of a flat vector. Leading axes are kept."""
        parts = np.split(flat, self._offsets[1:-1], axis=-1)
        shapes = ((*flat.shape[:-1], size, size) for size in self.sizes)
        return list(map(np.reshape, parts, shapes))

    def flat(self, matrices: list[Array]) -> Array:
        return np.concatenate([m.reshape(*m.shape[:-2], -1) for m in matrices], -1, dtype=complex)

    def lengths(self, flat: Array) -> Array:
        """Return the root mean square of the eigenvalues of each matrix."""
        return np.linalg.norm(flat, axis=-1) / np.sqrt(self.size)

    def rotated(self, flat: Array, frames: list[Array]) -> Array:
        """Return V†AV for each matrix A, where V is block diagonal with the blocks `frames`."""
        pairs = zip(frames, self.matrices(flat), strict=True)
        return self.flat([frame.conj().T @ matrices @ frame for frame, matrices in pairs])

    def bracket(self, left: Array, right: Array) -> Array:
        """Return i[left, right]/2, for Hermitian matrices."""
        products = map(np.matmul, self.matrices(0.5j * left), self.matrices(right))
        return self.flat([m + m.conj().swapaxes(-1, -2) for m in products])
