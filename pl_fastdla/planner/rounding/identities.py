"""Tests whether the coefficients obey an algebraic identity beyond their zeros and rational ratios.

The coefficients are the Pauli coefficients or matrix entries of the generators of a Lie algebra. An
example is the identity among cos², sin·cos and sin² in a rotated frame. Rounding breaks such an
identity, so exact arithmetic on the floats may find a larger algebra than the one that was meant.

Write the coefficients as a vector x. A degeneracy (or coincidence) of a random element of the
algebra, such as two equal eigenvalues, is an equation f(x) = 0. As in randomised polynomial
identity testing, an f that does not vanish identically is non-zero at almost every point. The test
moves x by a small random δ that keeps the zeros and rational ratios, and reports an identity if

    f(x) = 0 to within rounding,    but f(x + δ) ≠ 0.

A degeneracy that the zeros and ratios enforce holds at both points, and a splitting that is merely
tiny stays tiny. `engines.spectral.coincidences` lists the equations f. The test is a heuristic: it
can miss an identity that shows in none of them.

A `Task` holds the generators and their relative precision `tol`. A `Representation` writes them as
block diagonal matrices, whose diagonal blocks are its `pieces`. For two random elements H and B, a
`View` holds the n eigenvalues of H on each piece, and B as an (n, n) matrix in that eigenbasis.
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
# A perturbation stronger than the largest `tol`, which is this, would change the model and not just
# its rounding.
_STRONGEST = 1e-2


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
            strength = min(perturbation * max(task.tol / DOUBLE_TOL, 1), _STRONGEST)
            perturbed = task.with_coefficients(task.coefficients.perturbed(strength, seed))
            moved = View(representations.smallest(perturbed), task.tol, seed, device)
            if lost := lost_coincidence(given, moved):
                logger.info("A perturbation removes %s: the coefficients obey an identity.", lost)
                return True
    return False
