"""Moves the angles of a circuit so that its unitary follows a path in the group.

The circuit is W(θ) = Rₘ ⋯ R₁, with the rotations Rₖ = exp(−iθₖGₖ). With Wₖ = Rₖ ⋯ R₁,

    dW = −i W Σₖ Wₖ†GₖWₖ dθₖ.

The coordinates of the Wₖ†GₖWₖ are the columns of the Jacobian J, of shape (dim, m). It has full
rank if there are enough rotations, and the circuit can then follow any path. The path here is W(θ₀)
exp(−isX) for s from 0 to 1, and X in the algebra. It stays in the group, so unlike a plain descent
it never has to cross a wrong determinant or sign.

A goal on the path is kept a fixed distance ahead of the circuit. Each step is that of Levenberg and
Marquardt,

    δθ = Jᵀ (JJᵀ + λ)⁻¹ r,

where the residual r holds the coordinates of the R with goal = W exp(−iR), to first order. The
damping λ falls after a step that does as predicted, and rises after one that does not.

The simple ideals are held as matrices on a few invariant subspaces, the blocks, which together
represent them faithfully. The centre adds up linearly, and is held as further coordinates.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse

from ..runtime.arrays import Array
from ..runtime.limits import Budget, interruptible
from .coordinates import BlockCoordinates, Coordinates

# The goal is this far ahead, as the root mean square of the phases of W†·goal. Up to there, R is
# close to the sine that stands for it.
_LEAD = 0.6
# The damping starts at this share of the mean eigenvalue of JJᵀ, and the path is given up once it
# passes the second share.
_FIRST_DAMPING, _MOST_DAMPING = 1e-2, 1e3
# This much damping is always kept, so that JJᵀ + λ has a Cholesky factor in floating point.
_LEAST_DAMPING = 1e-13
# The path is given up after this many steps, or if this many in a row do not halve the distance or
# advance the goal by `_LEAD`.
_MOST_STEPS, _PATIENCE = 400, 30
# The circuit has arrived at this distance, which is the rounding of some thousand products.
_ARRIVED = 1e-13
# Below this distance the steps converge quadratically, so one that fails has met rounding.
_NEARLY_ARRIVED = 1e-10


class _Block:
    """Holds the generators on one block, by their eigenvalues and eigenvectors."""

    def __init__(self, coordinates: BlockCoordinates, generators: Array) -> None:
        self.coordinates, self.size = coordinates, coordinates.block.size
        matrices = np.array([coordinates.matrix(x).toarray() for x in generators])
        self.matrices = matrices
        self.levels, self.vectors = interruptible(np.linalg.eigh, matrices, size=self.size)
        # This takes the real and imaginary parts of a flattened matrix to its coordinates.
        entries = coordinates.basis.T.tocoo()
        cols = 2 * coordinates.places[entries.col]
        self._map = sparse.csr_array(
            (
                np.append(entries.data.real, entries.data.imag),
                (np.tile(entries.row, 2), np.append(cols, cols + 1)),
            ),
            (entries.shape[0], 2 * self.size**2),
        )
        self._map.eliminate_zeros()

    def use(self, order: Array) -> None:
        """Prepare the changes of basis from each eigenbasis to the next."""
        pairs, numbers = np.unique([order[1:], order[:-1]], axis=1, return_inverse=True)
        self._order, self._numbers = order, numbers
        self._changes = self.vectors[pairs[0]].conj().mT @ self.vectors[pairs[1]]

    def products(self, angles: Array) -> tuple[Array, Array]:
        """Return W, and each Wₖ₋₁ with its rows in the eigenbasis of Gₖ."""
        order = self._order
        phases = np.exp(-1j * angles[:, None] * self.levels[order])
        steps = self._changes[self._numbers]
        steps *= phases[:-1, None]
        inner = np.empty((len(order), self.size, self.size), complex)
        inner[0] = self.vectors[order[0]].conj().T
        for step, before, after in zip(steps, inner, inner[1:], strict=False):
            np.dot(step, before, out=after)
        return (self.vectors[order[-1]] * phases[-1]) @ inner[-1], inner

    def columns(self, inner: Array) -> Array:
        """Return this block's share of J, from the second result of `products`."""
        weighted = inner.conj()
        weighted *= self.levels[self._order][:, :, None]
        return self.overlaps(weighted.mT @ inner)

    def overlaps(self, matrices: Array) -> Array:
        """Return the coordinates of a stack of Hermitian matrices, as columns."""
        return self._map @ matrices.view(float).reshape(len(matrices), -1).T


class _Point(NamedTuple):
    """Holds some angles, with the results of `products` on each block."""

    angles: Array
    products: list[tuple[Array, Array]]


class Circuit:
    """Represents circuits of some generators.

    Args:
        generators: Their coordinates on the simple ideals, one in each row.
        central: Their coordinates on the centre, one in each row.
    """

    def __init__(self, coordinates: Coordinates, generators: Array, central: Array) -> None:
        self._blocks = [_Block(each, generators) for each in coordinates.blocks]
        self._central, self._dim = central, coordinates.dim
        self._states = sum(block.size for block in self._blocks) + central.shape[1]

    def commuting(self, tolerance: float) -> Array:
        """Return whether each two generators commute, by their bracket on a random vector."""
        random, squares = np.random.default_rng(0), np.zeros((len(self._central),) * 2)
        for block in self._blocks:
            twice = block.matrices @ (block.matrices @ random.normal(size=block.size)).T
            squares += (abs(twice - twice.T) ** 2).sum(axis=1)
        return squares <= tolerance**2

    def use(self, order: Array, budget: Budget) -> None:
        """Choose the generator of each rotation."""
        entries = sum(block.size**2 for block in self._blocks)
        budget.reserve(len(order) * (96 * entries + 48 * self._dim), "Synthesis")
        self._order = order
        for block in self._blocks:
            block.use(order)

    def jacobian(self, angles: Array) -> Array:
        return self._jacobian(self._at(angles))

    def follow(self, angles: Array, element: Array, central: Array, budget: Budget) -> Array | None:
        """Return the angles at the end of the path, or None if the steps stall.

        `element` and `central` are the coordinates of X.
        """
        point, start = self._at(angles), self._central[self._order].T @ angles
        spectra = [np.linalg.eigh(b.coordinates.matrix(element).toarray()) for b in self._blocks]
        frames = [w @ v for (w, _), (_, v) in zip(point.products, spectra, strict=True)]
        length = np.hypot(np.linalg.norm(element), np.linalg.norm(central)) / np.sqrt(self._states)

        def residual(point: _Point, s: float) -> tuple[Array, float]:
            goals = [
                (frame * np.exp(-1j * s * levels)) @ v.conj().T
                for frame, (levels, v) in zip(frames, spectra, strict=True)
            ]
            return self._residual(point, goals, start + s * central)

        s, distance, damping, jacobian, gram = 0.0, 0.0, _FIRST_DAMPING, None, None
        history = []
        for _ in range(_MOST_STEPS):
            budget.advance("Synthesis")
            s = min(1.0, s + max(_LEAD - distance, 0) / max(length, _ARRIVED))
            r, distance = residual(point, s)
            history.append((1 - s) * length + _LEAD * np.log2(max(distance, _ARRIVED)) * (s == 1))
            if s == 1 and distance <= _ARRIVED:
                return point.angles
            if damping > _MOST_DAMPING or (
                len(history) > _PATIENCE and history[-_PATIENCE] - history[-1] < _LEAD
            ):
                break
            if jacobian is None or gram is None:
                jacobian = self._jacobian(point)
                gram = jacobian @ jacobian.T
            shift = (
                max(damping * min(distance / _LEAD, 1), _LEAST_DAMPING) * gram.trace() / len(gram)
            )
            y = interruptible(_solve, gram + shift * np.eye(len(gram)), r, size=len(gram))
            trial = self._at(point.angles + y @ jacobian)
            after = residual(trial, s)[1]
            gain = (1 - (after / distance) ** 2) / (1 - shift**2 * (y @ y) / (r @ r))
            if after < distance:
                point, distance, jacobian = trial, after, None
            elif distance <= _NEARLY_ARRIVED:
                break
            damping *= max(1 / 3, 1 - (2 * gain - 1) ** 3) if gain > 0 else 4
        return point.angles if s == 1 and distance <= _NEARLY_ARRIVED else None

    def _at(self, angles: Array) -> _Point:
        return _Point(angles, [block.products(angles) for block in self._blocks])

    def _jacobian(self, point: _Point) -> Array:
        out = np.zeros((self._dim + self._central.shape[1], len(point.angles)))
        for block, (_, inner) in zip(self._blocks, point.products, strict=True):
            out[block.coordinates.span] += block.columns(inner)
        out[self._dim :] = self._central[self._order].T
        return out

    def _residual(self, point: _Point, goals: list[Array], central: Array) -> tuple[Array, float]:
        """Return r, and the root mean square distance from the goal."""
        r = np.append(np.zeros(self._dim), central - self._central[self._order].T @ point.angles)
        squares = r @ r
        for block, (w, _), goal in zip(self._blocks, point.products, goals, strict=True):
            left = w.conj().T @ goal
            r[block.coordinates.span] += block.overlaps(0.5j * (left - left.conj().T)[None])[:, 0]
            squares += np.linalg.norm(goal - w) ** 2
        return r, float(np.sqrt(squares / self._states))


def _solve(matrix: Array, vector: Array) -> Array:
    factor = scipy.linalg.cho_factor(matrix.T, overwrite_a=True, check_finite=False)
    return scipy.linalg.cho_solve(factor, vector, check_finite=False)
