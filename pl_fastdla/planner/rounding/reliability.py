"""Tests whether floating point is reliable on an input, by closing other numbers in its pattern.

The pattern of the coefficients x is their zeros and rational ratios. The dimension of the algebra
is the rank of a matrix whose entries are polynomials in x. So it has one value, the generic
dimension D, for all x in the pattern that obey no further identity, and

    dim g(x) ≤ D    for every x in the pattern.

This is the lower semicontinuity of the rank. D comes from exact arithmetic, or from the well-scaled
model, which is a random x with all magnitudes near 1 and so suits floating point best.

Moving each coefficient by about 1% breaks the identities, but keeps weak couplings weak. If the
spectral engine then finds D, it is taken to lose no weak coupling of the input either.

A `Task` holds the generators, and to close them is to find their Lie algebra g(x). An identity is a
polynomial relation among their coefficients, such as cos² + sin² = 1. A weak coupling is a term, or
a chain of terms, whose effect is too small for floats to resolve. The spectral engine finds the
algebra in floating point, by diagonalising random elements. Its result `is_complete` if the
symmetries or the single terms allow nothing larger. It `is_localised` if an invariant subspace
decays along the basis states, which is a sign of a lost coupling.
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
