"""Defines `LieAlgebra`, the result of `dla`."""

import html
import textwrap
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any, Literal, overload

import numpy as np

from . import relations
from .adapters.cleaning import warn_if_a_gate_was_meant
from .adapters.qubit_order import is_read_from_the_other_end, warn_of_mixed_order
from .adapters.reading import Reading
from .adapters.types import Basis, Generators, Labels, NativeOutput, Operator, State, Unitary
from .adapters.writing import check_output, reserve_output, write
from .circuits import as_items
from .control import questions as control
from .control.lowest_loss import LowestLoss, lowest_loss
from .control.result import Synthesis
from .engines.result import Closure, holds_su
from .errors import LONG_NUMBER, PrecisionError, format_count, warn
from .operators.base import Operators
from .operators.real_forms import OTHER_NAMES
from .problem import Problem
from .runtime.arrays import Array
from .runtime.limits import Budget
from .runtime.options import BASIS_KINDS, BasisKind, Options, Output, check_choice, check_count
from .structure import bases, constants
from .structure.blocks import Block, blocks_of
from .structure.commutant import commutant, pauli_symmetries
from .structure.descriptions.decomposition import LONG_CENTRE
from .structure.noncompact.questions import NoncompactStructure
from .structure.questions import Structure
from .structure.reach import is_within_reach
from .trainability import central_phases, orbit
from .trainability.loss import Loss, read_observable, read_state
from .trainability.qubit_order import depends_on_qubit_order, mirror_image
from .trainability.variance import Estimate, variance

# Fewer samples than this have no variance.
_LEAST_SAMPLES = 2
# The summary in a notebook shortens a name to this many characters.
_LONG_NAME = 200
# Up to this dimension, the summary in a notebook finds the name if it is not yet known.
_QUICK_NAME = 256
# The printed summary is plain ASCII, since a console or a file may have no code for these signs.
_IN_ASCII = str.maketrans({"⋉": "|x", "…": "..."})
_NO_BASIS_NEEDED = "Use fewer qubits. The dimension, the name and `in` mostly need no basis."
_FEWER_STATES = "Use fewer qubits, or restrict the generators to a sector."


def structure_of(problem: Problem, closure: Closure) -> Structure:
    """Return the object that answers questions about a closure."""
    return (Structure if problem.generators.is_hermitian else NoncompactStructure)(problem, closure)


def _step(structure: Structure, step: int | None) -> Structure:
    return structure.radical if step is None else structure.of_ideal(step)


class LieAlgebra:
    """A dynamical Lie algebra. `dla` creates it; anything past the dimension is found on demand.

    A pickle holds the generators and the dimension, and finds the rest again when asked. Pickles
    are for passing results between processes of one version, not for storage.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(fd.models.tfim(4))
        <LieAlgebra of dimension 16 on 4 qubits, exact, by method 'exact'>
    """

    def __init__(self, structure: Structure, path: tuple[int | None, ...] = ()) -> None:
        """Wrap a closure, or a subalgebra of it.

        Each step of the `path` from the closure leads to a simple ideal, given by its position, or
        to the radical, given by None.
        """
        self._problem, self._path, closure = structure.problem, path, structure.closure
        self._whole = structure.problem
        self._dim, self._exact, self._method = int(closure.dim), closure.exact, closure.method
        self.__dict__["_structure"] = structure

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
        """Whether it holds su(d) of the space or sector that it acts on.

        It raises `ValueError` for a real algebra that is not unitary.
        """
        if self._problem.convention.real_matrices:
            raise ValueError(
                "is_controllable asks whether Hermitian generators can make every unitary, but "
                "these generate a group that is not unitary. Compare dim or name with those of the "
                "algebra that you want to reach."
            )
        generators = self._problem.generators
        if self.dim == 3 and generators.size == 2 and not generators.is_hermitian:
            traces = generators.with_rows(generators.rows.normalized()).traces()
            return bool(np.abs(traces).max() <= self._problem.noise)  # Otherwise it is triangular.
        return self.dim > 0 and holds_su(self.dim, generators.size)

    @property
    def name(self) -> str:
        """The name, such as "2*u(1) + 7*su(2)", "R + sl(2,R)" or "su(2) ⋉ radical(3)".

        The centre comes first, then the simple ideals by rising dimension. The sign ⋉ needs an
        encoding such as UTF-8. `print(g)` writes it as `|x`, and so works on any console.
        """
        return self._structure.name()

    @overload
    def basis(self, kind: BasisKind = ..., *, output: Literal["matrix"]) -> Array: ...
    @overload
    def basis(self, kind: BasisKind = ..., *, output: Literal["dict"]) -> list[Labels]: ...
    @overload
    def basis(self, kind: BasisKind = ..., *, output: NativeOutput) -> list[Any]: ...
    @overload
    def basis(self, kind: BasisKind = ..., output: Output | None = ...) -> Basis: ...
    def basis(self, kind: BasisKind = "echelon", output: Output | None = None) -> Basis:
        """Build a basis that starts with the independent generators.

        Args:
            kind: "echelon" completes the generators with sparse rows. "commutators" is PennyLane's
                list. "orthonormal" is orthonormal under tr(A†B)/d.
            output: "pennylane", "pauli_sentence", "qiskit", "dict" or "matrix". By default, the
                kind of object that went in.

        Returns:
            A list of native operators, or an array of shape `(dim, d, d)` for matrices.

        Raises:
            LimitError: The basis does not fit in memory, or the time runs out.
            PrecisionError: This kind of basis cannot be written in floating point.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(["X", "Z"]).basis()
            [{'X': 1.0}, {'Z': 1.0}, {'Y': 1.0}]
        """
        check_choice("kind", kind, BASIS_KINDS)
        check_output(output)
        with self._budget().advising(_NO_BASIS_NEEDED) as budget:
            reserve_output(
                self.dim, self._problem.size, output or self._problem.layout.output, budget
            )
            basis = self._basis(kind, budget)
            return self._problem.write(basis, output, budget, kind == "orthonormal")

    def center(self, output: Output | None = None) -> list[Any]:
        """Find a basis of the elements that commute with all others.

        Args:
            output: The kind of operators to return, as for `basis`.

        Returns:
            A list of operators, which is empty if the algebra is semisimple.

        Raises:
            LimitError: A central element has too many terms to write out.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(["XI", "YI", "IZ"]).center()
            [{'IZ': 1.0}]
        """
        with self._budget().advising(*LONG_CENTRE) as budget:
            return list(self._problem.write(self._structure.center, output, budget))

    def ideals(self) -> list["LieAlgebra"]:
        """Find the simple ideals. With the centre they make up the algebra.

        Returns:
            Each ideal as a `LieAlgebra`, by rising dimension.

        Raises:
            ValueError: The algebra is not a sum of simple ideals and a centre.
            PrecisionError: The roots are too inexact to form a root system.

        Example:
            >>> import pl_fastdla as fd
            >>> [ideal.name for ideal in fd.dla(fd.models.heisenberg_bonds(5)).ideals()]
            ['su(4)', 'su(5)']
        """
        if self._structure.ideal is not None:
            return [self]
        return [self._part(position) for position in range(len(self._structure.ideals))]

    def radical(self) -> "LieAlgebra":
        """Find the largest solvable ideal. For Hermitian generators it is the centre.

        Returns:
            The radical as a `LieAlgebra`, which has dimension 0 if the algebra is semisimple.

        Raises:
            PrecisionError: Floating point cannot tell the algebra from one with another radical.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(["XI", "YI", "IZ"]).radical().basis()
            [{'IZ': 1.0}]
        """
        return self._part(None)

    def killing_form(self) -> Array:
        """Compute K[α, β] = Σγδ f[γ, α, δ] f[δ, β, γ] from the structure constants f of `basis()`.

        Returns:
            A symmetric array of shape `(dim, dim)`. For Hermitian generators it has no positive
            eigenvalue.

        Raises:
            LimitError: The structure constants do not fit in memory, or the time runs out.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(["X", "Y"]).killing_form().diagonal().tolist()
            [-8.0, -8.0, -8.0]
        """
        with self._budget() as budget:
            budget.reserve(16 * self.dim**2, "The Killing form")
            basis = self._problem.convention.in_real_span(self._basis("echelon", budget))
            return self._over_field(constants.killing_form(basis, self._problem.noise, budget))

    def blocks(self) -> list[Block]:
        """Find the irreducible invariant subspaces.

        Returns:
            One `Block` for each set of equivalent subspaces, by rising size. For the algebra of a
            circuit, they hold the states before the fixed gates that were moved to its end.

        Raises:
            LimitError: The space is too large to diagonalise.
            PrecisionError: A coupling is too weak to tell the subspaces apart.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(fd.models.heisenberg_bonds(3)).blocks()[-1]
            Block(size=2, multiplicity=2, is_controllable=True)
        """
        with self._budget() as budget:
            blocks = blocks_of(self._structure)
            if any(block.multiplicity > 1 for block in blocks):
                central_phases.check_equivalences(self._structure, budget)
            return blocks

    def structure_constants(self, *, sparse: bool = False) -> Any:
        """Compute the f with [iGα, iGβ] = Σγ f[γ, α, β] iGγ, where G is `basis()`.

        With `hermitian=False`, the basis A obeys [Aα, Aβ] = Σγ f[γ, α, β] Aγ.

        Args:
            sparse: Whether to return a `scipy.sparse.coo_array`. A dense one needs 8·dim³ bytes.

        Returns:
            An array of shape `(dim, dim, dim)`.

        Raises:
            LimitError: The array does not fit in memory.

        Example:
            >>> import pl_fastdla as fd
            >>> float(fd.dla(["X", "Y"]).structure_constants()[2, 0, 1])
            -2.0
        """
        with self._budget() as budget:
            constants.reserve(self.dim, sparse, budget)
            basis = self._problem.convention.in_real_span(self._basis("echelon", budget))
            found = constants.structure_constants(basis, self._problem.noise, sparse, budget)
            return self._over_field(found)

    @overload
    def loss_variance(
        self, observable: Operator, state: State | None = ..., *, samples: int, seed: int = ...
    ) -> Estimate: ...
    @overload
    def loss_variance(
        self,
        observable: Operator,
        state: State | None = ...,
        *,
        samples: int | None = ...,
        seed: int = ...,
    ) -> float: ...
    def loss_variance(
        self,
        observable: Operator,
        state: State | None = None,
        *,
        samples: int | None = None,
        seed: int = 0,
    ) -> float:
        """Compute the variance of tr(UρU†O) over the parameters of a deep circuit.

        The circuit must be deep enough to be a 2-design on the group of the algebra. The result is
        exact on up to 32 states. On more, it is exact if O or ρ lies in the algebra, if that
        consists of Pauli words, or if ρ is pure and reaches a whole sphere.

        Args:
            observable: O, as any kind of operator.
            state: ρ, as a string of 0, 1, +, -, r and l, a vector for each qubit, one vector or a
                density matrix. The default is all zeros. For the algebra of a circuit it is the
                state before the first gate.
            samples: The number of random states for an estimate, where no formula applies. The
                result then has an attribute `error`: its standard error, or 0.0 if it is exact.
            seed: The seed of the random states.

        Returns:
            The variance.

        Raises:
            ValueError: No formula applies, and `samples` was not given.

        Warns:
            UserWarning: The observable and the state count their qubits from different ends, and
                the result depends on that.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(["X", "Y"]).loss_variance("Z")
            0.3333333333333333
        """
        self._structure.check_compact()
        count = None if samples is None else check_count("samples", samples, _LEAST_SAMPLES)
        seed = check_count("seed", seed, 0)
        with self._budget() as budget:
            operator = read_observable(self._problem, observable)
            loss = Loss(self._problem, operator, state, budget)
            found = variance(self._structure, loss, count, seed, budget)
            if is_read_from_the_other_end(observable, layout := self._problem.layout) and (
                depends_on_qubit_order(self._structure, operator, state, found, budget)
            ):
                warn_of_mixed_order(layout)
            return found

    def orbit_dim(self, state: State | None = None) -> int:
        """Find the real dimension of the states that a deep circuit reaches, up to a phase.

        It is the highest rank of the quantum Fisher matrix, so no more parameters can matter.

        Args:
            state: The initial state, in any form that `loss_variance` takes. The default is all
                zeros.

        Returns:
            The dimension of the orbit of the state.

        Raises:
            PrecisionError: Floating point cannot decide the rank.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(["X", "Y"]).orbit_dim("0")
            2
        """
        self._structure.check_compact()
        with self._budget() as budget:
            return orbit.dimension(
                self._structure, read_state(self._problem, state, budget), budget
            )

    def commutant(self, max_weight: int | None = None, output: Output | None = None) -> list[Any]:
        """Find a basis of the Hermitian operators that commute with the algebra, without the
        identity. They are what every circuit of the generators conserves.

        Args:
            max_weight: Keep only the sums whose words each act on at most this many qubits. That
                works at any width.
            output: The kind of operators to return, as for `basis`.

        Returns:
            A list of traceless operators. On qubits, those with the shortest words come first.

        Raises:
            ValueError: `max_weight` is given, but the algebra does not act on qubits.
            LimitError: The commutant is too long to write, or the space too large to diagonalise.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(fd.models.xy_bonds(3)).commutant(max_weight=1, output="dict")
            [{'ZII': 1.0, 'IZI': 1.0, 'IIZ': 1.0}]
        """
        check_output(output)
        most = None if max_weight is None else check_count("max_weight", max_weight, 0)
        with self._budget() as budget:
            found = commutant(self._of_hermitian_parts(budget), most, budget)
            return list(write(found, self._problem.layout, output, budget))

    def pauli_symmetries(self, output: Output | None = None) -> list[Any]:
        """Find independent Pauli words whose products are all the words that commute with the
        algebra. That works at any width.

        Args:
            output: The kind of operators to return, as for `basis`.

        Returns:
            A list of words, the shortest first. They need not commute with each other.

        Raises:
            ValueError: The algebra does not act on qubits.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(fd.models.tfim_words(4)).pauli_symmetries(output="dict")
            [{'XXXX': 1.0}]
        """
        check_output(output)
        with self._budget() as budget:
            found = pauli_symmetries(self._of_hermitian_parts(budget), budget)
            return list(write(found, self._problem.layout, output, budget))

    def extended(self, generators: Generators) -> "LieAlgebra":
        """Close the algebra with more generators, in the same sector and with the same options.

        Args:
            generators: Operators of any kind, which are numbered after the earlier ones. For the
                algebra of a circuit they are gates at its end, after the fixed gates. PennyLane
                operators may add wires to an algebra of PennyLane operators.

        Returns:
            The larger algebra. This one is not changed.

        Raises:
            ValueError: A generator acts on another space, or leaves the sector.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(["XX", "ZI", "IZ"]).extended(["XI", "ZZ"]).is_controllable
            True
        """
        with self._problem.options.budget() as budget:
            problem = relations.extended(self._as_given, as_items(generators), budget)
            return LieAlgebra(structure_of(problem, problem.closure(budget)))

    def is_subalgebra_of(self, other: "LieAlgebra") -> bool:
        """Return whether every element lies in another algebra, which may be of another framework.

        Two algebras are equal if each is a subalgebra of the other. `==` tests identity.

        Args:
            other: An algebra on the same wires, and in the same sector if any.

        Raises:
            ValueError: The two act on different spaces.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(["YY"]).is_subalgebra_of(fd.dla(["XX", "ZI", "IZ"]))
            True
        """
        if not isinstance(other, LieAlgebra):
            raise TypeError(
                f"is_subalgebra_of takes a LieAlgebra, not a {type(other).__name__}. Close the "
                "generators with dla first."
            )
        with self._budget() as budget:
            problem, structure = self._problem, self._structure
            if structure.ideal is not None:
                generators = structure.ideal.words or structure.echelon
                problem = replace(problem, generators=generators)
            elements = relations.elements_in(problem, other._problem, budget)
            is_same_field = problem.options.field == other._problem.options.field
            if is_same_field and self.dim > other.dim:
                return False
            return all(each is not None and other._holds(each, budget) for each in elements)

    def can_make(self, unitary: Unitary) -> bool:
        """Decide whether some product of rotations about the generators is this unitary, up to a
        global phase.

        Args:
            unitary: A matrix in the algebra's order of qubits, or a gate, a list of gates or a
                circuit of either framework. For the algebra of a sector, it acts on the sector or
                on the whole space. For that of a circuit, it is compared with the whole circuit,
                fixed gates included.

        Returns:
            Whether it lies in the group, to within 1e-9 in the Frobenius norm.

        Raises:
            ValueError: The target is not unitary or has the wrong size, or the algebra is not
                compact.
            PrecisionError: Floating point cannot settle it.
            LimitError: The space is too large to diagonalise.

        Example:
            >>> import pennylane as qml
            >>> import pl_fastdla as fd
            >>> g = fd.dla(fd.models.xy_bonds(2))
            >>> g.can_make(qml.ISWAP([0, 1])), g.can_make(qml.SWAP([0, 1]))
            (True, False)
        """
        self._structure.check_compact()
        with self._budget().advising(_FEWER_STATES) as budget:
            return control.can_make(self._structure, unitary, budget)

    def synthesize(self, unitary: Unitary, *, seed: int = 0) -> Synthesis:
        """Write a unitary as rotations exp(−itG) about the generators, up to a global phase.

        There are at most twice as many as the dimension and the number of generators together. The
        times may be negative, and are not the shortest, so this is not pulse design.

        Args:
            unitary: The target, in any form that `can_make` takes.
            seed: The seed of the random start.

        Returns:
            The result, with the members `steps`, `error` and `circuit`. The error is below 1e-10,
            unless the target itself has fewer digits.

        Raises:
            ValueError: The target is out of reach, and the message says why. Or it is not unitary,
                or has the wrong size.
            PrecisionError: Floating point cannot settle membership, or no sequence was found.
            LimitError: The algebra is too large for the memory or the time.

        Example:
            >>> import pennylane as qml
            >>> import pl_fastdla as fd
            >>> fd.dla(["X", "Z"]).synthesize(qml.Hadamard(0)).error < 1e-10
            True
        """
        self._structure.check_compact()
        seed = check_count("seed", seed, 0)
        with self._budget().advising(_FEWER_STATES) as budget:
            return control.synthesize(self._structure, self._as_given, unitary, seed, budget)

    def lowest_loss(
        self, observable: Operator, state: State | None = None, *, seed: int = 0
    ) -> LowestLoss:
        """Minimise tr(UρU†O) over the group, as an infinitely deep circuit could.

        With a Hamiltonian, that tells whether an ansatz holds the ground state. With minus a
        projector, it tells whether a state can be reached.

        Args:
            observable: O, as any kind of operator.
            state: ρ, in any form that `loss_variance` takes. The default is all zeros.
            seed: The seed of the random starts.

        Returns:
            The result. Some member of the group attains its `found`, and none goes below its
            `bound`. The two are equal where the minimum is proved.

        Raises:
            ValueError: The observable is not Hermitian, or the algebra is not compact.
            LimitError: The space is too large to diagonalise.

        Example:
            >>> import pl_fastdla as fd
            >>> lowest = fd.dla(["Y"]).lowest_loss({"X": 3, "Z": 4})
            >>> round(lowest.found, 9), round(lowest.bound, 9)
            (-5.0, -5.0)
        """
        self._structure.check_compact()
        seed = check_count("seed", seed, 0)
        with self._budget().advising(_FEWER_STATES) as budget:
            operator = read_observable(self._problem, observable)
            loss = Loss(self._problem, operator, state, budget)
            if is_read_from_the_other_end(observable, layout := self._problem.layout) and (
                mirror_image(self._problem, operator, state, budget) is not None
            ):
                warn_of_mixed_order(layout)
            return lowest_loss(self._structure, loss, seed, budget)

    def __contains__(self, operator: Operator) -> bool:
        """Return whether an operator lies in the algebra.

        A phase times it counts too, unless the generators were read with `hermitian=False`. For a
        gate, ask `can_make`: a unitary that is not Hermitian draws a warning here.
        """
        problem = self._problem
        if not problem.layout.wires and problem.layout.output != "matrix" and not self.dim:
            return False
        with self._budget() as budget:
            if (reading := problem.read(operator, "The operator")) is None:
                return False
            if problem.generators.is_hermitian and problem.options.field == "real":
                warn_if_a_gate_was_meant(reading, budget)
            return self._holds(reading, budget)

    def _holds(self, reading: Reading, budget: Budget) -> bool:
        problem = self._problem
        if (element := problem.as_element(reading, budget)) is None:
            return False
        tol = max(problem.tol, reading.tol)
        if len(element.rows.cols) and not self._structure.holds(element, 10 * tol):
            return False
        if problem.generators.is_hermitian or problem.sector or reading.entries is None:
            return True
        return is_within_reach(problem, reading.entries)

    @property
    def _as_given(self) -> Problem:
        """The problem, in which the generators of an ideal or a radical are its basis."""
        if not self._path:
            return self._problem
        with self._budget() as budget:
            return relations.of_part(self._structure, self._basis("echelon", budget))

    def _of_hermitian_parts(self, budget: Budget) -> Structure:
        """Return the compact algebra of the Hermitian parts of the generators.

        A Hermitian operator that commutes with A also commutes with A†, and so with those parts.
        """
        if self._problem.generators.is_hermitian:
            return self._structure
        problem = relations.of_hermitian_parts(self._as_given, budget)
        with budget.probe():
            return Structure(problem, problem.closure(budget))

    def __repr__(self) -> str:
        dim = self.dim if self.dim < LONG_NUMBER else format_count(self.dim)
        return f"<LieAlgebra of dimension {dim} on {self._space()}, {self._origin()}>"

    def __str__(self) -> str:
        names = {} if self._problem.generators.is_hermitian else self._names()
        lines = [repr(self), *(f"{label}: {text}" for label, text in names.items())]
        return "\n".join(lines).translate(_IN_ASCII)

    def _repr_html_(self) -> str:
        facts = {"dimension": format_count(self.dim), **self._names(), "acts on": self._space()}
        if not self._problem.convention.real_matrices:
            facts["controllable"] = "yes" if self.is_controllable else "no"
        decided = "exact" if self.exact else "floating point"
        facts["method"] = self._unusual_origin() or f"{self.method} ({decided})"
        rows = "".join(f"<tr><th>{k}</th><td>{html.escape(v)}</td></tr>" for k, v in facts.items())
        return f"<table><caption>LieAlgebra</caption>{rows}</table>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_structure"}

    @cached_property
    def _structure(self) -> Structure:
        """The closure and its cached answers. After unpickling, the closure is found again.

        That starts from nothing, since a known dimension would lead to another engine and basis.
        """
        with self._problem.options.budget() as budget:
            whole = structure_of(self._whole, self._whole.closure(budget))
        structure = reduce(_step, self._path, whole)
        if (structure.closure.dim, structure.closure.method) != (self.dim, self.method):
            warn(
                "This unpickled algebra was closed again by another engine, perhaps for lack of "
                "memory, so its basis may differ from the original's. Pass the basis itself "
                "between processes.",
                UserWarning,
            )
        return structure

    def _part(self, step: int | None) -> "LieAlgebra":
        part = LieAlgebra(_step(self._structure, step), (*self._path, step))
        part._whole = self._whole
        return part

    def _names(self) -> dict[str, str]:
        """Return the name and the other names of its ideals, for a summary, if that is quick."""
        structure = self.__dict__.get("_structure")
        if not structure or not (structure.name_is_known or self.dim <= _QUICK_NAME):
            return {}
        try:
            name = structure.name(short=True)
        except PrecisionError:
            return {}
        names = {"name": textwrap.shorten(name, _LONG_NAME, placeholder=" …")}
        others = [f"{key} is also {value}" for key, value in OTHER_NAMES.items() if key in name]
        return names | ({"other names": "; ".join(others)} if others else {})

    def _over_field(self, array: Any) -> Any:
        """Drop the imaginary round-off of an array that describes a real algebra."""
        return array.real.copy() if self._problem.convention.real_matrices else array

    def _with_limits(self, limits: Options) -> "LieAlgebra":
        """Return the same algebra, under the limits on memory and time that `limits` sets."""
        given = {name: getattr(limits, name) for name in ("max_memory", "max_seconds")}
        if not (given := {name: value for name, value in given.items() if value is not None}):
            return self
        options = replace(self._problem.options, call=limits.call, **given)
        problem, structure = replace(self._problem, options=options), self._structure
        return LieAlgebra(type(structure)(problem, structure.closure, structure.ideal), self._path)

    def _basis(self, kind: BasisKind, budget: Budget) -> Operators:
        structure = self._structure
        problem, closure, ideal = self._problem, structure.closure, structure.ideal
        if ideal is not None and ideal.words is not None:
            problem = replace(problem, generators=ideal.words, known=None)
        elif ideal is not None:
            problem = replace(problem, generators=structure.echelon, known=None)
            closure = Closure.of_basis(structure.echelon, closure.exact)
        return bases.build(kind, problem, closure, budget).operators

    def _budget(self) -> Budget:
        budget = self._problem.options.budget()
        budget.dim = self.dim
        return budget

    def _origin(self) -> str:
        decided = "exact" if self.exact else "floating point"
        return self._unusual_origin() or f"{decided}, by method {self.method!r}"

    def _unusual_origin(self) -> str:
        """Say how the algebra was found, if an exact engine ran and the result is not exact all the
        same.
        """
        if self.exact or self.method not in ("exact", "words"):
            return ""
        if self._path:
            return "an ideal found in floating point"
        return "an upper bound from exact arithmetic"

    def _space(self) -> str:
        problem, size = self._problem, self._problem.size
        if problem.sector is not None:
            return f"a sector of {size} states"
        count = len(problem.layout.wires)
        return (
            f"{size} states"
            if problem.layout.reverse is None
            else f"{count} qubit{'s' * (count != 1)}"
        )
