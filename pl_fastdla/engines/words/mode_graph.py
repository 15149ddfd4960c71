"""Recognises Pauli words that are free fermions.

Words are free fermions if each word w can be assigned two Majorana modes a and b such that

    w = ±iγₐγ_b · c(w),

where c(w) is a central word, one that commutes with all of them. The modes are the vertices of a
graph and the words are its edges. Two words anticommute exactly if their edges share one mode, so
the anticommutation graph of the words is the line graph of this graph. On an open chain every c(w)
is the identity. On a ring, such as the periodic Ising chain, c(w) of the closing bond is the
fermion parity. Only commutation relations are used, so the result holds in any Pauli basis.

A word is an integer as in `operators.pauli.gf2`, and XOR, written ⊕, multiplies words up to a
phase. The words that connected two parts of the graph when they were added form a spanning forest,
and are taken to have c(w) = 1. Let S(a) be the set of the forest's words at mode a, and T(a, b) the
product of its words on the way from a to b. A word on the edge (a, b) anticommutes with exactly the
forest's words in the symmetric difference S(a) △ S(b). That equation is solved for a and b, where
a new mode has an empty S. If a and b are connected already, then c(w) = w ⊕ T(a, b) must be
central.

The equation fixes the modes in a component only up to their complement, so there is a choice only
in a component of at most four modes (compare Whitney's theorem on line graphs). An edge between
connected modes is preferred, so that a triangle is not taken for a star. If each word anticommutes
with an earlier one, and all central words are allowed, no choice has to be undone.
"""

from collections.abc import Iterator
from functools import reduce
from operator import or_

import numpy as np

from ...linalg.rows import grown
from ...operators.pauli.gf2 import BinarySubspace, swap_halves
from ...operators.pauli.words import anticommutation, from_ints, limbs_for

# A loop in Python over this many bits of a word takes about as long as one call of a kernel.
_FEW_BITS = 24


class ModeGraph:
    """Assigns two modes to each word, one word at a time.

    Args:
        half: The bit at which the Z bits of a word start.
        central: The words that c(w) may be. They must commute with every word that will be added.
            The default is the identity alone, with which the closing bond of a ring is refused.

    Attributes:
        edges: The two modes of each word that was added. Modes are numbered as they first appear.
    """

    def __init__(self, half: int, central: BinarySubspace | None = None) -> None:
        self.half, self._central = half, central or BinarySubspace()
        self.edges: dict[int, tuple[int, int]] = {}
        self._forest = _WordList(half)
        # These lists have an entry for each mode a.
        self._forest_at: list[int] = []  # S(a), as a bit mask over the forest's words.
        self._from_root: list[int] = []  # T(r, a), for one mode r of the component.
        self._component: list[list[int]] = []  # Connected modes share one list of themselves.

    def add(self, word: int) -> bool:
        """Add a word that is not central. Return False, and change nothing, if no edge fits it."""
        if word in self.edges:
            return True
        joining = None
        for modes in self._possible_ends(word):
            if not self._are_connected(modes):
                joining = modes if joining is None else joining
            elif word ^ self.between(*modes) in self._central:
                self.edges[word] = modes[0], modes[1]
                return True
        if joining is None:
            return False
        while len(joining) < 2:
            joining += (self._new_mode(),)
        self._join(word, *joining)
        return True

    def modes_of(self, word: int) -> tuple[int, int] | None:
        """Return the connected modes for which word ⊕ T(a, b) is in `central`, or None.

        The word need not have been added.
        """
        if word in self.edges:
            return self.edges[word]
        for modes in self._possible_ends(word):
            if self._are_connected(modes) and word ^ self.between(*modes) in self._central:
                return modes[0], modes[1]
        return None

    def between(self, a: int, b: int) -> int:
        """Return T(a, b), the word that is ±iγₐγ_b, for two connected modes."""
        return self._from_root[a] ^ self._from_root[b]

    def central_factor(self, word: int) -> int:
        """Return c(w) for a word that was added."""
        return word ^ self.between(*self.edges[word])

    def connected_modes(self, word: int) -> list[int]:
        """Return the modes of the component of a word that was added. Do not change the list."""
        return self._component[self.edges[word][0]]

    def component_of(self, word: int) -> int:
        """Return a number that the words of one connected component share."""
        return self.connected_modes(word)[0]

    def spanning_tree(self, word: int) -> list[int]:
        """Return the forest's words in the component of a word."""
        mask = reduce(or_, (self._forest_at[mode] for mode in self.connected_modes(word)))
        return [self._forest.words[k] for k in _set_bits(mask)]

    def _possible_ends(self, word: int) -> Iterator[tuple[int, ...]]:
        """Yield each set of up to two modes whose S add up to the words that anticommute.

        Any one of those words has exactly one end in the set, which leaves two modes to try.
        """
        if not (anticommuting := self._forest.anticommuting(word)):
            yield ()
            return
        for first in self._ends_of_last(anticommuting):
            if not (rest := anticommuting ^ self._forest_at[first]):
                yield (first,)
                continue
            for second in self._ends_of_last(rest):
                if rest == self._forest_at[second]:
                    yield first, second

    def _ends_of_last(self, mask: int) -> tuple[int, int]:
        return self.edges[self._forest.words[mask.bit_length() - 1]]

    def _are_connected(self, modes: tuple[int, ...]) -> bool:
        return len(modes) == 2 and self._component[modes[0]] is self._component[modes[1]]

    def _new_mode(self) -> int:
        self._component.append([mode := len(self._from_root)])
        self._from_root.append(0)
        self._forest_at.append(0)
        return mode

    def _join(self, word: int, first: int, second: int) -> None:
        """Connect two components by a word. The smaller one takes the root of the larger."""
        self.edges[word] = first, second
        self._forest_at[first] |= (bit := 1 << len(self._forest.words))
        self._forest_at[second] |= bit
        self._forest.append(word)
        shift = self._from_root[first] ^ self._from_root[second] ^ word
        smaller, larger = sorted((self._component[first], self._component[second]), key=len)
        for mode in smaller:
            self._from_root[mode] ^= shift
            self._component[mode] = larger
        larger += smaller


class _WordList:
    """Holds a growing list of words, and finds those that anticommute with another word.

    Over GF(2) that is a matrix, with a row for each word, times a vector. While all words have few
    bits, the product is the XOR of a few columns. Otherwise a kernel goes through the packed rows.
    """

    def __init__(self, half: int) -> None:
        self.words: list[int] = []
        self._half = half
        self._columns: dict[int, int] | None = {}
        self._packed, self._n_packed = np.zeros((0, limbs_for(half)), np.uint64), 0

    def append(self, word: int) -> None:
        if self._columns is None or word.bit_count() > _FEW_BITS:
            self._columns = None
        else:
            for bit in _set_bits(swap_halves(word, self._half)):
                self._columns[bit] = self._columns.get(bit, 0) | 1 << len(self.words)
        self.words.append(word)

    def anticommuting(self, word: int) -> int:
        """Return a bit mask in which bit k is set if word k anticommutes with `word`."""
        if self._columns is not None and word.bit_count() <= _FEW_BITS:
            mask = 0
            for bit in _set_bits(word):
                mask ^= self._columns.get(bit, 0)
            return mask
        count, limbs = len(self.words), self._packed.shape[1]
        new = from_ints([word, *self.words[self._n_packed :]], limbs)
        if len(new) > 1:
            if count > len(self._packed):
                self._packed = grown(self._packed, 2 * count)
            self._packed[count + 1 - len(new) : count], self._n_packed = new[1:], count
        marks = anticommutation(new[:1], self._packed[:count])
        return int.from_bytes(np.packbits(marks, bitorder="little").tobytes(), "little")


def _set_bits(number: int) -> Iterator[int]:
    """Yield the positions of the bits that are set, from the highest down."""
    while number:
        yield (bit := number.bit_length() - 1)
        number ^= 1 << bit
