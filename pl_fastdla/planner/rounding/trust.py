"""What floats lose on a kind of input, seen on other numbers in the same pattern.

Numbers that obey no relation all give the same dimension and name, and no numbers in the pattern
give more. The *tame twin* is the choice that is kindest to floats, with all magnitudes near 1.
"""

from functools import cache

from ...engines.spectral.analysis import GENTLE, THOROUGH
from ...engines.spectral.decomposition import Decomposition
from ...errors import spelled, warn
from .. import spectral
from ..elimination import patiently
from ..task import Task

_FIRM_SHAKE = 0.01  # breaks every relation, and leaves each weak link as weak as it was
_SEEDS = 0, 1  # two draws, so that one unlucky one decides nothing
SMALL_SPACE = 64  # states, up to which the engine's last attempts take under a second


def twin(task: Task) -> Decomposition | None:
    """That of the tame twin, unless a weak link may be lost even there."""
    tame = task.with_coefficients(task.coefficients.tamed())
    found = spectral.attempt(tame, GENTLE)
    return (
        found if found and (spectral.is_complete(tame, found) or not found.is_localised) else None
    )


def loses_nothing(task: Task) -> bool:
    """Whether the spectral engine finds all there is, once a shake has broken every relation."""
    shaken = [
        task.with_coefficients(task.coefficients.shaken(_FIRM_SHAKE, seed, most=_FIRM_SHAKE))
        for seed in _SEEDS
    ]

    @cache
    def generic_dim() -> int | None:
        found = patiently(shaken[0]) or twin(task)
        return found.dim if found else None

    attempts = THOROUGH if task.generators.size <= SMALL_SPACE else GENTLE
    with task.budget.probe():
        for each in shaken:
            if (found := spectral.attempt(each, attempts)) is None:
                return False
            if not spectral.is_complete(each, found) and found.dim != generic_dim():
                return False
    return True


def warn_of_bounds(low: int, high: int, given: int) -> None:
    warn(
        f"The dimension {spelled(given)} may be wrong: it lies between {spelled(low)} and "
        f"{spelled(high)}. The coefficients obey a relation that rounding may have broken, and "
        "floating point loses weak links on such input. Round the free parameters to a few "
        "decimals before you build the generators, or pass tol=0 to take them literally."
    )
