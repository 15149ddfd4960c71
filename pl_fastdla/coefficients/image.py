"""Carries exact coefficients through a rational linear map that is known only in floating point.

Restricted to an invariant subspace, or without its trace, a generator has the entries y = Fx, where
x holds the given coefficients. Rounding those sums would break the identities among them, so y is
wanted modulo a prime p. The matrix F is only available as a function on floats, but a known
denominator D makes DF a matrix of integers. The residues of x are split into digits,
x = Σⱼ 2¹¹ʲ xⱼ with 0 ≤ xⱼ < 2¹¹, and

    Dy = Σⱼ 2¹¹ʲ round(DF xⱼ)  mod p.

This is exact, because DF xⱼ is a vector of integers so small that its rounding error is far below
1/2. The factor D scales whole generators, which does not change their algebra.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..linalg.modular.primes import prime
from ..operators.base import Operators
from ..operators.dense.entries import MatrixEntries
from ..runtime.arrays import Array
from ..runtime.limits import tick

# A residue has 31 bits, and is split into digits of 11. That leaves a float 40 bits for their sums.
_DIGIT_BITS, _DIGITS = 11, 3
# A sum counts as an integer within this distance. That is far above its rounding, and seldom met by
# chance.
_WHOLE = 1e-3


# A map may start from the entries of matrices.
Source = Operators | MatrixEntries


@dataclass(frozen=True, eq=False)
class Image:
    """Represents the image of the operators `source` under `function`, at the entries of `target`.

    Residues are flat arrays of parts: one for each real entry, and two for each complex one.

    Attributes:
        function: A real-linear map that keeps the number of operators.
        denominator: This times `function` takes integers to integers, each in its
            `Operators.units`.
        origins: The source of each operator of `target`.
        target: Its values only mark the parts that are not exactly zero.
    """

    source: Source
    function: Callable[[Any], Operators]
    denominator: int
    target: Operators
    origins: Array

    @classmethod
    def of(
        cls, source: Source, function: Callable[[Any], Operators], denominator: int, residues: Array
    ) -> Self | None:
        """Return the image of coefficients that have these residues modulo `prime(0)`, on the
        entries and the operators that are not exactly zero.

        Return None if the map is not rational.
        """
        weights = np.random.default_rng(0).uniform(1, 2, len(residues)) * (residues != 0)
        target = function(_with_parts(source, weights))
        image = cls(source, function, denominator, target, np.arange(len(target)))
        if not image.is_rational():
            return None
        marks = (image.residues(residues, prime(0)) != 0).astype(float).view(target.rows.vals.dtype)
        rows = target.rows.with_vals(marks).where(marks != 0)
        return replace(image, target=target.with_rows(rows)).take(rows.sizes.nonzero()[0])

    def take(self, which: Array) -> Self:
        return replace(self, target=self.target.take(which), origins=self.origins[which])

    def is_rational(self) -> bool:
        """Return whether `denominator` does make the map integral, which fails for arbitrary
        columns.
        """
        count = len(self.source.rows.vals.view(float))
        values = self._of_integers(np.random.default_rng(0).integers(1 << _DIGIT_BITS, size=count))
        return bool(np.abs(values - values.round()).max(initial=0) < _WHOLE)

    def floats(self, operators: Source) -> Operators:
        """Return the image of other operators in the place of `source`."""
        rows, vals = self.target.rows, self._entries(operators)
        parts = np.where(rows.vals.view(float) != 0, vals.view(float), 0)
        return self.target.with_rows(rows.with_vals(parts.view(vals.dtype)))

    def residues(self, residues: Array, p: int) -> Array:
        """Return the image modulo p, times `denominator`."""
        total = np.zeros(len(self.target.rows.vals.view(float)), np.int64)
        for shift in range(0, _DIGITS * _DIGIT_BITS, _DIGIT_BITS):
            values = self._of_integers(residues >> shift & (1 << _DIGIT_BITS) - 1)
            total += values.round().astype(np.int64) % p << shift
        return total % p

    def _entries(self, operators: Source) -> Array:
        """Return the values of the image at the entries of `target`."""
        tick()
        image = self.target.aligned(self.function(operators))
        rows, mapped, width = self.target.rows, image.rows, image.width
        keys, wanted = (
            mapped.owners * width + mapped.cols,
            self.origins[rows.owners] * width + rows.cols,
        )
        order = np.append(keys.argsort(kind="stable"), len(keys))
        at = order[keys[order[:-1]].searchsorted(wanted)]
        return np.where(np.append(keys, -1)[at] == wanted, np.append(mapped.vals, 0)[at], 0)

    def _of_integers(self, integers: Array) -> Array:
        image = self._entries(_with_parts(self.source, integers.astype(float)))
        return (self.denominator * image / self.target.units()).view(float)


def _with_parts(source: Source, parts: Array) -> Source:
    """Return operators like `source`, whose coefficients have these parts in their units."""
    vals = parts.view(source.rows.vals.dtype) * source.units()
    return source.with_rows(source.rows.with_vals(vals))
