"""Records the residuals of a floating-point search, and tells whether its decisions were clear.

The search builds a basis of a Lie algebra from commutators. A candidate c is the commutator of two
elements of length one, and its key is an integer that identifies it. Its residual is its distance
from the span of the basis, r = ‖c − Pc‖, and it is kept if r exceeds a cutoff. In exact arithmetic
r would be zero for every other candidate. So decisions are clear while each residual is either
round-off or large, and a gap lies between the two.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ...runtime.arrays import Array

# The error of the input grows by about this factor over a few levels of brackets.
_GROWTH = 100
# The noise lies between that growth of a double's tolerance, and a size at which the square root of
# the noise would no longer be a small residual.
_LEAST_NOISE, _MOST_NOISE = 1e-11, 1e-4
# The gap reaches from the least noise to a million times that, and the cutoff lies in its middle on
# a logarithmic scale. A kept residual r magnifies the rounding by 1/r, so the smallest signal keeps
# the rounding of a double at the least noise.
_LEAST_CUTOFF, _LEAST_SIGNAL = 1e-8, 1e-5
# Round-off grows by less than this factor in one level of brackets.
_NOISE_GROWTH = 300
# True residuals are seldom smaller than this, so round-off may not push the cutoff above it.
_HIGHEST_CUTOFF = 1e-3


class Gap(NamedTuple):
    """Holds the thresholds: residuals up to `noise` are round-off, those from `signal` on are real,
    and `cutoff` decides.
    """

    noise: float
    cutoff: float
    signal: float

    @classmethod
    def for_tol(cls, tol: float) -> Self:
        """Return the thresholds for coefficients of relative precision `tol`.

        The noise is 100 times `tol`, which allows for growth over a few levels, and the signal is
        its square root or more.
        """
        noise = max(_LEAST_NOISE, min(_GROWTH * tol, _MOST_NOISE), tol)
        return cls(noise, max(_LEAST_CUTOFF, noise), max(_LEAST_SIGNAL, math.sqrt(noise)))

    def raised(self) -> Self:
        """Return thresholds for longer runs, which allow 100 times as much noise."""
        noise = min(_GROWTH * self.noise, self.signal)
        return type(self)(noise, max(noise, self.cutoff), max(10 * self.signal, 1e3 * noise))


class Residuals:
    """Holds the residual of each candidate that has been judged, by its key.

    Attributes:
        cutoff: A candidate with a larger residual is kept.
        in_gap: Whether a residual has fallen inside the gap.
    """

    def __init__(self, gap: Gap) -> None:
        self.gap, self.cutoff, self.in_gap = gap, gap.cutoff, False
        # Each entry has keys, residuals, and which were kept.
        self._batches: list[tuple[Array, Array, Array]] = []

    def record(self, keys: Array, residuals: Array) -> None:
        self._batches.append((keys, residuals, residuals > self.cutoff))
        self.in_gap |= bool(((self.gap.noise < residuals) & (residuals < self.gap.signal)).any())

    def of(self, keys: Array) -> Array:
        """Return the residuals of the candidates with these keys, or zero if none was needed."""
        judged, residuals, _ = self._all()
        order = judged.argsort()
        at = order[judged.searchsorted(keys, sorter=order).clip(max=len(order) - 1)]
        return np.where(judged[at] == keys, residuals[at], 0.0)

    def extremes(self) -> tuple[float, float]:
        """Return the smallest residual that was kept and the largest that was dropped."""
        _, residuals, kept = self._all()
        return residuals[kept].min(initial=np.inf), residuals[~kept].max(initial=0.0)

    def doubt(self, is_full: bool) -> str | None:
        """Return the reason why the decisions may be wrong, or None if there is none.

        The gap may lie higher or lower than usual, if it is as wide. But a residual above the noise
        may have been dropped wrongly, unless the basis `is_full` and spans all its coordinates.
        """
        (kept, dropped), gap = self.extremes(), self.gap
        narrow = kept < max(dropped, gap.noise / 10) * gap.signal / gap.noise
        if narrow or (dropped > gap.noise and not is_full):
            return "the gap between residuals has closed"
        return None

    def __str__(self) -> str:
        return "smallest residual kept {:.1e}, largest dropped {:.1e}".format(*self.extremes())

    def _all(self) -> list[Array]:
        return [np.concatenate(parts) for parts in zip(*self._batches, strict=True)]


class ResidualsWithRisingCutoff(Residuals):
    """Raises the cutoff so that it stays above the round-off that has been dropped.

    Round-off grows with every level, and once any of it is kept, the basis fills the whole space.
    """

    def record(self, keys: Array, residuals: Array) -> None:
        ahead = _NOISE_GROWTH * residuals[~(residuals > self.cutoff)].max(initial=0.0)
        super().record(keys, residuals)
        self.cutoff = max(self.cutoff, min(ahead, _HIGHEST_CUTOFF))
