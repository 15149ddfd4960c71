"""Provides orthonormal coordinates on an algebra, in which its brackets are dense matrices.

The algebra is given by an echelon basis, a row-reduced list of operators G that stand for the
elements iG. A QR factorisation of it gives operators Qⱼ that are orthonormal under tr(A†B)/d, on d
states. A row x of dim coordinates stands for the element X = Σⱼ xⱼ iQⱼ. The adjoint representation
and the trace form are then (dim, dim) matrices that act on rows from the right:

    y·ad(x) is the row of [X, Y]/2,        x·trace_form·yᵀ = tr(XY)/d.

For an algebra of real matrices X, each coefficient of Qⱼ is a real number times a fixed phase, 1 or
i. Those phases are divided out, so that all coordinates are real.

The algebra is closed, so the part of a computed bracket that lies outside it is pure error. Its
size is the scale against which the singular values of products with ad are judged.
"""

import numpy as np
import scipy.linalg

from ...errors import PrecisionError
from ...linalg import subspace
from ...operators.base import Operators
from ...operators.conventions import Convention, real_phases
from ...runtime.arrays import Array
from ...runtime.limits import Budget, interruptible
from ...runtime.tolerances import ROUNDING

# A singular value counts as zero up to this many times the measured error of a bracket. That
# error is the length of one row, and dim such rows can add up to √dim times as much.
_ZERO = 30
# It counts as non-zero from this many times that error, where it has four correct digits. Between
# the two, a rank is undecided.
_NONZERO = 10_000


def undecided(what: str) -> PrecisionError:
    """Return the error for a question that floating point cannot settle."""
    return PrecisionError(
        f"Floating point cannot settle {what}: the algebra is too close to a different one. Give "
        "the generators in a frame and in units where their entries are of similar size."
    )


class Frame:
    """Holds the orthonormal coordinates on one algebra.

    Attributes:
        trace_form: The matrix of tr(XY)/d.
        generic: The matrices ad of three random elements.
        error: The largest distance so far of a computed bracket from the algebra, and at least the
            rounding of an entry of ad.
    """

    def __init__(self, echelon: Operators, convention: Convention, budget: Budget) -> None:
        self.dim, self.is_real, self.budget = len(echelon), convention.real_matrices, budget
        self._basis = basis = convention.in_real_span(echelon)
        rows, self._cols = basis.rows.compact()
        budget.reserve(16 * self.dim * (6 * len(self._cols) + 20 * self.dim), "Finding the radical")
        self._phases = real_phases(basis, self._cols) if self.is_real else np.ones(len(self._cols))
        matrix = self._without_phases(rows.dense(len(self._cols)))
        q, self._triangle = interruptible(np.linalg.qr, matrix.T, size=self.dim)
        self._orthonormal = q.T
        self.trace_form = -(q.T * (self._phases**2).real) @ q
        self.random, self.error = np.random.default_rng(0), ROUNDING
        self.generic = [self.ad(x) for x in self.random.normal(size=(3, self.dim))]
        self.error = max(self.error, ROUNDING * max(np.abs(ad).max() for ad in self.generic))

    def ad(self, element: Array) -> Array:
        """Return the matrix ad(x) for the row x = `element`, and update `error`."""
        self.budget.tick()
        vector = np.zeros(self._basis.width, complex)
        vector[self._cols] = element @ self._orthonormal * self._phases
        images = self._without_phases(self._basis.bracket_with(vector, self._cols))
        images = scipy.linalg.solve_triangular(self._triangle, images, "T", check_finite=False)
        result = images @ self._orthonormal.conj().T
        self.error = max(
            self.error, np.linalg.norm(images - result @ self._orthonormal, axis=1).max()
        )
        return result

    def rank(self, singular_values: Array, what: str) -> int:
        """Count the singular values of a product with `ad` that are not zero.

        Raises:
            PrecisionError: One of them is neither clearly zero nor clearly not.
        """
        count = self.least_rank(singular_values)
        if (singular_values[count:] > _ZERO * self.error).any():
            raise undecided(what)
        return count

    def least_rank(self, singular_values: Array) -> int:
        """Count the singular values of a product with `ad` that are clearly not zero."""
        return int((singular_values > _NONZERO * self.error).sum())

    def echelon(self, elements: Array) -> Operators:
        """Return the reduced echelon basis of the span of orthonormal rows of coordinates."""
        if not len(elements):
            return self._basis.take(np.zeros(0, np.int64))
        matrix = (elements @ self._orthonormal * self._phases).astype(complex)
        return self._basis.with_rows(subspace.echelon(matrix, self._cols, self.error))

    def _without_phases(self, matrix: Array) -> Array:
        return (matrix * self._phases.conj()).real if self.is_real else matrix
