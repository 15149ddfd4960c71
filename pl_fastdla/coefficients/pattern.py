"""Reads floating-point coefficients as the exact numbers that they stand for.

Each coefficient becomes a small fraction times a base, which is a float taken literally. Entries
that share a base form a class. The zeros, equalities, rational ratios and sums that are recognised
in this way are called the pattern of the coefficients.
"""

import math
from copy import copy
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ..linalg.modular.primes import imaginary_unit
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..runtime.arrays import Array
from ..runtime.tolerances import DOUBLE_TOL
from .additive_identities import AdditiveIdentities, Magnitudes
from .fractions import as_fraction
from .image import Image

# Two magnitudes are put in one class if their ratio is one of these fractions.
_LINKS = sorted({Fraction(p, q) for q in range(2, 9) for p in range(1, q)})
_LINK_VALUES = np.array(_LINKS, float)
# Chains of such ratios may reach this denominator. The product of two still fits in 64 bits.
_LONGEST_LINK = 1 << 20
# This is roughly the probability of taking a generic ratio for a small rational one.
_CHANCE = 1e-6

# A sum of perturbed numbers may move by this many standard deviations.
_OUTLIER = 4
# A generator with more distinct magnitudes per basis state than this is dense. No short sums are
# looked for in it.
_FEW_PER_STATE = 4

# A generator is well scaled if its magnitudes differ by at most this factor. The eighth power of
# such a ratio still stands clear of the default `tol`.
WELL_SCALED_SPREAD = 16
# The couplings of a well-scaled model are drawn from this range. It is wide enough to be generic,
# and too narrow to localise a chain.
_WELL_SCALED_RANGE = 0.75, 1.25


class _Numbers(NamedTuple):
    """Entry i is `numerator[i] / denominator[i]` times the float `base[i]`, taken exactly."""

    numerator: Array
    denominator: Array
    base: Array


class Coefficients:
    """Holds the exact coefficients of some generators, each generator up to a positive scale.

    Magnitudes that agree to `tol` become equal. Ratios that are small rationals to `tol`, and
    numbers that are short decimals, become exactly those. A magnitude that is a sum of a few others
    becomes that sum. Whatever is left keeps its binary value.

    Args:
        relax: Whether to leave out of the pattern all sums, and all ratios beyond
            `WELL_SCALED_SPREAD`.

    Attributes:
        exact: Whether exact arithmetic is the authority: small rationals explain every
            coefficient, or `tol` is zero.
        well_scaled: Whether no generator has magnitudes more than `WELL_SCALED_SPREAD` apart.
    """

    def __init__(self, generators: Operators, tol: float, relax: bool = False) -> None:
        self._generators, self._tol, self._relax = generators, tol, relax
        self._image: Image | None = None
        rows = generators.rows
        values = rows.vals / generators.units()
        self._parts = 1 if generators.is_hermitian else 2
        values = values.view(float)  # Real and imaginary parts alternate.
        ptr = rows.ptr * self._parts
        sizes = rows.sizes * self._parts
        magnitudes = np.abs(values)
        peaks = np.maximum.reduceat(magnitudes, ptr[:-1]).repeat(sizes)
        ratios = magnitudes / peaks
        ratios[ratios <= tol] = 0

        widely_spread = np.logical_or.reduceat(
            (ratios > 0) & (ratios * WELL_SCALED_SPREAD < 1), ptr[:-1]
        )
        self.well_scaled = not widely_spread.any()

        signs = np.sign(values).astype(np.int64) * (ratios > 0)
        numbers = _Numbers(signs, np.ones_like(signs), np.ones(len(signs)))
        generic = np.zeros(len(signs), bool)
        for row in np.logical_or.reduceat(ratios % 1 > 0, ptr[:-1]).nonzero()[0]:
            entries = slice(ptr[row], ptr[row + 1])
            fractions = not (relax and widely_spread[row]) and (
                _fractions(ratios[entries], tol) or _decimals(magnitudes[entries], tol)
            )
            if fractions:
                numbers.numerator[entries] *= fractions[0]
                numbers.denominator[entries] = fractions[1]
            else:
                generic[entries] = ratios[entries] > 0
        self._generic = bool(generic.any())
        self.exact = not self._generic or not (tol or relax)
        if self._generic:
            n_scales = np.logical_or.reduceat(generic, ptr[:-1]).sum()
            longest = WELL_SCALED_SPREAD if relax else _LONGEST_LINK
            related = _relate(magnitudes[generic], peaks[generic], n_scales, tol, longest)
            numbers.numerator[generic] *= related.numerator
            numbers.denominator[generic], numbers.base[generic] = related[1:]
        self._numbers, self._is_generic = numbers, generic

    def through(self, image: Image) -> Self:
        """Return the coefficients of the generators' image under a rational map, with no rounded
        sum.
        """
        result = copy(self)
        result._image = image
        return result

    def take(self, which: Array) -> "Coefficients":
        """Return the coefficients of the generators at the positions `which`."""
        if self._image is not None:
            return self.through(self._image.take(which))
        return Coefficients(self._generators.take(which), self._tol)

    def relaxed(self) -> "Coefficients":
        """Return the same floats in a pattern that does not tie weak terms to strong ones."""
        relax = Coefficients(self._generators, self._tol, relax=True)
        return relax if self._image is None else relax.through(self._image)

    def residues(self, p: int, conjugate: bool = False) -> Array:
        """Return the coefficients modulo p, or with `conjugate` their complex conjugates."""
        numerator, denominator, _ = self._numbers
        result = numerator % p
        if denominator.max(initial=1) > 1:
            result = result * _powers(denominator, -1, p) % p
        if self._generic:
            mantissa, exponent = np.frexp(self._bases)
            bases = np.ldexp(mantissa, 53).astype(np.int64) % p * _powers(2, exponent - 53, p) % p
            bases = self._sums.residues(bases, p) if self._sums else bases
            result = result * bases[self._class] % p
        if self._parts == 2:
            unit = -imaginary_unit(p) if conjugate else imaginary_unit(p)
            result = (result[::2] + unit * result[1::2]) % p
        return result if self._image is None else self._image.residues(result, p)

    def commensurate(self) -> tuple[Array, Array]:
        """Return two numbers for each real entry: a label that is shared where ratios are known to
        be rational, and the power of 2 that divides the entry.
        """
        numerator, denominator, base = self._numbers
        mantissa, exponent = np.frexp(base)
        twos = _twos(numerator) - _twos(denominator) + _twos(np.ldexp(mantissa, 53)) + exponent
        return np.zeros(len(base)) if self.exact else base, twos

    def rounded(self) -> Operators:
        """Return the generators with these coefficients, as floats, each of length one."""
        source = self._generators.with_rows(self._rows())
        result = source if self._image is None else self._image.floats(source)
        return result.with_rows(result.rows.normalized())

    def perturbed(self, strength: float, seed: int, most: float = 0.1) -> Self:
        """Return other numbers in the same pattern, moved by about `strength` times the largest of
        their generator.

        No coefficient moves by much more than the share `most` of itself.
        """
        rows = self._rows()
        relative = np.abs(rows.vals.view(float)) / rows.peaks().repeat(rows.sizes * self._parts)
        shares, random = self._largest_in_class(relative), np.random.default_rng(seed)
        allowed = self._bases * strength / np.maximum(shares, strength / most or 1.0)
        errors = random.normal(size=len(shares)) * allowed
        if self._sums and strength:
            errors = self._sums.floats(errors)
            errors /= max(1, np.abs(errors / allowed).max() / _OUTLIER)
        return self._with_bases(self._bases + errors)

    def well_scaled_model(self) -> "Coefficients":
        """Return the well-scaled model: other numbers in the relaxed pattern, with the largest of
        each class near 1.
        """
        relax = self.relaxed()
        peaks = relax._largest_in_class(
            np.abs(relax._numbers.numerator) / relax._numbers.denominator
        )
        bases = np.random.default_rng(0).uniform(*_WELL_SCALED_RANGE, len(peaks))
        return relax._with_bases(bases / np.where(peaks, peaks, 1))

    @cached_property
    def _bases(self) -> Array:
        """The distinct bases, in rising order."""
        return np.unique(self._numbers.base)

    @cached_property
    def _class(self) -> Array:
        """The position of each entry's base among the distinct bases."""
        return self._bases.searchsorted(self._numbers.base)

    @cached_property
    def _sums(self) -> AdditiveIdentities | None:
        """The additive identities among the bases, if there are any."""
        if self.exact or self._relax or len(self._bases) < 3:
            return None
        numerator, denominator, base = self._numbers
        magnitudes, generators = np.abs(numerator) / denominator * base, []
        for start, stop in pairwise(self._generators.rows.ptr * self._parts):
            entries = start + np.flatnonzero(self._is_generic[start:stop])
            values, first = np.unique(magnitudes[entries], return_index=True)
            if len(values) <= _FEW_PER_STATE * self._generators.size:
                at = entries[first]
                generators.append(
                    Magnitudes(values, self._class[at], np.abs(numerator[at]), denominator[at])
                )
        return AdditiveIdentities.among(generators, self._bases, self._tol)

    def _rows(self) -> Rows:
        numerator, denominator, base = self._numbers
        rows = self._generators.rows
        vals = (numerator / denominator * base).view(rows.vals.dtype) * self._generators.units()
        return rows.with_vals(vals)

    def _largest_in_class(self, values: Array) -> Array:
        largest = np.zeros(len(self._bases))
        np.maximum.at(largest, self._class, values)
        return largest

    def _with_bases(self, bases: Array) -> Self:
        result = copy(self)
        result._sums, result._class, result._bases = self._sums, self._class, bases
        result._numbers, result._generic = self._numbers._replace(base=bases[self._class]), True
        return result


def _twos(integers: Array) -> Array:
    """Count the factors of 2 in each integer."""
    integers = np.abs(integers).astype(np.int64)
    return np.bitwise_count((integers & -integers) - 1).astype(np.int64)


def _powers(bases: Array | int, exponents: Array | int, p: int) -> Array:
    pairs = zip(*(a.tolist() for a in np.broadcast_arrays(bases, exponents)), strict=True)
    return np.array([_power(base, exponent, p) for base, exponent in pairs], np.int64)


_power = lru_cache(maxsize=4096)(pow)


def _fractions(ratios: Array, tol: float) -> tuple[Array, Array] | None:
    """Return the numerators and denominators of ratios between 0 and 1, if all of them are
    small.
    """
    found = []
    for ratio in ratios.tolist():
        if (fraction := _small_fraction(ratio, tol)) is None:
            return None
        found.append(fraction)
    numerators, denominators = np.array(found).T
    return numerators, denominators


@lru_cache(maxsize=4096)
def _small_fraction(ratio: float, tol: float) -> tuple[int, int] | None:
    if ratio == 0:
        return 0, 1
    largest_product = max(64, _CHANCE / max(tol, DOUBLE_TOL))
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
    present = magnitudes > tol * peak
    for unit in (1, 2 * math.pi, magnitudes[present].min()):
        last_digit = 10.0 ** (math.floor(math.log10(peak / unit)) + 1 - digits)
        counts = present * magnitudes / unit / last_digit
        if (np.abs(counts - counts.round()) <= 2 * tol * counts).all():
            whole = counts.round().astype(np.int64)
            return whole, np.full(len(whole), whole.max())
    return None


def _relate(magnitudes: Array, peaks: Array, n_scales: int, tol: float, longest: int) -> _Numbers:
    """Express magnitudes through as few unrelated numbers as possible.

    Generators may share numbers as they were given, or only once each is divided by its largest.
    """
    given = _classes(magnitudes, peaks, tol, longest)
    if n_scales == 1:
        return given
    scaled = _classes(magnitudes / peaks, np.ones(len(peaks)), tol, longest)
    fewer = len(np.unique(scaled.base)) - 1 < len(np.unique(given.base)) - n_scales
    return scaled if fewer else given


def _classes(magnitudes: Array, peaks: Array, tol: float, longest: int) -> _Numbers:
    """Merge magnitudes within `tol` of their peaks, and link those in a ratio such as 2:3.

    Links chain up to the denominator `longest`.
    """
    order = magnitudes.argsort(kind="stable")
    ordered, slack = magnitudes[order], 2 * tol * peaks[order]
    starts = np.ones(len(order), bool)
    starts[1:] = np.diff(ordered) > np.minimum(slack[1:], slack[:-1])
    # This keeps near neighbours from merging into one long chain.
    starts |= ordered - ordered[starts][starts.cumsum() - 1] > 4 * slack
    values = ordered[starts]

    numbers = _Numbers(
        np.ones(len(values), np.int64), np.ones(len(values), np.int64), values.copy()
    )
    wanted = values[:, None] / _LINK_VALUES
    partner = values.searchsorted(wanted * (1 - 2 * tol)).clip(max=len(values) - 1)
    linked = np.abs(values[partner] - wanted) <= 2 * tol * wanted
    for i in linked.any(axis=1).nonzero()[0][::-1]:
        link = linked[i].argmax()
        j = partner[i, link]
        ratio = _LINKS[link] * Fraction(int(numbers.numerator[j]), int(numbers.denominator[j]))
        if ratio.denominator <= longest:
            numbers.numerator[i], numbers.denominator[i] = ratio.numerator, ratio.denominator
            numbers.base[i] = numbers.base[j]

    member = np.empty(len(order), np.int64)
    member[order] = starts.cumsum() - 1
    return _Numbers(*(array[member] for array in numbers))
