"""Describes su(d), the traceless Hermitian operators on d states, or u(d) = u(1) ⊕ su(d).

The methods are those of `protocol.Description`. su(d) is simple, so it is the only simple ideal,
and the centre is spanned by the identity if `has_identity`, and is zero otherwise. A Hermitian A
lies in su(d) if |tr A|/√(d·tr A²) is within the tolerance. A `Factor` names a simple algebra or
u(1), and a `Closure` holds the dimension of an algebra with a function that writes out its basis.
"""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...engines.result import Closure, Span
from ...operators.base import Operators
from ...operators.lie_types import U1, Factor, factor
from ...runtime.limits import Budget
from .basis import ByBasis
from .protocol import Ideal


@dataclass(frozen=True)
class AllUnitary:
    """Describes that algebra on the space of some `generators`. `listed` writes out its basis."""

    generators: Operators
    has_identity: bool
    listed: ByBasis

    def factors(self, budget: Budget) -> Counter[Factor]:
        return Counter([factor("su", self.generators.size), *[U1] * self.has_identity])

    def ideals(self, budget: Budget) -> list[Ideal]:
        simple = factor("su", self.generators.size)
        echelon = partial(self.generators.special_unitary, False)
        return [Ideal(simple, Closure(simple.dim, "exact", True, echelon, Span()))]

    def center(self, budget: Budget) -> Operators:
        none = self.generators.take(np.zeros(0, np.int64))
        return self.generators.identity() if self.has_identity else none

    def holds(self, element: Operators, tolerance: float, budget: Budget) -> bool:
        """Compare the operator with its part along the identity, which is all that su(d) lacks."""
        along = element.with_rows(element.rows.normalized()).traces()
        return self.has_identity or bool(abs(along[0]) <= tolerance)

    def random_elements(self, count: int, random: np.random.Generator, budget: Budget) -> Operators:
        return self.listed.random_elements(count, random, budget)

    def basis(self, budget: Budget) -> Operators:
        return self.listed.basis(budget)
