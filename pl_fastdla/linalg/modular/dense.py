"""Multiplies dense matrices modulo a prime below 2^31, and finds their rank."""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ..rows import Rows
from .echelon import Echelon


def product(left: Array, right: Array, p: int) -> Array:
    """Return `left @ right` modulo p.

    Write each matrix as A₀ + 2¹⁶A₁, with entries below 2¹⁶. The product is then Σᵢⱼ 2^(16(i + j))
    AᵢBⱼ. Each term of AᵢBⱼ is below 2³², and a float holds integers up to 2⁵³ exactly. So BLAS
    computes AᵢBⱼ without error, for an inner dimension of up to 2²¹.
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
