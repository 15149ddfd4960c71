"""Answers questions about a finished closure, from whichever description of it is cheapest.

There are three descriptions: a set of Pauli words, the spectral engine's decomposition, and a
basis.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..engines.result import Closure
from ..engines.spectral.analysis import GENTLE
from ..engines.spectral.decomposition import Decomposition
from ..errors import Declined
from ..linalg import subspace
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..operators.conversions import as_sums
from ..operators.lie_types import U1, Factor, direct_sum, factor
from ..operators.pauli.words import as_ints
from ..operators.representation import Representation
from ..planner import representations, spectral
from ..planner.rounding import reliability
from ..planner.task import Task
from ..problem import Problem
from ..reductions.fermions import Fermions
from ..reductions.split_space import SplitSpace
from ..runtime import costs
from ..runtime.limits import Budget
from . import ideals, roots
from .center import center_of
from .ideals import Ideal

# An operator within this relative distance of an exact algebra lies in it. That allows for the
# rounding of its basis.
_MEMBER = 1e-10
# An algebra that was found in floating point has drifted, and allows this distance.
_MEMBER_IN_FLOATS = 1e-8
# Two generic elements generate the ideals, and each further one adds a central direction.
_GENERIC_ELEMENTS = 4
# Up to this dimension, the centre is found most quickly from the basis.
_SMALL_BASIS = 500
# This much estimated time allows for one piece of 12 qubits.
_STATE_SECONDS = 80
# These are the way out and the subject of a `LimitError` from writing out the centre.
LONG_CENTRE = (
    "The name of the algebra gives the dimension of the centre without writing it out.",
    "A central element has too many terms: writing out the centre",
)


class Structure:
    """Holds the closure of a problem, or one of its simple ideals, and caches what has been found
    about it.
    """

    def __init__(self, problem: Problem, closure: Closure, ideal: Ideal | None = None) -> None:
        self.problem, self.closure, self.ideal = problem, closure, ideal

    def of_ideal(self, position: int) -> "Structure":
        ideal, method = self.ideals[position], self.closure.method
        exact = ideal.closure.exact and self.closure.exact
        return type(self)(self.problem, replace(ideal.closure, method=method, exact=exact), ideal)

    def budget(self) -> Budget:
        budget = self.problem.options.budget()
        budget.dim = self.closure.dim
        return budget

    @cached_property
    def echelon(self) -> Operators:
        with self.budget() as budget:
            return self.closure.echelon(budget)

    @cached_property
    def decomposition(self) -> Decomposition | None:
        """The spectral engine's decomposition, if that has run or is cheaper than the roots of a
        basis.
        """
        if self.closure.decomposition is not None or self.ideal is not None:
            return self.closure.decomposition
        dim = self.closure.dim
        if (nanoseconds := costs.ROOTS_CUBE * dim**3) <= costs.SPECTRAL_CALL:
            return None
        return self._decomposed(representations.smallest, 1e-9 * nanoseconds)

    @cached_property
    def on_states(self) -> Decomposition | None:
        """A decomposition whose pieces are spaces of states, which the modes of free fermions are
        not.
        """
        found = self.decomposition
        if found is not None and not isinstance(found.representation, Fermions):
            return found
        return self._decomposed(representations.of_states, _STATE_SECONDS)

    @cached_property
    def on_space(self) -> Decomposition | None:
        """A decomposition whose pieces fill the whole space."""
        found = self.decomposition
        if found is not None and isinstance(found.representation, SplitSpace):
            return found
        return self._decomposed(representations.split_space, _STATE_SECONDS)

    def _decomposed(
        self, choose: Callable[[Task], Representation], most: float
    ) -> Decomposition | None:
        """Decompose on the representation that `choose` gives.

        Return None if that takes over `most` seconds, or misses part of the dimension.
        """
        closure = self.closure
        with self.budget() as budget:
            given = self.problem.task(budget)
            weak = closure.lifted and closure.searched and not given.coefficients.well_scaled
            for well_conditioned in (True,) if self.ideal else (weak, not weak):
                task = (
                    given.on(self.well_conditioned_generators(budget))
                    if well_conditioned
                    else given
                )
                try:
                    representation = choose(task)
                except Declined:
                    return None
                if representations.seconds(representation) > most:
                    return None
                with suppress(Declined):
                    if (
                        found := spectral.decompose(task, representation, GENTLE)
                    ).dim == closure.dim:
                        return found
        return None

    def well_conditioned_generators(self, budget: Budget) -> Operators:
        """Return generators of the algebra that have no weak coupling, if its basis is at hand."""
        closure, generators = self.closure, self.problem.generators
        if closure.words is not None:
            words = [word for part in closure.words.components for word in part.generators]
            return ideals.words_as_sums(words, as_sums(generators, budget))
        if not closure.dim or not (closure.searched or self.ideal):
            return generators
        basis = self.echelon
        count = min(len(basis), max(_GENERIC_ELEMENTS, len(generators)))
        mixes = Rows.from_matrix(np.random.default_rng(0).normal(size=(count, len(basis))))
        return basis.with_rows(subspace.product(mixes, basis.rows.normalized(), round_off=0))

    def name(self, short: bool = False) -> str:
        """Return the name. With `short`, long numbers are written as powers of two."""
        return direct_sum(self.factors, short)

    @cached_property
    def radical(self) -> "Structure":
        """The largest solvable ideal, which for a compact algebra is the centre."""
        radical = self._subalgebra(self.center, self.closure.words is not None)
        radical.closure = replace(radical.closure, factors=Counter({U1: radical.closure.dim}))
        return radical

    def _subalgebra(self, echelon: Operators, exact: bool) -> "Structure":
        closure = Closure.of_basis(echelon, exact or (self.closure.exact and not len(echelon)))
        problem = replace(self.problem, generators=echelon, known=None)
        return type(self)(problem, replace(closure, method=self.closure.method))

    @property
    def name_is_known(self) -> bool:
        closure = self.closure
        known = self.ideal or closure.words or closure.decomposition or closure.factors
        return bool(known) or "ideals" in vars(self)

    @cached_property
    def factors(self) -> Counter[Factor]:
        if self.closure.words is not None:
            return self.closure.words.factors
        if self.closure.decomposition is not None:
            return self.closure.decomposition.factors
        if factors := self.closure.factors or self._factors_of_well_scaled_model():
            return factors
        simple = [ideal.factor for ideal in self.ideals]
        return Counter(simple) + Counter({U1: self.closure.dim - sum(f.dim for f in simple)})

    def _factors_of_well_scaled_model(self) -> Counter[Factor] | None:
        """Name the algebra by its well-scaled model, where its basis is costly.

        Within one pattern of coefficients, the dimension settles the name.
        """
        closure, generators = self.closure, self.problem.generators
        if closure.lifted or closure.dim >= generators.size**2 - 1:
            return None
        with self.budget() as budget:
            model = reliability.model(self.problem.task(budget))
        return model.factors if model and model.dim == closure.dim else None

    @cached_property
    def ideals(self) -> list[Ideal]:
        generators, closure = self.problem.generators, self.closure
        with self.budget() as budget:
            if self.ideal is not None:
                found = [self.ideal]
            elif closure.words is not None:
                found = ideals.of_words(closure.words, as_sums(generators, budget), budget)
            elif closure.dim < 3:
                found = []
            elif closure.dim >= generators.size**2 - 1:
                simple = factor("su", generators.size)
                found = [Ideal.spanned_by(simple, partial(generators.special_unitary, False), True)]
            elif self.decomposition is not None:
                found = ideals.of_decomposition(self.decomposition)
            else:
                pairs = roots.decompose(self.echelon, self.problem.noise, budget)
                found = [Ideal(simple, Closure.of_basis(rows, False)) for simple, rows in pairs]
        return sorted(found, key=lambda ideal: ideal.factor)

    @cached_property
    def center(self) -> Operators:
        return self._find_center()

    def _find_center(self) -> Operators:
        generators, closure = self.problem.generators, self.closure
        with self.budget() as budget:
            if closure.words is not None:
                return ideals.words_as_sums(closure.words.central, as_sums(generators, budget))
            full = generators.is_hermitian and closure.dim == generators.size**2 - 1
            if full or self.ideal is not None or not closure.dim:
                return generators.take(np.zeros(0, np.int64))
            if closure.dim == generators.size**2:
                return generators.identity()
            large = closure.dim > _SMALL_BASIS or not self.closure.searched
            if large and self.decomposition is not None:
                budget.advising(*LONG_CENTRE)
                return spectral.basis_of(self.decomposition, budget, central=True)
            return center_of(self.echelon, generators, self.problem.noise, budget)

    def holds(self, element: Operators, noise: float) -> bool:
        """Return whether one non-zero operator, in the generators' form, lies in the algebra."""
        closure = self.closure
        exact = closure.exact and closure.lifted and self.closure.searched
        tolerance = max(_MEMBER if exact else _MEMBER_IN_FLOATS, self.problem.noise, noise)
        with self.budget() as budget:
            if closure.words is not None:
                significant = element.rows.chop(tolerance).cols
                words = as_ints(as_sums(element, budget).words[significant])
                return all(word in closure.words for word in words)
            if closure.decomposition is not None and not self.closure.searched:
                found = closure.decomposition
                return found.distance_of(element, budget) <= max(tolerance, 10 * found.distance)
        distance = subspace.distances(self.echelon.aligned(element).rows, self.echelon.rows)
        return bool(distance[0] <= tolerance)

    def check_compact(self) -> None:
        if not self.problem.generators.is_hermitian:
            raise ValueError(
                "Blocks, variances and orbits describe a group of unitary operators, so they need "
                "Hermitian generators, or skew-Hermitian ones with hermitian=False. For this "
                "algebra, use name, radical() and killing_form()."
            )
