"""Choosing the engine, and logging why."""

import logging
from dataclasses import replace

import numpy as np

from .. import subspace
from ..dense.matrices import Matrices
from ..dense.qubits import as_matrices, as_sums, count_qubits
from ..errors import warn
from ..operators import Operators
from ..options import PAPER_METHODS
from ..pauli.sums import PauliSums
from ..rows import Array
from . import exact
from .coefficients import Coefficients
from .loop import Pedigree
from .referee import Referee
from .result import Closure
from .runner import TRIAL_BYTES, Runner
from .splitting import split
from .words import closure_of_words

logger = logging.getLogger(__name__)

_CHEAP_CERTIFICATE = 256  # the matrix size up to which it costs less than any search
_SMALL_PART = 0.01


def best_form(run: Runner, generators: Operators, dense: bool) -> Operators:
    """The internal form to work in. `dense` says that the caller asked for matrices."""
    if not len(generators):
        return generators
    if run.options.method in PAPER_METHODS:
        return as_matrices(generators, run.budget) if dense else generators
    on_qubits = isinstance(generators, Matrices) and (generators.orbits == 1).all()
    if on_qubits and count_qubits(generators.size):
        with run.budget.trial(8 * TRIAL_BYTES):
            sums = as_sums(generators, run.budget)
            sums = sums.with_rows(sums.rows.without_dust(run.tol)).compact()
            if len(sums.rows.cols) <= len(generators.rows.cols):
                logger.info("The matrices are short sums of Pauli words: closing those.")
                return sums
    return generators


def closure(run: Runner, generators: Operators) -> Closure:
    """Close generators, none of which is zero."""
    method = run.options.method
    if not len(generators):
        result = Closure.of_basis(generators, exact=True)
    elif method in PAPER_METHODS:
        result = _by_name(run, generators)
    elif isinstance(generators, PauliSums):
        result = _of_sums(run, generators)
    else:
        result = _by_algebra(run, generators)
    run.budget.reach(result.dim)
    return result if method == "auto" else replace(result, method=method)


def pedigree(
    run: Runner, generators: Operators, goal: int | None = None, depth: int | None = None
) -> Pedigree:
    """The breadth-first order, up to the dimension `goal` if it is known, or else to `depth`."""
    if run.options.method in PAPER_METHODS:
        found = _by_name(run, generators, depth).pedigree
        assert found is not None
        return found
    coefficients, kept = Coefficients(generators, run.tol), np.arange(len(generators))
    if not coefficients.exact:
        kept = _independent(run, generators)
        generators = generators.take(kept)
        coefficients = Coefficients(generators, run.tol)
    found = _order(run, generators, coefficients, goal, depth)
    return Pedigree(found.parent, kept[found.generator])


def _order(
    run: Runner,
    generators: Operators,
    coefficients: Coefficients,
    goal: int | None,
    depth: int | None,
) -> Pedigree:
    if not coefficients.exact:
        referee = Referee(run, generators, coefficients, depth)
        if (referee.floats.dim == goal and not referee.floats.lost) or referee.floats_decide():
            return referee.floats.pedigree()
        if depth:
            referee.confirm_generic()
    search = exact.in_order(generators, coefficients, run.budget, lambda s: s.dim == goal, depth)
    return Pedigree.from_keys(search.keys(), len(generators))


def _by_name(run: Runner, generators: Operators, depth: int | None = None) -> Closure:
    method = run.options.method
    search = run.floats(generators, depth, method, rising=True)
    if doubt := search.doubt():
        warn(
            f'method="{method}" found dimension {search.dim:,}, which may be wrong: {doubt} '
            f'({search}). Use method="auto", which decides exactly wherever the input allows.'
        )
    return search.closure(generators)


def _of_sums(run: Runner, generators: PauliSums) -> Closure:
    parts = split(generators)
    if parts.are_words:
        logger.info("The generators are single words, or split into them: reading their graph.")
        return closure_of_words(parts)
    if parts is generators or _split_costs_digits(generators, parts, run.tol):
        return _by_algebra(run, generators)
    return _by_algebra(run, parts).without_order()


def _split_costs_digits(generators: PauliSums, parts: PauliSums, tol: float) -> bool:
    """Whether a part is so small beside its generator that its rounding would pass for real."""
    if Coefficients(parts, tol).exact:
        return False
    rows = generators.rows
    shares = split(generators.with_rows(rows.divided(rows.peaks()))).rows
    return bool((shares.peaks()[shares.sizes > 1] < _SMALL_PART).any())


def _by_algebra(run: Runner, generators: Operators) -> Closure:
    """Search, unless that turns out to be long and the certificate succeeds."""
    coefficients = Coefficients(generators, run.tol)
    if not coefficients.exact:
        sparsest_first = generators.rows.sizes.argsort(kind="stable")
        kept = np.sort(sparsest_first[_independent(run, generators.take(sparsest_first))])
        if len(kept) < len(generators):
            logger.info("Dropping generators that are combinations of the others.")
            return _by_algebra(run, generators.take(kept)).without_order()
    if run.options.method == "auto" and run.may_certify(generators):
        size = generators.size
        if coefficients.exact or size > _CHEAP_CERTIFICATE:
            with run.budget.trial(TRIAL_BYTES if coefficients.exact else size**3 // 256):
                return _by_search(run, generators, coefficients)
        if certified := run.certificate(generators):
            return certified
    return _by_search(run, generators, coefficients)


def _by_search(run: Runner, generators: Operators, coefficients: Coefficients) -> Closure:
    if coefficients.exact:
        logger.info("The coefficients are exact: eliminating modulo primes.")
        return run.exact(generators, coefficients)
    logger.info("The coefficients are not small rationals: running floats first.")
    return Referee(run, generators, coefficients).closure()


def _independent(run: Runner, generators: Operators) -> Array:
    return subspace.independent(generators.rows, max(4 * run.tol, 1e-15), run.budget)
