"""Recovers rows of rationals from rows modulo primes.

The reduced echelon form of a space is unique. So, for all but finitely many primes p, each entry
a/b of the rational rows appears in the rows modulo p as a·b⁻¹. Three steps invert that map.

1. For complex rows, let u² = −1 modulo p. The entry x + iy appears as r₊ = x + uy, and in the
   conjugate rows as r₋ = x − uy. So x = (r₊ + r₋)/2 and y = (r₊ − r₋)/2u.
2. Residues r modulo M and s modulo p give the residue r + M·((s − r)/M mod p) modulo Mp, by the
   Chinese remainder theorem.
3. Rational reconstruction (Wang's algorithm) finds a/b with a ≡ br modulo M and |a|, |b| ≤ N.
   There is at most one such fraction if 2N² < M.

If the true fraction is too long for M, step 3 may return a wrong one, so the caller must check the
rows.
"""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from ...runtime.arrays import Array
from ..lookup import distinct, looked_up
from ..rows import Rows
from .primes import imaginary_unit

# If an entry exceeds its pivot by more than this, rows that are rounded to floats lose their
# independence, so the pivot is changed.
_LARGEST_ENTRY = 1000


class Residues(NamedTuple):
    """Holds reduced echelon rows modulo an integer.

    `pattern` has the columns of the rows, each led by its pivot. `parts` holds the real part of
    each entry, and for complex rows their imaginary parts as a second line.
    """

    pattern: Rows
    parts: Array
    modulus: int

    @classmethod
    def of(cls, rows: Rows, p: int) -> Self:
        return cls(rows, rows.vals[None], p)

    def with_conjugate(self, conjugate: Self) -> Self:
        """Separate real and imaginary parts, given the rows of the conjugate generators."""
        pattern, plus, minus = self._aligned(conjugate)
        p = self.modulus
        real = (plus + minus) % p * pow(2, -1, p) % p
        imaginary = (plus - minus) % p * pow(2 * imaginary_unit(p), -1, p) % p
        return type(self)(pattern, np.concatenate([real, imaginary]), p)

    def combined(self, other: Self) -> Self:
        """Return the rows modulo the product of both moduli, by the Chinese remainder theorem."""
        pattern, mine, theirs = self._aligned(other)
        mine = mine.astype(object)
        steps = (theirs - mine) * pow(self.modulus, -1, other.modulus) % other.modulus
        return type(self)(pattern, mine + steps * self.modulus, self.modulus * other.modulus)

    def pivots(self) -> Array:
        return np.sort(self.pattern.pivots())

    def _aligned(self, other: Self) -> tuple[Rows, Array, Array]:
        """Return the union of two patterns, and the parts of both on it."""
        both = [
            rows.pivots().astype(np.int64).repeat(rows.sizes) << 32 | rows.cols
            for rows in (self.pattern, other.pattern)
        ]
        keys, filled = np.union1d(*both), []
        for side, own in zip((self, other), both, strict=True):
            parts = np.zeros((len(side.parts), len(keys)), np.result_type(side.parts, np.int64))
            parts[:, keys.searchsorted(own)] = side.parts
            filled.append(parts[:, ::-1])
        cols = keys[::-1] & 0xFFFFFFFF
        ptr = np.append((cols == keys[::-1] >> 32).nonzero()[0], len(cols))
        return Rows(ptr, cols.astype(np.int32), cols), filled[0], filled[1]


class Lifted(NamedTuple):
    """Holds rational rows.

    Entry e of `pattern` has the real and imaginary parts `fractions[which[:, e]]`.
    """

    pattern: Rows
    fractions: list[Fraction]
    which: Array

    def modulo(self, p: int) -> Rows:
        table = [f.numerator * pow(f.denominator, -1, p) % p for f in self.fractions]
        if len(self.which) == 1:
            return self.pattern.with_vals(looked_up(np.array(table, np.int32), self.which[0]))
        real, imaginary = np.array(table, np.int64)[self.which]
        return self.pattern.with_vals(((real + imaginary_unit(p) * imaginary) % p).astype(np.int32))

    def rounded(self) -> Rows:
        """Return the rows as floats, by rising pivot, with pivots that keep them well
        conditioned.
        """
        if max(map(abs, self.fractions)) > _LARGEST_ENTRY:
            return _repivoted(self)
        parts = [looked_up(np.array(self.fractions, float), which) for which in self.which]
        rows = self.pattern.with_vals(parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1])
        return rows.take(rows.pivots().argsort())


def lift(residues: Residues) -> Lifted | None:
    """Return the rows of small rationals that have these residues, or None if there are none."""
    parts, fractions = residues.parts, []
    values, which = distinct(parts.ravel())
    for value in values.tolist():
        if (fraction := _reconstruct(value, residues.modulus)) is None:
            return None
        fractions.append(fraction)
    return Lifted(residues.pattern, fractions, which.reshape(parts.shape))


def _reconstruct(value: int, modulus: int) -> Fraction | None:
    """Return the fraction congruent to `value` with both parts at most N = √modulus/4, or None.

    The extended Euclidean algorithm keeps b ≡ y·value, and is stopped at the first remainder b ≤ N.
    There are at most 2N² + 1 such fractions, so a random residue passes less than one time in
    eight.
    """
    bound = math.isqrt(modulus) >> 2
    a, b, x, y = modulus, value, 0, 1
    while b > bound:
        quotient = a // b
        a, b, x, y = b, a - quotient * b, y, x - quotient * y
    return Fraction(b, y) if abs(y) <= bound else None


@dataclass(frozen=True)
class _ComplexFraction:
    """Is a complex number with rational parts, with the arithmetic that elimination needs."""

    real: Fraction
    imag: Fraction

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)

    def __abs__(self) -> Fraction:
        return max(abs(self.real), abs(self.imag))

    def __complex__(self) -> complex:
        return complex(self.real, self.imag)

    def __sub__(self, other: Self) -> Self:
        return type(self)(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Self) -> Self:
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return type(self)(a * c - b * d, a * d + b * c)

    def __truediv__(self, other: Self) -> Self:
        square = other.real**2 + other.imag**2
        return self * type(self)(other.real / square, -other.imag / square)


def _repivoted(lifted: Lifted) -> Rows:
    """Make each large entry a pivot, in exact arithmetic.

    Each exchange multiplies the determinant of the pivot columns of the original rows by that
    entry, whose magnitude exceeds one. There are finitely many choices of columns, so this ends.
    """
    ptr, cols = lifted.pattern.ptr.tolist(), lifted.pattern.cols.tolist()
    parts = [[lifted.fractions[i] for i in which] for which in lifted.which]
    values: list[Any] = parts[0] if len(parts) == 1 else list(map(_ComplexFraction, *parts))
    entries, zero = list(zip(cols, values, strict=True)), values[0] - values[0]
    convert = float if len(parts) == 1 else complex
    spans = sorted(itertools.pairwise(ptr), key=lambda span: cols[span[0]])
    rows = [dict(entries[start:stop]) for start, stop in spans]
    unchecked = set(range(len(rows)))
    while unchecked:
        i = unchecked.pop()
        pivot, peak = max(rows[i].items(), key=lambda entry: abs(entry[1]))
        if abs(peak) <= _LARGEST_ENTRY:
            continue
        rows[i] = {pivot: peak} | {col: value / peak for col, value in rows[i].items()}
        for j, row in enumerate(rows):
            if j != i and (times := row.get(pivot)):
                row |= {col: row.get(col, zero) - times * value for col, value in rows[i].items()}
                unchecked.add(j)
    result = Rows.from_sizes(
        [len(row) for row in rows],
        np.array([col for row in rows for col in row]),
        np.array([convert(value) for row in rows for value in row.values()]),
    )
    return result.where(result.vals != 0)
