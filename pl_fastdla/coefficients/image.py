"""Carries exact coefficients through a rational linear map that is known only in floating point.

In a sector, or without its trace, an entry of a generator is a sum of the given coefficients.
Rounding those sums would break the identities among them. But floats evaluate a rational map
without error on small integers, and any residue can be written as a few small digits.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..operators.base import Operators
from ..runtime.arrays import Array

# A residue has 31 bits, and is split into digits of 11. That leaves a float 40 bits for their sums.
_DIGIT_BITS, _DIGITS = 11, 3
# A sum counts as an integer within this distance. That is far above its rounding, and seldom met by
# chance.
_WHOLE = 1e-3


@dataclass(frozen=True, eq=False)
class Image:
    """Represents the image of the operators `source` under `function`, at the entries of `target`.

    Attributes:
        function: A linear map that keeps the number of operators.
        denominator: This times `function` takes integers to integers, each in its
            `Operators.units`.
        origins: The source of each operator of `target`.
    """

    source: Operators
    function: Callable[[Operators], Operators]
    denominator: int
    target: Operators
    origins: Array

    def take(self, which: Array) -> Self:
        return replace(self, target=self.target.take(which), origins=self.origins[which])

    def is_rational(self) -> bool:
        """Return whether `denominator` does make the map integral, which fails for arbitrary
        columns.
        """
        digits = np.random.default_rng(0).integers(
            1 << _DIGIT_BITS, size=len(self.source.rows.cols)
        )
        values = self._of_integers(digits)
        return bool(np.abs(values - values.real.round()).max(initial=0) < _WHOLE)

    def floats(self, operators: Operators) -> Operators:
        """Return the image of other operators in the place of `source`."""
        rows, mapped = self.target.rows, self.function(operators)
        vals = mapped.rows.csr(mapped.width)[self.origins[rows.owners], rows.cols]
        return self.target.with_rows(rows.with_vals(vals))

    def residues(self, residues: Array, p: int) -> Array:
        """Return the image modulo p, times `denominator`."""
        total = np.zeros(len(self.target.rows.cols), np.int64)
        for shift in range(0, _DIGITS * _DIGIT_BITS, _DIGIT_BITS):
            values = self._of_integers(residues >> shift & (1 << _DIGIT_BITS) - 1)
            total += values.real.round().astype(np.int64) % p << shift
        return total % p

    def _of_integers(self, integers: Array) -> Array:
        source = self.source
        vals = (integers * source.units()).astype(source.rows.vals.dtype)
        image = self.floats(source.with_rows(source.rows.with_vals(vals)))
        return self.denominator * image.rows.vals / image.units()
