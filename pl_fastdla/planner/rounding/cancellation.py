"""Detects a commutator that exact arithmetic keeps although it is only the rounding of a
cancellation.

The exact search keeps the commutators c₁, c₂, …, each named by a key that gives its parent and its
generator. A floating-point search repeats those choices, with the coefficients perturbed by the
relative amount ε. Gram-Schmidt orthogonalisation gives two arrays of shape (len(keys),):

    rₖ(ε) = the distance of cₖ from the span of c₁, …, cₖ₋₁    (the residual),
    Vₖ(ε) = r₁(ε) ⋯ rₖ(ε)                                      (the volume that c₁, …, cₖ span).

A true residual, however small, hardly depends on ε. One that an identity among the coefficients
should make zero grows with ε, because the perturbation breaks the identity. Volumes are compared,
since an error in one residual is made up for by the next.

Let ε₁ = 60·tol, and let ε₀ run over zero and three perturbations of the size of round-off. A
cancellation is reported if, for some k,

    rⱼ(ε₁) > 30 max rⱼ(ε₀)         for some j ≤ k,
    Vₖ(ε₁) > 30 exp(σₖ) max Vₖ(ε₀)  where σₖ is the standard deviation of log Vₖ under round-off,
    Vₖ(ε₂) > 30 Vₖ(ε₁)             for each of a few much stronger perturbations ε₂.

The first small residual also has a test of its own. Both tests are heuristic sensitivity analyses.

`tol` is the relative precision of the input. A residual is small if it is below `Gap.signal`, and
so not clearly real. Above `Gap.for_tol(0).noise`, round-off alone cannot explain it.

A `Task` holds the generators. The exact search builds a basis of their Lie algebra, by commuting
each element (the parent) with every generator in exact arithmetic. An identity is a polynomial
relation among their coefficients, such as cos² + sin² = 1. A weak coupling is a term, or a chain of
terms, that gives a true but tiny residual.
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
_MOST_CHANGE = 0.1
_ROUNDING_SEEDS, _PERTURBATION_SEED = (1, 2, 4), 3
# These are further seeds, with the factor by which each strengthens the perturbation. Behind weak
# couplings, round-off can enlarge the volume by chance, but only a cancellation keeps growing.
_STRONGER = {14: 1e4, 15: 1e4, 16: 1e6, 17: 1e6}
# A stronger perturbation would move real residuals too, and leave a cancellation little range to
# grow.
_STRONGEST = 1e-4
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
    baseline = [given, *(_residuals(task, keys, 2 * EPSILON, seed) for seed in _ROUNDING_SEEDS)]
    volumes = _log_volumes(np.array(baseline))
    deviation = volumes[1:].std(axis=0)  # This spread comes from round-off alone.
    volume = _log_volumes(perturbed)
    suspects = np.logical_or.accumulate(perturbed > _GROWTH * np.max(baseline, axis=0))
    suspects &= volume > volumes.max(axis=0) + deviation + np.log(_GROWTH)
    for seed, times in _STRONGER.items():
        if suspects.any() and (strength := times * _PERTURBATION * task.tol) <= _STRONGEST:
            stronger_volume = _log_volumes(_residuals(task, keys, strength, seed))
            suspects &= stronger_volume > volume + np.log(_GROWTH)
    return bool(suspects.any())


def _first_small_cancels(task: Task, keys: Array, residuals: Array) -> bool:
    """Return whether the first small residual is round-off.

    No weak coupling comes before it, so it can be judged by itself, without the volume. Below
    `ROUNDING`, it is round-off unless a strong perturbation leaves it nearly unchanged. Above, it
    must both grow under that perturbation and change under round-off alone.
    """
    gap = Gap.for_tol(task.tol)
    small = np.flatnonzero(residuals < gap.signal)
    if not len(small) or (given := residuals[small[0]]) > Gap.for_tol(0).noise:
        return False
    keys = keys[: small[0] + 1]
    seed, times = next(iter(_STRONGER.items()))
    strong = _residuals(task, keys, min(times * _PERTURBATION * task.tol, _STRONGEST), seed)[-1]
    if given < ROUNDING:
        return not abs(strong - given) < _MOST_CHANGE * given
    moved = np.array([_residuals(task, keys, 2 * EPSILON, seed)[-1] for seed in _ROUNDING_SEEDS])
    return strong > _GROWTH * moved.max() and np.abs(moved - given).max() >= _MOST_CHANGE * given


def _log_volumes(residuals: Array) -> Array:
    """Return log Vₖ = Σⱼ log rⱼ over j ≤ k, along the last axis."""
    return np.log(np.maximum(residuals, EPSILON**2)).cumsum(axis=-1)


def _first_keys(task: Task, count: int, depth: int | None) -> Array:
    """Return the keys of the first `count` elements that the exact search keeps."""
    generators, coefficients = task.generators, task.coefficients
    search = exact.in_order(generators, coefficients, task.budget, lambda s: s.dim >= count, depth)
    return search.keys()[:count]


def _residuals(task: Task, keys: Array, strength: float, seed: int) -> Array:
    """Return the residuals of the commutators with these keys, after a perturbation of this
    strength.
    """
    perturbed = task.on(task.coefficients.perturbed(strength, seed).rounded())
    return floating.residuals_of(perturbed, keys)
