"""Diagonalises a sum of Pauli words by a Cartan decomposition (Kökcü et al., arXiv:2104.00728).

The algebra of H is the span of the nested commutators of its terms. This finds H = K h K†, where K
is a product of rotations about words and h = Σⱼ λⱼCⱼ. The Cⱼ are a maximal set of commuting words
among the horizontal ones, so they span a Cartan subalgebra.

Call a word odd if it is a nested commutator of an odd number of terms of H. If no word is both odd
and even, that parity is a Cartan involution. The odd words are then the horizontal ones, among
which H moves, and rotations about the even or vertical words suffice. Otherwise every word of the
algebra counts as both horizontal and vertical.

H is a real vector with an entry for each horizontal word. The rotation exp(−iθP/2) keeps a word Q
that commutes with P. If instead PQ = iR, it maps

    Q → Q cos θ + R sin θ,    R → R cos θ − Q sin θ.

Step j rotates H until its coefficients vanish on all words that anticommute with Cⱼ. A rotation
that does so exists, because at an extremum of tr(Cⱼ H) over the compact group the two commute. Only
words that commute with all earlier C are rotated about, so no earlier step is undone. The angles
solve a nonlinear least-squares problem, by the Levenberg-Marquardt method. That may stall, so the
error of the result is computed and returned.

A Pauli word is an integer with `half` X bits followed by its Z bits, or a packed row of the same
bits. The axis of a rotation is its word P.
"""

import math
from typing import NamedTuple, Self

import numpy as np
import scipy.linalg

from ..engines.words.search import WordSearch
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.table import WordTable
from ..operators.pauli.words import anticommutation, as_ints, from_ints, limbs_for, products
from ..runtime.arrays import Array
from ..runtime.jit import kernel
from ..runtime.limits import Budget
from .rotations import RotationSequence, rotate_rows

# A step is done once this share of H is left to remove. That is a few units in the last place.
_CONVERGED = 2e-15
# A step that stalls below this share is not started again. The errors of a hundred such steps still
# add up to less than 1e-12.
_ACCEPTED = 5e-14
# A start is given up after this many iterations that did not lower its residual by this factor.
_MOST_IDLE_ITERATIONS, _PROGRESS = 60, 0.9
# The first start has all angles zero. One order of the rotations may not reach every element of the
# group, so each later start shuffles them, and draws their angles with this spread in radians.
_STARTS, _SPREAD = 30, 0.3
# One step changes the angles by at most this length, in radians, within which a sine is nearly
# linear.
_LONGEST_STEP = 0.5


class _Planes(NamedTuple):
    """Lists the pairs of coefficients that each rotation mixes.

    Rotation j has the pairs from `ends[j]` up to `ends[j + 1]`. It turns word `first[k]` toward
    word `second[k]`.
    """

    ends: Array
    first: Array
    second: Array

    @classmethod
    def of(cls, axes: Array, words: Array) -> Self:
        axis, first = anticommutation(axes, words).nonzero()
        second, powers = products(axes[axis], words[first])
        keep = powers == 1
        ends = axis[keep].searchsorted(np.arange(len(axes) + 1))
        return cls(ends, first[keep], WordTable(words).find(second[keep]).astype(np.int64))


def diagonalize(
    terms: dict[int, float], dim: int, half: int, random: np.random.Generator, budget: Budget
) -> tuple[dict[int, float], RotationSequence, float]:
    """Return h, K, and the length of the coefficients of K h K† − H.

    The coefficients of H must have length one, and `dim` is the dimension of its algebra.
    """
    limbs = limbs_for(half)
    # With the strongest terms in the Cartan subalgebra, the weak ones need only small angles.
    terms = dict(sorted(terms.items(), key=lambda term: -abs(term[1])))
    budget.reserve((48 + 12 * limbs) * dim**2, "The Cartan decomposition")
    horizontal, vertical = _decomposition(from_ints(list(terms), limbs), dim, half, budget)
    given = np.zeros(len(horizontal))
    given[: len(terms)] = list(terms.values())

    diagonal, rest = np.zeros(len(horizontal)), given.copy()
    left, used, angles = np.arange(len(horizontal)), [vertical[:0]], [np.zeros(0)]
    cartan = []
    while len(left):
        # Every word that is left commutes with the Cartan words so far, so the first is the next.
        word = horizontal[left[:1]]
        unwanted = anticommutation(word, horizontal[left])[0]
        turning = anticommutation(word, vertical)[0]
        if np.linalg.norm(rest[unwanted]) > _CONVERGED:
            axes, found, rest = _annihilate(
                rest, horizontal[left], unwanted.nonzero()[0], vertical[turning], random, budget
            )
            used.append(axes)
            angles.append(found)
        cartan.append(left[0])
        diagonal[left[0]] = rest[0]
        left, rest, vertical = left[~unwanted][1:], rest[~unwanted][1:], vertical[~turning]
        # A rotation that commutes with every Cartan word so far may not be one of them.
        vertical = vertical[(vertical != word).any(axis=1)]

    axes = np.concatenate(used)[::-1].copy()
    inverse = (np.pi - np.concatenate(angles)[::-1]) % (2 * np.pi) - np.pi
    error = np.linalg.norm(_rotated(diagonal, _Planes.of(axes, horizontal), inverse) - given)
    return (
        dict(zip(as_ints(horizontal[cartan]), diagonal[cartan].tolist(), strict=True)),
        RotationSequence(as_ints(axes), np.arange(len(axes)), inverse),
        float(error),
    )


def _decomposition(terms: Array, dim: int, half: int, budget: Budget) -> tuple[Array, Array]:
    """Return the horizontal words, starting with the terms of H, and the vertical words."""
    search = WordSearch(PauliSums.from_words(terms, half), budget, dim)
    words, ends = search.words().words, search.tree().levels()
    is_odd = (np.arange(len(ends)) % 2 == 0).repeat(np.diff(ends, prepend=0))
    pairs = _Planes.of(terms, words)
    if (is_odd[pairs.first] != is_odd[pairs.second]).all():
        return words[is_odd], words[~is_odd]
    return words, words


def _annihilate(
    vector: Array,
    words: Array,
    unwanted: Array,
    axes: Array,
    random: np.random.Generator,
    budget: Budget,
) -> tuple[Array, Array, Array]:
    """Rotate the `unwanted` coefficients of a sum of `words` to zero.

    Returns:
        The `axes` in the order in which they are used, their angles, and the rotated coefficients.
    """
    scale, angles, attempts = float(np.linalg.norm(vector)), np.zeros(len(axes)), []
    for _ in range(_STARTS):
        planes = _Planes.of(axes, words)
        residual, angles = _minimise(
            vector / scale, planes, unwanted, angles, _CONVERGED / scale, budget
        )
        attempts.append((residual, (axes, angles, _rotated(vector, planes, angles))))
        if residual * scale < _ACCEPTED:
            break
        axes, angles = random.permutation(axes), random.normal(size=len(axes)) * _SPREAD
    return min(attempts, key=lambda attempt: attempt[0])[1]


def _minimise(
    vector: Array, planes: _Planes, unwanted: Array, angles: Array, goal: float, budget: Budget
) -> tuple[float, Array]:
    """Return the least residual that the Levenberg-Marquardt method reaches, and its angles.

    Let r be the unwanted coefficients and J their Jacobian. A step subtracts from the angles the δ
    that minimises ‖Jδ − r‖² + μ²‖δ‖². Since ‖δ‖ ≤ ‖r‖/2μ, the choice μ = ‖r‖/(2·`_LONGEST_STEP`)
    bounds its length. Every step is taken, even if it raises the residual. Where a weak term lifts
    a degeneracy, steps that had to lower the residual would be as small as that term.
    """
    least, best, idle = math.inf, angles, 0
    while idle < _MOST_IDLE_ITERATIONS:
        budget.tick()
        rotated, jacobian = vector.copy(), np.zeros((len(vector), len(angles)))
        _differentiate(rotated, planes, angles, jacobian.ravel())
        residual = float(np.linalg.norm(rotated[unwanted]))
        idle = 0 if residual < _PROGRESS * least else idle + 1
        if residual < least:
            least, best = residual, angles
        if least <= goal:
            break
        # A QR factorisation resolves weak terms that the normal equations would square away.
        system = np.zeros((len(unwanted) + len(angles), len(angles) + 1), order="F")
        system[: len(unwanted)] = np.column_stack([jacobian[unwanted], rotated[unwanted]])
        np.fill_diagonal(system[len(unwanted) :], residual / (2 * _LONGEST_STEP))
        triangle = np.asarray(np.linalg.qr(system, "r"))[: len(angles)]
        angles = angles - scipy.linalg.solve_triangular(
            triangle[:, :-1], triangle[:, -1], check_finite=False
        )
    return least, best


def _rotated(vector: Array, planes: _Planes, angles: Array) -> Array:
    _differentiate(result := vector.copy(), planes, angles, np.zeros(0))
    return result


@kernel
def _differentiate(vector: Array, planes: _Planes, angles: Array, jacobian: Array) -> None:
    """Apply the rotations to a vector, and fill in the flattened Jacobian unless that is empty.

    The Jacobian has the shape (words, angles). By the chain rule, rotation j rotates the columns
    before j as it does the vector, and column j is its own derivative.
    """
    count = len(angles)
    for j in range(count):
        cos, sin = math.cos(angles[j]), math.sin(angles[j])
        for k in range(planes.ends[j], planes.ends[j + 1]):
            a, b = planes.first[k], planes.second[k]
            vector[a], vector[b] = (
                cos * vector[a] - sin * vector[b],
                sin * vector[a] + cos * vector[b],
            )
            if len(jacobian):
                rotate_rows(
                    jacobian[a * count : a * count + j],
                    jacobian[b * count : b * count + j],
                    cos,
                    sin,
                )
                jacobian[a * count + j], jacobian[b * count + j] = -vector[b], vector[a]
