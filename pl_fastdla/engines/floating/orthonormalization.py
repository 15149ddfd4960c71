"""Tests independence by Algorithms 3 and 4 of arXiv:2506.01120.

V has the orthonormal basis as rows, of shape (rank, coordinates). For a candidate c:

    c⊥ = c − (c·V†)·V                      `_remainders`
    c is independent if ‖c⊥‖ > cutoff      `_select`
    V gains the row c⊥/‖c⊥‖                `_store`

A batch is projected at once, and then off its own earlier rows. Rows that are kept are projected a
second time, which is known as block Gram-Schmidt with reorthogonalisation. The search brackets the
rows of V, and not the commutators that gave them.

A candidate is the coordinate vector of a new commutator, which may extend the basis of a Lie
algebra. A batch has the shape (count, coordinates), and V is stored as `panels` of consecutive
rows.
"""

import numpy as np

from ...linalg.gram_schmidt import BatchResult
from ...runtime.arrays import OnDevice
from .independence import Projection

# If a projection leaves at least this share of a vector, it does not magnify the basis's own loss
# of orthogonality, and need not be repeated (Daniel, Gragg, Kaufman and Stewart, 1976).
_LITTLE_CANCELLED = 0.5**0.5


class Orthonormalization(Projection):
    """Holds V."""

    def extend(self, candidates: OnDevice, cutoff: float, capacity: int) -> BatchResult:
        # On a GPU, fetching the lengths would cost a second transfer, so every row is projected
        # twice.
        selective = self.probes is not None and self.device.is_host
        lengths = np.sqrt(np.vecdot(candidates, candidates).real) if selective else None
        outcome = self._select(self._remainders(candidates), cutoff, capacity)
        kept, residuals, elements = outcome
        if not len(kept):
            return outcome
        if lengths is None or (again := residuals[kept] < _LITTLE_CANCELLED * lengths[kept]).all():
            self._remainders(elements)
        elif again.any():
            elements[again] = self._remainders(elements[again])
        self._store(elements, elements)
        return outcome

    def _remainders(self, vectors: OnDevice) -> OnDevice:
        for panel in self.panels:
            part = vectors[:, : panel.shape[1]]
            part -= part @ self.device.dagger(panel) @ panel
        return vectors
