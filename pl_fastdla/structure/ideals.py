"""The simple ideals of a closure, by the cheapest route that applies."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..engines.result import Closure
from ..engines.words.graph import Component
from ..engines.words.search import closure_of_words
from ..forms.conversions import as_sums
from ..forms.operators import Operators
from ..forms.pauli.gf2 import product_power
from ..forms.pauli.sums import PauliSums
from ..forms.pauli.words import as_ints, from_ints
from ..forms.simple import Factor, factor
from ..linalg.rows import Rows
from ..runtime.limits import Budget
from . import roots


class Ideal(NamedTuple):
    factor: Factor
    generators: Operators
    closure: Closure

    @classmethod
    def spanned_by(cls, simple: Factor, echelon: Operators, exact: bool) -> "Ideal":
        return cls(simple, echelon, Closure.of_basis(echelon, exact))


def simple_ideals(
    generators: Operators, closure: Closure, noise: float, budget: Budget
) -> list[Ideal]:
    if closure.words is not None:
        sums = as_sums(generators, budget)
        return [ideal for c in closure.words.ideals for ideal in _copies(c, sums, budget)]
    if closure.dim < 3:
        return []
    if closure.dim >= generators.size**2 - 1:
        simple = factor("su", generators.size)
        return [Ideal.spanned_by(simple, generators.special_unitary(False, budget), True)]
    found = roots.decompose(closure.echelon(budget), noise, budget)
    return [Ideal.spanned_by(simple, echelon, False) for simple, echelon in found]


def plain_center(generators: Operators, closure: Closure, budget: Budget) -> Operators | None:
    """The centre, where it can be read off without linear algebra."""
    if closure.words is not None:
        return _as_sums(closure.words.central, as_sums(generators, budget))
    if closure.dim == generators.size**2:
        return generators.identity()
    full = generators.is_hermitian and closure.dim == generators.size**2 - 1
    return generators.take(np.zeros(0, np.int64)) if full or not closure.dim else None


def _as_sums(words: Iterable[int], model: PauliSums) -> PauliSums:
    return PauliSums.from_words(from_ints(list(words), model.words.shape[1]), model.n_qubits)


def _copies(component: Component, model: PauliSums, budget: Budget) -> list[Ideal]:
    """The ideals of one component. Each is the component times a projector Π(1 ± label)/2."""
    generators = _as_sums(component.generators, model)
    closure = closure_of_words(generators)
    if component.copies == 1:
        return [Ideal(component.factor, generators, closure)]
    budget.reserve(64 * closure.dim * component.copies, "Listing the ideals")
    listed = as_sums(closure.echelon(budget), budget)
    number = {word: i for i, word in enumerate(as_ints(listed.words))}
    leaders = list({component.labels.reduce(word): word for word in reversed(number)}.values())

    products = np.array([[word, 1] for word in leaders], object)[:, None]  # (word, sign) pairs
    characters = np.ones((1, 1))
    for label in component.labels.basis:
        times = [
            [_times(word, sign, label, component.half) for word, sign in row] for row in products
        ]
        products = np.concatenate([products, np.array(times, object)], axis=1)
        characters = np.block([[characters, characters], [characters, -characters]])
    cols = np.array([number[word] for word in products[..., 0].ravel()])
    sizes, signs = [component.copies] * len(leaders), products[..., 1].astype(float)
    bases = (Rows.from_sizes(sizes, cols, (signs * character).ravel()) for character in characters)
    return [Ideal.spanned_by(component.factor, listed.with_rows(rows), True) for rows in bases]


def _times(word: int, sign: int, label: int, half: int) -> tuple[int, int]:
    """The product of a signed word and a word that commutes with it."""
    return word ^ label, sign * (1 - product_power(word, label, half))
