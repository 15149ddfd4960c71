"""Makes two generic elements H and B of the algebra from its generators.

Generic means that different roots take different values on H, and that B has a component along
every root vector. A combination of a few generators is seldom generic. Deeply nested commutators
would be, but each one multiplies the rounding error. Conjugation by a unitary only adds to that
error, and stays in the algebra, since exp(iA) X exp(−iA) lies in it whenever A and X do.

So `_grow` first adds a few normalised commutators to the generators, which magnifies what is small
in them, such as a weak coupling. For random combinations a, c, x and y of all those, the result is

    H = a + u x u†,    B = x + v (y + H) v†.

The unitaries start as u = exp(it₁c) and v = exp(it₂c). Each doubling replaces them by

    u exp(is₁a) v    and    v exp(is₂a) u,

with new random times s. So m doublings give products of 2ᵐ exponentials of c, for 2m matrix
products. Nothing here proves that H and B are generic: the caller checks the roots that they show.

Elements are Hermitian block-diagonal matrices on n states. They are the rows of arrays of shape
(count, width), each flattened block after block. The length of A is √(tr(A²)/n), and the generators
have length one. The gain of an element is its error divided by the error of the generators. The
result is a `Spectrum` for each diagonal block: the eigenvalues and eigenvectors of H, and B in that
basis.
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
        device.interruptible(_conjugated_pair, elements, times, device, size=elements.shape[-1])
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
    """Holds elements as rows, with two estimates of how each magnifies an error in the generators.

    Attributes:
        errors: The gain if all errors are independent, and so add in quadrature.
        perturbations: The first-order change of each element under one random perturbation of the
            generators, of length one. It can grow faster than `errors`, as in a Lanczos iteration.
    """

    values: Array
    errors: Array
    perturbations: Array

    def take(self, which: Any) -> "_Elements":
        return _Elements(*(array[which] for array in self))

    def orthogonal_to(self, basis: "_Elements", size: int) -> "_Elements":
        """Project these elements off an orthonormal `basis`, whose errors they then take on."""
        values, perturbations, others = (
            a.view(float) for a in (self.values, self.perturbations, basis.values)
        )
        overlaps = values @ others.T / size
        perturbations = perturbations - overlaps @ basis.perturbations.view(float)
        return _Elements(
            (values - overlaps @ others).view(complex),
            np.hypot(self.errors, np.linalg.norm(overlaps * basis.errors, axis=1)),
            (perturbations - (perturbations @ others.T / size) @ others).view(complex),
        )


def _grow(
    layout: BlockDiagonal, generators: Array, most: int, gain: float, random: np.random.Generator
) -> Iterator[_Growth]:
    """Yield up to `most` orthonormal elements of the algebra, by Gram-Schmidt with pivoting.

    The candidates are the generators, and the commutators of each new element with random
    combinations of the earlier ones. Normalising a remainder of length r and error e gives the gain
    e/r. The candidate with the least e/r comes next, and those with e/r ≥ `gain` are dropped.
    """
    perturbations = (
        _unit_errors(layout, len(generators)) if most > len(generators) else 0 * generators
    )
    waiting = _Elements(generators, np.ones(len(generators)), perturbations)
    values, perturbations = np.zeros((2, most, layout.width), complex)
    pool = _Elements(values, gains := np.zeros(most), perturbations)
    for count in range(most):
        tick()
        lengths = layout.lengths(waiting.values)
        errors = np.maximum(waiting.errors, layout.lengths(waiting.perturbations))
        if not (nonzero := lengths * gain > errors).any():
            return
        waiting = waiting._replace(errors=errors).take(nonzero)
        best = (errors[nonzero] / lengths[nonzero]).argmin()
        for whole, remainder in zip(pool, waiting, strict=True):
            whole[count] = remainder[best] / lengths[nonzero][best]
        yield _Growth(values[count], gains[count], lengths[nonzero][best])
        waiting = waiting.orthogonal_to(pool.take(slice(count, count + 1)), layout.size)
        if 0 < count < most - 1 and most != len(generators):
            shares = gains[count] / np.maximum(gains[:count], gains[count])
            mixes = random_coefficients(random, min(count, 2), count) * shares
            partners = mixes @ values[:count]
            fresh = _Elements(
                layout.bracket(partners, values[count]),
                np.hypot(np.linalg.norm(mixes * gains[:count], axis=1), gains[count]) / 2,
                layout.bracket(partners, perturbations[count])
                + layout.bracket(mixes @ perturbations[:count], values[count]),
            ).orthogonal_to(pool.take(slice(count + 1)), layout.size)
            waiting = _Elements(*map(np.concatenate, zip(waiting, fresh, strict=True)))


def _unit_errors(layout: BlockDiagonal, count: int) -> Array:
    draws = np.random.default_rng(0).normal(size=(count, 2 * layout.width)).view(complex)
    errors = layout.flat([m + m.conj().swapaxes(1, 2) for m in layout.matrices(draws)])
    return errors / layout.lengths(errors)[:, None]


def _conjugated_pair(elements: Array, times: Array, device: Device) -> Spectrum:
    """Return the spectrum of H = a + u x u† and B = x + v (y + H) v† on one block.

    `elements` holds a, c, x and y. The work is done in the eigenbasis of a, where exp(isa) is
    diagonal.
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
