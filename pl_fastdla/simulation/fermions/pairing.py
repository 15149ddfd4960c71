"""Reduces a measurement of commuting Pauli words to one of disjoint pairs of modes.

The modes γ are Majorana operators, and fall into components that are not mixed by the rotations
that evolve the Gaussian state. A conserved word is a Pauli string that commutes with those
rotations and has a definite value ±1 in the state. A monomial is a product of an even number of
modes, up to a phase and a conserved word. The remainder of a word is a bit vector, linear in the
word over GF(2), that is zero exactly for a monomial.

Each word gives one bit, which is 1 for its eigenvalue −1. The bilinear iγₐγ_b of a pair gives such
a bit too.

If a word anticommutes with a conserved word K, its bit is uniformly random, since K flips it and
keeps the state. So the words are divided into free ones, whose bits are independent and uniform,
and dependent ones. Each dependent word, times some free ones, is a monomial of modes. In an Ising
circuit, for example, Z₀ is free and each Z₀Zᵢ is a monomial.

Modes that lie in exactly the same monomials form a class. If every class has an even size, its
modes can be paired in any way, and each monomial is ± a product of pairs. Then, modulo 2,

    dependent bits = offsets + by_pairs · (bits of the pairs) + by_free · (free bits).

`by_pairs` has the shape (dependent words, pairs), and `by_free` (dependent words, free words).
"""

import numpy as np

from ...errors import Declined
from ...linalg.rows import groups
from ...operators.pauli.gf2 import BinarySubspace, product_power
from ...operators.pauli.table import WordTable
from ...operators.pauli.words import as_ints, from_ints, z_offset
from ...runtime.arrays import Array
from .monomials import Translation
from .pfaffians import masks_of


class Pairing:
    """Holds the terms of this module's equation, for packed words with these signs.

    Attributes:
        modes: The modes of the pairs, one pair after another.
        free: The positions of the free words.
        dependent: The positions of the others.

    Raises:
        Declined: A class has an odd size.
    """

    def __init__(self, translation: Translation, words: Array, signs: Array) -> None:
        factors = _dependences(as_ints(translation.solved(words)[1]))
        self.dependent = np.array(list(factors), np.int64)
        self.free = np.setdiff1d(np.arange(len(words)), self.dependent)
        chosen = _bits(from_ints(list(factors.values()), 1 + len(words) // 64), len(words))
        self.by_free = chosen[:, self.free]
        products, powers = _products(words, chosen)
        members = _bits(translation.solved(products)[0], translation.modes.count)
        pairs = _pairs(members, translation.modes.component)
        self.modes, self.by_pairs = pairs.ravel(), members[:, pairs[:, 0]]
        # Bringing the modes of each pair together gives a minus for each two pairs that cross.
        first, second = pairs.T
        cross = (first[:, None] < first) & (first < second[:, None]) & (second[:, None] < second)
        crossings = ((self.by_pairs.astype(float) @ cross) * self.by_pairs).sum(axis=1)
        is_negative = translation.signs(products, masks_of(members)) < 0
        minuses = crossings + powers // 2 + is_negative + chosen[:, signs < 0].sum(axis=1)
        self.offsets = minuses.astype(np.int64) % 2
        self.nbytes = chosen.nbytes + members.nbytes

    def bits(self, of_pairs: Array, free: Array) -> Array:
        """Return the bits of all words, with a row for each shot."""
        bits = np.empty((len(free), len(self.free) + len(self.dependent)), np.int64)
        bits[:, self.free] = free
        matrix = np.hstack([self.by_pairs, self.by_free]).astype(np.float32)
        sums = np.hstack([of_pairs, free], dtype=np.float32, casting="unsafe") @ matrix.T
        bits[:, self.dependent] = sums.astype(np.int32) + self.offsets & 1
        return bits


def _dependences(remainders: list[int]) -> dict[int, int]:
    """Map each dependent word to a mask of itself and the free words that cancel its remainder."""
    span, count, factors = BinarySubspace(), len(remainders), {}
    for k, remainder in enumerate(remainders):
        if (reduced := span.reduce(remainder << count | 1 << k)) >> count:
            span.add(reduced)
        else:
            factors[k] = reduced
    return factors


def _products(words: Array, chosen: Array) -> tuple[Array, Array]:
    """Return the product of the words that each row chooses, and its power of i."""
    factors, half = as_ints(words), z_offset(words)
    products, powers = [0] * len(chosen), np.zeros(len(chosen), np.int64)
    for row, k in np.argwhere(chosen).tolist():
        powers[row] += product_power(products[row], factors[k], half)
        products[row] ^= factors[k]
    return from_ints(products, words.shape[1]), powers


def _pairs(members: Array, component: Array) -> Array:
    """Return rising pairs of modes, given which modes each monomial has.

    Some monomials are replaced by their complements, in place, so that the largest class of each
    even component need not be measured.
    """
    pairs = [np.zeros(0, np.int64)]
    for part in groups(component):
        columns = masks_of(members[:, part].T)
        classes = groups(WordTable(np.hstack([columns, columns])).numbers)
        if len(part) % 2 == 0:
            members[:, part] ^= members[:, [part[max(classes, key=len)[0]]]]
        pairs += [part[modes] for modes in classes if members[:, part[modes[0]]].any()]
    if any(len(modes) % 2 for modes in pairs):
        raise Declined("the measurement is not one of pairs of modes")
    found = np.concatenate(pairs).reshape(-1, 2)
    return found[found[:, 0].argsort()]


def _bits(masks: Array, count: int) -> Array:
    return np.unpackbits(masks.view(np.uint8), axis=1, count=count, bitorder="little").view(bool)
