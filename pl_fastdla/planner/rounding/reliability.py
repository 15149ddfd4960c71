"""Tests whether floating point is reliable on an input, by closing other numbers in its pattern.

All numbers in one pattern of zeros and rational ratios that obey no further identity give the same
algebra, and no numbers in the pattern give a larger one. The well-scaled model is the choice that
suits floating point best, with all magnitudes near 1.
"""

from functools import cache

from ...engines.spectral.analysis import GENTLE, THOROUGH
from ...engines.spectral.decomposition import Decomposition
from ...errors import format_count, warn
from .. import spectral
from ..elimination import CONFIRMATION, exact_closure
from ..task import Task

# A perturbation of this size breaks every identity, and leaves each weak coupling as weak as it
# was.
_LARGE_PERTURBATION = 0.01
# There are two draws, so that one unlucky draw decides nothing.
_SEEDS = 0, 1
# On up to this many states, the last attempts of the spectral engine take under a second.
SMALL_SPACE = 64


def model(task: Task) -> Decomposition | None:
    """Decompose the well-scaled model. Return None if a weak coupling may be lost even there."""
    if not task.generators.is_hermitian:
        return None
    well_scaled = task.with_coefficients(task.coefficients.well_scaled_model())
    found = spectral.attempt(well_scaled, GENTLE)
    return (
        found
        if found and (spectral.is_complete(well_scaled, found) or not found.is_localised)
        else None
    )


def loses_nothing(task: Task) -> bool:
    """Return whether the spectral engine finds the whole algebra once a perturbation has broken
    every identity.
    """
    perturbed = [
        task.with_coefficients(
            task.coefficients.perturbed(_LARGE_PERTURBATION, seed, most=_LARGE_PERTURBATION)
        )
        for seed in _SEEDS
    ]

    @cache
    def generic_dim() -> int | None:
        found = exact_closure(perturbed[0], CONFIRMATION) or model(task)
        return found.dim if found else None

    attempts = THOROUGH if task.generators.size <= SMALL_SPACE else GENTLE
    with task.budget.probe():
        for each in perturbed:
            if (found := spectral.attempt(each, attempts)) is None:
                return False
            if not spectral.is_complete(each, found) and found.dim != generic_dim():
                return False
    return True


def warn_of_bounds(low: int, high: int, given: int) -> None:
    warn(
        f"The dimension {format_count(given)} may be wrong: it lies between {format_count(low)} "
        f"and {format_count(high)}. The coefficients obey an identity that rounding may have "
        "broken, and floating point loses weak couplings on such input. Round the free parameters "
        "to a few decimals before you build the generators, or pass tol=0 to take them literally."
    )
