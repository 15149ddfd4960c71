"""Describes an algebra that is spanned by Pauli words, by the graph of its generators.

The anticommutation graph joins two generators if they anticommute. Each of its connected components
generates 2ʳ copies of one simple algebra. It has r independent words L₁, …, Lᵣ, called labels, that
commute with all of it, and that map its words to its words by multiplication. So its algebra
times the projector Πⱼ (1 + (−1)^sⱼ Lⱼ)/2 lies in it, and is copy number s, where sⱼ is bit j of s.
Different projectors multiply to zero, so the copies commute. A generator that commutes with all
others is central. `engines.words.graph` states the classification that this rests on.

A word is held as an integer with its X bits first and its Z bits from the bit `half` on, so that
XOR multiplies words up to a phase. Distinct words are independent, so an operator is a member
exactly if each of its words is.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...engines.result import Closure, Span
from ...engines.words.graph import Component, WordAlgebra
from ...engines.words.search import closure_of_words
from ...linalg.rows import Rows
from ...operators.base import Operators
from ...operators.conversions import as_sums
from ...operators.lie_types import Factor
from ...operators.pauli.gf2 import product_power
from ...operators.pauli.sums import PauliSums
from ...operators.pauli.words import as_ints, from_ints
from ...runtime.limits import Budget
from .basis import ByBasis
from .protocol import Ideal

# One ideal takes about this much as Python objects, before its basis is listed.
_IDEAL_BYTES = 1000
# A word takes about this much as a Python integer in a dict and in a list with its sign.
_WORD_BYTES = 200


@dataclass(frozen=True)
class ByWords:
    """Describes the `algebra` on the qubits of some `generators`. `listed` writes out its basis."""

    algebra: WordAlgebra
    generators: Operators
    listed: ByBasis

    def factors(self, budget: Budget) -> Counter[Factor]:
        return self.algebra.factors

    def ideals(self, budget: Budget) -> list[Ideal]:
        components, ideals = self.algebra.ideals, []
        budget.reserve(_IDEAL_BYTES * sum(c.copies for c in components), "Listing the ideals")
        model = as_sums(self.generators, budget)
        for component in components:
            simple, words = component.factor, words_as_sums(component.generators, model)
            if component.copies == 1:
                ideals.append(Ideal(simple, closure_of_words(words), words))
                continue
            for index in range(component.copies):
                echelon = partial(_copy, component, words, index)
                ideals.append(Ideal(simple, Closure(simple.dim, "exact", True, echelon, Span())))
        return ideals

    def center(self, budget: Budget) -> Operators:
        return words_as_sums(self.algebra.central, as_sums(self.generators, budget))

    def holds(self, element: Operators, tolerance: float, budget: Budget) -> bool:
        significant = element.rows.chop(tolerance).cols
        words = as_ints(as_sums(element, budget).words[significant])
        return all(word in self.algebra for word in words)

    def random_elements(self, count: int, random: np.random.Generator, budget: Budget) -> Operators:
        return self.listed.random_elements(count, random, budget)

    def basis(self, budget: Budget) -> Operators:
        return self.listed.basis(budget)

    def generating_words(self, budget: Budget) -> PauliSums:
        words = [word for part in self.algebra.components for word in part.generators]
        return words_as_sums(words, as_sums(self.generators, budget))


def words_as_sums(words: Iterable[int], model: PauliSums) -> PauliSums:
    """Return each word as an operator on the qubits of `model`."""
    return PauliSums.from_words(from_ints(list(words), model.words.shape[1]), model.n_qubits)


def _copy(component: Component, generators: PauliSums, index: int, budget: Budget) -> Operators:
    """Return one ideal of a component, which is the component times a projector Π(1 ± label)/2.

    Words that differ by a product of labels have the same projection up to a sign. So the basis has
    one element P·Πⱼ (1 + (−1)^sⱼ Lⱼ) for one word P of each such class, where s is `index`.
    """
    closure = closure_of_words(generators)
    budget.reserve(_WORD_BYTES * closure.dim, "Listing an ideal")
    listed = as_sums(closure.echelon(budget), budget)
    number = {word: i for i, word in enumerate(as_ints(listed.words))}
    representatives = list(
        {component.labels.reduce(word): word for word in reversed(number)}.values()
    )

    # The shape is (representatives, terms, 2), for a word and its sign. Each label doubles the
    # number of terms.
    products = np.array([[word, 1] for word in representatives], object)[:, None]
    for bit, label in enumerate(component.labels.basis):
        flip = (-1) ** (index >> bit & 1)
        times = [
            [_times(w, flip * sign, label, component.half) for w, sign in row] for row in products
        ]
        products = np.concatenate([products, np.array(times, object)], axis=1)
    cols = np.array([number[word] for word in products[..., 0].ravel()])
    sizes, signs = [component.copies] * len(representatives), products[..., 1].astype(float)
    return listed.with_rows(Rows.from_sizes(sizes, cols, signs.ravel()))


def _times(word: int, sign: int, label: int, half: int) -> tuple[int, int]:
    """Return the product of a signed word and a word that commutes with it."""
    # The product has the phase iᵏ with k = 0 or 2, which equals 1 − k.
    return word ^ label, sign * (1 - product_power(word, label, half))
