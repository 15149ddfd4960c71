"""Fits the angle of a gate as a linear function of the parameters."""

from collections.abc import Callable
from contextlib import suppress
from typing import cast

import numpy as np

from ...coefficients.single_precision import is_single
from ...runtime.tolerances import DOUBLE_TOL, LONG_ROUNDING, SINGLE_ROUNDING
from ..gates import NONLINEAR, Angle
from .points import (
    BASE,
    EXAMPLE,
    FAR,
    MIDDLE,
    ORIGIN,
    RAMP,
    STEP,
    Point,
    Points,
    differing_in_digit,
)

# The rounding of a larger angle than this, in double (False) or single (True) precision, can hide
# the share of a slower parameter.
_LARGE_ANGLE = {False: 1e3, True: 30.0}
# A linear function must predict the value there to this share of its terms.
_PREDICTED = 1e-5
# The slope is taken up to that point if the function changes this many times as much on the way.
_LONGER = 100
# The difference of two values is off by this share of their size.
_OFFSET_ERROR = 4 * np.finfo(float).eps


class AngleFitter(Points):
    """Fits angles to their values at the sample points."""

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
        scaled = AngleFitter(self.count, self._signed, self.precision)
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
            others = (Point(ORIGIN.anchor, differing_in_digit(only, k), STEP) for k in digits)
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
