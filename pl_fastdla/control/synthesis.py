"""Writes a member V of the group as a product of rotations about the generators.

The identity needs none, and `phases` tells whether one rotation is enough. Otherwise:

1. Choose a sequence of about 1.5 times as many rotations as the algebra has dimensions, with random
   angles. Weak couplings act only after a long time, so the angles grow until the Jacobian of the
   circuit W is well conditioned.
2. Shift the angles, as little as possible, so that W has the central part of V. That is linear.
3. Find a logarithm X in the algebra of W†V, and let `tracking` follow W exp(isX) to s = 1.
4. Multiply the rotations out on the whole space. If rounding has left an error, go back to step 3.

Step 3 works on the smallest matrices that represent the algebra, such as the modes of free
fermions.

A rotation is exp(−iθG) for a generator G, the group holds all their products, and V is matched up
to a global phase. The Jacobian J, of shape (dimension of the algebra, rotations), holds the
coordinates of iW†∂W/∂θₖ. The generators are block diagonal, so W and V are lists with a matrix for
each diagonal block, or piece.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..engines.spectral.decomposition import Decomposition
from ..engines.spectral.spectrum import classes
from ..errors import Declined, PrecisionError
from ..operators.base import Operators
from ..operators.conversions import as_sums
from ..planner import representations, spectral
from ..reductions.fermions import Fermions
from ..runtime.arrays import Array
from ..runtime.limits import Budget, interruptible
from ..runtime.tolerances import DOUBLE_TOL, LONG_ROUNDING
from . import phases
from .coordinates import Coordinates
from .group import Group
from .membership import Member, OutOfReach, Target, as_member, noise_of
from .rotations import Rotations
from .tracking import Circuit

# The error that is promised, and the one at which no further correction is tried.
PROMISED_ERROR, _GOOD_ERROR = 1e-10, 2e-12
# A result this many times better than the promise ends the search. Its single entries keep the
# promise too.
_MARGIN = 5
# The first attempts have this many rotations for each dimension, and later ones all that are
# allowed.
_EXCESS = 1.5
# The random angles reach up to these, in turn. Past the last, their rounding nears the promise.
_LONGEST_ANGLES = 3, 30, 300, 3e3, 3e4
# Longer angles are not tried if the least eigenvalue of JJᵀ is this share of the mean, and a start
# below the second share is hopeless.
_WELL_CONDITIONED, _SINGULAR = 1e-4, 1e-12
# This many starts are tried.
_ATTEMPTS = 8
# The path is followed once, and then corrected up to twice.
_ROUNDS = 3
# Within this distance of the identity, the skew-Hermitian part of a unitary is its logarithm to
# within the square of it.
_NEAR_IDENTITY = 1e-4
# A generator is left out if it lies this close to the span of the others.
_DEPENDENT = 1e-9
# Two generators of length one commute if their bracket is below this.
_COMMUTING = 1e-9


class Steps(NamedTuple):
    """Holds the generator and the angle of each rotation, and their distance from the target."""

    order: Array
    angles: Array
    error: float


def synthesize(
    group: Group, rotations: Rotations, target: Target, member: Member, seed: int, budget: Budget
) -> Steps:
    """Find the rotations for a target that is known to be a `member`.

    Raises:
        PrecisionError: No attempt reached it.
    """
    # A target that is itself off the group cannot be reached more closely than that.
    allowed = max(
        PROMISED_ERROR, noise_of(group, target) * (target.error > LONG_ROUNDING * group.size)
    )
    results = []
    for found in _attempts(group, rotations, target, member, np.random.default_rng(seed), budget):
        if found.error <= allowed / _MARGIN:
            return found
        results.append(found)
    if enough := [found for found in results if found.error <= allowed]:
        return min(enough, key=lambda found: len(found.order))
    best = min(results, key=lambda found: found.error)
    cause = (
        f"came only within {best.error:.0e} of it. The target may be off the group by that "
        "much, or need times so long that their rounding shows"
        if best.error < _NEAR_IDENTITY
        else "did not reach it. Generators that are nearly parallel, or very weakly coupled, need "
        "more rotations or longer times than are allowed"
    )
    raise PrecisionError(
        f"The target lies in the group, but sequences of up to {_most_steps(group, rotations):,} "
        f"rotations {cause}. "
        "Try another seed, or pass the weak terms of a generator as generators of their own."
    )


def _most_steps(group: Group, rotations: Rotations) -> int:
    """Return the largest number of rotations that is promised."""
    return 2 * group.found.dim + 2 * len(rotations.hamiltonians)


def _attempts(
    group: Group,
    rotations: Rotations,
    target: Target,
    member: Member,
    random: np.random.Generator,
    budget: Budget,
) -> Iterator[Steps]:
    """Yield the result of each attempt, the short sequences first."""
    for order, angles in _short_sequences(rotations, target, noise_of(group, target), budget):
        yield _measured(rotations, order, angles, target, budget)[0]
    if not rotations.generators:
        return
    search = _Search(group, rotations, target, budget)
    for attempt in range(_ATTEMPTS):
        if (start := search.start(member, attempt, random)) is not None:
            with suppress(OutOfReach, PrecisionError):  # The logarithm may fail for a poor start.
                yield search.finish(*start)


def _short_sequences(
    rotations: Rotations, target: Target, noise: float, budget: Budget
) -> Iterator[tuple[Array, Array]]:
    """Yield the empty sequence, and then each single rotation that has the target's eigenvalues."""
    yield np.zeros(0, np.int64), np.zeros(0)
    stacked = rotations.stacked(target.pieces)
    for k, generator in enumerate(rotations.generators):
        budget.advance("Synthesis")
        values = generator.diagonal_of(stacked, rotations.start)
        labels = classes(generator.levels, LONG_ROUNDING * np.ptp(generator.levels))
        sizes = np.bincount(labels)
        means = (np.bincount(labels, values.real) + 1j * np.bincount(labels, values.imag)) / sizes
        if np.abs(means).min() < 1 - noise:
            continue
        levels = np.bincount(labels, generator.levels) / sizes
        directions, none = np.column_stack([levels, np.ones(len(levels))]), np.zeros(0, np.int64)
        centre = phases.Centre(directions, DOUBLE_TOL, np.zeros((len(levels), 0)), none, sizes)
        with suppress(PrecisionError):
            turns = np.angle(means) / (2 * np.pi)
            if (solution := phases.solve(centre, turns, noise, noise, budget)) is not None:
                yield (
                    np.array([k]),
                    -2 * np.pi * np.linalg.lstsq(directions, solution.central)[0][:1],
                )


def _measured(
    rotations: Rotations, order: Array, angles: Array, target: Target, budget: Budget
) -> tuple[Steps, list[Array]]:
    """Drop idle rotations, and multiply out the rest. Also return W†V without its global phase.

    The error is ‖V − exp(iφ)W‖/√d in the Frobenius norm, for the best phase φ.
    """
    steps: list[tuple[int, float]] = []
    for k, angle in zip(order.tolist(), angles.tolist(), strict=True):
        angle += steps.pop()[1] if steps and steps[-1][0] == k else 0
        if abs(angle := rotations.generators[k].shortest(angle)) > DOUBLE_TOL:
            steps.append((k, angle))
    order, angles = np.array([k for k, _ in steps], np.int64), np.array([t for _, t in steps])
    product = rotations.product(order, angles, budget)
    left = [w.conj().T @ v for w, v in zip(product, target.pieces, strict=True)]
    phase = np.exp(-1j * np.angle(sum(map(np.trace, left))))
    left = [phase * part for part in left]
    misses = [target.outside, *(float(np.linalg.norm(part - np.eye(len(part)))) for part in left)]
    return Steps(order, angles, float(np.linalg.norm(misses) / np.sqrt(len(rotations.start)))), left


class _Search:
    """Holds what all attempts at one target share."""

    def __init__(self, group: Group, rotations: Rotations, target: Target, budget: Budget) -> None:
        self._group, self._rotations, self._target, self._budget = group, rotations, target, budget
        dim, count = group.found.dim, len(rotations.generators)
        self._most = _most_steps(group, rotations)
        budget.reserve(8 * dim * (4 * dim + 3 * self._most), "Synthesis")
        self._small = _smallest(group, budget)
        self._coordinates = Coordinates(self._small, fewest=True)
        semisimple = np.array([self._of_generator(k) for k in range(count)])
        # In these coordinates of the centre, the generators have orthonormal columns.
        weighted = rotations.central * np.sqrt(group.sizes)
        left, values, right = np.linalg.svd(weighted, full_matrices=False)
        rank = group.centre[0].shape[1] - 1
        scale = np.linalg.norm(semisimple) / np.sqrt(max(semisimple.shape[1], 1)) or 1
        self._to_central = scale * (right[:rank] * np.sqrt(group.sizes)).T / values[:rank]
        central = scale * left[:, :rank]
        triangle, pivots = scipy.linalg.qr(
            np.hstack([semisimple, central]).T, mode="r", pivoting=True
        )
        sizes = np.abs(triangle.diagonal())
        self._used = np.sort(pivots[: np.count_nonzero(sizes > _DEPENDENT * sizes[0])])
        self._central = central[self._used]
        self._circuit = Circuit(self._coordinates, semisimple[self._used], self._central)
        self._commutes = self._circuit.commuting(_COMMUTING)

    def start(
        self, member: Member, attempt: int, random: np.random.Generator
    ) -> tuple[Array, Array] | None:
        """Return a random sequence with the target's central part, if one has full rank."""
        dim, count = self._coordinates.dim, len(self._used)
        length = self._most if attempt else min(int(_EXCESS * dim) + count + 2, self._most)
        order = _sequence(self._commutes, length, random)
        self._circuit.use(order, self._budget)
        periods = np.array([self._rotations.generators[k].period for k in self._used])[order]
        central, best = self._central[order].T, (_SINGULAR, None)
        # A weak coupling may show in the Jacobian long before it has had time to act in full.
        for longest in _LONGEST_ANGLES[attempt % len(_LONGEST_ANGLES) :]:
            angles = random.uniform(-1, 1, len(order)) * np.minimum(longest, periods / 2)
            if len(central):
                angles -= np.linalg.lstsq(
                    central, central @ angles + member.central @ self._to_central
                )[0]
            jacobian = self._circuit.jacobian(angles)
            values = interruptible(np.linalg.eigvalsh, jacobian @ jacobian.T, size=len(jacobian))
            best = max(best, (values[0] / values.mean(), angles), key=lambda pair: pair[0])
            if best[0] >= _WELL_CONDITIONED or longest >= periods.max() / 2:
                break
        return None if best[1] is None else (order, best[1])

    def finish(self, order: Array, angles: Array) -> Steps:
        """Move the angles of a start to the target, or as near to it as they come."""
        group, budget = self._group, self._budget
        steps, left = _measured(self._rotations, self._used[order], angles, self._target, budget)
        for _ in range(_ROUNDS):
            if steps.error <= _GOOD_ERROR:
                break
            if steps.error * np.sqrt(group.size) <= _NEAR_IDENTITY:
                logarithm = group.found.project([0.5j * (part.conj().T - part) for part in left])
                member = Member(group.found.traces(logarithm) / group.sizes, logarithm)
            else:
                rest = Target(left, 0, self._target.error)
                member = as_member(group, rest, budget, with_logarithm=True)
            element, central = (
                self._of_element(member.semisimple),
                member.central @ self._to_central,
            )
            if (moved := self._circuit.follow(angles, -element, -central, budget)) is None:
                break
            angles = moved
            steps, left = _measured(
                self._rotations, self._used[order], angles, self._target, budget
            )
        return steps

    def _of_generator(self, k: int) -> Array:
        """Return the coordinates of a generator on the simple ideals."""
        rotations = self._rotations
        if self._small is self._group.found:
            one = np.eye(1, len(rotations.generators), k)[0]
            return self._coordinates.of([piece.combination(one) for piece in rotations.pieces])
        return self._of_operator(rotations.operators.take(np.array([k])))

    def _of_element(self, pieces: list[Array]) -> Array:
        """Return the coordinates of an element, given on the pieces of the whole space."""
        if self._small is self._group.found:
            return self._coordinates.of(pieces)
        return self._of_operator(self._group.space.operators_of([pieces], self._budget))

    def _of_operator(self, operator: Operators) -> Array:
        sums = as_sums(operator, self._budget)
        sums = sums.with_rows(sums.rows.chop(DOUBLE_TOL)).compact()
        return self._coordinates.of(self._small.representation.matrices_of(sums, self._budget)[0])


def _smallest(group: Group, budget: Budget) -> Decomposition:
    """Return a decomposition on the modes of free fermions if there is one, or else the group's."""
    structure = group.structure
    with suppress(Declined):
        task = structure.problem.task(budget)
        if structure.ideal is None and isinstance(
            modes := representations.smallest(task), Fermions
        ):
            found = spectral.decompose(task, modes)
            if found.factors == group.found.factors:
                return found
    return group.found


def _sequence(commutes: Array, length: int, random: np.random.Generator) -> Array:
    """Choose the generators of up to `length` rotations, in shuffled rounds.

    A generator is passed over until one that does not commute with it has had a turn, since its
    two rotations would otherwise merge.
    """
    order, is_new = list[int](), np.ones(len(commutes), bool)
    while len(order) < length and is_new.any():
        for k in random.permutation(len(commutes)).tolist():
            if is_new[k]:
                order.append(k)
                is_new |= ~commutes[k]
                is_new[k] = False
    return np.array(order[:length])
