"""Decides when sums are split into words, when the word engine answers, and when words alone show
that an algebra is out of reach.

A word is a Pauli string. Single words are closed from their anticommutation graph, with no search,
so sums are split wherever that keeps the algebra. Words that lie in the algebra generate a
subalgebra, whose dimension is a lower bound. If that alone does not fit in memory, and the spectral
engine cannot run, the call is refused at once.

A task holds the generators with the options and limits of one call, and its closure is the Lie
algebra g that they generate. A part of a sum is a subset of its terms whose sum lies in g. If a
word P normalises g, so that PgP = g, then (A ± PAP)/2 are parts of a sum A in g.
`reductions.splitting` has this rule and the others. The weights of a sum are its coefficients. They
are `exact` if their ratios are recognised as rational, or if the floats are taken literally, and
are otherwise generic.
"""

from contextlib import suppress

from ..engines.result import Closure
from ..engines.words.graph import WordAlgebra
from ..engines.words.search import closure_of_words
from ..errors import Declined, LimitError, format_count
from ..operators.pauli.words import from_ints
from . import representations
from .task import Task

# A search holds at least this much memory for each element.
_LEAST_BYTES = 100
# On up to this many qubits, even su(d) fits in 100 MB.
_BOUND_QUBITS = 10
# On up to this many qubits, a whole search costs no more than looking for normalising words.
_FEW_QUBITS = 3


def split_by_words(task: Task) -> Task | None:
    """Split sums into parts of the same algebra.

    The parts are not used if most are still sums, since the engines then do better on the whole.
    """
    if (sums := task.sums) is None or sums.are_words or not task.may_split:
        return None
    if not (has_words := (sums.rows.sizes == 1).any()) and sums.n_qubits <= _FEW_QUBITS:
        return None
    splitting = task.splitting()
    if len(words := splitting.words) == len(sums.rows.cols):
        return task.on(splitting.parts())
    if task.coefficients.exact:
        check_feasible(task, words)
    useful = has_words or 2 * len(words) >= splitting.count
    kept = useful and splitting.count > len(sums) and not splitting.costs_digits()
    return task.on(splitting.parts()) if kept else None


def word_graph(task: Task) -> Closure:
    """Name the algebra of single words from their anticommutation graph."""
    if task.sums is None or not task.sums.are_words:
        raise Declined("the generators are not single words")
    return closure_of_words(task.sums)


def words_by_generic_weights(task: Task) -> Closure:
    """Split sums by weights that have no common unit.

    That is used only if it ends in single words.
    """
    if not task.may_split or task.coefficients.exact:
        raise Declined("there are no generic weights of Pauli words")
    splitting = task.splitting()
    splitting.go_on_with_generic_weights()
    if (parts := splitting.parts()).are_words:
        return closure_of_words(parts)
    check_feasible(task, splitting.words)
    raise Declined("some sums do not split into words")


def check_feasible(task: Task, words: list[int]) -> None:
    """Raise `LimitError` if these words of the algebra generate more than any engine can hold."""
    sums = task.sums
    if sums is None or sums.n_qubits <= _BOUND_QUBITS or not words:
        return
    bound = WordAlgebra(from_ints(words, sums.words.shape[1])).dim
    # This is twice the largest dimension of one copy of free fermions.
    free_fermions = 2 * (2 * sums.n_qubits + 2) ** 2
    if bound <= free_fermions or _LEAST_BYTES * bound <= task.budget.memory:
        return
    with suppress(Declined):
        representations.smallest(task)
        return
    raise LimitError(
        f"The algebra has dimension {format_count(bound)} or more: the Pauli words found in it so "
        "far generate that much, which alone shows that it is exponentially large. The other "
        "generators do not split into words, and no search fits in max_memory. For an upper "
        "bound, close the terms singly.",
        bound,
    )
