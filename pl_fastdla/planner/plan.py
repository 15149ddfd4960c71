"""Closes the generators of a task: it simplifies them, and then asks the engines in order of cost.

A reduction returns simpler generators of the same algebra, or None. An engine returns the closure,
or raises `Declined` with its reason. Both are logged.

The closure is the Lie algebra that the generators generate. A `Task` holds the generators, the
caller's options and the limits on time and memory. An engine is one algorithm for the closure.
Those in `words` use the anticommutation graph of Pauli strings, and those in `elimination` use
Gaussian elimination modulo primes. The spectral engine diagonalises random elements in floating
point. `rule.decide` takes the remaining inputs, whose coefficients are not small rationals.
`PAPER_METHODS` are those of arXiv:2506.01120, and run on the generators as given.
"""

import logging
from collections.abc import Callable
from dataclasses import replace

from ..engines.result import Closure
from ..errors import Declined
from ..runtime.options import PAPER_METHODS
from . import combinations, elimination, large, listing, named, spectral, words
from .rounding import rule, scales
from .task import Task

logger = logging.getLogger(__name__)

REDUCTIONS: list[Callable[[Task], Task | None]] = [
    words.split_by_words,
    combinations.drop_combinations,
    scales.separate_scales,
]

ENGINES: list[Callable[[Task], Closure]] = [
    words.word_graph,
    spectral.su_certificate,
    words.words_by_generic_weights,
    elimination.short_elimination,
    large.exact_coefficients,
    spectral.exactly_on_spins,
    elimination.exact_elimination,
    rule.decide,
]


def closure(task: Task) -> Closure:
    """Close the generators of a task."""
    method = task.options.method
    if not len(task.generators):
        result = Closure.of_basis(task.generators, exact=True)
    elif method in PAPER_METHODS:
        result = named.closure(task, automatic=closure)
    else:
        simpler = _reduced(task)
        result = listing.with_borrowed_basis(simpler, _first_answer(simpler))
        simpler.exact_search.discard()  # The result may keep a reference to its task.
        result = result if simpler is task else result.without_order()
    task.budget.record_dim(result.dim)
    return result if method == "auto" else replace(result, method=method)


def _reduced(task: Task) -> Task:
    for reduction in REDUCTIONS:
        if (simpler := reduction(task)) is not None:
            logger.info("%s leaves %d generators.", reduction.__name__, len(simpler.generators))
            task = simpler
    return task


def _first_answer(task: Task) -> Closure:
    for engine in ENGINES[:-1]:
        try:
            return _answer(engine, task)
        except Declined as reason:
            logger.info("%s declined: %s.", engine.__name__, reason)
    return _answer(ENGINES[-1], task)


def _answer(engine: Callable[[Task], Closure], task: Task) -> Closure:
    result = engine(task)
    logger.info("%s answered.", engine.__name__)
    return result
