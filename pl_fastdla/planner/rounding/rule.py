"""Decides between the exact and the numerical closure, for coefficients that are not small
rationals.

The exact closure takes the floats literally, and is too large where rounding has broken an identity
among them. The numerical closure is what floating point finds, and is too small where an effect is
too weak for it. Both faults can occur at once, so each answer needs evidence. An identity
is an algebraic relation, such as cos² + sin² = 1, beyond the zeros and rational ratios of the
coefficients. Floating point is reliable if it is shown to lose no weak coupling of this input.

| What is found                               | Answer                              |
|---------------------------------------------|-------------------------------------|
| the two closures agree                      | the exact closure                   |
| there is no sign of an identity             | the exact closure                   |
| an identity, and floating point is reliable | the numerical closure, as not exact |
| an identity, and it is not reliable         | a warning, or a refusal             |

The closure is the Lie algebra that the generators generate. A `Task` holds the generators, the
caller's options and `tol`, the relative precision of the coefficients. A weak coupling is a term,
or a chain of terms, whose effect floats cannot resolve. There are two numerical methods. The
spectral engine diagonalises random elements. The search orthonormalises commutators, and is clear,
or keeps its gap, while each distance from the span of the basis is plainly round-off or plainly
real. Generators on d states are dense if they have more than 4d + 64 terms or entries in all. Their
parts are sums over subsets of their terms, and generate an algebra that contains theirs.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from ...engines.result import Closure
from ...engines.spectral.analysis import GENTLE, THOROUGH
from ...errors import Declined, PrecisionError
from .. import floating, large, listing, representations, spectral
from ..elimination import CONFIRMATION, as_last_resort, exact_closure
from ..exact_search import Limit
from ..task import CONFIRMATION_SECONDS, LONG_SECONDS, Task
from . import identities, invariants, lower_bound, numerical, reliability, scales
from .cancellation import has_cancellation

# A relative change of this size stands far above any rounding, and keeps weak entries weak.
_BREAKS_IDENTITIES = 0.01
# The square of a smaller share than this is within a few decades of the noise of a search.
_LOST_IN_SECOND_ORDER = 1e-5


def decide(task: Task) -> Closure:
    """Close the generators by the table in this module's docstring.

    Raises:
        PrecisionError: The exact closure is surely too large, and no numerical one is clear.
    """
    evidence = Evidence(task)
    return _settled(evidence) or _unsettled(evidence)


class Evidence:
    """Gathers the evidence about the coefficients of one task. Each item is computed once, and only
    if it is needed.

    Attributes:
        objection: Why there is no numerical closure, once that is known.
    """

    def __init__(self, task: Task) -> None:
        self.task, self.objection = task, ""
        self._floats = floats = numerical.search(task)
        self._clear = floats.closure(task.generators) if floats and not floats.lost else None
        self._sure_dim = task.budget.dim

    def quick_agreement(self) -> Closure | None:
        """Return the exact closure if a quick numerical closure is sure to be as large."""
        task = self.task
        if (
            self._floats
            and self._clear
            and task.budget.dim >= self._clear.dim
            and not task.is_dense
        ):
            if numerical.is_plain_list(task, self._floats):
                return self._clear
            return numerical.met_by_exact(task, self._clear)
        if (found := spectral.attempt(task, 0)) and spectral.is_complete(task, found):
            complete = spectral.as_closure(task, found)
            return numerical.met_by_exact(task, complete) or complete
        return None

    def agreement_with_parts(self) -> Closure | None:
        """Return the closure if the spectral engine finds as much as the parts of the generators
        allow. That is an upper bound on the exact closure.
        """
        task = self.task
        if self._clear or task.is_dense or not task.may_split:
            return None
        with suppress(Declined):
            representation = representations.smallest(task)
            if representations.seconds(representation) < CONFIRMATION_SECONDS:
                found = spectral.decompose(task, representation, GENTLE)
                if basis := listing.borrowed(task, found.dim):
                    complete = replace(spectral.as_closure(task, found), echelon=lambda _: basis)
                    if task.for_list and task.options.method == "auto":
                        return complete  # A list does not say whether it is exact.
                    return numerical.met_by_exact(task, complete) or complete
        return None

    def late_agreement(self) -> Closure | None:
        """Return the exact closure if the best numerical closure is as large, so that any identity
        was harmless.
        """
        return self._best and numerical.met_by_exact(self.task, self._best)

    def steady_agreement(self) -> Closure | None:
        """Return the exact closure of generators that are not Hermitian, if directions that are
        steady under a perturbation fill it. Hermitian ones have the spectral engine for that.
        """
        task = self.task
        if task.generators.is_hermitian:
            return None
        with task.budget.probe():
            exact = exact_closure(task, Limit(LONG_SECONDS, lower_bound.most_dim(task)))
        return exact if exact and lower_bound.reaches(task, exact.dim) else None

    @cached_property
    def has_identity(self) -> bool:
        """Whether there is any sign of an identity among the coefficients.

        Dense input hides identities, since its weak terms are spread over all entries. It is
        assumed to have one if floating point is reliable on it.
        """
        dense = self.task.is_dense and self._perturbed_loses_nothing
        return (
            dense
            or invariants.has_broken_invariant(self.task)
            or identities.has_coincidence(self.task)
            or self._cancels
            or scales.has_hidden_coincidence(self.task)
        )

    @cached_property
    def numerical_closure(self) -> Closure | None:
        """The numerical closure, unless there is an objection to it."""
        if self._best and (found := self._best.decomposition) and found.doubt:
            self.objection = found.doubt
        elif self._best and self._best.dim < self.task.budget.dim:
            self.objection = "the search and the spectral engine disagree"
        return None if self.objection else self._best

    @property
    def is_reliable(self) -> bool:
        """Whether floating point loses nothing on this input.

        That holds if a search has kept its gap to the end, or if the spectral engine finds the
        whole algebra for perturbed coefficients.
        """
        searched = self._best is not None and self._best.tree is not None
        return (searched and self._search_sees_the_identity()) or self._perturbed_loses_nothing

    def _search_sees_the_identity(self) -> bool:
        """Return whether the search finds more once a perturbation has broken every identity.

        If not, the elements that only exact arithmetic finds may be real, and too weak for floating
        point. That is asked of generators that are not Hermitian and have weak entries, since the
        spectral engine cannot contradict the search there. A very weak entry can itself break the
        identity by less than rounding, as damping detunes a resonance.
        """
        task = self.task
        if task.generators.is_hermitian or task.coefficients.well_scaled or self._best is None:
            return True
        is_weak = task.generators.rows.shares().min() < _LOST_IN_SECOND_ORDER
        if is_weak and task.options.tol_is_default and not task.is_dense:
            return False
        perturbed = task.on(task.coefficients.perturbed(_BREAKS_IDENTITIES, 0).rounded())
        with task.budget.probe():
            return floating.to_dimension(perturbed, self._best.dim + 1).dim > self._best.dim

    @property
    def least_dim(self) -> int:
        """A lower bound that holds although there is an identity.

        For generators that are not Hermitian, later bounds rest on exact arithmetic.
        """
        return self.task.budget.dim if self.task.generators.is_hermitian else self._sure_dim

    @property
    def exact_overcounts(self) -> bool:
        """Whether the exact closure is surely too large.

        That holds if the input is dense, or if exact arithmetic was seen to keep round-off and
        every numerical method has been tried in full.
        """
        tried = self._attempts == THOROUGH or not representations.are_possible(self.task)
        return self.task.is_dense or (tried and self._cancels)

    @property
    def _attempts(self) -> int:
        """The number of attempts for the spectral engine.

        The last ones are slow on a large space, and useless if their result would not be trusted.
        """
        small = self.task.generators.size <= reliability.SMALL_SPACE
        return THOROUGH if small or self._clear or self._perturbed_loses_nothing else GENTLE

    @cached_property
    def _best(self) -> Closure | None:
        try:
            return numerical.best(self.task, self._clear, self._attempts)
        except Declined as reason:
            self.objection = str(reason)
            return None

    @cached_property
    def _cancels(self) -> bool:
        return has_cancellation(self.task, self._floats.dim if self._floats else 0)

    @cached_property
    def _perturbed_loses_nothing(self) -> bool:
        return reliability.loses_nothing(self.task)


def _settled(evidence: Evidence) -> Closure | None:
    """Return the closure if one of the first three rows of the table applies, and otherwise
    None.
    """
    if (
        agreed := evidence.quick_agreement()
        or evidence.agreement_with_parts()
        or evidence.steady_agreement()
    ):
        return agreed
    if not evidence.has_identity:
        return large.closure(evidence.task)
    if agreed := evidence.late_agreement():
        return agreed
    if evidence.numerical_closure and evidence.is_reliable:
        return _accepted(evidence.task, evidence.numerical_closure)
    return None


def _accepted(task: Task, numerical_closure: Closure) -> Closure:
    """Return the numerical closure, unless the caller insists on exact arithmetic."""
    if task.options.method == "exact":
        raise PrecisionError(
            "The coefficients obey an identity that rounding has broken, so exact arithmetic would "
            f"overcount. Floating point finds dimension {numerical_closure.dim:,}: use "
            'method="auto" to '
            "accept that, or tol=0 to take the values literally."
        )
    return numerical_closure


def _unsettled(evidence: Evidence) -> Closure:
    """Apply the last row of the table: return an upper bound with a warning, or refuse if that is
    useless.
    """
    task, numerical_closure = evidence.task, evidence.numerical_closure
    if numerical_closure is None and evidence.exact_overcounts:
        raise PrecisionError(
            "The coefficients obey an identity that rounding has broken, as in a rotated frame, so "
            f"exact arithmetic would overcount; and in floating point, {evidence.objection}. Close "
            f"the generators in a frame where their coefficients are simple. {_advice(task)}If "
            "they are meant literally, pass tol=0."
        )
    if numerical_closure and task.is_dense:
        reliability.warn_of_bounds(
            numerical_closure.dim, task.generators.size**2, numerical_closure.dim
        )
        return _accepted(task, numerical_closure)
    with task.budget.probe():
        largest = _upper_bound(task)
    reliability.warn_of_bounds(evidence.least_dim, largest.dim, largest.dim)
    return replace(largest, exact=False)


def _upper_bound(task: Task) -> Closure:
    """Return the exact closure, or the algebra of the well-scaled model where that costs too
    much.
    """
    if exact := exact_closure(task, CONFIRMATION):
        return exact
    model = reliability.model(task) if task.options.method == "auto" else None
    return large.of_well_scaled_model(task, model) if model else as_last_resort(task)


def _advice(task: Task) -> str:
    """Advise the smallest power of ten as `tol` that settles a small dense problem.

    The weak terms of sparse generators were put there on purpose, so no `tol` is advised for those.
    """
    if task.generators.size > reliability.SMALL_SPACE or not task.is_dense:
        return ""
    options = replace(task.options, tol_is_default=False, method="auto")
    for tol in (10.0**power for power in range(-13, -2) if 10.0**power >= task.tol):
        with suppress(Declined), options.budget() as budget:
            evidence = Evidence(replace(task, tol=tol, options=options, budget=budget, known=None))
            if found := _settled(evidence):
                dim = f"{found.dim:,}"
                return f"Pass tol={tol:g} to count smaller effects as noise, for dimension {dim}. "
    return ""
