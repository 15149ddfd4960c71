"""Chooses the parameter values at which a circuit is sampled.

A circuit may be any function of its parameters θ, a vector of length `count`. So its gates are
identified from their values at a few points

    θ = a + h·d,

where a is one of some numbered vectors, the anchors, d is a numbered direction, and h is a step. A
`Point` names (a, d, h), and `Points` gives its coordinates θ. All gates use the same few points, so
the circuit is recorded only once at each.

    anchor               coordinates aᵢ
    BASE                 random in [0.25, 0.5]
    FAR                  random in [0.55, 0.95], and negated if `signed`
    MIDDLE               exactly (BASE + FAR)/2
    ORIGIN               0
    FIRST_ANCHOR and on  random in [0, 0.7], or in [−0.7, 0.7] if `signed`

    direction            components dᵢ
    ALL                  1
    RAMP                 i/count
    FIRST_RANDOM and on  random in [0, 1]
    ~j                   1 for i = j, and otherwise 0
    differing_in_digit   random in [1, 2] for the selected i, and otherwise 0

Random points are generic: an analytic function that is not zero everywhere is zero there with
probability 0. The seeds are fixed, so every run uses the same points. The coordinates stay below 1
in size, inside the domain of functions such as arcsin. They are exact in single precision, so a
framework that rounds its arguments still evaluates the intended point.

Parameters in laboratory units can be far from that range. So there is also the point `EXAMPLE`,
with the values that the caller gave, and there are multiples s·BASE for a few very `LARGE` and very
`SMALL` factors s. They show an angle that is clipped or changes slowly, and a short pulse.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from ...coefficients.single_precision import Precision
from ...runtime.arrays import Array

T = TypeVar("T")

# This step is long enough to lose no digits, and short enough to stay between 0 and 1.
STEP = 0.25
# These number the directions. The direction of parameter j alone has the number ~j = −1 − j.
ALL, RAMP, FIRST_RANDOM = range(3)
# The direction that is 2k + b below this moves the parameters whose number has a binary digit k
# other than b. No circuit has so many parameters that ~j reaches it.
_FIRST_BY_DIGIT = -(1 << 40)

# Multiples of this that are below 16 are exact in single precision.
GRID = 2.0**-20


class Point(NamedTuple):
    """Names the point a + h·d by the number of its `anchor` a, that of its `direction` d, and its
    `step` h.

    With `in_units`, each coordinate is then multiplied by the unit of its parameter. That is the
    largest power of two up to the size of its example value. All are multiplied by `scale`.
    """

    anchor: int
    direction: int = ALL
    step: float = 0.0
    in_units: bool = False
    scale: float = 1.0


BASE, FAR, MIDDLE, ORIGIN = map(Point, range(4))
# Anchors from this number on are random points.
FIRST_ANCHOR = 4
# `EXAMPLE` has the caller's values, and those of `BASE` in place of any that is zero or not finite.
# `MODERATE_EXAMPLE` also has those of `BASE` in place of any above `_LARGEST_MODERATE`.
# `GIVEN` keeps the zeros.
EXAMPLE, MODERATE_EXAMPLE, GIVEN = Point(-1), Point(-2), Point(-3)
# Doubles of this size are 1.5e-5 apart, so in a sum with one, a coordinate keeps only five digits.
_LARGEST_MODERATE = 1e11
# Coordinates near 10 (beyond 2π), −10³, 10⁷ and −10¹⁴ reach frequencies in hertz up to the optical
# range. Those near 10⁻⁶, 10⁻⁹ and 10⁻¹⁵ reach the lengths of pulses in seconds. The factors are
# powers of two, which change no digit.
LARGE = tuple(BASE._replace(scale=s) for s in (2.0**5, -(2.0**12), 2.0**25, -(2.0**48)))
SMALL = tuple(BASE._replace(scale=2.0**-k) for k in (18, 28, 48))


def differing_in_digit(parameter: int, digit: int) -> int:
    """Return the direction that moves the parameters whose number differs from `parameter` in one
    binary digit.
    """
    return _FIRST_BY_DIGIT - 2 * digit - (parameter >> digit & 1)


def where_defined(function: Callable[[Point], T], point: Point) -> T | None:
    """Return a function of the circuit at a point, or None if it has other gates there."""
    try:
        with np.errstate(all="ignore"):
            return function(point)
    except (ArithmeticError, ValueError):
        return None


class Points:
    """Gives the coordinates `points[point]` of each `Point`, as an array of shape (count,).

    Args:
        signed: Whether coordinates may be negative, which tells |θ| from θ.
        precision: The record of how precise the numbers of this circuit are.
        example: The caller's values of the parameters, if there are any.

    Attributes:
        large: Those of the `LARGE` points at which the circuit is known to run with the same gates.
    """

    def __init__(
        self, count: int, signed: bool, precision: Precision, example: Array | None = None
    ) -> None:
        self.count, self.precision, self._signed = count, precision, signed
        self._known: dict[Point, Array] = {}
        self.units = np.ones(count)
        self.large: tuple[Point, ...] = ()
        if example is not None and np.isfinite(example).all() and not example.all():
            self._known[GIVEN] = example
        if example is not None and (given := np.isfinite(example) & (example != 0)).any():
            self._known[EXAMPLE] = np.where(given, example, self[BASE])
            self.units = np.ldexp(1.0, np.frexp(self[EXAMPLE])[1] - 1)
            if (huge := abs(example) > _LARGEST_MODERATE).any():
                self._known[MODERATE_EXAMPLE] = np.where(huge, self[BASE], self[EXAMPLE])

    def at_example(self, function: Callable[[Point], T], point: Point = EXAMPLE) -> T | None:
        """Return a function of the circuit at an example, if there is such a point and the circuit
        has the same gates there.
        """
        return where_defined(function, point) if point in self._known else None

    def without_example(self) -> Self:
        """Return the same points, for a function that takes its parameters in `units`."""
        return type(self)(self.count, self._signed, self.precision)

    def __getitem__(self, point: Point) -> Array:
        if point.in_units:
            return self.units * self[point._replace(in_units=False)]
        if point not in self._known:
            values = self._anchor(point.anchor) + point.step * self._direction(point.direction)
            self._known[point] = (values / GRID).round() * GRID * point.scale
        return self._known[point]

    def derivatives(self, along: Callable[[int], Any]) -> Iterator[dict[int, Any]]:
        """Yield two candidates for a gradient {i: gᵢ}, given the derivative Σᵢ dᵢgᵢ `along` a
        direction d.

        Most gates depend on one parameter j. Then along(ALL) = gⱼ and along(RAMP) = (j/count)·gⱼ,
        so two samples give both j and gⱼ. That is the first candidate, which the caller must check.
        The second takes one sample for each parameter. Each gᵢ may be a number or a matrix.
        """
        of_all, of_ramp = along(ALL), along(RAMP)
        if (square := np.vdot(of_all, of_all).real) > 0 and np.isfinite(
            ratio := np.vdot(of_all, of_ramp).real / square
        ):
            yield {round(ratio * self.count) % self.count: of_all}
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
        # On a grid twice as coarse, the midpoint of two anchors needs no rounding.
        return (values / (2 * GRID)).round() * (2 * GRID)

    def _direction(self, direction: int) -> Array:
        if direction <= _FIRST_BY_DIGIT:
            digit, value = divmod(_FIRST_BY_DIGIT - direction, 2)
            moves = (np.arange(self.count) >> digit & 1) != value
            return moves * (1 + self._direction(FIRST_RANDOM))
        if direction < 0:
            return np.arange(self.count) == ~direction
        if direction >= FIRST_RANDOM:
            return np.random.default_rng([1, direction]).random(self.count)
        return (
            np.ones(self.count) if direction == ALL else np.arange(self.count) / max(self.count, 1)
        )
