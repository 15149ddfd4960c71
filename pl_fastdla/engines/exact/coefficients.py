"""Reading floats as the exact numbers that they stand for."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...forms.operators import Operators
from ...runtime.arrays import Array
from .primes import imaginary_unit

_LINKS = sorted({Fraction(p, q) for q in range(2, 9) for p in range(1, q)})
_LINK_VALUES = np.array(_LINKS, float)
_CHANCE = 1e-6  # roughly that of taking a generic ratio for a small rational one


class _Numbers(NamedTuple):
    """Entry i is `numerator[i] / denominator[i]` times the float `base[i]`, taken exactly."""

    numerator: Array
    denominator: Array
    base: Array


class Coefficients:
    """The exact coefficients of some generators, each generator up to a positive scale.

    Magnitudes that agree to `tol` become equal, and ratios that are small rationals to `tol`
    become those rationals. Whatever is left keeps its binary value.

    Attributes:
        exact: Whether exact arithmetic is the authority: small rationals explain every
            coefficient, or `tol` is zero.
    """

    def __init__(self, generators: Operators, tol: float) -> None:
        self._generators = generators
        rows = generators.rows
        values = rows.vals / generators.units()
        self._parts = 1 if generators.is_hermitian else 2
        values = values.view(float)  # real and imaginary parts take turns
        ptr = rows.ptr * self._parts
        sizes = rows.sizes * self._parts
        magnitudes = np.abs(values)
        peaks = np.maximum.reduceat(magnitudes, ptr[:-1]).repeat(sizes)
        ratios = magnitudes / peaks
        ratios[ratios <= tol] = 0

        signs = np.sign(values).astype(np.int64) * (ratios > 0)
        numbers = _Numbers(signs, np.ones_like(signs), np.ones(len(signs)))
        generic = np.zeros(len(signs), bool)
        for row in np.logical_or.reduceat(ratios % 1 > 0, ptr[:-1]).nonzero()[0]:
            entries = slice(ptr[row], ptr[row + 1])
            if fractions := _fractions(ratios[entries], tol):
                numbers.numerator[entries] *= fractions[0]
                numbers.denominator[entries] = fractions[1]
            else:
                generic[entries] = ratios[entries] > 0
        self._generic = bool(generic.any())
        self.exact = not self._generic or not tol
        if self._generic:
            n_scales = np.logical_or.reduceat(generic, ptr[:-1]).sum()
            related = _relate(magnitudes[generic], peaks[generic], n_scales, tol)
            numbers.numerator[generic] *= related.numerator
            numbers.denominator[generic], numbers.base[generic] = related[1:]
        self._numbers = numbers

    def residues(self, p: int, conjugate: bool = False) -> Array:
        """The coefficients modulo p, or with `conjugate` their complex conjugates."""
        numerator, denominator, base = self._numbers
        result = numerator % p
        if denominator.max(initial=1) > 1:
            result = result * _powers(denominator, -1, p) % p
        if self._generic:
            mantissa, exponent = np.frexp(base)
            whole = np.ldexp(mantissa, 53).astype(np.int64)
            result = result * (whole % p) % p * _powers(2, exponent - 53, p) % p
        if self._parts == 2:
            unit = -imaginary_unit(p) if conjugate else imaginary_unit(p)
            result = (result[::2] + unit * result[1::2]) % p
        return result

    def commensurate(self) -> tuple[Array, Array]:
        """For real entries: a number that is shared where the ratio is known to be rational, and
        how many times 2 divides each."""
        numerator, denominator, base = self._numbers
        mantissa, exponent = np.frexp(base)
        twos = _twos(numerator) - _twos(denominator) + _twos(np.ldexp(mantissa, 53)) + exponent
        return np.zeros(len(base)) if self.exact else base, twos

    def rounded(self) -> Operators:
        """The generators with these coefficients, as floats, each of length one."""
        numerator, denominator, base = self._numbers
        rows = self._generators.rows
        vals = (numerator / denominator * base).view(rows.vals.dtype) * self._generators.units()
        return self._generators.with_rows(rows.with_vals(vals).normalized())

    def shaken(self, strength: float, seed: int) -> Operators:
        """`rounded`, with errors of `strength` times each peak that keep the recognised ratios.

        No coefficient moves by much more than a tenth of itself.
        """
        rounded = self.rounded()
        rows, values = rounded.rows, rounded.rows.vals.view(float)
        bases, which = np.unique(self._numbers.base, return_inverse=True)
        shares = np.full(len(bases), 10 * strength or 1.0)
        np.maximum.at(shares, which, np.abs(values) / rows.peaks().repeat(rows.sizes * self._parts))
        errors = strength * np.random.default_rng(seed).normal(size=len(bases)) / shares
        return rounded.with_rows(
            rows.with_vals((values * (1 + errors[which])).view(rows.vals.dtype))
        )


def _twos(integers: Array) -> Array:
    integers = np.abs(integers).astype(np.int64)
    return np.bitwise_count((integers & -integers) - 1).astype(np.int64)


def _powers(bases: Array | int, exponents: Array | int, p: int) -> Array:
    pairs = zip(*(a.tolist() for a in np.broadcast_arrays(bases, exponents)), strict=True)
    return np.array([_power(base, exponent, p) for base, exponent in pairs], np.int64)


_power = lru_cache(maxsize=4096)(pow)


def _fractions(ratios: Array, tol: float) -> tuple[Array, Array] | None:
    """The numerators and denominators of ratios between 0 and 1, if all of them are small."""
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
    largest_product = max(64, _CHANCE / max(tol, 1e-13))
    if ratio * largest_product < 1:
        return None
    fraction = Fraction(ratio).limit_denominator(int(math.sqrt(largest_product / ratio)))
    close = abs(float(fraction) - ratio) <= 2 * tol * ratio
    return (fraction.numerator, fraction.denominator) if close else None


def _relate(magnitudes: Array, peaks: Array, n_scales: int, tol: float) -> _Numbers:
    """Express magnitudes through as few unrelated numbers as possible.

    Generators may share numbers as they were given, or only once each is divided by its largest.
    """
    given = _classes(magnitudes, peaks, tol)
    if n_scales == 1:
        return given
    scaled = _classes(magnitudes / peaks, np.ones(len(peaks)), tol)
    fewer = len(np.unique(scaled.base)) - 1 < len(np.unique(given.base)) - n_scales
    return scaled if fewer else given


def _classes(magnitudes: Array, peaks: Array, tol: float) -> _Numbers:
    """Merge magnitudes within `tol` of their peaks, and link those in a ratio such as 2:3."""
    order = magnitudes.argsort(kind="stable")
    ordered, slack = magnitudes[order], 2 * tol * peaks[order]
    starts = np.ones(len(order), bool)
    starts[1:] = np.diff(ordered) > np.minimum(slack[1:], slack[:-1])
    starts |= ordered - ordered[starts][starts.cumsum() - 1] > 4 * slack  # no long chains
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
        if ratio.denominator < 1 << 20:
            numbers.numerator[i], numbers.denominator[i] = ratio.numerator, ratio.denominator
            numbers.base[i] = numbers.base[j]

    member = np.empty(len(order), np.int64)
    member[order] = starts.cumsum() - 1
    return _Numbers(*(array[member] for array in numbers))
