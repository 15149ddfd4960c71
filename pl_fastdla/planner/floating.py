"""Runs the floating-point search, on the coordinates and the device that suit the generators.

Pauli sums are closed over their words, and everything else as dense matrices. Sums on a small space
also become matrices if the caller asks for the GPU, or if they have very many terms and the caller
has named no method. A residual is the distance of a commutator from the span of the basis so far,
and the gap is the range of residuals that are neither clearly round-off nor clearly real.

The paper is arXiv:2506.01120. The key of a commutator is parent·(number of generators) + generator.

The search finds a basis of the Lie algebra of the generators, breadth first. It commutes each basis
element (the parent) with every generator, and keeps the results with a large residual. `depth`
limits the nesting. A `Task` holds the generators, the caller's options and `tol`, the relative
precision of the coefficients. That precision sets the gap. A word is a Pauli string, or up to a
phase a vector over GF(2). Every nested commutator lies in one coset of the span of the differences
between two words of one generator, and different cosets are orthogonal.
"""

import logging
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from ..engines.floating.cosets import Cosets, CosetSearch
from ..engines.floating.halting import CautiousSearch, Replay, SearchToDimension
from ..engines.floating.matrix_space import MatrixSpace
from ..engines.floating.pauli_space import PauliSpace, TinyPauliSpace
from ..engines.floating.residuals import Gap
from ..engines.floating.screened import ScreenedSearch
from ..engines.floating.search import FloatSearch
from ..engines.floating.space import Space
from ..engines.loop import close
from ..engines.words.graph import WordAlgebra
from ..errors import LimitError
from ..operators.conversions import as_matrices
from ..operators.pauli.sums import PauliSums
from ..runtime import devices
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from ..runtime.options import PAPER_METHODS
from .task import Task

logger = logging.getLogger(__name__)

AnySearch = TypeVar("AnySearch", FloatSearch, CosetSearch)

# If no more words than this can be reached, one matrix holds all brackets.
_TINY = 64
# From this many words on, a search over small cosets spends most of its time in Python otherwise.
_MANY_WORDS = 1000
# Pauli sums are closed as dense matrices only up to this size.
_DENSE_SIZE = 1024


def named(task: Task, depth: int | None) -> FloatSearch | CosetSearch:
    """Run the method of the paper that the caller has named."""
    gap, method = Gap.for_tol(task.tol), task.options.method
    if method == CosetSearch.method and (search := _on_small_cosets(task, gap)):
        return _closed(search, task.budget, depth, adds_doubt=True)
    return _run(task, partial(ScreenedSearch, gap=gap, method=method), depth)


def while_clear(task: Task, depth: int | None = None, gap: Gap | None = None) -> FloatSearch:
    """Orthonormalise until a residual falls inside the gap."""
    start = partial(CautiousSearch, gap=gap or Gap.for_tol(task.tol))
    return _run(task, start, depth, adds_doubt=gap is None)


def to_dimension(task: Task, goal: int) -> FloatSearch:
    """Orthonormalise until the basis has `goal` elements."""
    return _run(task, partial(SearchToDimension, gap=Gap.for_tol(task.tol), goal=goal))


def residuals_of(task: Task, keys: Array) -> Array:
    """Return the residuals of the commutators with these keys, each against those before it."""
    return _run(task, partial(Replay, keys=keys), adds_doubt=False).residuals.of(keys)


def _run(
    task: Task,
    start: Callable[[Space, Budget], FloatSearch],
    depth: int | None = None,
    adds_doubt: bool = True,
) -> FloatSearch:
    """Run a search until it finishes or halts.

    With `adds_doubt`, a `LimitError` says if rounding may have caused it.
    """
    budget = task.budget

    def run(space: Space) -> FloatSearch:
        return _closed(start(space, budget), budget, depth, adds_doubt)

    if (sums := task.sums) is not None and not _better_dense(task):
        return run((TinyPauliSpace if _is_tiny(sums) else PauliSpace)(sums, budget))
    matrices = as_matrices(task.generators, budget)
    return devices.run(
        lambda device: run(MatrixSpace(matrices, task.tol, device, budget)),
        task.options.device,
        matrices.size,
    )


def _closed(search: AnySearch, budget: Budget, depth: int | None, adds_doubt: bool) -> AnySearch:
    try:
        close(search, budget, depth)
    except LimitError as error:
        if adds_doubt and (doubt := search.doubt()):
            error.add_note(f"That may be rounding error: {doubt} ({search.residuals}).")
        raise
    logger.info("%s reached dimension %d; %s.", search.method, search.dim, search.residuals)
    return search


def _on_small_cosets(task: Task, gap: Gap) -> CosetSearch | None:
    """Start a search on Hermitian sums that can reach many words, if each coset has only a few."""
    sums = task.sums
    if sums is None or not sums.is_hermitian or sums.size**2 < _MANY_WORDS or _better_dense(task):
        return None
    if (
        not (cosets := Cosets.of(sums))
        or not (terms := task.term_algebra)
        or terms.dim < _MANY_WORDS
    ):
        return None
    return CosetSearch(sums, cosets, task.budget, gap, terms.dim)


def _better_dense(task: Task) -> bool:
    size, options = task.generators.size, task.options
    if size > _DENSE_SIZE:
        return False
    if options.device == "gpu" or (task.is_dense and options.method not in PAPER_METHODS):
        logger.info("Closing the Pauli sums as dense matrices of size %d.", size)
        return True
    return False


def _is_tiny(sums: PauliSums) -> bool:
    return sums.size**2 <= _TINY or (sums.width <= _TINY and WordAlgebra(sums.words).dim <= _TINY)
