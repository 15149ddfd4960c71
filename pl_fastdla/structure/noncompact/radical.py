"""Finds the radical of a matrix Lie algebra g, which is its largest solvable ideal.

By Cartan's criterion, the radical is the orthogonal complement of [g, g] under the trace form
tr(XY). That form is invariant, so X lies in the radical exactly if tr([R, X] Y) = 0 for all R and Y
in g.

Two random R suffice. For a fixed X, the R that satisfy this for all Y form a subalgebra, by the
Jacobi identity and because the kernel of the form is an ideal. That subalgebra contains the
radical. Two generic elements generate the semisimple quotient (Kuranishi's theorem), so if it
contains those too, it is all of g.

A `Frame` writes each element as a row of dim orthonormal coordinates, with (dim, dim) matrices for
which y·ad(r) is [R, Y]/2 and x·T·yᵀ is proportional to tr(XY). For k random elements, the radical
is the set of rows x with

    x · (ad(r₁)T | … | ad(rₖ)T) = 0,

the left null space of a matrix of shape (dim, k·dim). Floating point takes k = 3, since more
columns can only raise the singular values that must be told from zero. Modulo a prime nothing is
rounded, and k = 2.

Every question here is a rank. Floating point can show that a rank is at least some number, but not
that a tiny singular value is zero. So where the algebra was found in exact arithmetic, the same
rank is computed from its basis modulo a prime (`modular`). The two must agree, and floating point
only supplies the vectors. An unlucky draw can only lower a rank, so one on either side shows as a
disagreement, which raises `PrecisionError`.
"""

from functools import cached_property

import numpy as np

from ...engines.modular.basis import ModularBasis
from ...linalg.modular import dense
from ...runtime.arrays import Array
from ...runtime.limits import Budget, interruptible
from .frame import Frame, undecided

# Two generic elements generate a semisimple algebra, so an exact rank needs no more.
_MODULAR_ELEMENTS = 2


class Radical:
    """Splits an algebra into its radical and an orthogonal complement.

    Attributes:
        rows: Orthonormal coordinates of the radical.
        complement: Orthonormal coordinates of the rest, which stands for the semisimple quotient.
        exact: Whether no floating-point threshold decided the dimension.
    """

    def __init__(self, frame: Frame, modular: ModularBasis | None) -> None:
        self._frame, self._modular = frame, modular
        pairings = np.hstack([ad @ frame.trace_form for ad in frame.generic])
        vectors, values = _row_combinations(pairings)
        rank, self.exact = frame.least_rank(values), modular is not None
        if rank < frame.dim and modular is None:
            rank = frame.rank(values, "the radical")
            # A semisimple algebra in a very skew basis has a tiny trace form, but fails this test.
            if not self._series_ends(vectors[rank:], derived=True):
                raise undecided("the radical")
        elif rank < frame.dim and modular is not None:
            form = modular.trace_form(frame.budget)
            exact = np.hstack([dense.product(ad, form, modular.p) for ad in self._modular_ads])
            if dense.rank(exact, modular.p, frame.budget) != rank:
                raise undecided("the radical")
        self.complement, self.rows = vectors[:rank], vectors[rank:]

    @cached_property
    def is_central(self) -> bool:
        """Whether the radical commutes with everything, so that the algebra is reductive.

        It does if x·ad(r) = 0 for all its rows x and for random r. The common kernel of two random
        ad(r) lies in the radical, as the quotient has no centre. So modulo a prime it is enough to
        compare their dimensions.
        """
        frame, modular = self._frame, self._modular
        if not len(self.rows):
            return True
        images = np.hstack([self.rows @ ad for ad in frame.generic])
        values = np.linalg.svdvals(images)
        if frame.least_rank(values):
            return False
        if modular is None:
            return not frame.rank(values, "whether the radical is central")
        moved = dense.rank(np.hstack(self._modular_ads), modular.p, frame.budget)
        return moved == len(self.complement)

    @cached_property
    def is_nilpotent(self) -> bool:
        """Whether a solvable algebra is nilpotent.

        By Engel's theorem it is so exactly if ad of a generic element is nilpotent.
        """
        if self._modular is None:
            return self._series_ends(self.rows, derived=False)
        power, exponent = self._modular_ads[0], 1
        while power.any() and exponent < self._frame.dim:
            self._frame.budget.tick()
            power, exponent = dense.product(power, power, self._modular.p), 2 * exponent
        return not power.any()

    @cached_property
    def _modular_ads(self) -> list[Array]:
        assert self._modular is not None
        seeds = range(_MODULAR_ELEMENTS)
        return [self._modular.random_ad(seed, self._frame.budget) for seed in seeds]

    def _series_ends(self, rows: Array, derived: bool) -> bool:
        """Return whether the derived series or the lower central series of `rows` reaches zero.

        A step replaces the span h by [h, h] in the first, and by [g, h] in the second. Three random
        elements stand for the left argument. The series fails once a step does not shrink h.
        """
        frame = self._frame
        while len(rows):
            ads = frame.generic
            if derived:
                ads = [frame.ad(x) for x in frame.random.normal(size=(len(ads), len(rows))) @ rows]
            _, values, right = np.linalg.svd(np.vstack([rows @ ad for ad in ads]), False)
            rank = frame.rank(values, "a series of commutators")
            if rank >= len(rows):
                return False
            rows = right[:rank]
        return True


def exact_centre_dim(modular: ModularBasis, budget: Budget) -> int:
    """Return the dimension of the centre, as the common kernel of ever more random elements.

    Once a new random element commutes with the whole kernel so far, every element does.
    """
    ads, rank = list[Array](), -1
    while True:
        ads.append(modular.random_ad(len(ads), budget))
        rank, before = dense.rank(np.hstack(ads), modular.p, budget), rank
        if rank == before:
            return modular.rows.height - rank


def _row_combinations(matrix: Array) -> tuple[Array, Array]:
    """Return orthonormal combinations of the rows of a wide matrix, and their falling lengths."""
    triangle = interruptible(np.linalg.qr, matrix.T, "r", size=len(matrix))
    _, values, right = interruptible(np.linalg.svd, triangle, size=len(matrix))
    return right.conj(), values
