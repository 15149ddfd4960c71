"""Checks the caller's arguments, and turns them into a `Problem` for the planner."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .adapters import arrays
from .adapters.cleaning import (
    chop,
    hermitian_parts,
    warn_if_a_generator_is_noise,
    warn_if_phases_differ,
    warn_if_words_were_meant,
)
from .adapters.qubit_order import check_order_of_array, warn_of_the_order_of_a_state
from .adapters.reading import Reading, read, read_beside
from .adapters.terms import Layout, NamedInput, is_single_precision
from .adapters.writing import reserve_output, write
from .circuits import preparation
from .circuits.gates import Fixed, FixedGates
from .circuits.generator_list import CircuitGenerators
from .coefficients.pattern import Coefficients
from .engines.floating.residuals import Gap
from .engines.result import Closure
from .generators import as_generators, divided_by_i, for_elements
from .operators.base import Operators
from .operators.conventions import Convention
from .operators.conversions import same_form
from .operators.dense import balancing
from .operators.dense.entries import MatrixEntries
from .operators.dense.matrices import Matrices
from .operators.sectors import Sector, Subspace
from .planner import plan
from .planner.form import best_form, in_best_form
from .planner.subspaces import reduced, restricted, subspace_of
from .planner.task import Task
from .runtime import devices
from .runtime.arrays import Array
from .runtime.limits import Budget
from .runtime.options import Options, check_choice, check_number
from .runtime.tolerances import DOUBLE_TOL, SINGLE_TOL

# Rounding may grow by this factor and still stay below `tol`.
_SPARE_FACTOR = 20


class Given(NamedTuple):
    """Holds the generators as they were read, zeros included, and the arguments of their reading.

    It shares no array with the caller's objects.

    Attributes:
        operators: The generators, entry by entry if they were matrices.
        precision: The relative precision that the type of their numbers suggests.
        sector: A `Sector`, or the subspace of an array of columns.
    """

    operators: Operators | MatrixEntries
    layout: Layout
    precision: float
    tol: float | None
    sector: Sector | Subspace | None
    traceless: bool
    hermitian: bool | None

    def reading(self) -> Reading:
        inputs = [NamedInput("Generator", k, "as given") for k in range(len(self.operators))]
        if isinstance(entries := self.operators, MatrixEntries):
            return Reading(entries.matrices(), self.layout, self.precision, inputs, entries)
        return Reading(entries, self.layout, self.precision, inputs)


@dataclass(frozen=True)
class Problem:
    """Holds the generators in the internal form, and all that is needed to interpret the answer.

    Attributes:
        generators: The non-zero generators. Their rows are real unless they need the complex field.
        given: All generators as the caller gave them.
        layout: How to hand operators back.
        tol: The relative precision of the coefficients.
        sector: The subspace that the generators were restricted to.
        fixed_gates: The fixed gates of the circuit that the generators came from.
        known: The exact coefficients, where the entries of the generators are rounded sums.
        convention: What the generators stand for.
        entries: The caller's matrices, if they are not Hermitian.
    """

    generators: Operators
    given: Given
    layout: Layout
    options: Options
    tol: float
    sector: Subspace | None = None
    fixed_gates: FixedGates | None = None
    known: Coefficients | None = None
    convention: Convention = Convention()  # noqa: RUF009 (it is frozen)
    entries: MatrixEntries | None = None

    @property
    def noise(self) -> float:
        """Relative errors up to this size are taken for rounding."""
        return Gap.for_tol(self.tol).noise

    @property
    def size(self) -> int:
        """The dimension of the space or sector that the caller's generators act on."""
        return self.generators.size // (2 if self.convention.doubled else 1)

    @property
    def full_size(self) -> int:
        """The dimension of the space before any restriction."""
        return self.size if self.sector is None else self.sector.size

    @property
    def end_gates(self) -> tuple[tuple[Fixed, ...], tuple[Fixed, ...]]:
        """The fixed gates before and after the group, which only a circuit has."""
        return self.fixed_gates.of_one_circuit() if self.fixed_gates else ((), ())

    def task(self, budget: Budget, for_list: bool = False) -> Task:
        return Task(self.generators, self.options, self.tol, budget, for_list, self.known)

    def closure(self, budget: Budget, for_list: bool = False) -> Closure:
        return plan.closure(self.task(budget, for_list))

    def read(self, item: Any, noun: str) -> Reading | None:
        """Read one more operator, on the full space or on the sector.

        Return None if it acts on other wires.
        """
        inside = getattr(item, "shape", None) == (self.size,) * 2
        reading = read_beside(item, noun, self.layout, self.size if inside else self.full_size)
        check_order_of_array(NamedInput(noun, None, item), self.layout)
        return reading

    def write(
        self, operators: Operators, output: str | None, budget: Budget, orthonormal: bool = False
    ) -> Any:
        """Return internal operators as the caller's objects.

        With `orthonormal`, they stay orthonormal in the caller's units.
        """
        operators = self.convention.for_caller(operators)
        if self.convention.exponents is None or not len(operators):
            return write(operators, self.layout, output, budget)
        reserve_output(4 * len(operators), operators.size, "matrix", budget)
        matrices, exponents = operators.matrices(), np.array(self.convention.exponents)
        if orthonormal:
            is_real = self.options.field == "real"
            matrices = balancing.orthonormal_in_given_units(matrices, exponents, is_real)
        else:
            matrices = balancing.in_given_units(matrices, exponents)
        if output in (None, "matrix"):
            return matrices
        return write(MatrixEntries.of(list(matrices)).matrices(), self.layout, output, budget)

    def as_element(self, reading: Reading, budget: Budget) -> Operators | None:
        """Convert an operator like a generator, or return None if it cannot lie in the algebra."""
        tol, is_real = max(self.tol, reading.tol), self.options.field == "real"
        if (exponents := self.convention.exponents) is not None:
            entries = reading.entries or MatrixEntries.of(list(reading.operators.matrices()))
            reading = reading._replace(operators=entries.in_units(np.array(exponents)).matrices())
        if self.convention.elements:
            inside, stays = self._restrict(divided_by_i(chop(reading, tol)), budget)
            element = self.convention.embedded(inside, 10 * tol) if is_real else inside
            return same_form(element, self.generators, budget) if stays and element else None
        element, failed = hermitian_parts(chop(reading, tol), tol)
        element, stays = self.adopt(element, budget)
        return element if stays and not (len(failed) and is_real) else None

    def adopt(self, operator: Operators, budget: Budget) -> tuple[Operators, bool]:
        """Convert an operator to the generators' form and space.

        Also return whether it keeps the sector invariant.
        """
        operator, stays = self._restrict(operator, budget)
        return same_form(operator, self.generators, budget), stays

    def _restrict(self, operator: Operators, budget: Budget) -> tuple[Operators, bool]:
        stays = True
        inside = isinstance(operator, Matrices) and operator.size == self.size
        if self.sector is not None and not inside:
            operator, leaks = self.sector.restrict(operator, self.tol, budget)
            stays = bool(leaks[0] <= max(self.noise, self.sector.accuracy))
        return operator, stays


def read_problem(
    items: list[Any],
    options: Options,
    budget: Budget,
    *,
    tol: float | None,
    sector: Any,
    traceless: bool,
    hermitian: bool | None = None,
    dense: bool = False,
) -> Problem:
    """Read and check the generators. `dense` says that the caller asked for matrices."""
    if tol is not None:
        check_number("tol", tol, "a relative precision from 0 to 0.01", 0, 0.01)
    check_choice("hermitian", hermitian, (None, True, False))
    if options.device == "gpu":
        devices.gpu()  # This fails now, whether or not the problem would use the GPU.
    circuit = items if isinstance(items, CircuitGenerators) else None
    origin = circuit.origin if circuit else None
    reading = read(items, wires=origin.layout.wires if origin else ())
    if origin:
        layout = replace(reading.layout, device_wires=origin.layout.device_wires)
        reading = reading._replace(layout=layout, tol=max(origin.tol, reading.tol))
    if sector is not None and not isinstance(sector, Sector):
        sector = arrays.to_host(sector)
    if hermitian is None and any(map(arrays.is_superoperator, items)):
        hermitian = False
    if hermitian is False and circuit and not circuit.is_derived:
        raise ValueError(
            "The generators of a circuit are Hamiltonians, so hermitian=False does not apply. "
            "Leave it out."
        )
    if options.field == "real":
        warn_if_words_were_meant(reading)
    precision = SINGLE_TOL if is_single_precision(sector) else reading.tol
    operators = reading.operators if reading.entries is None else reading.entries
    given = Given(operators, reading.layout, precision, tol, sector, traceless, hermitian)
    fixed_gates = origin.gates_on(reading.layout) if origin else None
    return problem_of(reading, given, options, fixed_gates, budget, dense)


def problem_of(
    reading: Reading,
    given: Given,
    options: Options,
    fixed_gates: FixedGates | None,
    budget: Budget,
    dense: bool = False,
) -> Problem:
    """Turn operators that have been read into generators, by the arguments in `given`."""
    _, _, precision, tol, sector, traceless, hermitian = given
    precision = precision if tol is None else float(tol)
    options = replace(options, tol_is_default=tol is None and precision == DOUBLE_TOL)
    blank = Task(reading.operators, options, precision, budget)
    whole, exponents = as_generators(blank, reading, tol, hermitian, sector is None)
    generators = whole.generators
    if tol is None:
        warn_if_a_generator_is_noise(reading.operators, reading)
    if hermitian is None and options.field == "real":
        warn_if_phases_differ(reading._replace(tol=max(precision, reading.tol)))
    problem = Problem(generators, given, reading.layout, options, precision, None, fixed_gates)
    if sector is not None and reading.inputs:
        problem = _restricted(problem, reading, sector, budget)
    if traceless:
        problem = replace(problem, generators=problem.generators.traceless())
    if problem.generators is generators:
        task = (
            whole if generators.rows.sizes.all() else whole.take(generators.rows.sizes.nonzero()[0])
        )
    else:
        problem = replace(problem, tol=_precision_left(problem, generators.rows.norms()))
        task = replace(
            reduced(whole, problem.generators, problem.sector, traceless), tol=problem.tol
        )
    convention = Convention()
    if hermitian is False:
        convention, task = for_elements(task, exponents is None)
    entries = None if task.generators.is_hermitian else reading.entries
    problem = replace(problem, convention=replace(convention, exponents=exponents), entries=entries)
    if whole.known is not None and task.known is not None and problem.sector is None:
        task = in_best_form(task, dense)
    if task.known is not None and (whole.known is not None or problem.sector is not None):
        return replace(problem, generators=task.generators, known=task.known)
    best = best_form(task, dense)
    return replace(problem, generators=best, known=task.known if best is task.generators else None)


def _precision_left(problem: Problem, norms: Array) -> float:
    """Return the `tol` of generators that have shrunk from `norms` while their rounding has not.

    It stays below every term that is left.
    """
    nonzero = problem.generators.rows.sizes.nonzero()[0]
    generators = problem.generators.take(nonzero)
    rows, tol = generators.rows, problem.tol
    loss = (norms[nonzero] / rows.norms()).max(initial=1) / _SPARE_FACTOR
    if loss <= 1 or Coefficients(generators, tol).exact:
        return tol
    return max(tol, float(min(tol * loss, rows.shares().min() / 100)))


def _restricted(problem: Problem, reading: Reading, sector: Any, budget: Budget) -> Problem:
    def prepare(state: Any) -> tuple[Array, Array]:
        size, (leading, moved) = problem.generators.size, problem.end_gates
        start = preparation.after_resets(state, size, leading + moved)
        found = preparation.read(start, size, leading, budget)
        warn_of_the_order_of_a_state(state, problem.layout)
        return found.amplitudes()

    subspace = subspace_of(sector, problem.task(budget), reading, prepare)
    generators = restricted(subspace, problem.task(budget), reading)
    layout = replace(problem.layout, output="matrix")
    given = problem.given._replace(sector=sector if isinstance(sector, Sector) else subspace)
    return replace(problem, generators=generators, given=given, layout=layout, sector=subspace)
