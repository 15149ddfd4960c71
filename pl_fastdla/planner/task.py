"""Defines the `Task`, which the planner hands from step to step.

A closure is the Lie algebra that some generators generate, and the planner chooses the algorithm
that finds it. `tol` is the relative precision of the generators' coefficients, which are read as
exact numbers that keep the equalities, rational ratios and sums that hold within `tol`. The budget
enforces the limits on time and memory. A word is a Pauli string.

A task is one closure to compute. It caches what several steps need, such as the exact coefficients
and an unfinished exact search, so that no step repeats the work of another.

Qubits are interchangeable if permuting them keeps every generator. They fall into classes, and an
orbit is the set of words that permutations within the classes make of one word. A part of a Pauli
sum is a subset of its terms whose sum lies in the algebra.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from ..coefficients.pattern import Coefficients
from ..engines.words.graph import WordAlgebra
from ..operators.base import Operators
from ..operators.pauli.invariant import InvariantSums
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.symmetries import interchangeable
from ..reductions.splitting import Splitting
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from ..runtime.options import Options
from .exact_search import ResumableSearch

# These are limits on the estimated work of exact arithmetic. A search gets the first before the
# spectral engine is asked, the second to confirm an answer from floating point, and the third to
# spare the caller a warning.
SHORT_SECONDS = 0.15
CONFIRMATION_SECONDS = 0.7
LONG_SECONDS = 10.0
# Orbits within classes of fewer qubits than this save less than they cost.
_LEAST_CLASS = 3


@dataclass(frozen=True)
class Task:
    """Holds generators, none of which is zero, with the options, tolerance and budget of one call.

    Attributes:
        for_list: Whether only a basis in breadth-first order is wanted, so that it pays to keep to
            that order, and not to prove that a clear answer is exact.
        known: The exact coefficients, where they cannot be read off the generators' floats.
    """

    generators: Operators
    options: Options
    tol: float
    budget: Budget
    for_list: bool = False
    known: Coefficients | None = None

    @cached_property
    def coefficients(self) -> Coefficients:
        return self.known or Coefficients(self.generators, self.tol)

    @cached_property
    def exact_search(self) -> ResumableSearch:
        """The search in exact arithmetic, which each step of the planner may continue."""
        return ResumableSearch(
            self.generators, lambda: self.coefficients, self.budget, self.for_list
        )

    @property
    def sums(self) -> PauliSums | None:
        """The generators if they are Pauli sums, for the steps that work on words alone."""
        return self.generators if isinstance(self.generators, PauliSums) else None

    @cached_property
    def term_algebra(self) -> WordAlgebra | None:
        """The algebra of the terms of Pauli sums, taken singly.

        It contains the algebra of the sums.
        """
        return None if self.sums is None else WordAlgebra(self.sums.compact().words)

    @cached_property
    def qubit_classes(self) -> list[Array]:
        """The interchangeable qubits of Pauli sums."""
        return [] if self.sums is None else list(interchangeable(self.sums.compact(), self.tol))

    @cached_property
    def on_orbits(self) -> Operators:
        """The generators, in a form that brackets whole orbits if some qubits are
        interchangeable.
        """
        sums = self.sums
        if sums is None or not sums.is_hermitian or not self.may_split:
            return self.generators
        classes = tuple(qubits for qubits in self.qubit_classes if len(qubits) > 1)
        if max(map(len, classes), default=0) < _LEAST_CLASS:
            return self.generators
        return InvariantSums(sums.rows, sums.words, sums.n_qubits, classes)

    @property
    def is_dense(self) -> bool:
        """Whether the generators on d states have more than 4d + 64 terms or entries in all."""
        generators = self.generators
        return len(generators.rows.cols) > 4 * generators.size + 64

    @property
    def may_split(self) -> bool:
        """Whether the generators are Pauli sums whose coefficients are ones that were read.

        The exact coefficients of a part can then be read again from its floats. That fails for a
        sum of such coefficients, because its float is rounded.
        """
        return self.sums is not None and (self.known is None or self.known.are_as_given)

    def splitting(self, known: Iterable[int] = ()) -> Splitting:
        """Split the Pauli sums into parts, using words that are `known` to lie in the algebra."""
        assert self.sums is not None
        return Splitting(self.sums, self.tol, lambda: self.coefficients, known)

    def on(self, generators: Operators) -> Self:
        """Return the same task for other generators."""
        return replace(self, generators=generators, known=None)

    def take(self, which: Array) -> Self:
        known = self.known and self.known.take(which)
        return replace(self, generators=self.generators.take(which), known=known)

    def mapped(self, function: Callable[[Operators], Operators], denominator: int) -> Self | None:
        """Return the task for the images of the generators under `function`, less any that vanish.

        The images keep exact coefficients, so that rounding breaks no identity among them. The map
        must be real-linear. Return None unless its matrix times `denominator` has integer entries.
        """
        known = self.coefficients.mapped(function, denominator)
        return None if known is None else replace(self, generators=known.floats(), known=known)

    def with_coefficients(self, coefficients: Coefficients) -> Self:
        """Return the task for the same terms with other coefficients."""
        return replace(self, generators=coefficients.rounded(), known=coefficients)
