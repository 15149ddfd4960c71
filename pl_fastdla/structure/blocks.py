"""The irreducible invariant subspaces of an algebra."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..forms.conversions import as_sums
from ..forms.operators import Operators
from ..forms.sectors import Subspace
from ..linalg import subspace
from ..linalg.rows import Rows
from ..planner.cutting import Cut
from ..planner.invariant import irreducible_subspaces
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from .ideals import words_as_sums
from .questions import Structure

_MIXES = 4  # two generic elements generate the ideals; each further one adds a central direction


@dataclass(frozen=True, eq=False)
class Block:
    """An irreducible invariant subspace, with those that are equivalent to it.

    Attributes:
        size: Its dimension.
        multiplicity: The number of equivalent copies.
        is_controllable: Whether the algebra holds su(size) there.
    """

    size: int
    multiplicity: int
    is_controllable: bool
    _write_columns: Callable[[], Array] = field(repr=False)

    @cached_property
    def columns(self) -> Array:
        """An orthonormal `(d, size)` array that spans one copy. It is valid as `sector=`."""
        return self._write_columns()


def blocks_of(structure: Structure, budget: Budget) -> list[Block]:
    """By rising size."""
    structure.check_compact()
    problem, closure = structure.problem, structure.closure
    task, found = problem.task(budget), closure.decomposition
    if found is None or not isinstance(found.representation, Cut):
        task = task.on(_sturdy_generators(structure, budget))
    cut, kinds = irreducible_subspaces(task, found)
    blocks = []
    for copies, controllable in kinds:
        piece, columns = copies[0]
        write = partial(_columns, cut.columns(piece), columns, problem.sector)
        blocks.append(Block(columns.shape[1], len(copies), controllable, write))
    return blocks


def _columns(piece: Any, columns: Array, sector: Subspace | None) -> Array:
    return piece @ columns if sector is None else sector.embed(piece @ columns)


def _sturdy_generators(structure: Structure, budget: Budget) -> Operators:
    """Generators of the algebra that have no weak coupling, if its basis is at hand."""
    closure, generators = structure.closure, structure.problem.generators
    if closure.words is not None:
        words = [word for component in closure.words.components for word in component.generators]
        return words_as_sums(words, as_sums(generators, budget))
    if not closure.dim or not (closure.searched or structure.ideal):
        return generators
    basis = structure.echelon
    count = min(len(basis), max(_MIXES, len(generators)))
    mixes = Rows.from_matrix(np.random.default_rng(0).normal(size=(count, len(basis))))
    return basis.with_rows(subspace.product(mixes, basis.rows.normalized(), dust=0))
