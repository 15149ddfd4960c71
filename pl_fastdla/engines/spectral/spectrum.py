"""Writes one element in the eigenbasis of another, and tells which entries exceed their error.

For Hermitian n × n matrices H and B, a `Spectrum` holds

    H = V diag(λ) V†,    C = V†BV,

as `levels` λ of shape (n,), `frame` V and `couplings` C of shape (n, n).

Let H and B have errors of size ε, called `noise`. An eigenvalue then moves by at most ε (Weyl's
inequality). By first-order perturbation theory, eigenvector j turns by about ε/δⱼ, where δⱼ is the
distance to the nearest eigenvalue that is not degenerate with it. So the error of C[j, k] is
estimated as eⱼ + eₖ, with

    eⱼ = ε + (ε/δⱼ) max|C|.

An entry is called clear if it exceeds that estimate by the factor `MARGIN`.
"""

from typing import NamedTuple, Self

import numpy as np

from ...runtime.arrays import Array, OnDevice
from ...runtime.devices import Device

# A quantity counts as non-zero only if it is this many times its estimated error. The estimates
# leave out factors of order one, and one false entry among n² would spoil the result.
MARGIN = 100
# Two values are equal if they differ by at most this many times their error. Each may be off by one
# error, and the rest allows for an estimate that is too low.
EQUAL_WITHIN = 10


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
        """Number the levels from 0, giving one number to those that are equal within `noise`."""
        return np.append(0, np.cumsum(np.diff(self.levels) > EQUAL_WITHIN * noise))

    def errors(self, noise: float) -> Array:
        """Return eⱼ = ε + (ε/δⱼ) max|C| for each row j of the couplings, with ε = `noise`."""
        cluster, steps = self.clusters(noise), np.diff(self.levels)
        spacings = np.concatenate([[np.inf], steps[steps > EQUAL_WITHIN * noise], [np.inf]])
        drift = noise / np.minimum(spacings[1:], spacings[:-1])[cluster]
        return noise + drift * np.abs(self.couplings).max()

    def clear(self, noise: float, margin: float = MARGIN) -> tuple[Array, Array]:
        """Return the indices j < k of the entries with |C[j, k]| > margin · (eⱼ + eₖ)."""
        floors = margin * self.errors(noise)
        j, k = np.triu(np.abs(self.couplings) > floors[:, None] + floors, 1).nonzero()
        return j, k


def classes(values: Array, apart: Array | float, within: Array | None = None) -> Array:
    """Number values from 0, so that close ones share their number (single-linkage clustering).

    In sorted order, a new number starts at each step above `apart`, which may differ from value to
    value. Values with different labels `within` never share a number.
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
