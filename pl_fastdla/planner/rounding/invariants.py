"""Tests whether matrices have an invariant that rounding has broken.

A thermal network has the entries k/Cᵢ, and conserves ΣCᵢTᵢ only because products of those entries
agree. A chain of masses keeps its symplectic form for the same reason. Behind a weak coupling, no
search on the algebra can see that rounding has broken such an identity. The invariant itself shows
it, since it solves linear equations whose coefficients are the entries of the generators A:

    A·v = 0,    Aᵀ·v = 0,    A·S + S·Aᵀ = 0,    Aᵀ·S + S·A = 0,    A·S − S·A = 0.

These describe a steady state, a conserved quantity, two kinds of bilinear form, and a symmetry.
Each system is one matrix M(x) of the entries x, scaled so that its rows and columns have similar
lengths. The entries are then moved by a random δ that keeps their zeros, ratios and sums. There is
an identity if a singular value of M(x) is round-off, and that of M(x + δ) is far larger. An
invariant that those relations enforce stays, and so does one that a weak term nearly allows.

An identity is a polynomial relation among the entries, and breaking it can enlarge the Lie algebra
of the generators. A `Task` holds them and their relative precision `tol`. For m generators of size
d, M has the shape (m·d, d) for a vector v, and (m·d², d²) for a matrix S.
"""

from typing import NamedTuple

import numpy as np

from ...operators.dense.entries import MatrixEntries
from ...runtime.arrays import Array
from ...runtime.limits import interruptible
from ..task import Task

# Each entry moves by this share of itself, which breaks every identity and keeps weak entries weak.
_PERTURBATION = 0.01
# A singular value below this share of `tol` is round-off. By default that is 1e-14.
_ROUND_OFF = 0.1
# It must grow to this many times that bound, which rounding alone never does.
_GROWTH = 10
# A system with at most this many entries has its singular values in about 0.1 s.
_MOST_ENTRIES = 1 << 20
# Scaling rows and columns in turn (Ruiz's method) halves the decades between them in each pass.
_SCALING_PASSES = 8


class _System(NamedTuple):
    """Says for each index of an invariant whether a generator acts on it as −Aᵀ, or else as A."""

    first: bool
    second: bool | None = None

    def terms(self, matrix: Array) -> Array:
        """Return the action on each index, as matrices that add up to the equations."""
        first, second = (-matrix.T if is_dual else matrix for is_dual in self)
        if self.second is None:
            return first[None]
        identity = np.eye(len(matrix))
        return np.array([np.kron(first, identity), np.kron(identity, second)])


def has_broken_invariant(task: Task) -> bool:
    """Return whether a perturbation removes an invariant of matrices that were read by entries."""
    given = task.coefficients.as_read()
    if not isinstance(given, MatrixEntries):
        return False
    moved = task.coefficients.perturbed(_PERTURBATION, 0, most=_PERTURBATION).as_read()
    bound = _ROUND_OFF * task.tol
    for system in _systems(len(given), given.size):
        before, after = (_singular_values(system, entries) for entries in (given, moved))
        if ((before < bound) & (after > _GROWTH * bound)).any():
            return True
    return False


def _systems(count: int, size: int) -> list[_System]:
    """List the systems that are small enough."""
    linear = [_System(False), _System(True)]
    quadratic = [_System(False, False), _System(True, True), _System(False, True)]
    return linear * (count * size**2 <= _MOST_ENTRIES) + quadratic * (
        count * size**4 <= _MOST_ENTRIES
    )


def _singular_values(system: _System, entries: MatrixEntries) -> Array:
    size = entries.size
    matrices = entries.rows.normalized().dense(size**2).reshape(-1, size, size)
    matrices = matrices if matrices.imag.any() else matrices.real
    terms = np.concatenate([system.terms(matrix) for matrix in matrices], axis=1)
    # The scales come from the terms, so that a sum which cancels to round-off is not magnified.
    equations, sizes = terms.sum(axis=0), np.abs(terms).sum(axis=0)
    for axis in (0, 1) * _SCALING_PASSES:
        peaks = np.sqrt(sizes.max(axis, keepdims=True))
        peaks[peaks == 0] = 1
        equations, sizes = equations / peaks, sizes / peaks
    return interruptible(np.linalg.svdvals, equations, size=equations.shape[1])
