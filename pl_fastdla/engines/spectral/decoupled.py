"""Reads the roots of decoupled blocks, which share no ideal with any other, one at a time.

A block is here an invariant subspace, taken together with those that are equivalent or dual to it.
The blocks were found from two random elements H and B of the algebra. Each keeps its
`first_spectrum`, which is the eigenvalues of H and the entries of B in that eigenbasis. The entries
with one gap between eigenvalues make up one root vector. A block is `full` if it is already known
to carry su(size).

Where an ideal is large, the elements H and B that split the space into blocks are generic enough to
show all its roots, so no second diagonalisation is needed. It remains to tell whether isomorphic
ideals on two blocks are one ideal or two. The value of the highest root θ of an ideal,

    θ(H) = max (λⱼ − λₖ) over the entries (j, k) of its root vectors,

with λ the eigenvalues of H, is the same in every representation. Ideals that differ in their type
or in θ(H) are therefore distinct, and a block is decoupled if all its ideals differ from all
others.

A block whose roots could not be read may carry any ideal of a rank below its size, because a simple
algebra of rank r acts on at least r + 1 states. Such ideals count as shared.

Let R be the part of a matrix outside the span of the ideals found and of the projectors on the sets
of states that their roots join. The distance of a block is the larger value of √(tr(R†R)/size), for
B and for a new random combination of the generators. The roots count as unread if it exceeds
`tolerance.unfitted`, which allows for the error of the eigenvectors.
"""

import itertools
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import Declined
from ...operators.lie_types import Factor
from ...operators.representation import Representation
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from . import fit
from .blocks import InvariantBlock, random_coefficients
from .decomposition import IdealGroup
from .diagonal import BlockDiagonal
from .roots import read_roots
from .spectrum import MARGIN, classes
from .tolerance import Tolerance

# A random sum of the generators and its brackets magnify their errors by about this factor.
_GAIN = 10


class _Ideal(NamedTuple):
    factor: Factor
    rank: int
    highest: float


class _Identified(NamedTuple):
    ideal_group: IdealGroup
    distance: float
    ideals: list[_Ideal]


def decoupled_ideals(
    representation: Representation,
    blocks: list[InvariantBlock],
    tolerance: Tolerance,
    budget: Budget,
) -> list[tuple[IdealGroup, float]]:
    """Return each decoupled block with its roots, and its distance from the generators."""
    mix = random_coefficients(np.random.default_rng(2), 1, representation.count)[0]
    scale = max(1, *(np.abs(b.first_spectrum.levels).max() for b in blocks if b.first_spectrum))
    noise = _GAIN * scale * tolerance.of_entries(max(block.size for block in blocks))
    readings, unread = list[_Identified](), 0
    for block in sorted(blocks, key=lambda block: -block.size):
        budget.tick()
        reading = None
        with suppress(Declined):
            reading = _read(representation, block, mix, noise, tolerance)
        if reading is None and not readings:
            return []  # The largest block may share any ideal of the others.
        readings += [reading] if reading else []
        unread = unread or (0 if reading else block.size)
    ideals = [ideal for reading in readings for ideal in reading.ideals]
    kinds = np.unique([ideal.factor.name for ideal in ideals], return_inverse=True)[1]
    apart = max(MARGIN * noise, tolerance.unfitted)
    numbers = classes(np.array([ideal.highest for ideal in ideals]), apart, kinds)
    owners = [k for k, reading in enumerate(readings) for _ in reading.ideals]
    shared = (np.bincount(numbers)[numbers] > 1) | np.less([ideal.rank for ideal in ideals], unread)
    linked = set(itertools.compress(owners, shared))
    return [
        (reading.ideal_group, reading.distance)
        for k, reading in enumerate(readings)
        if k not in linked
    ]


def _read(
    representation: Representation,
    block: InvariantBlock,
    mix: Array,
    noise: float,
    tolerance: Tolerance,
) -> _Identified:
    """Read the roots of one block from its first spectrum, or raise `Declined`."""
    assert block.first_spectrum is not None
    levels = block.first_spectrum.levels
    if block.full:
        ideal_group = IdealGroup([block])
        return _Identified(
            ideal_group,
            0.0,
            [_Ideal(f, block.size - 1, np.ptp(levels)) for f in ideal_group.factors],
        )
    layout = BlockDiagonal([block.size])
    roots = read_roots(layout, [block.first_spectrum], noise)
    # This is an independent check, beside B itself.
    fresh = block.traceless(representation.pieces, mix)
    checks = np.array([layout.flat([matrix]) for matrix in (block.first_spectrum.couplings, fresh)])
    distance = float(layout.lengths(fit.remainders(roots, roots.eigenspaces(), checks)).max())
    if distance > tolerance.unfitted or not roots.factors:
        raise Declined("the generators are away from the algebra of the clear roots")
    highest = np.zeros(len(roots.factors))
    np.maximum.at(highest, roots.ideal[roots.root], levels[roots.high] - levels[roots.low])
    ranks = np.bincount(roots.ideal[roots.simple]).tolist()
    return _Identified(
        IdealGroup([block], roots), distance, list(map(_Ideal, roots.factors, ranks, highest))
    )
