"""Closing generators whose coefficients are not small rationals.

Such numbers are either generic, or obey a relation that rounding has broken. Exact arithmetic on
the rounded values is right for the first kind, and bounds the second from above. Two witnesses in
floating point, the paper's search and the spectral engine, find the smallest algebra within `tol`
of the input. Where one of them meets the bound, that settles it. Where it stays below, one shake
of the coefficients tells a broken relation from an effect that is merely tiny.
"""

import logging
import math
from contextlib import suppress
from dataclasses import replace

from ..engines.paper.search import FloatSearch, Gap
from ..engines.result import Closure
from ..errors import Declined, PrecisionError
from ..forms.representation import Representation
from . import floating, representations, spectral
from .cancellation import ARITHMETIC_NOISE, has_cancellation
from .elimination import literal, literal_within
from .task import PATIENT_SECONDS, SHORT_SECONDS, Task

logger = logging.getLogger(__name__)

_SHORT_LIST = 48  # so short a list is not worth proving, if floats dropped only rounding
_CHEAP_WITNESS = 256  # the size up to which the spectral engine checks floats that kept their gap
_CHEAP_ADVICE = 64  # the size up to which a refusal tries other values of tol
_SEEN = 100  # a residual this far above the spectral engine's misfit was not lost on that engine


def floats_against_exact(task: Task) -> Closure:
    """Raises `PrecisionError` if a relation is broken and no witness is clear."""
    try:
        return _decide(task)
    except Declined as reason:
        raise PrecisionError(
            "The coefficients obey a relation that rounding has broken, as in a rotated frame, so "
            f"exact arithmetic would overcount; and in floating point, {reason}. Close the "
            f"generators in a frame where their coefficients are simple. {_advice(task)}If they "
            "are meant literally, pass tol=0."
        ) from None


def _decide(task: Task) -> Closure:
    floats = None
    with task.budget.trial(
        seconds=SHORT_SECONDS if representations.are_possible(task) else math.inf
    ):
        floats = _floats(task)
    clear = floats.closure(task.generators) if floats and not floats.lost else None
    if floats and clear and not task.crowded:
        short = task.for_list and clear.dim <= _SHORT_LIST and task.options.method == "auto"
        if short and floats.extremes()[1] < ARITHMETIC_NOISE:
            return clear
        if exact := _bound(task, clear)[0]:
            return exact

    representation = None
    if not clear or task.generators.size <= _CHEAP_WITNESS:
        with suppress(Declined):
            representation = representations.smallest(task)
    decisive = task.crowded and representation is not None  # sparsity cannot vouch for the digits
    slow = representation is not None and representations.seconds(representation) > SHORT_SECONDS
    if slow and not decisive:
        with task.budget.trial(seconds=PATIENT_SECONDS):
            if not has_cancellation(task, floats):
                return literal(task)
    try:
        witness = _witness(task, representation, clear)
    except Declined:
        if decisive or has_cancellation(task, floats):
            raise
        return literal(task)

    exact, exceeds = _bound(task, witness)
    if exact:
        return exact
    found = witness.decomposition
    unseen = floats and found and floats.lost_residual < _SEEN * found.distance
    generic = (exceeds or unseen) and not decisive and not has_cancellation(task, floats)
    if generic and (unseen or found is None or spectral.outlasts_a_shake(task, found)):
        logger.info("The coefficients are generic, with effects too small for floats.")
        return literal(task)
    if found and found.doubt:
        raise Declined(found.doubt)
    if task.options.method == "exact":
        raise PrecisionError(
            "The coefficients obey a relation that rounding has broken, so exact arithmetic would "
            f'overcount. Floating point finds dimension {witness.dim:,}: use method="auto" to '
            "accept that, or tol=0 to take the values literally."
        )
    return witness


def _advice(task: Task) -> str:
    """For a small problem, the least power of ten that gets an answer as `tol`."""
    if task.generators.size > _CHEAP_ADVICE:
        return "If equal coefficients are noisy, raise tol. "
    options = replace(task.options, wary=False, method="auto")
    for tol in (10.0**power for power in range(-13, -2) if 10.0**power >= task.tol):
        with suppress(Declined):
            dim = _decide(replace(task, tol=tol, options=options)).dim
            return f"Pass tol={tol:g} to count smaller effects as noise, for dimension {dim:,}. "
    return ""


def _floats(task: Task, gap: Gap | None = None) -> FloatSearch:
    return floating.search(task.on(task.coefficients.rounded()), gap=gap, cautious=True)


def _witness(task: Task, representation: Representation | None, clear: Closure | None) -> Closure:
    """The spectral engine's answer if it can run, and otherwise that of the floats."""
    if representation is not None:
        try:
            found = spectral.decompose(task, representation)
        except Declined:
            if clear and not task.options.wary:  # what floats dropped is noise by the caller's word
                return clear
            raise
        if clear and clear.dim == found.dim:
            return replace(clear, decomposition=found)
        return spectral.as_closure(task, found)
    if clear:
        return clear
    floats = _floats(task, Gap.for_tol(task.tol).raised())  # noise may yet stay clear of signal
    if floats.lost:
        raise Declined(f"the search lost its gap by dimension {floats.dim:,} ({floats})")
    return floats.closure(task.generators)


def _bound(task: Task, witness: Closure) -> tuple[Closure | None, bool]:
    """The exact closure if it is no larger than a witness, and whether it was seen to be larger."""
    task.budget.reach(witness.dim)
    insist = task.options.method == "exact"
    if insist or witness.dim <= spectral.MOST_CONFIRMED:
        with task.budget.trial(seconds=math.inf if insist else PATIENT_SECONDS):
            exact = literal_within(task, witness.dim)
            if exact is None or exact.dim < witness.dim:
                return exact, exact is None
            echelon = exact.echelon if exact.lifted else witness.echelon
            pedigree = witness.pedigree or exact.pedigree
            exact = replace(
                exact, echelon=echelon, pedigree=pedigree, orthonormal=witness.orthonormal
            )
            return replace(exact, decomposition=witness.decomposition), False
    return None, False
