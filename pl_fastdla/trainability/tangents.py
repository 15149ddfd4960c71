"""Finds the tangent space of the orbit of a pure state, without listing a basis of the algebra.

The Hilbert space splits as ⊕ₖ Vₖ ⊗ Mₖ, and the algebra g acts on the factors Vₖ alone, which are
called pieces. A state ψ is then a list of matrices Ψₖ, with a row for each basis state of Vₖ and a
column for each of Mₖ. A Hermitian element A maps it to the list AₖΨₖ. The orbit {exp(iA)ψ} has the
tangent space {iAψ : A in g}, which is a real vector space.

A `Decomposition` writes g as its centre plus semisimple parts sₐ, each an `IdealGroup`. Different
sₐ act on orthogonal subspaces, so their tangent spaces Tₐ = {iAψ : A in sₐ} are orthogonal. With Π
the projector on the sum of the Tₐ, the dimension of the orbit up to a phase is

    Σₐ dim Tₐ + dim {(1 − Π) iCψ : C in the centre plus the multiples of the identity} − 1.

The identity puts the direction iψ of the phase into the count, and the last term removes it.

Each Tₐ is spanned by the images of ψ under the Cartan-Weyl basis of sₐ: the simple coroots H, and
E + E† and i(E − E†) for each positive root vector E. The decomposition gives each block
(irreducible invariant subspace) a basis of weight vectors. There H is diagonal and E has few
entries, so dim Tₐ is the rank of a sparse matrix.

A block may appear several times in the pieces. Each appearance is an `Occurrence`, given by
orthonormal columns U in one piece k, and the state has the coordinates Φ = U†Ψₖ there. On a dual
occurrence, iA acts as its complex conjugate. Φ is conjugated there, so that iA acts on every
occurrence as Φ → iAΦ.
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

# The error of an eigenvector is the rounding 1e-16 over the relative gap of its eigenvalue. This
# allows for gaps down to 1e-6.
_EIGENVECTOR_ERROR = 1e-10
# The distance of the generators from g estimates the error of g only to its order of magnitude. A
# tangent vector is allowed this many times that distance.
_DISTANCE_MARGIN = 10

# This is a state, as the list of the matrices Ψₖ.
Vectors = list[Array]


class _Action:
    """Holds the tangent space Tₐ of one semisimple part of the algebra.

    A stacked vector lists the entries of Φ on each of `occurrences`, row by row, with real and
    imaginary parts alternating. Its dot product is the real part of the Hermitian one.

    If the part is su(n) on a block of size n, its n² − 1 elements are not all needed. Let the
    columns of all Φ span r dimensions. Then Tₐ consists of the motions within that span, and of 2r
    real directions towards each of the n − r other basis states. So su(n′) with n′ = min(r + 1, n),
    on the span and one more state, gives all of Tₐ but 2r(n − n′) directions. Those are orthogonal
    to every iCψ, and need only be counted.

    Attributes:
        occurrences: Those on which ψ is not zero, each with the index of its block. For su(n), they
            are restricted to the n′ states. If there are none, Tₐ is zero and `span` is not set.
        unrotated: For su(n), the same occurrences with all n states.
        rank: For su(n), the number r, and otherwise 0.
        omitted: For su(n), the number 2r(n − n′), and otherwise 0.
        span: Orthonormal stacked vectors, as sparse columns, that span the rest of Tₐ.
    """

    def __init__(
        self, ideal_group: IdealGroup, state: Vectors, noise: float, budget: Budget
    ) -> None:
        self._state, self.omitted, self.rank = state, 0, 0
        self.occurrences = [
            (occurrence, number)
            for number, block in enumerate(ideal_group.blocks)
            for occurrence in block.occurrences
            if block.size > 1 and is_present(np.linalg.norm(_coordinates(occurrence, state)), noise)
        ]
        if not self.occurrences:
            return
        if ideal_group.found is None:  # The part is su(n), for which no roots are stored.
            occupied = column_space(
                np.hstack([_coordinates(occurrence, state) for occurrence, _ in self.occurrences]),
                noise,
            )
            size, self.rank = occupied.shape
            kept_states = np.linalg.qr(np.hstack([occupied, np.ones((size, 1))]))[0]
            self.unrotated = [occurrence for occurrence, _ in self.occurrences]
            self.occurrences = [
                (occurrence.rotated(kept_states), number) for occurrence, number in self.occurrences
            ]
            self.roots = Roots.special_unitary(kept_states.shape[1])
            self.omitted = 2 * self.rank * (size - kept_states.shape[1])
        else:
            self.roots = ideal_group.found
        self.span = sparse_column_space(self._tangents(), noise, budget)

    def stacked(self, vectors: Vectors) -> Array:
        """Return the coordinates Φ of a state on all occurrences, as one real vector."""
        return np.concatenate(
            [_coordinates(occurrence, vectors).ravel() for occurrence, _ in self.occurrences]
        ).view(float)

    def unstacked(self, stacked: Array) -> Vectors:
        """Undo `stacked` for each of some columns, which become the last axis."""
        out = [np.zeros((*part.shape, stacked.shape[1]), complex) for part in self._state]
        rest = stacked[::2] + 1j * stacked[1::2]
        for occurrence, _ in self.occurrences:
            size, copies = occurrence.columns.shape[1], self._state[occurrence.piece].shape[1]
            part, rest = rest[: size * copies].reshape(size, -1), rest[size * copies :]
            image = occurrence.columns @ (part.conj() if occurrence.dual else part)
            out[occurrence.piece] += image.reshape(out[occurrence.piece].shape)
        return out

    def applied(self, element: Array, stacked: Array) -> Array:
        """Return iAΦ for each stacked column Φ, where `element` lists A's matrix on each block."""
        matrices, parts = self.roots.layout.matrices(element), []
        rest = stacked[::2] + 1j * stacked[1::2]
        for occurrence, number in self.occurrences:
            count = len(matrices[number]) * self._state[occurrence.piece].shape[1]
            part, rest = rest[:count].reshape(len(matrices[number]), -1), rest[count:]
            parts.append((1j * matrices[number] @ part).reshape(count, -1))
        return _as_real(np.vstack(parts))

    def _tangents(self) -> Sparse:
        """Return the stacked columns i(E + E†)Φ, then (E† − E)Φ, then iHΦ.

        E runs over the positive root vectors, each scaled so that its largest entry has modulus
        one, and H over the simple coroots. For one column φ of Φ, `up` holds all Eφ and `down` all
        E†φ.
        """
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
            for vector in _coordinates(occurrence, self._state).T:
                up = sparse.csr_array((vals * vector[low], (high, root)), shape)
                down = sparse.csr_array((vals.conj() * vector[high], (low, root)), shape)
                cartan = roots.coroots[:, start:stop].T * vector[:, None]
                columns.append(sparse.hstack([1j * (up + down), down - up, 1j * cartan]))
            order = np.arange(shape[0] * len(columns)).reshape(len(columns), -1).T.ravel()
            parts.append(sparse.vstack(columns, "csr")[order])
        whole = sparse.vstack(parts, "csr")
        order = np.arange(2 * whole.shape[0]).reshape(2, -1).T.ravel()
        return sparse.vstack([whole.real, whole.imag], "csr")[order]


def _coordinates(occurrence: Occurrence, vectors: Vectors) -> Array:
    """Return Φ = U†Ψₖ on one occurrence, or its complex conjugate on a dual one."""
    on_block = occurrence.columns.conj().T @ vectors[occurrence.piece]
    return np.ascontiguousarray(on_block.conj() if occurrence.dual else on_block, complex)


def _as_real(columns: Array) -> Array:
    """Replace each complex row by its real part and its imaginary part."""
    return np.stack([columns.real, columns.imag], axis=1).reshape(-1, columns.shape[1])


def _noise(found: Decomposition) -> float:
    """Return the error of a tangent vector, which is larger if the generators fit g badly."""
    return max(_EIGENVECTOR_ERROR, _DISTANCE_MARGIN * found.distance)


def _actions(found: Decomposition, state: Vectors, budget: Budget) -> list[_Action]:
    actions = (_Action(f, state, _noise(found), budget) for f in found.ideal_groups if f.factors)
    return [action for action in actions if action.occurrences]


def _in_eigenspaces(found: Decomposition, state: Vectors) -> dict[int, Array]:
    """Return the non-zero projections of the state on the eigenspaces of the centre, by index."""
    parts = [columns.conj().T @ state[piece] for piece, columns in found.eigenspaces]
    present = are_present(np.array(list(map(np.linalg.norm, parts))), _noise(found))
    return {c: found.eigenspaces[c].columns @ parts[c] for c in np.flatnonzero(present).tolist()}


def dimension(found: Decomposition, state: State, budget: Budget) -> int:
    """Return the dimension of the orbit, up to a phase.

    The part of ψ on each eigenspace of the centre is first scaled to length one. That map is
    invertible and commutes with g, so it keeps the dimension, and small parts then cost no digits.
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
            inside = action.unstacked(
                action.span @ (action.span.T @ action.stacked(vectors))[:, None]
            )
            vectors = [
                whole - vector[..., 0] for whole, vector in zip(vectors, inside, strict=True)
            ]
        remainders.append(np.concatenate([vector.ravel() for vector in vectors]).view(float))
    central = column_space(np.transpose(remainders), _noise(found)).shape[1]
    return sum(action.span.shape[1] + action.omitted for action in actions) + central - 1


class Sphere(NamedTuple):
    """Represents the unit vectors among the real or complex combinations of orthonormal `columns`.

    On piece k, their three axes are the basis of Vₖ, the basis of Mₖ, and the index of the column.
    """

    columns: Vectors
    is_complex: bool


def sphere_of(found: Decomposition, state: State, budget: Budget) -> Sphere | None:
    """Return the orbit, up to a phase, if it is found to be a whole sphere, and otherwise None.

    The centre must act on ψ as a phase. If nothing else acts, the orbit is one state. Otherwise ψ
    must lie within the blocks of one sₐ, and there are two cases.

    - If sₐ is su(n) and ψ = v ⊗ w, with v in the block and w a combination of its occurrences, then
      the orbit is the unit sphere of ℂⁿ ⊗ w, because SU(n) takes any unit vector to any other.
    - If the real span S of ψ and Tₐ is invariant, the orbit is a compact submanifold of the unit
      sphere of S with the same dimension, and so is all of it. The test is whether iAt lies in S
      for one random A in sₐ and one random t in Tₐ. That condition is bilinear, so with probability
      one it then holds for all A and t.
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
    if action.rank == 1 and len({occurrence.dual for occurrence in action.unrotated}) == 1:
        return Sphere(_whole_block(action.unrotated, vectors), True)
    if action.omitted or not action.span.shape[1]:
        return None
    span, roots, random = action.span, action.roots, np.random.default_rng(0)
    along = random.normal(size=2 * len(roots.ideal)).view(complex)
    element = roots.element(random.normal(size=len(roots.simple)), along)
    applied = action.applied(element, span @ random.normal(size=(span.shape[1], 1)))[:, 0]
    outside = applied - span @ (span.T @ applied) - start * (start @ applied)
    if is_present(np.linalg.norm(outside) / np.linalg.norm(applied), noise):
        return None
    budget.reserve(64 * sum(vector.size for vector in vectors) * span.shape[1], "The sphere")
    return Sphere(action.unstacked(np.column_stack([start, span.toarray()])), False)


def _whole_block(occurrences: list[Occurrence], state: Vectors) -> Vectors:
    """Return orthonormal columns for ℂⁿ ⊗ w, given a state v ⊗ w as in `sphere_of`."""
    parts = [occurrence.columns.conj().T @ state[occurrence.piece] for occurrence in occurrences]
    mix = np.linalg.svd(np.hstack(parts), full_matrices=False)[2][0]
    out = [np.zeros((*vector.shape, len(parts[0])), complex) for vector in state]
    for occurrence, part in zip(occurrences, parts, strict=True):
        weights, mix = mix[: part.shape[1]], mix[part.shape[1] :]
        out[occurrence.piece] += occurrence.columns[:, None] * weights[:, None]
    return out
