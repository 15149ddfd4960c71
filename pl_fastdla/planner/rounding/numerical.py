"""Finds the numerical closure, which is the smallest algebra within `tol` of the generators.

There are two methods. The search orthonormalises commutators, and keeps a commutator c if its
residual r = ‖c − Pc‖ is large, where P projects on the basis so far. Its result is clear if

    r ≤ noise  or  r ≥ signal    for every commutator,

with the thresholds of `Gap`. Otherwise the search has lost its gap, and its result is not used. The
spectral engine diagonalises random elements instead, and takes precedence wherever it can run.

Either method can only lose directions that are too weak for it, and exact arithmetic can only gain
directions from rounding. So an exact closure that is no larger than the numerical one is accepted.

The exact closure is the Lie algebra that exact arithmetic finds from the same coefficients. A
`Task` holds the generators, the caller's options and `tol`, the relative precision of the
coefficients. With `for_list`, the caller wants only a list of basis elements, and no proof that it
is exact. Coefficients are well scaled if the magnitudes within each generator differ by at most a
factor of 16.
"""

import math
from dataclasses import replace

from ...engines.floating.residuals import Gap
from ...engines.floating.search import FloatSearch
from ...engines.result import Closure, Effort
from ...errors import Declined
from ...runtime.tolerances import ROUNDING
from .. import floating, representations, spectral
from ..elimination import exact_closure
from ..exact_search import Limit
from ..large import MOST_CONFIRMED
from ..task import CONFIRMATION_SECONDS, SHORT_SECONDS, Task

# A list of up to this length is not worth proving, if the input is well scaled and only round-off
# was dropped.
_SHORT_LIST = 48


def search(task: Task) -> FloatSearch | None:
    """Run a short orthonormalization.

    Return it once it finishes or loses its gap, or None if it is too long.
    """
    floats = None
    with task.budget.probe(), task.budget.trial(seconds=SHORT_SECONDS):
        floats = _search(task)
    start = floats
    if start is None:  # Its first level still gives a lower bound for a `LimitError`.
        with task.budget.probe(), task.budget.trial(seconds=SHORT_SECONDS):
            start = floating.while_clear(task.on(task.coefficients.rounded()), 1)
    task.budget.record_dim(start.sure_dim() if start else 0)
    return floats


def is_plain_list(task: Task, floats: FloatSearch) -> bool:
    """Return whether a finished search may stand unproven, for a caller who wants only its list."""
    short = task.for_list and floats.dim <= _SHORT_LIST and task.options.method == "auto"
    return short and task.coefficients.well_scaled and floats.residuals.extremes()[1] < ROUNDING


def best(task: Task, clear: Closure | None, attempts: int) -> Closure:
    """Return the numerical closure. `clear` is the result of a search that kept its gap, if there
    is one.

    Raises:
        Declined: Neither method gives a clear result.
    """
    try:
        representation = representations.smallest(task)
    except Declined:
        return clear or _long_search(task)
    try:
        found = spectral.decompose(task, representation, attempts)
    except Declined:
        # The caller's `tol` declares what was dropped to be noise.
        if clear and not task.options.tol_is_default:
            return clear
        raise
    if clear and clear.dim == found.dim:
        return replace(clear, confirmation=found)
    return spectral.as_closure(task, found)


def met_by_exact(task: Task, numerical_closure: Closure) -> Closure | None:
    """Return the exact closure if it is affordable and no larger than a numerical one, and
    otherwise None.
    """
    task.budget.record_dim(numerical_closure.dim)
    insist = task.options.method == "exact"
    if not insist and numerical_closure.dim > MOST_CONFIRMED:
        return None
    limit = Limit(math.inf if insist else CONFIRMATION_SECONDS, numerical_closure.dim)
    with task.budget.probe():
        exact = exact_closure(task, limit)
    if exact is None or exact.dim < numerical_closure.dim:
        return exact
    return replace(
        exact,
        echelon=exact.echelon if exact.effort is Effort.NONE else numerical_closure.echelon,
        order=numerical_closure.order or exact.order,
        confirmation=numerical_closure.decomposition,
    )


def _search(task: Task, gap: Gap | None = None) -> FloatSearch:
    return floating.while_clear(task.on(task.coefficients.rounded()), gap=gap)


def _long_search(task: Task) -> Closure:
    """Orthonormalise with no limit on the work. If the gap is lost, try again with a higher one."""
    gap = Gap.for_tol(task.tol)
    if (floats := _search(task, gap)).lost and (floats := _search(task, gap.raised())).lost:
        raise Declined(f"the search lost its gap by dimension {floats.dim:,} ({floats.residuals})")
    return floats.closure(task.generators)
