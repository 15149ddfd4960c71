"""Finds the conserved sums of Pauli words that act on at most k qubits each, at any width.

The candidates are the 3ʲ·C(n, j) words P of each weight j from 1 to k. For C = Σ x_P P and a
generator G = Σ g_T T, the condition [C, G] = 0 is one linear equation for each word R:

    Σ ± g_T x_P = 0,    summed over the P and T that anticommute and have PT = ±iR.

An equation with one unknown sets it to zero, which may leave others with one unknown. That step is
exact and removes most candidates. Sparse Gaussian elimination solves what is left.

A candidate is held as its qubits and the codes of its letters, each in the shape (candidates, k),
and padded with the identity. So its cost does not grow with n. A product R is known by a random
linear hash of 128 bits, for which hash(PT) = hash(P) XOR hash(T).
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...linalg.null_space import null_space
from ...linalg.rows import Rows, groups
from ...operators.pauli.sums import PauliSums
from ...operators.pauli.words import pack, unpack
from ...runtime.arrays import Array
from ...runtime.limits import Budget

# For the letters I, X, Z and Y, the product of letter a and letter b has i to this power.
_POWERS = np.array([[0, 0, 0, 0], [0, 0, 3, 1], [0, 1, 0, 3], [0, 3, 1, 0]], np.uint8)
# A candidate takes this much memory for each of its qubits, and a term of an equation this much.
_BYTES_PER_LETTER, _BYTES_PER_TERM = 50, 100
# A coefficient may be off by `tol` of itself, and by this share of `tol` of the largest in its
# generator. At the default `tol`, that is the last digit of the largest.
_SHARE_OF_LARGEST = 1e-3


class _Equations(NamedTuple):
    """Holds equations term by term: equation `number[e]` has `vals[e]` times `unknown[e]`."""

    number: Array
    unknown: Array
    vals: Array

    def without_single_unknowns(self, alive: Array, budget: Budget) -> "_Equations":
        """Unmark in `alive` each unknown that an equation sets to zero, and drop its terms."""
        rest = self
        while True:
            budget.tick()
            rest = _Equations(*(array[alive[rest.unknown]] for array in rest))
            single = np.bincount(rest.number)[rest.number] == 1
            if not single.any():
                return rest
            alive[rest.unknown[single]] = False


class _Candidates:
    """Holds every word of weight 1 to `most` on n qubits. `alive` marks those not yet ruled out."""

    def __init__(self, n: int, most: int) -> None:
        qubits, letters = [], []
        for weight in range(1, most + 1):
            flat = itertools.chain.from_iterable(itertools.combinations(range(n), weight))
            supports = np.fromiter(flat, np.int32).reshape(-1, weight)
            codes = np.array(list(itertools.product((1, 2, 3), repeat=weight)), np.uint8)
            padding = (0, 0), (0, most - weight)
            qubits.append(np.pad(supports, padding, constant_values=n).repeat(len(codes), axis=0))
            letters.append(np.tile(np.pad(codes, padding), (len(supports), 1)))
        # The padding is the identity on a further qubit, with the number n.
        self.qubits, self.letters = np.vstack(qubits), np.vstack(letters)
        self.alive = np.ones(len(self.qubits), bool)
        self._on_qubit = [places // most for places in groups(self.qubits.ravel())]
        self._keys = np.random.default_rng(0).integers(2**63, size=(2, n + 1, 4))
        self._keys[..., 0], self._keys[..., 3] = 0, self._keys[..., 1] ^ self._keys[..., 2]

    def equations(self, terms: Array, coefficients: Array, budget: Budget) -> _Equations:
        """Return the equations of one generator, whose `terms` are rows of codes."""
        parts, count = [], 0
        for codes, coefficient in zip(terms, coefficients.tolist(), strict=True):
            support = np.flatnonzero(codes)
            near = np.concatenate([np.zeros(0, np.int64), *(self._on_qubit[q] for q in support)])
            near = np.unique(near[self.alive[near]])
            qubits, letters = self.qubits[near], self.letters[near]
            power = _POWERS[letters, np.append(codes, 0)[qubits]].sum(axis=1) % 4
            odd = power % 2 == 1
            hashes = np.bitwise_xor.reduce(self._keys[:, qubits[odd], letters[odd]], axis=2)
            hashes ^= np.bitwise_xor.reduce(self._keys[:, support, codes[support]], axis=1)[:, None]
            parts.append((*hashes, near[odd], coefficient * (2.0 - power[odd])))
            budget.reserve(_BYTES_PER_TERM * (count := count + odd.sum()), "The conserved sums")
        first, second, unknown, vals = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort([second, first])
        is_new = (np.diff(first[order], prepend=-1) | np.diff(second[order], prepend=-1)) != 0
        return _Equations(is_new.cumsum() - 1, unknown[order], vals[order])


def count_candidates(n_qubits: int, most: int) -> int:
    """Return the number of words of weight 1 to `most`."""
    if most == n_qubits:
        return 4**n_qubits - 1
    return sum(3**weight * math.comb(n_qubits, weight) for weight in range(1, most + 1))


def conserved_sums(generators: PauliSums, most: int, tol: float, budget: Budget) -> PauliSums:
    """Return a basis of the sums of weight 1 to `most` that commute with the generators.

    Raises:
        PrecisionError: The precision `tol` of the coefficients does not decide their number.
    """
    n, rows = generators.n_qubits, generators.rows.divided(generators.rows.peaks())
    budget.reserve(_BYTES_PER_LETTER * most * count_candidates(n, most), "The conserved sums")
    candidates, parts, offset = _Candidates(n, most), [], 0
    for k in rows.sizes.argsort(kind="stable").tolist():  # Short generators rule out most.
        budget.advance("Commutant")
        one = rows.span(k, k + 1)
        found = candidates.equations(unpack(generators.words[one.cols], n), one.vals, budget)
        found = found.without_single_unknowns(candidates.alive, budget)
        numbers, renumbered = np.unique(found.number, return_inverse=True)
        parts.append(found._replace(number=offset + renumbered))
        offset += len(numbers)
        budget.reserve(2 * _BYTES_PER_TERM * offset, "The conserved sums")
    none = np.zeros(0, np.int64)
    joined = _Equations(*map(np.concatenate, zip((none, none, none), *parts, strict=True)))
    number, unknown, vals = joined.without_single_unknowns(candidates.alive, budget)
    alive = np.flatnonzero(candidates.alive)
    equations = Rows.from_sizes(np.bincount(number), alive.searchsorted(unknown), vals)
    errors = tol * (np.abs(vals) + _SHARE_OF_LARGEST)
    solutions, used = null_space(equations, errors, len(alive), budget).compact()
    budget.reserve(3 * len(used) * n, "The conserved sums")
    codes = np.zeros((len(used), n + 1), np.uint8)
    np.put_along_axis(codes, candidates.qubits[alive[used]], candidates.letters[alive[used]], 1)
    return PauliSums(solutions, pack(codes[:, :n]), n)
