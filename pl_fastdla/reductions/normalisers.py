"""Finds words that normalise the algebra, from an element G = Σ cᵢPᵢ whose Pauli words commute.

A word normalises the algebra if conjugation by it maps the algebra to itself, as conjugation by any
exp(itG) does. If the weights cᵢ are coprime integers, then up to a phase

    exp(iπG/2) = Πᵢ (iPᵢ)^cᵢ = the product of the Pᵢ with odd cᵢ.

More generally, the weights fall into classes within which their ratios are rational. If no rational
identity links the classes, then by Kronecker's approximation theorem exp(itG) comes arbitrarily
close to that product for each class alone.

Rounding hides identities such as a + b = c, so this is checked where it matters. For a word W,

    [G, W] = 2 (Σ′ cᵢPᵢ) W,

where Σ′ runs over the terms that anticommute with W. So W evolves under G with frequencies among
the |Σ′ ±cᵢ|, in units that omit the factor 2. If two sets of words share no frequency, a polynomial
in [G, ·] keeps one set and removes the other. Words are separated only in that case.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..coefficients.fractions import as_fraction
from ..linalg.graphs import components
from ..runtime.arrays import Array

# Frequencies within this many times `tol` are equal. That allows a sum of 16 weights, each off by
# twice `tol`.
_SAME_FREQUENCY = 32
# A word that anticommutes with k terms has up to 2ᵏ⁻¹ frequencies. All are compared up to a limit
# on k, which lies between these two numbers and rises with the precision.
_MOST_TERMS = 4, 12
# A ratio of doubles is known no better than this, which is a few units in the last place.
_LEAST_TOL = 1e-15
# A ratio of two weights has the relative error of both.
_RATIO_ERROR = 2
# Fractions with denominators up to q differ by at least 1/q². That is kept above this many times
# `tol`, so that no two of them fit one ratio.
_FRACTION_SPACING = 10


def as_integers(weights: Array, tol: float) -> Array | None:
    """Return coprime integers in the ratios of `weights`, to within `tol`, or None if there are
    none.

    They stay below 1/√(10 tol). So they obey every identity with small coefficients that the
    intended weights do, even if they were found by chance.
    """
    ratios, scale = weights / np.abs(weights).max(), 1
    most = int((_FRACTION_SPACING * max(tol, _LEAST_TOL)) ** -0.5)
    allowed = _RATIO_ERROR * tol
    while (errors := np.abs(ratios * scale - (ratios * scale).round())).max() > allowed * scale:
        worst = as_fraction(ratios[errors.argmax()] * scale, most // scale, math.inf)
        if worst is None or worst.denominator == 1:
            return None
        scale *= worst.denominator
    integers = (ratios * scale).round().astype(np.int64)
    return integers // np.gcd.reduce(integers)


def odd_in_class(classes: Array, twos: Array) -> Array:
    """Mark the terms that are odd once their class is scaled to coprime integers.

    `twos` is the exponent of 2 in each weight. The odd terms have the least one of their class.
    """
    least = np.full(classes.max() + 1, twos.max())
    np.minimum.at(least, classes, twos)
    return twos == least[classes]


def separable(anticommutes: Array, weights: Array, classes: Array, odd: Array, tol: float) -> Array:
    """Number some words so that G separates those with different numbers.

    Two words are linked if they share a frequency, or if they anticommute with the same ones of the
    classes' normalising words. The numbers are those of the connected components.

    Args:
        anticommutes: Whether each word anticommutes with each term of G, of shape (words, terms).
        weights: The weights of the terms of G.
        classes: The class of each term, from 0.
        odd: The result of `odd_in_class`.
        tol: The relative precision of the weights.
    """
    count, window = len(anticommutes), _SAME_FREQUENCY * tol
    in_class = sparse.csr_array((odd.astype(np.int64), (np.arange(len(odd)), classes)))
    parities = (sparse.csr_array(anticommutes) @ in_class).sorted_indices()
    first: dict[bytes, int] = {}
    alike = [
        first.setdefault(parities.indices[a:b][parities.data[a:b] % 2 == 1].tobytes(), word)
        for word, (a, b) in enumerate(pairwise(parities.indptr))
    ]
    # This is the largest k with 4ᵏ·window·count ≤ 1. With more, frequencies would agree by chance.
    most_terms = np.clip(-math.log2(window * count) // 2, *_MOST_TERMS)
    weights = weights / np.abs(weights).max()
    spectra = [_frequencies(weights[terms], most_terms) for terms in anticommutes]
    frequencies = np.concatenate(spectra)
    order = frequencies.argsort()
    owners = np.arange(count).repeat(list(map(len, spectra)))[order]
    shared = np.diff(frequencies[order]) <= window
    left, right = np.append(owners[1:][shared], alike), np.append(owners[:-1][shared], range(count))
    return components(count, left, right)


def _frequencies(weights: Array, most_terms: int) -> Array:
    """Return all |Σ ±cᵢ| for up to `most_terms` weights, and otherwise only Σ|cᵢ| and |Σcᵢ|.

    Among many terms only a symmetry makes frequencies equal, and it shows in those two.
    """
    if len(weights) > most_terms:
        return np.abs([np.abs(weights).sum(), weights.sum()])
    sums = weights[:1] if len(weights) else np.zeros(1)
    for weight in weights[1:]:
        sums = np.concatenate([sums + weight, sums - weight])
    return np.abs(sums)
