"""Parametrises the orbit of a Pauli word W under one component of an algebra of Pauli words.

A component is a connected set of generators in their anticommutation graph. Up to phases, words are
vectors over GF(2), and their product is the sum. Let ω(a, b) be 1 if a and b anticommute, and 0
otherwise. A rotation by π/2 about a generator G is the transvection R → R + ω(R, G)G. The orbit is
the set of words to which such rotations take W. So it consists of words W + v with v in the span of
the generators. It is described here as W times optional factors under a constraint, which is the
form that `transfer_matrix` sums over. An optional factor is a word that is either multiplied in or
left out. The factors are taken by rising position. At each, a rule updates an integer counter and
gives a weight, and only choices that end with the counter at zero count.

Free fermions. The generators are products γⱼγₖ of Majorana modes, times labels, which are words
that commute with all generators. If W commutes with the labels, it behaves as a product of some of
the modes, and a rotation exchanges two modes. The orbit then has every product of as many modes,
times any labels.

All other cases. Let Q be the quadratic form with Q(a + b) = Q(a) + Q(b) + ω(a, b) that is 1 on the
generators. A transvection does not change

    F(v) = Q(v) + ω(W, v).

The orbit has each W + v with F(v) = 0 that anticommutes with some generator (A. Seven,
arXiv:math/0303098). If no such form Q exists, the condition on F is dropped.

The parity y(v) of the number of Ys obeys the same rule as Q, so Q + y is linear. A "pair" is the
integer 2v + b with the bit b = Q(v) + y(v), and pairs add by XOR. F(v) = 0 says that b is the
change y(W + v) + y(W).

A word is an integer with `half` X bits followed by its Z bits. Only the words of a `WordSet` are
interleaved, with the X and Z bits of qubit q at 2q and 2q + 1, as `transfer_matrix` needs them.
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

# This is the position, the word and the rule of an `OptionalFactor`, which has no counter yet.
Option = tuple[int, int, transfer_matrix.Rule]


class WordSet(NamedTuple):
    """Describes the words W + `offset` + Σ tⱼ·factorⱼ, over the choices t in {0, 1} whose rules
    bring a counter from `start` to zero.

    The set is added to the orbit if `sign` is 1, and is subtracted from it if `sign` is −1.
    """

    sign: int
    offset: int
    start: int
    factors: list[Option]


class Parametrisation(NamedTuple):
    """Describes the orbit of a word under one component.

    Attributes:
        name: A key such that words with equal keys have the same orbit.
        parts: Returns the sets whose signed sum is the orbit.
        pairs: If the quadratic form describes the orbit, a basis of the pairs 2v + b.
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
    """Parametrise the orbit under generators that commute with all others, but not with `word`.

    It is `word` plus their whole span.
    """
    factors = [interleaved(generator, half) for generator in words]
    return Parametrisation(
        (tuple(words), BinarySubspace(words).reduce(word)),
        lambda: [WordSet(1, 0, 0, free(factors))],
    )


class ComponentOrbits:
    """Parametrises orbits under one component, and caches what they share."""

    def __init__(self, component: Component) -> None:
        self.component, self._half = component, component.half
        self._interleaved = cache(partial(interleaved, half=component.half))

    def parametrisation(self, word: int) -> Parametrisation:
        component, swapped = self.component, swap_halves(word, self._half)
        keeps_copies = not any(odd(swapped & label) for label in component.labels.basis)
        if isinstance(component, FreeFermions) and keeps_copies:
            return self._of_modes(component, word, swapped)
        name = id(self), self._pair_span.reduce(word << 1 | self._ys(word))
        return Parametrisation(name, partial(self._of_form, word, swapped), self._pair_span.basis)

    def _of_modes(self, component: FreeFermions, word: int, swapped: int) -> Parametrisation:
        """Parametrise the orbit under free fermions, by the modes that the word contains.

        The path of mode j is the word γ₀γⱼ. It anticommutes with W if W contains exactly one of the
        two modes. That gives the set of modes up to its complement, and the smaller one is taken.
        """
        paths = self._chain
        occupied = [odd(swapped & path) for path in paths]
        occupied = [1 - bit for bit in occupied] if 2 * sum(occupied) > len(occupied) else occupied
        first = reduce(xor, [*itertools.compress(paths, occupied), *paths[: sum(occupied)]], word)
        return Parametrisation(
            (id(self), sum(occupied), component.labels.reduce(first)),
            partial(self._mode_factors, occupied),
        )

    def _mode_factors(self, occupied: list[int]) -> list[WordSet]:
        """Return the factors that lead from the modes in `occupied` to any set of as many modes.

        With the modes in the order of `_chain`, factor j is γⱼγⱼ₊₁. The choices t change the
        occupation nⱼ to nⱼ + tⱼ₋₁ + tⱼ modulo 2. Before factor j, the counter is tⱼ₋₁ plus twice
        the number of modes that must still be occupied. The last factor only checks the last mode.

        With k of m modes occupied, each occupied mode has the weight 2k/m and each empty one
        2(1 − k/m). Their product is the same for all words, so it cancels in a mean over the orbit.
        """
        paths, count = self._chain, sum(occupied)
        steps, positions = [*map(xor, paths, paths[1:]), 0], list[int]()
        bias = count / len(occupied)  # This keeps the sums that matter within the range of floats.

        def rule(
            was_occupied: int, last: bool, counter: int, taken: bool, _: int
        ) -> tuple[int, float]:
            is_occupied = was_occupied ^ counter & 1 ^ taken
            left = (counter >> 1) - is_occupied
            allowed = left >= 0 and not (last and taken)
            return 2 * left + taken, allowed * 2 * (bias if is_occupied else 1 - bias)

        for step in steps:
            positions.append(
                max([transfer_matrix.lowest(self._interleaved(step)), *positions[-1:]])
            )
        factors: list[Option] = [
            (position, self._interleaved(step), partial(rule, was_occupied, not step))
            for position, step, was_occupied in zip(positions, steps, occupied, strict=True)
        ]
        labels = free(list(map(self._interleaved, self.component.labels.basis)))
        return [WordSet(1, 0, 2 * count, labels + factors)]

    @cached_property
    def _chain(self) -> list[int]:
        """The words γ₀γⱼ, ordered greedily so that each γⱼγⱼ₊₁ acts on few qubits.

        The order affects only the cost of the sum.
        """
        assert isinstance(self.component, FreeFermions)
        left = list(self.component.paths)
        end = max(left, key=self._weight)
        chain = [left.pop(left.index(end))]
        while left:
            weights = [self._weight(chain[-1] ^ path) for path in left]
            chain.append(left.pop(weights.index(min(weights))))
        ends = (
            transfer_matrix.lowest(self._interleaved(a ^ b)) for a, b in (chain[:2], chain[-2:])
        )
        return chain if next(ends) <= next(ends) else chain[::-1]

    def _weight(self, word: int) -> int:
        """Count the qubits on which a word acts."""
        return ((word | word >> self._half) & (1 << self._half) - 1).bit_count()

    def _of_form(self, word: int, swapped: int) -> list[WordSet]:
        """Return the words W + v with F(v) = 0, less those that commute with every generator.

        The latter are W + v₀ + r. Here v₀ is one solution of ω(v₀, G) = ω(W, G) for all generators
        G, and r runs over the radical, which is the part of the span that commutes with all G.
        """
        span, (solver, radical) = self._pair_span, self._commutation
        parts = [WordSet(1, 0, 0, self._form_factors(span.basis))]
        width = 2 * self._half + 1
        solved = solver.reduce(self._anticommuting(word) << width)
        if not solved >> width:
            change = self._form(solved) ^ odd(swapped & solved >> 1) if 1 not in span else 0
            parts.append(
                WordSet(-1, self._interleaved(solved >> 1), change, self._form_factors(radical))
            )
        return parts

    def _form_factors(self, pairs: list[int]) -> list[Option]:
        """Return optional factors that span `pairs`, with rules that keep F in the counter."""
        if 1 in self._pair_span:  # No quadratic form exists.
            return free([self._interleaved(pair >> 1) for pair in pairs])
        factors: list[Option] = []
        for pair in transfer_matrix.short_basis(
            [self._interleaved(p >> 1) << 1 | p & 1 for p in pairs], ignored=1
        ):
            word = pair >> 1
            low_bits = (4 ** (word.bit_length() // 2 + 1) - 1) // 3
            swapped = word >> 1 & low_bits | (word & low_bits) << 1
            value = odd(word & word >> 1 & low_bits) ^ pair & 1
            factors.append((transfer_matrix.lowest(word), word, partial(_by_form, swapped, value)))
        return factors

    @cached_property
    def _pair_span(self) -> BinarySubspace:
        """The span of the generators' pairs. It contains the pair 1 if no form Q exists."""
        return BinarySubspace(word << 1 | self._ys(word) ^ 1 for word in self.component.generators)

    @cached_property
    def _commutation(self) -> tuple[BinarySubspace, list[int]]:
        """The linear system for v₀, and a basis of the pairs of the radical.

        A row of the system has a pair 2v + b in its low bits, and `_anticommuting(v)` above them.
        """
        width = 2 * self._half + 1
        rows = BinarySubspace(
            self._anticommuting(pair >> 1) << width | pair for pair in self._pair_span.basis
        )
        return rows, [row for row in rows.basis if not row >> width]

    def _anticommuting(self, word: int) -> int:
        """Return the bits ω(word, G), for G in a basis of the span of the generators."""
        bits = anticommutation(from_ints([word], limbs_for(self._half)), self._packed)
        return int.from_bytes(np.packbits(bits).tobytes(), "little")

    @cached_property
    def _packed(self) -> Array:
        return from_ints(BinarySubspace(self.component.generators).basis, limbs_for(self._half))

    def _ys(self, word: int) -> int:
        """Return y, the parity of the number of Ys in a word."""
        return odd(word & word >> self._half)

    def _form(self, pair: int) -> int:
        """Return Q(v) for the pair 2v + b."""
        return self._ys(pair >> 1) ^ pair & 1


def _by_form(swapped: int, value: int, counter: int, taken: bool, word: int) -> tuple[int, float]:
    """Update F: a factor f with Q(f) = `value` changes it by Q(f) + ω(f, word so far)."""
    return counter ^ (taken and value ^ odd(swapped & word)), 1.0
