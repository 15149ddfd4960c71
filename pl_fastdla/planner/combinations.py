"""Drops the generators that are linear combinations of the others, to within rounding.

Exact arithmetic would take such a rounded combination for a new direction.

A `Task` holds the generators, the caller's options and `tol`, the relative precision of the
coefficients. Each generator is a row of Pauli coefficients or matrix coordinates. A row a is
dropped if ‖a − Pa‖ ≤ max(4·tol, 1e-15)·‖a‖, where P projects on the span of the earlier rows. That
leaves the span, and so the Lie algebra, unchanged to within rounding. Single Pauli strings (words)
and small rational (`exact`) coefficients need no such test.
"""

import numpy as np

from ..linalg import subspace
from ..runtime.arrays import Array
from .task import Task


def drop_combinations(task: Task) -> Task | None:
    """Return the task with independent generators, the sparsest preferred, or None if all stay."""
    generators = task.generators
    if generators.are_words or task.coefficients.exact:
        return None
    sparsest_first = generators.rows.sizes.argsort(kind="stable")
    kept = np.sort(sparsest_first[independent(task.on(generators.take(sparsest_first)))])
    return task.take(kept) if len(kept) < len(generators) else None


def independent(task: Task) -> Array:
    """Return the positions of the generators that are not combinations of earlier ones."""
    rows = task.generators.rows
    if not task.generators.is_hermitian and len(rows.cols):
        # Each entry has a unit of its own, so a weak rate is judged against its own size.
        rows = rows.normalized().compact()[0]
        np.maximum.at(scales := np.zeros(rows.cols.max() + 1), rows.cols, np.abs(rows.vals))
        # A stored zero marks an exact entry that the floats have lost.
        ones, sizes = np.ones_like(rows.vals), scales[rows.cols]
        rows = rows.with_vals(np.divide(rows.vals, sizes, out=ones, where=sizes > 0))
    return subspace.independent(rows, max(4 * task.tol, 1e-15), task.budget)
