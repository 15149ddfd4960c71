"""Recognises floats that stand for decimals, as typed numbers and their sums do.

A float x is read as the decimal D of k significant digits if |x − D| ≤ ε·|x|. A random float is
that close to such a decimal with a probability of about 10ᵏ·ε, so a long decimal must fit closely.
Round-off is as good as random, and is therefore hardly ever a short decimal.
"""

from decimal import Decimal

import numpy as np

from ..runtime.arrays import Array
from ..runtime.limits import tick
from ..runtime.tolerances import DOUBLE_TOL

# The sum of two typed numbers that lie nine decades apart may have this many digits.
MOST_DIGITS = 13
# A random float fits a decimal of this many digits with a probability of 4e-6.
SHORT_DIGITS = 10
# A long decimal must fit within two units in the last place, and a short one within `DOUBLE_TOL`,
# as long as a random float does so with a probability below `_CHANCE`.
_TWO_UNITS = 2 * np.finfo(float).eps
_CHANCE = 1e-6
# Up to this many digits the whole of `DOUBLE_TOL` is allowed, since 10⁷·`DOUBLE_TOL` is `_CHANCE`.
_FEW_DIGITS = 7
# Powers of ten are floats within this range, with room for `MOST_DIGITS`.
_RANGE = 1e-290, 1e290


def as_decimals(magnitudes: Array) -> tuple[Array, Array, Array]:
    """Read positive floats as decimals.

    Returns:
        For each, the float nearest to its decimal, the number of significant digits, and the power
        of ten of the last one. Where it is no decimal, the float is zero.
    """
    values, which = np.unique(magnitudes, return_inverse=True)
    inside = values.clip(*_RANGE)
    counts = inside / 10.0 ** (np.floor(np.log10(inside)) + 1 - MOST_DIGITS)
    # This quick test passes every decimal, and about one other float in fifty.
    whole = counts.round()
    zeros = sum((whole % 10.0**k == 0).astype(int) for k in range(1, MOST_DIGITS))
    error = np.abs(counts - whole) / counts
    short = counts / 10.0 ** (MOST_DIGITS - _FEW_DIGITS)
    candidates = (error <= 2 * _TWO_UNITS + _allowed(MOST_DIGITS - zeros)) | (
        np.abs(short - short.round()) <= DOUBLE_TOL * short
    )
    nearest, digits, last = np.zeros(len(values)), *np.zeros((2, len(values)), np.int64)
    for i in np.flatnonzero(candidates & (inside == values)).tolist():
        tick()
        for most in (_FEW_DIGITS, SHORT_DIGITS, MOST_DIGITS):
            decimal = Decimal(f"{values[i]:.{most}g}").normalize()
            _, figures, exponent = decimal.as_tuple()
            if abs(float(decimal) - values[i]) <= _allowed(len(figures)) * values[i]:
                nearest[i], digits[i], last[i] = float(decimal), len(figures), exponent
                break
    return nearest[which], digits[which], last[which]


def are_short_decimals(magnitudes: Array) -> Array:
    """Mark the floats that were typed, and so cannot be round-off. Zero is none of them."""
    nearest, digits, _ = as_decimals(magnitudes)
    return (nearest > 0) & (digits <= SHORT_DIGITS)


def _allowed(digits: Array | int) -> Array:
    """Return the relative error ε within which a decimal of so many digits must fit."""
    return np.clip(_CHANCE * 0.1**digits, _TWO_UNITS, DOUBLE_TOL)
