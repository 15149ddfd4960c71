"""Decides when the spectral engine answers, and turns its decomposition into a closure.

The engine diagonalises random elements in floating point, on each summand (piece) of a
representation. It can miss a weak coupling, so its dimension is a lower bound. That bound is the
answer if it meets an upper bound: all that the symmetries allow, such as su(d), or the algebra that
the Pauli words of the generators generate when taken singly. The modules `large.py` and
`rounding/rule.py` decide the other cases, by comparing with exact arithmetic.

A task holds the generators, on d states, with the options of one call and `tol`, the relative
precision of their coefficients. Its closure is the Lie algebra that they generate, held as a
dimension and a function that writes out a basis. The coefficients are `exact` if their ratios
within each generator are recognised as rational, or if `tol` is 0, and are otherwise generic. A
weak coupling is a term, or a chain of terms, whose effect is too small for floating point to
resolve. A block is an invariant subspace of a piece. It is `full` if it carries an su(size) that no
other full block shares.
"""

import logging
from dataclasses import replace

import numpy as np

from ..engines.modular.search import dimension
from ..engines.result import Closure, holds_su
from ..engines.spectral.analysis import THOROUGH, analyse
from ..engines.spectral.blocks import find_blocks
from ..engines.spectral.decomposition import Decomposition
from ..engines.spectral.tolerance import Tolerance
from ..engines.words.search import closure_of_words
from ..errors import Declined, PrecisionError
from ..linalg import subspace
from ..operators.base import Operators
from ..operators.pauli.sums import PauliSums
from ..operators.representation import Representation
from ..runtime import devices
from ..runtime.limits import Budget
from . import representations
from .elimination import FIRST_ATTEMPT, exact_closure
from .listing import exact_basis
from .task import Task

logger = logging.getLogger(__name__)

# On spaces of these sizes, the certificate for su(d) costs less than any search.
_CHEAP_SIZES = range(4, 257)
# Pieces whose cubed sizes add up to this are diagonalised in under a tenth of a second.
_QUICK_CUBES = 512**3
# A term takes at least this much memory, in a search and then in a native object.
_TERM_BYTES = 200
# Coefficients below this share of an element's largest are round-off, where the generators fit to
# rounding.
_ROUND_OFF = 1e-11


def su_certificate(task: Task) -> Closure:
    """Certify su(d) for generic coefficients on a small space, which most often generate it."""
    size, sums = task.generators.size, task.sums
    if task.options.method != "auto" or task.coefficients.exact or size not in _CHEAP_SIZES:
        raise Declined("a search comes first")
    if sums is not None and (
        sums.width <= 2 * sums.n_qubits or not _terms_generate(task, size**2 - 1, size**2)
    ):
        raise Declined("even the single terms do not generate su(d)")
    found = decompose(task, representations.split_space(task), attempts=0)
    if not holds_su(found.dim, size):
        raise Declined("the algebra is not all of su(d)")
    return as_closure(task, found)


def exactly_on_spins(task: Task) -> Closure:
    """Close permutation-invariant sums exactly on total spins, for a caller who insists on exact
    arithmetic.

    The sums themselves would grow too long to search.
    """
    if task.options.method != "exact" or not task.coefficients.exact:
        raise Declined('it is for exact coefficients under method="exact"')
    if task.sums is None or len(task.qubit_classes) > task.sums.n_qubits // 2:
        raise Declined("few qubits are interchangeable")
    if exact := exact_closure(task, FIRST_ATTEMPT):
        return exact
    representation = representations.smallest(task)
    if (dim := in_integers(task, representation)) is None:
        raise Declined("the spins have no small integer matrices")
    if (found := decompose(task, representation)).dim != dim:
        raise Declined("the two engines disagree")
    return replace(as_closure(task, found), exact=True)


def in_integers(task: Task, representation: Representation) -> int | None:
    """Return the exact dimension from the integer matrices of a representation, or None if it has
    none.
    """
    if (integers := representation.in_integers()) is None:
        return None
    coefficients = task.on(integers).coefficients
    return dimension(integers, coefficients, task.budget) if coefficients.exact else None


def decompose(
    task: Task, representation: Representation, attempts: int = THOROUGH
) -> Decomposition:
    """Run the engine on the device of the task."""
    task.budget.spend(1e9 * representations.seconds(representation))
    return devices.run(
        lambda device: analyse(representation, tolerance(task), device, task.budget, attempts),
        task.options.device,
        max(piece.size for piece in representation.pieces),
    )


def least_dim(task: Task, representation: Representation) -> int:
    """Return a quick lower bound on the dimension, from the blocks of the smallest pieces that
    carry su(size).
    """
    pieces = sorted(representation.pieces, key=lambda piece: piece.size)
    few = pieces[: np.cumsum([piece.size**3 for piece in pieces]).searchsorted(_QUICK_CUBES)]
    blocks = find_blocks(few, representation.count, tolerance(task), devices.HOST) if few else []
    return sum(block.size**2 - 1 for block in blocks if block.full)


def attempt(task: Task, attempts: int) -> Decomposition | None:
    """Decompose on the cheapest representation, or return None if the engine declines."""
    try:
        return decompose(task, representations.smallest(task), attempts)
    except Declined as reason:
        logger.info("The spectral engine declined: %s.", reason)
        return None


def tolerance(task: Task) -> Tolerance:
    tol_is_default = (
        task.options.tol_is_default and len(task.generators) > 0 and not task.coefficients.exact
    )
    return Tolerance.of(task.tol, tol_is_default)


def is_complete(task: Task, found: Decomposition) -> bool:
    """Return whether the algebra is all that the symmetries or the single terms allow, so that
    nothing can be missing.
    """
    return found.is_maximal or _terms_generate(task, found.dim)


def as_closure(task: Task, found: Decomposition) -> Closure:
    """Turn a decomposition into a closure.

    Its basis is the closure of the single words if that has this dimension. Otherwise it is written
    down for su(d), searched for if the coefficients are exact, or else built from the roots.
    """
    generators, sums, dim = task.generators, task.sums, found.dim
    if sums is not None and _terms_generate(task, dim):
        terms = PauliSums.from_words(sums.compact().words, sums.n_qubits)
        return replace(closure_of_words(terms), method="spectral", exact=False, confirmation=found)

    def echelon(budget: Budget) -> Operators:
        budget.reserve(_TERM_BYTES * found.representation.least_terms(dim), "Writing out the basis")
        if holds_su(dim, generators.size):
            return generators.special_unitary(dim == generators.size**2, budget)
        if task.coefficients.exact:
            return searched(replace(task, budget=budget), dim)
        return basis_of(found, budget)

    return Closure(dim, "spectral", False, echelon, found)


def basis_of(found: Decomposition, budget: Budget, central: bool = False) -> Operators:
    """Return the algebra, or its centre, in reduced echelon form."""
    count = len(found.centre) if central else found.dim
    width = sum(piece.size**2 for piece in found.representation.pieces)
    budget.reserve(48 * count * width, "Writing out the basis")
    elements = found.central_elements() if central else found.elements()
    basis = found.representation.operators_of(elements, budget)
    round_off = max(_ROUND_OFF, 10 * found.distance)
    rows, cols = basis.rows.normalized().chop(round_off / 100).compact()
    if not count:
        return basis
    budget.reserve(48 * count * len(cols), "Writing out the basis")
    return basis.with_rows(subspace.echelon(rows.dense(len(cols)), cols, round_off))


def searched(task: Task, dim: int) -> Operators:
    """Search for the exact basis, and check it against the dimension that floating point has
    found.
    """
    exact = exact_basis(task)
    assert exact is not None
    if exact.dim != dim:
        raise PrecisionError(
            f"Exact arithmetic finds dimension {exact.dim:,}, where the spectral engine found "
            f"{dim:,}: a coupling is too weak for floating point. Close the generators with "
            'method="exact".'
        )
    return exact.echelon(task.budget)


def _terms_generate(task: Task, *dims: int) -> bool:
    """Return whether the terms of Pauli sums, taken singly, generate one of these dimensions."""
    return task.term_algebra is not None and task.term_algebra.dim in dims
