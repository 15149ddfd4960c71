"""Running the exact engine, and cutting it short where words turn up."""

import logging
import math

from ..engines.loop import close
from ..engines.modular import search as exact
from ..engines.modular.elimination import ModularSearch
from ..engines.result import Closure
from ..engines.words.search import closure_of_words
from ..errors import Declined, LimitError, format_count
from ..operators.base import Adjoint
from ..operators.conversions import as_sums
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import as_ints
from . import representations
from .forecast import CostForecast
from .task import CONFIRMATION_SECONDS, SHORT_SECONDS, Task
from .words import check_feasible

logger = logging.getLogger(__name__)

_LARGEST_FEASIBLE = (
    10**7
)  # elements: at a microsecond each at best, more take minutes and gigabytes
_MOST_WORDS = 1024  # if that many split nothing, more seldom do


def short_elimination(task: Task) -> Closure:
    if task.options.method != "auto" or not task.coefficients.exact:
        raise Declined('it is for exact coefficients under method="auto"')
    if not representations.are_possible(task):
        raise Declined("no other engine could take over")
    closure = patiently(task, SHORT_SECONDS)
    if closure is None and any(run.is_finished for run in task.paused):
        closure = patiently(task)
    if closure is None:
        raise Declined("the search is long")
    return closure


def exact_elimination(task: Task) -> Closure:
    if not task.coefficients.exact:
        raise Declined("the coefficients are not small rationals")
    return at_length(task)


def patiently(task: Task, seconds: float = CONFIRMATION_SECONDS, goal: int = 0) -> Closure | None:
    """`literal`, or None if that is more work than this."""
    with task.budget.trial(seconds=seconds):
        return literal(task, goal)
    return None


def at_length(task: Task) -> Closure:
    """`literal`, where no other engine is left. The caller is told if it looks endless."""
    terms = task.term_algebra
    most = task.generators.size**2 if terms is None else terms.dim
    if most > _LARGEST_FEASIBLE:
        task.budget.outlook = (
            f"It is at most {format_count(most)}. Only the exact search applies to these "
            "generators, and it is not expected to finish. Use fewer qubits, or close the terms "
            "singly for an upper bound. max_seconds ends such a call."
        )
    closure = literal(task)
    task.budget.outlook = None
    return closure


def literal(task: Task, goal: int = 0) -> Closure:
    """Return the exact closure of the coefficients as they were read.

    In a trial, a `goal` that the dimension is known to reach ends a hopeless search early.
    """
    closure = literal_within(task, math.inf, goal)
    assert closure is not None
    return closure


def literal_within(task: Task, most: float, goal: int = 0) -> Closure | None:
    """`literal`, or None if its dimension exceeds `most`."""
    generators, budget = task.generators, task.budget
    run = task.paused.pop() if task.paused else _Run(task, generators.adjoint(budget), 0)
    run.finish(most, goal)
    if run.words is not None and not run.attempt:  # they are believed once two primes show them
        run = _Run(task, run.search.adjoint, 1)
        run.finish(most, goal)
    if run.words is not None:
        logger.info("Words turned up that split every generator.")
        closure = closure_of_words(run.words)
    elif run.search.halted:
        return None
    else:
        task.paused.append(run)  # in case that a trial ends before the check does
        if run.is_too_long_to_check():
            raise LimitError("The trial would run out of work.", budget.dim)
        closure = exact.certify(generators, task.coefficients, run.search, budget)
        task.paused.clear()
    return closure if closure.dim <= most else None


class _Run:
    """An exact search, which halts past a dimension or once its `words` split every generator.

    Before a trial runs out, it pauses between two batches.
    """

    def __init__(self, task: Task, adjoint: Adjoint, attempt: int) -> None:
        self.words: PauliSums | None = None
        self.attempt, self._task, self._tried, self._forecast = attempt, task, 0, CostForecast()
        self._most, self._goal, self._start = math.inf, 0, task.budget.spent
        self.search = exact.start(
            adjoint, task.coefficients, task.budget, attempt, self._halts, task.for_list
        )

    @property
    def is_finished(self) -> bool:
        return self.search.done == self.search.dim

    def is_too_long_to_check(self) -> bool:
        """After a refined search, the check works out all brackets again."""
        left = self._task.budget.work_left
        return self._is_first_trial and self.search.refined and left < self._forecast.work

    @property
    def _is_first_trial(self) -> bool:
        """Only that one pauses, since nothing takes up the search after the next."""
        return self._forecast.work + self._task.budget.work_left < 2e9 * SHORT_SECONDS

    def finish(self, most: float, goal: int) -> None:
        """What it has done before counts against this trial too."""
        task, search, budget = self._task, self.search, self._task.budget
        if search.done:
            self._start = budget.spent
            budget.spend(self._forecast.work)
        terms = task.term_algebra if goal else None
        self._most, self._goal = (
            most,
            0 if terms and terms.dim == goal else goal,
        )  # words may end it
        search.halted = search.dim > most or self._is_hopeless()
        close(search, budget, done=search.done)
        if search.halted and self.words is None and search.dim <= most:
            task.paused.append(self)
            raise LimitError("The trial would run out of work.", budget.dim)
        exact.release(search)

    def _halts(self, search: ModularSearch) -> bool:
        self._forecast.note(self._task.budget.spent - self._start, search.done)
        self._look_for_words(search)
        return self.words is not None or search.dim > self._most or self._is_hopeless()

    def _is_hopeless(self) -> bool:
        left, forecast = self._task.budget.work_left, self._forecast
        pauses = self._is_first_trial and forecast.may_overrun(left)
        return not self.is_finished and (
            pauses or forecast.is_hopeless(left, self.search.dim, self._goal)
        )

    def _look_for_words(self, search: ModularSearch) -> None:
        if self._task.sums is None or search.in_order or self._tried >= _MOST_WORDS:
            return
        rows = search.echelon.reduced()
        singles = (rows.sizes == 1).nonzero()[0]
        if len(singles) > 2 * self._tried:
            self._tried = len(singles)
            found = as_sums(search.adjoint.operators(rows.take(singles)), self._task.budget)
            splitting = self._task.splitting(as_ints(found.words[found.rows.cols]))
            if (parts := splitting.parts()).are_words:
                self.words = parts
            else:
                check_feasible(self._task, splitting.words)
