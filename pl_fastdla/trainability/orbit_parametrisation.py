"""Parametrises the orbit of a word under one component of an algebra of Pauli words.

The orbit is written as the word times optional factors, in the form that `transfer_matrix` sums
over. For free fermions, the word contains some of the Majorana modes, and reaches every word with
as many. Otherwise it reaches each word that has the same value of the quadratic form and
anticommutes with some generator (A. Seven, arXiv:math/0303098).
"""

import itertools
from collections.abc import Callable, Hashable
from functools import cache, cached_property, partial, reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from ..engines.words.graph import Component, FreeFermions
from ..operators.pauli.gf2 import BinarySubspace, odd, swap_halves
from ..operators.pauli.words import anticommutation, from_ints, limbs_for
from ..runtime.arrays import Array
from . import transfer_matrix
from .transfer_matrix import interleaved

# This is an optional factor without the number of its counter.
Option = tuple[int, int, transfer_matrix.Rule]


class WordSet(NamedTuple):
    """Describes the words that are `offset` times any factors that bring a counter from `start` to
    zero.

    They count with this `sign`.
    """

    sign: int
    offset: int
    start: int
    factors: list[Option]


class Parametrisation(NamedTuple):
    """Describes the factors that a component can give a word. Words with one `name` have the same
    orbit.

    Attributes:
        pairs: If a quadratic form decides, a basis of the factors, each with its change of the
            parity of Ys as the lowest bit.
    """

    name: Hashable
    parts: Callable[[], list[WordSet]]
    pairs: list[int] | None = None


def free(words: list[int]) -> list[Option]:
    """Return optional factors that span `words`, under no constraint."""
    return [
        (transfer_matrix.lowest(word), word, _any) for word in transfer_matrix.short_basis(words)
    ]


def _any(counter: int, taken: bool, word: int) -> tuple[int, float]:
    return counter, 1.0


def of_isolated(words: list[int], word: int, half: int) -> Parametrisation:
    """Parametrise the orbit under central generators, each of which anticommutes with the word."""
    spelt = [interleaved(generator, half) for generator in words]
    return Parametrisation(
        (tuple(words), BinarySubspace(words).reduce(word)), lambda: [WordSet(1, 0, 0, free(spelt))]
    )


class Mover:
    """Parametrises orbits under one component, and caches what they share."""

    def __init__(self, component: Component) -> None:
        self.component, self._half = component, component.half
        self._spelt = cache(partial(interleaved, half=component.half))

    def parametrisation(self, word: int) -> Parametrisation:
        component, swapped = self.component, swap_halves(word, self._half)
        keeps_copies = not any(odd(swapped & label) for label in component.labels.basis)
        if isinstance(component, FreeFermions) and keeps_copies:
            return self._of_modes(component, word, swapped)
        name = id(self), self._graph.reduce(word << 1 | self._ys(word))
        return Parametrisation(name, partial(self._of_form, word, swapped), self._graph.basis)

    def _of_modes(self, component: FreeFermions, word: int, swapped: int) -> Parametrisation:
        """Parametrise the orbit under free fermions, by the modes that the word contains."""
        paths = self._chain
        held = [odd(swapped & path) for path in paths]
        held = [1 - bit for bit in held] if 2 * sum(held) > len(held) else held
        first = reduce(xor, [*itertools.compress(paths, held), *paths[: sum(held)]], word)
        return Parametrisation(
            (id(self), sum(held), component.labels.reduce(first)), partial(self._handing, held)
        )

    def _handing(self, held: list[int]) -> list[WordSet]:
        """Return the factors that move the modes marked in `held` along the chain.

        Factor j passes a mode from position j to j + 1. The lowest bit of the counter is the last
        choice, and the bits above count the modes that are still to be placed.
        """
        paths, count = self._chain, sum(held)
        steps, places = [*map(xor, paths, paths[1:]), 0], list[int]()
        bias = count / len(held)  # This keeps the sums that matter within the range of floats.

        def rule(is_held: int, last: bool, counter: int, taken: bool, _: int) -> tuple[int, float]:
            holds = is_held ^ counter & 1 ^ taken
            left = (counter >> 1) - holds
            allowed = left >= 0 and not (last and taken)
            return 2 * left + taken, allowed * 2 * (bias if holds else 1 - bias)

        for step in steps:
            places.append(max([transfer_matrix.lowest(self._spelt(step)), *places[-1:]]))
        factors: list[Option] = [
            (place, self._spelt(step), partial(rule, is_held, not step))
            for place, step, is_held in zip(places, steps, held, strict=True)
        ]
        labels = free(list(map(self._spelt, self.component.labels.basis)))
        return [WordSet(1, 0, 2 * count, labels + factors)]

    @cached_property
    def _chain(self) -> list[int]:
        """The paths of the modes in order from one end, each followed by the nearest one that is
        left.
        """
        assert isinstance(self.component, FreeFermions)
        left = list(self.component.paths)
        end = max(left, key=self._weight)
        chain = [left.pop(left.index(end))]
        while left:
            weights = [self._weight(chain[-1] ^ path) for path in left]
            chain.append(left.pop(weights.index(min(weights))))
        ends = (transfer_matrix.lowest(self._spelt(a ^ b)) for a, b in (chain[:2], chain[-2:]))
        return chain if next(ends) <= next(ends) else chain[::-1]

    def _weight(self, word: int) -> int:
        return ((word | word >> self._half) & (1 << self._half) - 1).bit_count()

    def _of_form(self, word: int, swapped: int) -> list[WordSet]:
        """Parametrise the orbit by the quadratic form, whose change is the counter.

        Words that commute with every generator are subtracted.
        """
        graph, (solver, radical) = self._graph, self._commutation
        parts = [WordSet(1, 0, 0, self._level(graph.basis))]
        width = 2 * self._half + 1
        solved = solver.reduce(self._signature(word) << width)
        if not solved >> width:
            change = self._form(solved) ^ odd(swapped & solved >> 1) if 1 not in graph else 0
            parts.append(WordSet(-1, self._spelt(solved >> 1), change, self._level(radical)))
        return parts

    def _level(self, pairs: list[int]) -> list[Option]:
        """Return optional factors for `pairs`, with rules that track the change of the form."""
        if 1 in self._graph:  # No quadratic form exists.
            return free([self._spelt(pair >> 1) for pair in pairs])
        factors: list[Option] = []
        for pair in transfer_matrix.short_basis(
            [self._spelt(p >> 1) << 1 | p & 1 for p in pairs], spare=1
        ):
            word = pair >> 1
            low_bits = (4 ** (word.bit_length() // 2 + 1) - 1) // 3
            swapped = word >> 1 & low_bits | (word & low_bits) << 1
            value = odd(word & word >> 1 & low_bits) ^ pair & 1
            factors.append((transfer_matrix.lowest(word), word, partial(_by_form, swapped, value)))
        return factors

    @cached_property
    def _graph(self) -> BinarySubspace:
        """The span of the generators, each with the change that it must make in the parity of Ys as
        its lowest bit.
        """
        return BinarySubspace(word << 1 | self._ys(word) ^ 1 for word in self.component.generators)

    @cached_property
    def _commutation(self) -> tuple[BinarySubspace, list[int]]:
        """The rows of `_graph`, each below the bits of the generators that anticommute with it; and
        the rows that commute with all.
        """
        width = 2 * self._half + 1
        rows = BinarySubspace(
            self._signature(pair >> 1) << width | pair for pair in self._graph.basis
        )
        return rows, [row for row in rows.basis if not row >> width]

    def _signature(self, word: int) -> int:
        bits = anticommutation(from_ints([word], limbs_for(self._half)), self._packed)
        return int.from_bytes(np.packbits(bits).tobytes(), "little")

    @cached_property
    def _packed(self) -> Array:
        return from_ints(BinarySubspace(self.component.generators).basis, limbs_for(self._half))

    def _ys(self, word: int) -> int:
        return odd(word & word >> self._half)

    def _form(self, pair: int) -> int:
        return self._ys(pair >> 1) ^ pair & 1


def _by_form(swapped: int, value: int, counter: int, taken: bool, word: int) -> tuple[int, float]:
    return counter ^ (taken and value ^ odd(swapped & word)), 1.0
