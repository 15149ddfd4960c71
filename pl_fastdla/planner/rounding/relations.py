"""Whether the coefficients obey a relation beyond their pattern, by what a shake destroys."""

import logging

from ...engines.spectral.coincidences import View, lost_coincidence
from ...errors import Declined
from ...runtime import devices
from ...runtime.tolerances import DOUBLE_TOL
from .. import representations
from ..task import PATIENT_SECONDS, Task

logger = logging.getLogger(__name__)

# A weak shake keeps the levels in order, and a firm one shows weak terms. From 1e-4 on, localised
# levels move enough to pass for a relation. All are for the default `tol`, and grow with it.
_SHAKES = 1e-5, 1e-7, 1e-9
_FIRMEST = 1e-2  # the largest `tol`; more would change the model, not its rounding


def has_coincidence(task: Task) -> bool:
    """False also where the space is too large to diagonalise."""
    try:
        representation = representations.smallest(task)
        size = max(piece.size for piece in representation.pieces)
        device = devices.choose(task.options.device, size)
        cheap = representations.seconds(representation) < PATIENT_SECONDS
        for seed, shakes in enumerate([_SHAKES, _SHAKES[:1]] if cheap else [_SHAKES[:2]]):
            given = View(representation, task.tol, seed, device)
            for shake in shakes:
                strength = min(shake * max(task.tol / DOUBLE_TOL, 1), _FIRMEST)
                shaken = task.with_coefficients(task.coefficients.shaken(strength, seed))
                moved = View(representations.smallest(shaken), task.tol, seed, device)
                if lost := lost_coincidence(given, moved):
                    logger.info("A shake destroys %s: the coefficients obey a relation.", lost)
                    return True
    except Declined as reason:
        logger.info("No coincidence was looked for: %s.", reason)
    return False
