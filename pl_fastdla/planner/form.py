"""Chooses whether to close the generators as Pauli sums or as matrices.

Matrices on qubits become Pauli sums if those have no more terms than the matrices have entries that
are not zero. Under a named method of the paper, the form is the one that the caller asked for.

To close the generators is to find their Lie algebra, which is the same in either form. The paper is
arXiv:2506.01120. A `Task` holds the generators, the caller's options and `tol`, the relative
precision of the coefficients. Pauli coefficients of at most `tol` times the largest of their
generator are dropped as round-off. Matrices whose `orbits` are not all one act on a symmetry
sector, and not on qubits.
"""

import logging
from functools import partial

from ..operators.base import Operators
from ..operators.conversions import as_matrices, as_sums, count_qubits
from ..operators.dense.matrices import Matrices
from ..operators.pauli.sums import PauliSums
from ..runtime.options import PAPER_METHODS
from .task import Task

logger = logging.getLogger(__name__)

# Matrices that need more memory than this to expand are not short Pauli sums.
_TRIAL_BYTES = 256 << 20
# Smaller matrices than this are quick in either form, and as matrices they keep more digits.
_WORTH_CONVERTING = 64


def best_form(task: Task, dense: bool) -> Operators:
    """Return the generators in the sparser form.

    `dense` says that the caller asked for matrices.
    """
    generators, budget = task.generators, task.budget
    if not len(generators):
        return generators
    if task.options.method in PAPER_METHODS:
        return as_matrices(generators, budget) if dense else generators
    on_qubits = isinstance(generators, Matrices) and (generators.orbits == 1).all()
    if on_qubits and count_qubits(generators.size):
        with budget.trial(_TRIAL_BYTES):
            sums = as_sums(generators, budget)
            sums = sums.with_rows(sums.rows.chop(task.tol)).compact()
            if len(sums.rows.cols) <= len(generators.rows.cols):
                logger.info("The matrices are short sums of Pauli words: closing those.")
                return sums
    return generators


def in_best_form(task: Task, dense: bool) -> Task:
    """Return a task with exactly known entries in the sparser form, where that pays."""
    size = task.generators.size
    if size >= _WORTH_CONVERTING and isinstance(best_form(task, dense), PauliSums):
        sums = task.mapped(partial(as_sums, budget=task.budget), size)
        if sums and len(sums.generators.rows.cols) <= len(task.generators.rows.cols):
            return sums
    return task
