"""Finds symmetries of Pauli sums: words that commute with them, and permutations of the qubits.

A word with the bits (x, z) commutes with a term (x′, z′) if x·z′ + z·x′ is even. The words that
commute with all terms are therefore a null space over GF(2), as in qubit tapering. A word is a
Pauli string, and `tol` is the relative precision of the coefficients of the sums.

A permutation π of the qubits is a symmetry if it leaves every sum unchanged. It is then an
automorphism of the complete graph on the qubits, in which the pair (a, b) has the colour

    C[a, b] = Σₜ mₜ f(letter of t on a) g(letter of t on b).

Here t runs over the terms of all sums, and f and g are random numbers for X, Y and Z, and zero for
I. The factor mₜ depends only on the sum, the coefficient and the number of letters of t. A
backtracking search lists permutations with C[πa, πb] = C[a, b]. That condition is only necessary,
so `keeps` checks each one on the sums themselves. The search may miss a symmetry.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from ...runtime.arrays import Array
from ...runtime.limits import interruptible, reserve, tick, watched
from .gf2 import BinarySubspace, odd, swap_halves
from .sums import PauliSums
from .words import as_ints, from_ints, pack, unpack, z_offset

# The search for one permutation gives up after this many steps, or about 0.1 s.
_MOST_STEPS = 20_000
# This many permutations are checked in some tens of milliseconds.
_MOST_SWAPS = 32
# The colour of a pair of qubits takes five arrays of eight bytes while it is found.
_BYTES_PER_PAIR = 40
# Colours this close are equal. They are sums of terms of order one, so this is far above their
# rounding. Merging two colours by accident only lengthens the search.
_SAME_COLOUR = 1e-9


def commuting_words(sums: PauliSums) -> Array:
    """Return real words that commute with every term and with each other, and have independent X
    parts.

    Words without an X part are left out. They are diagonal, so the matrix entries already show
    them.
    """
    z_start = z_offset(sums.words)
    terms = BinarySubspace(as_ints(sums.words))
    bits = [*range(sums.n_qubits), *range(z_start, z_start + sums.n_qubits)]
    chosen: list[int] = []
    flips = BinarySubspace()
    for word in terms.annihilator(bits):
        word = swap_halves(word, z_start)
        real = not odd(word & word >> z_start)
        commutes = not any(odd(swap_halves(word, z_start) & other) for other in chosen)
        if real and commutes and flips.add(word & (1 << z_start) - 1):
            chosen.append(word)
    return from_ints(chosen, sums.words.shape[1])


def commuting_swaps(sums: PauliSums, words: Array, tol: float) -> list[Array]:
    """Return independent permutations of the qubits that have order two, and keep each sum and each
    word.
    """
    n = sums.n_qubits
    colours = _pair_colours(sums, words)
    group = [np.arange(n)]
    found: list[Array] = []
    while True:
        new = (
            swap
            for swap in _involutions(colours)
            if not any((swap == known).all() for known in group) and keeps(sums, swap, tol)
        )
        if (swap := next(new, None)) is None:
            return found
        found.append(swap)
        group += [known[swap] for known in group]
        # This makes the next one commute with it.
        colours = 2 * colours + (swap[:, None] == np.arange(n))


def some_swaps(sums: PauliSums, tol: float) -> list[Array]:
    """Return some permutations of the qubits that have order two and keep each sum.

    They need not commute, and are enough to generate the symmetries of a chain, a ring or a grid.
    """
    candidates = islice(_involutions(_pair_colours(sums, sums.words[:0])), _MOST_SWAPS)
    return [swap for swap in candidates if keeps(sums, swap, tol)]


def interchangeable(sums: PauliSums, tol: float) -> Iterator[Array]:
    """Yield the largest classes of qubits within which every permutation keeps each sum."""
    n, colours = sums.n_qubits, _pair_colours(sums, sums.words[:0])
    left = np.arange(n)

    def keeps_cycle(qubits: Array) -> bool:
        image = np.arange(n)
        image[qubits] = np.roll(qubits, 1)
        return keeps(sums, image, tol)

    while len(left):
        tick(len(left))
        a = left[0]
        differences = colours[left] != colours[a]
        differences[:, a] = differences[np.arange(len(left)), left] = False
        alike = left[~differences.any(axis=1) & (colours[left, left] == colours[a, a])]
        if len(alike) > 1 and not (keeps_cycle(alike[:2]) and keeps_cycle(alike)):
            alike = np.array([b for b in alike if a == b or keeps_cycle(np.array([a, b]))])
        yield alike
        left = np.setdiff1d(left, alike, assume_unique=True)


def keeps(sums: PauliSums, permutation: Array, tol: float) -> bool:
    """Return whether permuting the qubits keeps each sum, within 2·`tol` of its largest term."""
    words = pack(unpack(sums.words, sums.n_qubits)[:, permutation])
    moved = sums.aligned(sums.with_words(sums.rows, words))
    unit = 1 / sums.rows.peaks()[:, None]
    change = (moved.rows.csr(moved.width) - sums.rows.csr(moved.width)) * unit
    return bool(np.abs(change.data).max(initial=0) <= 2 * tol)


def _pair_colours(sums: PauliSums, words: Array) -> Array:
    """Return an invariant of each ordered pair of qubits, as an integer that every symmetry
    keeps.
    """
    reserve(_BYTES_PER_PAIR * sums.n_qubits**2, "The search for symmetries")
    rows, random = sums.rows, np.random.default_rng(0)
    codes = unpack(np.concatenate([sums.words[rows.cols], words]), sums.n_qubits)
    marks = random.uniform(1, 2, rows.height)[rows.owners] * rows.divided(rows.peaks()).vals
    marks = np.append(marks, random.uniform(1, 2, len(words))) * np.sqrt(2 + (codes > 0).sum(1))
    word, qubit = codes.nonzero()
    left, right = random.uniform(1, 2, (2, 4))[:, codes[word, qubit]]
    left, right = (
        sparse.csr_array((v, (word, qubit)), codes.shape) for v in (left * marks[word], right)
    )
    totals = (left.T @ right).toarray().ravel()
    order = interruptible(totals.argsort, size=sums.n_qubits)
    colours = np.zeros(len(totals), np.int64)
    colours[order[1:]] = np.cumsum(np.diff(totals[order]) > _SAME_COLOUR)
    return colours.reshape(sums.n_qubits, sums.n_qubits)


def _involutions(colours: Array) -> Iterator[Array]:
    """Yield permutations of order at most two that keep the colours, starting with those that move
    many qubits.
    """
    stack = [np.full(len(colours), -1)]
    for _ in watched(range(_MOST_STEPS)):
        if not stack:
            return
        image = stack.pop()
        free, placed = (image < 0).nonzero()[0], (image >= 0).nonzero()[0]
        if not len(free):
            yield image
            continue
        a, images = free[0], image[placed]
        fits = (colours[np.ix_(free, images)] == colours[a, placed]).all(axis=1)
        fits &= (colours[placed, a] == colours[np.ix_(images, free)].T).all(axis=1)
        fits &= (colours[free, free] == colours[a, a]) & (colours[a, free] == colours[free, a])
        for b in free[fits]:
            stack.append(image.copy())
            stack[-1][[a, b]] = b, a
