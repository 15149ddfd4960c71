"""Describes an algebra by the centre and the roots that the spectral engine has found.

That engine diagonalises random elements to write the algebra as z ⊕ g₁ ⊕ … ⊕ gₖ, with a centre z
and simple ideals gᵢ. Its result, a `Decomposition`, holds z and the root vectors of each gᵢ as
small matrices on invariant subspaces, and so gives the orthogonal projection P on the algebra. An
operator A is a member if its distance ‖A − P(A)‖/‖A‖ is within the tolerance, and a random element
is P of a Gaussian matrix. No question but `basis` needs a basis of the whole algebra.
"""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...engines.result import Closure
from ...engines.spectral.decomposition import Decomposition
from ...operators.base import Operators
from ...operators.lie_types import Factor
from ...planner.spectral import basis_of
from ...runtime.limits import Budget
from .basis import ByBasis
from .protocol import Ideal

# These are the advice and the subject in the message of a `LimitError` from writing out the centre.
LONG_CENTRE = (
    "The name of the algebra gives the dimension of the centre without writing it out.",
    "A central element has too many terms: writing out the centre",
)
# A member may lie this many times as far from the decomposition as the generators do. Their
# distance only samples the error of the computed eigenvectors, so it gets a margin of one digit.
_DRIFT = 10


@dataclass(frozen=True)
class ByDecomposition:
    """Describes an algebra by the decomposition `found`. `listed` writes out its basis."""

    found: Decomposition
    listed: ByBasis

    def factors(self, budget: Budget) -> Counter[Factor]:
        return self.found.factors

    def ideals(self, budget: Budget) -> list[Ideal]:
        return [
            Ideal(simple, Closure(simple.dim, "exact", False, partial(basis_of, one), one))
            for simple, one in zip(self.found.ideals, self.found.split(), strict=True)
        ]

    def center(self, budget: Budget) -> Operators:
        return basis_of(self.found, budget.advising(*LONG_CENTRE), central=True)

    def holds(self, element: Operators, tolerance: float, budget: Budget) -> bool:
        distance = self.found.distance_of(element, budget)
        return distance <= max(tolerance, _DRIFT * self.found.distance)

    def random_elements(self, count: int, random: np.random.Generator, budget: Budget) -> Operators:
        elements = (self.found.random_element(random) for _ in range(count))
        return self.found.representation.operators_of(elements, budget)

    def basis(self, budget: Budget) -> Operators:
        return self.listed.basis(budget)
