"""Counts the dimension of the orbit of |0…0⟩ under an algebra of Pauli words, at any width.

A word with the X bits x and with y letters Y maps |0…0⟩ to ±iʸ|x⟩. Over the reals, these tangent
vectors are independent unless they agree in x and in the parity of y. The dimension of the orbit,
up to a phase, is therefore the number of pairs (x, y mod 2) with x ≠ 0 among the words of the
algebra. A product of Pauli eigenstates becomes |0…0⟩ if the letters on each qubit are renamed.

Words are vectors over GF(2), held as integers with their Z bits from the bit `half` on. Free
fermions (Majorana bilinears) and central words are listed. Any other ideal is a `Quadric`: the
words v with Q(v) = 1 that lie in the span V of its generators, but outside the radical R, which is
the part of V that commutes with all of V. The quadratic form Q is 1 on the generators, and
Q(a + b) + Q(a) + Q(b) is 1 exactly if a and b anticommute. The parity of y obeys that rule too, so
ℓ = Q + y is linear. It is stored as one more Z bit of each word.

Let K be the diagonal words of V that have ℓ = 0. On a coset v + K, the bits x and ℓ are constant.

- If v anticommutes with a word of K, then y takes both values on the coset, and so does Q. The
  coset gives exactly one pair.
- Otherwise v lies in the subspace C that commutes with K, and Q is constant on the coset. It gives
  a pair if Q(v) = 1, unless it lies within R.

Two cosets with the same x differ in ℓ, and so give different pairs. With N(S) for the number of
words in S that have Q = 1, the count is

    (|V| − |C| + N(C) − N(R)·[K ⊆ R]) / |K|,

less one if some pair has x = 0. N follows from the Arf invariant of Q.
"""

from collections.abc import Iterable

import numpy as np

from ..engines.words.graph import Quadric, WordAlgebra, symplectic_basis
from ..engines.words.search import closure_of_words
from ..operators.conversions import as_sums
from ..operators.pauli.gf2 import BinarySubspace, odd, swap_halves
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import as_ints, limbs_for, pack, unpack
from ..runtime.arrays import Array
from ..runtime.limits import Budget, watched
from ..structure.descriptions.words import words_as_sums

# Row a renames the letters I, X, Z and Y so that the letter with the code a + 1 becomes Z.
_RENAMED = np.array([[0, 2, 1, 3], [0, 1, 2, 3], [0, 1, 3, 2]], np.uint8)


class _Pairs:
    """Represents the pairs (x, y mod 2) of one `Quadric`.

    Attributes:
        flips: A basis of the X bits that occur.
    """

    def __init__(self, ideal: Quadric) -> None:
        # A word gets 64 more qubits, and ℓ is the Z bit of the last. Here its Z bits come first, so
        # that the echelon form has its pivots in the X bits and in ℓ before any other.
        self._half, self._x_mask = ideal.half + 64, (1 << ideal.half) - 1
        self._ell = 1 << self._half - 1
        halves = ((w & self._x_mask, w >> ideal.half) for w in ideal.generators)
        self._span = BinarySubspace(self._word(x, z, 1 ^ odd(x & z)) for x, z in halves)
        basis = self._span.basis
        self._diagonal = [word for word in basis if word < self._ell]
        self._radical = BinarySubspace(self._commuting(basis, basis))
        self._is_diagonal_central = all(word in self._radical for word in self._diagonal)
        self.flips = [word >> self._half for word in basis if word >> self._half]

    def count(self) -> int:
        """Return the number of pairs with x ≠ 0."""
        commuting = self._commuting(self._span.basis, self._diagonal)
        words = 2 ** len(self._span) - 2 ** len(commuting) + self._ones(commuting)
        words -= self._ones(self._radical.basis) * self._is_diagonal_central
        return (words >> len(self._diagonal)) - self.has(0, 0)

    def has(self, x: int, parity: int) -> bool:
        """Return whether a pair occurs. A word with Q = 1 has ℓ = 1 + y."""
        wanted = self._word(x, 0, 1 ^ parity)
        if (z := self._span.reduce(wanted)) >= self._ell:
            return False
        if any(odd(x & word) for word in self._diagonal):
            return True
        is_central = self._is_diagonal_central and wanted ^ z in self._radical
        return odd(x & z) == parity and not is_central

    def _word(self, x: int, z: int, ell: int) -> int:
        return x << self._half | ell * self._ell | z

    def _form(self, word: int) -> int:
        return odd(word & word >> self._half) ^ bool(word & self._ell)

    def _commuting(self, basis: list[int], others: list[int]) -> list[int]:
        """Return a basis of the words in a span that commute with all `others`."""
        for other in watched(others):
            swapped = swap_halves(other, self._half)
            marks = [odd(swapped & word) for word in basis]
            if 1 in marks:
                first = basis[marks.index(1)]
                basis = [w ^ first * m for w, m in zip(basis, marks, strict=True) if w != first]
        return basis

    def _ones(self, basis: list[int]) -> int:
        """Return N of the span of independent words.

        If Q is not zero on the radical of that span, it is 1 on half of it. Otherwise 2k dimensions
        outside the radical have (4ᵏ ∓ 2ᵏ)/2 such words, for the Arf invariant 0 or 1.
        """
        pairs, radical = symplectic_basis(basis, limbs_for(self._half))
        if any(map(self._form, radical)):
            return 2 ** len(basis) // 2
        arf = sum(self._form(a) & self._form(b) for a, b in pairs) % 2
        return (4 ** len(pairs) - (-1) ** arf * 2 ** len(pairs)) // 2 << len(radical)


def dimension(words: PauliSums, axes: Array, budget: Budget) -> int | None:
    """Return the dimension of the orbit under the algebra of some `words`.

    Qubit k is in an eigenstate of the letter with the code `axes[k] + 1`. The result is None if no
    ideal is a `Quadric`, or if two of them share X bits, so that their pairs may coincide.
    """
    renamed = pack(_RENAMED[axes, unpack(words.words[words.rows.cols], words.n_qubits)])
    components = WordAlgebra(renamed).components
    quadrics = [_Pairs(part) for part in components if isinstance(part, Quadric)]
    flips = [x for quadric in quadrics for x in quadric.flips]
    if not quadrics or len(BinarySubspace(flips)) < len(flips):
        return None
    others = [w for part in components if not isinstance(part, Quadric) for w in part.generators]
    listed = _listed_pairs(others, components[0].half, words, budget)
    more = sum(not any(quadric.has(*pair) for quadric in quadrics) for pair in watched(listed))
    return sum(quadric.count() for quadric in quadrics) + more


def _listed_pairs(
    generators: list[int], half: int, model: PauliSums, budget: Budget
) -> Iterable[tuple[int, int]]:
    """Return the pairs with x ≠ 0 of the closure of some words, on the qubits of `model`."""
    if not generators:
        return ()
    closure = closure_of_words(words_as_sums(generators, model))
    words = as_ints(as_sums(closure.echelon(budget), budget).words)
    return {(x, odd(word & word >> half)) for word in words if (x := word & (1 << half) - 1)}
