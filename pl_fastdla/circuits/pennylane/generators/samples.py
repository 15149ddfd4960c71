"""Records a PennyLane circuit at the sample points, and checks that it keeps its gates there.

The generators are fitted to values between −1 and 1. The caller's example and a few very large and
very small values then show whether the fit holds in other units too. A circuit need not be defined
at those, so an error there only ends the comparison.
"""

import warnings
from collections.abc import Callable
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from ....adapters.arrays import to_host
from ....coefficients.single_precision import Precision
from ....errors import LimitError, warn
from ...fitting.angles import AngleFitter
from ...fitting.points import (
    BASE,
    EXAMPLE,
    FAR,
    GIVEN,
    LARGE,
    MIDDLE,
    RAMP,
    SMALL,
    STEP,
    Point,
    where_defined,
)
from ..types import Operator
from .comparison import same
from .probing import Probe
from .recording import Recorded

# This gives an operation, or a list of them, as it was recorded at each point.
Moving = Callable[[Point], Any]

# The circuit must have the same gates at these points as at `BASE`.
TEST_POINTS = FAR, MIDDLE, Point(BASE.anchor, RAMP, STEP)


def recordings(probe: Probe) -> tuple[AngleFitter, Moving]:
    """Return the points, and a function that gives the tapes at each.

    Only positive numbers are used if the circuit rejects negative ones.
    """
    try:
        points, recorded = _recordings(probe, signed=True)
        large = LARGE
    except ValueError:
        points, recorded = _positive_recordings(probe)
        large = tuple(point for point in LARGE if point.scale > 0)
    _check_repeats(recorded(BASE), probe.tapes(points[BASE]))
    points.large = _with_the_usual_gates(points, recorded, large if probe.n_numbers else ())
    return points, recorded


def is_the_same_elsewhere(moving: Moving, points: AngleFitter) -> bool:
    """Return whether an operation is, at the example and at large and small values, as at `BASE`.

    A value that is not finite, as from 0·exp(θ), shows nothing.
    """
    op = moving(BASE)
    examples = (points.at_example(moving, point) for point in (EXAMPLE, GIVEN))
    others = (where_defined(moving, point) for point in (*points.large, *SMALL) if op.data)
    finite = (there for there in others if there is not None and _is_finite(there))
    return all(there is None or same(op, there) for there in chain(examples, finite))


def _recordings(probe: Probe, signed: bool) -> tuple[AngleFitter, Moving]:
    points = AngleFitter(probe.n_numbers, signed, Precision(), probe.example)

    @cache
    def recorded_or_none(point: Point) -> list[Recorded] | None:
        if point.scale == 1:
            return probe.tapes(points[point])
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                return probe.tapes(points[point])
            except LimitError:
                raise
            except Exception:  # A circuit may reject such values in any way.
                return None

    def recorded(point: Point) -> list[Recorded]:
        if (tapes := recorded_or_none(point)) is None:
            raise ValueError("The circuit is not defined at these values.")
        return tapes

    if len({len(recorded(point)) for point in (BASE, *TEST_POINTS)}) > 1:
        raise changing("the number of tapes")
    return points, recorded


def _positive_recordings(probe: Probe) -> tuple[AngleFitter, Moving]:
    try:
        return _recordings(probe, signed=False)
    except ValueError as error:
        error.add_note(
            "circuit_generators ran the circuit at other values of its trainable arguments. Use "
            "argnums to name the ones that may vary."
        )
        raise


def _with_the_usual_gates(
    points: AngleFitter, recorded: Moving, large: tuple[Point, ...]
) -> tuple[Point, ...]:
    """Return the large points with the gates of `BASE`, and warn of a gate that it does not have.

    The values grow only while the gates stay the same, since their number may grow with a time.
    """

    def gates(point: Point) -> list[tuple[str, Any]]:
        return [(op.name, op.wires) for run in recorded(point) for op in run.tape.operations]

    usual = gates(BASE)
    seen = [points.at_example(gates, point) for point in (EXAMPLE, GIVEN)]
    kept = []
    for point in large:
        seen.append(where_defined(gates, point))
        if seen[-1] != usual:
            break
        kept.append(point)
    known = set(usual)
    others = (gate for found in seen if found and found != usual for gate in found)
    if new := next((gate for gate in others if gate not in known), None):
        warn(
            f"The circuit applies {new[0]} on the wires {list(new[1])} only at some values of its "
            "trainable arguments, and not between -1 and 1, where it is analysed. That gate was "
            "left out. Apply it always, with an angle of zero where it should not act.",
            UserWarning,
        )
    return tuple(kept)


def _check_repeats(first: list[Recorded], second: list[Recorded]) -> None:
    """Refuse a circuit whose plain gates have other angles when it is recorded again."""
    ops = ([op for run in runs for op in run.tape.operations] for runs in (first, second))
    for op, again in zip(*ops, strict=False):
        if not same(op.data, again.data):
            if any(np.isnan(to_host(x)).any() for x in op.data if not sparse.issparse(x)):
                raise ValueError(
                    f"{op.name} has an angle that is NaN while the trainable values lie between 0 "
                    "and 1, where it is analysed. Rescale or shift the arguments into that range, "
                    "or pass the angle itself as the argument."
                )
            raise ValueError(
                f"{op.name} changes from one run to the next at the same arguments, so it cannot "
                "be told from a trained gate. Draw its random numbers outside the circuit, or seed "
                "their generator inside it."
            )


def operations_at(recorded: Moving, index: int, point: Point) -> list[Operator]:
    """Return the operations of one of the circuit's tapes at a point."""
    if len(recorded(point)) != len(recorded(BASE)):
        raise changing("the number of tapes")
    return recorded(point)[index].tape.operations


def changing(place: str) -> ValueError:
    """Return the error for a circuit whose gates depend on its trainable values."""
    return ValueError(
        f"The gates of the circuit change with its trainable values, at {place}. Use argnums to "
        "name the arguments that only set angles."
    )


def _is_finite(op: Operator) -> bool:
    return all(np.isfinite(x.data if sparse.issparse(x) else to_host(x)).all() for x in op.data)
