"""Decides whether a unitary U lies in the group of a compact algebra, up to a global phase.

A unitary has many logarithms, so it is not enough to test one of them. The group is connected, and
is the product of the group S of the simple ideals and the group of the centre. So U is a member
exactly if

1. it keeps every invariant subspace, and acts alike on equivalent ones;
2. there is a W in S for which W†U is a phase on each central eigenspace (`tori` finds W); and
3. the centre, with the finite centre of S and a global phase, can make those phases (`phases`).

On a block that carries su(n) alone, W is just U/det(U)^(1/n).

Each step measures a distance in the Frobenius norm. Up to the noise it counts as zero, and from
`_CLEAR` times the noise on it shows that U is no member. Anything between is a `PrecisionError`.

The generators are block diagonal, and a piece is the space of one of their diagonal blocks. Within
the pieces, the invariant subspaces on which S acts by the same matrices, or by their complex
conjugates (the dual), are the occurrences of one block. A central eigenspace is an invariant
subspace on which every central element is a number. The noise is the distance that the errors of U
and of the generators can explain (`noise_of`).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..engines.spectral.decomposition import IdealGroup
from ..errors import Declined, PrecisionError
from ..runtime.arrays import Array
from ..runtime.limits import Budget, interruptible
from ..runtime.tolerances import ROUNDING
from ..trainability import central_phases
from . import phases, tori
from .group import Group
from .tori import FiniteCentre, Torus

# A product of gates that turn by 10⁵ radians in all, on 1,000 states, is off by less than this.
_LEAST_NOISE = 1e-9
# A known error is allowed to grow by this factor, and a distance is clear from this many times the
# noise on.
_MARGIN = _CLEAR = 10
# Past this noise, a wrong block could pass for a right one.
_MOST_NOISE = 1e-2
# Each attempt at a torus draws new elements, and allows their error to be this many times larger.
_ERROR_FACTORS = 1, 1, 30, 30, 1000
# A random element has eigenvalues of about one, so this time makes its phases unrelated.
_MIXING_TIME = 10
# Each Newton step squares the error of W, which starts below 1e-2.
_NEWTON_STEPS = 4

BREAKS_SYMMETRY = "it breaks a symmetry of the generators"
LEAVES_ALGEBRA = "it does not preserve the algebra, as every product of its rotations does"
WRONG_PHASES = (
    "it keeps the symmetries and preserves the algebra, but its phases on the blocks cannot be made"
)
_OUTER = f"{WRONG_PHASES}, as for a reflection among rotations (an outer automorphism)"


class OutOfReach(ValueError):
    """Says why a unitary is not in the group."""


class Target(NamedTuple):
    """Holds a unitary on the pieces of a `Group`.

    Attributes:
        outside: The norm of what joins different pieces.
        error: The norm of the error that its entries are known to have.
    """

    pieces: list[Array]
    outside: float = 0.0
    error: float = 0.0


class Member(NamedTuple):
    """Holds a member as exp(iZ)·exp(iX), up to a global phase.

    Attributes:
        central: The values of Z on the central eigenspaces.
        semisimple: X on each piece, if a logarithm was asked for.
    """

    central: Array
    semisimple: list[Array]


class _Part(NamedTuple):
    """Holds W on the blocks of one group of ideals, with their finite centre."""

    matrices: list[Array]
    finite: FiniteCentre
    torus: Torus | None = None


class _Distances:
    """Judges distances against the noise, and remembers the largest."""

    def __init__(self, noise: float) -> None:
        self.noise, self.largest = noise, 0.0

    def check(self, distance: float, reason: str) -> None:
        if self.noise > _MOST_NOISE:
            raise PrecisionError(
                f"The target or the generators are known only to {self.noise:.0e}, which cannot "
                "decide membership. Give them in double precision."
            )
        if distance > _CLEAR * self.noise:
            raise OutOfReach(reason)
        self.largest = max(self.largest, distance)


def noise_of(group: Group, target: Target) -> float:
    """Return the distance from the group that counts as zero."""
    of_algebra = max(group.error, group.structure.problem.tol) * np.sqrt(group.size)
    return max(_LEAST_NOISE, _MARGIN * max(target.error, of_algebra))


def as_member(group: Group, target: Target, budget: Budget, with_logarithm: bool = False) -> Member:
    """Write a unitary as a member. A logarithm is found only for a generic one.

    Raises:
        OutOfReach: It is none.
        PrecisionError: Floating point cannot tell.
    """
    distances = _Distances(noise_of(group, target))
    distances.check(target.outside, BREAKS_SYMMETRY)
    try:
        member = _as_member(group, target, distances, budget, with_logarithm)
    except OutOfReach as reason:
        if str(reason) in (BREAKS_SYMMETRY, WRONG_PHASES):
            _check_frequencies(group, budget)
        raise
    if distances.largest > distances.noise:
        raise PrecisionError(
            f"The target is about {distances.largest:.0e} away from the group, where rounding may "
            f"reach {distances.noise:.0e}. Compute it more precisely, or pass a larger tol to dla "
            "if that distance is noise."
        )
    return member


def _as_member(
    group: Group, target: Target, distances: _Distances, budget: Budget, with_logarithm: bool
) -> Member:
    stacks, joining = group.on_blocks(target.pieces)
    distances.check(joining, BREAKS_SYMMETRY)
    diagonal, random = np.empty(group.size, complex), np.random.default_rng(0)
    blocks = iter(
        zip(stacks, group.by_block(diagonal), group.by_block(np.arange(group.size)), strict=True)
    )
    parts, finite = [], [np.zeros((group.size, 0))]
    for ideals in group.found.ideal_groups:
        budget.advance("Membership")
        own, diagonals, positions = zip(*(next(blocks) for _ in ideals.blocks), strict=True)
        if ideals.factors:
            first = [stack[0] for stack in own]
            parts.append(part := _part(ideals, first, group, distances, random, with_logarithm))
            own = _without(part, ideals, own, distances)
            finite.append(np.zeros((group.size, len(part.finite.orders))))
            states = np.split(part.finite.turns, np.cumsum([len(u) for u in first])[:-1])
            for places, turns in zip(positions, states, strict=True):
                finite[-1][places] = turns
        else:
            _check_phases(ideals, own, distances)
        for stack, entries in zip(own, diagonals, strict=True):
            entries[:] = stack.diagonal(axis1=1, axis2=2)
    # On a dual occurrence, all phases have the opposite sign.
    signs, leaders = 1 - 2 * group.is_dual, np.unique(group.eigenspace, return_index=True)[1]
    sums = np.bincount(group.eigenspace, diagonal.real) + 1j * np.bincount(
        group.eigenspace, signs * diagonal.imag
    )
    directions, error = group.centre
    orders = np.concatenate([np.zeros(0, np.int64), *(part.finite.orders for part in parts)])
    turns = (signs[:, None] * np.hstack(finite))[leaders]
    centre = phases.Centre(directions, error, turns, orders, group.sizes)
    noise = distances.noise
    solution = phases.solve(centre, np.angle(sums) / (2 * np.pi), noise, _CLEAR * noise, budget)
    if solution is None:
        raise OutOfReach(WRONG_PHASES)
    logarithm = group.found.on_eigenspaces(np.zeros(len(sums))) if with_logarithm else []
    powers = np.split(solution.finite, np.cumsum([len(part.finite.orders) for part in parts])[:-1])
    for ideals, part, power in zip(group.found.semisimple(), parts, powers, strict=False):
        if with_logarithm and part.torus is not None:
            ideals.spread(
                ideals.roots.layout.flat(part.torus.logarithm(part.finite, power)), logarithm
            )
    return Member(2 * np.pi * solution.central, logarithm)


def _part(
    ideals: IdealGroup,
    unitary: list[Array],
    group: Group,
    distances: _Distances,
    random: np.random.Generator,
    with_logarithm: bool,
) -> _Part:
    """Find W for one group of ideals, from U on the first occurrence of each block."""
    size = len(unitary[0])
    if ideals.found is None and not with_logarithm:
        phase = np.angle(interruptible(np.linalg.slogdet, unitary[0], size=size)[0]) / size
        roots_of_unity = FiniteCentre(np.full((size, 1), 1 / size), np.array([size]), [])
        return _Part([unitary[0] * np.exp(-1j * phase)], roots_of_unity)
    roots, is_outer = ideals.roots, True
    error = max(group.error, ROUNDING)
    for attempt, factor in enumerate(_ERROR_FACTORS):
        # Multiplying by a random member changes no answer, and makes U generic.
        mixing = [tori.exponential(x, _MIXING_TIME) for x in tori.random_element(roots, random)]
        if not attempt:
            element = tori.random_element(roots, random)
            own, moved = (
                tori.distance(
                    roots, [v @ x @ v.conj().T for v, x in zip(each, element, strict=True)]
                )
                for each in (mixing, unitary)
            )
            distances.noise = max(distances.noise, _MARGIN * own)
            distances.check(moved, LEAVES_ALGEBRA)
            error = max(error, own / np.sqrt(roots.layout.size))
        generic = unitary if with_logarithm else list(map(np.matmul, unitary, mixing))
        try:
            torus = tori.torus_of(ideals, generic, factor * error, random)
        except Declined:
            is_outer = is_outer and tori.is_outer(roots, generic, distances.noise, random)
            if is_outer and attempt and not with_logarithm:
                raise OutOfReach(_OUTER) from None
            continue
        # The projection removes the drift of the eigenvectors, which would lead out of the group.
        member = list(map(tori.exponential, tori.projected(roots, torus.matrices(torus.angles))))
        if not with_logarithm:
            member = [w @ r.conj().T for w, r in zip(member, mixing, strict=True)]
        return _Part(member, torus.finite_centre(), torus)
    raise PrecisionError(
        "The roots of the algebra are not clear enough in floating point to place the target in "
        "its group. Restrict the generators to a smaller sector."
    )


def _without(
    part: _Part, ideals: IdealGroup, stacks: tuple[Array, ...], distances: _Distances
) -> tuple[Array, ...]:
    """Return W†U on every occurrence, and check that it is a phase on each central eigenspace.

    Newton's method first removes the error of W that lies along the ideals.
    """
    left = [w.conj().T @ stack for w, stack in zip(part.matrices, stacks, strict=True)]
    for _ in range(_NEWTON_STEPS):
        rests = _less_phases(ideals, left)
        if ideals.found is None:
            break
        step = tori.projected(ideals.roots, [0.5j * (r[0] - r[0].conj().T) for r in rests])
        if max(map(np.linalg.norm, step)) <= distances.noise / _MARGIN:
            break
        left = [tori.exponential(x) @ stack for x, stack in zip(step, left, strict=True)]
    distances.check(float(np.linalg.norm([np.linalg.norm(r[0]) for r in rests])), BREAKS_SYMMETRY)
    distances.check(float(np.linalg.norm([np.linalg.norm(r) for r in rests])), LEAVES_ALGEBRA)
    return tuple(left)


def _check_phases(ideals: IdealGroup, stacks: tuple[Array, ...], distances: _Distances) -> None:
    """Check that U is a phase on each central eigenspace of blocks that no simple ideal acts on."""
    rests = _less_phases(ideals, stacks)
    distances.check(float(np.linalg.norm([np.linalg.norm(r) for r in rests])), BREAKS_SYMMETRY)


def _less_phases(ideals: IdealGroup, stacks: Sequence[Array]) -> list[Array]:
    """Divide out the mean phase of each central eigenspace, and subtract the identity."""
    rests = [stack.astype(complex) for stack in stacks]
    for block, states in ideals.connected_states():
        at = np.arange(len(rests[block][0]))[states]
        phase = np.exp(-1j * np.angle(rests[block][:, at, at].sum(axis=1)))
        rests[block][:, at] *= phase[:, None, None]
        rests[block][:, at, at] -= 1
    return rests


def _check_frequencies(group: Group, budget: Budget) -> None:
    """Refuse to rule a target out if the centre may have a frequency too slow to be seen."""
    try:
        central_phases.check_resolved(
            group.structure, central_phases.levels_of(group.found), budget
        )
    except PrecisionError:
        raise PrecisionError(
            "A weak coupling gives the centre a frequency too slow for floating point to tell from "
            "zero, and after a very long time that may make the target. Leave the coupling out, or "
            "make it a generator of its own."
        ) from None
