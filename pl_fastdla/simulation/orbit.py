"""Finding the words that turns reach from some words, from the last turn back to the first.

Words are numbered as they arrive. So each axis looks at each word once, and keeps one growing list
of the pairs that it turns. A turn uses the part of that list which was known at its time.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import LimitError
from ..forms.pauli.table import WordTable, intern
from ..forms.pauli.words import anticommute_within, extent, multiply
from ..linalg.rows import grown
from ..runtime.arrays import Array
from ..runtime.jit import kernel
from ..runtime.limits import Budget
from .frame import Turns

_WORDS_PER_CALL = 1 << 17  # between two checks of the limits
_BYTES_PER_PAIR = 16  # as found, and again when the lists are joined
_BYTES_PER_WORD = 64  # the vectors of coefficients

WAY_OUT = (
    "Use gates with a small algebra, such as free-fermion ones, or fewer layers, or an observable "
    "of lower weight. On few qubits, use a state-vector simulator."
)


@dataclass(frozen=True, eq=False)
class Orbit:
    """The words that were reached.

    Attributes:
        seeds: The numbers of the words that it started from.
        pairs: Rows (i, j) for which `words[i]` times an axis is i times `words[j]`.
        spans: For each turn, the first and last but one of its pairs.
    """

    turns: Turns
    words: Array
    seeds: Array
    pairs: Array
    spans: Array

    @property
    def nbytes(self) -> int:
        return 2 * self.words.nbytes + self.pairs.nbytes


class _Notes(NamedTuple):
    """What spares most words a look at their letters.

    Attributes:
        zones: For each word, a bit for each 64th of the qubits that it may act on.
        paired: For each word, the last axis that paired it with an earlier one.
    """

    zones: Array
    paired: Array
    axis_zones: Array


@kernel
def _pair_up(
    words: Array,
    buckets: Array,
    count: int,
    start: int,
    axes: Array,
    axis: int,
    notes: _Notes,
    pairs: Array,
) -> tuple[int, int]:
    """Look at one word for each row of `pairs`, and list each pair at its earlier word.

    Returns the number of pairs, and the new count of words.
    """
    low, high = extent(axes, axis)
    zones, paired, own, found = notes.zones, notes.paired, notes.axis_zones[axis], 0
    for i in range(start, start + len(pairs)):
        if not zones[i] & own or paired[i] == axis:
            continue
        if anticommute_within(axes, axis, words, i, low, high):
            backwards = multiply(words, i, axes, axis, words, count) >> 1
            j = intern(words, buckets, count)
            if j == count:
                zones[j] = zones[i] | own
                count += 1
            paired[j] = axis
            pairs[found, backwards], pairs[found, 1 - backwards] = i, j
            found += 1
    return found, count


def _zones(words: Array) -> Array:
    x, z = np.hsplit(words, 2)
    bits = np.unpackbits((x | z).view(np.uint8), axis=1)
    touched = bits.reshape(len(words), 64, x.shape[1]).any(axis=2)
    return np.packbits(touched, axis=1).view(np.int64).ravel()


def find_orbit(turns: Turns, words: Array, max_words: int) -> Orbit:
    search = _Search(turns, words, max_words)
    lengths = np.zeros(len(turns.axis_of), np.int64)
    for stage in reversed(turns.stages):
        axes, before = turns.axis_of[stage.turns], -1
        while before != search.table.count:  # the terms of one exponent act again and again
            before = search.table.count
            lengths[stage.turns] = [search.visit(axis) for axis in reversed(axes)][::-1]
            if not stage.joint:
                break
    starts = np.cumsum([0, *search.lengths])[turns.axis_of]
    pieces = (piece for listed in search.pairs for piece in listed)
    pairs = np.concatenate([np.zeros((0, 2), np.int32), *pieces])
    spans = np.stack([starts, starts + lengths], axis=1)
    return Orbit(turns, search.table.words, search.table.numbers, pairs, spans)


class _Search:
    def __init__(self, turns: Turns, words: Array, max_words: int) -> None:
        self.table = WordTable(words)
        self.pairs: list[list[Array]] = [[] for _ in turns.axes]
        self.lengths, self._seen = [0] * len(turns.axes), [0] * len(turns.axes)
        self._axes, self._n_pairs = turns.axes, 0
        self._max_words, self._budget = max_words, Budget()
        self._notes = _Notes(
            _zones(self.table.words), np.full(self.table.count, -1, np.int32), _zones(turns.axes)
        )
        self._check(0)

    def visit(self, axis: int) -> int:
        """Close the words under an axis, and return the number of its pairs."""
        table = self.table
        while size := min(table.count - self._seen[axis], _WORDS_PER_CALL):
            start, pairs = self._seen[axis], np.empty((size, 2), np.int32)
            self._make_room(size)
            found, table.count = _pair_up(
                table.storage,
                table.buckets,
                table.count,
                start,
                self._axes,
                axis,
                self._notes,
                pairs,
            )
            self.pairs[axis].append(pairs[:found].copy())
            self._seen[axis] += size
            self.lengths[axis] += found
            self._n_pairs += found
            self._check(min(table.count, _WORDS_PER_CALL))
        return self.lengths[axis]

    def _make_room(self, extra: int) -> None:
        self.table.make_room(extra)
        zones, paired, axis_zones = self._notes
        if (room := len(self.table.storage)) > len(zones):
            self._notes = _Notes(grown(zones, room), grown(paired, room, -1), axis_zones)

    def _check(self, room: int) -> None:
        count = self.table.count
        if count > self._max_words:
            cause = f"past max_words={self._max_words:,}. Raise that if the machine has room"
        elif not self._budget.fits(
            self.table.bytes_with_room(room)
            + _BYTES_PER_PAIR * self._n_pairs
            + _BYTES_PER_WORD * count
        ):
            cause = "and more would not fit in memory"
        else:
            return
        raise LimitError(
            f"The circuit spreads the observable over at least {count:,} Pauli words, {cause}. "
            + WAY_OUT,
            count,
        )
