"""Splits the matrix of a gate into small blocks over computational basis states.

The entries of a sum of words depend on a basis state only through a few parities, which together
are called its kind. A double excitation across any number of qubits has 32 kinds, and rotates two
pairs of them.
"""

from collections import defaultdict
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from ...circuits.gates import MOST_WHOLE_QUBITS, LabelSum
from ...linalg.graphs import components
from ...linalg.rows import groups
from ...operators.pauli.gf2 import BinarySubspace, odd
from ...operators.pauli.transform import POWERS_OF_I, signed_sums
from ...runtime.arrays import Array
from ...runtime.tolerances import ROUNDING

# With more than 4,096 kinds, a rotation is quicker as a series.
_MOST_PARITIES = 12
_X_BITS, _Z_BITS = str.maketrans("IXYZ", "0110"), str.maketrans("IXYZ", "0011")


class GateBlock(NamedTuple):
    """Is one block of a gate. It mixes basis states of these `kinds`, which differ from the first
    by these `flips`.

    Attributes:
        matrix: Their unitary, or for a rotation the eigenvectors of its generator.
        levels: The eigenvalues of that generator, and otherwise None.
    """

    kinds: list[int]
    flips: list[int]
    matrix: Array
    levels: Array | None


class Blocks:
    """Holds the blocks on which a gate is not the identity. Bit i of a mask is the gate's qubit i.

    Attributes:
        parities: The masks whose parities are the bits of a kind. The top bit of each mask is in no
            other, so those bits alone make a basis state of any kind.
        flipped: The qubits that it may flip.
        permutes: Whether it is fixed, and sends each basis state to one basis state.
        forks: Whether it makes two basis states of every one, always by the same flip.
    """

    def __init__(
        self, lines: dict[int, dict[int, complex]], parities: list[int], fixed: bool
    ) -> None:
        self.parities, self.blocks, size = parities, list[GateBlock](), 1 << len(parities)
        entries = {self._kind(x): self._entries(line, fixed) for x, line in lines.items()}
        flips = {0: 0}
        for x in BinarySubspace(lines).basis:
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
                    GateBlock(kinds, [flips[k ^ kinds[0]] for k in kinds], vectors, levels)
                )
        used = {flip for block in self.blocks for flip in block.flips[1:]}
        self.flipped = reduce(or_, used, 0)
        self.permutes = fixed and sum(map(len, sources)) == size
        paired = sum(len(block.kinds) == 2 for block in self.blocks) == size / 2
        self.forks = paired and not self.permutes and len(used) == 1

    def flip_of(self, string: int) -> int:
        """Return the flip from a basis state to its image if the gate `permutes`, and otherwise to
        another state of its block.
        """
        kind = self._kind(string)
        for kinds, flips, matrix, _ in self.blocks:
            if kind in kinds:
                position = kinds.index(kind)
                return (
                    flips[position]
                    ^ flips[matrix[:, position].nonzero()[0][0] if self.permutes else position - 1]
                )
        return 0

    def string(self, kind: int) -> int:
        """Return a basis state of this kind."""
        return sum((kind >> j & 1) << mask.bit_length() - 1 for j, mask in enumerate(self.parities))

    def _kind(self, string: int) -> int:
        return sum(odd(string & mask) << j for j, mask in enumerate(self.parities))

    def _entries(self, line: dict[int, complex], fixed: bool) -> Array:
        """Return the matrix entries of the words that share one flip, in the column of each kind,
        without round-off.
        """
        coefficients = np.zeros(1 << len(self.parities), complex)
        for z, c in line.items():
            tops = (z >> mask.bit_length() - 1 & 1 for mask in self.parities)
            coefficients[sum(bit << j for j, bit in enumerate(tops))] = c
        entries = signed_sums(coefficients, np.arange(len(coefficients)))
        scale = 1 if fixed else np.abs(coefficients).sum()
        return np.where(np.abs(entries) > ROUNDING * scale, entries, 0)


@lru_cache(maxsize=4096)
def blocks_of(terms: LabelSum, fixed: bool) -> Blocks | None:
    """Return the blocks of a unitary if `fixed` is set, and otherwise of a generator.

    Return None for a generator whose blocks are not small.
    """
    lines: dict[int, dict[int, complex]] = defaultdict(lambda: defaultdict(complex))
    for label, c in terms:
        x, z = (int("0" + label[::-1].translate(bits), 2) for bits in (_X_BITS, _Z_BITS))
        lines[x][z] += (c if fixed else c.real) * POWERS_OF_I[(x & z).bit_count() % 4]
    flips = BinarySubspace(lines).basis
    span = BinarySubspace([*(z for line in lines.values() for z in line), *map(_top_bit, flips)])
    if not fixed and (len(flips) > MOST_WHOLE_QUBITS or len(span) > _MOST_PARITIES):
        return None
    parities = [_top_bit(mask) | span.reduce(mask ^ _top_bit(mask)) for mask in span.basis]
    return Blocks(lines, parities, fixed)


def _top_bit(mask: int) -> int:
    return 1 << mask.bit_length() - 1
