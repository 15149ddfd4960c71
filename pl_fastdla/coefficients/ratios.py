"""Expresses the magnitudes of coefficients through few unrelated numbers.

Magnitude i becomes (pᵢ/qᵢ)·bᵢ, with a small fraction and a float bᵢ that is called its base. If one
base serves a whole generator, the generator is rational up to its scale, and continued fractions
find pᵢ/qᵢ. Otherwise magnitudes that agree, or are in a ratio such as 2:3, share a base and form a
class. All arrays are flat, with an entry for each magnitude.

The peak of a magnitude is the largest magnitude of its generator. Each number may be wrong by `tol`
times its peak, so two numbers agree if they differ by at most twice that. Ratios must hold to the
relative error 2·`tol`.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array
from ..runtime.limits import tick
from ..runtime.tolerances import DOUBLE_TOL
from .fractions import as_fraction

# A magnitude joins the class of one larger magnitude, by the smallest of these ratios that fits.
_LINKS = sorted({Fraction(p, q) for q in range(2, 9) for p in range(1, q)})
_LINK_VALUES = np.array(_LINKS, float)
# Chains of such ratios may reach this denominator. The product of two still fits in 64 bits.
LONGEST_LINK = 1 << 20
# This many magnitudes are tested for links at a time, which takes some MB.
_BATCH = 1 << 14
# This is roughly the probability of taking a generic ratio for a small rational one.
_CHANCE = 1e-6
# However large `tol` is, p·q may reach this. That admits every ratio of integers up to 8.
_LEAST_PRODUCT = 64


class Numbers(NamedTuple):
    """Entry i is `numerator[i] / denominator[i]` times the float `base[i]`, taken exactly."""

    numerator: Array
    denominator: Array
    base: Array


def in_one_unit(magnitudes: Array, tol: float) -> tuple[Array, Array] | None:
    """Return the numerators and denominators of one generator's magnitudes over their largest, if
    all are small fractions or short decimals.
    """
    return _fractions(magnitudes / magnitudes.max(), tol) or _decimals(magnitudes, tol)


def _fractions(ratios: Array, tol: float) -> tuple[Array, Array] | None:
    """Return the numerators and denominators of ratios between 0 and 1, if all are small."""
    found = []
    for ratio in map(float, ratios):
        if (fraction := _small_fraction(ratio, tol)) is None:
            return None
        found.append(fraction)
    numerators, denominators = np.array(found).T
    return numerators, denominators


@lru_cache(maxsize=4096)
def _small_fraction(ratio: float, tol: float) -> tuple[int, int] | None:
    """Return p and q with |p/q − x| ≤ 2·tol·x for the ratio x, if the product pq is small.

    About Q²·tol·x fractions with q ≤ Q lie that close to a random x. Since pq ≈ q²x, the bound
    pq ≤ `_CHANCE`/tol keeps the probability of an accident near `_CHANCE`.
    """
    if ratio == 0:
        return 0, 1
    largest_product = max(_LEAST_PRODUCT, _CHANCE / max(tol, DOUBLE_TOL))
    if ratio * largest_product < 1:
        return None
    fraction = as_fraction(ratio, int(math.sqrt(largest_product / ratio)), 2 * tol * ratio)
    return None if fraction is None else fraction.as_integer_ratio()


def _decimals(magnitudes: Array, tol: float) -> tuple[Array, Array] | None:
    """Return the magnitudes as fractions of the largest, if all are decimals that end by its
    seventh digit.

    They may be in units of 1, of 2π or of the smallest. Seven digits are for the default `tol`, and
    keep the probability of an accident near `_CHANCE` for each number.
    """
    digits, peak = round(math.log10(_CHANCE / max(tol, DOUBLE_TOL))), magnitudes.max()
    if digits < 1 or tol * peak < np.finfo(float).tiny:
        return None
    present = magnitudes > 0
    for unit in (1, 2 * math.pi, magnitudes[present].min()):
        last_digit = 10.0 ** (math.floor(math.log10(peak / unit)) + 1 - digits)
        counts = present * magnitudes / unit / last_digit
        if (np.abs(counts - counts.round()) <= 2 * tol * counts).all():
            whole = counts.round().astype(np.int64)
            return whole, np.full(len(whole), whole.max())
    return None


def related(magnitudes: Array, peaks: Array, n_scales: int, tol: float, longest: int) -> Numbers:
    """Express magnitudes through few unrelated numbers.

    Generators may share numbers as they were given, or only once each is divided by its largest.
    The reading with fewer free numbers is chosen. The scales of the `n_scales` generators do not
    count as free in the first reading, nor does the number 1 in the second.
    """
    given = classes(magnitudes, peaks, tol, longest)
    if n_scales == 1:
        return given
    scaled = classes(magnitudes / peaks, np.ones(len(peaks)), tol, longest)
    fewer = len(np.unique(scaled.base)) - 1 < len(np.unique(given.base)) - n_scales
    return scaled if fewer else given


def classes(magnitudes: Array, peaks: Array, tol: float, longest: int = LONGEST_LINK) -> Numbers:
    """Merge magnitudes that agree to `tol` times their peaks, and link ratios such as 2:3.

    Each magnitude is linked to a larger one and takes its base, so the fractions multiply along a
    chain of links. A chain ends where its denominator would pass `longest`.
    """
    order = magnitudes.argsort(kind="stable")
    ordered, slack = magnitudes[order], 2 * tol * peaks[order]
    starts = np.ones(len(order), bool)
    starts[1:] = np.diff(ordered) > np.minimum(slack[1:], slack[:-1])
    # This keeps near neighbours from merging into one long chain.
    starts |= ordered - ordered[starts][starts.cumsum() - 1] > 4 * slack
    values = ordered[starts]

    numbers = Numbers(np.ones(len(values), np.int64), np.ones(len(values), np.int64), values.copy())
    link, partner = np.full((2, len(values)), -1)
    for start in range(0, len(values), _BATCH):
        tick()
        wanted = values[start : start + _BATCH] / _LINK_VALUES[:, None]
        nearest = values.searchsorted(wanted * (1 - 2 * tol)).clip(max=len(values) - 1)
        linked = np.abs(values[nearest] - wanted) <= 2 * tol * wanted
        first = linked.argmax(axis=0)[at := np.flatnonzero(linked.any(axis=0))]
        link[start + at], partner[start + at] = first, nearest[first, at]
    for i in np.flatnonzero(link >= 0)[::-1]:
        j = partner[i]
        ratio = _LINKS[link[i]] * Fraction(int(numbers.numerator[j]), int(numbers.denominator[j]))
        if ratio.denominator <= longest:
            numbers.numerator[i], numbers.denominator[i] = ratio.numerator, ratio.denominator
            numbers.base[i] = numbers.base[j]

    member = np.empty(len(order), np.int64)
    member[order] = starts.cumsum() - 1
    return Numbers(*(array[member] for array in numbers))
