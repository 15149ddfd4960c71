"""Decides between the exact and the numerical closure, for coefficients that are not small
rationals.

The exact closure takes the floats literally, and is too large where rounding has broken an identity
among them. The numerical closure is what floating point finds, and is too small where an effect is
too weak for it. Both faults can occur at once, so each answer needs evidence.

| What is found                               | Answer                              |
|---------------------------------------------|-------------------------------------|
| the two closures agree                      | the exact closure                   |
| there is no sign of an identity             | the exact closure                   |
| an identity, and floating point is reliable | the numerical closure, as not exact |
| an identity, and it is not reliable         | a warning, or a refusal             |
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
    """Close the generators by the table in this module's docstring.

    Raises:
        PrecisionError: The exact closure is surely too large, and no numerical one is clear.
    """
    evidence = Evidence(task)
    return _settled(evidence) or _unsettled(evidence)


def _settled(evidence: Evidence) -> Closure | None:
    """Return the closure if one of the first three rows of the table applies, and otherwise
    None.
    """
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
    """Return the numerical closure, unless the caller insists on exact arithmetic."""
    if task.options.method == "exact":
        raise PrecisionError(
            "The coefficients obey an identity that rounding has broken, so exact arithmetic would "
            f'overcount. Floating point finds dimension {witness.dim:,}: use method="auto" to '
            "accept that, or tol=0 to take the values literally."
        )
    return witness


def _unsettled(evidence: Evidence) -> Closure:
    """Apply the last row of the table: return an upper bound with a warning, or refuse if that is
    useless.
    """
    task, witness = evidence.task, evidence.witness
    if witness is None and evidence.literal_overcounts:
        raise PrecisionError(
            "The coefficients obey an identity that rounding has broken, as in a rotated frame, so "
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
    """Return the exact closure, or the algebra of the well-scaled model where that costs too
    much.
    """
    if exact := patiently(task):
        return exact
    twin = trust.twin(task) if task.options.method == "auto" else None
    return large.of_twin(task, twin) if twin else at_length(task)


def _advice(task: Task) -> str:
    """Advise the smallest power of ten as `tol` that settles a small dense problem.

    The weak terms of sparse generators were put there on purpose, so no `tol` is advised for those.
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
