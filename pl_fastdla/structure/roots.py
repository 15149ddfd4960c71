"""Finds the simple ideals of a compact algebra, and their types, by its root space decomposition.

An element is a real row of dim coordinates in an orthonormal basis. Let ad_x be the (dim, dim)
matrix for which y·ad_x is the bracket [y, x]/2i. It is real and antisymmetric. For a random x, its
kernel is a Cartan subalgebra, and each other eigenvector v is a root vector:

    i ad_h v = α(h) v  for every h in the Cartan subalgebra.

The roots α with α(x) > 0 are the positive ones. Since h·ad_y = −y·ad_h, one more random element y
gives every root on the whole Cartan subalgebra, with no further diagonalisation:

    iα(h) = (h·ad_y·v) / (y·v).

For the angle θ between two roots, 4cos²θ is a product of Cartan integers, and must be 0, 1, 2, 3 or
4. Roots of different ideals are orthogonal, so an ideal is a connected set of roots that are not.
It is spanned by its roots, as elements of the Cartan subalgebra, and by Re v and Im v for each. Its
type follows from its rank, its number of roots, and how many of those are short.

The algebra and its ideals are passed as echelon bases, which are sparse rows of coefficients in
reduced row echelon form. `noise` is their relative error.
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg
from scipy.sparse.csgraph import connected_components

from ..errors import PrecisionError
from ..linalg import subspace
from ..linalg.rows import groups
from ..operators.base import Operators
from ..operators.lie_types import Factor, of_roots
from ..runtime.arrays import Array
from ..runtime.limits import Budget, interruptible

# Each attempt draws new random elements, and is seldom unlucky.
_ATTEMPTS = 4
# An eigenvalue of ad_x up to this is zero. It is halfway, in digits, between rounding and 1.
_ZERO_EIGENVALUE = 1e-8
# This cuts off singular values, relative to the largest, where all that are not zero are equal.
_RANK_CUTOFF = 1e-3
# A product of Cartan integers must come out within this distance of an integer.
_INTEGER = 0.01
# A root below this share of the longest is short. The true ratio is 1, 1/√2 or 1/√3.
_SHORT = 0.9
# Small coefficients are dropped as if the noise were at most this, however noisy the basis is.
_MOST_NOISE = 1e-6
# Errors of the size of the noise add up in a product of matrices. A result is zero up to this many
# times the noise, which costs one digit.
_PRODUCT_MARGIN = 10
# Row reduction also divides by pivots, and is allowed one digit more.
_ELIMINATION_MARGIN = 100


class _Coordinates:
    """Provides orthonormal coordinates on an algebra.

    For its echelon rows E, with the Cholesky factorisation EEᵀ = LLᵀ, the basis is L⁻¹E.
    """

    def __init__(self, echelon: Operators) -> None:
        self.basis = echelon.with_rows(echelon.rows.divided(echelon.rows.leading()))
        self._matrix = self.basis.rows.csr(echelon.width)
        gram = (self._matrix @ self._matrix.T).toarray()
        self._cholesky = interruptible(np.linalg.cholesky, gram, size=len(gram))
        self._inverse = interruptible(np.linalg.inv, self._cholesky, size=len(gram))

    def ad(self, element: Array) -> Array:
        """Return the antisymmetric matrix of the bracket with an element."""
        vector = self.in_rows(element) @ self._matrix
        return (
            self._inverse
            @ self.basis.bracket_with(vector, self.basis.rows.pivots())
            @ self._cholesky
        )

    def in_rows(self, elements: Array) -> Array:
        """Convert elements from orthonormal coordinates to combinations of the echelon rows."""
        return elements @ self._inverse


def decompose(echelon: Operators, noise: float, budget: Budget) -> list[tuple[Factor, Operators]]:
    """Return the type and the reduced echelon basis of each simple ideal."""
    dim = len(echelon)
    budget.reserve(120 * dim**2, "Finding the roots")
    coordinates, random = _Coordinates(echelon), np.random.default_rng(0)
    for _ in range(_ATTEMPTS):
        x, y = random.normal(size=(2, dim)) / np.sqrt(dim)
        zero = max(_ZERO_EIGENVALUE, _PRODUCT_MARGIN * noise)
        found = list(_ideals(coordinates.ad(x), coordinates.ad(y), y, zero))
        if all(simple is not None for simple, _ in found):
            return [
                (simple, _echelon(coordinates, elements, noise))
                for simple, elements in found
                if simple
            ]
    raise PrecisionError(
        "The basis is too inexact for its roots to form a root system. If one of the paper's "
        'methods found it, pass method="auto" to dla; if the coefficients are noisy, a larger tol.'
    )


def _ideals(
    ad_x: Array, ad_y: Array, y: Array, zero: float
) -> Iterator[tuple[Factor | None, Array]]:
    """Yield the type of each ideal, or None if x was too special to tell, and its orthonormal
    basis.
    """
    dim = len(ad_x)
    values, vectors = interruptible(np.linalg.eigh, 0.5j * (ad_x - ad_x.T), size=dim)
    positive = vectors[:, values > zero].T
    if not len(positive):
        return
    kernel = vectors[:, np.abs(values) <= zero]
    cartan = scipy.linalg.orth(np.hstack([kernel.real, kernel.imag]), rcond=_RANK_CUTOFF).T

    # The bracket of h with y multiplies the component of y along each root vector by iα(h).
    roots = (cartan @ ad_y @ positive.T / (y @ positive.T)).imag.T
    lengths = np.linalg.norm(roots, axis=1)
    cosines = roots @ roots.T / np.outer(lengths, lengths)
    products = 4 * cosines**2  # These products of Cartan integers must be 0, 1, 2, 3 or 4.
    are_integral = np.abs(products - products.round()).max() < _INTEGER
    # Two roots are orthogonal if their product is nearer to 0 than to 1.
    for members in groups(connected_components(products > 0.5, directed=False)[1]):
        ideal_cartan = scipy.linalg.orth(roots[members].T, rcond=_RANK_CUTOFF).T @ cartan
        n_short = int((lengths[members] < _SHORT * lengths[members].max()).sum())
        simple = of_roots(len(ideal_cartan), len(members), n_short) if are_integral else None
        planes = np.sqrt(2) * positive[members]
        yield simple, np.vstack([ideal_cartan, planes.real, planes.imag])


def _echelon(coordinates: _Coordinates, elements: Array, noise: float) -> Operators:
    """Return the reduced echelon basis of the span of rows of orthonormal coordinates."""
    rows = coordinates.basis.rows
    mixes = subspace.echelon(
        coordinates.in_rows(elements),
        np.arange(rows.height),
        _ELIMINATION_MARGIN * min(noise, _MOST_NOISE),
    )
    combined = subspace.product(mixes, rows, _PRODUCT_MARGIN * min(noise, _MOST_NOISE))
    return coordinates.basis.with_rows(subspace.led_by(combined, rows.pivots()[mixes.pivots()]))
