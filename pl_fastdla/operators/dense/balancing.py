"""Finds the units in which the entries of some matrices are of one size, and returns from them.

A change of units maps each matrix A to D·A·D⁻¹ with D = diag(2^x), and keeps every commutator. The
balanced units minimise

    Σ w (log₂|Aₖ[i, j]| + x[i] − x[j] − s[k])²

over x and over a scale s[k] for each matrix, where the sum runs over the entries that are not zero.
The weight w is 1 if entries of the matrices also lead back from j to i, and `_ACYCLIC_WEIGHT`
otherwise. That is a linear least-squares problem, like Curtis–Reid scaling, and x is then rounded
to integers so that no digit changes. A change of units only shifts x, so the balanced matrices are
the same whatever units they came in, up to that rounding. Where all matrices have entries of equal
size on both sides of the diagonal in some units, those units are the solution.
"""

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from ...runtime.arrays import Array
from ...runtime.limits import interruptible, tick
from .entries import MatrixEntries

# An entry that lies on no cycle of entries, such as a translation, can be given any size. With this
# weight it only sets the relative units of the strongly connected sets of states, and does not
# distort the units within one.
_ACYCLIC_WEIGHT = 1e-4
# This weight on each x² and s² picks the nearest of several equally good solutions. It is too small
# to move any other by a factor of two.
_RIDGE = 1e-10
# Up to this many unknowns, a dense solution is quicker than a sparse one.
_DENSE = 2048
# Two units differ by at most twice this power of two, so that their ratio is a float.
_LARGEST_EXPONENT = 500


def exponents(matrices: MatrixEntries, counted: Array) -> Array:
    """Return the integers x of the balanced units, from the entries that `counted` marks."""
    size, rows = matrices.size, matrices.rows.where(counted)
    row, col = matrices.with_rows(rows).places()
    graph = sparse.csr_array((np.ones(len(row), bool), (row, col)), (size, size))
    component = connected_components(graph, connection="strong")[1]
    sqrt_weights = np.where(component[row] == component[col], 1, _ACYCLIC_WEIGHT**0.5)
    unknowns = np.column_stack([row, col, size + rows.owners]).ravel()
    design = sparse.csr_array(
        (np.outer(sqrt_weights, [1, -1, -1]).ravel(), unknowns, np.arange(0, len(unknowns) + 1, 3)),
        (len(row), size + rows.height),
    )
    logs = np.log2(np.abs(rows.vals)) - np.log2(rows.peaks().repeat(rows.sizes))
    tick()
    normal = design.T @ design + _RIDGE * sparse.eye_array(design.shape[1])
    right = -design.T @ (sqrt_weights * logs)
    tick()
    if len(right) <= _DENSE:
        x = interruptible(np.linalg.solve, normal.toarray(), right, size=len(right))[:size]
    else:
        x = spsolve(normal.tocsc(), right)[:size]
    return np.rint(x - x[0]).clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT).astype(np.int64)


def in_given_units(matrices: Array, exponents: Array) -> Array:
    """Return D⁻¹·A·D for each of a stack of balanced matrices."""
    return matrices * np.ldexp(1.0, exponents - exponents[:, None])


def orthonormal_in_given_units(matrices: Array, exponents: Array, is_real: bool) -> Array:
    """Return D⁻¹·A·D for a stack of balanced matrices A, made orthonormal in that order.

    In the given units the matrices are nearly dependent. Householder's QR factorisation, with the
    largest entries first and with pivoting, is row-wise backward stable: it keeps the digits of
    each entry, so its result stays in their span. That is then rotated to follow their order.
    `is_real` asks for real combinations only.
    """
    count, size, _ = matrices.shape
    columns = in_given_units(matrices, exponents).reshape(count, -1)
    columns = (columns.view(float) if is_real else columns).T
    peaks = np.abs(columns).max(axis=1)
    order = np.argsort(-peaks, kind="stable")[: np.count_nonzero(peaks)]

    def rotated(graded: Array) -> Array:
        frame = scipy.linalg.qr(graded, mode="economic", pivoting=True)[0]
        rotation, triangle = np.linalg.qr(frame.conj().T @ graded)
        return frame @ (rotation * np.where(triangle.diagonal().real < 0, -1, 1))

    result = np.zeros((count, len(columns)), columns.dtype)
    result[:, order] = interruptible(rotated, columns[order], size=count).T
    return np.sqrt(size) * result.view(complex).reshape(matrices.shape)
