"""Finds the tangent space of the orbit of a pure state from a decomposition, with no basis of the
algebra.

The state is a matrix on each piece, with a column for each copy that it lies on. Groups of ideals
act on orthogonal subspaces, so each has a separate tangent space. In the basis of the weights, a
root vector has few entries.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..engines.spectral.blocks import Occurrence
from ..engines.spectral.decomposition import Decomposition, IdealGroup
from ..engines.spectral.roots import Roots
from ..operators.representation import State
from ..runtime.arrays import Array, Sparse
from ..runtime.limits import Budget
from .ranks import are_present, column_space, is_present, sparse_column_space

# An eigenvector drifts by at most this, where the generators fit to rounding.
_DRIFT = 1e-10

# A state is a matrix for each piece.
Vectors = list[Array]


class _Action:
    """Holds the action of one group of ideals on a state, whose parts on all occurrences of the
    blocks are stacked as one real vector.

    Where su(k) acts on vectors that span r dimensions, su(r + 1) stands in for it.

    Attributes:
        spare: The number of tangent directions that this leaves out.
        span: Orthonormal columns for the other directions.
    """

    def __init__(
        self, ideal_group: IdealGroup, state: Vectors, noise: float, budget: Budget
    ) -> None:
        self._state, self.spare, self.rank = state, 0, 0
        self.occurrences = [
            (occurrence, number)
            for number, block in enumerate(ideal_group.blocks)
            for occurrence in block.occurrences
            if block.size > 1 and is_present(np.linalg.norm(_on(occurrence, state)), noise)
        ]
        if not self.occurrences:
            return
        if ideal_group.found is None:
            held = column_space(
                np.hstack([_on(occurrence, state) for occurrence, _ in self.occurrences]), noise
            )
            size, self.rank = held.shape
            frame = np.linalg.qr(np.hstack([held, np.ones((size, 1))]))[0]
            self.whole = [occurrence for occurrence, _ in self.occurrences]
            self.occurrences = [
                (occurrence.rotated(frame), number) for occurrence, number in self.occurrences
            ]
            self.roots = Roots.special_unitary(frame.shape[1])
            self.spare = 2 * self.rank * (size - frame.shape[1])
        else:
            self.roots = ideal_group.found
        self.span = sparse_column_space(self._tangents(), noise, budget)

    def stacked(self, vectors: Vectors) -> Array:
        return np.concatenate(
            [_on(occurrence, vectors).ravel() for occurrence, _ in self.occurrences]
        ).view(float)

    def spread(self, stacked: Array) -> Vectors:
        """Undo `stacked` for each of some columns, which become the last axis."""
        out = [np.zeros((*part.shape, stacked.shape[1]), complex) for part in self._state]
        rest = stacked[::2] + 1j * stacked[1::2]
        for occurrence, _ in self.occurrences:
            size, copies = occurrence.columns.shape[1], self._state[occurrence.piece].shape[1]
            part, rest = rest[: size * copies].reshape(size, -1), rest[size * copies :]
            image = occurrence.columns @ (part.conj() if occurrence.dual else part)
            out[occurrence.piece] += image.reshape(out[occurrence.piece].shape)
        return out

    def moved(self, element: Array, stacked: Array) -> Array:
        """Apply i times an element of the blocks to each of some stacked columns."""
        matrices, parts = self.roots.layout.matrices(element), []
        rest = stacked[::2] + 1j * stacked[1::2]
        for occurrence, number in self.occurrences:
            count = len(matrices[number]) * self._state[occurrence.piece].shape[1]
            part, rest = rest[:count].reshape(len(matrices[number]), -1), rest[count:]
            parts.append((1j * matrices[number] @ part).reshape(count, -1))
        return _in_reals(np.vstack(parts))

    def _tangents(self) -> Sparse:
        """Return iBψ as a column for each B of a basis whose elements have a norm of about one."""
        roots, parts = self.roots, []
        count, peaks = len(roots.ideal), np.zeros(len(roots.ideal))
        np.maximum.at(peaks, roots.root, abs(roots.vals))
        for occurrence, number in self.occurrences:
            start, stop = roots.layout.starts[number : number + 2]
            in_block = (start <= roots.low) & (roots.low < stop)
            low, high, root = (
                roots.low[in_block] - start,
                roots.high[in_block] - start,
                roots.root[in_block],
            )
            vals, shape, columns = roots.vals[in_block] / peaks[root], (stop - start, count), []
            for vector in _on(occurrence, self._state).T:
                up = sparse.csr_array((vals * vector[low], (high, root)), shape)
                down = sparse.csr_array((vals.conj() * vector[high], (low, root)), shape)
                cartan = roots.coroots[:, start:stop].T * vector[:, None]
                columns.append(sparse.hstack([1j * (up + down), down - up, 1j * cartan]))
            order = np.arange(shape[0] * len(columns)).reshape(len(columns), -1).T.ravel()
            parts.append(sparse.vstack(columns, "csr")[order])
        whole = sparse.vstack(parts, "csr")
        order = np.arange(2 * whole.shape[0]).reshape(2, -1).T.ravel()
        return sparse.vstack([whole.real, whole.imag], "csr")[order]


def _on(occurrence: Occurrence, vectors: Vectors) -> Array:
    """Return the part of a state on one occurrence of a block, in the coordinates of that block."""
    on_block = occurrence.columns.conj().T @ vectors[occurrence.piece]
    return np.ascontiguousarray(on_block.conj() if occurrence.dual else on_block, complex)


def _in_reals(columns: Array) -> Array:
    return np.stack([columns.real, columns.imag], axis=1).reshape(-1, columns.shape[1])


def _noise(found: Decomposition) -> float:
    return max(_DRIFT, 10 * found.distance)


def _actions(found: Decomposition, state: Vectors, budget: Budget) -> list[_Action]:
    actions = (_Action(f, state, _noise(found), budget) for f in found.ideal_groups if f.factors)
    return [action for action in actions if action.occurrences]


def _in_eigenspaces(found: Decomposition, state: Vectors) -> dict[int, Array]:
    """Return the non-zero parts of the state on the eigenspaces of the centre."""
    parts = [columns.conj().T @ state[piece] for piece, columns in found.eigenspaces]
    present = are_present(np.array(list(map(np.linalg.norm, parts))), _noise(found))
    return {c: found.eigenspaces[c].columns @ parts[c] for c in np.flatnonzero(present).tolist()}


def dimension(found: Decomposition, state: State, budget: Budget) -> int:
    """Return the dimension of the orbit, up to a phase.

    It does not depend on the state's weight on each eigenspace of the centre.
    """
    given = found.representation.vectors(state, budget)
    parts = {c: part / np.linalg.norm(part) for c, part in _in_eigenspaces(found, given).items()}

    def combined(values: Array) -> Vectors:
        vectors = [np.zeros(vector.shape, complex) for vector in given]
        for eigenspace, part in parts.items():
            vectors[found.eigenspaces[eigenspace].piece] += values[eigenspace] * part
        return vectors

    actions, remainders = _actions(found, combined(np.ones(len(found.eigenspaces))), budget), []
    for values in found.with_identity().centre:
        vectors = combined(1j * values / np.abs(values).max())
        for action in actions:
            inside = action.spread(action.span @ (action.span.T @ action.stacked(vectors))[:, None])
            vectors = [
                whole - vector[..., 0] for whole, vector in zip(vectors, inside, strict=True)
            ]
        remainders.append(np.concatenate([vector.ravel() for vector in vectors]).view(float))
    central = column_space(np.transpose(remainders), _noise(found)).shape[1]
    return sum(action.span.shape[1] + action.spare for action in actions) + central - 1


class Sphere(NamedTuple):
    """Represents the unit vectors among the real or complex combinations of orthonormal `columns`.

    These have three axes on each piece: its states, their copies, and the columns.
    """

    columns: Vectors
    is_complex: bool


def sphere_of(found: Decomposition, state: State, budget: Budget) -> Sphere | None:
    """Return the orbit, up to a phase, if it is a whole sphere, and otherwise None.

    It is one if the span of the state and its tangent vectors is invariant.
    """
    vectors, noise = found.representation.vectors(state, budget), _noise(found)
    eigenspaces = list(_in_eigenspaces(found, vectors))
    if np.ptp(found.centre[:, eigenspaces], axis=1).max(initial=0) > noise:
        return None
    if not (actions := _actions(found, vectors, budget)):
        return Sphere([vector[..., None] for vector in vectors], True)
    action, start = actions[0], actions[0].stacked(vectors)
    if len(actions) > 1 or abs(np.linalg.norm(start) - 1) > noise:
        return None
    if action.rank == 1 and len({occurrence.dual for occurrence in action.whole}) == 1:
        return Sphere(_whole_block(action.whole, vectors), True)
    if action.spare or not action.span.shape[1]:
        return None
    span, roots, random = action.span, action.roots, np.random.default_rng(0)
    along = random.normal(size=2 * len(roots.ideal)).view(complex)
    element = roots.element(random.normal(size=len(roots.simple)), along)
    moved = action.moved(element, span @ random.normal(size=(span.shape[1], 1)))[:, 0]
    leak = moved - span @ (span.T @ moved) - start * (start @ moved)
    if is_present(np.linalg.norm(leak) / np.linalg.norm(moved), noise):
        return None
    budget.reserve(64 * sum(vector.size for vector in vectors) * span.shape[1], "The sphere")
    return Sphere(action.spread(np.column_stack([start, span.toarray()])), False)


def _whole_block(occurrences: list[Occurrence], state: Vectors) -> Vectors:
    """Return the one combination of a block's occurrences that contains the state."""
    parts = [occurrence.columns.conj().T @ state[occurrence.piece] for occurrence in occurrences]
    mix = np.linalg.svd(np.hstack(parts), full_matrices=False)[2][0]
    out = [np.zeros((*vector.shape, len(parts[0])), complex) for vector in state]
    for occurrence, part in zip(occurrences, parts, strict=True):
        weights, mix = mix[: part.shape[1]], mix[part.shape[1] :]
        out[occurrence.piece] += occurrence.columns[:, None] * weights[:, None]
    return out
