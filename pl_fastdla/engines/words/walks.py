"""The two passes over a set of words that take quadratic time."""

import numpy as np

from ...operators.pauli.gf2 import Subspace
from ...operators.pauli.words import anticommute_within, as_ints, extent, from_ints
from ...runtime.arrays import Array
from ...runtime.jit import inline, kernel


@kernel
def _take_neighbours(words: Array, i: int, order: Array, taken: int) -> int:
    """Move the words of `order[taken:]` that anticommute with word i to its front."""
    low, high = extent(words, i)
    for at in range(taken, len(order)):
        if anticommute_within(words, i, words, order[at], low, high):
            order[at], order[taken] = order[taken], order[at]
            taken += 1
    return taken


def components(words: list[int], limbs: int) -> list[list[int]]:
    """Return the connected components of the anticommutation graph, each in breadth-first order."""
    packed, order = from_ints(words, limbs), np.arange(len(words))
    taken, span, found = 0, Subspace(), []
    while taken < len(words):
        start, done, taken = taken, taken, taken + 1
        while done < taken < len(words):
            if span.add(words[order[done]]):  # A product of earlier words has no new neighbour.
                taken = _take_neighbours(packed, order[done], order, taken)
            done += 1
        found.append(order[start:taken].tolist())
    return [[words[i] for i in component] for component in sorted(found, key=min)]


@inline
def _clear(words: Array, a: int, b: int, stop: int) -> None:
    """Multiply by word b each of `words[:stop]` that anticommutes with word a."""
    low, high = extent(words, a)
    for v in range(stop):
        if anticommute_within(words, a, words, v, low, high):
            for k in range(words.shape[1]):
                words[v, k] ^= words[b, k]


@kernel
def _pair_off(words: Array, partners: Array) -> None:
    """From the end, pair each word with an anticommuting one, which is moved just before it.

    All words before a pair are made to commute with it. `partners` marks the pairs.
    """
    a = len(words) - 1
    while a > 0:
        low, high = extent(words, a)
        b = a - 1
        while b >= 0 and not anticommute_within(words, a, words, b, low, high):
            b -= 1
        if b >= 0:
            for k in range(words.shape[1]):
                words[b, k], words[a - 1, k] = words[a - 1, k], words[b, k]
            _clear(words, a, a - 1, a - 1)
            _clear(words, a - 1, a, a - 1)
            partners[a] = partners[a - 1] = True
            a -= 1
        a -= 1


def symplectic_basis(basis: list[int], limbs: int) -> tuple[list[tuple[int, int]], list[int]]:
    """Split a span into anticommuting pairs that commute with all else, and the radical."""
    words, paired = from_ints(basis, limbs), np.zeros(len(basis), bool)
    _pair_off(words, paired)
    partners = as_ints(words[paired])
    return list(zip(partners[::2], partners[1::2], strict=True)), as_ints(words[~paired])
