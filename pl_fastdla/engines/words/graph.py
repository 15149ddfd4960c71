"""Names the algebra of a set of Pauli words from its anticommutation graph, without listing it.

Up to its phase a word is a vector over GF(2). It is held as an integer, with its X bits first and
its Z bits from the bit `half` on, or for compiled loops as a row of 64-bit integers, the limbs. Let
⟨a, b⟩ be 1 if two words anticommute and 0 otherwise. Their commutator is a multiple of a + b in the
first case, and zero in the second. The graph joins the generators with ⟨a, b⟩ = 1, and each of its
connected components generates an ideal. Let V be the span of a component, R its radical, which is
the words of V that commute with all of V, and 2k = dim V − dim R. The ideal is one of these:

- u(1), if the component is one word.
- Copies of so(m), if the words are free fermions: each is ±iγₐγ_b for two of m Majorana modes,
  times a word of R. `mode_graph` decides that.
- Otherwise the span of the words v of V outside R with Q(v) = 1, where Q is the quadratic form with

      Q(a + b) = Q(a) + Q(b) + ⟨a, b⟩,    Q(generator) = 1.

  Commutators keep Q = 1. If Q vanishes on R, the ideal is copies of so(2ᵏ) or of sp(2ᵏ⁻¹), as the
  Arf invariant Σᵢ Q(aᵢ)Q(bᵢ) over a symplectic basis is 0 or 1. If Q does not vanish on R, the
  ideal is copies of su(2ᵏ). So it is if no Q exists, and then it has all words of V outside R.

That no other case occurs is the classification of Aguilar, Cichy, Eisert and Bittel
(arXiv:2408.00081). We test for these cases directly, and do not reduce the graph to their canonical
trees. The labels are the words of R by which a word of the ideal can be multiplied without leaving
it. Each choice of signs for a basis of the labels is one copy.
"""

from collections import Counter
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...operators.lie_types import U1, Factor, factor
from ...operators.pauli.gf2 import BinarySubspace, odd, swap_halves
from ...operators.pauli.words import (
    anticommute_within,
    as_ints,
    extent,
    from_ints,
    limbs_for,
    z_offset,
)
from ...runtime.arrays import Array
from ...runtime.jit import inline, kernel
from ...runtime.limits import STEPS_PER_BATCH, tick, watched
from .mode_graph import ModeGraph


@dataclass
class Component:
    """Represents the ideal of one connected component, which is equal copies of one simple algebra.

    Attributes:
        generators: Its words, each anticommuting with an earlier one.
        half: The bit at which the Z bits of a word start.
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
    """Represents copies of so(m), whose words are ±iγₐγ_b times a product of labels.

    Attributes:
        paths: For each of the m Majorana modes k > 0, the word ±iγ₀γₖ. The first entry is 0.
        graph: The modes of the generators. Its modes 0 and 1 are the modes 1 and 0 of `paths`.
    """

    paths: list[int]
    graph: ModeGraph

    def __contains__(self, word: int) -> bool:
        return self.modes_of(word) is not None

    def modes_of(self, word: int) -> tuple[int, int] | None:
        """Return the modes a < b that a word pairs, or None if it does not lie in this ideal."""
        modes = self.graph.modes_of(word)
        if modes is None or word ^ self.graph.between(*modes) not in self.labels:
            return None
        a, b = (mode if mode > 1 else 1 - mode for mode in modes)
        return min(a, b), max(a, b)


class _QuadraticForm:
    """Represents the quadratic form Q that is 1 on the generators.

    It is stored as the subspace of the pairs (v, Q(v) + y(v)), where y(v) is the number of
    letters Y modulo 2. That is a subspace because y obeys the same rule as Q, so Q + y is linear.
    If no such form exists, the subspace contains (0, 1), and `takes` is true of both values.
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
    """Represents copies of su, so or sp, whose words are those of V outside R with Q = 1.

    Attributes:
        family: "su", "so" or "sp", as it acts on `size` states.
        radical: A basis of R.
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
    """Name a component whose words are free fermions, or return None if they are not.

    Words that differ by a central word lie on the same two modes, so only the first is added.
    """
    first: dict[int, int] = {}
    differences = [word ^ first.setdefault(radical.reduce(word), word) for word in watched(words)]
    graph = ModeGraph(half, radical)
    if not all(map(graph.add, watched(first.values()))):
        return None
    labels = BinarySubspace(chain(differences, map(graph.central_factor, graph.edges)))
    # The graph joins its third mode to mode 0. With 0 and 1 exchanged, a chain is in order.
    order = [1, 0, *range(2, len(graph.connected_modes(words[0])))]
    paths = [graph.between(order[0], mode) for mode in order]
    return FreeFermions(words, half, factor("so", len(paths)), labels, paths, graph)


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
    """Return the pairs (aᵢ, bᵢ) of a symplectic basis of a span, and a basis of its radical.

    They satisfy ⟨aᵢ, bⱼ⟩ = δᵢⱼ and ⟨aᵢ, aⱼ⟩ = ⟨bᵢ, bⱼ⟩ = 0. This is the symplectic Gram-Schmidt
    process, which replaces each other word v by v + ⟨a, v⟩b + ⟨b, v⟩a for each pair that it finds.
    """
    words, paired = from_ints(basis, limbs), np.zeros(len(basis), bool)
    last = len(basis) - 1
    while last > 0:
        tick()
        last = _pair_off(words, paired, last, max(0, last - 1 - STEPS_PER_BATCH // words.size))
    partners = as_ints(words[paired])
    return list(zip(partners[::2], partners[1::2], strict=True)), as_ints(words[~paired])
