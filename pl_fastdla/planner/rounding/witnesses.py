"""W: the smallest algebra within `tol` of the generators, as floating point finds it.

There are two witnesses. The paper's search counts while its residuals keep clear of a gap. The
spectral engine has the last word wherever it can run.
"""

import math
from dataclasses import replace

from ...engines.paper.search import FloatSearch, Gap
from ...engines.result import Closure
from ...errors import Declined
from ...runtime.tolerances import ROUNDING
from .. import floating, representations, spectral
from ..elimination import literal_within
from ..large import MOST_CONFIRMED
from ..task import PATIENT_SECONDS, SHORT_SECONDS, Task

_SHORT_LIST = 48  # not worth proving, if it is tame and only rounding was dropped


def search(task: Task) -> FloatSearch | None:
    """A short one, that has finished or lost its gap."""
    floats = None
    with task.budget.probe(), task.budget.trial(seconds=SHORT_SECONDS):
        floats = _search(task)
    start = floats
    if start is None:  # its first level still gives a limit something to report
        with task.budget.probe(), task.budget.trial(seconds=SHORT_SECONDS):
            start = floating.search(task.on(task.coefficients.rounded()), 1, cautious=True)
    task.budget.reach(start.sure_dim() if start else 0)
    return floats


def is_plain_list(task: Task, floats: FloatSearch) -> bool:
    """Whether a finished search may stand unproven, for a caller who wants only its list."""
    short = task.for_list and floats.dim <= _SHORT_LIST and task.options.method == "auto"
    return short and task.coefficients.tame and floats.extremes()[1] < ROUNDING


def best(task: Task, clear: Closure | None, attempts: int) -> Closure:
    """W, given the closure of a search that stayed `clear`.

    Raises:
        Declined: No witness is clear.
    """
    try:
        representation = representations.smallest(task)
    except Declined:
        return clear or _long_search(task)
    try:
        found = spectral.decompose(task, representation, attempts)
    except Declined:
        if clear and not task.options.wary:  # what floats dropped is noise by the caller's word
            return clear
        raise
    if clear and clear.dim == found.dim:
        return replace(clear, decomposition=found)
    return spectral.as_closure(task, found)


def met_by_exact(task: Task, witness: Closure) -> Closure | None:
    """The exact closure, if it is affordable and no larger than a witness."""
    task.budget.reach(witness.dim)
    insist = task.options.method == "exact"
    if not insist and witness.dim > MOST_CONFIRMED:
        return None
    exact = None
    with task.budget.probe(), task.budget.trial(seconds=math.inf if insist else PATIENT_SECONDS):
        exact = literal_within(task, witness.dim)
    if exact is None or exact.dim < witness.dim:
        return exact
    return replace(
        exact,
        echelon=exact.echelon if exact.lifted else witness.echelon,
        pedigree=witness.pedigree or exact.pedigree,
        orthonormal=witness.orthonormal,
        decomposition=witness.decomposition,
    )


def _search(task: Task, gap: Gap | None = None) -> FloatSearch:
    return floating.search(task.on(task.coefficients.rounded()), gap=gap, cautious=True)


def _long_search(task: Task) -> Closure:
    """If it loses its gap it gets a higher one, as noise may yet stay clear of signal."""
    gap = Gap.for_tol(task.tol)
    if (floats := _search(task, gap)).lost and (floats := _search(task, gap.raised())).lost:
        raise Declined(f"the search lost its gap by dimension {floats.dim:,} ({floats})")
    return floats.closure(task.generators)
