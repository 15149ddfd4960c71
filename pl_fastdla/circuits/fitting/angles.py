"""Fits the angle of a gate as a linear function of the circuit's parameters.

The angle f(θ) is known only by its values at the sample `points`. This finds the slopes wᵢ and the
offset b for which

    f(θ) = b + Σᵢ wᵢθᵢ,

or reports that there are none. With B, F and M for the points `BASE`, `FAR` and `MIDDLE`:

1. A linear function has f(B) + f(F) − 2f(M) = 0, since M is the midpoint.
2. Its finite differences (f(B + hd) − f(B))/h = w·d are exact for any step h, and give w.
3. The slopes must predict f(F) = f(B) + w·(F − B), and likewise f at the caller's example.

B and F are random, so an analytic function that is not linear fails these tests unless it is linear
to within rounding. Rejecting a linear function is safe: the gate then counts as having a parameter
of its own, which can only enlarge the algebra.

A clipped angle, or sin(10⁻⁹θ), passes the tests and is not linear. So the fit is compared with f at
the `LARGE` points too, by the ratios r = (f − b)/(w·θ). Unless all are 1, the gate shares its
parameters only with gates that have the same ratios, as multiples of one clipped angle do.

Rounding hides a slope that is small beside f itself. So the slopes of a large angle are measured
again from θ = 0, and a failed fit is repeated in the units of the example values.

The example is the vector θ that the caller gave, and the unit of a parameter is the largest power
of two up to the size of its value there. The `LARGE` points are multiples of B, up to about 10¹⁴ in
size.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import cast

import numpy as np

from ...coefficients.single_precision import is_single
from ...runtime.arrays import Array
from ...runtime.tolerances import DOUBLE_TOL, LONG_ROUNDING, SINGLE_ROUNDING
from ..gates import NONLINEAR, Angle
from .points import (
    BASE,
    EXAMPLE,
    FAR,
    MIDDLE,
    ORIGIN,
    RAMP,
    SMALL,
    STEP,
    Point,
    Points,
    differing_in_digit,
    where_defined,
)

# An angle above this, in double (False) or single (True) precision, is fitted again from θ = 0.
# At this size, the fit from `BASE` drops slopes of up to 1e-9 or 2e-5 as rounding.
_LARGE_ANGLE = {False: 1e3, True: 30.0}
# A fit must predict f at the example to this share of Σ|terms|. It is ten times `SINGLE_TOL`.
_PREDICTION_TOL = 1e-5
# A slope is measured up to the example if f changes this many times as much on the way there as on
# the way to `FAR`, which gains two digits.
_LONGER_INTERVAL = 100
# A failed fit is repeated in the units of the example if one is above this, which gains two digits.
_LARGE_UNIT = 100
# A slope is a difference of two values over `STEP` = 1/4, so it has up to 8 times their error.
_SLOPE_ERROR = 10
# The difference of two values is off by this share of their size, at two roundings for each.
_DIFFERENCE_ERROR = 4 * np.finfo(float).eps


class AngleFitter(Points):
    """Holds the sample points, and fits an angle f to its `value` at each."""

    def fit(self, value: Callable[[Point], float], single: bool) -> Angle | float:
        """Return `value` as a constant, as a linear `Angle`, or as `NONLINEAR`.

        `single` says that it has been rounded to single precision.
        """
        angle = self._fit(value, single)
        if angle == NONLINEAR and (self.units > _LARGE_UNIT).any():
            with suppress(ValueError):  # The circuit may have other gates there.
                angle = self._fit_in_units(value, single)
        if angle == NONLINEAR:
            return angle
        far = {
            point: there
            for point in self.large
            if (there := where_defined(value, point)) is not None and math.isfinite(there)
        }
        if not isinstance(angle, Angle):
            others = (*far.values(), *(where_defined(value, point) for point in SMALL))
            finite = (x for x in others if x is not None and math.isfinite(x))
            return angle if all(x == value(BASE) for x in finite) else NONLINEAR
        if all(self._predicts(angle, point, there) for point, there in far.items()):
            return angle
        return self._with_own_parameters(angle, far)

    def _with_own_parameters(self, angle: Angle, far: dict[Point, float]) -> Angle:
        """Rename the parameters i of a fit to (i, k), where k numbers the distinct ratios r."""
        ratios = np.array(
            [(f - angle.offset) / sum(self._terms(angle, point)[1:]) for point, f in far.items()]
        )
        for k, known in enumerate([*self._ratios, ratios]):
            if known.shape == ratios.shape and np.allclose(known, ratios, _PREDICTION_TOL, 0):
                self._ratios[k : k + 1] = [known]
                return Angle({(i, k): w for i, w in angle.weights.items()}, angle.offset)
        return NONLINEAR

    @cached_property
    def _ratios(self) -> list[Array]:
        """The distinct vectors of ratios r that have been seen."""
        return []

    def _fit(self, value: Callable[[Point], float], single: bool) -> Angle | float:
        """Try a constant, then a linear function in double precision, then one in single."""
        base, far, middle = samples = [value(point) for point in (BASE, FAR, MIDDLE)]
        if base == far == middle == value(Point(BASE.anchor, RAMP, STEP)):
            is_constant = self.at_example(value) in (None, base)
            return self.precision.restored(base, single) if is_constant else NONLINEAR
        angle = self._linear(value, LONG_ROUNDING, False)
        if angle is None and (single or all(map(is_single, samples))):
            angle = self._linear(value, 2 * SINGLE_ROUNDING, True)
        if angle and max(map(abs, samples)) > _LARGE_ANGLE[single]:
            with suppress(ValueError):  # The circuit may have other gates at the origin.
                angle = self._from_origin(value, angle, single)
                if (at_example := self.at_example(value)) is not None:
                    return angle if self._predicts(angle, EXAMPLE, at_example) else NONLINEAR
        return angle or NONLINEAR

    def _fit_in_units(self, value: Callable[[Point], float], single: bool) -> Angle:
        """Fit f(uθ), for the units u of the parameters, and divide its slopes by u.

        This finds slopes that are too small to show for θ between 0 and 1.
        """
        scaled = self.without_example()
        fit = scaled.fit(lambda point: value(point._replace(in_units=True)), single)
        if not isinstance(fit, Angle) or fit == NONLINEAR:
            return NONLINEAR
        weights = {i: w / float(self.units[cast(int, i)]) for i, w in fit.weights.items()}
        angle = Angle(weights, fit.offset)
        points = BASE, FAR, MIDDLE, EXAMPLE
        return angle if all(self._predicts(angle, p, value(p)) for p in points) else NONLINEAR

    def _predicts(self, angle: Angle, point: Point, value: float) -> bool:
        """Return whether a fit gives this value at a point."""
        terms = self._terms(angle, point)
        return bool(abs(value - sum(terms)) <= _PREDICTION_TOL * sum(map(abs, terms)))

    def _terms(self, angle: Angle, point: Point) -> list[float]:
        """Return b and each wᵢθᵢ at a point."""
        values = self[point]
        return [angle.offset, *(w * values[cast(int, i)] for i, w in angle.weights.items())]

    def _from_origin(self, value: Callable[[Point], float], angle: Angle, single: bool) -> Angle:
        """Measure b = f(0) and wᵢ = (f(h·eᵢ) − b)/h, where no large term hides a small one.

        That takes one sample for each parameter i, with the unit vector eᵢ. If `angle` has only one
        parameter j, about log₂(count) samples can confirm that instead. Every other number differs
        from j in some binary digit. So for each digit, all those that differ there are moved
        together, by random amounts that cannot cancel, and f must stay at b.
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
        """Take steps 1 to 3 of the module's method, for values with the relative `error`.

        Return None if a test fails.
        """
        base, far, middle = (value(point) for point in (BASE, FAR, MIDDLE))
        start, to_far = self[BASE], self[FAR] - self[BASE]
        tol = error * max(abs(base), abs(far))
        slope_tol = _SLOPE_ERROR * tol
        if not abs(base + far - 2 * middle) <= tol:
            return None
        for derivatives in self.derivatives(
            lambda d: (value(Point(BASE.anchor, d, STEP)) - base) / STEP
        ):
            weights = {
                i: derivative for i, derivative in derivatives.items() if abs(derivative) > tol
            }
            if not abs(far - base - sum(w * to_far[i] for i, w in weights.items())) <= slope_tol:
                continue
            end, interval = far, to_far
            if (at_example := self.at_example(value)) is not None:
                to_example = self[EXAMPLE] - start
                terms = [base, *(w * to_example[i] for i, w in weights.items())]
                allowed = _PREDICTION_TOL * np.abs(terms).sum() + slope_tol * sum(
                    abs(to_example[i]) for i in weights
                )
                if not abs(at_example - sum(terms)) <= allowed:
                    return None
                if abs(at_example - base) > _LONGER_INTERVAL * abs(far - base):
                    end, interval = at_example, to_example
            if len(weights) == 1:  # The longest interval gives the most digits.
                weights = {i: (end - base) / interval[i] for i in weights}
                # The subtraction of a large offset has lost digits of the slope.
                if (
                    not single
                    and (lost := _DIFFERENCE_ERROR * abs(base / (end - base))) > DOUBLE_TOL
                ):
                    self.precision.note(lost)
            weights = {i: self.precision.restored(float(w), single) for i, w in weights.items()}
            offset = float(base - sum(w * start[i] for i, w in weights.items()))
            if single and abs(offset) > tol:
                offset = self.precision.restored(offset, True)
            return Angle(dict(weights.items()), offset if abs(offset) > tol else 0.0)
        return None
