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
    directions, finite, rank = centre.directions, centre.finite, centre.directions.shape[1]
    pivots = interruptible(_pivots, directions, size=rank)
    ratios = np.linalg.solve(directions[pivots].T, directions.T).T
    a, b = np.hstack([ratios, finite - ratios @ finite[pivots]]), phases - ratios @ phases[pivots]
    allowed, orders = noise / (2 * np.pi), centre.orders
    denominators = orders // np.gcd((finite * orders).round().astype(np.int64), orders)
    denominators = np.lcm.reduce(denominators, axis=1, initial=1)
    scale = 1 / max(centre.error, allowed / _RESOLUTION)
    # An integer n matters only modulo its order, so all its values count as one turn.
    basis = np.diag(np.append(np.ones(rank), 1 / orders))
    transform, x, chance, rows = np.eye(len(basis)), np.zeros(len(basis)), 0.0, list[int]()
    for _ in range(2 * len(x) + _SPARE_ROWS):
        misses = np.abs(_wrapped(a @ x - b))
        if misses.max() <= allowed and chance <= _CHANCE_OF_SOLUTION:
            return Solution(
                ratios @ (phases[pivots] - finite[pivots] @ x[rank:] + x[:rank]), x[rank:]
            )
        misses[rows], misses[pivots] = -1, -1
        if misses.max() < 0:
            break
        budget.advance("Phases")
        rows.append(int(misses.argmax()))
        basis = scipy.linalg.block_diag(basis, -scale)
        basis[-1, : len(x)] = scale * a[rows[-1]]
        transform = lattices.reduction(basis, scipy.linalg.block_diag(transform, 1))
        reduced, target = basis @ transform, np.append(0 * x, scale * _wrapped(b[rows]))
        found = lattices.closest(basis, transform, target)
        x, distance = found[: len(x)], np.linalg.norm(basis @ found - target)
        spacings = np.abs(np.linalg.qr(reduced).R.diagonal())
        chance = np.minimum(2 * max(float(distance), 1) / spacings, 1).prod()
        for relation in (scale * np.linalg.inv(reduced)[:, len(x) :]).round():
            if _is_relation(relation, a[rows], denominators[rows], centre.error):
                whole = np.append(relation, -(relation @ ratios[rows]).round())
                length = np.sqrt(np.sum(whole**2 / centre.sizes[[*rows, *pivots]]))
                # By the Cauchy-Schwarz inequality, this bounds the distance from below.
                if 2 * np.pi * abs(_wrapped(whole @ phases[[*rows, *pivots]])) > clear * length:
                    return None
    raise PrecisionError(
        "Floating point cannot decide whether the phases of the target on the blocks can be made. "
        "It may be off by little more than rounding. Or the frequencies of the centre have no "
        "simple ratio, so that its phases come close to the target after some very long time. If "
        "the terms of a generator can be controlled separately, pass them as separate generators."
    )


def _pivots(directions: Array) -> Array:
    return scipy.linalg.qr(directions.T, mode="r", pivoting=True)[1][: directions.shape[1]]


def _wrapped(turns: Array) -> Array:
    return turns - turns.round()


def _is_relation(v: Array, a: Array, denominators: Array, error: float) -> bool:
    """Return whether vᵀA is an integer to within the error, and too nearly so for a coincidence.

    The chance of that is the miss times the number of vectors as simple as v. On a row with a
    finite centre, only multiples of the common denominator of F compete.
    """
    length = np.abs(v).sum()
    miss = max(np.abs(_wrapped(v @ a)).max(), _EPSILON * length)
    if not 0 < miss <= min(error * length, _LARGEST_MISS):
        return False
    steps = np.gcd(v.astype(np.int64), denominators)
    rivals = np.log(2 * np.abs(v) / steps + 1).sum()
    return bool(rivals + np.log(2 * miss) <= np.log(_CHANCE_OF_RELATION))
