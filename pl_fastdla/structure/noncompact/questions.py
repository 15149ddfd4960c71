"""Answers questions about a finished closure whose generators are not Hermitian."""

from collections import Counter
from functools import cached_property

import numpy as np

from ...engines.modular.basis import ModularBasis
from ...engines.result import Closure, Span
from ...operators.base import Operators
from ...operators.lie_types import U1, Factor, direct_sum
from ...runtime.limits import Budget
from ..descriptions import ByWords, Ideal
from ..questions import Structure
from .frame import Frame, undecided
from .radical import Radical, exact_centre_dim
from .roots import SimpleIdeal, simple_ideals

# The eigenvalues of a central element are computed for matrices up to this size, in about a second.
_LARGEST_SPECTRUM = 1024
# Rounding splits a Jordan block into eigenvectors at an angle of 1e-8 or less, so a better
# condition number than this shows that a matrix is diagonalisable.
_DIAGONALISABLE = 1e6
# The radical is the kernel of a matrix whose other singular values may be small. Its error is
# allowed to be this many times that of a bracket.
_CENTRE_ERROR = 100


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
            if len(found) and modular and exact_centre_dim(modular, budget) != len(found):
                raise undecided("the centre")
        return found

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
        """Start the limits afresh for the work on the frame, as each question does."""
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
        return U1 if compact and self._centre_is_bounded() else Factor(1, "R")

    def _centre_is_bounded(self) -> bool:
        """Return whether the exponentials of a generic central element stay bounded."""
        frame, rows = self._frame, self._radical.rows
        if not len(rows):
            return True
        weights = np.random.default_rng(0).normal(size=(1, len(rows)))
        element = self.problem.convention.in_real_span(frame.echelon(weights @ rows))
        if element.size > _LARGEST_SPECTRUM:
            return bool(np.abs(element.rows.vals.imag).max() <= self.problem.noise)
        frequencies, vectors = np.linalg.eig(element.matrices()[0])
        if (conditioning := np.linalg.svdvals(vectors)[-1]) * _DIAGONALISABLE < 1:
            return False
        growth = np.abs(frequencies.imag).max() / np.abs(frequencies).max()
        if growth > self.problem.noise and growth * conditioning**2 < self._uncertainty():
            raise undecided("whether the centre is compact")
        return bool(growth <= self.problem.noise)

    def _uncertainty(self) -> float:
        """Return the error of an element of the radical, which is zero if that is everything."""
        return _CENTRE_ERROR * self._frame.error if len(self._radical.complement) else 0.0
