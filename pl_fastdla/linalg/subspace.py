"""Does floating-point linear algebra on sparse rows, one block of overlapping rows at a time.

Take the rows as a matrix A, and join two rows if they share a column. Sorting the rows and columns
by the connected components of that graph makes A block diagonal:

    A = A₁ ⊕ A₂ ⊕ …

Rows of different blocks are orthogonal. So the QR factorisation, the pseudoinverse, the singular
values and the echelon form of A are those of its blocks, each of which is a small dense matrix.

In reduced echelon form, each row has a pivot column, in which it is one and all other rows are
zero. Here the pivots are chosen for a good condition number, and each row stores its pivot first.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..runtime.arrays import Array
from ..runtime.limits import Budget, interruptible
from ..runtime.tolerances import ROUNDING
from .gram_schmidt import select
from .rows import Rows, groups

# Entries below this share of the largest in their row are round-off from a factorisation.
ROUND_OFF = 1e-12
# A matrix with up to this many entries is too small to be worth splitting.
_ONE_BLOCK = 1 << 12
# The Gram matrix holds the squares of the singular values, with errors of 1e-16 times the largest.
# A singular value below this share of the largest then has fewer than four correct digits.
_RESOLVED_BY_GRAM = 1e-6
# Columns are weighted down by up to this share, from first to last. That is far above rounding, so
# ties between pivots go to the earlier column, and too small to harm the condition number.
_TIE_BREAK = 1e-3


def blocks(rows: Rows, budget: Budget) -> Iterator[tuple[Array, Array, Array]]:
    """Split rows into sets that share no column: (row numbers, columns, dense matrix) of each.

    A row that overlaps no other may be left out.
    """
    rows, used = rows.compact()
    if len(used) == len(rows.cols):
        return
    if rows.height * len(used) <= _ONE_BLOCK:
        yield np.arange(rows.height), used, rows.dense(len(used))
        return
    nodes = rows.height + len(used)
    ptr = np.concatenate([rows.ptr, np.full(len(used), rows.ptr[-1])])
    graph = sparse.csr_array(
        (np.ones(len(rows.cols)), rows.cols + rows.height, ptr), (nodes, nodes)
    )
    labels = connected_components(graph, directed=False)[1][: rows.height]
    shared = (np.bincount(labels)[labels] > 1).nonzero()[0]
    for group in groups(labels[shared]):
        part, cols = rows.take(shared[group]).compact()
        budget.reserve(5 * part.vals.itemsize * part.height * len(cols), "A dense block")
        yield shared[group], used[cols], part.dense(len(cols))


def map_blocks(rows: Rows, function: Callable[[Array], Array], alone: Rows, budget: Budget) -> Rows:
    """Apply `function` to each block. Rows outside the blocks are taken from `alone`."""
    parts, order, height = [alone], np.arange(rows.height), rows.height
    for members, cols, matrix in blocks(rows, budget):
        part = from_dense(interruptible(function, matrix, size=len(matrix)), cols)
        parts.append(part)
        order[members] = height + np.arange(len(members))
        height += len(members)
    return Rows.stack(parts).take(order)


def from_dense(matrix: Array, cols: Array, round_off: float = ROUND_OFF) -> Rows:
    """Convert a matrix whose columns are `cols` to sparse rows, without its round-off."""
    magnitudes = np.abs(matrix)
    keep = magnitudes > round_off * magnitudes.max(axis=1, keepdims=True, initial=0)
    return Rows.from_sizes(keep.sum(axis=1), cols[keep.nonzero()[1]], matrix[keep])


def orthonormalized(matrix: Array) -> Array:
    """Return orthonormal rows of which the first k span the same space as the first k of
    `matrix`.
    """
    q, r = np.linalg.qr(matrix.T)
    return (q * np.where(r.diagonal().real < 0, -1, 1)).T


def orthonormal(rows: Rows, budget: Budget) -> Rows:
    """Orthonormalise independent sparse rows in order."""
    rows = rows.normalized()
    return map_blocks(rows, orthonormalized, rows, budget)


def dual(rows: Rows, budget: Budget) -> Rows:
    """Return the dual basis D = (A⁺)ᵀ of the rows A, where A⁺ is the pseudoinverse.

    For a vector v, the product Dv, with no conjugate, holds the coefficients of its projection on
    the rows of A.
    """
    norms = rows.norms()
    unit = rows.divided(norms)
    conjugate = unit.with_vals(unit.vals.conj())
    return map_blocks(
        unit, lambda m: np.linalg.pinv(m, rtol=ROUNDING).T, conjugate, budget
    ).divided(norms)


def independent(rows: Rows, cutoff: float, budget: Budget) -> Array:
    """Return the positions of the rows whose relative distance from the span of earlier ones
    exceeds `cutoff`.
    """
    keep = rows.sizes > 0
    for members, cols, matrix in blocks(rows.normalized(), budget):
        keep[members] = select(matrix, cutoff, len(cols)).residuals > cutoff
    return keep.nonzero()[0]


def product(left: Rows, right: Rows, round_off: float = ROUND_OFF) -> Rows:
    """Return the combinations of the rows of `right` that the rows of `left` prescribe."""
    right, used = right.compact()
    result = Rows.from_matrix(left.csr(right.height) @ right.csr(len(used))).chop(round_off)
    return result._replace(cols=used[result.cols].astype(np.int32))


def led_by(rows: Rows, pivots: Array) -> Rows:
    """Reorder each row so that it starts with its entry in the column `pivots[row]`."""
    at, cols, vals = (
        np.flatnonzero(rows.cols == pivots.repeat(rows.sizes)),
        rows.cols.copy(),
        rows.vals.copy(),
    )
    for array in cols, vals:
        array[at], array[rows.ptr[:-1]] = array[rows.ptr[:-1]], array[at]
    return Rows(rows.ptr, cols, vals)


def echelon_rows(rows: Rows, budget: Budget, round_off: float = ROUND_OFF) -> Rows:
    """Return the reduced echelon basis of sparse orthonormal rows, by rising pivot."""
    alone = np.ones(rows.height, bool)
    parts = []
    for members, cols, matrix in blocks(rows, budget):
        alone[members] = False
        parts.append(echelon(matrix, cols, round_off))
    isolated = rows.take(alone.nonzero()[0])
    large = isolated.chop(0.5)
    isolated = led_by(isolated, large.cols[large.ptr[:-1]])
    result = Rows.stack([*parts, isolated.divided(isolated.leading())])
    return result.take(result.pivots().argsort())


def condition(rows: Rows, budget: Budget) -> float:
    """Return the condition number of the normalised rows."""
    if not rows.sizes.all():
        return np.inf
    smallest = largest = 1.0
    for _, _, matrix in blocks(rows.normalized(), budget):
        values = np.sqrt(np.abs(np.linalg.eigvalsh(matrix @ matrix.conj().T)))
        if values.min() < _RESOLVED_BY_GRAM * values.max():
            values = interruptible(np.linalg.svdvals, matrix, size=len(matrix))
        smallest = min(smallest, values.min() if len(values) == len(matrix) else 0)
        largest = max(largest, values.max())
    return largest / smallest if smallest else np.inf


def pivot_columns(matrix: Array) -> Array:
    """Choose one column for each row, so that together they are far from singular.

    They are the pivots of an LU factorisation of the transpose, with partial pivoting.
    """
    favour_early = np.linspace(1, 1 - _TIE_BREAK, matrix.shape[1])
    places = scipy.linalg.lu((matrix * favour_early).T, p_indices=True, check_finite=False)[0]
    return places.argsort()[: len(matrix)]


def echelon(matrix: Array, cols: Array, round_off: float = ROUND_OFF) -> Rows:
    """Return the span of independent dense rows in reduced echelon form, each row led by its
    pivot.
    """
    pivots = np.sort(interruptible(pivot_columns, matrix, size=len(matrix)))
    reduced = interruptible(np.linalg.solve, matrix[:, pivots], matrix, size=len(matrix))
    reduced[:, pivots] = np.eye(len(pivots))
    order = np.concatenate([pivots, np.setdiff1d(np.arange(len(cols)), pivots)])
    return from_dense(reduced[:, order], cols[order], round_off)


def extended(basis: Rows, vectors: Rows, cutoff: float) -> Rows:
    """Return the reduced echelon form of the span of such rows and of some more vectors.

    A vector counts if its distance from the others, relative to its length, exceeds `cutoff`.
    """
    width = 1 + max(basis.cols.max(), vectors.cols.max())
    old, unit = basis.divided(basis.leading()).csr(width), vectors.normalized().csr(width)
    remainders, cols = Rows.from_matrix(unit - unit[:, basis.pivots()] @ old).compact()
    found = select(remainders.dense(len(cols)), cutoff, len(cols)).elements
    if not len(found):
        return basis
    new = echelon(found, cols)
    cleared = Rows.from_matrix(old - old[:, new.pivots()] @ new.csr(width)).chop(ROUND_OFF)
    return Rows.stack([new, led_by(cleared, basis.pivots())])


def distances(vectors: Rows, basis: Rows) -> Array:
    """Return ‖v − Σᵢ v[pᵢ] bᵢ‖/‖v‖ for each vector v, where row bᵢ of `basis` has the pivot pᵢ.

    `basis` is in reduced echelon form, so this is zero exactly if v lies in its span. Otherwise it
    is an upper bound on the relative distance from that span.
    """
    both, used = Rows.stack([basis, vectors.normalized()]).compact()
    spanning, unit = both.span(0, basis.height), both.span(basis.height, both.height)
    spanning = spanning.divided(spanning.leading())
    form = Rows.dense if both.height * len(used) <= 16 * _ONE_BLOCK else Rows.csr
    matrix = form(unit, len(used))
    remainders = matrix - matrix[:, spanning.pivots()] @ form(spanning, len(used))
    return Rows.from_matrix(remainders).norms()
