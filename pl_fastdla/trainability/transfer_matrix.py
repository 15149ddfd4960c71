"""Sums a product over qubits on a set of words that is too large to list, by a transfer matrix.

The set is one word times any choice of optional factors, under constraints that counters track. The
sum goes through the factors in order, and closes each qubit after the last factor that acts on it.
Partial words that agree on the open qubits and on the counters are merged. Here a word is an
integer with two adjacent bits for each qubit.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..operators.pauli.gf2 import BinarySubspace
from ..runtime.arrays import Array
from ..runtime.limits import Budget

# This overstates the memory of a partial sum, so that a hopeless sum ends within a minute.
_STATE_BYTES = 5000

# A rule takes a counter, whether the factor is chosen, and the word so far. It returns the next
# counter and a weight.
Rule = Callable[[int, bool, int], tuple[int, float]]
# Partial sums are keyed by the open part of their word and by their counters.
Sums = dict[tuple[int, tuple[int, ...]], complex]


class OptionalFactor(NamedTuple):
    """Is an optional factor, whose `rule` updates the counter numbered `counter`.

    Factors are taken by rising `place`.
    """

    place: int
    word: int
    counter: int
    rule: Rule


def interleaved(word: int, half: int) -> int:
    """Convert a word from its X bits followed by its Z bits to two adjacent bits for each qubit."""
    return int(f"{word & (1 << half) - 1:b}", 4) | int(f"{word >> half:b}", 4) << 1


def lowest(word: int) -> int:
    """Return the position of the lowest set bit."""
    return (word & -word).bit_length() - 1


def short_basis(vectors: list[int], spare: int = 0) -> list[int]:
    """Return a basis in which no two vectors start or end at the same bit, so that few are open at
    once.

    The lowest `spare` bits are carried along, but ignored.
    """
    by_start: dict[int, int] = {}
    for vector in sorted(BinarySubspace(vectors).basis):
        while vector >> spare and lowest(vector >> spare) in by_start:
            vector ^= by_start[lowest(vector >> spare)]
        if vector >> spare:
            by_start[lowest(vector >> spare)] = vector
    return list(by_start.values())


def total(
    word: int,
    counters: tuple[int, ...],
    factors: list[OptionalFactor],
    table: Array,
    budget: Budget,
) -> Fraction:
    """Return the real part of the sum over the words that bring all counters to zero.

    It is a fraction, since it may be past the range of floats. `table` has a row for each qubit,
    with the value of each letter.
    """
    factors, rows = sorted(factors, key=lambda factor: factor.place), table.tolist()
    sums, exponent = {(word, counters): 1 + 0j}, 0
    for factor, closing in zip([None, *factors], _closings(factors, len(rows)), strict=True):
        if factor is not None:
            sums = _branched(sums, factor)
        for qubit in closing:
            closed: Sums = defaultdict(complex)
            for (word_so_far, counts), value in sums.items():
                if mean := rows[qubit][letter := word_so_far >> 2 * qubit & 3]:
                    closed[word_so_far ^ letter << 2 * qubit, counts] += value * mean
            scale = int(np.frexp(max(map(abs, closed.values()), default=0))[1])
            sums, exponent = {key: x * 2.0**-scale for key, x in closed.items()}, exponent + scale
        budget.reserve(_STATE_BYTES * len(sums), "Summing over the words")
    value = sums.get((0, (0,) * len(counters)), 0j)
    return Fraction(value.real) * Fraction(2) ** (exponent + len(factors))


def _branched(sums: Sums, factor: OptionalFactor) -> Sums:
    """Extend each partial sum with and without a factor.

    The sums are halved, so that they cannot overflow.
    """
    following: Sums = defaultdict(complex)
    at = factor.counter
    for (word, counts), value in sums.items():
        for taken in (False, True):
            count, weight = factor.rule(counts[at], taken, word)
            if weight:
                key = word ^ factor.word * taken, (*counts[:at], count, *counts[at + 1 :])
                following[key] += value * weight / 2
    return following


def _closings(factors: list[OptionalFactor], n_qubits: int) -> Iterator[list[int]]:
    """Return the qubits that no factor acts on, and then for each factor the qubits on which it
    acts last.
    """
    low_bits, later, closings = (4**n_qubits - 1) // 3, 0, []
    for word in [*(factor.word for factor in reversed(factors)), low_bits]:
        support, qubits = (word | word >> 1) & low_bits & ~later, []
        later |= support
        while support:
            qubits.append(lowest(support) // 2)
            support &= support - 1
        closings.append(qubits)
    return reversed(closings)
