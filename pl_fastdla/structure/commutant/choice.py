"""Chooses the method that finds the commutant of a compact algebra, without the identity.

The commutant is the space of operators that commute with every generator. A word is a Pauli string,
and its weight is the number of qubits that it acts on. If the algebra holds su(d) (`is_full`), only
the identity commutes with it, by Schur's lemma. If single words generate it (`ByWords`), `words`
solves linear equations over GF(2), unless the solutions outnumber the words within the weight
limit. For other generators and no limit, `whole` uses the irreducible subspaces. In the remaining
cases, `light` solves [C, G] = 0 for the coefficients of C on all words within the limit. A
`Structure` holds what is known of the algebra, or of one simple `ideal` of it.
"""

import numpy as np

from ...errors import LimitError
from ...operators.base import Operators
from ...operators.conversions import as_sums, count_qubits
from ...operators.pauli.sums import PauliSums
from ...runtime.limits import Budget
from ..descriptions import ByWords
from ..questions import Structure
from . import light, ordering, whole, words

_TOO_LONG = (
    "Pass a smaller max_weight, such as max_weight=2, for the conserved sums of short words, or "
    "call pauli_symmetries."
)


def commutant(structure: Structure, max_weight: int | None, budget: Budget) -> Operators:
    """Return a basis, lightest first. With `max_weight`, each word acts on at most that many
    qubits.
    """
    problem = structure.problem
    none = problem.generators.take(np.zeros(0, np.int64))
    if max_weight is not None:
        _check_on_qubits(structure, "max_weight counts the qubits of a Pauli word")
    if structure.is_full or max_weight == 0:
        return none
    if not _is_on_qubits(structure):
        budget.advising("Restrict the generators to a smaller sector.")
        return ordering.in_echelon_form(whole.matrices(structure, budget), budget)
    budget.advising(_TOO_LONG)
    sums = _generating_sums(structure, budget)
    most = sums.n_qubits if max_weight is None else min(max_weight, sums.n_qubits)
    n_candidates = light.count_candidates(sums.n_qubits, most)
    if isinstance(structure.own, ByWords) or not len(sums):
        independent = words.independent_symmetries(sums)
        if 1 << len(independent) <= n_candidates + 1:
            return ordering.up_to_weight(words.all_products(independent, budget), most)
    elif most == sums.n_qubits:
        try:
            found, noise = whole.sums(structure, budget)
        except LimitError as error:
            advice = "" if _TOO_LONG in str(error) else f" {_TOO_LONG}"
            raise LimitError(f"{error}{advice}", error.dim) from None
        return ordering.lightest_first(found, noise, budget)
    found = light.conserved_sums(sums, most, problem.tol, budget)
    return ordering.lightest_first(found, problem.tol, budget)


def pauli_symmetries(structure: Structure, budget: Budget) -> PauliSums:
    """Return independent words whose products are all the words that commute with the algebra."""
    _check_on_qubits(structure, "Pauli words act on qubits")
    return words.lightened(words.independent_symmetries(_generating_sums(structure, budget)))


def _generating_sums(structure: Structure, budget: Budget) -> PauliSums:
    own = structure.own
    if isinstance(own, ByWords):
        return own.generating_words(budget)
    generators = structure.problem.generators if structure.ideal is None else structure.echelon
    sums = as_sums(generators, budget)
    noise = structure.problem.tol if structure.ideal is None else structure.problem.noise
    return sums.with_rows(sums.rows.chop(noise)).compact()


def _is_on_qubits(structure: Structure) -> bool:
    return structure.problem.sector is None and count_qubits(structure.problem.size) is not None


def _check_on_qubits(structure: Structure, reason: str) -> None:
    if not _is_on_qubits(structure):
        place = "a sector of " if structure.problem.sector else ""
        raise ValueError(
            f"{reason}, but this algebra acts on {place}{structure.problem.size} states. Call "
            "commutant() with no max_weight, or ask the algebra of the whole space of qubits."
        )
