"""Defines what the three floating-point tests of linear independence share.

Each test holds the basis of one block on a device. A batch of candidates costs a few matrix
products there, and one transfer to the host, where the candidates are judged in order.
"""

from abc import ABC, abstractmethod

from ...linalg.gram_schmidt import BatchResult, select
from ...runtime.arrays import Array, OnDevice
from ...runtime.devices import Device


class Independence(ABC):
    """Holds the basis of one block.

    Later vectors may be wider, and earlier ones count as zero in the new columns.
    """

    def __init__(self, device: Device) -> None:
        self.device, self.xp = device, device.xp
        self.rank = 0
        self.nbytes = 0

    @abstractmethod
    def extend(self, candidates: OnDevice, cutoff: float, capacity: int) -> BatchResult:
        """Add, in order, at most `capacity` candidates whose residual exceeds `cutoff`."""

    @abstractmethod
    def panels(self) -> list[OnDevice]:
        """Return the basis as consecutive arrays of rows."""

    def gram_condition(self) -> float:
        """Return the condition number of the Gram matrix, for a test that inverts it."""
        return 1.0

    def _select(self, remainders: OnDevice, cutoff: float, capacity: int) -> BatchResult:
        """Run Gram-Schmidt on remainders that are on the device.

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

    def _stacked(self, upper: OnDevice, lower: OnDevice) -> OnDevice:
        return self.xp.concat([self._widened(upper, lower.shape[1]), lower])


class KeepsCommutators(Independence):
    """Is a test whose basis consists of the normalised candidates themselves, which the paper calls
    B.
    """

    _basis: OnDevice = None

    def panels(self) -> list[OnDevice]:
        return [self._basis] if self.rank else []

    def _current(self, candidates: OnDevice) -> OnDevice:
        """Return the basis, padded to the width of the candidates."""
        return self._widened(self._basis, candidates.shape[1]) if self.rank else candidates[:0, :]

    def _add(self, basis: OnDevice, candidates: OnDevice, kept: Array) -> OnDevice:
        elements = self.xp.take(candidates, self.device.put(kept), axis=0)
        elements = elements / self.xp.linalg.vector_norm(elements, axis=1, keepdims=True)
        self._basis = self.xp.concat([basis, elements])
        self.rank += len(kept)
        self.nbytes = 32 * self._basis.size
        return elements
