"""Runs the spectral engine, from the generators' matrices to a `Decomposition`.

It finds the algebra 𝔤 = 𝔷 ⊕ 𝔰₁ ⊕ 𝔰₂ ⊕ …, with centre 𝔷 and simple ideals 𝔰ᵢ, that Hermitian
matrices Gₖ generate. They are block diagonal, and a piece is the space of one of their diagonal
blocks. Below, a block is an invariant subspace of a piece, and its occurrences are the subspaces on
which the ideals act in the same way or as the dual.

1. `find_blocks` splits the pieces into invariant blocks, and marks as full those that are proved to
   carry su(size). A full block is settled if its su(size) is too large to act on a block that is
   not full.
2. On the other blocks, the root system is read from two generic elements. That is tried for each
   block alone (`decoupled_ideals`), and then for all that remain together (`_by_roots`).
3. The centre is spanned by the central parts of the Gₖ, because commutators have none (`_centre`).

A simple ideal can act on several blocks at once. But every other irreducible representation of
su(k) has at least 3k/2 states, so a large enough full block has an ideal to itself (Goursat's
lemma).

The elements that commute with a generic H form a Cartan subalgebra. In its eigenbasis, the entries
of a second generic element that share one gap α(H) form the root vector E_α. The commutators
[E_α, E_α†] give the Cartan matrix, whose Dynkin diagram has a component for each simple ideal.

The result is bounded from both sides. Every root, ideal and central direction exceeds the errors
that the input may have by a margin, so the algebra is no smaller. The generators are checked to lie
in what was found, so it is no larger, for generators within the tolerance.

Their distance is the largest ‖Gₖ − P(Gₖ)‖/‖Gₖ‖, where P projects on the algebra. On small blocks, a
least-squares fit first corrects the eigenvectors (`fit`), and the distance may be up to
`tolerance.fitted`. If it exceeds `tolerance.plain` there and does not look like noise, the result
records a `doubt`. On large blocks it may be up to `tolerance.unfitted`.
"""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import Declined
from ...linalg.rows import groups
from ...operators.representation import Piece, Representation
from ...runtime.arrays import Array
from ...runtime.devices import Device
from ...runtime.limits import Budget
from . import fit
from .blocks import InvariantBlock, find_blocks, random_coefficients
from .decomposition import CentralEigenspace, Decomposition, IdealGroup
from .decoupled import decoupled_ideals
from .diagonal import BlockDiagonal
from .generic import Effort, generic_pair, weakest_step
from .roots import Roots, read_roots
from .tolerance import FITTED_SIZE, Tolerance

logger = logging.getLogger(__name__)

# These are the attempts to make generic elements, in order. Longer times spread an element over a
# large spin or a long chain, and more gain brings out weaker couplings.
_EFFORTS = [
    Effort(brackets=0, gain=1e2, doublings=3, time=4),
    Effort(brackets=4, gain=1e2, doublings=4, time=40),
    Effort(brackets=4, gain=1e2, doublings=6, time=400),
    Effort(brackets=4, gain=1e2, doublings=8, time=1000),
    Effort(brackets=10, gain=1e3, doublings=5, time=4),
    Effort(brackets=30, gain=1e5, doublings=4, time=4),
    Effort(brackets=100, gain=1e7, doublings=3, time=4),
    Effort(brackets=100, gain=1e9, doublings=2, time=4),
]
# These are numbers of attempts. Those past `GENTLE` help only with weak couplings.
GENTLE, THOROUGH = 4, len(_EFFORTS)
# More generators than this are replaced by random combinations, and each attempt adds some.
_FEW_GENERATORS = 4
# Their number doubles at most this many times, to 128, which bounds the memory.
_MOST_DOUBLINGS = 5
# Generators that are further than this from the algebra are off by more than a drift of the
# eigenvectors, so a fit cannot help.
_WORTH_FITTING = 1e-3
# A fit aims at this share of the distance that needs no further test, so that it ends clearly
# below.
_FIT_GOAL = 0.5
# Traces do not drift with the eigenvectors, so a central direction needs only this factor above the
# noise.
_CLEARLY_CENTRAL = 2
# Up to this dimension, an algebra has so few invariants that two ideals can agree in all of them at
# low order in a weak coupling.
_FEW_INVARIANTS = 24
# On blocks with fewer entries than this, generic elements take only milliseconds, so decoupled
# blocks are not looked for.
_FIRST_SPECTRUM_FROM = 128**2
# This many entries limit the brackets of large blocks to about 1 GB.
_POOL_ENTRIES = 1 << 24


class _Fitted(NamedTuple):
    """Holds blocks with their root system. `distance` and `doubt` are as in `Decomposition`."""

    ideal_group: IdealGroup
    distance: float
    doubt: str | None


def bytes_needed(sizes: list[int]) -> int:
    """Estimate the memory for the spectra of all pieces, and for the work on the largest."""
    return 48 * sum(size**2 for size in sizes) + 112 * max(sizes) ** 2


def analyse(
    representation: Representation,
    tolerance: Tolerance,
    device: Device,
    budget: Budget,
    attempts: int = THOROUGH,
) -> Decomposition:
    """Find the centre and the simple ideals. With no `attempts`, succeed only if every block
    carries su(size).

    Raises:
        Declined: No attempt gave a result that is clear and holds the generators.
    """
    pieces = representation.pieces
    budget.reserve(bytes_needed([piece.size for piece in pieces]), "The spectral engine")
    blocks = find_blocks(pieces, representation.count, tolerance, device)
    if not attempts and not all(block.full for block in blocks):
        raise Declined("isolated gaps do not connect the levels of every block")
    largest = max((_largest_su(block) for block in blocks if not block.full), default=0)
    coupled = [block for block in blocks if not block.full or 1 < block.size <= largest]
    ideal_groups = [IdealGroup([block]) for block in blocks if block not in coupled]
    distance, doubt = max(block.distance for block in blocks), None
    small = _is_small([block.size for block in coupled])
    if sum(block.size**2 for block in coupled) > _FIRST_SPECTRUM_FROM:
        for ideal_group, off in decoupled_ideals(representation, coupled, tolerance, budget):
            coupled.remove(ideal_group.blocks[0])
            ideal_groups, distance = [*ideal_groups, ideal_group], max(distance, off)
    for block in blocks:
        block.first_spectrum = None
    if coupled:
        ideal_group, off, doubt = _by_roots(
            representation, coupled, small, tolerance, device, budget, attempts
        )
        ideal_groups, distance = [*ideal_groups, ideal_group], max(distance, off)
    eigenspaces = [
        eigenspace for ideal_group in ideal_groups for eigenspace in ideal_group.eigenspaces()
    ]
    centre = _centre(representation, eigenspaces, tolerance)
    found = Decomposition(representation, ideal_groups, eigenspaces, centre, distance)
    if tolerance.tol_is_default and not doubt and _may_hide_more(found, tolerance):
        doubt = "the couplings are so weak that their products could sink into rounding"
    return replace(found, doubt=doubt)


def transferred(
    found: Decomposition, representation: Representation, tolerance: Tolerance
) -> Decomposition:
    """Return the same simple ideals, with the centre of other generators that lie in them.

    Raises:
        Declined: They do not lie in them.
    """
    pieces, count = representation.pieces, representation.count
    if [p.size for p in pieces] != [p.size for p in found.representation.pieces]:
        raise Declined("the pieces differ")
    centre = _centre(representation, found.eigenspaces, tolerance)
    result = replace(found, representation=representation, centre=centre)
    mix = random_coefficients(np.random.default_rng(0), 1, count)[0]
    if result.share_outside([p.combination(mix) for p in pieces]) > tolerance.fitted:
        raise Declined("the generators lie in other ideals")
    return result


def _may_hide_more(found: Decomposition, tolerance: Tolerance) -> bool:
    """Return whether two copies of an ideal may differ at the third order of a weak coupling,
    unseen.

    That takes a small algebra: a large one has too many invariants for all to agree at lower order.
    """
    pieces, count = found.representation.pieces, found.representation.count
    layout = BlockDiagonal([piece.size for piece in pieces])
    if found.dim > _FEW_INVARIANTS or layout.width > _POOL_ENTRIES // _FEW_INVARIANTS:
        return False
    if not any(ideal_group.has_copies for ideal_group in found.ideal_groups):
        return False
    generators = np.array(
        [layout.flat([p.combination(one) for p in pieces]) for one in np.eye(count)]
    )
    return weakest_step(layout, generators, found.dim) ** 3 < tolerance.plain


def _is_small(sizes: list[int]) -> bool:
    """Return whether blocks of these sizes are small enough for `fit.fit`."""
    return sum(size**2 for size in sizes) <= FITTED_SIZE**2 and sum(sizes) <= 2 * FITTED_SIZE


def _largest_su(block: InvariantBlock) -> float:
    """Return the largest k for which the su(k) of another block could act on this one too.

    Past its defining pair, an irreducible representation of su(k) has at least 3k/2 states.
    """
    return block.size / 1.5 if block.irreducible else block.size


def _by_roots(
    representation: Representation,
    blocks: list[InvariantBlock],
    small: bool,
    tolerance: Tolerance,
    device: Device,
    budget: Budget,
    attempts: int,
) -> _Fitted:
    """Find the root system of blocks that may share ideals, trying harder at each attempt."""
    layout, random = BlockDiagonal([block.size for block in blocks]), np.random.default_rng(1)
    count, generators = representation.count, np.zeros(0)
    error = tolerance.of_entries(max(layout.sizes))

    def on_blocks(mix: Array) -> Array:
        return layout.flat([block.traceless(representation.pieces, mix) for block in blocks])

    for attempt, effort in enumerate(_EFFORTS[:attempts]):
        budget.tick()
        wanted = _FEW_GENERATORS << min(attempt, _MOST_DOUBLINGS)
        effort = effort._replace(brackets=min(effort.brackets, _POOL_ENTRIES // layout.width))
        held = 8 * (min(count, wanted) + effort.brackets) + 16
        budget.reserve(16 * held * layout.width, "The spectral engine")
        if len(generators) != count or count > wanted // 2:
            mixes = (
                np.eye(count) if count <= wanted else random_coefficients(random, wanted + 1, count)
            )
            generators = np.array([on_blocks(mix) for mix in mixes])
        try:  # A last random combination is kept back as an independent check.
            spectra, gain = generic_pair(layout, generators[:wanted], effort, device, random)
            roots = read_roots(layout, spectra, error * gain)
            return _checked(blocks, roots, [s.frame for s in spectra], generators, small, tolerance)
        except Declined as declined:
            logger.info("Attempt %d failed: %s.", attempt + 1, reason := declined)
    raise reason


def _checked(
    blocks: list[InvariantBlock],
    roots: Roots,
    frames: list[Array],
    generators: Array,
    small: bool,
    tolerance: Tolerance,
) -> _Fitted:
    """Check that the generators lie in the algebra of the roots, fitting the eigenvectors if the
    blocks are small.
    """
    layout, eigenspaces = roots.layout, roots.eigenspaces()
    generators = layout.rotated(generators, frames)
    distance = float(layout.lengths(fit.remainders(roots, eigenspaces, generators)).max())
    doubt, goal = None, _FIT_GOAL * tolerance.plain
    if small and goal < distance < _WORTH_FITTING:
        roots, rotations = fit.fit(roots, eigenspaces, generators, goal)
        frames = list(map(np.matmul, frames, rotations))
        left = fit.remainders(roots, eigenspaces, layout.rotated(generators, rotations))
        distance = float(layout.lengths(left).max())
        if distance > tolerance.plain and not fit.is_noise(roots, left):
            doubt = f"an effect of size {distance:.0e} looks real, but is too weak to follow"
    if distance > (tolerance.fitted if small else tolerance.unfitted):
        raise Declined(
            f"the generators are {distance:.0e} away from the algebra of the clear roots"
        )
    rotated = [
        replace(block, occurrences=[occurrence.rotated(frame) for occurrence in block.occurrences])
        for block, frame in zip(blocks, frames, strict=True)
    ]
    return _Fitted(IdealGroup(rotated, roots), distance, doubt)


def _centre(
    representation: Representation, eigenspaces: list[CentralEigenspace], tolerance: Tolerance
) -> Array:
    """Return a basis of the centre, as its value on each eigenspace.

    Let Πⱼ project on eigenspace j, of dimension nⱼ, and let n = Σ nⱼ. The simple ideals are
    traceless on each eigenspace, so the central part of a generator G is Σⱼ Πⱼ tr(ΠⱼG)/nⱼ. In the
    basis Πⱼ √(n/nⱼ), which is orthonormal under tr(AB)/n, its coordinates are tr(ΠⱼG)/√(n nⱼ). The
    singular value decomposition of these rows gives their rank and an orthonormal basis.
    """
    traces = traces_on(eigenspaces, representation.pieces, representation.count)
    sizes = np.array([eigenspace.columns.shape[1] for eigenspace in eigenspaces])
    _, values, directions = np.linalg.svd(traces / np.sqrt(sizes * sizes.sum()), False)
    floor = tolerance.fitted * np.sqrt(representation.count)
    if ((floor < values) & (values <= _CLEARLY_CENTRAL * floor)).any():
        raise Declined("a central direction is neither clearly there nor clearly rounding")
    return directions[values > floor] * np.sqrt(sizes.sum() / sizes)


def traces_on(eigenspaces: list[CentralEigenspace], pieces: list[Piece], count: int) -> Array:
    """Return the traces of `count` generators on the eigenspaces, with a row for each generator."""
    traces = np.zeros((count, len(eigenspaces)))
    # Equivalent pieces are one object, and share their traces.
    known: dict[tuple[int, ...], Array] = {}
    for in_piece in groups(np.array([eigenspace.piece for eigenspace in eigenspaces])):
        piece, subspaces = (
            pieces[eigenspaces[in_piece[0]].piece],
            [eigenspaces[c].columns for c in in_piece],
        )
        if (key := tuple(map(id, [piece, *subspaces]))) not in known:
            known[key] = piece.traces(subspaces, count)
        traces[:, in_piece] = known[key]
    return traces
