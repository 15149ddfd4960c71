"""Rules out dependent candidates cheaply, before the full test of independence.

A candidate is a commutator that may extend the basis of a Lie algebra, as a vector of `width`
coefficients. A block is a set of coordinates whose candidates are tested apart from all others.

Let P project on the span of the basis. A candidate c has the residual r = ‖(1 − P)c‖. A probe is a
vector q = (1 − P)z, where z has independent standard normal entries. For real vectors, its overlap

    ⟨q, c⟩ = ⟨z, (1 − P)c⟩

is normal with the mean 0 and the variance r². So k probes, an array of shape (k, width), estimate

    r̂² = Σᵢ |⟨qᵢ, c⟩|² / k,    where k·r̂²/r² has the χ² distribution with k degrees of freedom.

That costs as much as projecting on k elements, instead of on the whole basis.

With some hundreds of probes, the overlaps are a Gaussian sketch (a random projection) of the
remainder (1 − P)c, which keeps linear dependence. Gram-Schmidt on the sketches then also rules out
candidates that depend on earlier ones of their batch. After j sketches have been kept, the next has
k − j degrees of freedom, so its remaining length divided by √(k − j) estimates its residual.
"""

from collections.abc import Callable

import numpy as np

from ...linalg.gram_schmidt import select
from ...runtime.arrays import Array, OnDevice
from ...runtime.devices import Device

# With this many probes, an estimate falls short of the residual by the factor `MARGIN` with a
# probability of 2e-11, which is that of χ² < 8/30² with 8 degrees of freedom.
PROBES, MARGIN = 8, 30
# A basis with fewer entries than this is projected on in less time than the screen's calls take.
LEAST_ENTRIES = 1 << 17
# A sketch has this many entries, and selects at most `SELECTED` candidates. That leaves more
# degrees of freedom for each estimate than `PROBES`.
SKETCH, SELECTED = 288, 256


class Probes:
    """Holds the probes of one block, whose vectors are `like` the given ones. It starts with
    none.
    """

    def __init__(self, like: OnDevice, device: Device) -> None:
        self._device, self._random = device, np.random.default_rng(0)
        self._vectors = device.zeros((0, like.shape[1]), like)

    @property
    def count(self) -> int:
        return int(self._vectors.shape[0])

    def grow(self, count: int, remainders: Callable[[OnDevice], OnDevice]) -> None:
        """Draw new probes until there are `count`. `remainders` projects vectors off the basis."""
        new = remainders(remainders(self._drawn(count - self.count, self._vectors.shape[1])))
        self._vectors = self._device.xp.concat([self._vectors, new])

    def conjugates(self, width: int, count: int = PROBES) -> OnDevice:
        """Return the complex conjugates of the probes, whose plain products give the overlaps."""
        if (more := width - self._vectors.shape[1]) > 0:
            # The basis is zero on coordinates that have appeared since, so any entries will do
            # there.
            drawn = self._drawn(self.count, more)
            self._vectors = self._device.xp.concat([self._vectors, drawn], axis=1)
        return self._device.dagger(self._vectors[:count, :]).T

    def project_off(self, directions: OnDevice) -> None:
        """Keep the probes orthogonal to the basis, which has gained these orthonormal
        directions.
        """
        self.conjugates(directions.shape[1])
        self._vectors = self._vectors - self._vectors @ self._device.dagger(directions) @ directions

    def _drawn(self, count: int, width: int) -> OnDevice:
        drawn = self._device.put(self._random.normal(size=(count, width)))
        return self._device.xp.astype(drawn, self._vectors.dtype)


def estimates(overlaps: Array) -> Array:
    """Estimate residuals from the overlaps with the probes, which lie along the last axis."""
    return np.linalg.norm(overlaps, axis=-1) / np.sqrt(PROBES)


def among_themselves(sketches: Array, cutoff: float) -> tuple[Array, Array]:
    """Estimate the residuals of the first few candidates, against the basis and against each other.

    Returns:
        The estimates, and the positions of the candidates that they assume the full test to keep.
    """
    kept, lengths, _ = select(np.array(sketches), cutoff * np.sqrt(SKETCH), SELECTED)
    count = kept[-1] + 1 if len(kept) == SELECTED else len(lengths)
    return lengths[:count] / np.sqrt(SKETCH - kept.searchsorted(np.arange(count))), kept
