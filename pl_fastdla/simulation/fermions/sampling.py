"""Draws the outcomes of the bilinears iγ₀γ₁, iγ₂γ₃, … in a Gaussian state.

The γ are Majorana modes. For 2k of them, the covariance matrix has the shape (2k, 2k) and the
entries Γₐᵦ = ⟨iγₐγ_b⟩ off its zero diagonal. The update below follows from Wick's theorem.

The first has the value s = ±1 with the probability (1 + sΓ₀₁)/2. The state after that measurement
is Gaussian again. With u and v for the first two rows of its covariance matrix Γ, the other modes
then have

    Γ′ⱼₖ = Γⱼₖ + (vⱼuₖ − uⱼvₖ)/(Γ₀₁ + s).

Repeating this is a Gaussian elimination, whose pivots are chosen at random. An unlikely outcome is
rarely drawn, so a pivot is rarely small.

The rows are treated in panels. All earlier updates are applied to a panel at once, by one product
of matrices, and only those within the panel one by one. A shallow circuit leaves Γ zero far from
the diagonal. The elimination keeps those zeros, so they are skipped.
"""

from typing import NamedTuple

import numpy as np

from ...runtime import threads
from ...runtime.arrays import Array
from ...runtime.jit import kernel

# A panel has this many rows, which is enough for matrix products to reach most of their speed.
_PANEL = 16
# The shots that are drawn together work on this many entries, which fit in the processor's cache.
_CACHED_ENTRIES = 1 << 18
# They allocate at most this many entries, unless one shot needs more.
_MOST_ENTRIES = 1 << 23
# A thread draws this many such sets of shots at a time, for which allocating is then worthwhile.
_SETS_PER_JOB = 16


class _Panel(NamedTuple):
    """Holds the rows from `start` to `stop`. The earlier rows from `top` on contribute to them,
    and they are zero from the column `right` on.
    """

    top: int
    start: int
    stop: int
    right: int


def draw(covariance: Array, shots: int, random: np.random.Generator) -> Array:
    """Return a row for each shot, which says of each pair whether its value is −1."""
    size = len(covariance)
    bits, uniform = np.empty((shots, size // 2), bool), random.random((shots, size // 2))
    if not size:
        return bits
    panels = _panels(covariance)
    used = sum((panel.stop - panel.start) * (panel.right - panel.start) for panel in panels)
    together = max(1, min(_CACHED_ENTRIES // used, _MOST_ENTRIES // size**2, shots))

    def draw_some(first: int) -> None:
        rows, weights = np.zeros((together, size, size)), np.empty((together, size, _PANEL))
        for shot in range(first, min(first + _SETS_PER_JOB * together, shots), together):
            count, some = min(together, shots - shot), slice(shot, shot + together)
            for top, start, stop, right in panels:
                _fill_weights(rows, top, start, stop, weights)
                np.matmul(
                    weights[:count, top:start, : stop - start].mT,
                    rows[:count, top:start, start:right],
                    out=rows[:count, start:stop, start:right],
                )
                _measure(covariance, start, stop, right, uniform[some], rows, bits[some])

    threads.shared(draw_some, range(0, shots, _SETS_PER_JOB * together))
    return bits


def _panels(covariance: Array) -> list[_Panel]:
    size = len(covariance)
    is_used = (covariance != 0) | np.eye(size, dtype=bool)
    rights = np.maximum.accumulate(size - is_used[:, ::-1].argmax(axis=1))
    panels = []
    for start in range(0, size, _PANEL):
        stop, top = min(start + _PANEL, size), int(rights.searchsorted(start, "right"))
        panels.append(_Panel(top - top % 2, start, stop, int(rights[stop - 1])))
    return panels


@kernel
def _fill_weights(rows: Array, top: int, start: int, stop: int, weights: Array) -> None:
    """Write the multiple of each earlier row that is to be added to each row of a panel."""
    for shot in range(len(rows)):
        for k in range(max(top, 0), start, 2):  # The `max` tells the compiler that k ≥ 0.
            inverse = 1 / rows[shot, k, k + 1]
            for j in range(stop - start):
                weights[shot, k, j] = inverse * rows[shot, k + 1, max(start, 0) + j]
                weights[shot, k + 1, j] = -inverse * rows[shot, k, max(start, 0) + j]


@kernel
def _measure(
    covariance: Array, start: int, stop: int, right: int, uniform: Array, rows: Array, bits: Array
) -> None:
    """Measure the pairs of a panel, whose `rows` hold the updates from the earlier panels."""
    start = max(start, 0)
    for shot in range(len(bits)):
        for j in range(start, stop):
            for m in range(start, right):
                rows[shot, j, m] += covariance[j, m]
        for k in range(start, stop, 2):
            is_minus = 2 * uniform[shot, k // 2] >= 1 + rows[shot, k, k + 1]
            bits[shot, k // 2] = is_minus
            rows[shot, k, k + 1] += -1 if is_minus else 1
            inverse = 1 / rows[shot, k, k + 1]
            for j in range(k + 2, stop):
                v_j, u_j = inverse * rows[shot, k + 1, j], inverse * rows[shot, k, j]
                for m in range(start, right):
                    rows[shot, j, m] += v_j * rows[shot, k, m] - u_j * rows[shot, k + 1, m]
