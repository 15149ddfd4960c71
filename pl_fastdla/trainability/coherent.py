"""Finds the dimension of an orbit from the name of an algebra of Pauli words, on any number of
qubits.

On each copy of an ideal, the purity Σ⟨B⟩² over its basis is greatest exactly for a generalised
coherent state, which is a vector of highest weight. The orbit of such a state is known. For so(k)
on one vector, the purity also tells whether that vector is real.
"""

import itertools
from fractions import Fraction
from functools import reduce
from operator import or_

import numpy as np
from scipy.linalg import hadamard

from ..engines.words.graph import Component, FreeFermions, Quadric, WordAlgebra
from ..operators.pauli.gf2 import BinarySubspace, product_power
from ..operators.pauli.sums import PauliSums
from ..operators.representation import State
from ..runtime.limits import Budget
from ..runtime.tolerances import LONG_ROUNDING
from ..structure.ideals import words_as_sums
from .ranks import are_present, is_present
from .words import Moments

# Each copy of an ideal takes one sum over the words.
_MOST_COPIES = 256


def dimension(algebra: WordAlgebra, model: PauliSums, state: State, budget: Budget) -> int | None:
    """Return the dimension of the orbit, or None unless the purities settle it and the ideals act
    on separate factors of the state.
    """
    supports = [_support(component) for component in algebra.ideals]
    apart = sum(supports) == reduce(or_, supports, 0) and state.factors is not None
    if any(algebra.central) or not (apart or len(supports) == 1):
        return None
    moments, total = Moments(algebra, model, state, budget), 0
    for component, support in zip(algebra.ideals, supports, strict=True):
        alone = state.factors is not None or support.bit_count() == model.n_qubits
        if component.copies > _MOST_COPIES:
            return None
        orbits = [
            _orbit(component, alone, *pair) for pair in _purities(component, model, state, moments)
        ]
        if None in orbits:
            return None
        sizes, rephased = zip(*filter(None, orbits), strict=True)
        total += sum(sizes) + sum(rephased) - all(rephased)
    return total


def _support(component: Component) -> int:
    """Return a bit for each qubit that a component acts on."""
    union = reduce(or_, component.generators)
    return (union | union >> component.half) & (1 << component.half) - 1


def _purities(
    component: Component, model: PauliSums, state: State, moments: Moments
) -> list[tuple[Fraction, float]]:
    """Return the purity of the state's part on each copy where it has one, with its relative
    rounding.
    """
    labels = [(0, 0)]  # These are the products of labels, each with its power of i.
    for label in component.labels.basis:
        labels += [(w ^ label, k + product_power(w, label, component.half) & 3) for w, k in labels]
    means = state.expectations(words_as_sums([w for w, _ in labels], model), np.arange(len(labels)))
    signs = hadamard(len(labels))
    weights = signs @ (means * [1 - power for _, power in labels]) / len(labels)
    sums = [
        moments.mean(component.generators[0], *label) * component.factor.dim for label in labels
    ]
    copies = zip(signs.tolist(), weights.tolist(), strict=True)
    return [
        (
            sum(map(Fraction.__mul__, sums, row), Fraction()) / len(labels) / Fraction(p) ** 2,
            LONG_ROUNDING / p**2,
        )
        for row, p in itertools.compress(copies, are_present(np.abs(weights), LONG_ROUNDING))
    ]


def _orbit(
    component: Component, alone: bool, purity: Fraction, noise: float
) -> tuple[int, bool] | None:
    """Return the dimension of the orbit on one copy, up to a phase, and whether the ideal can
    change that phase.

    Return None if the purity does not tell.
    """

    def differs(value: int, scale: int) -> bool:
        return is_present(abs(float((purity - value) / scale)), noise)

    if isinstance(component, FreeFermions):
        pairs = len(component.paths) // 2
        return None if differs(pairs, pairs) else (component.factor.dim - pairs**2, True)
    assert isinstance(component, Quadric)
    size = component.size
    most = size - 1 if component.family == "su" else size // 2
    if not differs(most, most):
        return 2 * size - (4 if component.family == "so" else 2), True
    spanned = len(BinarySubspace(component.generators)) + len(component.radical)
    if component.family == "so" and alone and spanned == 2 * _support(component).bit_count():
        # The state's part is one vector.
        return 2 * size - 3 if differs(0, most) else size - 1, False
    return None
