"""Sets how far the generators may lie from an algebra that the spectral engine reports as theirs.

That engine finds an algebra from the eigenvectors of random elements. The distance of a generator G
on n states is ‖G − P(G)‖/√n, in the Frobenius norm, where P projects on the algebra and G has the
length ‖G‖/√n = 1. It includes the error of the computed eigenbasis. On small blocks, that is,
invariant subspaces, a least-squares fit of the basis to the generators (`fit`) removes that error,
so a tighter bound applies there. All bounds follow from `tol`, the relative error of the
generators.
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
# Without a fit, errors in the generators also turn the eigenvectors, for which one digit is
# allowed.
_UNFITTED_PER_TOL = 10
# After a fit, the generators and the algebra that was fitted to them may each be off by `tol`.
_FITTED_PER_TOL = 2
# The default `tol` is a generous guess. Only a distance this many times smaller is surely noise.
_DEFAULT_EXCESS = 10
# Forming a matrix from the generators already costs a few units in the last place.
_LEAST_ERROR = 4 * EPSILON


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
        fitted = max(_FITTED_PER_TOL * tol, ROUNDING)
        plain = max(tol / _DEFAULT_EXCESS, ROUNDING) if tol_is_default else fitted
        unfitted = max(_UNFITTED, _UNFITTED_PER_TOL * tol)
        return cls(max(tol, _LEAST_ERROR), fitted, plain, unfitted, tol_is_default)

    def of_entries(self, size: int) -> float:
        """Return the error of one entry.

        In a generic basis, an error of length one has entries of about 1/√size.
        """
        return max(self.input / np.sqrt(size), _LEAST_ERROR)

    def at_size(self, size: int) -> float:
        """Return the distance that is allowed on a block of this size before its basis is
        fitted.
        """
        return self.plain if size <= FITTED_SIZE else self.unfitted
