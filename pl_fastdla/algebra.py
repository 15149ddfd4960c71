"""The result of `dla`."""

import html
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .adapters.cleaning import hermitian_parts, without_dust
from .adapters.types import Basis, Operator, State
from .adapters.writing import check_output, write
from .engines.result import Closure
from .forms.conversions import as_sums
from .forms.operators import Operators
from .forms.pauli.words import as_ints
from .forms.simple import U1, Factor, direct_sum
from .linalg import subspace
from .problem import Problem
from .runtime.limits import Budget
from .runtime.options import BASIS_KINDS, BasisKind, Output, check_choice
from .structure import bases, constants, variance
from .structure.center import center_of
from .structure.ideals import Ideal, plain_center, simple_ideals

_MEMBER = 1e-10  # the relative distance within which an operator is in the algebra
_MEMBER_IN_FLOATS = 1e-8  # the same, for a basis that was found in floating point


class LieAlgebra:
    """A dynamical Lie algebra. `dla` creates it; anything past the dimension is found on demand.

    A pickle holds the generators and the dimension, and finds the rest again when asked. Pickles
    are for passing results between processes of one version, not for storage.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(fd.models.tfim(4))
        <LieAlgebra of dimension 16 on 4 qubits, exact, by method 'exact'>
    """

    def __init__(self, problem: Problem, closure: Closure, simple: Factor | None = None) -> None:
        self._problem, self._simple = problem, simple
        self._dim, self._exact, self._method = int(closure.dim), closure.exact, closure.method
        self.__dict__["_closure"] = closure

    @property
    def dim(self) -> int:
        """The dimension."""
        return self._dim

    @property
    def exact(self) -> bool:
        """Whether no floating-point threshold decided the dimension."""
        return self._exact

    @property
    def method(self) -> str:
        """The engine that answered: "words", "exact", "spectral", or one of the paper's methods."""
        return self._method

    @property
    def wires(self) -> tuple[Hashable, ...]:
        """The wire that each qubit of a label, matrix or bit string stands for, from qubit 0."""
        return self._problem.layout.wires

    @property
    def is_controllable(self) -> bool:
        """Whether it holds su(d) of the space or sector that it acts on."""
        generators = self._problem.generators
        if self.dim == 3 and generators.size == 2 and not generators.is_hermitian:
            traces = generators.with_rows(generators.rows.normalized()).traces()
            return bool(np.abs(traces).max() <= self._problem.noise)  # or it is triangular
        return self.dim >= max(generators.size**2 - 1, 1)

    @property
    def name(self) -> str:
        """The centre, then the simple ideals by rising dimension, such as "2*u(1) + 7*su(2)"."""
        if self._simple is not None:
            return self._simple.name
        if self._closure.words is not None:
            return direct_sum(self._closure.words.factors)
        factors = Counter(ideal.factor for ideal in self._ideals)
        factors[U1] = self.dim - sum(ideal.factor.dim for ideal in self._ideals)
        return direct_sum(factors)

    def basis(self, kind: BasisKind = "echelon", output: Output | None = None) -> Basis:
        """A basis that starts with the independent generators.

        Args:
            kind: "echelon" completes the generators with sparse rows. "commutators" is PennyLane's
                list. "orthonormal" is orthonormal under tr(A†B)/d.
            output: "pennylane", "pauli_sentence", "qiskit", "dict" or "matrix". By default, the
                kind of object that went in.
        """
        check_choice("kind", kind, BASIS_KINDS)
        check_output(output)
        with self._budget() as budget:
            basis = bases.build(kind, self._problem, self._closure, budget).operators
            return write(basis, self._problem.layout, output, budget)

    def center(self, output: Output | None = None) -> list[Any]:
        """A basis of the elements that commute with all others. `output` is as for `basis`."""
        with self._budget() as budget:
            return list(write(self._center, self._problem.layout, output, budget))

    def ideals(self) -> list["LieAlgebra"]:
        """The simple ideals, by rising dimension. With the centre they make up the algebra."""
        return [
            LieAlgebra(
                replace(self._problem, generators=ideal.generators),
                replace(
                    ideal.closure, method=self.method, exact=ideal.closure.exact and self.exact
                ),
                ideal.factor,
            )
            for ideal in self._ideals
        ]

    def structure_constants(self, *, sparse: bool = False) -> Any:
        """The f with [iGα, iGβ] = Σγ f[γ, α, β] iGγ, where G is `basis()`.

        Args:
            sparse: Whether to return a `scipy.sparse.coo_array`. A dense one needs 8·dim³ bytes.

        Raises:
            LimitError: The array does not fit in memory.
        """
        with self._budget() as budget:
            constants.reserve(self.dim, sparse, budget)
            basis = bases.build("echelon", self._problem, self._closure, budget).operators
            return constants.structure_constants(basis, self._problem.noise, sparse, budget)

    def loss_variance(self, observable: Operator, state: State | None = None) -> float:
        """The variance of tr(UρU†O) over the parameters of a deep circuit.

        It is Σⱼ Pⱼ(ρ)·Pⱼ(O) / dim gⱼ over the simple ideals, where Pⱼ is the squared
        Hilbert-Schmidt norm of the projection on ideal j (Ragone et al., arXiv:2309.09342). The
        circuit must be deep enough to be a 2-design on the group of the algebra.

        Args:
            observable: O, as any kind of operator.
            state: ρ, as a bit string, a vector or a density matrix. The default is all zeros. For
                the algebra of a circuit it is the state before the first gate.

        Raises:
            ValueError: Neither O nor ρ lies in the algebra, up to a multiple of the identity.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(["X", "Y"]).loss_variance("Z")
            0.3333333333333333
        """
        self._check_compact()
        with self._budget() as budget:
            loss = variance.Loss(self._problem, observable, state, budget)
            if self.is_controllable:
                return loss.variance_over_su()
            simple = [ideal.closure.echelon(budget) for ideal in self._ideals]
            return loss.variance(self._echelon, simple)

    def __contains__(self, operator: Operator) -> bool:
        """Whether an operator, or a phase times it, lies in the algebra."""
        problem = self._problem
        if not problem.layout.wires and problem.layout.output != "matrix" and not self.dim:
            return False
        reading = problem.read(operator, "The operator")
        if reading is None:
            return False
        tol = max(problem.tol, reading.tol)
        element, failed = hermitian_parts(without_dust(reading, tol), tol)
        with self._budget() as budget:
            element, stays = problem.adopt(element, budget)
        if not stays or (len(failed) and problem.options.field == "real"):
            return False
        if not len(element.rows.cols):
            return True
        member = _MEMBER if self.exact and self._closure.lifted else _MEMBER_IN_FLOATS
        tolerance = max(member, problem.noise, 10 * tol)
        if (words := self._closure.words) is not None:
            significant = element.rows.without_dust(tolerance).cols
            own = as_sums(element, self._budget()).words[significant]
            return all(word in words for word in as_ints(own))
        distance = subspace.distances(self._echelon.aligned(element).rows, self._echelon.rows)
        return bool(distance[0] <= tolerance)

    def __repr__(self) -> str:
        decided = "exact" if self.exact else "floating point"
        return (
            f"<LieAlgebra of dimension {self.dim} on {self._space()}, {decided}, "
            f"by method {self.method!r}>"
        )

    def _repr_html_(self) -> str:
        facts = {"dimension": f"{self.dim:,}"}
        closure = self.__dict__.get("_closure")
        known = self._simple or "_ideals" in self.__dict__ or (closure and closure.words)
        if self._problem.generators.is_hermitian and (known or (closure and self.dim <= 256)):
            facts["name"] = self.name
        facts |= {
            "acts on": self._space(),
            "controllable": "yes" if self.is_controllable else "no",
            "method": f"{self.method} ({'exact' if self.exact else 'floating point'})",
        }
        rows = "".join(f"<tr><th>{k}</th><td>{html.escape(v)}</td></tr>" for k, v in facts.items())
        return f"<table><caption>LieAlgebra</caption>{rows}</table>"

    def __getstate__(self) -> dict[str, Any]:
        derived = ("_closure", "_echelon", "_center", "_ideals")
        return {name: value for name, value in self.__dict__.items() if name not in derived}

    @cached_property
    def _closure(self) -> Closure:
        """Set at creation. After unpickling, found again."""
        generators = self._problem.generators
        if self._simple is not None and len(generators) == self.dim:
            return Closure.of_basis(generators, self.exact)
        with self._budget() as budget:
            return self._problem.closure(budget)

    @cached_property
    def _echelon(self) -> Operators:
        with self._budget() as budget:
            return self._closure.echelon(budget)

    @cached_property
    def _center(self) -> Operators:
        generators = self._problem.generators
        with self._budget() as budget:
            if (known := plain_center(generators, self._closure, budget)) is not None:
                return known
            return center_of(self._echelon, generators, self._problem.noise, budget)

    @cached_property
    def _ideals(self) -> list[Ideal]:
        self._check_compact()
        generators = self._problem.generators
        with self._budget() as budget:
            found = simple_ideals(generators, self._closure, self._problem.noise, budget)
        return sorted(found, key=lambda ideal: ideal.factor)

    def _check_compact(self) -> None:
        if not self._problem.generators.is_hermitian:
            raise ValueError(
                "Names, ideals and variances are defined for Hermitian generators only: a general "
                "complex algebra need not be a sum of simple ideals and a centre."
            )

    def _budget(self) -> Budget:
        budget = self._problem.options.budget()
        budget.dim = self.dim
        return budget

    def _space(self) -> str:
        problem, size = self._problem, self._problem.generators.size
        if problem.sector is not None:
            return f"a sector of {size} states"
        count = len(problem.layout.wires)
        return (
            f"{size} states"
            if problem.layout.reverse is None
            else f"{count} qubit{'s' * (count != 1)}"
        )
