"""Computes the variance of a loss over the group of an algebra of Pauli words, at any width.

Let O = Σ c_P P be the observable, and let ⟨·⟩ be the expectation value in the given state. For two
words write PP′ = iᵏC, where C is a word. For U drawn from the Haar measure of the group, the
variance of the loss ⟨U†OU⟩ is

    Σ c_P c_P′ · (the mean of iᵏ⟨R⟩⟨RC⟩ over the words R in the orbit of P).

The sum is over the pairs P, P′ that anticommute with the same, non-empty set of generators, so that
C commutes with every generator. The orbit of P is the finite set of words to which rotations by π/2
about the generators take it, up to a sign.

Under a rotation by θ about one generator, a product of two expectation values has only the
frequencies 0, 1 and 2 in θ. Its mean over the four multiples of π/2 is thus its mean over all θ. So
the finite Clifford group of those rotations has the same second moments as the whole group. It
takes P to ±R and P′ = iᵏPC to ±iᵏRC, with equal signs. A rotation by π negates the words that
anticommute with its generator. So all other pairs average to zero, and so does each ⟨P⟩ that is not
constant.

Each connected component of the generators' anticommutation graph acts on P independently, as
`orbit_parametrisation` describes. In a product state, ⟨R⟩⟨RC⟩ is a product over the qubits, which
`transfer_matrix` sums without listing the orbit. For any other state the orbit is listed.

A single word is an integer with `half` X bits followed by its Z bits. A list of words is an array
of the same bits, with a row for each word.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable
from fractions import Fraction
from functools import reduce
from operator import xor

import numpy as np

from ..engines.words.graph import WordAlgebra
from ..operators.pauli.gf2 import product_power
from ..operators.pauli.products import PAULIS, means_in
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.table import WordTable
from ..operators.pauli.transform import POWERS_OF_I
from ..operators.pauli.words import (
    anticommutation,
    as_ints,
    from_ints,
    products,
    unpack,
    y_counts,
    z_offset,
)
from ..operators.representation import State
from ..runtime.arrays import Array
from ..runtime.limits import STEPS_PER_BATCH, Budget
from . import transfer_matrix
from .orbit_parametrisation import ComponentOrbits, WordSet, of_isolated
from .transfer_matrix import OptionalFactor, interleaved

# A word of a listed orbit takes this much, with its expectation values and their products.
_BYTES_PER_WORD = 150
_LISTING = "Listing the words that the observable reaches"


def variance(algebra: WordAlgebra, observable: PauliSums, state: State, budget: Budget) -> float:
    """Return the variance of a loss, as a sum over pairs of terms that anticommute with the same
    generators.
    """
    moments, rows = Moments(algebra, observable, state, budget), observable.rows
    words, alike = observable.words[rows.cols], defaultdict(list)
    for word, c in zip(as_ints(words), rows.vals.tolist(), strict=True):
        alike[moments.anticommuting(word)].append((word, c))
    alike.pop(0, None)  # These terms are constant.
    total = Fraction()
    for terms in alike.values():
        for (first, a), (second, b) in itertools.product(terms, repeat=2):
            power = product_power(first, second, moments.half)
            total += Fraction(a) * Fraction(b) * moments.mean(first, first ^ second, power)
    return max(float(total), 0.0)


class Moments:
    """Computes the second moments in one state. For a product state, no orbit is ever listed.

    `model` is any sum of words on the same qubits, and gives only their number and layout.
    """

    def __init__(
        self, algebra: WordAlgebra, model: PauliSums, state: State, budget: Budget
    ) -> None:
        self._n_qubits, self._state, self._budget = model.n_qubits, state, budget
        self._limbs, self.half = model.words.shape[1], z_offset(model.words)
        generators = [component.generators for component in algebra.components]
        self._generators = from_ints(list(itertools.chain(*generators)), self._limbs)
        ends = itertools.pairwise(np.cumsum([0, *map(len, generators)]).tolist())
        self._masks = [(1 << stop) - (1 << start) for start, stop in ends]
        self._components = [ComponentOrbits(component) for component in algebra.components]
        self._means: dict[Hashable, Fraction] = {}
        # This caches the last orbit and its expectation values.
        self._listed: tuple[Hashable, Array, Array] | None = None

    def anticommuting(self, word: int) -> int:
        """Return a bit for each generator that anticommutes with the word."""
        bits = anticommutation(from_ints([word], self._limbs), self._generators)
        return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")

    def mean(self, word: int, central: int, power: int = 0) -> Fraction:
        """Return the mean of iᵏ⟨R⟩⟨RC⟩ over the orbit of `word`, for C = `central` and k = `power`.

        `word` must anticommute with some generator, and C with none.
        """
        anticommuting = self.anticommuting(word)
        moving = [
            orbits
            for orbits, each in zip(self._components, self._masks, strict=True)
            if anticommuting & each
        ]
        isolated = [m.component.generators[0] for m in moving if len(m.component.generators) == 1]
        parametrisation = [
            m.parametrisation(word) for m in moving if len(m.component.generators) > 1
        ]
        parametrisation += [of_isolated(isolated, word, self.half)] if isolated else []
        name = parametrisation[0].name if len(parametrisation) == 1 else word
        if (key := (name, central, power)) in self._means:
            return self._means[key]
        seed, other = from_ints([word, central], self._limbs)[:, None]
        if (factors := self._state.factors) is None:
            if self._listed is None or self._listed[0] != name:
                pairs = parametrisation[0].pairs if len(parametrisation) == 1 else None
                words = (
                    self._orbit_by_search(seed)
                    if pairs is None
                    else self._orbit_by_form(seed, pairs)
                )
                self._listed = name, words, self._means_of(words)
            found = self._of_list(*self._listed[1:], other, power)
        else:
            codes = unpack(other, len(factors))[0]
            table = means_in(factors, PAULIS) * means_in(factors, PAULIS @ PAULIS[codes, None])
            table[0] *= POWERS_OF_I[power]
            parts = [each.parts() for each in parametrisation]
            found = self._sum(word, parts, table) / self._sum(word, parts, np.ones(table.shape))
        return self._means.setdefault(key, found)

    def _sum(self, word: int, choices: list[list[WordSet]], table: Array) -> Fraction:
        """Return Σ_R Π_q table[q, letter of R on qubit q] over the orbit, times a constant.

        For each component, `choices` has sets of words that are added or subtracted to give its
        orbit. The constant does not depend on `table`, so dividing by the sum for a table of ones
        gives the mean.
        """
        found, start = Fraction(), interleaved(word, self.half)
        for parts in itertools.product(*choices):
            factors = [
                OptionalFactor(p, w, k, rule)
                for k, part in enumerate(parts)
                for p, w, rule in part.factors
            ]
            first = reduce(xor, (part.offset for part in parts), start)
            counters, sign = tuple(p.start for p in parts), math.prod(p.sign for p in parts)
            found += sign * transfer_matrix.total(first, counters, factors, table, self._budget)
        return found

    def _of_list(self, words: Array, means: Array, central: Array, power: int) -> Fraction:
        """Return the mean of iᵏ⟨R⟩⟨RC⟩ over the listed `words` R, whose ⟨R⟩ are `means`."""
        times = means
        if central.any():
            shifted, powers = products(words, central.reshape(1, -1))
            times = self._means_of(shifted) * POWERS_OF_I[(power + powers) % 4].real
        return Fraction(float(means @ times)) / len(means)

    def _means_of(self, words: Array) -> Array:
        sums = PauliSums.from_words(words, self._n_qubits)
        return self._state.expectations(sums, np.arange(len(words)))

    def _orbit_by_form(self, seed: Array, pairs: list[int]) -> Array:
        """List an orbit that one quadratic form describes, with no search.

        Each of the `pairs` is an integer 2v + b. It has a product v of generators, and the bit b by
        which the parity of the number of Ys must change for seed·v to lie in the orbit. This keeps
        the words that obey that, over the span of the pairs under XOR. It then removes those that
        commute with every generator. `orbit_parametrisation` derives the condition.
        """
        self._budget.reserve((_BYTES_PER_WORD + 16 * self._limbs) << len(pairs) - 1, _LISTING)
        words, parities = seed, y_counts(seed).astype(np.int8) & 1
        for pair, factor in zip(
            pairs, from_ints([p >> 1 for p in pairs], self._limbs), strict=True
        ):
            words, parities = (
                np.vstack([words, words ^ factor]),
                np.append(parities, parities ^ pair & 1),
            )
        words = words[y_counts(words) & 1 == parities]
        fixed = np.arange(len(words))
        for factor in from_ints([pair >> 1 for pair in pairs], self._limbs):
            fixed = fixed[~anticommutation(factor[None], words[fixed])[0]]
        return np.delete(words, fixed, axis=0)

    def _orbit_by_search(self, seed: Array) -> Array:
        """List an orbit by breadth-first search."""
        table, seen = WordTable(seed), np.zeros(len(self._generators), np.int64)
        while (seen < table.count).any():
            for k, generator in enumerate(self._generators):
                fresh = table.words[seen[k] : seen[k] + STEPS_PER_BATCH // self._limbs]
                self._budget.reserve(
                    table.bytes_after_reserving(len(fresh)) + _BYTES_PER_WORD * table.count,
                    _LISTING,
                )
                seen[k] += len(fresh)
                table.add(fresh[anticommutation(generator[None], fresh)[0]] ^ generator)
        return table.words
