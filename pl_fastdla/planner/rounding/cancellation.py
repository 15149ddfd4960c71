"""Detects a commutator that exact arithmetic keeps although it is only the rounding of a
cancellation.

A floating-point search replays the decisions of the exact one. A real residual, however small,
hardly changes when the coefficients are perturbed. One that should have cancelled grows with the
perturbation. The test compares the running product of the residuals, which is the volume that the
elements span, because an error in one residual is made up for by the next.
"""

import numpy as np

from ...engines.floating.residuals import Gap
from ...engines.modular import search as exact
from ...engines.spectral.tolerance import EPSILON
from ...runtime.arrays import Array
from ...runtime.tolerances import ROUNDING
from .. import floating
from ..task import Task

# The coefficients are perturbed by this many times `tol`.
_PERTURBATION = 60
# A residual that errors of about `tol` explain grows by more than this factor under that
# perturbation.
_GROWTH = 30
# A real residual changes by less than this share when the coefficients are perturbed.
_STEADY = 0.1
_ROUNDING_SEEDS, _PERTURBATION_SEED = (1, 2, 4), 3
# These are further seeds, with the factor by which each strengthens the perturbation. Behind weak
# couplings, round-off can enlarge the volume by chance, but only a cancellation keeps growing.
_FIRMER = {14: 1e4, 15: 1e4, 16: 1e6, 17: 1e6}
# A stronger perturbation would move real residuals too, and leave a cancellation little range to
# grow.
_FIRMEST = 1e-4
# This many further elements are tested, since the identities of an algebra show in its first few
# levels.
_LOOK_AHEAD = 100
# The first stage tests this many elements, and each later one four times as many.
_FIRST_STAGE = 32


def has_cancellation(task: Task, reached: int, depth: int | None = None) -> bool:
    """Look for a cancellation up to a little past the dimension that a search has `reached`.

    Generators that are not Hermitian are followed to the end of their exact closure. They get no
    test of their spectrum, and an identity such as a vanishing trace shows only in the last
    element.
    """
    generators = task.generators
    most = reached + _LOOK_AHEAD if generators.is_hermitian else generators.size**2
    count = 0
    while count < most:  # Later rows fill in, so the elements are tested in stages.
        count = min(max(4 * count, _FIRST_STAGE), most)
        with task.budget.probe():
            if _cancels(task, keys := _first_keys(task, count, depth)):
                return True
        if not generators.is_hermitian:
            task.budget.record_dim(len(keys))
        if len(keys) < count:
            break
    return False


def _cancels(task: Task, keys: Array) -> bool:
    """Return whether one of the commutators with these keys is a rounded cancellation."""
    given = _residuals(task, keys, 0.0, 0)
    if _first_small_cancels(task, keys, given):
        return True
    perturbed = _residuals(task, keys, _PERTURBATION * task.tol, _PERTURBATION_SEED)
    if not (perturbed > _GROWTH * given).any():
        return False
    still = [given, *(_residuals(task, keys, 2 * EPSILON, seed) for seed in _ROUNDING_SEEDS)]
    volumes = _log_volumes(np.array(still))
    blur = volumes[1:].std(axis=0)  # This spread comes from round-off alone.
    volume = _log_volumes(perturbed)
    suspects = np.logical_or.accumulate(perturbed > _GROWTH * np.max(still, axis=0))
    suspects &= volume > volumes.max(axis=0) + blur + np.log(_GROWTH)
    for seed, times in _FIRMER.items():
        if suspects.any() and (strength := times * _PERTURBATION * task.tol) <= _FIRMEST:
            firmer = _log_volumes(_residuals(task, keys, strength, seed))
            suspects &= firmer > volume + np.log(_GROWTH)
    return bool(suspects.any())


def _first_small_cancels(task: Task, keys: Array, residuals: Array) -> bool:
    """Return whether the first small residual is round-off.

    No weak coupling comes before it, so it can be judged by itself, without the volume.
    """
    gap = Gap.for_tol(task.tol)
    small = np.flatnonzero(residuals < gap.signal)
    if not len(small) or (given := residuals[small[0]]) > Gap.for_tol(0).noise:
        return False
    keys = keys[: small[0] + 1]
    seed, times = next(iter(_FIRMER.items()))
    firm = _residuals(task, keys, min(times * _PERTURBATION * task.tol, _FIRMEST), seed)[-1]
    if given < ROUNDING:
        return not abs(firm - given) < _STEADY * given
    moved = np.array([_residuals(task, keys, 2 * EPSILON, seed)[-1] for seed in _ROUNDING_SEEDS])
    return firm > _GROWTH * moved.max() and np.abs(moved - given).max() >= _STEADY * given


def _log_volumes(residuals: Array) -> Array:
    return np.log(np.maximum(residuals, EPSILON**2)).cumsum(axis=-1)


def _first_keys(task: Task, count: int, depth: int | None) -> Array:
    generators, coefficients = task.generators, task.coefficients
    search = exact.in_order(generators, coefficients, task.budget, lambda s: s.dim >= count, depth)
    return search.keys()[:count]


def _residuals(task: Task, keys: Array, strength: float, seed: int) -> Array:
    """Return the residuals of the commutators with these keys, after a perturbation of this
    strength.
    """
    perturbed = task.on(task.coefficients.perturbed(strength, seed).rounded())
    return floating.residuals_of(perturbed, keys)
