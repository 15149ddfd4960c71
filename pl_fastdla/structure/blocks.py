"""Lists the irreducible invariant subspaces of an algebra.

A compact algebra splits the space into the isotypic decomposition

    ⊕ₖ Vₖ ⊗ Mₖ,    on which an element A acts as ⊕ₖ Aₖ ⊗ 1.

The Vₖ are irreducible and inequivalent. Each k gives one `Block`, with the size dim Vₖ and the
multiplicity dim Mₖ. A `SplitSpace` first splits the space into pieces, the invariant subspaces that
symmetries show without any diagonalisation. `irreducible_subspaces` then finds the Vₖ within each
piece, from the eigenvectors of random elements. This file writes them as columns in the whole space
of d states. A sector is an invariant subspace to which the caller restricts the generators, and
`tol` is the relative precision of their coefficients.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from ..operators.sectors import Subspace
from ..planner.subspaces import irreducible_subspaces
from ..runtime.arrays import Array, Sparse
from .questions import Structure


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
        """An orthonormal `(d, size)` array that spans one copy. It is valid as `sector=`.

        A circuit is F·V·S, with fixed gates S and F and an element V of the group of its algebra.
        These are states before F. Apply F to them for the states that the circuit puts out.
        """
        return self._write_columns()


def blocks_of(structure: Structure) -> list[Block]:
    """List the blocks by rising size."""
    structure.check_compact()
    problem, space, blocks = structure.problem, structure.split_space, []
    for copies, controllable in irreducible_subspaces(structure.on_whole_space, problem.tol):
        piece, columns = copies[0]
        write = partial(_columns, space.columns(piece), columns, problem.sector)
        blocks.append(Block(columns.shape[1], len(copies), controllable, write))
    return blocks


def _columns(piece: Sparse, columns: Array, sector: Subspace | None) -> Array:
    """Write a block's columns in the whole space.

    `piece` has the shape (d, n), and `columns` has the shape (n, size) in the basis of that piece.
    A block that fills its piece keeps that piece's basis, which has none of an eigenvector's drift.
    """
    if columns.shape[1] == len(columns):
        columns = np.eye(len(columns), dtype=columns.dtype)
    return piece @ columns if sector is None else sector.embed(piece @ columns)
