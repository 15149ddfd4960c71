"""Decides whether the centre of a group can give some subspaces these phases.

Subspace k is to get the phase θₖ, measured in turns. The question is whether

    θ = Cz + Fn    (mod 1),    for a real vector z and an integer vector n.

The columns of C, of shape (subspaces, r), are the values of the central elements of the algebra and
of the identity. Those of F generate the finite centre of the semisimple part, such as the roots of
unity in SU(d). Choose r pivot rows p, and let R = C·C[p]⁻¹. Then Cz = R(θ[p] − F[p]n + m) for whole
turns m, and what remains is a system of congruences in the integers x = (m, n):

    Ax = b    (mod 1),    A = (R, F − R·F[p]),    b = θ − R·θ[p].

The entries of R may be irrational, and are known only to an error δ. So the system is solved as a
closest vector problem, in the lattice of the vectors (x, (Ax − y)/δ) for integer y. Its rows are
added one at a time, each time the one that is violated most. There are three outcomes.

- A solution meets all rows, and is far closer to the target than a random lattice vector would be.
- An integer vector v has an integer vᵀA but no integer v·b. Then no solution exists, by the easy
  direction of Kronecker's theorem. Such a v is a short vector of the dual lattice.
- Neither is found. The phases of the centre then wind densely round a torus, and floating point
  cannot tell a member from a limit of members.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..errors import PrecisionError
from ..linalg import lattices
from ..runtime.arrays import Array
from ..runtime.limits import Budget, interruptible

# A solution or a relation is trusted if one so good arises by chance less often than this.
_CHANCE_OF_SOLUTION, _CHANCE_OF_RELATION = 1e-3, 1e-5
# The lattice resolves this many times less than the allowed miss, since actual errors are smaller.
_RESOLUTION = 1e3
# Coarser lattices are tried first. They settle simple ratios, and leave the reduction more digits.
_COARSE_SCALES = 1e7, 1e9, 1e11
# Past this, the integers of a reduction have used up the digits of a double.
_LARGEST_INTEGER = 1e13
# Each row fixes several digits of the unknowns. So if this many more rows than twice the number of
# unknowns do not settle them, no further row will.
_SPARE_ROWS = 8
# This is the least error of a product of a few doubles.
_EPSILON = 1e-15
# A relation that misses an integer by more than this is too long to mean anything.
_LARGEST_MISS = 1e-7


class Centre(NamedTuple):
    """Holds the phases that a group can give to some subspaces.

    Attributes:
        directions: The matrix C.
        error: The relative error δ of its span.
        finite: The matrix F.
        orders: For each column of F, the least multiple of it that is an integer.
        sizes: The dimension of each subspace.
    """

    directions: Array
    error: float
    finite: Array
    orders: Array
    sizes: Array


class Solution(NamedTuple):
    """Holds the phases Cz in turns, and the integers n."""

    central: Array
    finite: Array


def solve(
    centre: Centre, phases: Array, noise: float, clear: float, budget: Budget
) -> Solution | None:
    """Return a solution that misses no phase by over `noise` radians.

    Return None if every solution misses by over `clear`, in the Frobenius norm of the operator.

    Raises:
        PrecisionError: Neither is shown.
    """
    system, allowed = _Congruences(centre, phases), noise / (2 * np.pi)
    finest = 1 / max(centre.error, allowed / _RESOLUTION)
    for scale in (*(scale for scale in _COARSE_SCALES if scale < finest), finest):
        for x, chance, rows, relations in system.searched(scale):
            budget.advance("Phases")
            if system.misses(x).max() <= allowed and chance <= _CHANCE_OF_SOLUTION:
                return system.solution(x)
            if any(system.distance_by(v, rows) > clear for v in relations):
                return None
    raise PrecisionError(
        "Floating point cannot decide whether the phases of the target on the blocks can be made. "
        "It may be off by little more than rounding. Or the frequencies of the centre have no "
        "simple ratio, so that its phases come close to the target after some very long time. If "
        "the terms of a generator can be controlled separately, pass them as separate generators."
    )


class _Candidate(NamedTuple):
    """Holds the closest x for some `rows`, and the `chance` that a random target has one as close.

    The `relations` are candidates for v on those rows.
    """

    x: Array
    chance: float
    rows: list[int]
    relations: Array


class _Congruences:
    """Represents the system Ax = b (mod 1)."""

    def __init__(self, centre: Centre, phases: Array) -> None:
        self._centre, self._phases = centre, phases
        directions, finite, orders = centre.directions, centre.finite, centre.orders
        self._pivots = pivots = interruptible(_pivots, directions, size=directions.shape[1])
        self._ratios = ratios = np.linalg.solve(directions[pivots].T, directions.T).T
        self._a = np.hstack([ratios, finite - ratios @ finite[pivots]])
        self._b = _wrapped(phases - ratios @ phases[pivots])
        denominators = orders // np.gcd((finite * orders).round().astype(np.int64), orders)
        self._denominators = np.lcm.reduce(denominators, axis=1, initial=1)

    def misses(self, x: Array) -> Array:
        return np.abs(_wrapped(self._a @ x - self._b))

    def solution(self, x: Array) -> Solution:
        turns, powers = np.split(x, [len(self._pivots)])
        on_pivots = self._phases[self._pivots] - self._centre.finite[self._pivots] @ powers + turns
        return Solution(self._ratios @ on_pivots, powers)

    def searched(self, scale: float) -> Iterator[_Candidate]:
        """Yield a candidate for more and more rows, in the lattice with 1/δ = `scale`."""
        # An integer n matters only modulo its order, so all its values count as one turn.
        basis = np.diag(np.append(np.ones(len(self._pivots)), 1 / self._centre.orders))
        count, transform, rows = len(basis), np.eye(len(basis)), list[int]()
        yield _Candidate(x := np.zeros(count), 0.0, rows, np.zeros((0, 0)))
        for _ in range(min(2 * count + _SPARE_ROWS, len(self._b) - len(self._pivots))):
            misses = self.misses(x)
            misses[[*rows, *self._pivots]] = -1
            rows = [*rows, int(misses.argmax())]
            basis = scipy.linalg.block_diag(basis, -scale)
            basis[-1, :count] = scale * self._a[rows[-1]]
            transform = lattices.reduction(basis, scipy.linalg.block_diag(transform, 1))
            if np.abs(transform).max() > _LARGEST_INTEGER:
                return
            reduced, target = basis @ transform, np.append(0 * x, scale * self._b[rows])
            found = lattices.closest(basis, transform, target)
            x, distance = found[:count], float(np.linalg.norm(basis @ found - target))
            spacings = np.abs(np.linalg.qr(reduced).R.diagonal())
            chance = np.minimum(2 * max(distance, 1) / spacings, 1).prod()
            yield _Candidate(x, chance, rows, (scale * np.linalg.inv(reduced)[:, count:]).round())

    def distance_by(self, v: Array, rows: list[int]) -> float:
        """Return the distance from the group that a vector v on some rows proves, which may be
        zero.

        vᵀA must be an integer to within the error, and too nearly so for a coincidence. The chance
        of that is the miss times the number of vectors as simple as v. On a row with a finite
        centre, only multiples of the common denominator of F compete.
        """
        length = np.abs(v).sum()
        miss = max(np.abs(_wrapped(v @ self._a[rows])).max(), _EPSILON * length)
        if not 0 < miss <= min(self._centre.error * length, _LARGEST_MISS):
            return 0.0
        steps = np.gcd(v.astype(np.int64), self._denominators[rows])
        if np.log(2 * np.abs(v) / steps + 1).sum() + np.log(2 * miss) > np.log(_CHANCE_OF_RELATION):
            return 0.0
        whole, places = np.append(v, -(v @ self._ratios[rows]).round()), [*rows, *self._pivots]
        # The Cauchy-Schwarz inequality turns the change of v·θ into a Frobenius norm.
        norm = np.sqrt(np.sum(whole**2 / self._centre.sizes[places]))
        return float(2 * np.pi * abs(_wrapped(whole @ self._phases[places])) / norm)


def _pivots(directions: Array) -> Array:
    return scipy.linalg.qr(directions.T, mode="r", pivoting=True)[1][: directions.shape[1]]


def _wrapped(turns: Array) -> Array:
    return turns - turns.round()
