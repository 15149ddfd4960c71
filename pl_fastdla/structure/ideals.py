"""Lists the simple ideals of a closure.

Their bases are written out only when they are asked for.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..engines.result import Closure, Deferred
from ..engines.spectral.decomposition import Decomposition
from ..engines.words.graph import Component, WordAlgebra
from ..engines.words.search import closure_of_words
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..operators.conversions import as_sums
from ..operators.lie_types import Factor
from ..operators.pauli.gf2 import product_power
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import as_ints, from_ints
from ..planner.spectral import basis_of
from ..runtime.limits import Budget

# One ideal takes about this much as Python objects, before its basis is listed.
_IDEAL_BYTES = 1000


class Ideal(NamedTuple):
    """Holds a simple ideal. If it is spanned by Pauli words, `words` generate it."""

    factor: Factor
    closure: Closure
    words: PauliSums | None = None

    @classmethod
    def spanned_by(
        cls, simple: Factor, echelon: Deferred, exact: bool, found: Decomposition | None = None
    ) -> "Ideal":
        """Return the ideal whose basis the function `echelon` writes out."""
        closure = Closure(
            simple.dim, "exact", exact, echelon, decomposition=found, searched=not found
        )
        return cls(simple, closure)


def of_decomposition(found: Decomposition) -> list[Ideal]:
    """Return the ideals that the spectral engine has found."""
    return [
        Ideal.spanned_by(simple, partial(basis_of, one), False, one)
        for simple, one in zip(found.ideals, found.split(), strict=True)
    ]


def of_words(algebra: WordAlgebra, model: PauliSums, budget: Budget) -> list[Ideal]:
    """Return the ideals of an algebra of words, on the qubits of `model`."""
    budget.reserve(_IDEAL_BYTES * sum(c.copies for c in algebra.ideals), "Listing the ideals")
    ideals = []
    for component in algebra.ideals:
        words = words_as_sums(component.generators, model)
        if component.copies == 1:
            ideals.append(Ideal(component.factor, closure_of_words(words), words))
        else:
            copies = (partial(_copy, component, words, i) for i in range(component.copies))
            ideals += [Ideal.spanned_by(component.factor, echelon, True) for echelon in copies]
    return ideals


def words_as_sums(words: Iterable[int], model: PauliSums) -> PauliSums:
    """Return each word as an operator on the qubits of `model`."""
    return PauliSums.from_words(from_ints(list(words), model.words.shape[1]), model.n_qubits)


def _copy(component: Component, generators: PauliSums, index: int, budget: Budget) -> Operators:
    """Return one ideal of a component, which is the component times a projector Π(1 ± label)/2."""
    closure = closure_of_words(generators)
    budget.reserve(200 * closure.dim, "Listing an ideal")
    listed = as_sums(closure.echelon(budget), budget)
    number = {word: i for i, word in enumerate(as_ints(listed.words))}
    representatives = list(
        {component.labels.reduce(word): word for word in reversed(number)}.values()
    )

    # Each entry is a word and its sign.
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
    return word ^ label, sign * (1 - product_power(word, label, half))
