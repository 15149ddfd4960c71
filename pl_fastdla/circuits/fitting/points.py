"""Chooses the parameter values at which a circuit is sampled, and fits linear functions to the
samples.

All gates use the same few points, so a circuit is recorded only once at each. The coordinates of
the points are exact in single precision.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...coefficients.single_precision import Precision, is_single
from ...runtime.arrays import Array
from ...runtime.tolerances import DOUBLE_TOL, LONG_ROUNDING, SINGLE_ROUNDING
from ..gates import NONLINEAR, Angle

T = TypeVar("T")

# This step is long enough to lose no digits, and short enough to stay between 0 and 1.
STEP = 0.25
# These number the directions: all parameters alike, a ramp, and then random ones. The direction of
# parameter i alone is ~i.
ALL, RAMP, FIRST_RANDOM = range(3)

# Multiples of this that are below 16 are exact in single precision.
_GRID = 2.0**-20


class Point(NamedTuple):
    """Names a point in parameter space, as a step in some direction from a numbered anchor
    point.
    """

    anchor: int
    direction: int = ALL
    step: float = 0.0


# The first two anchors are far apart, the third is halfway between them, and the last is zero.
BASE, FAR, MIDDLE, ORIGIN = map(Point, range(4))
# Anchors from this number on are random points.
FIRST_ANCHOR = 4
# This point has the caller's example values wherever they lie outside the range of the others.
EXAMPLE = Point(-1)
# A linear function must predict the value there to this share of its terms.
_PREDICTED = 1e-5
# The slope is taken up to that point if the function changes this many times as much on the way.
_LONGER = 100
# The difference of two values is off by this share of their size.
_OFFSET_ERROR = 4 * np.finfo(float).eps


class Points:
    """Gives the coordinates of each `Point`, for `count` parameters.

    They lie between 0 and 1, or between −1 and 1 if `signed` is set. Parameters in laboratory
    units lie far outside that range, so what is fitted there is also checked at `EXAMPLE`.
    """

    def __init__(
        self, count: int, signed: bool, precision: Precision, example: Array | None = None
    ) -> None:
        self.count, self.precision, self._signed = count, precision, signed
        self._known: dict[Point, Array] = {}
        if example is not None and (outside := np.isfinite(example) & (abs(example) > 1)).any():
            self._known[EXAMPLE] = np.where(outside, example, self[BASE])

    def at_example(self, function: Callable[[Point], T]) -> T | None:
        """Return a function of the circuit at `EXAMPLE`, if there is such a point and the circuit
        has the same gates there.
        """
        try:
            return function(EXAMPLE) if EXAMPLE in self._known else None
        except ValueError:
            return None

    def __getitem__(self, point: Point) -> Array:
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

    def fit(self, value: Callable[[Point], float], single: bool) -> Angle | float:
        """Return `value` as a constant, as a linear `Angle`, or as `NONLINEAR`.

        `single` says that it has been rounded to single precision.
        """
        base, far, middle = seen = [value(point) for point in (BASE, FAR, MIDDLE)]
        if base == far == middle == value(Point(BASE.anchor, RAMP, STEP)):
            is_constant = self.at_example(value) in (None, base)
            return self.precision.restored(base, single) if is_constant else NONLINEAR
        angle = self._linear(value, LONG_ROUNDING, False)
        if angle is None and (single or all(map(is_single, seen))):
            angle = self._linear(value, 2 * SINGLE_ROUNDING, True)
        return angle or NONLINEAR

    def _linear(self, value: Callable[[Point], float], error: float, single: bool) -> Angle | None:
        """Fit a linear function to within the relative `error`, or return None if there is none."""
        base, far, middle = (value(point) for point in (BASE, FAR, MIDDLE))
        slack, start, way = error * max(abs(base), abs(far)), self[BASE], self[FAR] - self[BASE]
        if not abs(base + far - 2 * middle) <= slack:
            return None
        for derivatives in self.derivatives(
            lambda d: (value(Point(BASE.anchor, d, STEP)) - base) / STEP
        ):
            weights = {
                i: derivative for i, derivative in derivatives.items() if abs(derivative) > slack
            }
            if not abs(far - base - sum(w * way[i] for i, w in weights.items())) <= 10 * slack:
                continue
            end, span = far, way
            if (there := self.at_example(value)) is not None:
                moved = self[EXAMPLE] - start
                terms = [base, *(w * moved[i] for i, w in weights.items())]
                allowed = _PREDICTED * np.abs(terms).sum() + 10 * slack * sum(
                    abs(moved[i]) for i in weights
                )
                if not abs(there - sum(terms)) <= allowed:
                    return None
                if abs(there - base) > _LONGER * abs(far - base):
                    end, span = there, moved
            if len(weights) == 1:  # The longest interval gives the most digits.
                weights = {i: (end - base) / span[i] for i in weights}
                # A large offset has taken the rest.
                if not single and (lost := _OFFSET_ERROR * abs(base / (end - base))) > DOUBLE_TOL:
                    self.precision.note(lost)
            weights = {i: self.precision.restored(float(w), single) for i, w in weights.items()}
            offset = float(base - sum(w * start[i] for i, w in weights.items()))
            if single and abs(offset) > slack:
                offset = self.precision.restored(offset, True)
            return Angle(dict(weights.items()), offset if abs(offset) > slack else 0.0)
        return None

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
        if direction < 0:
            return np.arange(self.count) == ~direction
        if direction >= FIRST_RANDOM:
            return np.random.default_rng([1, direction]).random(self.count)
        return (
            np.ones(self.count) if direction == ALL else np.arange(self.count) / max(self.count, 1)
        )
