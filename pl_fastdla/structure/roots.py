"""Finds the simple ideals of a compact algebra, and their types, from the roots of its basis.

The kernel of ad_x for a random x is a Cartan subalgebra, and its other eigenvectors are the root
vectors. Roots of different ideals are orthogonal. The type of an ideal follows from its rank, its
number of roots, and how many of those are short.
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


class _Frame:
    """Provides orthonormal coordinates on an algebra.

    Its echelon rows are the Cholesky factor of their Gram matrix times those.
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
    frame, random = _Frame(echelon), np.random.default_rng(0)
    for _ in range(_ATTEMPTS):
        x, y = random.normal(size=(2, dim)) / np.sqrt(dim)
        found = list(_ideals(frame.ad(x), frame.ad(y), y, max(1e-8, 10 * noise)))
        if all(simple is not None for simple, _ in found):
            return [
                (simple, _echelon(frame, elements, noise)) for simple, elements in found if simple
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
    cartan = scipy.linalg.orth(np.hstack([kernel.real, kernel.imag]), rcond=1e-3).T

    # The bracket of h with y multiplies the component of y along each root vector by iα(h).
    roots = (cartan @ ad_y @ positive.T / (y @ positive.T)).imag.T
    lengths = np.linalg.norm(roots, axis=1)
    cosines = roots @ roots.T / np.outer(lengths, lengths)
    products = 4 * cosines**2  # These products of Cartan integers must be 0, 1, 2, 3 or 4.
    sound = np.abs(products - products.round()).max() < 0.01
    for members in groups(connected_components(products > 0.5, directed=False)[1]):
        ideal_cartan = scipy.linalg.orth(roots[members].T, rcond=1e-3).T @ cartan
        n_short = int((lengths[members] < 0.9 * lengths[members].max()).sum())
        simple = of_roots(len(ideal_cartan), len(members), n_short) if sound else None
        planes = np.sqrt(2) * positive[members]
        yield simple, np.vstack([ideal_cartan, planes.real, planes.imag])


def _echelon(frame: _Frame, elements: Array, noise: float) -> Operators:
    rows = frame.basis.rows
    mixes = subspace.echelon(
        frame.in_rows(elements), np.arange(rows.height), 100 * min(noise, 1e-6)
    )
    combined = subspace.product(mixes, rows, 10 * min(noise, 1e-6))
    return frame.basis.with_rows(subspace.led_by(combined, rows.pivots()[mixes.pivots()]))
