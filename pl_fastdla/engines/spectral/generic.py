"""Makes two generic elements of the algebra from its generators.

Deep brackets multiply rounding error, while conjugation by a group element only adds it up. So a
few short brackets bring out what the generators hide, such as a weak coupling or a small
commutator, and conjugation then spreads that over all roots.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.devices import Device
from ...runtime.limits import tick
from .blocks import random_coefficients
from .diagonal import BlockDiagonal
from .spectrum import Spectrum
from .tolerance import EPSILON


class Effort(NamedTuple):
    """Says how hard one attempt tries.

    Attributes:
        brackets: The most elements to add to the generators.
        gain: The most that normalising an element may magnify the error of the input.
        doublings: The group element is a product of 2^doublings exponentials.
        time: How long each of them runs, for an element of length one.
    """

    brackets: int
    gain: float
    doublings: int
    time: float


def generic_pair(
    layout: BlockDiagonal,
    generators: Array,
    effort: Effort,
    device: Device,
    random: np.random.Generator,
) -> tuple[list[Spectrum], float]:
    """Return H and B on each block, and the factor by which they magnify errors in the
    generators.
    """
    steps = list(_grow(layout, generators, len(generators) + effort.brackets, effort.gain, random))
    # The generators keep any part that was too weak to normalise.
    pool = np.array([*(step.element for step in steps), *generators])
    gains = np.append([step.gain for step in steps], np.ones(len(generators)))
    mixes = random_coefficients(random, 4, len(pool))
    times = effort.time * random.uniform(0.5, 1.5, (effort.doublings + 1, 2))
    spectra = [
        device.interruptible(_scrambled, elements, times, device, size=elements.shape[-1])
        for elements in layout.matrices(mixes @ pool)
    ]
    walk = 2 ** (effort.doublings / 2)  # Errors add up like a random walk.
    return spectra, float(np.linalg.norm(mixes[0] * gains)) * effort.time * walk


def weakest_step(layout: BlockDiagonal, generators: Array, dim: int) -> float:
    """Return the shortest remainder that brackets must normalise to reach `dim` dimensions."""
    steps = _grow(layout, generators, dim, 1 / EPSILON, np.random.default_rng(0))
    return min(step.length for step in steps)


class _Growth(NamedTuple):
    element: Array
    gain: float
    length: float


class _Elements(NamedTuple):
    """Holds elements as rows, with estimates of how each magnifies an error in the generators.

    Attributes:
        errors: An estimate that takes all errors to be unrelated.
        shadows: What becomes of one random error. It can grow faster, as in a Lanczos iteration.
    """

    values: Array
    errors: Array
    shadows: Array

    def take(self, which: Any) -> "_Elements":
        return _Elements(*(array[which] for array in self))

    def less(self, basis: "_Elements", size: int) -> "_Elements":
        """Project these elements off an orthonormal `basis`, whose errors they then take on."""
        values, shadows, others = (a.view(float) for a in (self.values, self.shadows, basis.values))
        overlaps = values @ others.T / size
        shadows = shadows - overlaps @ basis.shadows.view(float)
        return _Elements(
            (values - overlaps @ others).view(complex),
            np.hypot(self.errors, np.linalg.norm(overlaps * basis.errors, axis=1)),
            (shadows - (shadows @ others.T / size) @ others).view(complex),
        )


def _grow(
    layout: BlockDiagonal, generators: Array, most: int, gain: float, random: np.random.Generator
) -> Iterator[_Growth]:
    """Yield up to `most` orthonormal elements.

    The candidate that magnifies errors least always comes next.
    """
    shadows = _unit_errors(layout, len(generators)) if most > len(generators) else 0 * generators
    waiting = _Elements(generators, np.ones(len(generators)), shadows)
    values, shadows = np.zeros((2, most, layout.width), complex)
    pool = _Elements(values, gains := np.zeros(most), shadows)
    for count in range(most):
        tick()
        lengths = layout.lengths(waiting.values)
        errors = np.maximum(waiting.errors, layout.lengths(waiting.shadows))
        if not (nonzero := lengths * gain > errors).any():
            return
        waiting = waiting._replace(errors=errors).take(nonzero)
        best = (errors[nonzero] / lengths[nonzero]).argmin()
        for whole, remainder in zip(pool, waiting, strict=True):
            whole[count] = remainder[best] / lengths[nonzero][best]
        yield _Growth(values[count], gains[count], lengths[nonzero][best])
        waiting = waiting.less(pool.take(slice(count, count + 1)), layout.size)
        if 0 < count < most - 1 and most != len(generators):
            shares = gains[count] / np.maximum(gains[:count], gains[count])
            mixes = random_coefficients(random, min(count, 2), count) * shares
            partners = mixes @ values[:count]
            fresh = _Elements(
                layout.bracket(partners, values[count]),
                np.hypot(np.linalg.norm(mixes * gains[:count], axis=1), gains[count]) / 2,
                layout.bracket(partners, shadows[count])
                + layout.bracket(mixes @ shadows[:count], values[count]),
            ).less(pool.take(slice(count + 1)), layout.size)
            waiting = _Elements(*map(np.concatenate, zip(waiting, fresh, strict=True)))


def _unit_errors(layout: BlockDiagonal, count: int) -> Array:
    draws = np.random.default_rng(0).normal(size=(count, 2 * layout.width)).view(complex)
    errors = layout.flat([m + m.conj().swapaxes(1, 2) for m in layout.matrices(draws)])
    return errors / layout.lengths(errors)[:, None]


def _scrambled(elements: Array, times: Array, device: Device) -> Spectrum:
    """Build H and B by conjugating with products of exponentials.

    The work is done in the eigenbasis of the first element, where its exponential is diagonal.
    """
    xp, dagger = device.xp, device.dagger
    a, c, x, y = map(device.put, elements)
    with device.checked():
        (levels, frame), (other_levels, other_frame) = xp.linalg.eigh(a), xp.linalg.eigh(c)

    def phases(values: Any, time: float) -> Any:
        return xp.exp(1j * float(time) * xp.astype(values, xp.complex128))

    rotation = dagger(frame) @ other_frame
    u, v = ((rotation * phases(other_levels, time)) @ dagger(rotation) for time in times[0])
    for s, t in times[1:]:
        tick()
        u, v = (u * phases(levels, s)) @ v, (v * phases(levels, t)) @ u
    a, x, y = (dagger(frame) @ element @ frame for element in (a, x, y))
    h = a + u @ x @ dagger(u)
    return Spectrum.of(h, x + v @ (y + h) @ dagger(v), device, frame)
