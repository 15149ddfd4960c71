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
_ROUNDING_SEEDS, _SHAKE_SEED = (1, 2, 4), 3
# By seed, times that shake. Behind weak links the floats' own rounding takes over, and one shake
# enlarges the volume by chance on about one chain in ten. Only a cancellation keeps growing.
_FIRMER = {14: 1e4, 15: 1e4, 16: 1e6, 17: 1e6}
_FIRMEST = 1e-4  # more moves real residuals too, and leaves a cancellation little room to grow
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
        if _cancels(task, keys := _first_keys(task, count, depth)):
            return True
        if len(keys) < count:
            break
    return False


def _cancels(task: Task, keys: Array) -> bool:
    still = [_residuals(task, keys, 0.0, 0)]
    small = still[0][still[0] < Gap.for_tol(task.tol).signal]
    if len(small) and small[0] < ROUNDING:
        return True
    still += [_residuals(task, keys, 2 * EPSILON, seed) for seed in _ROUNDING_SEEDS]
    volumes = _log_volumes(np.array(still))
    blur = volumes[1:].std(axis=0)  # by the floats' own rounding
    shaken = _residuals(task, keys, _SHAKE * task.tol, _SHAKE_SEED)
    volume = _log_volumes(shaken)
    suspects = np.logical_or.accumulate(shaken > _GROWTH * np.max(still, axis=0))
    suspects &= volume > volumes.max(axis=0) + blur + np.log(_GROWTH)
    for seed, times in _FIRMER.items():
        if suspects.any() and (strength := times * _SHAKE * task.tol) <= _FIRMEST:
            firmer = _log_volumes(_residuals(task, keys, strength, seed))
            suspects &= firmer > volume + np.log(_GROWTH)
    return bool(suspects.any())


def _log_volumes(residuals: Array) -> Array:
    return np.log(np.maximum(residuals, EPSILON**2)).cumsum(axis=-1)


def _first_keys(task: Task, count: int, depth: int | None) -> Array:
    generators, coefficients = task.generators, task.coefficients
    search = exact.in_order(generators, coefficients, task.budget, lambda s: s.dim >= count, depth)
    return search.keys()[:count]


def _residuals(task: Task, keys: Array, strength: float, seed: int) -> Array:
    shaken = task.on(task.coefficients.shaken(strength, seed).rounded())
    return floating.search(shaken, gap=Gap(0, 0, 0), only=keys, last_key=keys[-1]).residuals(keys)
