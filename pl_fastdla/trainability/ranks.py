"""Computes ranks in floating point, and raises `PrecisionError` where they are not clear.

The numerical rank of a matrix is the number of its singular values σ that are not zero. By Weyl's
inequality, an error of norm `noise` in the matrix moves each σ by at most `noise`. So σ counts as
zero if σ ≤ noise, and as non-zero if σ > `_CLEAR` · noise. A value in between decides nothing.

Rows that share no column are orthogonal. So a sparse matrix is split into sets of rows that are
connected by shared columns, and each set has its own small singular value decomposition.
"""

import numpy as np
from scipy import sparse

from ..errors import PrecisionError
from ..linalg import subspace
from ..linalg.graphs import components
from ..linalg.rows import Rows, groups
from ..runtime.arrays import Array, Sparse
from ..runtime.limits import Budget, interruptible

# A length above this many times its noise is not zero. The noise is only an estimate, and this
# leaves room for it to be two orders of magnitude too low.
_CLEAR = 300
# With this many entries in each row, a random sketch loses rank less than once in 10⁹ times.
_SKETCH = 8
# A sketch has this many columns more than twice its rows.
_OVERSAMPLING = 32


def are_present(lengths: Array, noise: float) -> Array:
    """Mark the lengths that are not zero, among lengths of the order of 1.

    Raises:
        PrecisionError: One is neither within `noise`, nor clear of it.
    """
    if (unclear := lengths[(noise < lengths) & (lengths <= _CLEAR * noise)]).size:
        raise PrecisionError(
            f"Floating point cannot decide the dimension: the state has a part or a direction of "
            f"size {unclear[0]:.0e}, where rounding may reach {noise:.0e}. Pass the state without "
            "that part, or with a larger one."
        )
    return lengths > noise


def is_present(length: float | np.floating, noise: float) -> bool:
    return bool(are_present(np.array([length]), noise)[0])


def column_space(matrix: Array, noise: float) -> Array:
    """Return orthonormal columns that span the columns of a matrix."""
    left, values, _ = interruptible(np.linalg.svd, matrix, False, size=min(matrix.shape))
    return left[:, are_present(values, noise)]


def sparse_column_space(matrix: Sparse, noise: float, budget: Budget) -> Sparse:
    """Return orthonormal columns that span those of a sparse matrix, working on one set of
    connected rows at a time.
    """
    (height, width), (row, col) = matrix.shape, matrix.nonzero()
    parts = groups(components(height + width, row, height + col)[:height])
    spans = [column_space(_sketched(matrix[rows], budget), noise) for rows in parts]
    return sparse.block_diag(list(map(sparse.csr_array, spans)), "csr")[
        np.concatenate(parts).argsort()
    ]


def _sketched(matrix: Sparse, budget: Budget) -> Array:
    """Return a dense matrix with the same column space, at most about twice as wide as it is high.

    A wide matrix M is replaced by its sketch MΩ, as in a randomised range finder. Each row of Ω has
    `_SKETCH` Gaussian entries of variance 1/`_SKETCH` in random columns. The mean of ΩΩᵀ is then
    the identity, so the singular values keep their order of magnitude.
    """
    matrix = matrix[:, np.unique(matrix.indices)]
    height, width = matrix.shape
    budget.reserve(
        64 * height * min(width, most := 2 * height + _OVERSAMPLING), "The tangent space"
    )
    if width <= most:
        return matrix.toarray()
    random = np.random.default_rng(0)
    entries = random.normal(size=_SKETCH * width) / np.sqrt(_SKETCH)
    places = np.arange(width).repeat(_SKETCH), random.integers(most, size=len(entries))
    return (matrix @ sparse.csr_array((entries, places), (width, most))).toarray()


def rank(rows: Rows, noise: float, budget: Budget) -> int:
    """Return the rank of sparse rows, working on one set of connected rows at a time."""
    rows = rows.where(np.abs(rows.vals) > noise / _CLEAR)
    alone, found = np.ones(rows.height, bool), 0
    for members, _, matrix in subspace.blocks(rows, budget):
        values = interruptible(np.linalg.svdvals, matrix, size=min(matrix.shape))
        alone[members], found = False, found + int(are_present(values, noise).sum())
    return found + int(are_present(rows.norms()[alone], noise).sum())
