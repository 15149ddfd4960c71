"""Finds a maximal abelian subspace of the horizontal part of a Cartan decomposition.

A Cartan decomposition g = k ⊕ m has [k, k] ⊂ k, [k, m] ⊂ m and [m, m] ⊂ k, and m is called its
horizontal part. Starting from a given element a₁ of m, step j computes the centraliser

    Cⱼ = {x in m : [x, a₁] = … = [x, aⱼ] = 0},

and takes the next element from the part of Cⱼ that is orthogonal to a₁, …, aⱼ. Once Cⱼ is their
span, nothing else in m commutes with them all, so that span is maximal abelian. Elements are sparse
real rows of coefficients, and a bracket of two of length one counts as zero up to `cutoff`.

In a symmetric space, the centraliser in m of a generic element of such a subspace is that subspace
itself. The result is checked against this.
"""

import numpy as np

from ..errors import PrecisionError
from ..linalg import subspace
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..runtime.limits import Budget
from .center import commuting

# In the final check, a bracket shorter than this counts as zero. Errors that have built up stay far
# below it, and the bracket with a generic element is seldom so short.
_CHECK = 1e-7
# Overlaps are compared to this many decimals, so that rounding does not choose among equal ones.
_OVERLAP_DECIMALS = 6


def split(m: Operators, start: int, cutoff: float, budget: Budget) -> tuple[Rows, Rows]:
    """Return orthonormal bases of the rest of `m`, and of an abelian part that has its row
    `start`.
    """
    whole = subspace.orthonormal(m.rows, budget)
    abelian, candidates = m.rows.take(np.array([start])).normalized(), whole
    while True:
        newest = m.with_rows(abelian.span(abelian.height - 1, abelian.height))
        candidates = commuting(candidates, newest, cutoff, budget)
        if candidates.height <= abelian.height:
            break
        # The candidate that overlaps least with the elements so far is the best conditioned.
        overlaps = (candidates.csr(m.width) @ abelian.csr(m.width).T).toarray()
        best = np.linalg.norm(overlaps, axis=1).round(_OVERLAP_DECIMALS).argmin()
        abelian = subspace.orthonormal(
            Rows.stack([abelian, candidates.span(best, best + 1)]), budget
        )

    weights = Rows.from_matrix(np.random.default_rng(0).normal(size=(1, abelian.height)))
    generic = m.with_rows(subspace.product(weights, abelian).normalized())
    if commuting(whole, generic, max(_CHECK, cutoff), budget).height != abelian.height:
        raise PrecisionError(
            "Floating point cannot tell which elements of m commute. Pass another start_idx, or a "
            "tol that suits the precision of the basis."
        )
    coordinates = (abelian.csr(m.width) @ whole.csr(m.width).T).toarray()
    others = whole.take(np.delete(np.arange(whole.height), subspace.pivot_columns(coordinates)))
    both = subspace.orthonormal(Rows.stack([abelian, others]), budget)
    return both.span(abelian.height, both.height), abelian
