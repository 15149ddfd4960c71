"""Tests independence by Algorithm 1 of arXiv:2506.01120.

A candidate is independent if the basis B, with the candidate added, has no small singular value:

    σ_min([B; c]) > cutoff,

where B has the normalised commutators as rows, of shape (rank, coordinates). B then gains c/‖c‖.

A candidate is the coordinate vector of a new commutator, which may extend the basis of a Lie
algebra. The factorisation [B; c]ᵀ = QR leaves the singular values in the small matrix R, since Q
has orthonormal columns.
"""

import numpy as np

from ...linalg.gram_schmidt import BatchResult, select
from ...runtime.arrays import Array, OnDevice
from ...runtime.limits import interruptible
from .independence import Independence


class Rank(Independence):
    """Shrinks the columns with one QR factorisation for each batch.

    One singular value decomposition then serves the whole batch, unless it finds a small value,
    because adding rows never raises the smallest one.
    """

    def extend(self, candidates: OnDevice, cutoff: float, capacity: int) -> BatchResult:
        basis = [self._widened(panel, candidates.shape[1]) for panel in self.panels]
        stacked = self.xp.concat([*basis, candidates])
        factors = self.device.interruptible(self.xp.linalg.qr, stacked.T, size=stacked.shape[0])
        rows = self.device.get(factors[1]).T
        kept, residuals, _ = select(rows[self.rank :, self.rank :].copy(), cutoff, capacity)
        if len(kept) and (smallest := self._smallest_value(rows, kept)) > cutoff:
            residuals[kept] = smallest
        elif len(kept):
            passed: list[int] = []
            for position in kept:
                residuals[position] = self._smallest_value(rows, np.array([*passed, position]))
                passed += [position] * bool(residuals[position] > cutoff)
            kept = np.array(passed, np.int64)
        elements = self.device.rows(candidates, kept)
        elements = elements / self.xp.linalg.vector_norm(elements, axis=1, keepdims=True)
        self.panels = [self.xp.concat([*basis, elements])]
        self.nbytes = 32 * self.panels[0].size  # The factorisation works on copies of the basis.
        self.rank += len(kept)
        return BatchResult(kept, residuals, elements)

    def _smallest_value(self, rows: Array, chosen: Array) -> float:
        matrix = np.concatenate([rows[: self.rank], rows[self.rank + chosen]])
        return float(interruptible(np.linalg.svdvals, matrix, size=len(matrix))[-1])
