"""Holds the closure loop, in which every engine that searches for a basis runs.

The closure of the generators Gⱼ is the Lie algebra that they generate, and an engine is one
algorithm for it. Level k of the loop extends the span by commutators (brackets):

    V₀ = span{Gⱼ},    Vₖ = Vₖ₋₁ + span{[A, Gⱼ] : A was added at level k − 1}.

Once a level adds nothing, the span is invariant under every [·, Gⱼ]. By the Jacobi identity it is
then closed under all commutators.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from ..runtime.arrays import Array
from ..runtime.limits import Budget


class Search(Protocol):
    """Grows a basis that starts as the independent generators."""

    @property
    def dim(self) -> int:
        """The number of elements found."""

    @property
    def halted(self) -> bool:
        """Whether to stop although elements remain to be bracketed."""

    def advance(self, start: int, stop: int) -> int:
        """Bracket a batch of the elements `start` to `stop` with each generator, keep the
        independent results, and return where the batch ended. A batch takes well under a second.
        """


def close(search: Search, budget: Budget, depth: int | None = None, done: int = 0) -> None:
    """Bracket new elements with the generators, breadth first, until nothing new appears.

    Args:
        search: The engine.
        budget: Hears of the dimension after every batch.
        depth: The most levels of brackets to take.
        done: How many elements an earlier call has bracketed, before the search halted.
    """
    level = 0
    budget.record_dim(search.dim)
    while done < search.dim and level != depth and not search.halted:
        level_end = search.dim
        while done < level_end and not search.halted:
            done = search.advance(done, level_end)
            budget.record_dim(search.dim)
        level += 1


class CommutatorTree(NamedTuple):
    """Records which bracket gave each element of a breadth-first search.

    Element i is the bracket of element `parent[i]` with generator `generator[i]`. Where the parent
    is -1, it is that generator itself.
    """

    parent: Array
    generator: Array

    @classmethod
    def from_keys(cls, keys: Array, n_generators: int) -> Self:
        """Read the keys `parent * n_generators + generator`, which rise in search order."""
        return cls(*np.divmod(keys, max(1, n_generators)))

    def levels(self) -> list[int]:
        """Return the number of elements of depth at most 0, 1, 2 and so on."""
        ends = [int(self.parent.searchsorted(0))]
        while ends[-1] < len(self.parent):
            ends.append(int(self.parent.searchsorted(ends[-1])))
        return ends
