"""Checks the caller's arguments, and turns them into a `Problem` for the planner."""

from dataclasses import dataclass, replace
from typing import Any

from .adapters import arrays
from .adapters.cleaning import chop, hermitian_parts, warn_if_ambiguous
from .adapters.reading import Reading, read, read_beside
from .adapters.terms import Layout, is_single_precision
from .circuits import preparation
from .circuits.gates import CircuitGenerators, FixedGates
from .coefficients.pattern import Coefficients
from .engines.floating.search import Gap
from .engines.result import Closure
from .operators.base import Operators
from .operators.conversions import same_form
from .operators.dense.matrices import Matrices
from .operators.sectors import Sector, Subspace
from .planner import plan
from .planner.form import best_form
from .planner.subspaces import reduced, restricted, subspace_of
from .planner.task import Task
from .runtime import devices
from .runtime.arrays import Array
from .runtime.limits import Budget
from .runtime.options import Options, check_number
from .runtime.tolerances import DOUBLE_TOL, SINGLE_TOL

# Rounding may grow by this factor and still stay below `tol`.
_SPARE_FACTOR = 20


@dataclass(frozen=True)
class Problem:
    """Holds the generators in the internal form, and all that is needed to interpret the answer.

    Attributes:
        generators: The non-zero generators. Their rows are real unless they need the complex field.
        layout: How to hand operators back.
        tol: The relative precision of the coefficients.
        sector: The subspace that the generators were restricted to.
        fixed_gates: The fixed gates of the circuit that the generators came from.
        known: The exact coefficients, where the entries of the generators are rounded sums.
    """

    generators: Operators
    layout: Layout
    options: Options
    tol: float
    sector: Subspace | None = None
    fixed_gates: FixedGates | None = None
    known: Coefficients | None = None

    @property
    def noise(self) -> float:
        """Relative errors up to this size are taken for rounding."""
        return Gap.for_tol(self.tol).noise

    @property
    def full_size(self) -> int:
        """The dimension of the space before any restriction."""
        return self.generators.size if self.sector is None else self.sector.size

    def task(self, budget: Budget, for_list: bool = False) -> Task:
        return Task(self.generators, self.options, self.tol, budget, for_list, self.known)

    def closure(self, budget: Budget, for_list: bool = False) -> Closure:
        return plan.closure(self.task(budget, for_list))

    def read(self, item: Any, noun: str) -> Reading | None:
        """Read one more operator, on the full space or on the sector.

        Return None if it acts on other wires.
        """
        inside = getattr(item, "shape", None) == (self.generators.size,) * 2
        return read_beside(
            item, noun, self.layout, self.generators.size if inside else self.full_size
        )

    def adopt(self, operator: Operators, budget: Budget) -> tuple[Operators, bool]:
        """Convert an operator to the generators' form and space.

        Also return whether it keeps the sector invariant.
        """
        stays = True
        inside = isinstance(operator, Matrices) and operator.size == self.generators.size
        if self.sector is not None and not inside:
            operator, leaks = self.sector.restrict(operator, self.tol, budget)
            stays = bool(leaks[0] <= max(self.noise, self.sector.accuracy))
        return same_form(operator, self.generators, budget), stays


def read_problem(
    items: list[Any],
    options: Options,
    budget: Budget,
    *,
    tol: float | None,
    sector: Any,
    traceless: bool,
    dense: bool = False,
) -> Problem:
    """Read and check the generators. `dense` says that the caller asked for matrices."""
    if tol is not None:
        check_number("tol", tol, "a relative precision from 0 to 0.01", 0, 0.01)
    if options.device == "gpu":
        devices.gpu()  # This fails now, whether or not the problem would use the GPU.
    circuit = items if isinstance(items, CircuitGenerators) else None
    reading = read(items, wires=circuit.wires if circuit else ())
    if circuit and circuit.tol > reading.tol:
        reading = reading._replace(tol=circuit.tol)
    if sector is not None and not isinstance(sector, Sector):
        sector = arrays.to_host(sector)
    precision = SINGLE_TOL if is_single_precision(sector) else reading.tol
    precision = precision if tol is None else float(tol)
    options = replace(options, tol_is_default=tol is None and precision == DOUBLE_TOL)

    generators, failed = hermitian_parts(chop(reading, tol), precision)
    if len(failed) and options.field == "real":
        matrices = reading.layout.output == "matrix"
        raise ValueError(
            ("At least one basis matrix is not Hermitian. " if matrices else "")
            + f"{reading.inputs[failed[0]]} is not Hermitian, nor a phase times a Hermitian "
            "operator. Pass its Hermitian parts, or close over the complex numbers with "
            'field="complex".' + arrays.hint_at_words(items[failed[0]])
        )
    if options.field == "real":
        warn_if_ambiguous(reading)
    fixed_gates = circuit.fixed_gates if circuit else None
    problem = Problem(generators, reading.layout, options, precision, None, fixed_gates)
    given = problem.task(budget)
    if sector is not None and items:
        problem = _restricted(problem, reading, sector, budget)
    if traceless:
        problem = replace(problem, generators=problem.generators.traceless())
    if problem.generators is generators:
        task = (
            given if generators.rows.sizes.all() else given.take(generators.rows.sizes.nonzero()[0])
        )
    else:
        problem = replace(problem, tol=_precision_left(problem, generators.rows.norms()))
        task = replace(
            reduced(given, problem.generators, problem.sector, traceless), tol=problem.tol
        )
    best = best_form(task, dense)
    if task.known is not None and (problem.sector is not None or best is task.generators):
        return replace(problem, generators=task.generators, known=task.known)
    return replace(problem, generators=best)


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
        gates = problem.fixed_gates.of_one_circuit()[0] if problem.fixed_gates else ()
        return preparation.read(state, problem.generators.size, gates, budget).amplitudes()

    subspace = subspace_of(sector, problem.task(budget), reading, prepare)
    generators = restricted(subspace, problem.task(budget), reading)
    layout = replace(problem.layout, output="matrix")
    return replace(problem, generators=generators, layout=layout, sector=subspace)
