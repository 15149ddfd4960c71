"""Finds short vectors of a lattice, and a vector of it that is close to a target.

A lattice is the set of the vectors Bx for integer x, where B has independent columns. Write B = QR
with an upper triangular R. The Lenstra-Lenstra-Lovász (LLL) algorithm finds an integer matrix T of
determinant ±1 for which the basis BT is nearly orthogonal:

    |R[j, k]| ≤ |R[j, j]|/2 for j < k,    δ R[k − 1, k − 1]² ≤ R[k − 1, k]² + R[k, k]².

Babai's nearest plane algorithm then solves Rx ≈ Qᵀt from the last row up, and rounds each unknown.
It finds the closest vector whenever that is nearer than half the least |R[k, k]|.
"""

import numpy as np

from ..runtime.arrays import Array
from ..runtime.jit import kernel
from ..runtime.limits import tick

# This is the δ above. Near one, it gives the shortest vectors.
_LOVASZ = 0.99
# A column is reduced only past this multiple of an earlier one, so that rounding cannot undo it.
_SIZE_REDUCED = 0.51
# Nor is it reduced by one this much shorter. That would gain nothing, and would take so many copies
# of the short column that their rounding adds up.
_FAR_SHORTER = 1e-8
# The columns may differ in length by 10¹², which leaves few digits in R. It is therefore computed
# again from T, at most this many times.
_MOST_PASSES = 8
# A pass ends after this many steps for each pair of columns, in case rounding makes it cycle. It
# needs about one step for each bit of the ratio of their lengths.
_STEPS_PER_PAIR = 100


def reduction(basis: Array, start: Array | None = None) -> Array:
    """Return the matrix T above, as floats. `start` is a first guess for it."""
    transform = np.eye(basis.shape[1]) if start is None else start.copy()
    for _ in range(_MOST_PASSES):
        tick()
        before = transform.copy()
        _reduce(np.ascontiguousarray(np.linalg.qr(basis @ transform, "r")), transform)
        if np.array_equal(transform, before):
            break
    return transform


def closest(basis: Array, transform: Array, target: Array) -> Array:
    """Return the integers x, as floats, for which Bx is close to the target.

    A long target takes many copies of the reduced columns, whose rounding adds up. So the rest is
    measured with B itself and solved for again, as in iterative refinement.
    """
    q, r = np.linalg.qr(basis @ transform)
    x, steps = np.zeros(len(r)), np.zeros(len(r))
    for _ in range(_MOST_PASSES):
        left = q.T @ (target - basis @ x)
        for k in reversed(range(len(x))):
            steps[k] = np.rint(left[k] / r[k, k])
            left -= steps[k] * r[:, k]
        if not steps.any():
            break
        x += transform @ steps
    return x


@kernel
def _reduce(r: Array, transform: Array) -> None:
    """Run the LLL algorithm on the triangle R, and apply each of its steps to `transform` too."""
    n, k = len(r), 1
    for _ in range(_STEPS_PER_PAIR * n * n):
        if k >= n:
            break
        for j in range(k - 1, -1, -1):
            if abs(r[j, k]) > _SIZE_REDUCED * abs(r[j, j]) > _FAR_SHORTER * abs(r[k, k]):
                step = float(np.rint(r[j, k] / r[j, j]))
                for i in range(n):
                    r[i, k] -= step * r[i, j]
                    transform[i, k] -= step * transform[i, j]
        length = (r[k - 1, k] ** 2 + r[k, k] ** 2) ** 0.5
        if _LOVASZ * r[k - 1, k - 1] ** 2 <= length**2:
            k += 1
            continue
        for i in range(n):
            r[i, k - 1], r[i, k] = r[i, k], r[i, k - 1]
            transform[i, k - 1], transform[i, k] = transform[i, k], transform[i, k - 1]
        cos, sin = r[k - 1, k - 1] / length, r[k, k - 1] / length
        for j in range(k - 1, n):  # A Givens rotation makes R triangular again.
            upper, lower = r[k - 1, j], r[k, j]
            r[k - 1, j], r[k, j] = cos * upper + sin * lower, cos * lower - sin * upper
        r[k, k - 1], k = 0.0, max(k - 1, 1)
