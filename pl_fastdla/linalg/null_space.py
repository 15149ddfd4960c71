"""Solves sparse homogeneous equations Ax = 0 in floating point, by Gauss-Jordan elimination.

Each equation is reduced by the earlier ones. If anything is left, it is solved for one unknown, its
pivot, which is then removed from all earlier equations. In the end

    x[pivot] = Σⱼ row[pivot][j] · x[j],    over the unknowns j that are no pivot,

and each of those gives one solution. The pivot is a large entry whose unknown occurs in few rows
(threshold Markowitz pivoting), which limits the growth of entries and the fill.

To tell a cancellation from a small number, each entry carries a random error of the stated size as
its imaginary part. Complex arithmetic then propagates that error to first order, as in complex-step
differentiation. An entry is judged against its own error, so this test does not depend on the scale
of an equation or of an unknown.

Long equations fill in at once. Their null space comes from a singular value decomposition, in which
a singular value is judged against the largest norm of a row or a column of the errors of A. All
entries then share one threshold, so their scales do matter.
"""

from collections import defaultdict

import numpy as np

from ..errors import PrecisionError
from ..runtime.arrays import Array
from ..runtime.limits import Budget, interruptible, watched
from ..runtime.tolerances import ROUNDING
from .rows import Rows

# An entry is zero up to the first of these multiples of its error, and not zero from the second on.
# The error is one random sample, so it is right only to an order of magnitude.
_ZERO, _CLEAR = 3, 30
# A pivot is at least this share of the largest entry of its row.
_LEAST_PIVOT = 0.3
# An entry takes this much memory in a dict and a set.
_BYTES_PER_ENTRY = 200

# Equations with more terms than this on average are solved densely, in up to so many unknowns. That
# takes half a minute.
_LONG_EQUATION, _MOST_DENSE = 8, 4000

_Row = dict[int, complex]


def null_space(equations: Rows, errors: Array, width: int, budget: Budget) -> Rows:
    """Return a basis of the solutions in `width` unknowns, with one solution in each row.

    `equations` holds the real matrix A as sparse rows. `errors` has the shape of `equations.vals`,
    and gives the absolute error of each stored entry.

    Raises:
        PrecisionError: An entry is neither clearly zero nor clearly not.
    """
    if (
        len(equations.cols) > _LONG_EQUATION * np.count_nonzero(equations.sizes)
        and width <= _MOST_DENSE
    ):
        return _by_singular_values(equations, errors, width, budget)
    return _by_elimination(equations, errors, width, budget)


def _by_singular_values(equations: Rows, errors: Array, width: int, budget: Budget) -> Rows:
    budget.reserve(100 * width**2, "A dense null space")
    triangle = np.zeros((width, width))
    for start in range(0, equations.height, 2 * width):
        more = equations.span(start, min(start + 2 * width, equations.height)).dense(width)
        triangle = interruptible(np.linalg.qr, np.vstack([triangle, more]), size=width).R
    _, values, right = interruptible(np.linalg.svd, triangle, size=width)
    # This is about the spectral norm of a matrix with such errors of random signs.
    norms = (
        np.bincount(lines, errors**2).max() ** 0.5 for lines in (equations.cols, equations.owners)
    )
    error = max(*norms, ROUNDING * values[0])
    if ((_ZERO * error < values) & (values < _CLEAR * error)).any():
        raise _undecided()
    return Rows.from_matrix(right[values <= _ZERO * error]).chop(ROUNDING)


def _by_elimination(equations: Rows, errors: Array, width: int, budget: Budget) -> Rows:
    random = np.random.default_rng(0)
    samples = errors * random.uniform(0.5, 1.5, len(errors)) * random.choice([-1, 1], len(errors))
    cols, vals, ptr = (
        equations.cols.tolist(),
        (equations.vals + 1j * samples).tolist(),
        equations.ptr,
    )
    least = max(ROUNDING, float((errors / np.abs(equations.vals)).min(initial=1)))
    solved: dict[int, _Row] = {}
    users: dict[int, set[int]] = defaultdict(set)  # These are the pivots whose rows use an unknown.
    n_entries = 0
    for k in watched(np.argsort(equations.sizes, kind="stable").tolist()):
        row: _Row = {}
        for j, value in zip(cols[ptr[k] : ptr[k + 1]], vals[ptr[k] : ptr[k + 1]], strict=True):
            _add(row, solved.get(j, {j: 1}), value, least)
        if not row:
            continue
        pivot = _pivot(row, users)
        scale = -1 / row.pop(pivot)
        solved[pivot] = row = {j: scale * value for j, value in row.items()}
        for user in watched(users.pop(pivot, set())):
            n_entries -= len(solved[user])
            _add(solved[user], row, solved[user].pop(pivot), least)
            n_entries += len(solved[user])
            for j in row:
                (users[j].add if j in solved[user] else users[j].discard)(user)
        for j in row:
            users[j].add(pivot)
        budget.reserve(_BYTES_PER_ENTRY * (n_entries := n_entries + len(row)), "Sparse elimination")
    free = [j for j in range(width) if j not in solved]
    solutions = [{j: 1.0, **{p: solved[p][j].real for p in sorted(users[j])}} for j in free]
    return Rows.from_sizes(
        [len(x) for x in solutions],
        np.array([j for x in solutions for j in x], np.int32),
        np.array([value for x in solutions for value in x.values()], float),
    )


def _add(row: _Row, other: _Row, factor: complex, least: float) -> None:
    """Add a multiple of another row. A term has at least the relative error `least`."""
    for j, value in other.items():
        term = factor * value
        total = row[j] = row.get(j, 0) + term
        if total != term and abs(total.real) <= _ZERO * max(abs(total.imag), least * abs(term)):
            del row[j]


def _pivot(row: _Row, users: dict[int, set[int]]) -> int:
    """Choose the unknown that a row is solved for."""
    sizes = {j: abs(x.real) for j, x in row.items() if abs(x.real) >= _CLEAR * abs(x.imag)}
    if not sizes:
        raise _undecided()
    floor = _LEAST_PIVOT * max(sizes.values())
    return min((j for j in sizes if sizes[j] >= floor), key=lambda j: len(users[j]))


def _undecided() -> PrecisionError:
    return PrecisionError(
        "The digits of the coefficients do not decide what is conserved: a commutator is "
        "neither clearly zero nor clearly not. Pass a larger tol if it is noise, or a smaller "
        "one if it is meant."
    )
