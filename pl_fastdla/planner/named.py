"""Runs the method of arXiv:2506.01120 that the caller named, and settles its doubts.

The result is always that method's own. If its decisions were not clear, the automatic engines are
asked for the dimension, within a small share of the work. Only what they cannot confirm draws a
warning.

The method finds the closure, which is the Lie algebra of the generators, by testing nested
commutators for linear independence in floating point. It has a doubt if their distances from the
span of the basis do not separate clearly into round-off and real ones, or if its Gram matrix is
ill-conditioned. The automatic engines are the algorithms behind method="auto". A `Task` holds the
generators, the caller's options and the limits on time and memory.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ..engines.result import Closure
from ..errors import PrecisionError, format_count, warn, warnings_as_errors
from . import floating
from .form import best_form
from .task import CONFIRMATION_SECONDS, Task

# The check may take this share of the method's estimated work, but at least `CONFIRMATION_SECONDS`.
_SHARE = 0.1


def closure(
    task: Task, depth: int | None = None, automatic: Callable[[Task], Closure] | None = None
) -> Closure:
    """Close the generators, or stop at `depth`. `automatic` closes a task under method="auto"."""
    method, before = task.options.method, task.budget.spent
    found = floating.named(task, depth)
    if doubt := found.doubt():
        seconds = max(CONFIRMATION_SECONDS, _SHARE * 1e-9 * (task.budget.spent - before))
        dim = _automatic_dim(task, automatic, seconds) if automatic else None
        verdict = (
            "may be wrong" if dim is None else f"is wrong, as the dimension is {format_count(dim)}"
        )
        if dim != found.dim:
            warn(
                f'method="{method}" found dimension {found.dim:,}, which {verdict}: {doubt} '
                f'({found.residuals}). Use method="auto", which decides exactly wherever the '
                "input allows."
            )
    return found.closure(task.generators)


def _automatic_dim(task: Task, automatic: Callable[[Task], Closure], seconds: float) -> int | None:
    """Return the dimension by the automatic engines, or None if they cannot tell in this time."""
    options = replace(task.options, method="auto", max_dim=None, progress=False)
    # A new budget is needed, because the dimension that the old one has recorded may be too large.
    with (
        options.budget() as budget,
        suppress(PrecisionError),
        warnings_as_errors(),
        budget.trial(seconds=seconds),
    ):
        task = replace(task, options=options, budget=budget, for_list=False)
        return automatic(task if task.known else task.on(best_form(task, dense=False))).dim
    return None
