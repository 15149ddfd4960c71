"""Finds the dimension of the orbit of a pure state under an algebra of Pauli words, from purities.

The orbit is the set of states exp(iA)ψ for A in the algebra, and ⟨·⟩ is the expectation value in ψ.
The anticommutation graph joins the generators that anticommute. A Pauli word is an integer with
`half` X bits followed by its Z bits.

Each connected component of the anticommutation graph generates N copies of one simple algebra s.
Its labels are words that commute with all generators, and each copy c acts on one joint eigenspace
of the labels, with projector Π_c. The state has the weight p_c = ⟨Π_c⟩ there, and the purity

    P_c = Σ_B ⟨BΠ_c⟩² / p_c²,

where B runs over dim s words that form a basis of the copy. The purity is greatest exactly for a
generalised coherent state, which is a vector of highest weight. Its orbit is a known homogeneous
space, whose dimension up to a phase is D_c:

    s                                  greatest P_c    D_c
    so(m) on m Majorana modes          ⌊m/2⌋           dim s − ⌊m/2⌋²
    su(n) on n states                  n − 1           2n − 2
    sp on n states                     n/2             2n − 2
    so(n) on n states                  n/2             2n − 4

For so(n) on a single vector a + ib of ℂⁿ, the other orbits are known too. If P_c = 0, the vector is
real up to a phase, and D_c = n − 1. Otherwise a and b span a plane, and D_c = 2n − 3.

Let e_c be 1 if s can change the phase of the state on copy c, as it can for a coherent state, and 0
in those two other cases. The copies move independently, so the component gives the dimension

    Σ_c (D_c + e_c) − min_c e_c,

over the copies with p_c > 0. The last term removes the overall phase if the group can
change it. Components that act on separate factors of a product state add their dimensions.

The first row of the table is the class `FreeFermions`, and the others are `Quadric`. A state's
`factors` are its vectors on the single qubits, or None if it is not known to be a product.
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
from ..structure.descriptions.words import words_as_sums
from .ranks import are_present, is_present
from .words import Moments

# Each copy of an ideal takes one sum over the words.
_MOST_COPIES = 256


def dimension(algebra: WordAlgebra, model: PauliSums, state: State, budget: Budget) -> int | None:
    """Return the dimension of the orbit, or None unless the purities settle it and the ideals act
    on separate factors of the state.

    `model` is any sum of words on the same qubits, and gives only their number and layout.
    """
    supports = [_support(component) for component in algebra.ideals]
    disjoint = sum(supports) == reduce(or_, supports, 0) and state.factors is not None
    if any(algebra.central) or not (disjoint or len(supports) == 1):
        return None
    moments, total = Moments(algebra, model, state, budget), 0
    for component, support in zip(algebra.ideals, supports, strict=True):
        is_pure = state.factors is not None or support.bit_count() == model.n_qubits
        if component.copies > _MOST_COPIES:
            return None
        orbits = [
            _orbit(component, is_pure, *pair)
            for pair in _purities(component, model, state, moments)
        ]
        if None in orbits:
            return None
        sizes, changes_phase = zip(*filter(None, orbits), strict=True)
        total += sum(sizes) + sum(changes_phase) - all(changes_phase)
    return total


def _support(component: Component) -> int:
    """Return a bit for each qubit that a component acts on."""
    union = reduce(or_, component.generators)
    return (union | union >> component.half) & (1 << component.half) - 1


def _purities(
    component: Component, model: PauliSums, state: State, moments: Moments
) -> list[tuple[Fraction, float]]:
    """Return P_c and its rounding error for each copy with p_c > 0.

    Π_c = Σ_L χ_c(L) L / N over the N products L of labels, whose signs χ_c(L) form a Hadamard
    matrix. Rotations by π/2 about the generators take any one of them to all N·dim s words R of the
    component. So p_c² P_c is dim s times the mean of ⟨R⟩⟨RΠ_c⟩ over those R, which `Moments` gives
    for each L.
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
    component: Component, is_pure: bool, purity: Fraction, noise: float
) -> tuple[int, bool] | None:
    """Return D_c and e_c for one copy, or None if the purity does not determine them.

    `is_pure` says that the state is known to be pure on the qubits of the component.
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
    if component.family == "so" and is_pure and spanned == 2 * _support(component).bit_count():
        # By this count, every word on these qubits that commutes with the generators lies in their
        # span. So ℂⁿ occurs once on each copy, and a pure state is a single vector of it.
        return 2 * size - 3 if differs(0, most) else size - 1, False
    return None
