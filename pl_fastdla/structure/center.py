"""Finds the centre of the span g of some operators, {z in g : [z, a] = 0 for all a in g}.

The centre is an intersection of null spaces. A subspace K starts as g, and is held as orthonormal
rows of coefficients. For one element p of g after another, called a probe, it is replaced by

    {z in K : [z, p] = 0}.

No step removes a central element. Sparse probes come first, since they are cheap and remove most.
Random probes finish the work. If K still has an element that is not central, a random probe fails
to commute with it with probability one. So K is the centre once such a probe removes nothing.

Each null space comes from a singular value decomposition. Its error is about that of the brackets
over the least singular value that is removed. So a coarse cutoff is used first, which keeps the
early steps accurate, and a fine one near the noise only at the end.
"""

import numpy as np

from ..linalg import subspace
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..runtime.limits import Budget, interruptible
from ..runtime.tolerances import ROUNDING

# A step with this cutoff magnifies the error of the brackets at most about 10⁴ times.
_COARSE_CUTOFF = 1e-4
# The fine cutoff is this many times the noise, which allows for the error of earlier steps. It is
# at most √noise, so that it stays far below 1.
_FINE_MARGIN = 1000
# Combining orthonormal rows leaves entries of this size, a few roundings, where they cancel.
_ROUND_OFF = 1e-15
# The final row reduction magnifies the noise, so it drops entries up to this many times as large.
# That costs one digit.
_ELIMINATION_MARGIN = 10
# Sparse probes are given up once this many in a row have removed nothing.
_MOST_IDLE_PROBES = 4


def center_of(basis: Operators, probes: Operators, noise: float, budget: Budget) -> Operators:
    """Return the centre of independent operators, in reduced echelon form.

    Args:
        basis: The operators.
        probes: Sparse elements of their span, to try first.
        noise: The relative error of the basis.
        budget: Limits the memory.
    """
    probes = basis.aligned(probes)
    probes = probes.with_rows(probes.rows.normalized())
    whole = subspace.orthonormal(basis.rows, budget)
    fine = min(_FINE_MARGIN * noise, np.sqrt(noise))
    coarse = max(_COARSE_CUTOFF, fine)
    kept, idle = whole, 0
    for index in range(len(probes)):
        smaller = commuting(kept, probes.take(np.array([index])), coarse, budget)
        kept, idle = smaller, (idle + 1) * (smaller.height == kept.height)
        if idle == _MOST_IDLE_PROBES:
            break
    random = np.random.default_rng(0)
    for cutoff in (coarse, fine):
        before = -1
        while 0 < kept.height != before:
            mix = Rows.from_matrix(random.normal(size=(1, whole.height)))
            probe = probes.with_rows(subspace.product(mix, whole, round_off=0).normalized())
            before, kept = kept.height, commuting(kept, probe, cutoff, budget)
    return probes.with_rows(subspace.echelon_rows(kept, budget, _ELIMINATION_MARGIN * noise))


def commuting(rows: Rows, probe: Operators, cutoff: float, budget: Budget) -> Rows:
    """Return orthonormal combinations of the orthonormal `rows` that commute with `probe`.

    Let row j of M be the bracket of row j with the probe. The coefficients of the combinations are
    the conjugated left singular vectors of M whose singular value is at most `cutoff`.
    """
    count = rows.height
    if not count:
        return rows
    pairs = np.arange(count), np.zeros(count, np.int64)
    images = probe.with_rows(rows).brackets(probe, *pairs, ROUNDING, budget).rows
    commutes = images.norms() <= cutoff
    combinations = []
    for members, _, matrix in subspace.blocks(images, budget):
        commutes[members] = False
        triangle = interruptible(np.linalg.qr, matrix.T, "r", size=len(matrix))
        _, values, right = interruptible(np.linalg.svd, triangle, size=len(matrix))
        combinations.append(subspace.from_dense(right[(values > cutoff).sum() :].conj(), members))
    mixed = subspace.product(Rows.stack([Rows.empty(), *combinations]), rows, round_off=_ROUND_OFF)
    return Rows.stack([rows.take(commutes.nonzero()[0]), mixed])
