"""Computes the structure constants of any basis Gα, orthogonal or not.

They are the array f of shape (dim, dim, dim) with

    [iGα, iGβ] = Σγ f[γ, α, β] iGγ.

The work is done on Uα = Gα/‖Gα‖. These are the rows of a (dim, width) matrix U, whose columns are
the coordinates: Pauli words or matrix entries. The bracket [Uα, Uβ]/2i is a row b in the same
coordinates, and its coefficients c solve the linear system cU = b. Then

    f[γ, α, β] = −2 cγ ‖Gα‖ ‖Gβ‖ / ‖Gγ‖.

Only α < β is computed, since f is antisymmetric in those two. If the span is closed under brackets,
the system has an exact solution, which dim independent columns determine (`_at_pivots`). In general
c = bU⁺ is the least-squares solution, with the pseudoinverse U⁺ (`_by_projection`).
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg
from scipy import sparse

from ..errors import warn
from ..linalg import subspace
from ..linalg.rows import Rows, ranges, runs
from ..operators.base import Operators
from ..operators.conversions import as_matrices, same_form
from ..runtime.arrays import Array, Matrix
from ..runtime.limits import STEPS_PER_BATCH, Budget
from ..runtime.tolerances import LONG_ROUNDING, ROUNDING

# This many multiplications in a matrix product cost as much as the bracket of one pair of words.
_PRODUCTS_PER_PAIR = 10
# With more than this share of its entries filled, U⁺ is multiplied as a dense matrix.
_DENSE_SHARE = 0.1
# A bracket may lie this far outside the span. That leaves six digits for an ill-conditioned basis.
_RESIDUAL = 1e-6
# A noisy basis may miss by this many times its relative error, which leaves two digits for the sums
# in a bracket and for the conditioning.
_RESIDUAL_PER_NOISE = 100

# A batch has some pairs α < β, and the coefficients of their brackets as rows.
_Batch = tuple[Array, Array, Matrix]


def reserve(dim: int, as_sparse: bool, budget: Budget) -> None:
    if not as_sparse:
        way_out = "Call structure_constants(sparse=True) on the result of dla."
        budget.reserve(8 * dim**3, "The dense array of structure constants", way_out)


def structure_constants(basis: Operators, noise: float, as_sparse: bool, budget: Budget) -> Matrix:
    """Return the f with [iGα, iGβ] = Σγ f[γ, α, β] iGγ. Warn if the basis is not closed."""
    dim, dtype = len(basis), basis.rows.vals.dtype
    batches = _constants(basis, noise, budget) if dim else iter(())
    if not as_sparse:
        result = np.zeros((dim,) * 3, dtype)
        for gamma, alpha, beta, vals in batches:
            result[gamma, alpha, beta], result[gamma, beta, alpha] = vals, -vals
        return result
    parts = [(*[np.zeros(0, np.int64)] * 3, np.zeros(0, dtype))]
    count = 0
    for gamma, alpha, beta, vals in batches:
        parts += [(gamma, alpha, beta, vals), (gamma, beta, alpha, -vals)]
        count += 2 * len(vals)
        budget.reserve(80 * count, "The sparse structure constants")
    *places, vals = map(np.concatenate, zip(*parts, strict=True))
    return sparse.coo_array((vals, tuple(places)), shape=(dim,) * 3)


def killing_form(basis: Operators, noise: float, budget: Budget) -> Array:
    """Return the matrix of tr(ad iGα ad iGβ), which is the sum of f[γ, α, δ] f[δ, β, γ]."""
    dim = len(basis)
    if not dim:
        return np.zeros((0, 0))
    f = structure_constants(basis, noise, True, budget)
    gamma, alpha, delta = (index.astype(np.int64) for index in f.coords)
    pairs, places = np.unique([gamma * dim + delta, delta * dim + gamma], return_inverse=True)
    left, right = (
        sparse.csr_array((f.data, (alpha, cols)), (dim, len(pairs)))
        for cols in places.reshape(2, -1)
    )
    return (left @ right.T).toarray()


def _constants(basis: Operators, noise: float, budget: Budget) -> Iterator[tuple[Array, ...]]:
    """Yield the non-zero (γ, α, β, f) with α < β, in batches."""
    norms = basis.rows.norms()
    unit = basis.with_rows(basis.rows.divided(norms))
    for alpha, beta, coefficients in _at_pivots(unit, noise, budget) or _by_projection(
        unit, noise, budget
    ):
        rows = Rows.from_matrix(coefficients).chop(subspace.ROUND_OFF)
        alpha, beta = alpha.repeat(rows.sizes), beta.repeat(rows.sizes)
        scales = norms[alpha] / norms[rows.cols] * norms[beta]
        yield rows.cols, alpha, beta, -2 * rows.vals * scales


def _at_pivots(unit: Operators, noise: float, budget: Budget) -> Iterator[_Batch] | None:
    """Solve cU = b on dim well-conditioned columns, the pivots, and compute b only on those.

    That is quicker for long sums. Return None if it costs more, if U is nearly singular, or if the
    span is not closed. The bracket is bilinear, so that of two random elements tests the last.
    """
    dim, width, terms = len(unit), unit.width, len(unit.rows.cols)
    cost = dim**2 * (width + terms / _PRODUCTS_PER_PAIR) + width**2
    if cost >= unit.bracket_work().sum() or dim > width or not budget.fits(64 * dim * width):
        return None
    matrix = unit.rows.dense(width)
    span, triangle = np.linalg.qr(matrix.T)
    if np.abs(triangle.diagonal()).min() < LONG_ROUNDING:
        return None
    found = _random_bracket(unit, span, budget)
    left = found.rows.dense(found.width)[0]
    left[:width] -= span @ (span.conj().T @ left[:width])
    if np.abs(left).max() > _allowed_residual(noise):
        return None
    pivots = subspace.pivot_columns(span.T)
    factors = scipy.linalg.lu_factor(matrix[:, pivots].T)

    def batch(beta: int) -> _Batch:
        values = unit.take(np.arange(beta)).bracket_with(matrix[beta], pivots)
        values[np.abs(values) < ROUNDING / np.sqrt(width)] = 0
        return np.arange(beta), np.full(beta, beta), scipy.linalg.lu_solve(factors, values.T).T

    return map(batch, range(1, dim))


def _random_bracket(unit: Operators, span: Array, budget: Budget) -> Operators:
    """Return the bracket of two random combinations of the columns of `span`, which are an
    orthonormal basis of the span of U, in the coordinates of `unit`.
    """
    weights = np.random.default_rng(0).normal(size=(2, len(unit)))
    mixes = unit.with_rows(Rows.from_matrix(weights @ span.T))
    if unit.size**3 < _PRODUCTS_PER_PAIR * unit.width**2:
        mixes = as_matrices(mixes, budget)
    found = mixes.brackets(mixes, np.array([0]), np.array([1]), ROUNDING, budget)
    return unit.aligned(same_form(found, unit, budget))


def _by_projection(unit: Operators, noise: float, budget: Budget) -> Iterator[_Batch]:
    """Compute every bracket b in full, and yield c = bU⁺. Warn if the span is not closed.

    The residual b − cU is measured by its product with one Gaussian vector, and by the entries of b
    on coordinates that U does not have.
    """
    duals = subspace.dual(unit.rows, budget).csr(unit.width).T.tocsr()
    if duals.nnz > _DENSE_SHARE * unit.width * len(unit):
        duals = duals.toarray()
    probe = np.random.default_rng(0).normal(size=unit.width)
    probed = unit.rows.reduce(np.add, unit.rows.vals * probe[unit.rows.cols])
    residual = 0.0
    for alpha, beta in _pairs(unit):
        found = unit.brackets(unit, alpha, beta, ROUNDING, budget).rows
        known = found.cols < unit.width
        residual = max(residual, np.abs(found.vals[~known]).max(initial=0))
        inside = found.where(known).csr(unit.width)
        coefficients = inside @ duals
        residual = max(residual, np.abs(inside @ probe - coefficients @ probed).max(initial=0))
        yield alpha, beta, coefficients
    if residual > _allowed_residual(noise):
        warn(
            f"The operators are not closed under commutators (off by {residual:.0e}), or are "
            "nearly dependent. The constants describe each commutator's projection on their span. "
            'Close them with lie_closure(..., basis="echelon") first.',
            UserWarning,
        )


def _allowed_residual(noise: float) -> float:
    """Return how far a bracket may lie outside the span of a basis with this relative error."""
    return max(_RESIDUAL, _RESIDUAL_PER_NOISE * noise)


def _pairs(basis: Operators) -> Iterator[tuple[Array, Array]]:
    """Yield all pairs α < β, in batches of bounded work."""
    later = np.arange(len(basis))[::-1]
    for first in runs(basis.bracket_work(), STEPS_PER_BATCH):
        yield first.repeat(later[first]), ranges(first + 1, later[first])
