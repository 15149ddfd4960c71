"""Keeps the basis of an exact closure modulo a prime, for questions that only ask for a rank.

The closure is the Lie algebra of the generators, and an `Adjoint` holds their commutator maps. The
basis elements are Aₐ = Σₖ R[a, k] Bₖ, where R holds the reduced echelon `rows`, and the Bₖ are
orthogonal operators that are scaled to have integer structure constants. Two matrices of shape
(dim, dim) are computed modulo p, each up to a constant factor:

    [Aₐ, X]/2i = Σₑ M[a, e] Aₑ                         the adjoint action of a random element X
    T[a, e] = tr(AₐAₑ) = Σₖ R[a, k] R[e, k] tr(Bₖ²)    the trace form

No linear system is solved for M. In reduced echelon form, the coefficient of Aₑ in an element of
the algebra is the entry of that element in the pivot column of row e.

The rank of a rational matrix modulo p is at most its true rank, and equals it unless p divides
every non-zero minor of the largest size.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...coefficients.fractions import as_fraction
from ...linalg.modular.dense import product
from ...linalg.rows import Rows, runs
from ...operators.base import Adjoint, Operators
from ...runtime.arrays import Array
from ...runtime.limits import STEPS_PER_BATCH, Budget
from ...runtime.tolerances import ROUNDING
from .brackets import Brackets

# The ratios of the tr(Bₖ²) are fractions made of the sizes in `Matrices.orbits`. They are recovered
# from floats, which is unambiguous for denominators up to this.
_LARGEST_DENOMINATOR = 1 << 20


@dataclass(frozen=True, eq=False)
class ModularBasis:
    """Holds the reduced echelon `rows` of an algebra modulo `p`, over the columns of `adjoint`."""

    adjoint: Adjoint
    rows: Rows
    p: int

    def random_ad(self, seed: int, budget: Budget) -> Array:
        """Return the matrix whose row a holds the bracket of element a with a random element."""
        rows, p, dim = self.rows, self.p, self.rows.height
        budget.reserve(80 * dim**2, "The adjoint representation")
        weights = np.random.default_rng(seed).integers(p, size=dim).repeat(rows.sizes)
        element = np.zeros(len(self._coordinates), np.int64)
        np.add.at(element, rows.cols, weights * rows.vals % p)
        # A new adjoint leaves the closure's own untouched, for other threads.
        adjoint = self._coordinates.adjoint(budget)
        column, used = adjoint.seeds.cols, element.nonzero()[0]
        adjoint.use(Rows.from_sizes([len(used)], column[used], np.ones(len(used))))
        factors, rows = (
            adjoint.weights(element[used] % p) % p,
            rows._replace(cols=column[rows.cols]),
        )
        adjoint.expand(rows.cols)
        position = np.full(adjoint.width, dim)
        position[rows.pivots()] = np.arange(dim)
        degrees = (adjoint.edges.last - adjoint.edges.first)[rows.cols]
        result = np.zeros((dim, dim + 1), np.int64)  # The last column collects what is no pivot.
        for batch in runs(rows.reduce(np.add, degrees), STEPS_PER_BATCH):
            budget.tick()
            images, keys = Brackets(adjoint.edges, factors, 1, p).of(rows.take(batch))
            np.add.at(result, (batch[keys][images.owners], position[images.cols]), images.vals)
        return result[:, :dim] % p

    def trace_form(self, budget: Budget) -> Array:
        """Return the matrix of tr(AB) on the basis, up to a factor."""
        rows, used = self.rows.compact()
        budget.reserve(60 * rows.height * len(used), "The trace form")
        squares = np.broadcast_to(self._coordinates.units(), len(self._coordinates))[used] ** 2
        ratios, which = np.unique(squares / squares.max(), return_inverse=True)
        weights = np.array([self._residue(ratio) for ratio in ratios.tolist()])[which]
        matrix = rows.dense(len(used)).astype(np.int64)
        return product(matrix * weights % self.p, matrix.T, self.p)

    @cached_property
    def _coordinates(self) -> Operators:
        """The operator that each column stands for."""
        return self.adjoint.operators(Rows.diagonal(np.ones(self.adjoint.width)))

    def _residue(self, ratio: float) -> int:
        fraction = as_fraction(ratio, _LARGEST_DENOMINATOR, ROUNDING)
        assert fraction is not None
        return fraction.numerator * pow(fraction.denominator, -1, self.p) % self.p
