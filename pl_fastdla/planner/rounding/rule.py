"""Closing generators whose coefficients are not small rationals.

L is the exact closure of the floats, taken literally, and W is what a witness in floating point
finds. L is too large where rounding has broken a relation, and W is too small where an effect is
too weak for floats. Both can hold at once, so each needs evidence in its favour:

| What is found                           | Answer                      |
|-----------------------------------------|-----------------------------|
| W equals L                              | L, exact                    |
| no sign of a relation                   | L, exact                    |
| a relation, and floats can be trusted   | W, not exact                |
| a relation, and they cannot             | a warning, or a refusal     |
"""

from contextlib import suppress
from dataclasses import replace

from ...engines.result import Closure
from ...errors import Declined, PrecisionError
from .. import large
from ..elimination import at_length, patiently
from ..task import Task
from . import trust
from .evidence import Evidence


def decide(task: Task) -> Closure:
    """Raises `PrecisionError` if L is surely too large and no witness is clear."""
    evidence = Evidence(task)
    return _settled(evidence) or _unsettled(evidence)


def _settled(evidence: Evidence) -> Closure | None:
    """The first three rows of the table."""
    if agreed := evidence.quick_agreement():
        return agreed
    if not evidence.relation:
        return large.closure(evidence.task)
    if agreed := evidence.late_agreement():
        return agreed
    if evidence.witness and evidence.trusted:
        return _accepted(evidence.task, evidence.witness)
    return None


def _accepted(task: Task, witness: Closure) -> Closure:
    if task.options.method == "exact":
        raise PrecisionError(
            "The coefficients obey a relation that rounding has broken, so exact arithmetic would "
            f'overcount. Floating point finds dimension {witness.dim:,}: use method="auto" to '
            "accept that, or tol=0 to take the values literally."
        )
    return witness


def _unsettled(evidence: Evidence) -> Closure:
    """The last row: L with a warning, unless that is known to be of no use."""
    task, witness = evidence.task, evidence.witness
    if witness is None and evidence.literal_overcounts:
        raise PrecisionError(
            "The coefficients obey a relation that rounding has broken, as in a rotated frame, so "
            f"exact arithmetic would overcount; and in floating point, {evidence.objection}. Close "
            f"the generators in a frame where their coefficients are simple. {_advice(task)}If "
            "they are meant literally, pass tol=0."
        )
    if witness and task.crowded:
        trust.warn_of_bounds(witness.dim, task.generators.size**2, witness.dim)
        return _accepted(task, witness)
    with task.budget.probe():
        largest = _upper_bound(task)
    trust.warn_of_bounds(task.budget.dim, largest.dim, largest.dim)
    return replace(largest, exact=False)


def _upper_bound(task: Task) -> Closure:
    """L, or the tame twin's algebra where L costs too much."""
    if exact := patiently(task):
        return exact
    twin = trust.twin(task) if task.options.method == "auto" else None
    return large.of_twin(task, twin) if twin else at_length(task)


def _advice(task: Task) -> str:
    """For a small dense frame, the least power of ten as `tol` with which the rule settles it.

    Weak terms of sparse generators were put there on purpose, so no `tol` is advised for those.
    """
    if task.generators.size > trust.SMALL_SPACE or not task.crowded:
        return ""
    options = replace(task.options, wary=False, method="auto")
    for tol in (10.0**power for power in range(-13, -2) if 10.0**power >= task.tol):
        with suppress(Declined), options.budget() as budget:
            evidence = Evidence(replace(task, tol=tol, options=options, budget=budget, known=None))
            if found := _settled(evidence):
                dim = f"{found.dim:,}"
                return f"Pass tol={tol:g} to count smaller effects as noise, for dimension {dim}. "
    return ""
