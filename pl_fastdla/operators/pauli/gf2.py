"""Does linear algebra over GF(2), with Python integers as bit vectors.

Addition is xor, and the dot product of a and b is the parity of `a & b`. A Pauli word with the X
bits x and the Z bits z is the vector `x | z << z_start`. Up to a phase, the product of two words is
the sum of their vectors. They anticommute if the symplectic form x₁·z₂ + z₁·x₂ is odd, which is the
dot product of one with the other after its X and Z bits are exchanged.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_

from ...runtime.limits import watched
from .words import LETTERS


class BinarySubspace:
    """Keeps a subspace of bit vectors in echelon form."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._rows: dict[int, int] = {}
        self._pivots = 0
        for vector in watched(vectors):
            self.add(vector)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, vector: int) -> bool:
        return self.reduce(vector) == 0

    @property
    def basis(self) -> list[int]:
        return list(self._rows.values())

    def reduce(self, vector: int) -> int:
        """Return the one member of the coset of `vector` with no pivot bit. This map is linear."""
        while clash := vector & self._pivots:
            vector ^= self._rows[clash.bit_length()]
        return vector

    def add(self, vector: int) -> bool:
        """Extend the subspace, and say whether it grew."""
        if vector := self.reduce(vector):
            self._rows[vector.bit_length()] = vector
            self._pivots |= 1 << vector.bit_length() - 1
        return vector != 0

    def annihilator(self, bits: Iterable[int]) -> Iterator[int]:
        """Yield a basis of the vectors on `bits` that overlap every member in an even number of
        bits.

        Each bit that is no pivot gives one vector. Its pivot bits are solved for from the lowest
        up, which works because the pivot of a row is its highest bit.
        """
        rows = sorted(self._rows.items())
        for bit in bits:
            if not self._pivots >> bit & 1:
                vector = 1 << bit
                for length, row in rows:
                    vector |= odd(vector & row) << length - 1
                yield vector


def swap_halves(word: int, z_start: int) -> int:
    """Exchange the X and Z bits: `word` anticommutes with v if `odd(swapped & v)`."""
    return word >> z_start | (word & (1 << z_start) - 1) << z_start


def odd(bits: int) -> int:
    """Return 1 if an odd number of bits is set, and otherwise 0."""
    return bits.bit_count() & 1


def product_power(a: int, b: int, z_start: int) -> int:
    """Return the k for which word a times word b is i^k times word a ^ b.

    It is y(a) + y(b) − y(a ^ b) + 2 z(a)·x(b) modulo 4, where y counts the Ys. Compiled code cannot
    hold integers of any length, so `words.multiply` does this for packed words.
    """
    c = a ^ b
    ys = (
        (a & a >> z_start).bit_count()
        + (b & b >> z_start).bit_count()
        - (c & c >> z_start).bit_count()
    )
    return (ys + 2 * (a >> z_start & b).bit_count()) & 3


def all_commute(words: list[int], z_start: int) -> bool:
    union = reduce(or_, words, 0)
    if not union & union >> z_start:  # No qubit has both an X bit and a Z bit.
        return True
    span, seen = BinarySubspace(), list[int]()
    for word in watched(filter(span.add, words)):
        if any(odd(word & other) for other in seen):
            return False
        seen.append(swap_halves(word, z_start))
    return True


def support(word: int, z_start: int) -> int:
    """Return the bit mask of the qubits on which a word is not the identity."""
    return (word | word >> z_start) & (1 << z_start) - 1


def qubits_of(word: int, z_start: int) -> tuple[int, ...]:
    """Return the rising qubits on which a word is not the identity."""
    mask, qubits = support(word, z_start), []
    while mask:
        qubits.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return tuple(qubits)


def label_of(word: int, z_start: int) -> tuple[tuple[int, ...], str]:
    """Return the qubits of a word, and its letter on each."""
    qubits = qubits_of(word, z_start)
    return qubits, "".join(LETTERS[word >> q & 1 | (word >> z_start + q & 1) << 1] for q in qubits)


def word_of(qubits: Iterable[int], label: str, z_start: int) -> int:
    """Return the word with these letters on these qubits."""
    codes = zip(qubits, map(LETTERS.index, label), strict=True)
    return sum((code & 1) << q | (code >> 1) << z_start + q for q, code in codes)
