"""A gate as the small blocks of its matrix on bit strings.

The entries of a sum of words depend on a string only through a few parities, which make its *kind*.
A double excitation across any number of qubits has 32 kinds, and turns two pairs of them.
"""

from collections import defaultdict
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from ...circuits.gates import MOST_WHOLE_QUBITS, LabelSum
from ...forms.pauli.gf2 import Subspace, odd
from ...forms.pauli.transform import POWERS_OF_I, signed_sums
from ...linalg.graphs import components
from ...linalg.rows import groups
from ...runtime.arrays import Array
from ...runtime.tolerances import ROUNDING

_MOST_PARITIES = 12  # past 4,096 kinds, a rotation is quicker as a series
_X_BITS, _Z_BITS = str.maketrans("IXYZ", "0110"), str.maketrans("IXYZ", "0011")


class Block(NamedTuple):
    """Strings of these `kinds`, which differ from the first by these `flips`.

    Attributes:
        matrix: Their unitary, or for a rotation the eigenvectors of its generator.
        levels: The eigenvalues of that generator, and otherwise None.
    """

    kinds: list[int]
    flips: list[int]
    matrix: Array
    levels: Array | None


class Blocks:
    """Those on which a gate is not the identity. Bit i of a mask is the gate's qubit i.

    Attributes:
        parities: The masks whose parities are the bits of a kind. Only its own has the top bit of
            each, so these bits alone make a string of any kind.
        flipped: The qubits that it may flip.
        permutes: Whether it is fixed, and sends each string to one string.
        forks: Whether it makes two strings of every one, by one and the same flip.
    """

    def __init__(
        self, lines: dict[int, dict[int, complex]], parities: list[int], fixed: bool
    ) -> None:
        self.parities, self.blocks, size = parities, list[Block](), 1 << len(parities)
        entries = {self._kind(x): self._entries(line, fixed) for x, line in lines.items()}
        flips = {0: 0}
        for x in Subspace(lines).basis:
            flips |= {kind ^ self._kind(x): flip ^ x for kind, flip in flips.items()}
        sources = [np.flatnonzero(line) for line in entries.values()]
        targets = [source ^ step for source, step in zip(sources, entries, strict=True)]
        nothing = np.zeros(size)
        for part in groups(components(size, np.concatenate(sources), np.concatenate(targets))):
            kinds = part.tolist()
            matrix = np.array(
                [[entries.get(a ^ b, nothing)[b] for b in kinds] for a in kinds], complex
            )
            if len(kinds) > 1 or matrix[0, 0] != fixed:
                levels, vectors = (None, matrix) if fixed else np.linalg.eigh(matrix)
                self.blocks.append(
                    Block(kinds, [flips[k ^ kinds[0]] for k in kinds], vectors, levels)
                )
        used = {flip for block in self.blocks for flip in block.flips[1:]}
        self.flipped = reduce(or_, used, 0)
        self.permutes = fixed and sum(map(len, sources)) == size
        paired = sum(len(block.kinds) == 2 for block in self.blocks) == size / 2
        self.forks = paired and not self.permutes and len(used) == 1

    def flip_of(self, string: int) -> int:
        """From a string to its image if the gate `permutes`, and else to another in its block."""
        kind = self._kind(string)
        for kinds, flips, matrix, _ in self.blocks:
            if kind in kinds:
                own = kinds.index(kind)
                return (
                    flips[own] ^ flips[matrix[:, own].nonzero()[0][0] if self.permutes else own - 1]
                )
        return 0

    def string(self, kind: int) -> int:
        return sum((kind >> j & 1) << mask.bit_length() - 1 for j, mask in enumerate(self.parities))

    def _kind(self, string: int) -> int:
        return sum(odd(string & mask) << j for j, mask in enumerate(self.parities))

    def _entries(self, line: dict[int, complex], fixed: bool) -> Array:
        """Those of the words with one flip, in the column of each kind, without their rounding."""
        coefficients = np.zeros(1 << len(self.parities), complex)
        for z, c in line.items():
            tops = (z >> mask.bit_length() - 1 & 1 for mask in self.parities)
            coefficients[sum(bit << j for j, bit in enumerate(tops))] = c
        entries = signed_sums(coefficients, np.arange(len(coefficients)))
        scale = 1 if fixed else np.abs(coefficients).sum()
        return np.where(np.abs(entries) > ROUNDING * scale, entries, 0)


@lru_cache(maxsize=4096)
def blocks_of(terms: LabelSum, fixed: bool) -> Blocks | None:
    """Those of a unitary or of a generator. None for a generator whose blocks are not small."""
    lines: dict[int, dict[int, complex]] = defaultdict(lambda: defaultdict(complex))
    for label, c in terms:
        x, z = (int("0" + label[::-1].translate(bits), 2) for bits in (_X_BITS, _Z_BITS))
        lines[x][z] += (c if fixed else c.real) * POWERS_OF_I[(x & z).bit_count() % 4]
    flips = Subspace(lines).basis
    span = Subspace([*(z for line in lines.values() for z in line), *map(_top_bit, flips)])
    if not fixed and (len(flips) > MOST_WHOLE_QUBITS or len(span) > _MOST_PARITIES):
        return None
    parities = [_top_bit(mask) | span.reduce(mask ^ _top_bit(mask)) for mask in span.basis]
    return Blocks(lines, parities, fixed)


def _top_bit(mask: int) -> int:
    return 1 << mask.bit_length() - 1
