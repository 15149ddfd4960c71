"""Conjugates Pauli sums by fixed gates, using a stabiliser tableau for the Clifford gates.

It computes C†GC, for a sum G and a product C of gates. That product is kept as

    C = T·Nₘ⋯N₁,

where T is a Clifford unitary and the Nₖ are not. A new Clifford gate multiplies T. Any other gate U
adds the factor T†UT, since U·T = T·(T†UT). T is stored as its tableau, which is the images T†XT and
T†ZT for each qubit. It maps a word to one word with a sign, so only the Nₖ make a sum longer.

Here a word is an integer, with its X bits lowest and its Z bits from the bit `half` on. The product
of two words is their XOR, times a power of i. A sum is a dict from a word to its coefficient, which
suits short sums that change at every gate.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ..errors import LimitError
from ..operators.pauli.gf2 import odd, product_power, swap_halves, word_of
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import (
    as_ints,
    from_ints,
    limbs_for,
    reserve_codes,
    unpack,
    z_offset_for,
)
from ..runtime.limits import watched
from ..runtime.tolerances import ROUNDING
from .gates import Fixed, LabelSum

Sum = dict[int, complex]

_PHASES = (1, 1j, -1, -1j)
# No engine can close a generator with more terms than this on many qubits.
_MOST_TERMS = 100_000
# A partial sum with this many terms is given up, since three quarters would have to cancel.
_MOST_PARTIAL_TERMS = 4 * _MOST_TERMS
# A term of a commutator sums several products of rounded numbers, so it gets ten times their error.
_COMMUTATOR_TOL = 10 * ROUNDING
# This many products of words take some seconds in Python.
_MOST_PRODUCTS = 20_000_000


class Conjugation:
    """Represents the map G -> C†GC, where C is the product of the gates appended so far, with the
    latest on the left.
    """

    def __init__(self, n_qubits: int, gates: Iterable[Fixed] = ()) -> None:
        self.n_qubits = n_qubits
        self.half = z_offset_for(n_qubits)
        # The tableau maps a bit to its image and its power of i.
        self._tableau: dict[int, tuple[int, int]] = {}
        self._others: list[_Unitary] = []
        self._waiting = list(gates)

    def append(self, gate: Fixed) -> None:
        self._waiting.append(gate)

    def settle(self) -> None:
        """Process the appended gates now. Otherwise that waits until the map is first applied."""
        for gate in watched(self._waiting):
            self._absorb(gate)
        self._waiting.clear()

    def of_labels(self, qubits: tuple[int, ...], terms: LabelSum) -> Sum:
        """Conjugate one sum of labels on some qubits."""
        return self._conjugate(_as_sum(qubits, terms, self.half))

    def of_word(self, word: int) -> tuple[int, float]:
        """Return the word and the sign to which Clifford gates map a word."""
        ((image, sign),) = self._conjugate({word: 1}).items()
        return image, sign.real

    def of_sums(self, sums: PauliSums) -> PauliSums:
        """Conjugate each of some Pauli sums."""
        words, rows = as_ints(sums.words[sums.rows.cols]), sums.rows
        terms = list(zip(words, rows.vals.tolist(), strict=True))
        spans = map(slice, rows.ptr[:-1], rows.ptr[1:])
        return self.packed([self._conjugate(dict(terms[span])) for span in spans])

    def packed(self, sums: list[Sum]) -> PauliSums:
        """Convert Hermitian sums from dicts to `PauliSums`."""
        reserve_codes(sum(map(len, sums)), self.n_qubits)
        words = from_ints([word for terms in sums for word in terms], limbs_for(self.half))
        coefficients = np.array([c.real for terms in sums for c in terms.values()], float)
        sizes = [len(terms) for terms in sums]
        return PauliSums.from_terms(sizes, unpack(words, self.n_qubits), coefficients)

    def _conjugate(self, terms: Sum) -> Sum:
        self.settle()
        terms = self._through_tableau(terms)
        for unitary in watched(reversed(self._others), 1):
            terms = unitary.conjugate(terms)
        return terms

    def _absorb(self, gate: Fixed) -> None:
        images = _clifford_images(gate.terms)
        if images is None:
            moved = self._through_tableau(_as_sum(gate.qubits, gate.terms, self.half))
            self._others.append(_Unitary(moved, self.half))
            return
        bits = [*gate.qubits, *(self.half + qubit for qubit in gate.qubits)]
        updates = {}
        for bit, (local, power) in zip(bits, images, strict=True):
            word, more = self._image(sum(1 << b for i, b in enumerate(bits) if local >> i & 1))
            updates[bit] = word, power + more & 3
        self._tableau |= updates

    def _through_tableau(self, terms: Sum) -> Sum:
        images = map(self._image, terms)
        return {w: c * _PHASES[k] for (w, k), c in zip(images, terms.values(), strict=True)}

    def _image(self, word: int) -> tuple[int, int]:
        """Return the image of a word under the tableau, and the power of i that it gains.

        A word is i to the number of its Ys, times its X factors, times its Z factors. Its image is
        the same product of their images.
        """
        image, power = 0, (word & word >> self.half).bit_count()
        while word:
            lowest = word & -word
            factor, more = self._tableau.get(lowest.bit_length() - 1, (lowest, 0))
            power += more + product_power(image, factor, self.half)
            image, word = image ^ factor, word ^ lowest
        return image, power & 3


class _Unitary:
    """Conjugates by a gate U that is not a Clifford.

    For a word P, U†PU = P·(V†U), where V is U with a minus sign on each term that anticommutes with
    P. The factor V†U depends only on those signs, so it is cached.
    """

    def __init__(self, terms: Sum, half: int) -> None:
        self._terms, self._half = terms, half
        self._swapped = [swap_halves(word, half) for word in terms]
        self._factors: dict[tuple[int, ...], Sum] = {}

    def conjugate(self, terms: Sum) -> Sum:
        result: Sum = defaultdict(complex)
        for word, coefficient in terms.items():
            anticommutes = tuple(odd(swapped & word) for swapped in self._swapped)
            for other, weight in self._factor(anticommutes).items():
                phase = _PHASES[product_power(word, other, self._half)]
                result[word ^ other] += coefficient * weight * phase
            if len(result) > _MOST_PARTIAL_TERMS:
                raise _too_long()
        if len(result := chop(result)) > _MOST_TERMS:
            raise _too_long()
        return result

    def _factor(self, anticommutes: tuple[int, ...]) -> Sum:
        if anticommutes not in self._factors:
            if (len(self._factors) + 1) * len(anticommutes) ** 2 > _MOST_PRODUCTS:
                raise _too_long()
            pairs = zip(self._terms.items(), anticommutes, strict=True)
            v_dagger = {word: c.conjugate() * (-1) ** minus for (word, c), minus in pairs}
            unchanged = not any(anticommutes)
            self._factors[anticommutes] = (
                {0: 1} if unchanged else product(v_dagger, self._terms, self._half)
            )
        return self._factors[anticommutes]


def product(left: Sum, right: Sum, half: int) -> Sum:
    result: Sum = defaultdict(complex)
    for a, first in left.items():
        for b, second in right.items():
            result[a ^ b] += first * second * _PHASES[product_power(a, b, half)]
    return chop(result)


def commute(left: Sum, right: Sum, half: int) -> bool:
    """Return whether two sums commute, up to round-off."""
    bracket: Sum = defaultdict(complex)
    scale = 0.0
    for a, first in left.items():
        swapped = swap_halves(a, half)
        for b in (b for b in right if odd(swapped & b)):
            bracket[a ^ b] += first * right[b] * _PHASES[product_power(a, b, half)]
            scale = max(scale, abs(first * right[b]))
    return all(abs(c) <= _COMMUTATOR_TOL * scale for c in bracket.values())


def chop(terms: Sum) -> Sum:
    """Drop the terms that are round-off beside the largest."""
    floor = ROUNDING * max(map(abs, terms.values()), default=0)
    return {word: c for word, c in terms.items() if abs(c) > floor}


def _as_sum(qubits: Iterable[int], terms: LabelSum, half: int) -> Sum:
    result: Sum = defaultdict(complex)
    for label, coefficient in terms:
        result[word_of(qubits, label, half)] += coefficient
    return chop(result)


def is_clifford(terms: LabelSum) -> bool:
    return _clifford_images(terms) is not None


@lru_cache(maxsize=1024)
def _clifford_images(terms: LabelSum) -> tuple[tuple[int, int], ...] | None:
    """Return the word and the power of i that each X, then each Z, is mapped to.

    Return None if the gate is not a Clifford.
    """
    count = len(terms[0][0])
    unitary = _Unitary(_as_sum(range(count), terms, count), count)
    images = []
    for bit in range(2 * count):
        (word, sign), *others = unitary.conjugate({1 << bit: 1}).items()
        if others:
            return None
        images.append((word, 0 if sign.real > 0 else 2))
    return tuple(images)


def _too_long() -> LimitError:
    return LimitError(
        f"Conjugating by the fixed gates that are not Cliffords gives over {_MOST_TERMS:,} "
        'Pauli words. Make those gates trainable for an upper bound, or pass fixed="ignore" to '
        "circuit_generators."
    )
