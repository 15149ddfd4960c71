"""Splits the matrix of a gate into small blocks over computational basis states.

Write a sum of words as G = Σ c(x, z)·XˣZᶻ, with bit masks x and z and with the phase of each Y in
c. The mask x is called a flip. With ⊕ for XOR, the entries of G are

    <s ⊕ x|G|s> = Σ c(x, z)·(−1)^(z·s),  summed over z.

They depend on the bit string s only through its syndrome Hs over GF(2), where the r rows of H, the
parity checks, span all the z. So one Walsh–Hadamard transform of length 2ʳ for each flip gives
every entry, however many qubits the gate has. H has further rows so that no product of flips but
the identity has the syndrome 0. Then the states that G connects have distinct syndromes, and the
blocks are the connected components of the graph that joins Hs to H(s ⊕ x) wherever that entry is
not zero.

A fermionic double excitation with a string of one or more Zs has 32 syndromes, and rotates two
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

# With more than 4,096 syndromes, a rotation is quicker as a series.
_MOST_CHECKS = 12
_X_BITS, _Z_BITS = str.maketrans("IXYZ", "0110"), str.maketrans("IXYZ", "0011")


class GateBlock(NamedTuple):
    """Is one m×m block of a gate, on the basis states s ^ flips[k] that have the `syndromes[k]`.

    Attributes:
        matrix: Its unitary, or for a rotation the eigenvectors of its generator, as columns.
        levels: The eigenvalues of that generator, and otherwise None.
    """

    syndromes: list[int]
    flips: list[int]
    matrix: Array
    levels: Array | None


class Blocks:
    """Holds the blocks on which a gate is not the identity. Bit i of a mask is the gate's qubit i.

    Args:
        by_flip: The coefficient c(x, z), as `by_flip[x][z]`.
        fixed: Whether the sum is a unitary, and not the generator of a rotation.

    Attributes:
        checks: The rows of H, in reduced echelon form. The top bit of each is in no other, so
            those bits alone make a basis state of any syndrome.
        flipped: The qubits that it may flip.
        permutes: Whether it is fixed, and sends each basis state to one basis state.
        always_pairs: Whether it mixes every basis state s with s ^ x alone, for one flip x.
    """

    def __init__(
        self, by_flip: dict[int, dict[int, complex]], checks: list[int], fixed: bool
    ) -> None:
        self.checks, self.blocks, size = checks, list[GateBlock](), 1 << len(checks)
        entries = {self._syndrome(x): self._entries(by_z, fixed) for x, by_z in by_flip.items()}
        flips = {0: 0}
        for x in BinarySubspace(by_flip).basis:
            flips |= {syndrome ^ self._syndrome(x): flip ^ x for syndrome, flip in flips.items()}
        sources = [np.flatnonzero(of_flip) for of_flip in entries.values()]
        targets = [source ^ step for source, step in zip(sources, entries, strict=True)]
        nothing = np.zeros(size)
        for part in groups(components(size, np.concatenate(sources), np.concatenate(targets))):
            syndromes = part.tolist()
            matrix = np.array(
                [[entries.get(a ^ b, nothing)[b] for b in syndromes] for a in syndromes], complex
            )
            if len(syndromes) > 1 or matrix[0, 0] != fixed:
                levels, vectors = (None, matrix) if fixed else np.linalg.eigh(matrix)
                self.blocks.append(
                    GateBlock(
                        syndromes, [flips[k ^ syndromes[0]] for k in syndromes], vectors, levels
                    )
                )
        used = {flip for block in self.blocks for flip in block.flips[1:]}
        self.flipped = reduce(or_, used, 0)
        self.permutes = fixed and sum(map(len, sources)) == size
        paired = sum(len(block.syndromes) == 2 for block in self.blocks) == size / 2
        self.always_pairs = paired and not self.permutes and len(used) == 1

    def flip_of(self, string: int) -> int:
        """Return the flip from a basis state to its image if the gate `permutes`, and otherwise to
        another state of its block.
        """
        syndrome = self._syndrome(string)
        for syndromes, flips, matrix, _ in self.blocks:
            if syndrome in syndromes:
                position = syndromes.index(syndrome)
                return (
                    flips[position]
                    ^ flips[matrix[:, position].nonzero()[0][0] if self.permutes else position - 1]
                )
        return 0

    def representative(self, syndrome: int) -> int:
        """Return a basis state of this syndrome."""
        return sum(
            (syndrome >> j & 1) << mask.bit_length() - 1 for j, mask in enumerate(self.checks)
        )

    def _syndrome(self, string: int) -> int:
        return sum(odd(string & mask) << j for j, mask in enumerate(self.checks))

    def _entries(self, by_z: dict[int, complex], fixed: bool) -> Array:
        """Return <s ⊕ x|G|s> for one flip x and each syndrome of s, with round-off set to zero."""
        coefficients = np.zeros(1 << len(self.checks), complex)
        for z, c in by_z.items():
            tops = (z >> mask.bit_length() - 1 & 1 for mask in self.checks)
            coefficients[sum(bit << j for j, bit in enumerate(tops))] = c
        entries = signed_sums(coefficients, np.arange(len(coefficients)))
        scale = 1 if fixed else np.abs(coefficients).sum()
        return np.where(np.abs(entries) > ROUNDING * scale, entries, 0)


@lru_cache(maxsize=4096)
def blocks_of(terms: LabelSum, fixed: bool) -> Blocks | None:
    """Return the blocks of a unitary if `fixed` is set, and otherwise of a generator.

    Return None for a generator whose blocks are not small.
    """
    by_flip: dict[int, dict[int, complex]] = defaultdict(lambda: defaultdict(complex))
    for label, c in terms:
        x, z = (int("0" + label[::-1].translate(bits), 2) for bits in (_X_BITS, _Z_BITS))
        by_flip[x][z] += (c if fixed else c.real) * POWERS_OF_I[(x & z).bit_count() % 4]
    flips = BinarySubspace(by_flip).basis
    span = BinarySubspace([*(z for by_z in by_flip.values() for z in by_z), *map(_top_bit, flips)])
    if not fixed and (len(flips) > MOST_WHOLE_QUBITS or len(span) > _MOST_CHECKS):
        return None
    checks = [_top_bit(mask) | span.reduce(mask ^ _top_bit(mask)) for mask in span.basis]
    return Blocks(by_flip, checks, fixed)


def _top_bit(mask: int) -> int:
    return 1 << mask.bit_length() - 1
