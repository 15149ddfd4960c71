"""Carrying exact coefficients through a linear map that is only known in floating point.

In a sector, or without its trace, an entry of a generator is a sum of the given coefficients.
Adding those in floats would break the relations between the sums. But the map is rational, so on
small integers floats work it out without error, and any residue is a few such integers.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...forms.operators import Operators
from ...runtime.arrays import Array

_DIGIT_BITS, _DIGITS = 11, 3  # a residue has 31 bits; sums of 11 leave floats 40 bits to spare
_WHOLE = 1e-3  # far above the rounding of such sums, and seldom met by chance


@dataclass(frozen=True, eq=False)
class Image:
    """What `function` makes of the operators `source`, at the entries of `target`.

    Attributes:
        function: It keeps the number of operators.
        denominator: Times this, it takes integers to integers, each in its `Operators.units`.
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
        """Whether `denominator` is as promised, which it is not for arbitrary columns."""
        digits = np.random.default_rng(0).integers(
            1 << _DIGIT_BITS, size=len(self.source.rows.cols)
        )
        values = self._of_integers(digits)
        return bool(np.abs(values - values.real.round()).max(initial=0) < _WHOLE)

    def floats(self, operators: Operators) -> Operators:
        """The image of other operators in the place of `source`."""
        rows, mapped = self.target.rows, self.function(operators)
        vals = mapped.rows.csr(mapped.width)[self.origins[rows.owners], rows.cols]
        return self.target.with_rows(rows.with_vals(vals))

    def residues(self, residues: Array, p: int) -> Array:
        """The image modulo p, times `denominator`."""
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
