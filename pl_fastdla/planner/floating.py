"""Runs the floating-point search, on the coordinates and the device that suit the generators."""

import logging
from typing import Any

from ..engines.floating.matrix_space import MatrixSpace
from ..engines.floating.pauli_space import PauliSpace, TinyPauliSpace
from ..engines.floating.search import FloatSearch, Gap
from ..engines.floating.space import Space
from ..engines.loop import close
from ..engines.words.graph import WordAlgebra
from ..errors import LimitError
from ..operators.conversions import as_matrices
from ..operators.pauli.sums import PauliSums
from ..runtime import devices
from ..runtime.options import PAPER_METHODS
from .task import Task

logger = logging.getLogger(__name__)

# If no more words than this can be reached, one matrix holds all brackets.
_TINY = 64
# Pauli sums are closed as dense matrices only up to this size.
_DENSE_SIZE = 1024


def search(
    task: Task,
    depth: int | None = None,
    method: str = "orthonormalization",
    gap: Gap | None = None,
    **halts: Any,
) -> FloatSearch:
    """Run a search until it finishes or halts. `halts` are keyword arguments of `FloatSearch`."""
    budget = task.budget

    def run(space: Space) -> FloatSearch:
        found = FloatSearch(space, method, gap or Gap.for_tol(task.tol), budget, **halts)
        try:
            close(found, budget, depth)
        except LimitError as error:
            if gap is None and (doubt := found.doubt()):
                error.add_note(f"That may be rounding error: {doubt} ({found}).")
            raise
        logger.info("%s reached dimension %d; %s.", method, found.dim, found)
        return found

    if (sums := task.sums) is not None and not _better_dense(task):
        return run((TinyPauliSpace if _is_tiny(sums) else PauliSpace)(sums, budget))
    matrices = as_matrices(task.generators, budget)
    return devices.run(
        lambda device: run(MatrixSpace(matrices, task.tol, device, budget)),
        task.options.device,
        matrices.size,
    )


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
