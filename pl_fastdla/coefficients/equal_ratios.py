"""Recognises that rounding has broken an identity a/b = c/d among some coefficients.

Products of physical constants obey such identities. The entries of a thermal network are k/Cᵢ for
conductances k and capacities Cᵢ, and they conserve energy only because ratios of them agree. Behind
a weak coupling, no floating-point test on the algebra can see that rounding has broken this.

Sorting the about n²/2 ratios of n magnitudes makes the two sides neighbours. The identity has been
broken if they agree as floats, and ad − bc is not zero modulo a prime.
"""

from itertools import pairwise

import numpy as np

from ..linalg.rows import Rows
from ..runtime.arrays import Array

# Two ratios must agree to this share of `tol`. By default that is nine units in the last place.
_AGREEMENT = 1 / 50
# Magnitudes within this relative distance, such as a and a + b for b ≪ a, count as one. Their
# ratios to any third magnitude could agree, and their own ratios crowd near 1.
_NEAR = 1e-6
# Among n magnitudes, fewer than n⁴ pairs of ratios are each that close with about that probability.
# The search is skipped if more chance agreements than this are expected.
_ACCIDENTS = 1e-3


def has_rounded_ratio(magnitudes: Rows, residues: Array, tol: float, p: int) -> bool:
    """Return whether a/b = c/d holds for some positive floats, and not for their residues mod p.

    Each generator has a row, whose columns are positions in `residues`. Ratios are taken within a
    generator, since its scale does not matter.
    """
    order = np.lexsort((magnitudes.vals, magnitudes.owners))
    rows = Rows(magnitudes.ptr, magnitudes.cols[order], magnitudes.vals[order])
    is_first = np.diff(rows.owners, prepend=-1) > 0
    rows = rows.where(is_first | (np.diff(rows.vals, prepend=0) > _NEAR * rows.vals))
    window = _AGREEMENT * tol
    if np.square(rows.sizes, dtype=float).sum() ** 2 * window > _ACCIDENTS:
        return False
    pairs = (
        start + np.array(np.triu_indices(stop - start, 1)) for start, stop in pairwise(rows.ptr)
    )
    low, high = np.hstack(list(pairs))
    order = (ratios := rows.vals[low] / rows.vals[high]).argsort()
    at = np.flatnonzero(np.diff(ratios[order]) < window * ratios[order[1:]])
    left, right = order[at], order[at + 1]
    a, b, c, d = (residues[rows.cols[end[pair]]] for pair in (left, right) for end in (low, high))
    return bool(((a * d - b * c) % p).any())
