"""When the word engine answers."""

from ..engines.result import Closure
from ..engines.words.search import closure_of_words
from ..errors import Declined
from .bound import check_within_reach
from .splitting import Splitting
from .task import Task


def word_graph(task: Task) -> Closure:
    if task.sums is None or not task.sums.are_words:
        raise Declined("the generators are not single words")
    return closure_of_words(task.sums)


def words_by_generic_weights(task: Task) -> Closure:
    """Parts that are not all words are no gain to the engines for such coefficients."""
    if task.sums is None or task.coefficients.exact:
        raise Declined("there are no generic weights of Pauli words")
    splitting = Splitting(task)
    splitting.go_on_with_generic_weights()
    if (parts := splitting.parts()).are_words:
        return closure_of_words(parts)
    check_within_reach(task, splitting.words)
    raise Declined("some sums do not split into words")
