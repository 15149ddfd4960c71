"""Computes what is measured in a Gaussian state, from its covariance matrix Γ.

For m Majorana modes γ, Γ has the shape (m, m) and the entries Γₐᵦ = ⟨iγₐγ_b⟩ off its zero diagonal.
The monomial of a Pauli word is the product of modes that it equals on the state, up to a phase. A
word without one has a non-zero remainder in `Translation`, and the mean zero. A `Pairing` writes
each measured bit, modulo 2, as a constant plus outcomes of disjoint pairs of modes plus free bits,
which are uniformly random. The Pfaffians Pf below come from Wick's theorem.

Each quantity has a value, and a gradient by Γ, which is an antisymmetric matrix.

- The mean of a Pauli word is ±Pf Γ on the modes of its monomial.
- The mean square of a sum ΣcⱼQⱼ is Σcⱼcₖ⟨QⱼQₖ⟩, over the pairs of words that commute.
- The probability of a bit string follows from a `Pairing`. With gⱼ = iγ₂ⱼγ₂ⱼ₊₁ and the signs sⱼ
  that the string gives the pairs,

      ⟨Π(gⱼ + sⱼ)⟩ = Pf(Γ + ⊕ sⱼJ),    J = [[0, 1], [−1, 0]].

  Each free bit halves it. If the string fixes only a product g of several pairs, the projector
  (1 ± g)/2 is multiplied out, which doubles the number of Pfaffians.
"""

from collections.abc import Iterator

import numpy as np

from ...errors import LimitError, format_count
from ...operators.pauli.gf2 import BinarySubspace
from ...operators.pauli.table import WordTable
from ...operators.pauli.words import as_ints, from_ints
from ...runtime.arrays import Array
from ..words.moments import Pairs, Products, check_products
from . import pfaffians
from .monomials import Monomials, Translation
from .pairing import Pairing


class Means:
    """Computes the means of packed words with these signs."""

    def __init__(self, translation: Translation, words: Array, signs: Array) -> None:
        self._masks, own_signs = translation.monomials(words)
        self._signs, self.nbytes = signs * own_signs, self._masks.nbytes + signs.nbytes
        self.steps = float(pfaffians.steps_of(self._masks).sum(dtype=float))

    def values(self, covariance: Array) -> Array:
        return self._signs * pfaffians.pfaffians(covariance, self._masks)

    def gradient(self, covariance: Array, weights: Array) -> Array:
        return pfaffians.gradient(covariance, self._masks, self._signs * weights)


class MeanSquare:
    """Computes ⟨O²⟩ for a sum of packed words with these signs. No product of words is stored."""

    def __init__(self, translation: Translation, words: Array, signs: Array, most: int) -> None:
        self._translation, self._signs, self.nbytes = translation, signs, 2 * words.nbytes
        # Only words with the same remainder have a product whose mean may not be zero.
        self._pairs = Pairs(words, WordTable(translation.solved(words)[1]).numbers)
        check_products(self._pairs.count, most, len(words))
        self.products = self._pairs.count

    def value(self, covariance: Array, coefficients: Array) -> float:
        c = self._signs * coefficients
        return sum(
            float(terms.coefficients(c) * signs @ pfaffians.pfaffians(covariance, masks))
            for terms, (masks, signs) in self._batches()
        )

    def gradient(self, covariance: Array, coefficients: Array) -> tuple[Array, Array]:
        """Return the gradients by Γ and by the coefficients."""
        c, by_matrix = self._signs * coefficients, np.zeros_like(covariance)
        by_coefficients = np.zeros(len(c))
        for terms, (masks, signs) in self._batches():
            by_matrix += pfaffians.gradient(covariance, masks, terms.coefficients(c) * signs)
            by_coefficients += terms.derivatives(c, signs * pfaffians.pfaffians(covariance, masks))
        return by_matrix, self._signs * by_coefficients

    def _batches(self) -> Iterator[tuple[Products, Monomials]]:
        return ((terms, self._translation.monomials(terms.words)) for terms in self._pairs)


class Probability:
    """Computes the probability that the words of a pairing give these bits.

    Raises:
        LimitError: That takes more than `most` Pfaffians.
    """

    def __init__(self, pairing: Pairing, bits: Array, most: int) -> None:
        count, self._places = len(pairing.modes) // 2, np.ix_(pairing.modes, pairing.modes)
        sides = bits[pairing.dependent] + pairing.offsets + pairing.by_free @ bits[pairing.free]
        # An equation has its right side in bit 0, and pair j in bit j + 1.
        rows = pfaffians.masks_of(np.column_stack([sides % 2, pairing.by_pairs]))
        equations = BinarySubspace(as_ints(rows))
        known = {j: bit for j in range(count) if (bit := equations.reduce(2 << j)) < 2}
        span = BinarySubspace(2 << j | bit for j, bit in known.items())
        others = [row for row in map(span.reduce, equations.basis) if span.add(row)]
        if (n_terms := 1 << len(others)) > most:
            raise LimitError(f"a projector takes {format_count(n_terms)} Pfaffians", n_terms)
        subsets = [0]
        for row in others:
            subsets += [subset ^ row for subset in subsets]
        packed = from_ints(subsets, rows.shape[1]).view(np.uint8)
        terms = np.unpackbits(packed, axis=1, count=count + 1, bitorder="little")
        self._signs = np.zeros(count)
        self._signs[list(known)] = [1 - 2 * bit for bit in known.values()]
        self._masks = pfaffians.masks_of((terms[:, 1:] | (self._signs != 0)).repeat(2, axis=1))
        self._weights = (1 - 2.0 * terms[:, 0]) * 0.5 ** (len(others) + len(pairing.free))
        # Since (1 + sg)/2 = (g + s)·s/2, one row and column of each known pair are scaled.
        self._scales = np.ones(2 * count)
        self._scales[::2] = np.where(self._signs, self._signs / 2, 1)
        self.nbytes, self.steps = self._masks.nbytes, float(pfaffians.steps_of(self._masks).sum())

    def value(self, covariance: Array) -> float:
        return float(self._weights @ pfaffians.pfaffians(self._matrix(covariance), self._masks))

    def gradient(self, covariance: Array) -> Array:
        by_part = pfaffians.gradient(self._matrix(covariance), self._masks, self._weights)
        by_matrix = np.zeros_like(covariance)
        by_matrix[self._places] = by_part * np.outer(self._scales, self._scales)
        return by_matrix

    def _matrix(self, covariance: Array) -> Array:
        matrix = covariance[self._places] + np.kron(np.diag(self._signs), [[0, 1], [-1, 0]])
        return matrix * np.outer(self._scales, self._scales)
