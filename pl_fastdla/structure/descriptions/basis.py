"""Describes an algebra by a basis B, held as sparse rows in reduced echelon form.

This is the most general description, and at a large dimension the slowest. An operator lies in the
algebra if its distance from the span of B vanishes, the centre is the kernel of the brackets with
the generators, and the ideals are the connected parts of the root system.
"""

from collections import Counter

import numpy as np

from ...engines.result import Closure
from ...linalg import subspace
from ...linalg.rows import Rows
from ...operators.base import Operators
from ...operators.lie_types import U1, Factor
from ...runtime.limits import Budget
from .. import roots
from ..center import center_of
from .protocol import Ideal

# No simple algebra is smaller than su(2).
LEAST_SIMPLE_DIM = 3


class ByBasis:
    """Describes the closure of some generators, whose brackets have the relative error `noise`.

    The basis and the ideals are found when they are first needed, and then kept.
    """

    def __init__(self, closure: Closure, generators: Operators, noise: float) -> None:
        self._closure, self._generators, self._noise = closure, generators, noise
        self._basis: Operators | None = None
        self._ideals: list[Ideal] | None = None

    def factors(self, budget: Budget) -> Counter[Factor]:
        simple = [ideal.factor for ideal in self.ideals(budget)]
        return Counter(simple) + Counter({U1: self._closure.dim - sum(f.dim for f in simple)})

    def ideals(self, budget: Budget) -> list[Ideal]:
        if self._closure.dim < LEAST_SIMPLE_DIM:
            return []
        if self._ideals is None:
            pairs = roots.decompose(self.basis(budget), self._noise, budget)
            self._ideals = [Ideal(simple, Closure.of_basis(rows, False)) for simple, rows in pairs]
        return self._ideals

    def center(self, budget: Budget) -> Operators:
        return center_of(self.basis(budget), self._generators, self._noise, budget)

    def holds(self, element: Operators, tolerance: float, budget: Budget) -> bool:
        basis = self.basis(budget)
        return bool(subspace.distances(basis.aligned(element).rows, basis.rows)[0] <= tolerance)

    def random_elements(self, count: int, random: np.random.Generator, budget: Budget) -> Operators:
        basis = self.basis(budget)
        draws = Rows.from_matrix(random.normal(size=(count, len(basis))))
        return basis.with_rows(subspace.product(draws, subspace.orthonormal(basis.rows, budget), 0))

    def basis(self, budget: Budget) -> Operators:
        if self._basis is None:
            self._basis = self._closure.echelon(budget)
        return self._basis
