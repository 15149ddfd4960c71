"""Running the exact engine, and cutting it short where words turn up."""

import logging
import math

from ..engines.exact import search as exact
from ..engines.exact.elimination import ModularSearch
from ..engines.result import Closure
from ..engines.words.search import closure_of_words
from ..errors import Declined, spelled
from ..forms.conversions import as_sums
from ..forms.pauli.sums import PauliSums
from ..forms.pauli.words import as_ints
from . import representations
from .task import PATIENT_SECONDS, SHORT_SECONDS, Task
from .words import check_within_reach

logger = logging.getLogger(__name__)

_WITHIN_REACH = 10**7  # elements: at a microsecond each at best, more take minutes and gigabytes


def short_elimination(task: Task) -> Closure:
    if task.options.method != "auto" or not task.coefficients.exact:
        raise Declined('it is for exact coefficients under method="auto"')
    if not representations.are_possible(task):
        raise Declined("no other engine could take over")
    if (closure := patiently(task, SHORT_SECONDS)) is None:
        raise Declined("the search is long")
    return closure


def exact_elimination(task: Task) -> Closure:
    if not task.coefficients.exact:
        raise Declined("the coefficients are not small rationals")
    return at_length(task)


def patiently(task: Task, seconds: float = PATIENT_SECONDS) -> Closure | None:
    """`literal`, or None if that is more work than this."""
    with task.budget.trial(seconds=seconds):
        return literal(task)
    return None


def at_length(task: Task) -> Closure:
    """`literal`, where no other engine is left. The caller is told if it looks endless."""
    terms = task.term_algebra
    most = task.generators.size**2 if terms is None else terms.dim
    if most > _WITHIN_REACH:
        task.budget.outlook = (
            f"It is at most {spelled(most)}. Only the exact search applies to these generators, "
            "and it is not expected to finish. Pass a sector, use fewer qubits, or close the terms "
            "singly for an upper bound. max_seconds ends such a call."
        )
    closure = literal(task)
    task.budget.outlook = None
    return closure


def literal(task: Task) -> Closure:
    """The exact closure of the coefficients as they were read."""
    closure = literal_within(task, math.inf)
    assert closure is not None
    return closure


def literal_within(task: Task, most: float) -> Closure | None:
    """`literal`, or None if its dimension exceeds `most`."""
    generators, coefficients, budget = task.generators, task.coefficients, task.budget
    adjoint = generators.adjoint(budget)
    for attempt in range(2):  # words that turn up are believed once two primes show them
        watch = _WordWatch(task, most)
        search = exact.search(adjoint, coefficients, budget, attempt, watch, task.for_list)
        if watch.words is None:
            break
    if watch.words is not None:
        logger.info("Words turned up that split every generator.")
        closure = closure_of_words(watch.words)
    elif search.halted:
        return None
    else:
        closure = exact.certify(generators, coefficients, search, budget)
    return closure if closure.dim <= most else None


class _WordWatch:
    """Halts an exact search past dimension `most`, or once its words split every generator."""

    def __init__(self, task: Task, most: float) -> None:
        self.words: PauliSums | None = None
        self._task, self._most, self._tried = task, most, 0

    def __call__(self, search: ModularSearch) -> bool:
        sums = self._task.sums
        if sums is not None and not search.in_order and self._tried < 1024:
            rows = search.echelon.reduced()
            singles = (rows.sizes == 1).nonzero()[0]
            if len(singles) > 2 * self._tried:
                self._tried = len(singles)
                found = as_sums(search.adjoint.operators(rows.take(singles)), self._task.budget)
                splitting = self._task.splitting(as_ints(found.words[found.rows.cols]))
                if (parts := splitting.parts()).are_words:
                    self.words = parts
                else:
                    check_within_reach(self._task, splitting.words)
        return self.words is not None or search.dim > self._most
