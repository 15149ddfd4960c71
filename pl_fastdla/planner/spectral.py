"""When the spectral engine answers, and how its answer becomes a closure."""

from dataclasses import replace

from ..engines.exact.search import dimension
from ..engines.result import Closure
from ..engines.spectral.analysis import analyse
from ..engines.spectral.decomposition import Decomposition
from ..engines.spectral.tolerance import Tolerance
from ..engines.words.search import closure_of_words
from ..errors import Declined, PrecisionError
from ..forms.operators import Operators
from ..forms.pauli.sums import PauliSums
from ..forms.representation import Representation
from ..linalg import subspace
from ..runtime import devices
from ..runtime.limits import Budget
from . import representations
from .elimination import literal
from .task import PATIENT_SECONDS, SHORT_SECONDS, Task

_CHEAP_SIZES = range(4, 257)  # where the certificate costs less than any search
MOST_CONFIRMED = 10_000  # a dimension; exact arithmetic seldom takes under 70 µs for each element
_STEADY, _HOPEFUL = (
    3,
    16,
)  # how much further a patient search gets than a short one: mostly, at best
_TERM_BYTES = 200  # at least, in a search and then in a native object
_FIRM_SHAKE = 1e-3  # far above every tolerance, and too little to change an order of magnitude
_DUST = 1e-11  # of the largest coefficient of an element, where the generators fit to rounding


def su_certificate(task: Task) -> Closure:
    """For generic coefficients on a small space, which most often generate all of su(d)."""
    size, sums = task.generators.size, task.sums
    if task.options.method != "auto" or task.coefficients.exact or size not in _CHEAP_SIZES:
        raise Declined("a search comes first")
    if sums is not None and (sums.width <= 2 * sums.n_qubits or not _terms_fill(task)):
        raise Declined("even the single terms do not generate su(d)")
    found = decompose(task, representations.cut(task), quick=True)
    if found.dim < size**2 - 1:
        raise Declined("the algebra is not all of su(d)")
    return as_closure(task, found)


def weights(task: Task) -> Closure:
    """For exact coefficients whose search is long. It is given as long as this engine is worth."""
    if task.options.method != "auto" or not task.coefficients.exact:
        raise Declined('it stands alone only for exact coefficients under method="auto"')
    representation, reached = representations.smallest(task), task.budget.dim
    slow = representations.seconds(representation) > PATIENT_SECONDS
    if slow:
        with task.budget.trial(seconds=PATIENT_SECONDS):
            return literal(task)
    found = decompose(task, representation)
    task.budget.reach(found.dim)
    return as_closure(task, found) if slow else _confirmed(task, found, reached)


def _confirmed(task: Task, found: Decomposition, reached: int) -> Closure:
    """By exact arithmetic, if it may finish. The short search has `reached` that dimension."""
    closure, small = as_closure(task, found), found.dim <= MOST_CONFIRMED
    with task.budget.trial(seconds=PATIENT_SECONDS):
        if small and _in_integers(task, found.representation) == found.dim:
            return replace(closure, exact=True)
        if found.dim <= reached * (_HOPEFUL if small else _STEADY):
            exact = literal(task)
            return replace(exact, decomposition=found) if exact.dim == found.dim else exact
    return closure


def exactly_on_spins(task: Task) -> Closure:
    """For a caller who insists, where the sums themselves would grow too long to search."""
    if task.options.method != "exact" or not task.coefficients.exact:
        raise Declined('it is for exact coefficients under method="exact"')
    if task.sums is None or len(task.qubit_classes) > task.sums.n_qubits // 2:
        raise Declined("few qubits are interchangeable")
    with task.budget.trial(seconds=SHORT_SECONDS):
        return literal(task)
    representation = representations.smallest(task)
    if (dim := _in_integers(task, representation)) is None:
        raise Declined("the spins have no small integer matrices")
    if (found := decompose(task, representation)).dim != dim:
        raise Declined("the two engines disagree")
    return replace(as_closure(task, found), exact=True)


def _in_integers(task: Task, representation: Representation) -> int | None:
    if (integers := representation.in_integers()) is None:
        return None
    coefficients = task.on(integers).coefficients
    return dimension(integers, coefficients, task.budget) if coefficients.exact else None


def decompose(task: Task, representation: Representation, quick: bool = False) -> Decomposition:
    """Run the engine on the device of the task."""
    wary = task.options.wary and len(task.generators) > 0 and not task.coefficients.exact
    tolerance = Tolerance.of(task.tol, wary)
    return devices.run(
        lambda device: analyse(representation, tolerance, device, task.budget, quick),
        task.options.device,
        max(piece.size for piece in representation.pieces),
    )


def outlasts_a_shake(task: Task, found: Decomposition) -> bool:
    """Whether the answer stays when unrelated coefficients move, so that it needs no relation."""
    shaken = task.on(task.coefficients.shaken(_FIRM_SHAKE, seed=0))
    try:
        return decompose(shaken, representations.smallest(shaken)).dim == found.dim
    except Declined:
        return False


def as_closure(task: Task, found: Decomposition) -> Closure:
    """With the best means to a basis: written down, searched for exactly, or from the roots."""
    generators, sums, dim = task.generators, task.sums, found.dim
    if sums is not None and task.term_algebra is not None and task.term_algebra.dim == dim:
        terms = PauliSums.from_words(sums.compact().words, sums.n_qubits)
        return replace(closure_of_words(terms), method="spectral", exact=False, decomposition=found)

    def echelon(budget: Budget) -> Operators:
        budget.reserve(_TERM_BYTES * found.representation.least_terms(dim), "Writing out the basis")
        if dim >= generators.size**2 - 1:
            return generators.special_unitary(dim == generators.size**2, budget)
        if task.coefficients.exact:
            return _searched(replace(task, budget=budget), dim)
        return basis_of(found, budget)

    return Closure(dim, "spectral", False, echelon, decomposition=found, searched=False)


def basis_of(found: Decomposition, budget: Budget, central: bool = False) -> Operators:
    """The algebra, or its centre, in reduced echelon form."""
    count = len(found.centre) if central else found.dim
    width = sum(piece.size**2 for piece in found.representation.pieces)
    budget.reserve(48 * count * width, "Writing out the basis")
    elements = found.central_elements() if central else found.elements()
    basis = found.representation.operators_of(elements, budget)
    dust = max(_DUST, 10 * found.distance)
    rows, cols = basis.rows.normalized().without_dust(dust / 100).compact()
    if not count:
        return basis
    budget.reserve(48 * count * len(cols), "Writing out the basis")
    return basis.with_rows(subspace.echelon(rows.dense(len(cols)), cols, dust))


def _searched(task: Task, dim: int) -> Operators:
    exact = literal(task)
    if exact.dim != dim:
        raise PrecisionError(
            f"Exact arithmetic finds dimension {exact.dim:,}, where the spectral engine found "
            f'{dim:,}: a coupling is too weak for floating point. Pass method="exact".'
        )
    return exact.echelon(task.budget)


def _terms_fill(task: Task) -> bool:
    return task.term_algebra is not None and task.term_algebra.dim >= task.generators.size**2 - 1
