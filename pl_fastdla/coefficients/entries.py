"""Reads the entries of matrices that are not Hermitian as the exact numbers that they stand for.

Such entries are rates, lengths and frequencies, each in a unit of its own, so an entry may be tiny
and yet no round-off. The real and the imaginary part of each is written as (n/d)·b, with small
integers n and d and a base b, as in `pattern`. The first of these readings that fits is taken:

1. Every part of the matrix is a decimal, and is its own base.
2. The matrix is rational up to its scale, and its base is 1.
3. The part is a decimal, or a decimal of another part divided by 1, 3, 7 or 9.
4. The base is a float, which `ratios` shares among parts that are equal or in a simple ratio.

A conservation law, such as Σᵢ A[i, j] = 0 for a matrix of rates, holds only to rounding among the
bases of the last kind. The traces and the sums of `MatrixEntries.conserved_sums` that vanish to
rounding are therefore made to vanish exactly, by `additive_identities`. Each is solved for its
largest base that is no decimal, because the rounding of that term is the error. In −(a + b) with
b ≪ a, that rounding may hide b, so such a diagonal entry gets a base of its own.

`tol` is the relative precision of the entries. A matrix is balanced by the diagonal similarity
D·A·D⁻¹ that brings its entries near one size. The pattern is the set of zeros, equalities, ratios
and sums that are recognised.
"""

from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np

from ..linalg.modular.primes import prime
from ..linalg.rows import Rows
from ..operators.dense.entries import MatrixEntries
from ..runtime.arrays import Array
from ..runtime.limits import tick
from ..runtime.tolerances import DOUBLE_TOL, ROUNDING
from . import ratios
from .additive_identities import AdditiveIdentities, agreements
from .decimals import SHORT_DIGITS, as_decimals
from .pattern import WELL_SCALED_SPREAD, Coefficients, powers
from .ratios import Numbers

# A sum of entries vanishes if it is this share of `tol` times its largest term. The same share of
# `tol` times the largest entry of the matrix is allowed too, as a change of basis leaves it.
_VANISHES = 0.1
# But then it must be below this share of its largest term, which a sum is seldom by chance.
_CHANCE = 1e-5
# A term below this share of a sum can leave it equal to its largest term. `ratios` merges numbers
# that differ by up to 4·`_CHANCE` here.
_WEAK_TERM = 10 * _CHANCE
# An entry that is a decimal divided by one of these stays tied to that decimal.
_DIVISORS = 3, 7, 9


class EntryCoefficients(Coefficients):
    """Holds the exact entries of D·A·D⁻¹ for some matrices A, where D = diag(2^`exponents`).

    The pattern is read in the caller's units, where equal entries are equal floats. A base that is
    a decimal stands for that decimal, and is never perturbed. The decimals lead the bases.
    """

    def __init__(self, matrices: MatrixEntries, exponents: Array, tol: float) -> None:
        rows, balanced = matrices.rows, matrices.in_units(exponents)
        self._given, self._generators, self._tol, self._relax = matrices, balanced, tol, False
        self._images, self._parts, self._shifts = (), 2, matrices.shifts(exponents).repeat(2)
        self.well_scaled = balanced.rows.shares().min() * WELL_SCALED_SPREAD >= 1
        values, owners = rows.vals.view(float), rows.owners.repeat(2)
        magnitudes, signs = np.abs(values), np.sign(values).astype(np.int64)
        # Rounding is judged against the largest entry of the balanced matrix, in these units.
        self._peaks = np.ldexp(balanced.rows.peaks()[owners], -self._shifts)
        # A weak entry is not merged with one that differs from it in the leading digits.
        scales = np.minimum(self._peaks, _CHANCE / DOUBLE_TOL * magnitudes)
        decimals = _decimals(magnitudes, owners, 2 * rows.ptr, tol)
        numbers = Numbers(signs, np.ones_like(signs), np.where(decimals > 0, decimals, 1.0))
        generic = (magnitudes > 0) & (decimals == 0)
        for k in np.unique(owners[generic]).tolist():
            tick()
            part = slice(2 * rows.ptr[k], 2 * rows.ptr[k + 1])
            if fractions := ratios.in_one_unit(magnitudes[part], tol):
                numbers.numerator[part] *= fractions[0]
                numbers.denominator[part], numbers.base[part], generic[part] = (
                    fractions[1],
                    1,
                    False,
                )
                decimals[part] = 0
        self._is_generic = generic | (decimals > 0)
        generic[generic] = ~_tied(
            numbers, np.flatnonzero(generic), magnitudes, decimals, 2 * tol * scales
        )
        if generic.any():
            found = ratios.classes(magnitudes[generic], scales[generic], tol)
            numbers.numerator[generic] *= found.numerator
            numbers.denominator[generic], numbers.base[generic] = found[1:]
        for total in self._totals_with_weak_terms(numbers, generic) if tol else ():
            base = magnitudes[total]
            while base in numbers.base:
                base = np.nextafter(base, np.inf)
            numbers.numerator[total], numbers.denominator[total] = signs[total], 1
            numbers.base[total], generic[total] = base, True
        self.exact = not generic.any() or not tol
        fixed, free = (np.unique(numbers.base[which]) for which in (~generic, generic))
        self._numbers, self._generic = numbers, True
        self._bases, self._n_fixed = np.append(fixed, free), len(fixed)
        self._class = np.where(
            generic, len(fixed) + free.searchsorted(numbers.base), fixed.searchsorted(numbers.base)
        )

    def values(self) -> Array:
        """Return the entries as they were read, in the caller's units up to the scale of each
        matrix.
        """
        bases = self._sums.floats(self._bases) if self._sums else self._bases
        return (self._numbers.numerator / self._numbers.denominator * bases[self._class]).view(
            complex
        )

    def relaxed(self) -> Self:
        return self

    @cached_property
    def _sums(self) -> AdditiveIdentities | None:
        if self.exact:
            return None
        p = prime(0)
        lines, pairs = self._vanishing_sums(p), agreements(self._magnitudes(), self._tol, p)
        largest = self._largest_in_class(self._peaks * self._is_generic)
        slack = 10 * self._tol * np.maximum(largest, self._bases)
        for rows in ([lines, *pairs], [lines]) if pairs else ([lines],):
            # A chance agreement of pairs may contradict the rest, and is then left out.
            if found := AdditiveIdentities.solved(rows, self._bases, slack, self._n_fixed):
                return found
        return None

    def _vanishing_sums(self, p: int) -> Rows:
        """Return a row over the bases, modulo p, for each sum of entries that vanishes."""
        numerator, denominator, base = self._numbers
        factors = (numerator % p * powers(denominator, -1, p) % p).astype(np.int32)
        sums = self._vanishing(numerator / denominator * base)
        return Rows(sums.ptr, self._class[sums.cols].astype(np.int32), factors[sums.cols])

    def _vanishing(self, values: Array) -> Rows:
        """Return a row of parts and their values for each sum that vanishes to rounding."""
        given, found = self._given, []
        diagonal = np.flatnonzero(np.equal(*given.places()))
        for entries, lines in [*given.conserved_sums(), (diagonal, given.rows.owners[diagonal])]:
            parts, lines = (np.add.outer(2 * x, [0, 1]).ravel() for x in (entries, lines))
            parts, lines = parts[self._is_generic[parts]], lines[self._is_generic[parts]]
            parts = parts[lines.argsort(kind="stable")]
            sums = Rows.from_sizes(np.unique(lines, return_counts=True)[1], parts, values[parts])
            totals, largest = np.abs(sums.reduce(np.add, sums.vals)), sums.peaks()
            noise = np.minimum(
                sums.reduce(np.maximum, self._peaks[parts]), _CHANCE / ROUNDING * largest
            )
            allowed = _VANISHES * self._tol * np.maximum(largest, noise)
            found.append(sums.take(np.flatnonzero((totals <= allowed) & (sums.sizes > 1))))
            tick()
        return Rows.stack(found)

    def _totals_with_weak_terms(self, numbers: Numbers, generic: Array) -> list[int]:
        """List the diagonal parts −(a + b + …) that were read so that their sum cannot vanish.

        Such a part shares its base with a although b is not zero, or all the terms are decimals
        whose sum is not zero.
        """
        if self._given.rows.shares().min() >= _WEAK_TERM:
            return []
        sums = self._vanishing(self._given.rows.vals.view(float))
        on_diagonal, found = np.equal(*self._given.places()).repeat(2), set()
        for k in np.unique(sums.owners[sums.shares() < _WEAK_TERM]).tolist():
            tick()
            line = sums.take(np.array([k]))
            parts, largest = line.cols, line.cols[line.shares() > 1 - _WEAK_TERM]
            totals = largest[on_diagonal[largest]]
            if len(totals) != 1:
                continue
            terms = zip(*(x[parts].tolist() for x in numbers), strict=True)
            read = [Fraction(n, d) * Fraction(repr(base)) for n, d, base in terms]
            shares_base = (numbers.base[largest] == numbers.base[totals[0]]).sum() > 1
            if sum(read) and (shares_base or not generic[parts].any()):
                found.add(int(totals[0]))
        return sorted(found)

    def _base_residues(self, p: int) -> Array:
        residues = super()._base_residues(p)
        for i, value in enumerate(self._bases[: self._n_fixed].tolist()):
            decimal = Fraction(repr(value))
            residues[i] = decimal.numerator * pow(decimal.denominator, -1, p) % p
        return residues

    def _part_residues(self, p: int) -> Array:
        return super()._part_residues(p) * powers(2, self._shifts, p) % p

    def _part_values(self) -> Array:
        return np.ldexp(super()._part_values(), self._shifts)


def _decimals(magnitudes: Array, owners: Array, ptr: Array, tol: float) -> Array:
    """Return the decimal that each magnitude stands for, or zero.

    A long decimal counts only if it may be a sum of short ones, so it must end no later than they
    do. A `tol` other than the default says that digits are noise, or that floats are literal.
    """
    if tol != DOUBLE_TOL:
        return np.zeros(len(magnitudes))
    nearest, digits, last = as_decimals(magnitudes)
    short = (nearest > 0) & (digits <= SHORT_DIGITS)
    finest = np.minimum.reduceat(np.where(short, last, np.iinfo(np.int64).max), ptr[:-1])
    return nearest * (short | (last >= finest[owners]))


def _tied(numbers: Numbers, at: Array, magnitudes: Array, decimals: Array, slack: Array) -> Array:
    """Make the magnitudes `at` equal to a decimal that is within their slack, or to a simple
    fraction of one. Mark those that are.
    """
    known, tied = np.unique(decimals[decimals > 0]), np.zeros(len(at), bool)
    for divisor in (1, *_DIVISORS) if len(known) else ():
        wanted = divisor * magnitudes[at]
        error = slack[at] if divisor == 1 else DOUBLE_TOL * wanted
        nearest = known[known.searchsorted(wanted - error).clip(max=len(known) - 1)]
        new = ~tied & (np.abs(nearest - wanted) <= error)
        numbers.denominator[at[new]], numbers.base[at[new]] = divisor, nearest[new]
        tied |= new
    return tied
