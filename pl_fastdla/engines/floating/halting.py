"""Holds floating-point searches for a basis of a Lie algebra that stop early.

A search commutes each basis element with each generator. The residual of such a commutator is its
distance from the span of the basis, found by Gram-Schmidt orthogonalisation, and it is kept if that
exceeds a cutoff. The `Gap` is the range of residuals that are too large for round-off and too small
to be clearly real. The search is `lost` once a residual falls inside it.

With m generators, the commutator of element p and generator j has the key p·m + j. A `Panel` is a
batch of vectors of shape (count, coordinates), with a number such as the key for each.
"""

from collections.abc import Iterator

import numpy as np

from ...runtime.arrays import Array
from ...runtime.limits import Budget
from .residuals import Gap, Residuals
from .search import FloatSearch
from .space import Panel, Space


class CautiousSearch(FloatSearch):
    """Halts at the first residual inside the gap, so that all its elements were clear decisions."""

    def __init__(self, space: Space, budget: Budget, gap: Gap) -> None:
        super().__init__(space, budget, Residuals(gap))

    @property
    def halted(self) -> bool:
        return self.lost

    def _add(self, found: list[Panel]) -> None:
        if not self.lost:  # Otherwise the batch may contain round-off.
            super()._add(found)


class SearchToDimension(FloatSearch):
    """Halts at the dimension `goal`, which the algebra is known to have."""

    def __init__(self, space: Space, budget: Budget, gap: Gap, goal: int) -> None:
        self._goal = goal
        super().__init__(space, budget, Residuals(gap))

    @property
    def halted(self) -> bool:
        return self.dim >= self._goal


class Replay(FloatSearch):
    """Measures the residuals of the commutators that another search has kept, given their `keys`.

    It keeps each of them however small it is, and tests no other.
    """

    def __init__(self, space: Space, budget: Budget, keys: Array) -> None:
        self._wanted = keys
        super().__init__(space, budget, Residuals(Gap(0, 0, 0)))

    @property
    def halted(self) -> bool:
        return bool(self._next_key > self._wanted[-1])

    def _independent(self, candidates: Panel) -> Iterator[Panel]:
        block, keys, vectors = candidates
        at = np.isin(keys, self._wanted).nonzero()[0]
        return super()._independent(Panel(block, keys[at], self._space.device.rows(vectors, at)))
