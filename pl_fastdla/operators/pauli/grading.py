"""Splits the closure of Pauli sums into independent blocks, by a grading over GF(2).

The closure is the Lie algebra that the sums generate, and its bracket is [P, Q]/2i. A word (Pauli
string) P with the X bits x, the Z bits z and y letters Y has the degree

    deg P = (x, z, 1 + y mod 2).

The last bit is one for a real matrix and zero for an imaginary one. If [P, Q]/2i = ±R, then deg
R = deg P + deg Q, because the bits add under products, and the division by i exchanges real and
imaginary matrices.

Let D be the span of the differences between the degrees of two terms of one generator. Modulo D,
every generator has a single degree, and so has every nested bracket. The matrix of the coefficients
of all nested brackets is therefore block diagonal, with one block for each degree modulo D. Each
block can be orthogonalised alone.
"""

from collections import defaultdict

import numpy as np

from ...runtime.arrays import Array
from .gf2 import BinarySubspace
from .sums import PauliSums
from .words import as_ints, y_counts


class Grading:
    """Numbers the blocks of the words that a closure reaches, and the words within them.

    Attributes:
        block: The block of each word seen so far.
        position: Its position within that block.
        members: The words of each block.
    """

    def __init__(self, generators: PauliSums) -> None:
        rows = generators.rows
        degrees = _degrees(generators.words[rows.cols])
        leaders = rows.ptr[:-1].repeat(rows.sizes).tolist()
        self._differences = BinarySubspace(
            degree ^ degrees[leader] for degree, leader in zip(degrees, leaders, strict=True)
        )
        self._shifts = [self._differences.reduce(degrees[at]) for at in rows.ptr[:-1].tolist()]
        self._numbers: dict[int, int] = {}
        self._cosets: list[int] = []
        self._targets: dict[int, list[int]] = {}
        self.members: list[Array] = []
        self.block = np.zeros(0, np.int64)
        self.position = np.zeros(0, np.int64)

    def update(self, words: Array) -> None:
        """Place the words past those already seen."""
        seen = len(self.block)
        if seen == len(words):
            return
        arrivals: dict[int, list[int]] = defaultdict(list)
        blocks, positions = [], []
        for word, degree in enumerate(_degrees(words[seen:]), seen):
            blocks.append(block := self._number(self._differences.reduce(degree)))
            positions.append(len(self.members[block]) + len(arrivals[block]))
            arrivals[block].append(word)
        for block, new in arrivals.items():
            self.members[block] = np.concatenate([self.members[block], new])
        self.block = np.concatenate([self.block, blocks])
        self.position = np.concatenate([self.position, positions])

    def targets(self, block: int) -> list[int]:
        """Return the blocks in which the brackets of `block` with each generator lie."""
        if block not in self._targets:
            coset = self._cosets[block]
            self._targets[block] = [self._number(coset ^ shift) for shift in self._shifts]
        return self._targets[block]

    def _number(self, coset: int) -> int:
        if coset not in self._numbers:
            self._numbers[coset] = len(self._cosets)
            self._cosets.append(coset)
            self.members.append(self.block[:0])
        return self._numbers[coset]


def _degrees(words: Array) -> list[int]:
    parities = (1 - y_counts(words) % 2).tolist()
    return [word << 1 | parity for word, parity in zip(as_ints(words), parities, strict=True)]
