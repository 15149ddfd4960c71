"""Tests whether the coefficients obey an algebraic identity beyond their pattern.

An example is the identity among cos², sin·cos and sin² in a rotated frame. The coefficients are
perturbed, keeping zeros and rational ratios, and the test looks for a degeneracy that lifts.
"""

import logging
from functools import partial

from ...engines.spectral.coincidences import View, lost_coincidence
from ...errors import Declined
from ...operators.representation import Representation
from ...runtime import devices
from ...runtime.tolerances import DOUBLE_TOL
from .. import representations
from ..task import CONFIRMATION_SECONDS, Task

logger = logging.getLogger(__name__)

# A weak perturbation keeps the eigenvalues in order, and a strong one shows weak terms. From 1e-4
# on, localised levels would move enough to pass for an identity. These strengths are for the
# default `tol`, and grow with it.
_PERTURBATIONS = 1e-5, 1e-7, 1e-9
# This is the largest `tol`. A stronger perturbation would change the model, and not just its
# rounding.
_FIRMEST = 1e-2


def has_coincidence(task: Task) -> bool:
    """Return whether a perturbation lifts a degeneracy.

    It returns False if the space is too large to diagonalise.
    """
    try:
        representation = representations.smallest(task)
        size = max(piece.size for piece in representation.pieces)
        return devices.run(partial(_lifts, task, representation), task.options.device, size)
    except Declined as reason:
        logger.info("No coincidence was looked for: %s.", reason)
        return False


def _lifts(task: Task, representation: Representation, device: devices.Device) -> bool:
    cheap = representations.seconds(representation) < CONFIRMATION_SECONDS
    for seed, perturbations in enumerate(
        [_PERTURBATIONS, _PERTURBATIONS[:1]] if cheap else [_PERTURBATIONS[:2]]
    ):
        given = View(representation, task.tol, seed, device)
        for perturbation in perturbations:
            strength = min(perturbation * max(task.tol / DOUBLE_TOL, 1), _FIRMEST)
            perturbed = task.with_coefficients(task.coefficients.perturbed(strength, seed))
            moved = View(representations.smallest(perturbed), task.tol, seed, device)
            if lost := lost_coincidence(given, moved):
                logger.info("A perturbation removes %s: the coefficients obey an identity.", lost)
                return True
    return False
