"""Telling generic coefficients from ones whose relation rounding has broken.

Exact arithmetic on the rounded values is right for the first kind and overcounts for the second.
The two differ at the first candidate that exact arithmetic keeps while its floating-point residual
is tiny. If that residual is real, shaking the last digits of the input leaves it alone. If it is
noise, shaking changes it out of recognition.
"""

from collections.abc import Callable

import numpy as np

from ..errors import PrecisionError
from ..operators import Operators
from ..rows import Array
from .floats import FloatSearch

_ARITHMETIC_NOISE = 1e-14  # smaller residuals are noise whether or not shaking moves them


def first_suspect(exact_keys: Array, floats: FloatSearch) -> int | None:
    """The first key that exact arithmetic keeps and floats, while they have a gap, do not trust."""
    keys = exact_keys[exact_keys <= floats.lost_at]
    suspects = keys[floats.residuals(keys) < floats.gap.signal]
    return int(suspects[0]) if len(suspects) else None


def is_noise(
    suspect: int,
    floats: FloatSearch,
    generators: Operators,
    tol: float,
    rerun: Callable[[Operators], FloatSearch],
) -> bool:
    """Whether errors of the size of `tol` in the coefficients explain the suspect's residual."""
    residual = floats.residuals(np.array([suspect]))[0]
    if residual < _ARITHMETIC_NOISE:
        return True
    rows = generators.rows
    strength = 4 * tol if residual <= floats.gap.noise else tol
    random = np.random.default_rng(0)
    for _ in range(2):
        shake = strength * rows.peaks().repeat(rows.sizes) * random.normal(size=len(rows.vals))
        shaken = rerun(generators.with_rows(rows.with_vals(rows.vals + shake)))
        if abs(shaken.residuals(np.array([suspect]))[0] - residual) > residual / 2:
            return True
    return False


def refusal(floats: FloatSearch) -> PrecisionError:
    kept, dropped = floats.extremes()
    return PrecisionError(
        "The coefficients obey a relation that rounding has broken, as in a rotated frame, so exact "
        "arithmetic would overcount; and floating point lost its gap by dimension "
        f"{floats.dim:,} (smallest residual kept {kept:.1e}, largest dropped {dropped:.1e}). Close "
        "the generators in a frame where their coefficients are simple, which has the same "
        "dimension; or raise tol if coefficients that should be equal are noisy."
    )
