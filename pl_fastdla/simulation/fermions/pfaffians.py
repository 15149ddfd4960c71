"""Computes Pfaffians of principal submatrices of an antisymmetric matrix, and their gradients.

By Wick's theorem, the mean of iᵏγₐγ_b⋯ in a Gaussian state is the Pfaffian of the covariance matrix
on those 2k modes. Let u and v be the first two rows of a matrix A, past their first two columns,
and let a = A₀₁ and l = u/a. Then

    Pf A = a·Pf A′,    A′ⱼₖ = Aⱼₖ + vⱼlₖ − lⱼvₖ.

Columns are exchanged so that a is the largest entry of its row, and l = 0 if that row is zero. This
is the elimination of Parlett and Reid.

The gradient is usually written as Pf A times the inverse, which fails where the Pfaffian is zero.
Here the elimination is differentiated backwards. If D′ is the gradient of Pf A′, that of Pf A is

    aD′ by the rest,    vᵀD′ by u,    −a·lᵀD′ by v,    Pf A′ − vᵀD′l by a.

That divides by nothing, so it holds for singular matrices too.

A submatrix is given by a mask, which is a row of 64-bit limbs with a bit for each index.
"""

import numpy as np

from ...runtime import threads
from ...runtime.arrays import Array
from ...runtime.jit import inline, kernel, popcount

# A batch of Pfaffians has about this sum of the cubes of their sizes, and takes about 10 ms.
_STEPS_PER_BATCH = 1 << 26
# A Pfaffian takes as long as this many such steps, even if it is small.
_LEAST_STEPS = 400


def masks_of(chosen: Array) -> Array:
    """Pack the rows of a boolean matrix into masks."""
    bits = np.packbits(chosen, axis=1, bitorder="little")
    padded = np.zeros((len(bits), 8 * (1 + chosen.shape[1] // 64)), np.uint8)
    padded[:, : bits.shape[1]] = bits
    return padded.view(np.uint64)


def sizes_of(masks: Array) -> Array:
    return np.bitwise_count(masks).sum(axis=1, dtype=np.int64)


def steps_of(masks: Array) -> Array:
    """Estimate the work of each Pfaffian."""
    return _LEAST_STEPS + (sizes := sizes_of(masks)) ** 2 * (sizes + 30)


def pfaffians(matrix: Array, masks: Array) -> Array:
    """Return the Pfaffian of each submatrix."""
    values, largest = np.empty(len(masks)), int(sizes_of(masks).max(initial=0))

    def fill(span: tuple[int, int]) -> None:
        batch, scratch = slice(*span), np.empty((largest, largest))
        _fill_values(matrix, masks[batch], scratch, values[batch])

    threads.shared(fill, threads.spans(steps_of(masks).cumsum(), _STEPS_PER_BATCH))
    return values


def gradient(matrix: Array, masks: Array, weights: Array) -> Array:
    """Return the gradient of `weights @ pfaffians(matrix, masks)`, as an antisymmetric matrix."""
    masks, weights = masks[weights != 0], weights[weights != 0]
    total, largest = np.zeros_like(matrix), int(sizes_of(masks).max(initial=0))
    # Each batch has a matrix of its own, so it must be worth filling that.
    steps = max(_STEPS_PER_BATCH, _LEAST_STEPS * matrix.size)
    spans = threads.spans(steps_of(masks).cumsum(), steps)

    def of_batch(span: tuple[int, int]) -> Array:
        batch, out = slice(*span), np.zeros_like(matrix)
        _add_gradients(matrix, masks[batch], weights[batch], np.empty((largest, largest)), out)
        return out

    for first in range(0, len(spans), step := 4 * threads.count()):
        total = sum(threads.shared(of_batch, spans[first : first + step]), total)
    return total - total.T


@inline
def list_bits(masks: Array, row: int, out: Array) -> int:
    """Write the rising positions of the bits of one mask, and return their number."""
    one, count = np.uint64(1), 0
    for limb in range(masks.shape[1]):
        left = masks[row, limb]
        while left:
            rest = left & left - one
            out[count] = 64 * limb + popcount((left ^ rest) - one)
            left, count = rest, count + 1
    return count


@kernel
def _fill_values(matrix: Array, masks: Array, a: Array, values: Array) -> None:
    indices = np.empty(len(a), np.int64)
    for w in range(len(masks)):
        size = list_bits(masks, w, indices)
        value = _eliminate(matrix, indices, size, a)
        for k in range(0, size, 2):
            value *= a[k, k + 1]
        values[w] = value


@kernel
def _add_gradients(matrix: Array, masks: Array, weights: Array, a: Array, out: Array) -> None:
    indices, by_u, by_v = np.empty(len(a), np.int64), np.empty(len(a)), np.empty(len(a))
    for w in range(len(masks)):
        size = list_bits(masks, w, indices)
        rest = weights[w] * _eliminate(matrix, indices, size, a)
        for k in range(size - 2, -1, -2):
            pivot, by_pivot = a[k, k + 1], rest
            for j in range(k + 2, size):
                by_u[j] = by_v[j] = 0.0
            for j in range(max(k, 0) + 2, size):  # The `max` tells the compiler that j ≥ 0.
                v_j, l_j, with_v, with_l = a[k + 1, j], a[k, j], 0.0, 0.0
                for m in range(j + 1, size):
                    d = a[j, m]
                    by_u[m] += v_j * d
                    by_v[m] += l_j * d
                    with_v += a[k + 1, m] * d
                    with_l += a[k, m] * d
                    a[j, m] = pivot * d
                by_u[j] -= with_v
                by_v[j] -= with_l
            for j in range(k + 2, size):
                by_pivot -= by_u[j] * a[k, j]
                a[k, j], a[k + 1, j] = by_u[j], -pivot * by_v[j]
            a[k, k + 1], rest = by_pivot, rest * pivot
        for j in range(size):
            for m in range(j + 1, size):
                out[indices[j], indices[m]] += a[j, m]


@inline
def _eliminate(matrix: Array, indices: Array, size: int, a: Array) -> float:
    """Write each a, l and v to the upper triangle of `a`. Permute the indices, and return the sign
    of that permutation.
    """
    for j in range(size):
        for m in range(j + 1, size):
            a[j, m] = matrix[indices[j], indices[m]]
    sign = 1.0
    for k in range(0, size - 2, 2):
        best = k + 1
        for m in range(k + 2, size):
            if abs(a[k, m]) > abs(a[k, best]):
                best = m
        if best != k + 1:
            _exchange(a, size, k + 1, best)
            indices[k + 1], indices[best], sign = indices[best], indices[k + 1], -sign
        if a[k, k + 1] != 0:
            for m in range(k + 2, size):
                a[k, m] /= a[k, k + 1]
            for j in range(max(k, 0) + 2, size):
                v_j, l_j = a[k + 1, j], a[k, j]
                for m in range(j + 1, size):
                    a[j, m] += v_j * a[k, m] - l_j * a[k + 1, m]
    return sign


@inline
def _exchange(a: Array, size: int, p: int, q: int) -> None:
    """Exchange the indices p < q in the upper triangle of an antisymmetric matrix."""
    for j in range(p):
        a[j, p], a[j, q] = a[j, q], a[j, p]
    for j in range(p + 1, q):
        a[p, j], a[j, q] = -a[j, q], -a[p, j]
    for j in range(q + 1, size):
        a[p, j], a[q, j] = a[q, j], a[p, j]
    a[p, q] = -a[p, q]
