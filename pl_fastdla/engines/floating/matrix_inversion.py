"""Tests independence by Algorithm 2 of arXiv:2506.01120.

B has the normalised commutators as rows, of shape (rank, coordinates), and A = B·B† is its Gram
matrix. For a candidate c:

    x = (c·B†)·A⁻¹,  c⊥ = c − x·B          `_projected`
    c is independent if ‖c⊥‖ > cutoff      `_select`
    B gains the row c/‖c‖                  `_store`

A⁻¹ = F†F is then updated without a new inversion: F gains the row (−x, ‖c‖)/‖c⊥‖, since the rows of
F·B must stay orthonormal.

A candidate is the coordinate vector of a new commutator, which may extend the basis of a Lie
algebra. x solves the normal equations, so ‖c⊥‖ is the distance of c from the span of B. A panel is
an array of consecutive rows of B or F.
"""

from ...linalg.gram_schmidt import BatchResult
from ...runtime.arrays import OnDevice
from ...runtime.devices import Device
from .independence import Projection


class MatrixInversion(Projection):
    """Holds B, and A⁻¹ as F†F, where F is the inverse Cholesky factor.

    F is triangular and grows by bordering. It is kept as panels of rows that end at the diagonal.
    """

    def __init__(self, device: Device, screened: bool) -> None:
        super().__init__(device, screened)
        self._factor: list[OnDevice] = []

    def extend(self, candidates: OnDevice, cutoff: float, capacity: int) -> BatchResult:
        xp, (known, remainders) = self.xp, self._projected(candidates)
        # The second projection corrects the error of the first, which grows with the condition of
        # A.
        correction, remainders = self._projected(remainders)
        kept, residuals, directions = self._select(
            xp.asarray(remainders, copy=True), cutoff, capacity
        )
        if not len(kept):
            return BatchResult(kept, residuals, directions)
        elements, known, remainders = (
            self.device.rows(x, kept) for x in (candidates, known + correction, remainders)
        )
        lengths = xp.linalg.vector_norm(elements, axis=1, keepdims=True)
        corner = xp.linalg.inv(remainders @ self.device.dagger(directions) / lengths)
        self._append(self._factor, xp.concat([-corner @ (known / lengths), corner], axis=1))
        self._store(elements := elements / lengths, directions)
        return BatchResult(kept, residuals, elements)

    def gram_condition(self) -> float:
        """Estimate the condition number of A by the trace of A⁻¹. The elements have length one."""
        norms = (self.device.get(self.xp.linalg.matrix_norm(panel)) for panel in self._factor)
        return max(1.0, sum(float(norm) ** 2 for norm in norms))

    def _remainders(self, vectors: OnDevice) -> OnDevice:
        return self._projected(vectors)[1]

    def _projected(self, vectors: OnDevice) -> tuple[OnDevice, OnDevice]:
        """Return the coefficients of the projection of vectors on B, and what it leaves of them."""
        if not self.rank:
            return vectors[:, :0], vectors
        dagger, start = self.device.dagger, 0
        parts = [vectors[:, : panel.shape[1]] @ dagger(panel) for panel in self.panels]
        overlaps = self.xp.concat(parts, axis=1) if len(parts) > 1 else parts[0]
        coefficients = overlaps @ dagger(self._factor[-1]) @ self._factor[-1]
        for panel in self._factor[:-1]:
            part = coefficients[:, : panel.shape[1]]
            part += overlaps[:, : panel.shape[1]] @ dagger(panel) @ panel
        remainders = self.xp.asarray(vectors, copy=True)
        for panel in self.panels:
            part, stop = remainders[:, : panel.shape[1]], start + panel.shape[0]
            part -= coefficients[:, start:stop] @ panel
            start = stop
        return coefficients, remainders
