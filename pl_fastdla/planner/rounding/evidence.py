"""The evidence that the rule weighs. Each piece is gathered once, and only if it is asked for."""

from functools import cached_property

from ...engines.result import Closure
from ...engines.spectral.analysis import GENTLE, THOROUGH
from ...errors import Declined
from .. import representations, spectral
from ..task import Task
from . import relations, trust, witnesses
from .cancellation import has_cancellation


class Evidence:
    """Gathers the evidence about the coefficients of one task. Each item is computed once, and only
    if it is needed.

    Attributes:
        objection: Why there is no numerical closure, once that is known.
    """

    def __init__(self, task: Task) -> None:
        self.task, self.objection = task, ""
        self._floats = floats = witnesses.search(task)
        self._clear = floats.closure(task.generators) if floats and not floats.lost else None

    def quick_agreement(self) -> Closure | None:
        """Return the exact closure if a quick numerical closure is sure to be as large."""
        task = self.task
        if self._floats and self._clear and task.budget.dim >= self._clear.dim and not task.crowded:
            if witnesses.is_plain_list(task, self._floats):
                return self._clear
            return witnesses.met_by_exact(task, self._clear)
        if (found := spectral.attempt(task, 0)) and spectral.is_complete(task, found):
            complete = spectral.as_closure(task, found)
            return witnesses.met_by_exact(task, complete) or complete
        return None

    def late_agreement(self) -> Closure | None:
        """Return the exact closure if the best numerical closure is as large, so that any identity
        was harmless.
        """
        return self._best and witnesses.met_by_exact(self.task, self._best)

    @cached_property
    def relation(self) -> bool:
        """Whether there is any sign of an identity among the coefficients.

        Dense input hides identities, since its weak terms are spread over all entries. It is
        assumed to have one if floating point is reliable on it.
        """
        dense = self.task.crowded and self._shaken_loses_nothing
        return dense or relations.has_coincidence(self.task) or self._cancels

    @cached_property
    def witness(self) -> Closure | None:
        """The numerical closure, unless there is an objection to it."""
        if self._best and (found := self._best.decomposition) and found.doubt:
            self.objection = found.doubt
        elif self._best and self._best.dim < self.task.budget.dim:
            self.objection = "the search and the spectral engine disagree"
        return None if self.objection else self._best

    @property
    def trusted(self) -> bool:
        """Whether floating point loses nothing on this input.

        That holds if a search has kept its gap to the end, or if the spectral engine finds the
        whole algebra for perturbed coefficients.
        """
        searched = self._best is not None and self._best.pedigree is not None
        return searched or self._shaken_loses_nothing

    @property
    def literal_overcounts(self) -> bool:
        """Whether the exact closure is surely too large.

        That holds if the input is dense, or if exact arithmetic was seen to keep round-off and
        every numerical method has been tried in full.
        """
        tried = self._attempts == THOROUGH or not representations.are_possible(self.task)
        return self.task.crowded or (tried and self._cancels)

    @property
    def _attempts(self) -> int:
        """The number of attempts for the spectral engine.

        The last ones are slow on a large space, and useless if their result would not be trusted.
        """
        small = self.task.generators.size <= trust.SMALL_SPACE
        return THOROUGH if small or self._clear or self._shaken_loses_nothing else GENTLE

    @cached_property
    def _best(self) -> Closure | None:
        try:
            return witnesses.best(self.task, self._clear, self._attempts)
        except Declined as reason:
            self.objection = str(reason)
            return None

    @cached_property
    def _cancels(self) -> bool:
        return has_cancellation(self.task, self._floats.dim if self._floats else 0)

    @cached_property
    def _shaken_loses_nothing(self) -> bool:
        return trust.loses_nothing(self.task)
