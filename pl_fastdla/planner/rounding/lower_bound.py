"""Bounds the dimension from below, by directions that do not move when the input is perturbed.

A breadth-first search takes each commutator as it comes. One with a tiny residual magnifies the
rounding, although another bracket may give the same direction with a large one. This search takes
the largest residuals first, as pivoting does in elimination.

A d × d matrix is a row of d² entries. The orthonormal basis Q has the shape (dim, d²). The rows of
C are the generators and some brackets of random combinations of the rows of Q. Each round forms

    R = C − C·Q†·Q,    R·R† = U·Σ²·U†,    N = Σ⁻¹·U†·R,

where only the singular values Σ near the largest are kept. The rows of N are orthonormal and
orthogonal to Q. This is the randomised range finder, applied to the brackets.

The same random combinations, and the same U and Σ, give N′ for generators perturbed by 0.1·tol. A
direction that an error of size ε in the input has made moves by about 0.1·tol/ε, while a direction
of the algebra hardly moves. So the leading rows with ‖Nᵢ − N′ᵢ‖ ≤ 0.03 are added to Q. The bound is
numerical evidence, and not a proof.

The dimension is that of the Lie algebra of the generators, which a `Task` holds together with their
relative precision `tol`. A bracket is a commutator, and its residual is its distance from the span
of the basis so far.
"""

import math

import numpy as np

from ...runtime.arrays import Array
from ...runtime.limits import interruptible
from ..task import Task

# The generators are perturbed by this share of `tol`.
_PERTURBATION = 0.1
# A direction of length one may move by this much. One that errors of up to 3·tol have made moves
# further.
_MOST_DISPLACEMENT = 0.03
# A round takes the singular values down to this share of the largest.
_NEAR_THE_LARGEST = 0.2
# A round takes this many brackets more than it can use, so that few singular values are small.
_OVERSAMPLING = 16
# The search is made only if the squared dimension times the number of entries is below this. It
# then takes some seconds.
_MOST_WORK = 2 * 10**9


def most_dim(task: Task) -> int:
    """Return the largest dimension that is worth this search, and that the caller allows."""
    most, limit = math.isqrt(_MOST_WORK // task.generators.size**2), task.options.max_dim
    return most if limit is None else int(min(most, limit))


def reaches(task: Task, goal: int) -> bool:
    """Return whether the algebra is shown to have at least `goal` dimensions."""
    size, budget = task.generators.size, task.budget
    if not budget.fits(200 * (goal + _OVERSAMPLING) * size**2):
        return False
    coefficients, random = task.coefficients, np.random.default_rng(0)
    copies = coefficients, coefficients.perturbed(_PERTURBATION * task.tol, 0)
    # Axis 0 of these arrays runs over the given and the perturbed copy.
    generators = 1j * np.array([each.rounded().matrices() for each in copies]) / np.sqrt(size)
    generators = generators if generators.imag.any() else generators.real.copy()
    generators = generators.reshape(2, -1, size**2)
    basis = generators[:, :0]
    while (dim := basis.shape[1]) < goal:
        budget.tick()
        count = min(2 * dim, 2 * (goal - dim)) + _OVERSAMPLING if dim else 0
        left, right = (
            (random.normal(size=(count, dim)) / np.sqrt(dim or 1) @ basis).reshape(
                2, count, size, size
            )
            for _ in range(2)
        )
        brackets = np.sqrt(size) * (left @ right - right @ left).reshape(2, count, size**2)
        candidates = np.concatenate([generators, brackets], axis=1)
        new = interruptible(_steady_directions, candidates, basis, size=count)
        if not new.shape[1]:
            return False
        basis = np.concatenate([basis, new], axis=1)
    return True


def _steady_directions(candidates: Array, basis: Array) -> Array:
    """Return orthonormal directions of the largest remainders, for as long as both copies agree."""
    for _ in range(2):
        candidates = candidates - candidates @ basis.conj().mT @ basis
    squares, vectors = np.linalg.eigh(candidates[0] @ candidates[0].conj().T)
    taken = np.flatnonzero(squares > max(_NEAR_THE_LARGEST**2 * squares[-1], 0))[::-1]
    new = (vectors[:, taken] / np.sqrt(squares[taken])).conj().T @ candidates
    new = new[
        :, np.logical_and.accumulate(np.linalg.norm(new[0] - new[1], axis=1) <= _MOST_DISPLACEMENT)
    ]
    # Cholesky QR makes the rows of each copy orthonormal: L⁻¹N, where LL† = NN†.
    return np.linalg.solve(np.linalg.cholesky(new @ new.conj().mT), new)
