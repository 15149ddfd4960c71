"""Sets how far the generators may lie from an algebra that the spectral engine reports as theirs.

The distance of a generator G on n states is ‖G − P(G)‖/√n, in the Frobenius norm, where P projects
on the algebra and ‖G‖/√n = 1. It includes the error of the computed eigenbasis. On small blocks
`fit` removes that error, so a tighter bound applies there.
"""

from typing import NamedTuple, Self

import numpy as np

from ...runtime.tolerances import ROUNDING

EPSILON = float(np.finfo(float).eps)
# The basis is fitted on blocks up to this size. A fit costs size⁶, which is then about a second.
FITTED_SIZE = 32

# Eigenvectors drift by the rounding over the spacing of the eigenvalues, and that spacing falls to
# 1e-7 on 4,096 states.
_UNFITTED = 1e-9


class Tolerance(NamedTuple):
    """Holds distances, relative to generators of length one.

    Attributes:
        input: The error that the generators may have.
        fitted: The largest distance that is accepted once the basis has been fitted to them.
        plain: The largest distance that is accepted without a test of whether it is noise.
        unfitted: The largest distance that is accepted on blocks that are too large for a fit.
        tol_is_default: Whether `input` is only a guess, so that smaller effects may be meant as
            real.
    """

    input: float
    fitted: float
    plain: float
    unfitted: float
    tol_is_default: bool

    @classmethod
    def of(cls, tol: float, tol_is_default: bool) -> Self:
        fitted = max(2 * tol, ROUNDING)
        plain = max(tol / 10, ROUNDING) if tol_is_default else fitted
        return cls(max(tol, 4 * EPSILON), fitted, plain, max(_UNFITTED, 10 * tol), tol_is_default)

    def of_entries(self, size: int) -> float:
        """Return the error of one entry.

        In a generic basis, an error of length one has entries of about 1/√size.
        """
        return max(self.input / np.sqrt(size), 4 * EPSILON)

    def at_size(self, size: int) -> float:
        """Return the distance that is allowed on a block of this size before its basis is
        fitted.
        """
        return self.plain if size <= FITTED_SIZE else self.unfitted
