"""Runs the exact engine in instalments, so that work done under one limit is kept for the next.

The planner first gives the exact search a short time, then asks the spectral engine, and may come
back with a longer time. A search that a limit has stopped between two batches continues from there.

The search finds a basis of the Lie algebra of the generators. It brackets each new element with
every generator, a batch of elements at a time, and keeps the independent results by Gaussian
elimination modulo a prime. That bounds the dimension from below, and `modular.certify` then checks
the upper bound. An element is a sparse row of coefficients, and a word is a Pauli string. Words of
the algebra split the generators if they show that single words generate the same algebra, which
needs no elimination. The spectral engine is the floating-point alternative. Work is estimated time,
in nanoseconds except in `Limit`.
"""

import logging
import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

from ..coefficients.pattern import Coefficients
from ..engines.loop import close
from ..engines.modular import search as modular
from ..engines.modular.elimination import ModularSearch
from ..engines.result import Closure
from ..engines.words.search import closure_of_words
from ..operators.base import Adjoint, Operators
from ..operators.conversions import as_sums
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import as_ints
from ..runtime.limits import Budget

logger = logging.getLogger(__name__)

# Given words that lie in the algebra, this returns single words that generate it, or None.
SplitIntoWords = Callable[[list[int]], PauliSums | None]

# If this many words of the algebra do not split the generators, more words seldom do.
_MOST_WORDS = 1024

# The present rate of work is measured from the moment when this share of the work had been done.
_RECENT = 0.6
# A batch is assumed to take at most this many times the work of the one before it.
_LONGER_BATCH = 1.5
# Past this share of the goal, the cost of an element no longer falls. The latest fall among the
# models of the benchmarks is at 1/8.
_GOOD_PART = 1 / 4
# Rows that cost fewer nanoseconds each are sparse. Rows that have filled in cost ten times as much.
_SPARSE_RATE = 40_000
# A search is abandoned if its forecast exceeds its limit by the first factor, or by the second
# while its cost may still fall. Searches that finish are forecast at up to 0.9 and 8 of the limit.
_MARGIN, _WIDE_MARGIN = 1.25, 30


class Limit(NamedTuple):
    """Says when to give up an exact search.

    Attributes:
        seconds: The most estimated work, including what earlier instalments have done.
        dim: The largest dimension that is of interest.
        goal: A dimension that the algebra is known to reach. The search stops early if its cost is
            forecast to pass the limit before then.
        pause: Whether to stop before the batch that might pass the limit, so that a later
            instalment can continue. Otherwise that batch is tried, and its failure ends the search.
    """

    seconds: float = math.inf
    dim: float = math.inf
    goal: int = 0
    pause: bool = False


class ResumableSearch:
    """Holds the exact search for one set of generators from one instalment to the next."""

    def __init__(
        self,
        generators: Operators,
        coefficients: Callable[[], Coefficients],
        budget: Budget,
        for_list: bool,
    ) -> None:
        self._generators, self._coefficients = generators, coefficients
        self._budget, self._for_list = budget, for_list
        self._paused: _Run | None = None

    @property
    def bracketed(self) -> int:
        """The number of elements whose brackets a paused search has taken, which sets its cost."""
        return self._paused.search.done if self._paused else 0

    @property
    def awaits_check(self) -> bool:
        """Whether the search has ended, and only the proof of its upper bound remains."""
        return self._paused is not None and self._paused.is_finished

    def discard(self) -> None:
        """Free the memory of a paused search."""
        self._paused = None

    def advance(self, limit: Limit, split: SplitIntoWords | None) -> Closure | None:
        """Start or continue the search. Return the closure, or None if the limit stopped it."""
        # A run that is interrupted within a batch cannot continue, so it is not kept while it runs.
        run = self._paused or self._start(self._generators.adjoint(self._budget), 0)
        self.discard()
        run.advance(limit, split)
        if run.words is not None and not run.prime_number:
            # Words are accepted only once a second prime shows them too.
            run = self._start(run.search.adjoint, 1)
            run.advance(limit, split)
        if run.words is not None:
            logger.info("The search found words that split every generator.")
            closure = closure_of_words(run.words)
        elif run.search.halted:
            self._paused = run if run.search.dim <= limit.dim else None
            return None
        else:
            self._paused = run
            # The check of a refined search takes all brackets again.
            if limit.pause and run.search.refined and self._budget.work_left < run.forecast.work:
                return None
            coefficients = self._coefficients()
            closure = modular.certify(self._generators, coefficients, run.search, self._budget)
            self.discard()
        return closure if closure.dim <= limit.dim else None

    def _start(self, adjoint: Adjoint, prime_number: int) -> "_Run":
        return _Run(adjoint, self._coefficients(), self._budget, prime_number, self._for_list)


class _Run:
    """Searches modulo one prime, until a limit stops it or its `words` split every generator."""

    def __init__(
        self,
        adjoint: Adjoint,
        coefficients: Coefficients,
        budget: Budget,
        prime_number: int,
        for_list: bool,
    ) -> None:
        self.words: PauliSums | None = None
        self.prime_number, self.forecast = prime_number, CostForecast()
        self._budget, self._spent_before, self._words_tried = budget, budget.spent, 0
        self._limit = Limit()
        self._split: SplitIntoWords | None = None
        self.search = modular.start(
            adjoint, coefficients, budget, prime_number, self._halts, for_list
        )

    @property
    def is_finished(self) -> bool:
        return self.search.done == self.search.dim

    def advance(self, limit: Limit, split: SplitIntoWords | None) -> None:
        search, budget = self.search, self._budget
        if search.done:
            self._spent_before = budget.spent
            budget.spend(self.forecast.work)
        self._limit, self._split = limit, split
        search.halted = search.dim > limit.dim or self._should_pause()
        close(search, budget, done=search.done)
        if not search.halted or self.words is not None or search.dim > limit.dim:
            modular.release(search)

    def _halts(self, search: ModularSearch) -> bool:
        self.forecast.note(self._budget.spent - self._spent_before, search.done)
        self._look_for_words(search)
        return self.words is not None or search.dim > self._limit.dim or self._should_pause()

    def _should_pause(self) -> bool:
        left, forecast, limit = self._budget.work_left, self.forecast, self._limit
        return not self.is_finished and (
            (limit.pause and forecast.may_overrun(left))
            or forecast.is_hopeless(left, self.search.dim, limit.goal)
        )

    def _look_for_words(self, search: ModularSearch) -> None:
        """Try to split the generators each time that the number of one-word rows has doubled."""
        if self._split is None or search.in_order or self._words_tried >= _MOST_WORDS:
            return
        rows = search.echelon.reduced()
        singles = (rows.sizes == 1).nonzero()[0]
        if len(singles) > 2 * self._words_tried:
            self._words_tried = len(singles)
            found = as_sums(search.adjoint.operators(rows.take(singles)), self._budget)
            self.words = self._split(as_ints(found.words[found.rows.cols]))


class CostForecast:
    """Forecasts the work of a search from what its batches have cost so far.

    With the work W spent on bracketing n elements, and the recent work per element w, the forecast
    for `goal` elements is the linear extrapolation W + w·(goal − n).

    The cost of an element mostly rises. It falls where the rows fill in and then clear, which
    happens early in a search. A forecast is therefore trusted only for sparse rows or after a good
    part of the search, unless it exceeds the limit by far.
    """

    def __init__(self) -> None:
        self._work, self._done = [0.0], [0]

    @property
    def work(self) -> float:
        return self._work[-1]

    def note(self, work: float, done: int) -> None:
        self._work.append(work)
        self._done.append(done)

    def may_overrun(self, left: float) -> bool:
        """Return whether the next batch may take more work than is `left`."""
        return len(self._work) > 1 and left < _LONGER_BATCH * (self._work[-1] - self._work[-2])

    def is_hopeless(self, left: float, dim: int, goal: int) -> bool:
        """Return whether a search at `dim` is forecast to need clearly more work than is `left` to
        bracket `goal` elements.
        """
        work, done = self._work, self._done
        if len(work) < 2:
            return False
        since = min(bisect_left(work, _RECENT * work[-1]), len(work) - 2)
        rate = (work[-1] - work[since]) / (done[-1] - done[since])
        steady = (rate < _SPARSE_RATE or dim >= _GOOD_PART * goal) and rate * done[-1] >= work[-1]
        forecast = work[-1] + rate * (goal - done[-1])
        return forecast > (_MARGIN if steady else _WIDE_MARGIN) * (work[-1] + left)
