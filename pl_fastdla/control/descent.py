"""Minimises a loss over the group of a compact algebra, by descending from one state.

The state is ρ = ΨΨ†, with Ψ of shape (d, rank), and the loss is ℓ = tr(Ψ†OΨ). A step
Ψ → exp(−iX)Ψ, for X in the algebra, changes it to first order by

    dℓ = 2 Im tr((OΨ)† XΨ) = tr(XM),    M = i(OΨΨ† − ΨΨ†O).

So the gradient is the projection of M on the algebra, in orthonormal coordinates. The steps are
those of the limited-memory BFGS method, which compares gradients at different points by these
coordinates. Each step applies a member of the group, so the loss of every state is attained.

Ψ is held in the basis of a `Group`, where the root vectors are sparse and the centre is diagonal.
That basis runs through invariant subspaces. Those on which the simple ideals act by the same
matrices A, or by the dual −Aᵀ, are the occurrences of one block. The centre acts as a phase on each
of its eigenspaces. A step or a gradient is a real vector, with the coordinates on the simple ideals
first and those on the centre last.
"""

import itertools
from collections import deque
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array, Matrix, Sparse
from ..runtime.limits import Budget
from ..runtime.tolerances import ROUNDING
from . import tori
from .coordinates import Coordinates
from .group import Group

# This many earlier steps estimate the curvature.
_MEMORY = 12
# A step must gain this share of what the slope predicts (Armijo's condition).
_ARMIJO = 1e-4
# A step is halved at most this many times.
_MOST_HALVINGS = 20
# One step turns the state by at most this angle, past which the loss is far from quadratic.
_LARGEST_TURN = 1.0
# Each factor of an exponential has this bound on its norm, so that its Taylor series cancels
# little.
_TAYLOR_NORM = 4.0
# The descent ends if this many steps together gain less than this, for an observable of norm one.
_PATIENCE, _LEAST_GAIN = 30, 1e-13
# A random start is this many random steps, each of which turns the state by about a right angle.
_MIXING_STEPS = 4
# The centre may wind slowly, so a random start turns it by up to this angle.
_CENTRAL_ANGLE = 1e4
# This many members of the centre are compared, which is some for each turn. That is left out if the
# state has more parts on the eigenspaces than the second number.
_SAMPLED_PHASES, _MOST_COLUMNS = 1 << 14, 256
# Dense arithmetic is quicker if more than one entry in this many is filled.
_DENSE_ENTRIES = 8
# On this many states, a diagonalisation is quicker than a series.
_SMALL_BLOCK = 24


class Point(NamedTuple):
    """Holds a state with its loss and gradient."""

    state: Array
    loss: float
    gradient: Array


class Descent:
    """Descends the loss of an observable, given as a linear map on the whole space."""

    def __init__(self, group: Group, observable: Matrix, budget: Budget) -> None:
        self._group, self._observable, self._budget = group, observable, budget
        budget.reserve((16 * _MEMORY + 250) * group.found.dim, "The descent")
        self._coordinates = Coordinates(group.found, fewest=False)
        numbers = {id(block): number for number, block in enumerate(group.blocks)}
        self._numbers = [numbers[id(each.block)] for each in self._coordinates.blocks]
        # The centre is scaled like the rest, as orthonormal under the trace of the whole space.
        self._centre = group.centre[0] / np.sqrt(group.size)

    def random_start(self, state: Array, random: np.random.Generator) -> Array:
        """Apply a random member of the group."""
        dim, rank = self._coordinates.dim, self._centre.shape[1]
        for _ in range(_MIXING_STEPS if dim else 0):
            step = np.append(random.normal(size=dim), np.zeros(rank))
            speed = self._speed(step, state)
            state = self._moved(state, step * np.pi / 2 / speed) if speed > ROUNDING else state
        return self._phases(1, random)[self._group.eigenspace] * state

    def best_phases(self, state: Array, random: np.random.Generator) -> Array:
        """Apply the best of many random members of the centre.

        Frequencies of very different sizes give the loss many local minima along the centre. For
        the phases φ of its eigenspaces, that loss is a small quadratic form φ†Mφ.
        """
        group, count = self._group, len(self._centre)
        if self._centre.shape[1] < 2 or count * state.shape[1] > _MOST_COLUMNS:
            return state
        parts = np.eye(count)[group.eigenspace][:, None, :] * state[:, :, None]
        columns = group.outward(parts.reshape(len(state), -1))
        form = columns.reshape(-1, count).conj().T @ (self._observable @ columns).reshape(-1, count)
        phases = np.column_stack([np.ones(count), self._phases(_SAMPLED_PHASES, random)])
        best = np.vecdot(phases.T, (form @ phases).T).real.argmin()
        return phases[group.eigenspace, best, None] * state

    def _phases(self, count: int, random: np.random.Generator) -> Array:
        """Return random members of the centre, as columns of phases on its eigenspaces."""
        angles = random.uniform(-1, 1, (self._centre.shape[1], count)) * _CENTRAL_ANGLE
        return np.exp(-1j * np.sqrt(self._group.size) * self._centre @ angles)

    def run(self, state: Array, floor: float, flat: float, most_steps: int) -> Point:
        """Descend until the loss reaches `floor`, or the gradient is no longer than `flat`."""
        point, losses = self._at(state), []
        history = deque[tuple[Array, Array]](maxlen=_MEMORY)
        for _ in range(most_steps):
            self._budget.advance("Descent")
            losses.append(point.loss)
            is_stalled = len(losses) > _PATIENCE and losses[-_PATIENCE] - point.loss < _LEAST_GAIN
            if point.loss <= floor or np.linalg.norm(point.gradient) <= flat or is_stalled:
                break
            step = _direction(point.gradient, history)
            turn = self._speed(step, point.state) / _LARGEST_TURN
            step /= max(turn, 1) if history else max(turn, ROUNDING)
            for _ in range(_MOST_HALVINGS):
                trial = self._at(self._moved(point.state, step))
                if trial.loss <= point.loss + _ARMIJO * (step @ point.gradient) + ROUNDING:
                    break
                step /= 2
            else:
                break
            if step @ (change := trial.gradient - point.gradient) > 0:
                history.append((step, change))
            else:
                history.clear()
            point = trial
        return point

    def _at(self, state: Array) -> Point:
        group = self._group
        image = group.inward(self._observable @ group.outward(state))
        products = (image.conj() * state).sum(axis=1)
        gradient = np.zeros(self._coordinates.dim)
        states, images = self._on_blocks(state), self._on_blocks(image)
        for each, psi, chi in zip(self._coordinates.blocks, states, images, strict=True):
            # These are conjugated entries of OΨΨ†, and M is the Hermitian part of 2i times that.
            row, col = np.divmod(each.places, each.block.size)
            if len(row) * _DENSE_ENTRIES > each.block.size**2:
                entries = (chi.conj() @ psi.T).ravel()[each.places]
            else:
                entries = np.vecdot(chi[row], psi[col])
            each.add_overlaps(-2j * entries, gradient)
        central = 2 * np.bincount(group.eigenspace, products.imag) @ self._centre
        return Point(state, float(products.real.sum()), np.append(gradient, central))

    def _on_blocks(self, state: Array) -> list[Array]:
        """Return a matrix for each block that an ideal acts on, with a column for each occurrence
        and each column of the state. On a dual occurrence it is conjugated.
        """
        parts = self._group.by_block(np.where(self._group.is_dual[:, None], state.conj(), state))
        return [parts[k].swapaxes(0, 1).reshape(parts[k].shape[1], -1) for k in self._numbers]

    def _speed(self, step: Array, state: Array) -> float:
        """Return a bound on ‖XΨ‖."""
        pairs = zip(self._coordinates.blocks, self._on_blocks(state), strict=True)
        norms = [np.linalg.norm(each.matrix(step) @ psi) for each, psi in pairs]
        central = (self._centre @ step[self._coordinates.dim :])[self._group.eigenspace]
        return float(np.linalg.norm(norms) + np.linalg.norm(central[:, None] * state))

    def _moved(self, state: Array, step: Array) -> Array:
        """Return exp(−iX)Ψ."""
        group = self._group
        out = np.where(group.is_dual[:, None], state.conj(), state)
        views = group.by_block(out)
        for each, k, psi in zip(
            self._coordinates.blocks, self._numbers, self._on_blocks(state), strict=True
        ):
            if psi.any():
                moved = _exponential_times(each.matrix(step), psi)
                views[k][:] = moved.reshape(len(psi), len(views[k]), -1).swapaxes(0, 1)
        phases = np.exp(-1j * self._centre @ step[self._coordinates.dim :])[group.eigenspace]
        return phases[:, None] * np.where(group.is_dual[:, None], out.conj(), out)


def _direction(gradient: Array, history: deque[tuple[Array, Array]]) -> Array:
    """Return the quasi-Newton step, by the two-loop recursion over pairs (step, change of
    gradient).
    """
    direction, weights = -gradient, []
    for step, change in reversed(history):
        weights.append(step @ direction / (step @ change))
        direction -= weights[-1] * change
    if history:
        step, change = history[-1]
        direction *= step @ change / (change @ change)
    for (step, change), weight in zip(history, reversed(weights), strict=True):
        direction += (weight - change @ direction / (step @ change)) * step
    return direction


def _exponential_times(element: Sparse, columns: Array) -> Array:
    """Return exp(−iX)·columns, by Taylor series."""
    size = element.shape[0]
    if size <= _SMALL_BLOCK + columns.shape[1]:
        return tori.exponential(element.toarray(), -1) @ columns
    bound = min(abs(element).sum(axis=1).max(), np.linalg.norm(element.data))
    if element.nnz * _DENSE_ENTRIES > size**2:
        element = element.toarray()
    for _ in range(n_factors := 1 + int(bound / _TAYLOR_NORM)):
        term, floor = columns, np.finfo(float).eps * np.linalg.norm(columns)
        for power in itertools.count(1):
            term = element @ term * (-1j / power / n_factors)
            columns = columns + term
            if np.linalg.norm(term) <= floor:
                break
    return columns
