"""Defines the questions that every description of a compact algebra answers.

Such an algebra is the direct sum of its centre and of simple ideals, g = z ⊕ g₁ ⊕ … ⊕ gₖ.

A description is one way to store g, such as a basis or its root vectors. A `Factor` has the name
and the dimension of a simple algebra or of u(1). A `Closure` holds the dimension of an algebra with
a function that writes out its basis. `Operators` has a sparse row of coefficients for each
operator, in one of two forms: on Pauli strings (words), or on matrix entries. A `Budget` limits the
time and the memory.
"""

from collections import Counter
from typing import NamedTuple, Protocol

import numpy as np

from ...engines.result import Closure
from ...operators.base import Operators
from ...operators.lie_types import Factor
from ...operators.pauli.sums import PauliSums
from ...runtime.limits import Budget


class Ideal(NamedTuple):
    """Holds a simple ideal. If it is spanned by Pauli words, `words` generate it."""

    factor: Factor
    closure: Closure
    words: PauliSums | None = None


class Description(Protocol):
    """Answers questions about one algebra. All operators are in the form of its generators."""

    def factors(self, budget: Budget) -> Counter[Factor]:
        """Return the types of the simple ideals, and one u(1) for each central direction."""

    def ideals(self, budget: Budget) -> list[Ideal]:
        """Return the simple ideals. Their bases are written out only when they are asked for."""

    def center(self, budget: Budget) -> Operators:
        """Return a basis of the centre."""

    def holds(self, element: Operators, tolerance: float, budget: Budget) -> bool:
        """Return whether one operator lies in the algebra, to within a relative distance."""

    def random_elements(self, count: int, random: np.random.Generator, budget: Budget) -> Operators:
        """Draw elements whose coefficients on an orthonormal basis are independent Gaussians."""

    def basis(self, budget: Budget) -> Operators:
        """Return a basis in reduced echelon form."""
