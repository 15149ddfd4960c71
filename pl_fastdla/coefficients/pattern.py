"""Reads floating-point coefficients as the exact numbers that they stand for.

An algebra depends on exact relations among coefficients, which rounding breaks. So coefficient i,
up to a positive scale of its generator that does not change the algebra, is written as

    cᵢ = (nᵢ/dᵢ)·b[k(i)],

with small integers nᵢ and dᵢ, which `ratios` finds. The float b[k] is called a base, and the
coefficients that share it form the class k. `additive_identities` then makes some bases rational
combinations of the others. The zeros, equalities, ratios and sums that are recognised in this way
are the pattern of the coefficients. A generator whose ratios are all rational has the base 1, and
the coefficients of any other are called generic.

The arrays n, d and k are flat, with an entry for each part. A part is a stored coefficient of a
Hermitian generator, or else the real or the imaginary part of one, and those alternate.

A base that is not a combination of others is taken literally, as M·2ᴱ with an integer M of 53 bits.
Every cᵢ is then rational, and has the residue nᵢ·dᵢ⁻¹·M·2ᴱ modulo a prime p. Reduction modulo p
respects sums and products, so the residues obey every relation of the pattern. Other values of the
bases obey them too, which gives the perturbed and the well-scaled coefficients.

`tol` is the precision of a coefficient, relative to the largest of its generator. The residues let
the Lie closure be computed modulo p, with no rounding.
"""

from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, Self

import numpy as np

from ..linalg.modular.primes import imaginary_unit, prime
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..runtime.arrays import Array
from ..runtime.limits import tick
from . import ratios
from .additive_identities import AdditiveIdentities, Magnitudes, agreements
from .image import Image, Source
from .ratios import Numbers

# A chain of additive identities may move a number by this many times `tol`.
_CONSISTENT = 200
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

    def __init__(self, generators: Source, tol: float, relax: bool = False) -> None:
        self._generators, self._tol, self._relax = generators, tol, relax
        self._images: tuple[Image, ...] = ()
        self._n_fixed = 0  # This many leading bases are never perturbed.
        rows = generators.rows
        values = rows.vals / generators.units()
        self._parts = 1 if generators.is_hermitian else 2
        values = values.view(float)  # Real and imaginary parts alternate.
        ptr = rows.ptr * self._parts
        sizes = rows.sizes * self._parts
        magnitudes = np.abs(values)
        peaks = np.maximum.reduceat(magnitudes, ptr[:-1]).repeat(sizes)
        magnitudes[magnitudes <= tol * peaks] = 0
        shares = magnitudes / peaks

        widely_spread = np.logical_or.reduceat(
            (shares > 0) & (shares * WELL_SCALED_SPREAD < 1), ptr[:-1]
        )
        self.well_scaled = not widely_spread.any()

        signs = np.sign(values).astype(np.int64) * (shares > 0)
        numbers = Numbers(signs, np.ones_like(signs), np.ones(len(signs)))
        generic = np.zeros(len(signs), bool)
        for row in np.logical_or.reduceat(shares % 1 > 0, ptr[:-1]).nonzero()[0]:
            tick()
            entries = slice(ptr[row], ptr[row + 1])
            tied = not (relax and widely_spread[row])
            if tied and (fractions := ratios.in_one_unit(magnitudes[entries], tol)):
                numbers.numerator[entries] *= fractions[0]
                numbers.denominator[entries] = fractions[1]
            else:
                generic[entries] = shares[entries] > 0
        self._generic = bool(generic.any())
        self.exact = not self._generic or not (tol or relax)
        if self._generic:
            n_scales = np.logical_or.reduceat(generic, ptr[:-1]).sum()
            longest = WELL_SCALED_SPREAD if relax else ratios.LONGEST_LINK
            related = ratios.related(magnitudes[generic], peaks[generic], n_scales, tol, longest)
            numbers.numerator[generic] *= related.numerator
            numbers.denominator[generic], numbers.base[generic] = related[1:]
        self._numbers, self._is_generic = numbers, generic

    @property
    def are_as_given(self) -> bool:
        """Whether each coefficient is one that was read, and not a sum of such."""
        return not self._images

    def through(self, *images: Image) -> Self:
        """Return the coefficients of the generators' image under rational maps, with no rounded
        sum.
        """
        result = copy(self)
        result._images = self._images + images
        return result

    def mapped(self, function: Callable[[Any], Operators], denominator: int) -> Self | None:
        """Return the coefficients of the images that are not zero, or None if the map is not
        rational.

        `function` is a real-linear map, which `denominator` makes integral.
        """
        source = self._images[-1].target if self._images else self._generators
        image = Image.of(source, function, denominator, self._residues_of_parts(prime(0)))
        return None if image is None else self.through(image)

    def take(self, which: Array) -> "Coefficients":
        """Return the coefficients of the generators at the positions `which`."""
        if not self._images:
            return Coefficients(self._generators.take(which), self._tol)
        result = copy(self)
        result._images = (*self._images[:-1], self._images[-1].take(which))
        return result

    def relaxed(self) -> "Coefficients":
        """Return the same floats in a pattern that does not tie weak terms to strong ones."""
        return Coefficients(self._generators, self._tol, relax=True).through(*self._images)

    def residues(self, p: int, conjugate: bool = False) -> Array:
        """Return the coefficients modulo p, or with `conjugate` their complex conjugates."""
        parts = self._residues_of_parts(p)
        if (self._images[-1].target if self._images else self._generators).is_hermitian:
            return parts
        unit = -imaginary_unit(p) if conjugate else imaginary_unit(p)
        return (parts[::2] + unit * parts[1::2]) % p

    def commensurate(self) -> tuple[Array, Array]:
        """Return two numbers for each real entry: a label that is shared where ratios are known to
        be rational, and the power of 2 that divides the entry.
        """
        numerator, denominator, base = self._numbers
        mantissa, exponent = np.frexp(base)
        twos = _twos(numerator) - _twos(denominator) + _twos(np.ldexp(mantissa, 53)) + exponent
        return np.zeros(len(base)) if self.exact else base, twos

    def as_read(self) -> Any:
        """Return the generators with these coefficients, in the form that they were read in."""
        return self._generators.with_rows(self._rows())

    def floats(self) -> Operators:
        """Return the generators with these coefficients, as floats."""
        result = self.as_read()
        for image in self._images:
            result = image.floats(result)
        return result

    def rounded(self) -> Operators:
        """Return the generators with these coefficients, as floats, each of length one."""
        result = self.floats()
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
        errors[: self._n_fixed] = 0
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
        found = agreements(self._magnitudes(), self._tol, prime(0))
        return AdditiveIdentities.solved(found, self._bases, _CONSISTENT * self._tol * self._bases)

    def _magnitudes(self) -> Iterator[Magnitudes]:
        """Yield the distinct generic magnitudes of each generator that is not dense."""
        numerator, denominator, base = self._numbers
        magnitudes = np.abs(numerator) / denominator * base
        for start, stop in pairwise(self._generators.rows.ptr * self._parts):
            tick()
            entries = start + np.flatnonzero(self._is_generic[start:stop])
            values, first = np.unique(magnitudes[entries], return_index=True)
            if len(values) <= _FEW_PER_STATE * self._generators.size:
                at = entries[first]
                yield Magnitudes(values, self._class[at], np.abs(numerator[at]), denominator[at])

    def _residues_of_parts(self, p: int) -> Array:
        """Return the residues after all maps, with real and imaginary parts apart."""
        result = self._part_residues(p)
        for image in self._images:
            result = image.residues(result, p)
        return result

    def _part_residues(self, p: int) -> Array:
        numerator, denominator, _ = self._numbers
        result = numerator % p
        if denominator.max(initial=1) > 1:
            result = result * powers(denominator, -1, p) % p
        if self._generic:
            bases = self._base_residues(p)
            bases = self._sums.residues(bases, p) if self._sums else bases
            result = result * bases[self._class] % p
        return result

    def _base_residues(self, p: int) -> Array:
        mantissa, exponent = np.frexp(self._bases)
        return np.ldexp(mantissa, 53).astype(np.int64) % p * powers(2, exponent - 53, p) % p

    def _part_values(self) -> Array:
        numerator, denominator, base = self._numbers
        return numerator / denominator * base

    def _rows(self) -> Rows:
        rows = self._generators.rows
        return rows.with_vals(self._part_values().view(rows.vals.dtype) * self._generators.units())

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


def powers(bases: Array | int, exponents: Array | int, p: int) -> Array:
    """Return the powers modulo p. Either the bases or the exponents are one number."""
    if isinstance(bases, int):
        distinct, which = np.unique(exponents, return_inverse=True)
        return np.array([_power(bases, k, p) for k in distinct.tolist()], np.int64)[which]
    distinct, which = np.unique(bases, return_inverse=True)
    return np.array([_power(base, int(exponents), p) for base in distinct.tolist()], np.int64)[
        which
    ]


_power = lru_cache(maxsize=4096)(pow)
