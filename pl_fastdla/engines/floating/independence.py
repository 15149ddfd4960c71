"""Defines what the three floating-point tests of linear independence share.

Each test holds basis vectors as the rows of a matrix B of shape (rank, width). They belong to one
diagonal block of the matrix of all brackets. A candidate row c has the remainder and the residual

    c⊥ = c − c·B†(B·B†)⁻¹·B,    r = ‖c⊥‖,

and is independent if r exceeds a cutoff. Candidates are judged in order, so B includes those of the
same batch that have been kept. This is block Gram-Schmidt orthogonalisation: a few matrix products
on the device project a whole batch off the old basis, and the host then compares its rows.

For remainders C of shape (count, width), the factorisation Cᵀ = QR gives C = RᵀQᵀ. The rows of Qᵀ
are orthonormal, so the rows of Rᵀ have the same lengths and angles as those of C. Only the small
matrix R therefore needs to cross to the host.

The candidates are commutators that may extend the basis of a Lie algebra. The device is the CPU
(the host) or a GPU. A screened test also keeps probes, which are Gaussian random vectors q
projected off the basis. The mean of |⟨q, c⟩|² estimates r², so `screen` can rule out a candidate
without projecting it.
"""

from abc import ABC, abstractmethod

from ...linalg.gram_schmidt import BatchResult, select
from ...runtime.arrays import OnDevice
from ...runtime.devices import Device
from . import screen

# A panel of this many rows is enough for BLAS to reach its full speed.
_PANEL_ROWS = 1024
# Panels of up to this many rows are always merged, since a call costs more than copying them.
_FEW_ROWS = 64


class Independence(ABC):
    """Holds the basis of one block, as a few `panels` of consecutive rows.

    Later vectors may be wider, and earlier ones count as zero in the new columns.

    Attributes:
        probes: They estimate residuals, once the basis is large enough for that to pay.
    """

    def __init__(self, device: Device, screened: bool) -> None:
        self.device, self.xp = device, device.xp
        self.rank = self.nbytes = 0
        self.panels: list[OnDevice] = []
        self.probes: screen.Probes | None = None
        self._screened = screened

    @abstractmethod
    def extend(self, candidates: OnDevice, cutoff: float, capacity: int) -> BatchResult:
        """Add, in order, at most `capacity` candidates whose residual exceeds `cutoff`."""

    def gram_condition(self) -> float:
        """Return the condition number of the Gram matrix, for a test that inverts it."""
        return 1.0

    def _select(self, remainders: OnDevice, cutoff: float, capacity: int) -> BatchResult:
        """Run Gram-Schmidt on remainders that are on the device, which it may overwrite.

        Only a small triangular factor crosses to the host.
        """
        if self.device.is_host:
            outcome = select(remainders, cutoff, capacity)
            return outcome._replace(elements=outcome.elements.copy())
        q, r = self.xp.linalg.qr(remainders.T)
        outcome = select(self.device.get(r).T.copy(), cutoff, capacity)
        return outcome._replace(elements=self.device.put(outcome.elements) @ q.T)

    def _widened(self, matrix: OnDevice, width: int) -> OnDevice:
        if matrix.shape[1] == width:
            return matrix
        padding = self.device.zeros((matrix.shape[0], width - matrix.shape[1]), matrix)
        return self.xp.concat([matrix, padding], axis=1)

    def _append(self, panels: list[OnDevice], new: OnDevice) -> None:
        """Add a panel, merging panels of similar height, so that products are large and rows are
        seldom copied.
        """
        while panels and panels[-1].shape[0] <= min(
            max(2 * new.shape[0], _FEW_ROWS), _PANEL_ROWS - new.shape[0]
        ):
            self.nbytes -= 8 * panels[-1].size
            new = self.xp.concat([self._widened(panels.pop(), new.shape[1]), new])
        panels.append(new)
        self.nbytes += 8 * new.size


class Projection(Independence):
    """Is a test that projects candidates off the basis, so that it can also project probes."""

    @abstractmethod
    def _remainders(self, vectors: OnDevice) -> OnDevice:
        """Project vectors off the basis once. It may overwrite them."""

    def start_sketching(self) -> None:
        """Draw enough probes for sketches, if the test is screened."""
        if self.probes is not None and self.probes.count < screen.SKETCH:
            self.probes.grow(screen.SKETCH, self._remainders)

    def _store(self, elements: OnDevice, directions: OnDevice) -> None:
        """Add elements to the basis. `directions` are the orthonormal ones that they add."""
        self._append(self.panels, elements)
        self.rank += elements.shape[0]
        if self.probes is not None:
            self.probes.project_off(directions)
        elif (
            self._screened
            and self.rank > 4 * screen.PROBES
            and self.rank * elements.shape[1] >= screen.LEAST_ENTRIES
        ):
            self.probes = screen.Probes(elements, self.device)
            self.probes.grow(screen.PROBES, self._remainders)
