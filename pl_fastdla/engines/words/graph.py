"""Names the algebra of a set of Pauli words from its anticommutation graph, without listing it.

Words are vectors over GF(2), and a bracket adds two that anticommute. Each connected component of
the graph generates an ideal, of one of the kinds classified by Aguilar, Cichy, Eisert and Bittel
(arXiv:2408.00081). The graph is not reduced to their canonical trees. We test instead the two cases
that those trees fall into: free fermions, or else all words that a quadratic form allows.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...operators.lie_types import U1, Factor, factor
from ...operators.pauli.gf2 import BinarySubspace, odd, swap_halves
from ...operators.pauli.words import (
    anticommutation,
    anticommute_within,
    as_ints,
    extent,
    from_ints,
    limbs_for,
    z_offset,
)
from ...runtime.arrays import Array
from ...runtime.jit import inline, kernel
from ...runtime.limits import STEPS_PER_BATCH, tick


@dataclass
class Component:
    """Represents the ideal of one connected component, which is equal copies of one simple algebra.

    Attributes:
        generators: Its words, each anticommuting with an earlier one.
        half: The number of X bits in a word.
        factor: The simple algebra, or u(1) for a word that commutes with all others.
        labels: Words that commute with all generators, and whose signs tell the copies apart.
    """

    generators: list[int]
    half: int
    factor: Factor
    labels: BinarySubspace

    @property
    def copies(self) -> int:
        return 1 << len(self.labels)

    def __contains__(self, word: int) -> bool:
        return word == self.generators[0]


@dataclass
class FreeFermions(Component):
    """Represents copies of so(m).

    Each word is a pair of the m Majorana modes, times some labels.
    """

    paths: list[int]  # For each mode, this word pairs it with the first mode.
    packed_paths: Array

    def __contains__(self, word: int) -> bool:
        return self.modes_of(word) is not None

    def modes_of(self, word: int) -> tuple[int, int] | None:
        """Return the two modes that a word pairs, or None if it does not lie in this ideal."""
        for side in _smaller_sides(self.packed_paths, word):
            if len(side) == 2 and word ^ self.paths[side[0]] ^ self.paths[side[1]] in self.labels:
                return side[0], side[1]
        return None


class _QuadraticForm:
    """Represents the form Q with Q(a + b) = Q(a) + Q(b) + [a and b anticommute] that is 1 on the
    generators.

    It is stored as the subspace of the pairs (v, Q(v) + y(v)), where y counts Ys. That is a
    subspace because y obeys the same rule as Q. If no such form exists, the subspace contains (0,
    1), and `takes` is true of both values.
    """

    def __init__(self, generators: list[int], half: int) -> None:
        self._half = half
        self._graph = BinarySubspace(self._pair(word, 1) for word in generators)

    def takes(self, word: int, value: int) -> bool:
        return self._pair(word, value) in self._graph

    def _pair(self, word: int, value: int) -> int:
        return word << 1 | odd(word & word >> self._half) ^ value


@dataclass
class Quadric(Component):
    """Represents copies of su, so or sp. They contain each word of the generators' span that has Q
    = 1 and anticommutes with some generator.

    Attributes:
        family: "su", "so" or "sp", as it acts on `size` states.
    """

    family: str
    size: int
    form: _QuadraticForm
    radical: list[int]

    def __contains__(self, word: int) -> bool:
        swapped = swap_halves(word, self.half)
        return self.form.takes(word, 1) and any(odd(swapped & g) for g in self.generators)


class WordAlgebra:
    """Represents the Lie closure of some words. `in` takes a word as an integer."""

    def __init__(self, words: Array) -> None:
        half = z_offset(words)
        distinct = list(dict.fromkeys(as_ints(words)))
        self.components = [_classify(part, half) for part in components(distinct, limbs_for(half))]
        self.factors: Counter[Factor] = Counter()
        for component in self.components:
            self.factors[component.factor] += component.copies
        self.dim = sum(simple.dim * count for simple, count in self.factors.items())
        self.central = dict.fromkeys(c.generators[0] for c in self.components if c.factor == U1)
        self.ideals = [c for c in self.components if c.factor != U1]

    def __contains__(self, word: int) -> bool:
        return word in self.central or any(word in ideal for ideal in self.ideals)


def _classify(words: list[int], half: int) -> Component:
    if len(words) == 1:
        return Component(words, half, U1, BinarySubspace())
    pairs, radical = symplectic_basis(BinarySubspace(words).basis, limbs_for(half))
    return _as_free_fermions(words, half, BinarySubspace(radical)) or _as_quadric(
        words, half, pairs, radical
    )


def _as_free_fermions(words: list[int], half: int, radical: BinarySubspace) -> Component | None:
    """Recognise a line graph: draw each word as an edge between two modes, so that words
    anticommute where their edges touch. Return None if that is impossible.

    Words that differ by a central word are parallel edges, and are drawn once. The choice of edge
    is open only while there are four modes or fewer, so the search hardly branches.
    """
    drawn: dict[int, int] = {}
    parallel = [word ^ drawn.setdefault(radical.reduce(word), word) for word in words]
    edges = list(drawn.values())
    packed = np.zeros((len(edges) + 1, limbs_for(half)), np.uint64)
    attempts: list[tuple[int, list[int], list[int]]] = [(1, [0, edges[0]], [])]
    while attempts:
        done, paths, loops = attempts.pop()
        tick(done)
        packed[len(paths) - 1] = from_ints(paths[-1:], limbs_for(half))
        if done == len(edges):
            modes = factor("so", len(paths))
            return FreeFermions(
                words, half, modes, BinarySubspace(parallel + loops), paths, packed[: len(paths)]
            )
        word = edges[done]
        for side in _smaller_sides(packed[: len(paths)], word):
            # An edge to a new mode is tried last, so that a triangle is not taken for a star.
            if len(side) == 1:
                attempts.append((done + 1, [*paths, paths[side[0]] ^ word], loops))
            elif (loop := word ^ paths[side[0]] ^ paths[side[1]]) in radical:
                attempts.append((done + 1, paths, [*loops, loop]))
    return None


def _smaller_sides(paths: Array, word: int) -> list[list[int]]:
    """Return the sets of one or two modes on which the edge of a word may end.

    The word divides the modes in two, by whether it commutes with their paths.
    """
    moved = anticommutation(from_ints([word], paths.shape[1]), paths)[0]
    sides = (~moved).nonzero()[0], moved.nonzero()[0]
    return sorted((side.tolist() for side in sides if 1 <= len(side) <= 2), key=len)


def _as_quadric(
    words: list[int], half: int, pairs: list[tuple[int, int]], radical: list[int]
) -> Component:
    """Name a component that is not free fermions, by the Arf invariant of its quadratic form."""
    form = _QuadraticForm(words, half)
    size = 1 << len(pairs)
    ones = [word for word in radical if not form.takes(word, 0)]
    labels = BinarySubspace(word ^ ones[0] if word in ones else word for word in radical)
    if ones or form.takes(0, 1):
        family = "su"
    else:
        arf = sum(form.takes(a, 1) and form.takes(b, 1) for a, b in pairs) % 2
        family = "sp" if arf else "so"
    simple = factor(family, size // 2 if family == "sp" else size)
    return Quadric(words, half, simple, labels, family, size, form, radical)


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
    taken, span, found = 0, BinarySubspace(), []
    while taken < len(words):
        start, done, taken = taken, taken, taken + 1
        while done < taken < len(words):
            tick(done)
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
def _pair_off(words: Array, partners: Array, a: int, stop: int) -> int:
    """From word a down to `stop`, pair each word with an anticommuting one, moved just before it.

    All words before a pair are made to commute with it. `partners` marks the pairs. It returns
    the next word.
    """
    while a > stop:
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
    return a


def symplectic_basis(basis: list[int], limbs: int) -> tuple[list[tuple[int, int]], list[int]]:
    """Split a span into anticommuting pairs that commute with all else, and the radical."""
    words, paired = from_ints(basis, limbs), np.zeros(len(basis), bool)
    last = len(basis) - 1
    while last > 0:
        tick()
        last = _pair_off(words, paired, last, max(0, last - 1 - STEPS_PER_BATCH // words.size))
    partners = as_ints(words[paired])
    return list(zip(partners[::2], partners[1::2], strict=True)), as_ints(words[~paired])
