"""Chooses the parameter values at which a circuit is sampled, and fits linear functions to the
samples.

All gates use the same few points, so a circuit is recorded only once at each. The coordinates of
the points are exact in single precision.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...coefficients.single_precision import Precision
from ...runtime.arrays import Array

T = TypeVar("T")

# This step is long enough to lose no digits, and short enough to stay between 0 and 1.
STEP = 0.25
# These number the directions: all parameters alike, a ramp, and then random ones. The direction of
# parameter i alone is ~i.
ALL, RAMP, FIRST_RANDOM = range(3)
# The direction that is 2k + b below this moves the parameters whose binary digit k is not b.
_FIRST_HALF = -(1 << 40)

# Multiples of this that are below 16 are exact in single precision.
_GRID = 2.0**-20


class Point(NamedTuple):
    """Names a point in parameter space, as a step in some direction from a numbered anchor
    point.

    With `in_units`, each parameter is measured in a unit of about its example value.
    """

    anchor: int
    direction: int = ALL
    step: float = 0.0
    in_units: bool = False


# The first two anchors are far apart, the third is halfway between them, and the last is zero.
BASE, FAR, MIDDLE, ORIGIN = map(Point, range(4))
# Anchors from this number on are random points.
FIRST_ANCHOR = 4
# This point has the caller's example values, wherever they are not zero. The next is the same, but
# without the values that are so large that a step between the other points changes nothing.
EXAMPLE, MODERATE_EXAMPLE = Point(-1), Point(-2)
_IMMODERATE = 1e11


def differing_in_digit(parameter: int, digit: int) -> int:
    """Return the direction that moves all whose number differs from `parameter` in this bit."""
    return _FIRST_HALF - 2 * digit - (parameter >> digit & 1)


class Points:
    """Gives the coordinates of each `Point`, for `count` parameters.

    They lie between 0 and 1, or between −1 and 1 if `signed` is set. Parameters in laboratory
    units have far larger or smaller values, so what is fitted there is also checked at `EXAMPLE`.
    """

    def __init__(
        self, count: int, signed: bool, precision: Precision, example: Array | None = None
    ) -> None:
        self.count, self.precision, self._signed = count, precision, signed
        self._known: dict[Point, Array] = {}
        self._units = np.ones(count)
        if example is not None and (given := np.isfinite(example) & (example != 0)).any():
            self._known[EXAMPLE] = np.where(given, example, self[BASE])
            self._units = np.ldexp(1.0, (np.frexp(self[EXAMPLE])[1] - 1).clip(0))
            if (huge := abs(example) > _IMMODERATE).any():
                self._known[MODERATE_EXAMPLE] = np.where(huge, self[BASE], self[EXAMPLE])

    def at_example(self, function: Callable[[Point], T], point: Point = EXAMPLE) -> T | None:
        """Return a function of the circuit at an example, if there is such a point and the circuit
        has the same gates there.
        """
        try:
            return function(point) if point in self._known else None
        except ValueError:
            return None

    def __getitem__(self, point: Point) -> Array:
        if point.in_units:
            return self._units * self[point._replace(in_units=False)]
        if point not in self._known:
            values = self._anchor(point.anchor) + point.step * self._direction(point.direction)
            self._known[point] = (values / _GRID).round() * _GRID
        return self._known[point]

    def derivatives(self, along: Callable[[int], Any]) -> Iterator[dict[int, Any]]:
        """Yield guesses at a gradient, given a function for the derivative `along` a direction.

        The first guess is that only one parameter matters, which two directions can identify. The
        second takes the derivative by every parameter.
        """
        whole, ramp = along(ALL), along(RAMP)
        if (square := np.vdot(whole, whole).real) > 0 and np.isfinite(
            share := np.vdot(whole, ramp).real / square
        ):
            yield {round(share * self.count) % self.count: whole}
        yield {i: along(~i) for i in range(self.count)}

    def _anchor(self, anchor: int) -> Array:
        if anchor == ORIGIN.anchor:
            return np.zeros(self.count)
        if anchor == MIDDLE.anchor:
            return (self[BASE] + self[FAR]) / 2
        draws = np.random.default_rng([0, anchor]).random(self.count)
        low = -0.7 * self._signed
        start, stop = {BASE.anchor: (0.25, 0.5), FAR.anchor: (0.55, 0.95)}.get(anchor, (low, 0.7))
        values = (start + (stop - start) * draws) * (
            -1 if self._signed and anchor == FAR.anchor else 1
        )
        return (values / (2 * _GRID)).round() * (2 * _GRID)

    def _direction(self, direction: int) -> Array:
        if direction <= _FIRST_HALF:
            digit, zero = divmod(_FIRST_HALF - direction, 2)
            return (np.arange(self.count) >> digit & 1 != zero) * (
                1 + self._direction(FIRST_RANDOM)
            )
        if direction < 0:
            return np.arange(self.count) == ~direction
        if direction >= FIRST_RANDOM:
            return np.random.default_rng([1, direction]).random(self.count)
        return (
            np.ones(self.count) if direction == ALL else np.arange(self.count) / max(self.count, 1)
        )
