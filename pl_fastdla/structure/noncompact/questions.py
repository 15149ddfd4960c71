"""Answers questions about the Lie algebra g of generators that are not Hermitian.

By the Levi decomposition, g = s ⋉ r. The radical r is the largest solvable ideal, and the Levi
factor s is a sum of simple algebras. `Radical` finds r, and `simple_ideals` names the ideals of
g/r, which is isomorphic to s. Both work in a `Frame`, which is a set of orthonormal coordinates on
g. If g is already known to be simple, `ideal` holds it and neither is needed.

If r is central, g is the direct sum of s and of one-dimensional ideals. Each of those is named C in
a complex algebra. In a real one it is u(1) if the whole group is bounded, and R otherwise. An
operator G stands for the element iG, and exp(itG) is bounded for all real t exactly if G is
diagonalisable with real eigenvalues λ. That is tested on a random central element, by two numbers:

    growth = max|Im λ| / max|λ|,    conditioning = the least singular value of the eigenvectors.

A relative error ε in G moves λ by about ε/conditioning (the Bauer-Fike theorem). So a growth is
trusted only if growth·conditioning² exceeds ε, where the second factor of the conditioning is a
margin for nearly defective G.

A growth up to `problem.noise`, the relative error that is taken for rounding, counts as zero. On
more than `_LARGEST_SPECTRUM` states, two quick tests come first. A Hermitian G is bounded. And a
bounded one has tr G² = Σλ² > 0, which rules out a nilpotent G and pure decay.

`closure` holds the dimension of g, and is `exact` if no floating-point threshold decided it.
`echelon` is a row-reduced basis of g. `_modular` is such a basis modulo a prime, which checks ranks
without rounding. `problem.tol` is the relative precision of the generators' coefficients.
"""

from collections import Counter
from functools import cached_property

import numpy as np

from ...engines.modular.basis import ModularBasis
from ...engines.result import Closure, Span
from ...linalg import subspace
from ...linalg.rows import Rows
from ...operators.base import Operators
from ...operators.dense.matrices import Matrices
from ...operators.lie_types import U1, Factor, direct_sum
from ...runtime.limits import Budget, interruptible
from ...runtime.tolerances import DOUBLE_TOL, ROUNDING
from ..descriptions import ByWords, Ideal
from ..questions import Structure
from .frame import Frame, undecided
from .radical import Radical, exact_centre_dim
from .roots import SimpleIdeal, simple_ideals

# The eigenvalues of a matrix of this size take about a second.
_LARGEST_SPECTRUM = 1024
# Rounding splits a Jordan block into eigenvectors at an angle of 1e-8 or less, so a better
# condition number than this shows that a matrix is diagonalisable.
_DIAGONALISABLE = 1e6
# The radical is the kernel of a matrix whose other singular values may be small. Its error is
# allowed to be this many times that of a bracket.
_CENTRE_ERROR = 100
# A sum that should vanish cancels almost entirely. It clearly does not if it keeps more than this
# share of the magnitudes of its terms.
_UNCANCELLED = 0.5
# The random weights of the generators differ by up to this factor, and so scale an error by as
# much.
_WEIGHT_RANGE = 2


class NoncompactStructure(Structure):
    """Holds a real or complex algebra that need not be a sum of simple ideals and a centre."""

    def name(self, short: bool = False) -> str:
        dim = self.closure.dim
        if not dim:
            return "0"
        if self.ideal is not None:
            return self.ideal.factor.name
        with self._renewed_budget():
            radical, factors = self._radical, self.factors
            if radical.is_central:
                return direct_sum(factors + Counter({self._line(): len(radical.rows)}))
            if not factors:
                return f"{'nilpotent' if radical.is_nilpotent else 'solvable'}({dim})"
        levi = direct_sum(factors) if factors.total() == 1 else f"({direct_sum(factors)})"
        return f"{levi} ⋉ radical({len(radical.rows)})"

    @property
    def name_is_known(self) -> bool:
        return self._is_named

    @cached_property
    def factors(self) -> Counter[Factor]:
        """The simple ideals of the Levi factor."""
        if self.ideal is not None:
            return Counter([self.ideal.factor])
        return Counter(ideal.factor for ideal in self._simple)

    @cached_property
    def ideals(self) -> list[Ideal]:
        if self.ideal is not None or not self.closure.dim:
            return [self.ideal] if self.ideal else []
        with self._renewed_budget():
            if not self._radical.is_central:
                raise ValueError(
                    "Unlike the algebra of Hermitian generators, this one is not a sum of simple "
                    "ideals and a centre: its radical is not central. Use radical() for that part, "
                    "and name for the simple ideals of the quotient."
                )
            return [Ideal(ideal.factor, self._closure_of(ideal)) for ideal in self._simple]

    @cached_property
    def center(self) -> Operators:
        found, modular = self._find_center(), self._modular
        with self.budget() as budget:
            exact_dim = exact_centre_dim(modular, budget) if len(found) and modular else len(found)
        if 0 < exact_dim != len(found):
            raise undecided("the centre")
        return found if exact_dim else found.take(np.zeros(0, np.int64))

    @cached_property
    def radical(self) -> Structure:
        if self.ideal is not None or not self.closure.dim:
            return self._subalgebra(self.center, self.closure.exact)
        with self._renewed_budget():
            if not len(self._radical.complement):
                return self
            exact = self.closure.exact and (self._radical.exact or isinstance(self.own, ByWords))
            return self._subalgebra(self._frame.echelon(self._radical.rows), exact)

    @cached_property
    def _frame(self) -> Frame:
        with self.budget() as budget:
            return Frame(self.echelon, self.problem.convention, budget)

    @cached_property
    def _radical(self) -> Radical:
        return Radical(self._frame, self._modular)

    @cached_property
    def _simple(self) -> list[SimpleIdeal]:
        found = simple_ideals(self._frame, self._radical)
        self._is_named = True
        return found

    @property
    def _modular(self) -> ModularBasis | None:
        span = self.closure.description
        return span.modular if isinstance(span, Span) else None

    def _renewed_budget(self) -> Budget:
        """Restart the limits on time and memory for the `Frame`, as each question does."""
        budget = self.budget()
        self._frame.budget = budget
        return budget

    def _closure_of(self, ideal: SimpleIdeal) -> Closure:
        if ideal.factor.dim == self.closure.dim:
            return Closure.of_basis(self.echelon, self.closure.exact)
        vectors = ideal.vectors / np.linalg.norm(ideal.vectors, axis=1, keepdims=True)
        spanning = np.vstack([vectors.real, vectors.imag]) if self._frame.is_real else vectors
        rows = np.linalg.svd(spanning, full_matrices=False)[2][: ideal.factor.dim]
        return Closure.of_basis(self._frame.echelon(rows), False)

    def _line(self) -> Factor:
        """Return the name of one central direction. It is u(1) only in a compact algebra."""
        if not self._frame.is_real:
            return Factor(1, "C")
        compact = all(ideal.compact_dim == ideal.factor.dim for ideal in self._simple)
        is_bounded = compact and not self._generators_grow() and self._centre_is_bounded()
        return U1 if is_bounded else Factor(1, "R")

    def _generators_grow(self) -> bool:
        """Return whether the caller's operators show gain or loss, however weak.

        They are more precise than a computed centre. In a bounded group every G has real
        eigenvalues, and so a real trace.
        """
        generators = self.problem.generators
        is_given = self.problem.entries is not None or self.problem.layout.output != "matrix"
        if not is_given or generators.size > _LARGEST_SPECTRUM:
            return False
        rows = generators.rows.normalized()
        # For d×d `Matrices`, the diagonal lies in the columns j·(d + 1), so these sum to a multiple
        # of Im tr G.
        rates = rows.vals.imag * (rows.cols % (generators.size + 1) == 0)
        traces, sizes = (rows.reduce(np.add, x) for x in (rates, np.abs(rates)))
        if isinstance(generators, Matrices) and (np.abs(traces) > _UNCANCELLED * sizes).any():
            return True
        draws = np.random.default_rng(0).uniform(1, _WEIGHT_RANGE, (1, len(generators)))
        weights = Rows.from_matrix(draws)
        element = generators.with_rows(subspace.product(weights, rows, 0))
        growth, conditioning = _growth(element)
        return growth * conditioning**2 > _WEIGHT_RANGE * max(self.problem.tol, DOUBLE_TOL)

    def _centre_is_bounded(self) -> bool:
        """Return whether the exponentials of a generic central element stay bounded."""
        frame, rows = self._frame, self._radical.rows
        if not len(rows):
            return True
        weights = np.random.default_rng(0).normal(size=(1, len(rows)))
        element = self.problem.convention.in_real_span(frame.echelon(weights @ rows))
        if element.size > _LARGEST_SPECTRUM:
            # The coefficients are on Hermitian matrices, so they are real if G is Hermitian.
            vals = element.rows.normalized().vals
            if np.abs(vals.imag).max() <= self.problem.noise:
                return True
            if (square := np.sum(vals**2)).real <= self.problem.noise + abs(square.imag):
                return False
            frame.budget.reserve(80 * element.size**2, "The spectrum of the centre")
        growth, conditioning = _growth(element)
        if conditioning * _DIAGONALISABLE < 1:
            return False
        if growth * conditioning**2 <= ROUNDING:  # Near an exceptional point, this is no growth.
            return True
        if growth > self.problem.noise and growth * conditioning**2 < self._uncertainty():
            raise undecided("whether the centre is compact")
        return bool(growth <= self.problem.noise)

    def _uncertainty(self) -> float:
        """Return the error of an element of the radical, which is zero if that is everything."""
        return _CENTRE_ERROR * self._frame.error if len(self._radical.complement) else 0.0


def _growth(element: Operators) -> tuple[float, float]:
    """Return max|Im λ|/max|λ| over the eigenvalues λ of one operator G, and the least singular
    value of its eigenvectors.
    """
    frequencies, vectors = interruptible(np.linalg.eig, element.matrices()[0], size=element.size)
    growth = np.abs(frequencies.imag).max() / (np.abs(frequencies).max() or 1)
    return float(growth), float(np.linalg.svdvals(vectors)[-1])
