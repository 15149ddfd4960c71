"""Recognises a float as a fraction with a small denominator, by continued fractions."""

from fractions import Fraction


def as_fraction(value: float, largest_denominator: int, error: float) -> Fraction | None:
    """Return the nearest fraction with at most this denominator, if it lies within `error`."""
    fraction = Fraction(value).limit_denominator(largest_denominator)
    return fraction if abs(float(fraction) - value) <= error else None
