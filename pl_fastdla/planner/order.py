"""Finds the commutator tree, which is the breadth-first order of the independent nested
commutators.

The order is found in exact arithmetic, with three exceptions. A method that the caller has named
gives its own order. A floating-point search stands if it reaches the known dimension with every
residual clearly round-off or clearly real. It also stands if exact arithmetic is seen to keep a
commutator that is only rounding, and then an unclear residual is an error.

Element i of the tree is the commutator of element `parent[i]` with the generator `generator[i]`, or
that generator itself where the parent is −1. Both arrays have the shape (elements,). A `Task` holds
the generators, the caller's options and the limits on time and memory. A residual is the distance
of a commutator from the span of the earlier ones. A search is `lost` once one falls in the gap
between round-off and real residuals. An identity is a relation among the coefficients, such as
cos² + sin² = 1, that makes a commutator dependent until rounding breaks it. Coefficients are
`exact` if they are small rationals or tol=0.
"""

from ..engines.loop import CommutatorTree
from ..engines.modular import search as exact
from ..errors import PrecisionError
from ..runtime.options import PAPER_METHODS
from . import floating, named
from .combinations import independent
from .rounding.cancellation import has_cancellation
from .task import Task


def commutator_tree(
    task: Task, goal: int | None = None, depth: int | None = None
) -> CommutatorTree:
    """Return the commutator tree up to the dimension `goal` if that is known, or else up to
    `depth`.
    """
    if task.options.method in PAPER_METHODS:
        found = named.closure(task, depth).tree
        assert found is not None
        return found
    if task.coefficients.exact:
        return _order(task, goal, depth)
    kept = independent(task)
    found = _order(task.take(kept), goal, depth)
    return CommutatorTree(found.parent, kept[found.generator])


def _order(task: Task, goal: int | None, depth: int | None) -> CommutatorTree:
    """Search in floating point while that is clear or rounding has broken an identity, and
    otherwise exactly.
    """
    generators, coefficients = task.generators, task.coefficients
    if not coefficients.exact:
        floats = floating.while_clear(task.on(coefficients.rounded()), depth)
        if floats.dim == goal and not floats.lost:
            return floats.tree()
        if has_cancellation(task, floats.dim, depth):
            gap = floats.residuals.gap.raised()
            floats = floating.while_clear(task, depth, gap) if floats.lost else floats
            if floats.lost:
                raise PrecisionError(
                    "The coefficients obey an identity that rounding has broken, and floating "
                    f"point cannot follow the commutators past dimension {floats.dim:,} "
                    f"({floats.residuals}). "
                    'Ask for the whole "echelon" or "orthonormal" basis.'
                )
            return floats.tree()
    search = exact.in_order(
        task.on_orbits, coefficients, task.budget, lambda s: s.dim == goal, depth
    )
    return CommutatorTree.from_keys(search.keys(), len(generators))
