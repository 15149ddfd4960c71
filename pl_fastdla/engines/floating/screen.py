"""Rules out dependent candidates cheaply, before the full test of independence.

A probe is a Gaussian random vector that has been projected off the basis. Its overlap with a
candidate is a Gaussian number whose spread is the candidate's residual, so a few overlaps estimate
that residual. They cost as much as projecting on a few elements, instead of on the whole basis.
"""

from collections.abc import Callable

import numpy as np

from ...runtime.arrays import Array, OnDevice
from ...runtime.devices import Device

# With this many probes, an estimate falls short of the residual by the factor `MARGIN` with a
# probability of 2e-11, by the χ² distribution.
PROBES, MARGIN = 8, 30
# A basis with fewer entries than this is projected on in less time than the screen's calls take.
LEAST_ENTRIES = 1 << 17


class Probes:
    """Holds the probes of one block.

    Args:
        remainders: Projects vectors off the basis so far.
        like: A vector of the block, for its width and its type of number.
    """

    def __init__(
        self, remainders: Callable[[OnDevice], OnDevice], like: OnDevice, device: Device
    ) -> None:
        self._device, self._random = device, np.random.default_rng(0)
        self._vectors = remainders(remainders(self._drawn(like.shape[1], like)))

    def conjugates(self, width: int) -> OnDevice:
        """Return the complex conjugates of the probes, whose plain products give the overlaps."""
        if (more := width - self._vectors.shape[1]) > 0:
            # The basis is zero on coordinates that have appeared since, so any entries will do
            # there.
            drawn = self._drawn(more, self._vectors)
            self._vectors = self._device.xp.concat([self._vectors, drawn], axis=1)
        return self._device.dagger(self._vectors).T

    def project_off(self, directions: OnDevice) -> None:
        """Keep the probes orthogonal to the basis, which has gained these orthonormal
        directions.
        """
        self.conjugates(directions.shape[1])
        self._vectors = self._vectors - self._vectors @ self._device.dagger(directions) @ directions

    def _drawn(self, width: int, like: OnDevice) -> OnDevice:
        drawn = self._device.put(self._random.normal(size=(PROBES, width)))
        return self._device.xp.astype(drawn, like.dtype)


def estimates(overlaps: Array) -> Array:
    """Estimate residuals from the overlaps with the probes, which lie along the last axis."""
    return np.linalg.norm(overlaps, axis=-1) / np.sqrt(PROBES)
