"""Sums a product over qubits on a set of Pauli words that is too large to list.

Take a word W and optional factors F₁, …, Fₘ, which are words too. Each choice t in {0, 1}ᵐ gives
the word R(t) = W·F₁^t₁ ⋯ Fₘ^tₘ, with its phase ignored. `total` computes

    Σₜ w(t) Π_q table[q, letter of R(t) on qubit q].

The weight w(t) expresses constraints through integer counters. At each factor, a rule updates one
counter and gives a weight. w(t) is the product of those weights if all counters end at zero, and is
zero otherwise.

This is the transfer matrix method, or dynamic programming on a trellis. The factors are taken in
order. After the last factor that acts on a qubit, its letter is final, so the qubit is closed: its
entry of the table is multiplied in, and its letter is erased. Choices that agree on the counters
and on the qubits that are still open have the same continuations, and merge into one partial sum.
The cost is thus exponential only in the number of factors that overlap at one qubit.

Here a word is an integer with the X bit of qubit q at 2q and its Z bit at 2q + 1. So words multiply
by XOR, and the letters I, X, Z and Y are the numbers 0 to 3.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..operators.pauli.gf2 import BinarySubspace
from ..runtime.arrays import Array
from ..runtime.limits import Budget, watched

# This overstates the memory of a partial sum, so that a hopeless sum ends within a minute.
_STATE_BYTES = 5000

# A rule takes a counter, whether the factor is chosen, and the word so far on the open qubits. It
# returns the next counter and a weight.
Rule = Callable[[int, bool, int], tuple[int, float]]
# Partial sums are keyed by the open part of their word and by their counters.
Sums = dict[tuple[int, tuple[int, ...]], complex]


class OptionalFactor(NamedTuple):
    """Is an optional factor, whose `rule` updates the counter numbered `counter`.

    Factors are taken by rising `position`.
    """

    position: int
    word: int
    counter: int
    rule: Rule


def interleaved(word: int, half: int) -> int:
    """Convert a word from `half` X bits followed by its Z bits to two adjacent bits per qubit."""
    return int(f"{word & (1 << half) - 1:b}", 4) | int(f"{word >> half:b}", 4) << 1


def lowest(word: int) -> int:
    """Return the position of the lowest set bit."""
    return (word & -word).bit_length() - 1


def short_basis(vectors: list[int], ignored: int = 0) -> list[int]:
    """Return a basis over GF(2) in which no two vectors start or end at the same bit.

    This is the minimal-span form of a generator matrix, in which the fewest vectors overlap at each
    bit. The lowest `ignored` bits are carried along, but do not count as a start.
    """
    by_start: dict[int, int] = {}
    for vector in watched(sorted(BinarySubspace(vectors).basis)):
        while vector >> ignored and lowest(vector >> ignored) in by_start:
            vector ^= by_start[lowest(vector >> ignored)]
        if vector >> ignored:
            by_start[lowest(vector >> ignored)] = vector
    return list(by_start.values())


def total(
    word: int,
    counters: tuple[int, ...],
    factors: list[OptionalFactor],
    table: Array,
    budget: Budget,
) -> Fraction:
    """Return the real part of the sum above, for W = `word` and these initial `counters`.

    `table` has the shape (qubits, 4). The result is a fraction, since it may be past the range of
    floats. Until the end, powers of two are kept apart from the partial sums.
    """
    factors, rows = sorted(factors, key=lambda factor: factor.position), table.tolist()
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
