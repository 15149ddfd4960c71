"""Failing fast: the words that are known to lie in the algebra bound it from below."""

from contextlib import suppress

from ..engines.words.graph import WordAlgebra
from ..errors import Declined, LimitError, spelled
from ..forms.pauli.words import from_ints
from . import representations
from .task import Task

_LEAST_BYTES = 100  # that a search holds for each element
_BOUND_QUBITS = 10  # up to here, even su(d) fits in 100 MB


def check_within_reach(task: Task, words: list[int]) -> None:
    """Raise `LimitError` if these words of the algebra generate more than any engine can hold."""
    sums = task.sums
    if sums is None or sums.n_qubits <= _BOUND_QUBITS or not words:
        return
    bound = WordAlgebra(from_ints(words, sums.words.shape[1])).dim
    free_fermions = 2 * (2 * sums.n_qubits + 2) ** 2  # twice the most that they reach in one copy
    if bound <= free_fermions or _LEAST_BYTES * bound <= task.budget.memory:
        return
    with suppress(Declined):
        representations.smallest(task)
        return
    raise LimitError(
        f"The algebra has dimension {spelled(bound)} or more: the Pauli words found in it so far "
        "generate that much, which alone shows that it is exponentially large. The other "
        "generators do not split into words, and no search fits in max_memory. For an upper "
        "bound, close the terms singly.",
        bound,
    )
