"""Rules an operator out of an algebra of matrices by the entries that no commutator can have.

Draw an arrow from i to j if some generator has an entry at (i, j). A product of generators has an
entry at (i, j) only if a path of arrows leads from i to j, and so has every element of the algebra.

A change of units maps each matrix A to DAD⁻¹ for a diagonal D, and keeps the arrows. It does not
keep the distance of a matrix from the algebra. Where the generators do not single out any units, as
nilpotent ones do not, some D makes an entry outside every path as small as one likes. A small
distance alone therefore does not show membership.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ..adapters.cleaning import FEW_VALUES, have_few_bits
from ..coefficients.decimals import are_short_decimals
from ..errors import warn
from ..linalg.rows import Rows
from ..operators.dense.entries import MatrixEntries
from ..problem import Problem
from ..runtime.arrays import Array
from ..runtime.limits import watched


def is_within_reach(problem: Problem, element: MatrixEntries) -> bool:
    """Return whether a matrix that is close to the algebra has no entry that rules it out.

    An entry outside every path does so if it has so few decimal digits that it must have been
    typed. Others are taken for round-off. That gives a warning unless they look like round-off,
    which has many distinct values, or the few significant bits that a cancellation leaves.
    """
    outside = np.flatnonzero(_is_outside(_arrows(problem), *element.places()))
    parts = np.abs(element.rows.vals[outside].view(float))
    if are_short_decimals(parts[parts > 0]).any():
        return False
    distinct = np.unique(parts[parts > 0])
    if len(distinct) < FEW_VALUES and not have_few_bits(distinct).all():
        entry = outside[parts.argmax() // 2]
        warn(
            f"The operator has an entry at {divmod(int(element.rows.cols[entry]), element.size)}, "
            "where every element of the algebra is zero. It is tiny beside the others, and was "
            "taken for rounding. If it is meant, the operator does not lie in the algebra. If not, "
            "set it to zero."
        )
    return True


def _arrows(problem: Problem) -> sparse.csr_array:
    """Mark the entries of the generators that stand above rounding, or that the caller gave."""
    generators, size = problem.convention.for_caller(problem.generators), problem.size
    owner, row, col, vals = generators.entries()
    summed = sparse.csr_array((vals, (owner, row * size + col)), (len(generators), size**2))
    places = np.array(np.divmod(Rows.from_matrix(summed).chop(problem.noise).cols, size))
    if problem.entries is not None:
        places = np.hstack([places, problem.entries.places()])
    return sparse.csr_array((np.ones(places.shape[1]), tuple(places)), (size, size))


def _is_outside(arrows: sparse.csr_array, row: Array, col: Array) -> Array:
    """Mark the entries that no path of one or more arrows leads to."""
    component = connected_components(arrows, connection="strong")[1]
    on_cycle = (np.bincount(component)[component] > 1) | (arrows.diagonal() != 0)
    outside = np.where(row == col, ~on_cycle[row], component[row] != component[col])
    for start in watched(np.unique(row[outside & (row != col)]).tolist()):
        reached = breadth_first_order(arrows, start, return_predecessors=False)[1:]
        outside &= (row != start) | ~np.isin(col, reached)
    return outside
