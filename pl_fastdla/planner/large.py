"""Answers with the spectral engine where exact arithmetic would decide, but costs too much.

The spectral engine's dimension is a lower bound, and stands only where no weak coupling can have
been lost. To find out, it is compared with the well-scaled model, which has the same zeros and
rational ratios but all couplings near 1. An identity is any further algebraic relation among the
coefficients, which can make the algebra smaller than that of the model.

| What is found                                      | Answer                         |
|----------------------------------------------------|--------------------------------|
| nothing larger is possible, or no coupling is weak | the spectral engine's          |
| the well-scaled model has the same dimension       | the spectral engine's          |
| the model is larger, and no identity is detected   | the model's                    |
| the model is larger, and floats lose nothing here  | the spectral engine's          |
| none of these                                      | exact arithmetic, or a warning |

The closure is the Lie algebra that the generators generate. A `Task` holds the generators, the
caller's options and the limits on time and memory. The spectral engine finds the algebra in
floating point, by diagonalising random elements. Its result is a `Decomposition` into the centre
and simple ideals. A weak coupling is a term, or a chain of terms, whose effect is too small for
floats to resolve. An invariant subspace that decays along the basis states (`is_localised`) is a
sign of one. Coefficients are `exact` if they are small rationals or tol=0, and their pattern is
their zeros and rational ratios. The model has the generic dimension of that pattern, which is an
upper bound by the lower semicontinuity of the rank.
"""

from contextlib import suppress
from dataclasses import replace

from ..engines.result import Closure, Effort, Span
from ..engines.spectral.analysis import GENTLE, THOROUGH, transferred
from ..engines.spectral.decomposition import Decomposition
from ..errors import Declined
from . import representations, spectral
from .elimination import CONFIRMATION, as_last_resort, exact_closure
from .exact_search import Limit
from .rounding import identities, reliability
from .task import CONFIRMATION_SECONDS, LONG_SECONDS, SHORT_SECONDS, Task

# No larger dimension is confirmed exactly, since that seldom takes under 70 µs for each element.
MOST_CONFIRMED = 10_000
# A confirming search mostly brackets this many times as many elements as a short one.
_USUAL_GAIN = 3
# At best, it finds this many times as many.
_BEST_GAIN = 16


def exact_coefficients(task: Task) -> Closure:
    """Close exact coefficients whose search is long.

    The exact search gets about as much time as the spectral engine needs.
    """
    if task.options.method != "auto" or not task.coefficients.exact:
        raise Declined('it stands alone only for exact coefficients under method="auto"')
    representation, reached = representations.smallest(task), task.budget.dim
    seconds, well_scaled = representations.seconds(representation), task.coefficients.well_scaled
    tried = seconds > (CONFIRMATION_SECONDS if well_scaled else SHORT_SECONDS)
    if tried and (exact := _reaching(task, spectral.least_dim(task, representation))):
        return exact
    found = None
    with suppress(Declined):
        found = spectral.decompose(task, representation, GENTLE)
    if not tried and not well_scaled and (exact := _reaching(task, found.dim if found else 0)):
        return replace(exact, confirmation=found) if found and found.dim == exact.dim else exact
    closure = _in_floats(task, found)
    return (
        closure if tried or not well_scaled or closure.exact else _confirmed(task, closure, reached)
    )


def closure(task: Task) -> Closure:
    """Close coefficients that are known to obey no identity beyond their pattern."""
    if task.options.method == "auto":
        if exact := exact_closure(task, CONFIRMATION):
            return exact
        with suppress(Declined):
            return _in_floats(task, spectral.attempt(task, GENTLE))
    return as_last_resort(task)


def _in_floats(task: Task, decomposition: Decomposition | None) -> Closure:
    """Apply the table in this module's docstring, or raise `Declined` to leave it to exact
    arithmetic.
    """
    reached = task.budget.dim
    if decomposition is not None and decomposition.dim >= reached:
        task.budget.record_dim(decomposition.dim)
        if spectral.is_complete(task, decomposition) or (
            task.coefficients.well_scaled and not decomposition.is_localised
        ):
            return spectral.as_closure(task, decomposition)
    if (model := reliability.model(task)) is None or model.dim < task.budget.dim:
        raise Declined("a weak coupling may be lost, even in the well-scaled model")
    if decomposition is not None and decomposition.dim == model.dim:
        return spectral.as_closure(task, decomposition)
    relaxed = task.with_coefficients(task.coefficients.relaxed())
    if not identities.has_coincidence(relaxed):
        return of_well_scaled_model(task, model)
    decomposition = decomposition or spectral.attempt(task, THOROUGH)
    if (
        decomposition is not None
        and decomposition.dim >= reached
        and reliability.loses_nothing(relaxed)
    ):
        return spectral.as_closure(task, decomposition)
    if exact := exact_closure(task, Limit(LONG_SECONDS)):
        return exact
    reliability.warn_of_bounds(task.budget.dim, model.dim, model.dim)
    return of_well_scaled_model(task, model)


def of_well_scaled_model(task: Task, model: Decomposition) -> Closure:
    """Return the dimension and name of the well-scaled model, and its ideals too if the generators
    lie in them.
    """
    with suppress(Declined):
        found = transferred(model, representations.smallest(task), spectral.tolerance(task))
        if found.dim == model.dim:
            return spectral.as_closure(task, found)
    return Closure(
        *(model.dim, "spectral", False),
        lambda budget: spectral.searched(replace(task, budget=budget), model.dim),
        Span(Effort.SEARCH, factors=model.factors),
    )


def _reaching(task: Task, dim: int) -> Closure | None:
    """Return the exact closure, unless reaching the dimension `dim` takes too much work."""
    return exact_closure(task, Limit(CONFIRMATION_SECONDS, goal=dim))


def _confirmed(task: Task, closure: Closure, reached: int) -> Closure:
    """Confirm a closure by exact arithmetic, if that may finish.

    The short search got to the dimension `reached`.
    """
    found, small = closure.decomposition, closure.dim <= MOST_CONFIRMED
    with task.budget.trial(seconds=CONFIRMATION_SECONDS):
        if small and found and spectral.in_integers(task, found.representation) == found.dim:
            return replace(closure, exact=True)
        most = _BEST_GAIN * reached if small else _USUAL_GAIN * task.exact_search.bracketed
        if closure.dim <= most and (exact := _reaching(task, closure.dim)):
            return replace(exact, confirmation=found) if exact.dim == closure.dim else exact
    if task.budget.dim > closure.dim:
        raise Declined("exact arithmetic has passed its dimension")
    return closure
