"""Finds the centre: the combinations of some operators that commute with all of them.

Starting from their whole span, it keeps what commutes with one probe after another. Sparse probes
are cheap and remove most. Random combinations finish the work, since an operator that commutes with
a random combination commutes with every term of it.
"""

import numpy as np

from ..linalg import subspace
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..runtime.limits import Budget, interruptible

# A cutoff this far above rounding leaves the subspace that is kept accurate.
_GENEROUS = 1e-4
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
    strict = min(1000 * noise, np.sqrt(noise))
    generous = max(_GENEROUS, strict)
    kept, idle = whole, 0
    for index in range(len(probes)):
        smaller = commuting(kept, probes.take(np.array([index])), generous, budget)
        kept, idle = smaller, (idle + 1) * (smaller.height == kept.height)
        if idle == _MOST_IDLE_PROBES:
            break
    random = np.random.default_rng(0)
    for cutoff in (generous, strict):
        before = -1
        while 0 < kept.height != before:
            mix = Rows.from_matrix(random.normal(size=(1, whole.height)))
            probe = probes.with_rows(subspace.product(mix, whole, round_off=0).normalized())
            before, kept = kept.height, commuting(kept, probe, cutoff, budget)
    return probes.with_rows(subspace.echelon_rows(kept, budget, 10 * noise))


def commuting(rows: Rows, probe: Operators, cutoff: float, budget: Budget) -> Rows:
    """Return orthonormal combinations of `rows` whose bracket with `probe` is shorter than
    `cutoff`.
    """
    count = rows.height
    if not count:
        return rows
    pairs = np.arange(count), np.zeros(count, np.int64)
    images = probe.with_rows(rows).brackets(probe, *pairs, 1e-14, budget).rows
    unmoved = images.norms() <= cutoff
    combinations = []
    for members, _, matrix in subspace.blocks(images, budget):
        unmoved[members] = False
        triangle = interruptible(np.linalg.qr, matrix.T, "r", size=len(matrix))
        _, values, right = interruptible(np.linalg.svd, triangle, size=len(matrix))
        combinations.append(subspace.from_dense(right[(values > cutoff).sum() :].conj(), members))
    mixed = subspace.product(Rows.stack([Rows.empty(), *combinations]), rows, round_off=1e-15)
    return Rows.stack([rows.take(unmoved.nonzero()[0]), mixed])
