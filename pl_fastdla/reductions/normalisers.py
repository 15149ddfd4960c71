"""Finds words that normalise the algebra, from an element G = Σ cᵢPᵢ whose terms commute.

If the cᵢ are coprime integers, exp(iπG/2) is the product of the terms with odd cᵢ. If they fall
into classes with no rational identity between them, exp(itG) comes arbitrarily close to that
product for each class alone. Rounding hides identities such as a + b = c, so this is checked where
it matters. A word evolves under G with the frequencies |Σ ±cᵢ| over the terms that anticommute with
it, and two words can be separated only if they share no frequency.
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
# Every frequency is listed for a word on which few terms act. The limit lies between these, by the
# precision.
_LISTED_TERMS = 4, 12


def as_integers(weights: Array, tol: float) -> Array | None:
    """Return coprime integers in the ratios of `weights`, to within `tol`, or None if there are
    none.

    They stay below 1/√(10 tol). So they obey every identity with small coefficients that the
    intended weights do, even if they were found by chance.
    """
    ratios, scale = weights / np.abs(weights).max(), 1
    most = int((10 * max(tol, 1e-15)) ** -0.5)
    while (errors := np.abs(ratios * scale - (ratios * scale).round())).max() > 2 * tol * scale:
        worst = as_fraction(ratios[errors.argmax()] * scale, most // scale, math.inf)
        if worst is None or worst.denominator == 1:
            return None
        scale *= worst.denominator
    integers = (ratios * scale).round().astype(np.int64)
    return integers // np.gcd.reduce(integers)


def odd_in_class(classes: Array, twos: Array) -> Array:
    """Mark the terms that are odd once their class is scaled to coprime integers."""
    least = np.full(classes.max() + 1, twos.max())
    np.minimum.at(least, classes, twos)
    return twos == least[classes]


def separable(touched: Array, weights: Array, classes: Array, odd: Array, tol: float) -> Array:
    """Number some words so that G separates those with different numbers.

    Args:
        touched: For each word, which terms of G anticommute with it.
        weights: The weights of the terms of G.
        classes: The class of each term, from 0.
        odd: The result of `odd_in_class`.
        tol: The relative precision of the weights.
    """
    count, window = len(touched), _SAME_FREQUENCY * tol
    in_class = sparse.csr_array((odd.astype(np.int64), (np.arange(len(odd)), classes)))
    parities = (sparse.csr_array(touched) @ in_class).sorted_indices()
    first: dict[bytes, int] = {}
    alike = [
        first.setdefault(parities.indices[a:b][parities.data[a:b] % 2 == 1].tobytes(), word)
        for word, (a, b) in enumerate(pairwise(parities.indptr))
    ]
    # With more, frequencies would agree by chance.
    listed = np.clip(-math.log2(window * count) // 2, *_LISTED_TERMS)
    weights = weights / np.abs(weights).max()
    spectra = [_frequencies(weights[terms], listed) for terms in touched]
    frequencies = np.concatenate(spectra)
    order = frequencies.argsort()
    owners = np.arange(count).repeat(list(map(len, spectra)))[order]
    shared = np.diff(frequencies[order]) <= window
    left, right = np.append(owners[1:][shared], alike), np.append(owners[:-1][shared], range(count))
    return components(count, left, right)


def _frequencies(weights: Array, listed: int) -> Array:
    """Return all frequencies for up to `listed` weights, and otherwise the two extreme ones.

    Among many terms only a symmetry makes frequencies equal, and it shows in those two.
    """
    if len(weights) > listed:
        return np.abs([np.abs(weights).sum(), weights.sum()])
    sums = weights[:1] if len(weights) else np.zeros(1)
    for weight in weights[1:]:
        sums = np.concatenate([sums + weight, sums - weight])
    return np.abs(sums)
