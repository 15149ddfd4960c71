"""Finding the breadth-first order of the nested commutators."""

from ..engines.exact import search as exact
from ..engines.loop import Pedigree
from ..runtime.options import PAPER_METHODS
from .combinations import independent
from .floating import named_method
from .referee import Referee
from .task import Task


def pedigree_of(task: Task, goal: int | None = None, depth: int | None = None) -> Pedigree:
    """The breadth-first order, up to the dimension `goal` if it is known, or else to `depth`."""
    if task.options.method in PAPER_METHODS:
        found = named_method(task, depth).pedigree
        assert found is not None
        return found
    if task.coefficients.exact:
        return _order(task, goal, depth)
    kept = independent(task)
    found = _order(task.on(task.generators.take(kept)), goal, depth)
    return Pedigree(found.parent, kept[found.generator])


def _order(task: Task, goal: int | None, depth: int | None) -> Pedigree:
    generators, coefficients = task.generators, task.coefficients
    if not coefficients.exact:
        referee = Referee(task, depth)
        if (referee.floats.dim == goal and not referee.floats.lost) or referee.floats_decide():
            return referee.floats.pedigree()
        if depth:
            referee.confirm_generic()
    search = exact.in_order(generators, coefficients, task.budget, lambda s: s.dim == goal, depth)
    return Pedigree.from_keys(search.keys(), len(generators))
