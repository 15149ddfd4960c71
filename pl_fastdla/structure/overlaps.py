"""The overlaps of a state and an observable with an algebra of words, which need not be listed.

A component falls into 2ᵏ ideals by the signs of its k labels. Summing over those signs leaves
Σⱼ Pⱼ(ρ)Pⱼ(O) = 2⁻ᵏ Σᵤ A(u)B(u) over the products u of labels, with A(u) = Σ⟨W⟩⟨Wu⟩ over the words
W of the component, and B(u) the same sum over the coefficients of O. Few B(u) are not zero.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache, cached_property
from itertools import product

import numpy as np

from ..engines.words.graph import Component, FreeFermions
from ..engines.words.search import WordSearch
from ..forms.pauli.gf2 import product_power
from ..forms.pauli.products import PAULIS, CosetSums, means_in
from ..forms.pauli.sums import PauliSums
from ..forms.pauli.words import as_ints, from_ints, unpack
from ..forms.representation import State
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from .ideals import words_as_sums

_LISTED_PER_COSET = 256  # words that cost as much to list as one coset does to sum over


def of_observable(component: Component, terms: dict[int, float]) -> dict[int, float]:
    """B(u), from the terms of the observable that lie in the component."""
    cosets: dict[int, list[int]] = defaultdict(list)
    for word in terms:
        cosets[component.labels.reduce(word)].append(word)
    sums: dict[int, float] = defaultdict(float)
    for words in cosets.values():
        for a, b in product(words, repeat=2):
            sums[a ^ b] += terms[a] * terms[b] * (1 - product_power(a, a ^ b, component.half))
    return sums


class OfState:
    """A(u), for one component. A product state needs no list of its words."""

    def __init__(
        self, component: Component, model: PauliSums, state: State, budget: Budget
    ) -> None:
        self._component, self._model, self._state, self._budget = component, model, state, budget
        self._sums = cache(lambda span: CosetSums(span, model.n_qubits, component.half, budget))

    def __call__(self, label: int) -> Fraction:
        component, factors = self._component, self._state.factors
        per_coset = component.copies * (
            1 if isinstance(component, FreeFermions) else component.factor.dim
        )
        if factors is None or per_coset <= _LISTED_PER_COSET:
            return Fraction(self._listed(label))
        codes = unpack(from_ints([label], self._model.words.shape[1]), len(factors))[0]
        table = means_in(factors, PAULIS) * means_in(factors, PAULIS @ PAULIS[codes, None])
        parts = (c.sign * self._sums(c.span).total(c.offset, table) for c in component.cosets())
        return sum(parts, Fraction())

    def _listed(self, label: int) -> float:
        words, means = self._means
        if not label:
            return float(means @ means)
        mean, half = dict(zip(as_ints(words), means.tolist(), strict=True)), self._component.half
        return sum(
            m * mean[w ^ label] * (1 - product_power(w, label, half)) for w, m in mean.items()
        )

    @cached_property
    def _means(self) -> tuple[Array, Array]:
        component = self._component
        generators = words_as_sums(component.generators, self._model)
        words = WordSearch(
            generators, self._budget, component.copies * component.factor.dim
        ).words()
        return words.words, self._state.expectations(words, np.arange(words.width))
