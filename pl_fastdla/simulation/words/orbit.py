"""Finds the orbit of some Pauli words: all that rotations reach from them, backwards in time.

Rotation t is exp(−iaPₜ), and the word Pₜ is called its axis. It mixes a word Q with QPₜ if the two
anticommute, and otherwise fixes Q. So if the observable has the words Wₜ after rotation t, then
before it, at any angle, it has at most the words

    Wₜ₋₁ = Wₜ ∪ {QPₜ : Q in Wₜ anticommutes with Pₜ},  up to phases.

The search starts from the observable's own words, the seeds, and the orbit is W₀. Rotations that
act together as one exp(−iΣaP) are called a joint stage. For those, the step is repeated until no
word is new, which covers every nested commutator in the series of the exponential.

Words are numbered as they arrive, so each Wₜ is a prefix of one list. Each distinct axis then
examines each word once, and keeps one growing list of the pairs that it mixes. A rotation uses the
prefix of that list which was known at its time.

A packed word is a row of 64-bit limbs, with its X bits before its Z bits. The search yields
estimates of run time as it goes, so that the caller can abandon it for a cheaper method.
"""

import random
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import LimitError
from ...linalg.rows import grown
from ...operators.pauli.gf2 import BinarySubspace, odd, swap_halves
from ...operators.pauli.table import WordTable, intern
from ...operators.pauli.words import anticommute_within, as_ints, extent, multiply, z_offset
from ...runtime import costs
from ...runtime.arrays import Array
from ...runtime.jit import kernel
from ...runtime.limits import Budget
from ..routes import Counting
from ..series import series_length
from .frame import Rotations

# The limits are checked after this many words.
_WORDS_PER_CALL = 1 << 17
# A pair takes eight bytes when it is found, and eight more when the lists are joined.
_BYTES_PER_PAIR = 16
# Each word has an entry in up to eight vectors of coefficients.
_BYTES_PER_WORD = 64

# `_check_doublings` divides the rotations into this many segments. With few segments, each is long
# enough to hold many commuting axes, and the later ones start from a word on many qubits. The
# number affects only how early a hopeless search is refused.
_SEGMENTS = 6


@dataclass(frozen=True, eq=False)
class Orbit:
    """Holds the words that were reached.

    Attributes:
        words: The packed words, of shape (count, limbs).
        seeds: The numbers of the words that it started from.
        pairs: Rows (j, k) for which `words[j]` times an axis is i·`words[k]`.
        spans: For each rotation, the start and the end of its rows in `pairs`.
    """

    rotations: Rotations
    words: Array
    seeds: Array
    pairs: Array
    spans: Array

    @property
    def nbytes(self) -> int:
        return 2 * self.words.nbytes + self.pairs.nbytes


class _Notes(NamedTuple):
    """Holds summaries that rule out most words without reading their letters.

    The qubits are divided into 64 zones. Words that share no zone commute.

    Attributes:
        zones: For each word, a bit for each zone that it may act on.
        paired: For each word, the last axis that paired it with an earlier one.
        axis_zones: For each axis, a bit for each zone that it acts on.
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
    """Examine one word for each row of `pairs`, and list each pair that the axis rotates, at its
    earlier word.

    Returns the number of pairs, and the new count of words.
    """
    low, high = extent(axes, axis)
    zones, paired, axis_zones, found = notes.zones, notes.paired, notes.axis_zones[axis], 0
    for i in range(start, start + len(pairs)):
        if not zones[i] & axis_zones or paired[i] == axis:
            continue
        if anticommute_within(axes, axis, words, i, low, high):
            backwards = multiply(words, i, axes, axis, words, count) >> 1
            j = intern(words, buckets, count)
            if j == count:
                zones[j] = zones[i] | axis_zones
                count += 1
            paired[j] = axis
            pairs[found, backwards], pairs[found, 1 - backwards] = i, j
            found += 1
    return found, count


def _zones(words: Array) -> Array:
    """Return, for each word, a bit for each 64th of the qubits that it acts on."""
    x, z = np.hsplit(words, 2)
    bits = np.unpackbits((x | z).view(np.uint8), axis=1)
    touched = bits.reshape(len(words), 64, x.shape[1]).any(axis=2)
    return np.packbits(touched, axis=1).view(np.int64).ravel()


def find_orbit(
    rotations: Rotations, words: Array, max_words: int, values: Array
) -> Counting[Orbit]:
    """Find the orbit of `words`, yielding the costs on the way.

    The `values`, which are the circuit's parameters, affect only the costs.
    """
    if len(words) and len(rotations.axes) >= (doublings := max_words.bit_length()):
        _check_doublings(rotations, as_ints(words[[len(words) // 2]])[0], doublings)
    search, angles = _Search(rotations, words, max_words), rotations.angles.at(values)
    lengths = np.zeros(len(rotations.axis_of), np.int64)
    for stage in reversed(rotations.stages):
        before = -1
        while before != search.table.count:  # The terms of one exponent act until no word is new.
            before = search.table.count
            for rotation in reversed(range(len(lengths))[stage.rotations]):
                axis = rotations.axis_of[rotation]
                yield search.visit(axis) + costs.WORD_ROTATION * (
                    search.lengths[axis] - lengths[rotation]
                )
                lengths[rotation] = search.lengths[axis]
            if not stage.joint:
                break
        if stage.joint:
            yield (
                costs.WORD_ROTATION
                * series_length(angles[stage.rotations])
                * lengths[stage.rotations].sum()
            )
    starts = np.cumsum([0, *search.lengths])[rotations.axis_of]
    batches = (batch for listed in search.pairs for batch in listed)
    pairs = np.concatenate([np.zeros((0, 2), np.int32), *batches])
    spans = np.stack([starts, starts + lengths], axis=1)
    return Orbit(rotations, search.table.words, search.table.numbers, pairs, spans)


def _check_doublings(rotations: Rotations, word: int, too_many: int) -> None:
    """Refuse without a search if one random walk shows 2^`too_many` words.

    Let k axes be independent over GF(2), commute with each other, and anticommute with a word Q.
    Then Q times any subset of them is in the orbit, which makes 2ᵏ distinct words. Such axes are
    collected greedily in each segment of the rotations, for the Q that a random walk in the orbit
    has reached at its start.
    """
    axes, half, coin = as_ints(rotations.axes), z_offset(rotations.axes), random.Random(0)
    for segment in np.array_split(rotations.axis_of[::-1], _SEGMENTS):
        start, taken, span = word, list[int](), BinarySubspace()
        for axis in map(axes.__getitem__, segment):
            swapped = swap_halves(axis, half)
            if odd(swapped & start) and not any(odd(swapped & other) for other in taken):
                taken += [axis] * span.add(axis)
            if len(taken) == too_many:
                raise _too_many(1 << too_many, "")
            word ^= axis * (odd(swapped & word) and coin.getrandbits(1))


def _too_many(count: int, cause: str) -> LimitError:
    return LimitError(f"the observable spreads over at least {count:,} Pauli words{cause}", count)


class _Search:
    """Holds the words and pairs that have been found so far."""

    def __init__(self, rotations: Rotations, words: Array, max_words: int) -> None:
        self.table = WordTable(words)
        self.pairs: list[list[Array]] = [[] for _ in rotations.axes]
        self.lengths, self._seen = [0] * len(rotations.axes), [0] * len(rotations.axes)
        self._axes, self._n_pairs = rotations.axes, 0
        self._max_words, self._budget = max_words, Budget()
        self._notes = _Notes(
            _zones(self.table.words),
            np.full(self.table.count, -1, np.int32),
            _zones(rotations.axes),
        )
        self._check(0)

    def visit(self, axis: int) -> float:
        """Close the words under an axis, and return what that adds to the cost."""
        table, before, cost = self.table, self.table.count, 0.0
        while size := min(table.count - self._seen[axis], _WORDS_PER_CALL):
            start, pairs = self._seen[axis], np.empty((size, 2), np.int32)
            self._grow_arrays(size)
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
            cost += costs.WORD_LOOKUP * size + costs.WORD_PAIR * found
        return cost + (costs.WORD_MEAN + costs.WORD_LIMB * self._axes.shape[1]) * (
            table.count - before
        )

    def _grow_arrays(self, extra: int) -> None:
        self.table.reserve(extra)
        zones, paired, axis_zones = self._notes
        if (capacity := len(self.table.storage)) > len(zones):
            self._notes = _Notes(grown(zones, capacity), grown(paired, capacity, -1), axis_zones)

    def _check(self, capacity: int) -> None:
        count = self.table.count
        size = self.table.bytes_after_reserving(capacity)
        size += _BYTES_PER_PAIR * self._n_pairs + _BYTES_PER_WORD * count
        if count > self._max_words or not self._budget.fits(size):
            raise _too_many(
                count, "" if count > self._max_words else ", and more would not fit in memory"
            )
