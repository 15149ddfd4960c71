"""Decides in order which vectors are independent, by recursive block Gram-Schmidt.

The vectors vᵢ are the rows of an array of shape (count, width). With qⱼ the orthonormal vectors
that were kept before vᵢ, its remainder is

    rᵢ = vᵢ − Σⱼ qⱼ (qⱼ†vᵢ).

If ‖rᵢ‖ exceeds the cutoff, vᵢ is independent, and rᵢ/‖rᵢ‖ is the next q. After one projection,
rounding leaves an overlap of about ε‖vᵢ‖/‖rᵢ‖ with the earlier q, for the machine precision ε. A
second projection brings that down to ε (Gram-Schmidt with reorthogonalisation).

A large array is split into two halves. The second half is projected off the result of the first by
matrix products, once before and once after it is orthonormalised itself.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array, OnDevice
from ..runtime.jit import kernel

# A batch with more entries than this is halved, so that matrix products do most of the work.
_LEAF_ENTRIES = 1 << 14


class BatchResult(NamedTuple):
    """Holds the outcome of testing a batch of candidates.

    Attributes:
        kept: The positions of the independent candidates.
        residuals: How far each candidate was from dependence.
        elements: The basis elements that were added, on the device.
    """

    kept: Array
    residuals: Array
    elements: OnDevice


@kernel
def _gram_schmidt(vectors: Array, cutoff: float, capacity: int, residuals: Array) -> int:
    """Move the directions that are longer than `cutoff` to the front, orthonormal, and count
    them.
    """
    width = vectors.shape[1]
    count = 0
    for i in range(len(vectors)):
        if count == capacity:
            break
        length = 0.0
        for _ in range(2):
            for j in range(count):
                overlap = vectors[j, 0] * 0
                for k in range(width):
                    overlap += np.conj(vectors[j, k]) * vectors[i, k]
                for k in range(width):
                    vectors[i, k] -= overlap * vectors[j, k]
            length = 0.0
            for k in range(width):
                length += (np.conj(vectors[i, k]) * vectors[i, k]).real
            length = np.sqrt(length)
            if length <= cutoff:
                break
        residuals[i] = length
        if length > cutoff:
            for k in range(width):
                vectors[count, k] = vectors[i, k] / length
            count += 1
    return count


def select(vectors: Array, cutoff: float, capacity: int) -> BatchResult:
    """Orthonormalise host vectors in order, keeping at most `capacity`. Overwrites `vectors`."""
    if len(vectors) <= 8 or vectors.size <= _LEAF_ENTRIES:
        residuals = np.zeros(len(vectors))
        count = _gram_schmidt(vectors, cutoff, capacity, residuals)
        return BatchResult((residuals > cutoff).nonzero()[0], residuals, vectors[:count])
    half = len(vectors) // 2
    first = select(vectors[:half], cutoff, capacity)
    found, rest = first.elements, vectors[half:]
    rest -= rest @ found.conj().T @ found
    second = select(rest, cutoff, capacity - len(found))
    more = second.elements
    more -= more @ found.conj().T @ found
    vectors[len(found) : len(found) + len(more)] = more
    return BatchResult(
        np.append(first.kept, half + second.kept),
        np.append(first.residuals, second.residuals),
        vectors[: len(found) + len(more)],
    )
