"""Answers questions about a finished closure, from whichever description of it is cheapest.

The closure is the Lie algebra g that some operators on d states generate. If they are Hermitian, g
is compact and hence reductive. It is then the direct sum of its centre z and its simple ideals,

    g = z ⊕ s₁ ⊕ s₂ ⊕ …,

whose Cartan types are its `factors` and make up its name. An engine is an algorithm that finds g.
It describes g in one of three ways, and this is the one place that converts between them.

- Generators that are Pauli words give the types by their anticommutation graph (arXiv:2408.00081).
- A spectral decomposition holds z and the root vectors of each ideal. It is found by diagonalising
  a random element on each piece, that is, each diagonal block of the generators.
- A basis is a list of dim g operators. `echelon` has their coordinates in reduced echelon form.

A subalgebra of u(d) with dim g ≥ d² − 1 is su(d) or u(d), so its dimension alone describes it. A
new decomposition is accepted only if it has the known dimension, since it then misses no element.

| Question | Who answers |
|---|---|
| name, ideals, variance | `cheapest`: words, all of su(d), a decomposition, or else the basis |
| centre | the same, but a small basis that is at hand comes before a decomposition |
| membership, basis | `own`, the engine's description |

`Effort` says what a basis still costs: nothing (`NONE`), its recovery from residues modulo primes
(`LIFTING`), or a search (`SEARCH`). A weak coupling is a coefficient far below the others of its
generator, which floating point may lose. A `Budget` limits the time and the memory.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..engines.result import Closure, Effort, Span, holds_su
from ..engines.spectral.analysis import GENTLE
from ..engines.spectral.decomposition import Decomposition
from ..engines.words.graph import WordAlgebra
from ..errors import Declined
from ..linalg import subspace
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..operators.lie_types import U1, Factor, direct_sum
from ..operators.representation import Representation
from ..planner import representations, spectral
from ..planner.rounding import reliability
from ..planner.subspaces import space_decomposition
from ..planner.task import Task
from ..problem import Problem
from ..reductions.fermions import Fermions
from ..reductions.split_space import SplitSpace
from ..runtime import costs
from ..runtime.limits import Budget
from ..runtime.options import PAPER_METHODS
from .descriptions import AllUnitary, ByBasis, ByDecomposition, ByWords, Description, Ideal

# An operator within this relative distance of an exact algebra lies in it. That allows for the
# rounding of its basis.
_MEMBER = 1e-10
# An algebra that was found in floating point has drifted, and allows this distance.
_MEMBER_IN_FLOATS = 1e-8
# Two generic elements generate the ideals, and each further one adds a central direction.
_GENERIC_ELEMENTS = 4
# Up to this dimension, the centre is found most quickly from the basis.
_SMALL_BASIS = 500
# This much estimated time allows for one invariant subspace of 12 qubits.
_STATE_SECONDS = 80


class Structure:
    """Holds the closure of a problem, or one of its simple ideals, and caches what has been found
    about it.
    """

    def __init__(self, problem: Problem, closure: Closure, ideal: Ideal | None = None) -> None:
        self.problem, self.closure, self.ideal = problem, closure, ideal
        self.by_basis = ByBasis(closure, problem.generators, problem.noise)
        self._is_named = ideal is not None

    def of_ideal(self, position: int) -> "Structure":
        ideal, method = self.ideals[position], self.closure.method
        exact = ideal.closure.exact and self.closure.exact
        return type(self)(self.problem, replace(ideal.closure, method=method, exact=exact), ideal)

    def budget(self) -> Budget:
        budget = self.problem.options.budget()
        budget.dim = self.closure.dim
        return budget

    @property
    def is_full(self) -> bool:
        """Whether the algebra holds su(d) of its space, if it is compact."""
        return holds_su(self.closure.dim, self.problem.generators.size)

    @cached_property
    def own(self) -> Description:
        """The description that the engine returned."""
        match self.closure.description:
            case WordAlgebra() as algebra:
                return ByWords(algebra, self.problem.generators, self.by_basis)
            case Decomposition() as found:
                return ByDecomposition(found, self.by_basis)
        return self.by_basis

    @cached_property
    def cheapest(self) -> Description:
        """The description that finds the ideals most quickly."""
        return self._in_closed_form or self.with_roots

    @property
    def with_roots(self) -> Description:
        """A decomposition if there is one, and otherwise the basis."""
        found = self.decomposition
        return self.by_basis if found is None else ByDecomposition(found, self.by_basis)

    @property
    def _in_closed_form(self) -> Description | None:
        """A description whose answers need no linear algebra, if there is one.

        A noncompact algebra has the centre of u(d) only if it holds every operator.
        """
        generators = self.problem.generators
        if isinstance(self.own, ByWords):
            return self.own
        has_identity = self.closure.dim == generators.size**2
        if self.is_full and generators.size > 1 and (generators.is_hermitian or has_identity):
            return AllUnitary(generators, has_identity, self.by_basis)
        return None

    @property
    def echelon(self) -> Operators:
        with self.budget() as budget:
            return self.own.basis(budget)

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
        """A decomposition whose pieces fill the whole space, if that is affordable."""
        found = self.decomposition
        if found is not None and isinstance(found.representation, SplitSpace):
            return found
        return self._decomposed(representations.split_space, _STATE_SECONDS)

    @cached_property
    def on_whole_space(self) -> Decomposition:
        """A decomposition whose invariant subspaces fill the space, at any cost within the limits.

        That of an ideal cannot be reused, since it leaves out the states that the ideal fixes.
        """
        closure, found = self.closure, self.closure.decomposition
        dim = 0 if closure.method in PAPER_METHODS else closure.dim
        is_whole = found and isinstance(found.representation, SplitSpace) and self.ideal is None
        if found is not None and is_whole and found.dim >= dim:
            return found
        with self.budget() as budget:
            task = self.problem.task(budget).on(self.well_conditioned_generators(budget))
            return space_decomposition(task, dim)

    @property
    def split_space(self) -> SplitSpace:
        """The pieces of `on_whole_space`."""
        space = self.on_whole_space.representation
        assert isinstance(space, SplitSpace)
        return space

    def _decomposed(
        self, choose: Callable[[Task], Representation], most: float
    ) -> Decomposition | None:
        """Decompose on the representation that `choose` gives.

        Return None if that takes over `most` seconds, or misses part of the dimension.
        """
        closure = self.closure
        with self.budget() as budget:
            given = self.problem.task(budget)
            weak = closure.effort is Effort.NONE and not given.coefficients.well_scaled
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
        if isinstance(self.own, ByWords):
            return self.own.generating_words(budget)
        if not closure.dim or (closure.effort is Effort.SEARCH and not self.ideal):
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
        center = self.center
        factors = Counter({U1: len(center)})
        return self._subalgebra(center, isinstance(self.own, ByWords), Span(factors=factors))

    def _subalgebra(self, echelon: Operators, exact: bool, span: Span | None = None) -> "Structure":
        closure = Closure.of_basis(echelon, exact or (self.closure.exact and not len(echelon)))
        closure = replace(closure, method=self.closure.method, description=span or Span())
        problem = replace(self.problem, generators=echelon, known=None, entries=None)
        return type(self)(problem, closure)

    @property
    def name_is_known(self) -> bool:
        """Whether `name` has little or nothing left to compute."""
        own = self.closure.description
        is_stated = not isinstance(own, Span) or own.factors or self.closure.decomposition
        return self._is_named or bool(is_stated)

    @cached_property
    def factors(self) -> Counter[Factor]:
        if self.ideal is not None:
            return Counter([self.ideal.factor])
        with self.budget() as budget:
            found = self._factors_without_basis(budget) or self.cheapest.factors(budget)
        self._is_named = True
        return found

    def _factors_without_basis(self, budget: Budget) -> Counter[Factor] | None:
        """Name a span whose basis is costly by its well-scaled model.

        The pattern of the coefficients is their zeros and rational ratios, and the model has random
        numbers near 1 in that pattern. Within one pattern, the dimension settles the name.
        """
        span = self.closure.description
        if not isinstance(span, Span) or self.closure.decomposition is not None:
            return None
        if span.effort is not Effort.LIFTING or self.is_full:
            return span.factors
        model = reliability.model(self.problem.task(budget))
        return model.factors if model and model.dim == self.closure.dim else None

    @cached_property
    def ideals(self) -> list[Ideal]:
        with self.budget() as budget:
            found = [self.ideal] if self.ideal else self.cheapest.ideals(budget)
        self._is_named = True
        return sorted(found, key=lambda ideal: ideal.factor)

    @cached_property
    def center(self) -> Operators:
        return self._find_center()

    def _find_center(self) -> Operators:
        closure = self.closure
        if self.ideal is not None or not closure.dim:
            return self.problem.generators.take(np.zeros(0, np.int64))
        is_small = closure.dim <= _SMALL_BASIS and closure.effort is not Effort.SEARCH
        with self.budget() as budget:
            chosen = self._in_closed_form or (self.by_basis if is_small else self.with_roots)
            return chosen.center(budget)

    def holds(self, element: Operators, noise: float) -> bool:
        """Return whether one non-zero operator, in the generators' form, lies in the algebra."""
        exact = self.closure.exact and self.closure.effort is Effort.NONE
        tolerance = max(_MEMBER if exact else _MEMBER_IN_FLOATS, self.problem.noise, noise)
        with self.budget() as budget:
            return self.own.holds(element, tolerance, budget)

    def check_compact(self) -> None:
        if not self.problem.generators.is_hermitian:
            raise ValueError(
                "Blocks, losses, orbits and gates describe a compact group of unitaries, so they "
                "need Hermitian generators, or skew-Hermitian ones with hermitian=False. For this "
                "algebra, use name, radical() and killing_form()."
            )
