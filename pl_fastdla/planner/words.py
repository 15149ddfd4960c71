"""When the word engine answers."""

from ..engines.result import Closure
from ..engines.words.search import closure_of_words
from ..errors import Declined
from .task import Task


def word_graph(task: Task) -> Closure:
    if task.sums is None or not task.sums.are_words:
        raise Declined("the generators are not single words")
    return closure_of_words(task.sums)
