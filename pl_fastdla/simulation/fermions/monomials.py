"""Writes Pauli words as products of Majorana modes.

A word is a Pauli string, packed as a row of 64-bit integers, the limbs. A conserved word commutes
with the rotations that evolve a Gaussian state and has a definite value ±1 in it, so a word that
anticommutes with one has the mean zero. The modes γ, which `modes` finds, fall into components that
no rotation mixes. Mode a is stored as the word iγᵣγₐ, where r is the first mode of its component,
the root. A word that commutes with the conserved words is

    Q = ±iᵏ γₐγ_b⋯ · K,

for a rising list of 2k modes and a conserved word K. That product of modes is a monomial. The list
depends linearly on Q over GF(2), so it is the XOR of one tabulated mask of bits for each letter of
Q. The table also gives a remainder, which is zero exactly for such a word. The sign comes from
multiplying the words out, and includes the value of K.

The product of all modes of a component is conserved, if their number is even. So a list can be
replaced by its complement there.
"""

from typing import NamedTuple

import numpy as np

from ...operators.pauli.gf2 import BinarySubspace
from ...operators.pauli.products import in_product
from ...operators.pauli.words import as_ints, from_ints, multiply, spell, z_offset
from ...runtime.arrays import Array
from ...runtime.jit import kernel
from .modes import Modes
from .pfaffians import list_bits, masks_of, sizes_of


class Monomials(NamedTuple):
    """Holds the modes of some words as rows of bits, and their signs.

    A word whose mean is always zero has no modes, and the sign zero.
    """

    masks: Array
    signs: Array


class Translation:
    """Translates packed words into the `modes`.

    Args:
        means: For each qubit, the initial means of I, X, Z and Y. Only those of the letters of
            conserved words are used.
    """

    def __init__(self, modes: Modes, table: "Table", means: Array) -> None:
        self.modes, self._table, self._means = modes, table, means
        sizes = np.bincount(modes.component, minlength=1)
        self._largest = masks_of(modes.component[None] == np.argmax(sizes * (sizes % 2 == 0)))
        self._largest *= not sizes_of(self._largest)[0] % 2

    def solved(self, words: Array) -> tuple[Array, Array]:
        """Return the mask and the remainder of each word."""
        rows = np.zeros((len(words), self._table.rows.shape[2]), np.uint64)
        _add_rows(np.ascontiguousarray(words), self._table.rows, rows)
        masks, remainders = np.hsplit(rows, [self._largest.shape[1]])
        return masks.copy(), remainders.copy()

    def signs(self, words: Array, masks: Array) -> Array:
        """Return the sign of each word, given modes that it is a product of."""
        conserved, signs = words.copy(), np.empty(len(words))
        _multiply_out(conserved, masks, self.modes.words, self.modes.is_root, signs)
        return signs * in_product(conserved, self._means)

    def monomials(self, words: Array) -> Monomials:
        """Return the monomial of each word, with few modes."""
        masks, remainders = self.solved(words)
        masks[2 * sizes_of(masks & self._largest) > sizes_of(self._largest)] ^= self._largest
        masks[vanishes := remainders.any(axis=1)] = 0
        return Monomials(masks, np.where(vanishes, 0, self.signs(words, masks)))

    def signs_of_axes(self, axes: Array) -> Array:
        """Return the sign σ in P = σ·iγₐγ_b for the axis P of each rotation."""
        pairs = [1 << a ^ 1 << b for a, b in self.modes.ends.tolist()]
        return self.signs(axes, from_ints(pairs, self._largest.shape[1]))


class Table:
    """Holds `rows` of shape (qubits, 4, limbs), with the mask and remainder of each letter."""

    def __init__(self, modes: Modes) -> None:
        half, limbs = z_offset(modes.words), masks_of(np.zeros((1, modes.count), bool)).shape[1]
        shift, roots = 64 * limbs, np.flatnonzero(modes.is_root)[modes.component].tolist()
        span = BinarySubspace(word << shift for word in modes.conserved)
        for mode, (word, root) in enumerate(zip(as_ints(modes.words), roots, strict=True)):
            if span.reduce(word << shift) >> shift:
                span.add(word << shift | 1 << mode | 1 << root)
        x, z = (
            from_ints(
                [span.reduce(1 << shift + first + q) for q in range(modes.n_qubits)],
                limbs + modes.words.shape[1],
            )
            for first in (0, half)
        )
        self.rows = np.stack([0 * x, x, z, x ^ z], axis=1)
        self.nbytes = self.rows.nbytes


@kernel
def _add_rows(words: Array, table: Array, out: Array) -> None:
    qubits, letters = np.empty(len(table), np.int64), np.empty(len(table), np.int64)
    for w in range(len(words)):
        for k in range(spell(words, w, qubits, letters)):
            for limb in range(out.shape[1]):
                out[w, limb] ^= table[qubits[k], letters[k], limb]


@kernel
def _multiply_out(words: Array, masks: Array, factors: Array, is_root: Array, signs: Array) -> None:
    """Multiply each word by its monomial, which leaves a conserved word and a sign."""
    modes = np.empty(len(factors), np.int64)
    for w in range(len(words)):
        count = list_bits(masks, w, modes)
        power = count // 2
        for k in range(count):
            power += 3 if is_root[modes[k]] else multiply(words, w, factors, modes[k], words, w)
        signs[w] = 1 - (power & 3)
