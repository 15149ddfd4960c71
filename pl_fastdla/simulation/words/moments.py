"""Computes <O> and <O²> for a sum O = ΣcⱼQⱼ of Pauli words, and their gradients.

The orbit of O is the list of all words that the circuit's rotations reach from the Qⱼ, which are
its seeds. `propagation` evolves coefficients on it backwards in time (`pulled_back`), or
expectation values forwards (`pushed`). A `Start` gives the expectation value of any word before
those rotations. It also holds the `values`, which are the circuit's parameters.

The mean is Σcⱼ<Qⱼ>. In the square, the products of anticommuting words cancel, which leaves

    O² = Σⱼ cⱼ² + 2Σ cⱼcₖ·QⱼQₖ,  summed over the pairs j < k that commute.

Each such QⱼQₖ is a word with a sign. For a circuit U, U†O²U = (U†OU)², so O can be squared before
it is evolved (`SquaredFirst`) or after (`SquaredLast`). The first needs the larger orbit of O², and
the second needs products of all pairs in the orbit of O.

Each gradient is a pair: one by the circuit's values, and one by the coefficients c.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import LimitError
from ...linalg.rows import ranges, runs
from ...operators.pauli.table import WordTable
from ...operators.pauli.words import multiply, pack
from ...runtime.arrays import Array
from ...runtime.jit import kernel
from ...runtime.limits import STEPS_PER_BATCH
from ..routes import finished
from . import propagation
from .orbit import Orbit, find_orbit
from .start import Start

# This many products of words take about as long as one word of an orbit. The ratio decides between
# the two ways to square, and converts the limit on words into a limit on products.
_PRODUCTS_PER_WORD = 50


class Mean(NamedTuple):
    """Computes <O>, where the words of O are the seeds of the orbit times these `signs`."""

    orbit: Orbit
    signs: Array

    @property
    def nbytes(self) -> int:
        return self.orbit.nbytes

    def of_words(self, start: Start) -> Array:
        return self.signs * propagation.pushed(self.orbit, start.values, start.means_of(self.orbit))

    def gradient(self, start: Start, coefficients: Array) -> tuple[Array, Array]:
        before = start.means_of(self.orbit)
        back = propagation.pulled_back(self.orbit, start.values, self.signs * coefficients)
        derivatives, means = propagation.differentiated(self.orbit, start.values, back, before)
        return derivatives + start.gradient(self.orbit.words, back), self.signs * means


class Products(NamedTuple):
    """Holds terms of the square of a sum with coefficients c.

    Each is `weights`·c[left]·c[right] times one of `words`.
    """

    left: Array
    right: Array
    weights: Array
    words: Array

    def coefficients(self, c: Array) -> Array:
        return self.weights * c[self.left] * c[self.right]

    def derivatives(self, c: Array, means: Array) -> Array:
        """Return the gradient of `coefficients(c) @ means` by c."""
        weights = self.weights * means
        by_left = np.bincount(self.left, weights * c[self.right], len(c))
        return by_left + np.bincount(self.right, weights * c[self.left], len(c))


class SquaredFirst:
    """Computes <O²> by squaring O first, and evolving the square over its own orbit."""

    def __init__(self, mean: Mean, max_words: int, values: Array) -> None:
        pairs = Pairs(mean.orbit.words[mean.orbit.seeds], np.zeros(len(mean.signs), np.int64))
        terms = Products(*map(np.concatenate, zip(*pairs, strict=True)))
        signs = mean.signs[terms.left] * mean.signs[terms.right]
        self._terms = terms
        orbit = finished(find_orbit(mean.orbit.rotations, terms.words, max_words, values))
        self._mean, self.products = Mean(orbit, signs), _PRODUCTS_PER_WORD * len(orbit.words)
        self.nbytes = self._mean.nbytes + sum(part.nbytes for part in terms)

    def value(self, start: Start, coefficients: Array) -> float:
        return float(self._terms.coefficients(coefficients) @ self._mean.of_words(start))

    def gradient(self, start: Start, coefficients: Array) -> tuple[Array, Array]:
        derivatives, means = self._mean.gradient(start, self._terms.coefficients(coefficients))
        return derivatives, self._terms.derivatives(coefficients, means)


class SquaredLast:
    """Computes <O²> by evolving O first and squaring the result, which needs no further orbit.

    On a qubit that starts in |0> or |1>, X and Y have the mean zero. So only words with the same X
    bits on all such qubits are multiplied. `off_axis` marks the other qubits.
    """

    def __init__(self, mean: Mean, off_axis: Array) -> None:
        self._orbit, self._signs = mean
        flips = self._orbit.words & pack(~off_axis[None])
        self.pairs = Pairs(self._orbit.words, WordTable(flips).numbers)
        self.products, self.nbytes = self.pairs.count, 2 * mean.nbytes

    def value(self, start: Start, coefficients: Array) -> float:
        back = propagation.pulled_back(self._orbit, start.values, self._signs * coefficients)
        return sum(float(t.coefficients(back) @ start.means(t.words)) for t in self.pairs)

    def gradient(self, start: Start, coefficients: Array) -> tuple[Array, Array]:
        back = propagation.pulled_back(self._orbit, start.values, self._signs * coefficients)
        by_words, leading = np.zeros(len(back)), np.zeros(len(start.values))
        for terms in self.pairs:
            by_words += terms.derivatives(back, start.means(terms.words))
            leading += start.gradient(terms.words, terms.coefficients(back))
        derivatives, by_seeds = propagation.differentiated(
            self._orbit, start.values, back, by_words
        )
        return derivatives + leading, self._signs * by_seeds


def mean_square(
    mean: Mean, off_axis: Array, max_words: int, values: Array
) -> SquaredFirst | SquaredLast:
    """Choose the cheaper way to compute <O²>.

    `off_axis` marks the qubits that may not start in |0> or |1>.
    """
    last = SquaredLast(mean, off_axis)
    allowed = min(max_words, last.products // _PRODUCTS_PER_WORD)
    if len(mean.signs) ** 2 // 2 < allowed:
        with suppress(LimitError):
            return SquaredFirst(mean, allowed, values)
    check_products(last.products, max_words, len(mean.orbit.words))
    return last


def check_products(count: int, max_words: int, n_words: int) -> None:
    """Refuse a square that needs too many products of its words."""
    if count > _PRODUCTS_PER_WORD * max_words:
        raise LimitError(
            f"the mean fits. The variance needs {count:,} products of Pauli words, past "
            f"{_PRODUCTS_PER_WORD} times max_words",
            n_words,
        )


class Pairs:
    """Yields the products of all unordered pairs of words that have the same label, in batches."""

    def __init__(self, words: Array, labels: Array) -> None:
        self._words, self._order = words, labels.argsort(kind="stable")
        ordered = labels[self._order]
        self._partners = ordered.searchsorted(ordered, "right") - np.arange(len(words))
        self.count = int(self._partners.sum())

    def __iter__(self) -> Iterator[Products]:
        limbs = self._words.shape[1]
        for first in runs(self._partners, 1 + STEPS_PER_BATCH // limbs):
            sizes = self._partners[first]
            left, right = self._order[first].repeat(sizes), self._order[ranges(first, sizes)]
            terms = Products(left, right, np.empty(len(left)), np.empty((len(left), limbs), "u8"))
            count = _multiply_commuting(self._words, terms)
            yield Products(*(part[:count] for part in terms))


@kernel
def _multiply_commuting(words: Array, terms: Products) -> int:
    """Multiply pairs of words, and drop those that anticommute, since they cancel.

    Returns the number that are kept.
    """
    count = 0
    for pair in range(len(terms.left)):
        i, j = terms.left[pair], terms.right[pair]
        power = multiply(words, i, words, j, terms.words, count)
        terms.left[count], terms.right[count] = i, j
        terms.weights[count] = (1 - power) * (1 if i == j else 2)
        count += 1 - (power & 1)
    return count
