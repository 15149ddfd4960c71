"""Diagonalises free fermions directly, with no optimiser.

On m Majorana modes the Hamiltonian is H = Σ A[a, b] iγₐγ_b over a < b, for a real antisymmetric A
of shape (m, m). Its real Schur form is A = OΛOᵀ, where O is orthogonal and the only entries of Λ
are Λ[2k, 2k + 1] = −Λ[2k + 1, 2k] = λₖ. Then

    H = K h K†,    h = Σₖ λₖ iγ₂ₖγ₂ₖ₊₁,    K γ_b K† = Σₐ O[a, b] γₐ,

and the words of h commute. A `ModePath` numbers the modes, and gives the Pauli word iγₖγₖ₊₁ for
each k and the modes of each term of H. The rotation exp(−iθP/2) about that word P maps γₖ to
γₖ cos θ − γₖ₊₁ sin θ, so its O is a Givens rotation of two neighbouring modes. The QR factorisation
of O into m(m − 1)/2 such Givens rotations therefore gives the circuit K.
"""

import math

import numpy as np
import scipy.linalg

from ..runtime.arrays import Array
from ..runtime.jit import kernel
from ..runtime.limits import Budget, interruptible
from .mode_path import ModePath
from .rotations import RotationSequence, rotate_rows

# The limits are checked after this many columns, which take some tens of milliseconds.
_COLUMNS_PER_CALL = 32


def diagonalize(
    path: ModePath, terms: dict[int, float], budget: Budget
) -> tuple[dict[int, float], RotationSequence, float]:
    """Return h, K, and the length of the coefficients of K h K† − H."""
    size = len(path.words) + 1
    budget.reserve(80 * size**2, "Diagonalising the free fermions")
    matrix = np.zeros((size, size))
    for word, coefficient in terms.items():
        a, b, sign = path.bilinears[word]
        matrix[a, b], matrix[b, a] = sign * coefficient, -sign * coefficient
    orthogonal, energies = interruptible(_schur, matrix, size=size)

    angles, rest = np.zeros((size, size)), orthogonal.ravel()
    for start in range(0, size, _COLUMNS_PER_CALL):
        budget.tick()
        _eliminate(rest, size, start, min(start + _COLUMNS_PER_CALL, size), angles)
    # Only the last entry is left, and it is the determinant. If that is −1, the rotations give the
    # matrix O with its last column negated. For even m, that negates the last λ. For odd m, the
    # last mode is not in h.
    if rest[-1] < 0 and size % 2 == 0:
        energies[-1] *= -1

    rebuilt = np.eye(size)
    for stop in range(size, 0, -_COLUMNS_PER_CALL):
        budget.tick()
        _rebuild(rebuilt.ravel(), size, max(stop - _COLUMNS_PER_CALL, 0), stop, angles)
    product = (rebuilt[:, 0 : size - 1 : 2] * energies) @ rebuilt[:, 1::2].T
    error = float(np.linalg.norm(product - product.T - matrix)) / math.sqrt(2)

    reverse, axes = np.nonzero(np.triu(np.ones((size - 1, size - 1), bool))[::-1])
    rotations = RotationSequence(path.words, axes, angles[size - 2 - reverse, axes])
    return dict(zip(path.words[::2], energies.tolist(), strict=True)), rotations, error


def _schur(matrix: Array) -> tuple[Array, Array]:
    """Return the O and the λ for which OᵀAO has λₖ at (2k, 2k + 1), for an antisymmetric A.

    The Hessenberg form of A is tridiagonal, so it couples even modes only to odd ones. The singular
    values of that coupling are the λ. This is quicker than a general Schur form, and its 2 × 2
    blocks stay in place when some λ vanish.
    """
    tridiagonal, q = scipy.linalg.hessenberg(matrix, calc_q=True)
    couplings = -np.diag(tridiagonal.diagonal(-1), 1)
    left, energies, right = np.linalg.svd((couplings - couplings.T)[0::2, 1::2])
    orthogonal = np.empty(matrix.shape)
    orthogonal[:, 0::2], orthogonal[:, 1::2] = q[:, 0::2] @ left, q[:, 1::2] @ right.T
    return orthogonal, energies


@kernel
def _eliminate(flat: Array, size: int, start: int, stop: int, angles: Array) -> None:
    """Clear some columns of an orthogonal matrix below the diagonal, from the bottom up.

    `angles[column, row]` becomes the angle of the rotation of the modes `row` and `row + 1`.
    """
    for column in range(start, stop):
        for row in range(size - 2, column - 1, -1):
            upper = flat[row * size + column : (row + 1) * size]
            lower = flat[(row + 1) * size + column : (row + 2) * size]
            if lower[0] != 0 or (row == column and upper[0] < 0):
                angles[column, row] = angle = math.atan2(-lower[0], upper[0])
                rotate_rows(upper, lower, math.cos(angle), math.sin(angle))


@kernel
def _rebuild(flat: Array, size: int, start: int, stop: int, angles: Array) -> None:
    """Undo `_eliminate` for the same columns."""
    for column in range(stop - 1, start - 1, -1):
        for row in range(column, size - 1):
            angle = angles[column, row]
            if angle != 0:
                upper = flat[row * size + column : (row + 1) * size]
                lower = flat[(row + 1) * size + column : (row + 2) * size]
                rotate_rows(upper, lower, math.cos(angle), -math.sin(angle))
