"""Tests independence by Algorithms 3 and 4 of arXiv:2506.01120.

Candidates are projected off an orthonormal basis V, by block Gram-Schmidt with reorthogonalisation.
"""

from ...linalg.gram_schmidt import BatchResult
from ...runtime.arrays import OnDevice
from ...runtime.devices import Device
from .independence import Independence

# A panel of this many rows is enough for BLAS to reach its full speed.
_PANEL_ROWS = 1024


class Orthonormalization(Independence):
    """Holds V as a few panels of rows."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._panels: list[OnDevice] = []

    def extend(self, candidates: OnDevice, cutoff: float, capacity: int) -> BatchResult:
        self._project_off(candidates)
        outcome = self._select(candidates, cutoff, capacity)
        if len(outcome.kept):
            self._project_off(outcome.elements)
            self._store(outcome.elements)
        return outcome

    def panels(self) -> list[OnDevice]:
        return self._panels

    def _project_off(self, vectors: OnDevice) -> None:
        for panel in self._panels:
            part = vectors[:, : panel.shape[1]]
            part -= part @ self.device.dagger(panel) @ panel

    def _store(self, panel: OnDevice) -> None:
        """Add a panel, merging panels of similar height, so that products are large and rows are
        seldom copied.
        """
        self.rank += panel.shape[0]
        while self._panels and self._panels[-1].shape[0] <= min(
            max(2 * panel.shape[0], 32), _PANEL_ROWS - panel.shape[0]
        ):
            panel = self._stacked(self._panels.pop(), panel)
        self._panels.append(panel)
        self.nbytes = 8 * sum(stored.size for stored in self._panels)
