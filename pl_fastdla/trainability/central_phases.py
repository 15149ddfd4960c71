"""Finds the frequencies of the centre, which a group average must resolve however slow they are.

The variance of a loss over a group needs the average of ρ ⊗ ρ, for the state ρ. Let C be a random
element of the centre of the group's Lie algebra, with eigenvalues λ, which are called levels. In
its eigenbasis, evolution under C for the time t multiplies the entry ρᵢⱼρₖₗ by exp(−it(λᵢ − λⱼ + λₖ
− λₗ)). The average over all times t keeps that entry exactly where

    λᵢ + λₖ = λⱼ + λₗ,

and such a quadruple is called a resonance. The frequencies of a simple ideal are integer
combinations of its roots, which do not depend on the couplings. But a weak coupling in C can detune
a resonance by an arbitrarily small amount. This module raises `PrecisionError` where floating point
cannot tell such a frequency from zero.

A `Structure` holds what is known of the algebra. In its `Decomposition`, `centre` has the
eigenvalues of a basis of the centre, with the shape (dimension of the centre, joint eigenspaces).
Each eigenspace is given by columns in one piece, which is an invariant subspace. Its `distance` is
the largest relative distance of a generator from the computed algebra, and `tol` is the relative
precision of the generators' coefficients. A weak coupling is a coefficient far below the others of
its generator, and the coefficients are `well_scaled` if there is none.
"""

from contextlib import suppress

import numpy as np

from ..engines.spectral.analysis import GENTLE
from ..engines.spectral.decomposition import Decomposition
from ..errors import Declined, PrecisionError
from ..operators.states import Mixture, Product
from ..planner import representations, spectral
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from ..runtime.tolerances import ROUNDING
from ..structure.questions import Structure

# A frequency up to this many times the error of C is zero, and one from `_CLEAR` times on is not.
# A frequency sums four eigenvalues, so it may have four times their error, which is itself only an
# estimate. A value in between is refused, in case that estimate is too low.
_ZERO, _CLEAR = 10, 300
# The sums of two among more eigenvalues than this would coincide by chance.
_MOST_LEVELS = 256


def weights(count: int, random: np.random.Generator) -> Array:
    """Draw the coefficients of a generic central element. None is small."""
    return random.uniform(1, 2, count)


def levels_of(found: Decomposition) -> Array:
    """Return the eigenvalues of a generic central element."""
    return weights(len(found.centre), np.random.default_rng(0)) @ found.centre


def error_of(structure: Structure) -> float:
    """Return the relative error of a central element."""
    found = structure.decomposition
    return max(structure.problem.tol, np.finfo(float).eps, found.distance if found else 0.0)


def resonances(frequencies: Array, error: float) -> Array:
    """Mark the frequencies that are zero, for eigenvalues of at most one with this error."""
    sizes = np.abs(frequencies)
    if ((_ZERO * error < sizes) & (sizes < _CLEAR * error)).any():
        raise _too_slow()
    return sizes <= _ZERO * error


def check_resolved(
    structure: Structure, levels: Array, budget: Budget, with_sums: bool = True
) -> None:
    """Refuse if a weak coupling may detune a resonance by less than the eigenvalues can show.

    The well-scaled model is the same generators, with their independent couplings replaced by
    random numbers near 1. It has no weak coupling, so it would then have more distinct frequencies.
    Even a moderate coupling can hide a frequency that it causes at a high order, as between the
    ground states of an Ising chain. `with_sums` also compares the sums of two eigenvalues.
    """
    task, error = structure.problem.task(budget), error_of(structure)
    if not levels.any() or task.coefficients.well_scaled:
        return
    model = task.with_coefficients(task.coefficients.well_scaled_model())
    with suppress(Declined), budget.probe():
        found = spectral.decompose(model, representations.split_space(model), GENTLE)
        if found.dim == structure.closure.dim and len(found.centre):
            values = levels_of(found)
            ours, theirs = (_distinct(x / np.abs(x).max(), error) for x in (levels, values))
            if with_sums and len(theirs) <= _MOST_LEVELS:
                ours, theirs = (_distinct(np.add.outer(x, x), error) for x in (ours, theirs))
            if len(theirs) > len(ours):
                raise _too_slow()


def check_equivalences(structure: Structure, budget: Budget) -> None:
    """Refuse if subspaces that pass for equivalent may differ by a weak coupling in the centre."""
    try:
        check_resolved(structure, levels_of(structure.on_whole_space), budget, with_sums=False)
    except PrecisionError:
        raise PrecisionError(
            "A weak coupling splits some levels by too little for floating point to tell which "
            "subspaces are equivalent. Leave it out, or make it a generator of its own."
        ) from None


def check_directions(
    structure: Structure, state: Product | Mixture, slowest: float, budget: Budget
) -> None:
    """Refuse if the centre moves the state in some direction, but more slowly than `slowest`.

    The speeds are the singular values of the centre's eigenvalues, less their means, on the
    eigenspaces that an eigenvector of the state has parts in. A large space is diagonalised for
    this only if some coupling is weak.
    """
    is_costly = structure.problem.size > _MOST_LEVELS and structure.closure.decomposition is None
    if is_costly and structure.problem.task(budget).coefficients.well_scaled:
        return
    found = None
    with suppress(PrecisionError):
        found = structure.on_states
    if found is None or not len(found.centre):
        return
    zero = max(structure.problem.tol / _ZERO, _ZERO * found.distance, ROUNDING)
    for vector in [state] if state.is_pure else map(Mixture, state.columns().T[:, :, None]):
        budget.tick()
        pieces = found.representation.vectors(vector, budget)
        parts = [np.linalg.norm(columns.conj().T @ pieces[k]) for k, columns in found.eigenspaces]
        levels = found.centre[:, np.greater(parts, slowest * max(parts))]
        speeds = np.linalg.svdvals(levels - levels.mean(axis=1, keepdims=True))
        speeds /= np.abs(found.centre).max() * np.sqrt(levels.shape[1])
        if ((zero < speeds) & (speeds < slowest)).any():
            raise PrecisionError(
                "A weak coupling moves the state along the centre too slowly for floating point to "
                "tell from rest. Go to the rotating frame, or make that coupling a generator of "
                "its own."
            )


def _distinct(values: Array, error: float) -> Array:
    ordered = np.sort(values, axis=None)
    return ordered[np.append(True, np.diff(ordered) > _CLEAR * error)]


def _too_slow() -> PrecisionError:
    return PrecisionError(
        "A weak coupling gives the centre a frequency too slow for floating point to tell from "
        "zero, and the average over all times may depend on it. Leave the coupling out for the "
        "variance at shorter times, or make it a generator of its own."
    )
