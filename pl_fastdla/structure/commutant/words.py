"""Finds the Pauli words that commute with some sums of words.

Conjugation by a word P only changes the signs of the terms of a sum. So P commutes with the sum
exactly if it commutes with each term. With the bits (x, z) for P and (x′, z′) for a term, that is

    x·z′ + z·x′ = 0    (mod 2),

and the solutions are a subspace over GF(2), as in qubit tapering. If the generators are single
words, these solutions also span the whole commutant, since conjugation by a generator only changes
the signs of the terms of any operator.
"""

import numpy as np

from ...operators.pauli.gf2 import BinarySubspace, swap_halves
from ...operators.pauli.sums import PauliSums
from ...operators.pauli.words import as_ints, from_ints, weights, z_offset
from ...runtime.limits import Budget, watched
from .ordering import order_of

# A word takes about this much memory as a native operator, apart from its letters.
_BYTES_PER_WORD = 1000


def independent_symmetries(sums: PauliSums) -> PauliSums:
    """Return a basis over GF(2) of the words that commute with every term."""
    z_start, n = z_offset(sums.words), sums.n_qubits
    solutions = BinarySubspace(as_ints(sums.words)).annihilator(
        [*range(n), *range(z_start, z_start + n)]
    )
    found = [swap_halves(word, z_start) for word in watched(solutions)]
    return PauliSums.from_words(from_ints(found, sums.words.shape[1]), n)


def lightened(independent: PauliSums) -> PauliSums:
    """Return another basis of the same words, in which no product of two is lighter than both.

    The weight of a word is the number of qubits that it acts on. Each word is multiplied into every
    other that it makes lighter, until none does. The lightest basis of all is NP-hard to find.
    """
    words = independent.words.copy()
    own, waiting = weights(words), np.ones(len(words), bool)
    while waiting.any():
        for k in watched(np.flatnonzero(waiting)[own[waiting].argsort(kind="stable")].tolist()):
            after = weights(words ^ words[k])
            after[k], waiting[k] = own[k], False
            lighter = after < own
            words[lighter] ^= words[k]
            own[lighter] = after[lighter]
            waiting |= lighter
    return PauliSums.from_words(words[order_of(words, independent.n_qubits)], independent.n_qubits)


def all_products(independent: PauliSums, budget: Budget) -> PauliSums:
    """Return every product of some independent words but the identity, lightest first."""
    n = independent.n_qubits
    budget.reserve((_BYTES_PER_WORD + 10 * n) << len(independent), "Writing out the commutant")
    words = np.zeros((1, independent.words.shape[1]), np.uint64)
    for word in independent.words:
        words = np.vstack([words, words ^ word])
    return PauliSums.from_words(words[order_of(words, n)[1:]], n)
