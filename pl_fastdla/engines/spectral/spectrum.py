"""Writes one element in the eigenbasis of another, and tells which entries exceed their error."""

from typing import NamedTuple, Self

import numpy as np

from ...runtime.arrays import Array, OnDevice
from ...runtime.devices import Device

# A quantity counts only if it is this many times its possible error.
MARGIN = 100


class Spectrum(NamedTuple):
    """Holds the rising eigenvalues (`levels`) of H, its eigenvectors (`frame`), and B in that basis
    (`couplings`), on the host.
    """

    levels: Array
    frame: Array
    couplings: Array

    @classmethod
    def of(cls, h: OnDevice, b: OnDevice, device: Device, within: OnDevice = None) -> Self:
        """Diagonalise H. Both H and B are on the device, in the basis `within`.

        On the host, B may be sparse.
        """
        xp = device.xp
        with device.checked():
            levels, frame = xp.linalg.eigh(h)
        couplings = device.dagger(frame) @ (b @ frame)
        frame = frame if within is None else within @ frame
        if device.is_host:
            return cls(levels, frame, couplings)
        host = device.get(xp.concat([xp.astype(levels, frame.dtype)[None, :], frame, couplings]))
        return cls(host[0].real, *np.split(host[1:], [frame.shape[0]]))

    def clusters(self, noise: float) -> Array:
        """Number the levels, so that those which errors of size `noise` may have split agree."""
        return np.append(0, np.cumsum(np.diff(self.levels) > 10 * noise))

    def errors(self, noise: float) -> Array:
        """Return, for each level j, what errors of size `noise` in H and B may add to row j of B.

        An eigenvector drifts by the error of H over its distance from the next cluster.
        """
        cluster, steps = self.clusters(noise), np.diff(self.levels)
        spacings = np.concatenate([[np.inf], steps[steps > 10 * noise], [np.inf]])
        drift = noise / np.minimum(spacings[1:], spacings[:-1])[cluster]
        return noise + drift * np.abs(self.couplings).max()

    def clear(self, noise: float, margin: float = MARGIN) -> tuple[Array, Array]:
        """Return the places j < k of the entries of B that are far above their error."""
        floors = margin * self.errors(noise)
        j, k = np.triu(np.abs(self.couplings) > floors[:, None] + floors, 1).nonzero()
        return j, k


def classes(values: Array, apart: Array | float, within: Array | None = None) -> Array:
    """Number values from 0, so that close ones of one class `within` share their number.

    `apart` may differ from value to value.
    """
    order = values.argsort()
    if within is not None:  # This does what `np.lexsort` does, several times faster.
        order = order[np.sort(within[order] * len(order) + np.arange(len(order))) % len(order)]
    reach = np.broadcast_to(apart, values.shape)[order]
    new = np.diff(values[order]) > np.maximum(reach[1:], reach[:-1])
    if within is not None:
        new |= np.diff(within[order]) > 0
    numbers = np.zeros(len(values), np.int64)
    numbers[order[1:]] = np.cumsum(new)
    return numbers
