"""Tests independence by Algorithm 2 of arXiv:2506.01120.

Candidates are projected off the basis of commutators B, using the inverse of its Gram matrix A.
"""

from ...linalg.gram_schmidt import BatchResult
from ...runtime.arrays import OnDevice
from .independence import KeepsCommutators


class MatrixInversion(KeepsCommutators):
    """Holds A⁻¹ as F†F, where F is the inverse Cholesky factor. F grows by bordering."""

    _factor: OnDevice = None

    def extend(self, candidates: OnDevice, cutoff: float, capacity: int) -> BatchResult:
        basis = self._current(candidates)
        factor = self._factor if self.rank else candidates[:0, :0]
        remainders = candidates
        for _ in range(2):
            remainders = remainders - self._coefficients(remainders, basis, factor) @ basis
        kept, residuals, directions = self._select(remainders, cutoff, capacity)
        if not len(kept):
            return BatchResult(kept, residuals, directions)
        elements = self._add(basis, candidates, kept)
        known = self._coefficients(elements, basis, factor)
        corner = self.xp.linalg.inv((elements - known @ basis) @ self.device.dagger(directions))
        self._factor = self._stacked(factor, self.xp.concat([-corner @ known, corner], axis=1))
        return BatchResult(kept, residuals, elements)

    def gram_condition(self) -> float:
        """Estimate the condition number of A by the trace of A⁻¹. The elements have length one."""
        if not self.rank:
            return 1.0
        return float(self.device.get(self.xp.linalg.matrix_norm(self._factor))) ** 2

    def _coefficients(self, vectors: OnDevice, basis: OnDevice, factor: OnDevice) -> OnDevice:
        dagger = self.device.dagger
        return vectors @ dagger(basis) @ dagger(factor) @ factor
