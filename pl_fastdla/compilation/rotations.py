"""Defines a sequence of rotations exp(−iθP/2) about Pauli words P.

A Pauli word is an integer with `half` X bits followed by its Z bits.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from ..operators.pauli.gf2 import label_of
from ..runtime.arrays import Array
from ..runtime.jit import inline

# A rotation by less than this angle changes no digit of a unitary, and is left out.
NEGLIGIBLE_ANGLE = 1e-15


class RotationSequence(NamedTuple):
    """Holds rotations in the order of a circuit. Number k is about `words[axes[k]]`."""

    words: list[int]
    axes: Array
    angles: Array

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Put sequences one after the other, without the rotations that do nothing."""
        starts = np.cumsum([0, *(len(part.words) for part in parts)])
        shifted = (part.axes + start for part, start in zip(parts, starts, strict=False))
        axes = np.concatenate([np.zeros(0, np.int64), *shifted])
        angles = np.concatenate([np.zeros(0), *(part.angles for part in parts)])
        keep = np.abs(angles) > NEGLIGIBLE_ANGLE
        return cls([word for part in parts for word in part.words], axes[keep], angles[keep])

    def inverse(self) -> Self:
        return type(self)(self.words, self.axes[::-1], -self.angles[::-1])

    def labelled(self, half: int) -> Iterator[tuple[tuple[int, ...], str, float]]:
        """Yield the qubits, the letters and the angle of each rotation."""
        labels = [label_of(word, half) for word in self.words]
        for axis, angle in zip(self.axes.tolist(), self.angles.tolist(), strict=True):
            yield *labels[axis], angle


@inline
def rotate_rows(first: Array, second: Array, cos: float, sin: float) -> None:
    """Replace two rows by cos·first − sin·second and sin·first + cos·second."""
    for k in range(len(first)):
        a, b = first[k], second[k]
        first[k], second[k] = cos * a - sin * b, sin * a + cos * b
