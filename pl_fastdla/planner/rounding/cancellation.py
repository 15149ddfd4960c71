"""Whether exact arithmetic keeps a candidate that is only the rounding of a cancellation.

Floats follow the decisions of exact arithmetic. A residual that is real, however small, hardly
moves when the coefficients are shaken. One that should have cancelled grows with the shake. Their
running product is compared, the volume that the elements span, since one blurred residual is made
up for by the next.
"""

import numpy as np

from ...engines.exact import search as exact
from ...engines.paper.search import Gap
from ...engines.spectral.tolerance import EPSILON
from ...runtime.arrays import Array
from ...runtime.tolerances import ROUNDING
from .. import floating
from ..task import Task

_SHAKE = 60  # times `tol`
_GROWTH = 30  # a residual that errors of about `tol` explain grows by more under that shake
_LOOK_AHEAD = 100  # elements; the relations of an algebra show in its first few levels


def has_cancellation(task: Task, reached: int, depth: int | None = None) -> bool:
    """Look a little further than a search has `reached`."""
    with task.budget.probe():
        return _within(task, reached + _LOOK_AHEAD, depth)


def _within(task: Task, most: int, depth: int | None) -> bool:
    """Among the first `most` elements, in stages, as the rows fill in."""
    count = 0
    while count < most:
        count = min(max(4 * count, 32), most)
        keys = _first_keys(task, count, depth)
        shakes = [
            (0.0, 0),
            (2 * EPSILON, 1),
            (2 * EPSILON, 2),
            (2 * EPSILON, 4),
            (_SHAKE * task.tol, 3),
        ]
        *still, shaken = (_residuals(task, keys, *shake) for shake in shakes)
        small = still[0][still[0] < Gap.for_tol(task.tol).signal]
        if len(small) and small[0] < ROUNDING:
            return True
        *volumes, volume = np.log(np.maximum([*still, shaken], EPSILON**2)).cumsum(axis=1)
        blur = np.std(volumes[1:], axis=0)  # by the floats' own rounding
        jumped = np.logical_or.accumulate(shaken > _GROWTH * np.max(still, axis=0))
        if (jumped & (volume > np.max(volumes, axis=0) + blur + np.log(_GROWTH))).any():
            return True
        if len(keys) < count:
            break
    return False


def _first_keys(task: Task, count: int, depth: int | None) -> Array:
    generators, coefficients = task.generators, task.coefficients
    search = exact.in_order(generators, coefficients, task.budget, lambda s: s.dim >= count, depth)
    return search.keys()[:count]


def _residuals(task: Task, keys: Array, strength: float, seed: int) -> Array:
    shaken = task.on(task.coefficients.shaken(strength, seed).rounded())
    return floating.search(shaken, gap=Gap(0, 0, 0), only=keys, last_key=keys[-1]).residuals(keys)
