"""Chooses the parameter values at which a circuit is sampled, and fits linear functions to the
samples.

All gates use the same few points, so a circuit is recorded only once at each. The coordinates of
the points are exact in single precision.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar, cast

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
# The rounding of a larger angle than this, in double (False) or single (True) precision, can hide
# the share of a slower parameter.
_LARGE_ANGLE = {False: 1e3, True: 30.0}
# A linear function must predict the value there to this share of its terms.
_PREDICTED = 1e-5
# The slope is taken up to that point if the function changes this many times as much on the way.
_LONGER = 100
# The difference of two values is off by this share of their size.
_OFFSET_ERROR = 4 * np.finfo(float).eps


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

    def fit(self, value: Callable[[Point], float], single: bool) -> Angle | float:
        """Return `value` as a constant, as a linear `Angle`, or as `NONLINEAR`.

        `single` says that it has been rounded to single precision.
        """
        angle = self._fit(value, single)
        if angle == NONLINEAR and (self._units > _LONGER).any():
            with suppress(ValueError):  # The circuit may have other gates there.
                return self._fit_in_units(value, single)
        return angle

    def _fit(self, value: Callable[[Point], float], single: bool) -> Angle | float:
        base, far, middle = seen = [value(point) for point in (BASE, FAR, MIDDLE)]
        if base == far == middle == value(Point(BASE.anchor, RAMP, STEP)):
            is_constant = self.at_example(value) in (None, base)
            return self.precision.restored(base, single) if is_constant else NONLINEAR
        angle = self._linear(value, LONG_ROUNDING, False)
        if angle is None and (single or all(map(is_single, seen))):
            angle = self._linear(value, 2 * SINGLE_ROUNDING, True)
        if angle and max(map(abs, seen)) > _LARGE_ANGLE[single]:
            with suppress(ValueError):  # The circuit may have other gates at the origin.
                angle = self._from_origin(value, angle, single)
                if (there := self.at_example(value)) is not None:
                    return angle if self._predicts(angle, EXAMPLE, there) else NONLINEAR
        return angle or NONLINEAR

    def _fit_in_units(self, value: Callable[[Point], float], single: bool) -> Angle:
        """Fit a function whose slopes may be too small to show between 0 and 1."""
        scaled = Points(self.count, self._signed, self.precision)
        fit = scaled.fit(lambda point: value(point._replace(in_units=True)), single)
        if not isinstance(fit, Angle) or fit == NONLINEAR:
            return NONLINEAR
        weights = {i: w / float(self._units[cast(int, i)]) for i, w in fit.weights.items()}
        angle = Angle(weights, fit.offset)
        points = BASE, FAR, MIDDLE, EXAMPLE
        return angle if all(self._predicts(angle, p, value(p)) for p in points) else NONLINEAR

    def _predicts(self, angle: Angle, point: Point, value: float) -> bool:
        terms = [angle.offset, *(w * self[point][cast(int, i)] for i, w in angle.weights.items())]
        return bool(abs(value - sum(terms)) <= _PREDICTED * np.abs(terms).sum())

    def _from_origin(self, value: Callable[[Point], float], angle: Angle, single: bool) -> Angle:
        """Measure the slopes of a linear function by steps from the origin, where no large term
        hides a small one.

        Each parameter differs from every other in some binary digit of its number. So two steps for
        each digit show whether any matters beside a single one.
        """
        offset = value(ORIGIN)
        if len(angle.weights) == 1:
            only = cast(int, next(iter(angle.weights)))
            digits = range((self.count - 1).bit_length())
            others = (
                Point(ORIGIN.anchor, _FIRST_HALF - 2 * k - (only >> k & 1), STEP) for k in digits
            )
            if all(value(point) == offset for point in others):
                return Angle(angle.weights, self.precision.restored(offset, single))
        slopes = {
            i: (value(Point(ORIGIN.anchor, ~i, STEP)) - offset) / STEP for i in range(self.count)
        }
        weights = {i: self.precision.restored(x, single) for i, x in slopes.items() if x}
        return Angle(dict(weights.items()), self.precision.restored(offset, single))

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
