"""Writes permutation-invariant operators of m qubits on the states of one total spin.

By Schur-Weyl duality, the space of m qubits is ⊕ⱼ Vⱼ ⊗ Mⱼ, where Vⱼ holds the 2j + 1 states of the
spin j, and Mⱼ counts its copies. A permutation-invariant operator acts on the Vⱼ alone. Such
operators are spanned by the orbits O(x, z, y), each the sum of all words with x letters X, z
letters Z and y letters Y.

A spin is given as n = 2j, the number of qubits that carry it while the others pair off into
singlets. Its state eₖ is the mean of the C(n, k) bit strings that have k of those qubits in state
one, which is a Dicke state of the squared norm 1/C(n, k). With W = iY, the sums Sx, Sz and Sw of
one letter over all qubits are then integer matrices:

    Sx eₖ = k eₖ₋₁ + (n − k) eₖ₊₁,    Sw eₖ = k eₖ₋₁ − (n − k) eₖ₊₁,    Sz eₖ = (n − 2k) eₖ.

Every orbit follows from these by a recurrence. Write O with W in place of Y. The new letter in Sx·O
falls on a qubit with I, X, Z or W, and XZ = −W and XW = −Z, so

    Sx O(x − 1, z, y) = x O(x, z, y) + (m − x − z − y + 2) O(x − 2, z, y)
                        − (y + 1) O(x − 1, z − 1, y + 1) − (z + 1) O(x − 1, z + 1, y − 1).

The other two letters work alike, except that W² = −1 negates the second term for Sw. The factor
(−i)^y turns W back into Y. States are brought into the same basis by adding one qubit at a time,
with Clebsch-Gordan coefficients.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...runtime.arrays import Array
from .transform import ROUND_OFF

# These are the numbers of X, Z and Y in a word. The letters I, X, Z and Y have the codes 0 to 3.
Counts = tuple[int, int, int]


def spins(m: int) -> range:
    """Return the values of 2j that occur on m qubits."""
    return range(m % 2, m + 1, 2)


def multiplicity(m: int, spin: int) -> int:
    """Count the copies of a spin on m qubits."""
    return math.comb(m + 1, (m - spin) // 2) * (spin + 1) // (m + 1)


def orbit_size(m: int, counts: Counts) -> int:
    x, z, y = counts
    return math.comb(m, x) * math.comb(m - x, z) * math.comb(m - x - z, y)


def orbit_codes(m: int, counts: Counts) -> Array:
    """Return a row of letter codes for each word of an orbit."""
    codes = np.zeros((1, m), np.uint8)
    for letter, count in enumerate(counts, 1):
        free = (codes == 0).nonzero()[1].reshape(len(codes), -1)
        picks = np.array(list(itertools.combinations(range(free.shape[1]), count)), np.int64)
        codes = codes.repeat(len(picks), axis=0)
        np.put_along_axis(codes, free[:, picks].reshape(len(codes), count), letter, axis=1)
    return codes


def orbits_of_weight(lengths: list[int], weight: int) -> Iterator[list[Counts]]:
    """Yield the orbits that have `weight` letters in all, on classes of qubits of these lengths.

    A class is a set of qubits that are permuted among themselves. An orbit has one `Counts` for
    each class, and the letter I does not count towards its weight.
    """
    if not lengths:
        yield []
        return
    for in_first in range(max(0, weight - sum(lengths[1:])), min(weight, lengths[0]) + 1):
        for rest in orbits_of_weight(lengths[1:], weight - in_first):
            for x, more in itertools.combinations_with_replacement(range(in_first + 1), 2):
                yield [(x, more - x, in_first - more), *rest]


class Orbits:
    """Computes the matrices of the orbits of m qubits on one spin.

    They are worked out in Python integers, since their recurrence is unstable in floats. That needs
    states that are not normalised, and iY in place of Y.
    """

    def __init__(self, m: int, spin: int) -> None:
        self._m, self._spin = m, spin
        self._known = {(0, 0, 0): {0: np.ones(spin + 1, np.int64).astype(object)}}

    @cached_property
    def _lengths(self) -> Array:
        """The factors √C(n, k) that normalise the states eₖ."""
        return np.sqrt([float(math.comb(self._spin, k)) for k in range(self._spin + 1)])

    def mean(self, counts: Counts) -> Array:
        """Return the matrix of the mean of an orbit's words. No number on the way can overflow."""
        matrix = np.zeros((self._spin + 1,) * 2, complex)
        size = orbit_size(self._m, counts)
        squares = [math.comb(self._spin, k) for k in range(self._spin + 1)]
        for shift, vals in self._diagonals(counts).items():
            for k in np.flatnonzero(vals).tolist():
                entry = math.sqrt(vals[k] ** 2 * squares[k] / (size**2 * squares[k + shift]))
                matrix[k + shift, k] = entry if vals[k] > 0 else -entry
        return matrix * (1, -1j, -1, 1j)[counts[2] % 4]

    def entries(self, counts: Counts, integer: bool = False) -> tuple[Array, Array, Array]:
        """Return the (row, column, value) entries of an orbit.

        The states are orthonormal unless `integer` is set.
        """
        diagonals, states = self._diagonals(counts), np.arange(self._spin + 1)
        row = np.concatenate([states + shift for shift in diagonals])
        vals = np.concatenate(list(diagonals.values())).astype(float)
        row, col, vals = (array[vals != 0] for array in (row, np.resize(states, len(row)), vals))
        vals = vals * (1, -1j, -1, 1j)[counts[2] % 4]
        return row, col, vals if integer else vals * (self._lengths[col] / self._lengths[row])

    def _diagonals(self, counts: Counts) -> dict[int, Array]:
        """Return the integer matrix of an orbit by diagonals.

        Entry k of diagonal s lies in column k and row k + s.
        """
        waiting = [counts]
        while waiting:
            if waiting[-1] in self._known:
                waiting.pop()
                continue
            letter, smaller, others = self._recurrence(waiting[-1])
            if missing := [c for c in (smaller, *others) if c not in self._known]:
                waiting += missing
                continue
            total = self._times(letter, self._known[smaller])
            for other, weight in others.items():
                for shift, vals in self._known[other].items():
                    total[shift] = total.get(shift, 0) - weight * vals
            self._known[waiting[-1]] = {s: v // waiting[-1][letter] for s, v in total.items()}
        return self._known[counts]

    def _recurrence(self, counts: Counts) -> tuple[int, Counts, dict[Counts, int]]:
        """Return the terms that give an orbit from smaller ones.

        Multiply the sum of the commonest letter by the orbit that has one fewer of it. The product
        contains this orbit once for each such letter, and other orbits from the qubits that already
        had a letter.
        """
        letter = counts.index(max(counts))
        smaller = _moved(counts, letter, None)
        free = self._m - sum(smaller) + 1
        others = {_moved(smaller, letter, None): -free if letter == 2 else free}
        for (first, second), sign in _PRODUCTS.items():
            if first == letter:
                third = 3 - first - second
                others[_moved(smaller, second, third)] = sign * (smaller[third] + 1)
        return letter, smaller, {other: w for other, w in others.items() if min(other) >= 0}

    def _times(self, letter: int, diagonals: dict[int, Array]) -> dict[int, Array]:
        """Multiply a matrix, given by diagonals, by the sum of one letter over all qubits."""
        total: dict[int, Array] = {}
        for shift, vals in diagonals.items():
            k = np.arange(shift, shift + self._spin + 1).astype(object)
            up = (self._spin - k) * (-1 if letter == 2 else 1)
            for step, weight in [(0, self._spin - 2 * k)] if letter == 1 else [(1, up), (-1, k)]:
                if abs(shift + step) <= self._spin:
                    total[shift + step] = total.get(shift + step, 0) + weight * vals
        return {shift: vals for shift, vals in total.items() if vals.any()} or {0: 0 * k}


# These are the signs in products such as XZ = −W, with X, Z and W numbered 0, 1 and 2.
_PRODUCTS = {(0, 1): -1, (1, 0): 1, (0, 2): -1, (2, 0): 1, (1, 2): 1, (2, 1): -1}


def _moved(counts: Counts, source: int, target: int | None) -> Counts:
    x, z, y = (count - (i == source) + (i == target) for i, count in enumerate(counts))
    return x, z, y


def of_product(factors: Array) -> dict[int, Array]:
    """Return a product state on each spin, with a column for each copy that it lies on.

    `factors` has the shape (m, 2), with the state of one qubit in each row. The result maps n = 2j
    to a matrix of shape (n + 1, copies), on the normalised Dicke states.
    """
    parts = {0: np.ones((1, 1), complex)}
    for factor in factors:
        following: dict[int, list[Array]] = {}
        for spin, part in parts.items():
            for new, coupling in _couplings(spin) if part.size else ():
                following.setdefault(new, []).append(coupling @ factor @ part)
        parts = {
            spin: on_few_copies(np.hstack(columns_found))
            for spin, columns_found in following.items()
        }
    return {spin: parts.get(spin, np.zeros((spin + 1, 0))) for spin in spins(len(factors))}


def on_few_copies(part: Array) -> Array:
    """Return a state with its copies of a spin mixed so that it lies on as few as possible.

    `part` is a matrix Ψ of shape (states of the spin, copies). Expectation values depend only on
    ΨΨ†, so the singular value decomposition Ψ = UΣV† lets UΣ stand for it.
    """
    left, values, _ = np.linalg.svd(part, full_matrices=False)
    return left[:, values > ROUND_OFF] * values[values > ROUND_OFF]


def of_amplitudes(amplitudes: Array, m: int) -> dict[int, Array]:
    """Couple m qubits to total spins.

    The axes (before, 2^m states, after) become (before, states of the spin, after and copies) for
    each spin.
    """
    before = len(amplitudes)
    parts = {0: amplitudes[:, None, ..., None]}
    for _ in range(m):
        following: dict[int, list[Array]] = {}
        for spin, part in parts.items():
            part = part.reshape(before, spin + 1, 2, -1, part.shape[-1])
            for new, coupling in _couplings(spin):
                following.setdefault(new, []).append(np.einsum("nsq,bsqra->bnra", coupling, part))
        parts = {spin: np.concatenate(copies, axis=-1) for spin, copies in following.items()}
    return {spin: part.reshape(before, spin + 1, -1) for spin, part in parts.items()}


def _couplings(spin: int) -> Iterator[tuple[int, Array]]:
    """Yield the spins that adding one qubit gives, with their Clebsch-Gordan coefficients.

    Those have the shape (states of the new spin, states of `spin`, 2), on normalised states.
    """
    k = np.arange(spin + 1)
    larger, smaller = np.zeros((spin + 2, spin + 1, 2)), np.zeros((spin, spin + 1, 2))
    larger[k, k, 0], larger[k + 1, k, 1] = spin + 1 - k, k + 1
    smaller[k[:-1], k[1:], 0], smaller[k[:-1], k[:-1], 1] = k[1:], spin - k[:-1]
    yield spin + 1, np.sqrt(larger / (spin + 1))
    if spin:
        yield spin - 1, np.sqrt(smaller / (spin + 1)) * [-1, 1]
