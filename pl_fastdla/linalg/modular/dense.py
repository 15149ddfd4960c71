"""Multiplies dense matrices modulo a prime below 2^31, and finds their rank."""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ..rows import Rows
from .echelon import Echelon


def product(left: Array, right: Array, p: int) -> Array:
    """Return `left @ right` modulo p.

    Each entry is split into halves of 16 bits. A float holds the sum of up to 2^21 products of such
    halves exactly, so BLAS does the work.
    """
    total = np.zeros((len(left), right.shape[1]), np.int64)
    for i, a in enumerate(np.divmod(left, 1 << 16)[::-1]):
        for j, b in enumerate(np.divmod(right, 1 << 16)[::-1]):
            part = (a.astype(float) @ b.astype(float)).astype(np.int64) % p
            total += part * pow(2, 16 * (i + j), p) % p
    return total % p


def rank(matrix: Array, p: int, budget: Budget) -> int:
    """Return the rank of a matrix modulo p."""
    echelon = Echelon(p, budget)
    echelon.extend(Rows.from_matrix(matrix.astype(np.int32)), matrix.shape[1])
    return echelon.rank
