"""Offers the exact closure to the planner, with or without a limit on its work.

The exact closure comes from Gaussian elimination modulo primes. Exact coefficients, which are small
rationals, first get a short search if the spectral engine could take over. A search without a limit
comes only after the other engines have declined. Limits are in seconds of estimated work.
"""

from functools import partial
from typing import overload

from ..engines.result import Closure
from ..errors import Declined, format_count
from ..operators.pauli.sums import PauliSums
from . import representations
from .exact_search import Limit
from .task import CONFIRMATION_SECONDS, SHORT_SECONDS, Task
from .words import check_feasible

# An element takes a microsecond at best, so more than this many take minutes and gigabytes.
_LARGEST_FEASIBLE = 10**7

FIRST_ATTEMPT = Limit(SHORT_SECONDS, pause=True)
CONFIRMATION = Limit(CONFIRMATION_SECONDS)


def short_elimination(task: Task) -> Closure:
    """Close exact coefficients if that is quicker than the spectral engine could be."""
    if task.options.method != "auto" or not task.coefficients.exact:
        raise Declined('it is for exact coefficients under method="auto"')
    if not representations.are_possible(task):
        raise Declined("no other engine could take over")
    closure = exact_closure(task, FIRST_ATTEMPT)
    if closure is None and task.exact_search.awaits_check:
        closure = exact_closure(task, CONFIRMATION)
    if closure is None:
        raise Declined("the search is long")
    return closure


def exact_elimination(task: Task) -> Closure:
    """Close exact coefficients, however long that takes."""
    if not task.coefficients.exact:
        raise Declined("the coefficients are not small rationals")
    return as_last_resort(task)


def as_last_resort(task: Task) -> Closure:
    """Return the exact closure, and tell the caller if it is not expected to finish."""
    terms = task.term_algebra
    most = task.generators.size**2 if terms is None else terms.dim
    if most > _LARGEST_FEASIBLE:
        task.budget.outlook = (
            f"It is at most {format_count(most)}. Only the exact search applies to these "
            "generators, and it is not expected to finish. Use fewer qubits, or close the terms "
            "singly for an upper bound. max_seconds ends such a call."
        )
    closure = exact_closure(task)
    task.budget.outlook = None
    return closure


@overload
def exact_closure(task: Task) -> Closure: ...
@overload
def exact_closure(task: Task, limit: Limit) -> Closure | None: ...
def exact_closure(task: Task, limit: Limit | None = None) -> Closure | None:
    """Close the coefficients in exact arithmetic. Return None if the `limit` stops the search."""
    split = partial(_split_into_words, task) if task.may_split else None
    if limit is None:
        return task.exact_search.advance(Limit(), split)
    if limit.goal and task.term_algebra and task.term_algebra.dim == limit.goal:
        # The algebra is one of words, and finding them ends the search long before its forecast.
        limit = limit._replace(goal=0)
    with task.budget.trial(seconds=limit.seconds):
        return task.exact_search.advance(limit, split)
    return None


def _split_into_words(task: Task, known: list[int]) -> PauliSums | None:
    splitting = task.splitting(known)
    if (parts := splitting.parts()).are_words:
        return parts
    check_feasible(task, splitting.words)
    return None
