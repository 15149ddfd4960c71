"""Gives the basis of the space in which the group of a compact algebra is block diagonal.

Symmetries first split the space into pieces. Within each piece, the `Decomposition` lists invariant
subspaces, each an occurrence of some block. On the occurrences of one block, a member of the group
is

    V_b · D    or, on a dual occurrence,    conj(V_b) · D,

where V_b comes from the simple ideals and is the same for all of them. D comes from the centre, and
is a phase on each central eigenspace. Those are the sets of states that the root vectors connect.

A position numbers one state of this basis, block by block and then occurrence by occurrence. An
operator that keeps the pieces is a list of one matrix for each.

A block is a representation of the simple ideals, and a dual occurrence carries its complex
conjugate. A `Structure` holds the generators, their Lie algebra and its `Decomposition` into the
centre and the simple ideals. `tol` is the relative precision of the generators.
"""

from functools import cached_property

import numpy as np

from ..engines.spectral.analysis import traces_on
from ..engines.spectral.blocks import random_coefficients
from ..engines.spectral.tolerance import Tolerance
from ..errors import PrecisionError
from ..linalg import subspace
from ..linalg.rows import Rows
from ..runtime.arrays import Array
from ..runtime.limits import Budget, watched
from ..runtime.tolerances import DOUBLE_TOL
from ..structure.questions import Structure


class Group:
    """Holds that basis for the algebra of a `Structure`.

    Attributes:
        found: The decomposition.
        blocks: The blocks of all its groups of ideals, in order.
        eigenspace: The central eigenspace of each position.
        is_dual: Whether each position lies on a dual occurrence.
        sizes: The dimension of each central eigenspace.
        error: The relative distance of the generators from the algebra that was found.
    """

    def __init__(self, structure: Structure, budget: Budget) -> None:
        self.structure, self.found = structure, structure.on_whole_space
        self.space, self.size = structure.split_space, structure.problem.size
        if self.found.dim != structure.closure.dim:
            raise PrecisionError(
                f"The spectral engine finds {self.found.dim:,} dimensions in this algebra of "
                f"{structure.closure.dim:,}, so its group is not known. Close the generators with "
                'method="auto", or in a frame without weak couplings.'
            )
        self.blocks = [block for group in self.found.ideal_groups for block in group.blocks]
        self.sizes = np.array([part.columns.shape[1] for part in self.found.eigenspaces])
        self._adapted = self.space.adapted_basis()
        self._bounds = np.cumsum([piece.size for piece in self.space.pieces])[:-1]
        self._ends = np.cumsum([len(b.occurrences) * b.size for b in self.blocks])[:-1]
        occurrences = [each for block in self.blocks for each in block.occurrences]
        widths = [each.columns.shape[1] for each in occurrences]
        self.is_dual = np.array([each.dual for each in occurrences]).repeat(widths)
        self.eigenspace = self._eigenspaces()
        pieces = np.array([each.piece for each in occurrences])
        self._positions = pieces.repeat(widths).argsort(kind="stable")
        columns: list[list[Array]] = [[] for _ in self.space.pieces]
        for each in occurrences:
            columns[each.piece].append(each.columns)
        self._frames = [np.hstack(parts) for parts in columns]
        self.error = max(self.found.distance, self._distance_of_generators(budget))

    def on_pieces(self, matrix: Array) -> tuple[list[Array], float]:
        """Return a matrix on each piece, and the Frobenius norm of what joins different pieces."""
        adapted = np.ascontiguousarray((self._adapted.T @ (self._adapted.T @ matrix).T).T)
        return _diagonal_blocks(adapted, [piece.size for piece in self.space.pieces])

    def on_blocks(self, matrices: list[Array]) -> tuple[list[Array], float]:
        """Return an operator on the occurrences of each block, and the norm of what joins them.

        The first has the shape (occurrences, size, size), and is conjugated on a dual occurrence.
        """
        rotated = (f.conj().T @ m @ f for f, m in zip(self._frames, matrices, strict=True))
        widths: list[list[int]] = [[] for _ in matrices]
        for block in self.blocks:
            for each in block.occurrences:
                widths[each.piece].append(block.size)
        split = [_diagonal_blocks(*pair) for pair in watched(zip(rotated, widths, strict=True), 1)]
        parts = [iter(inside) for inside, _ in split]
        stacks = [
            np.array(
                [next(parts[k]).conj() if dual else next(parts[k]) for k, _, dual in b.occurrences]
            )
            for b in self.blocks
        ]
        return stacks, float(np.linalg.norm([outside for _, outside in split]))

    def inward(self, vectors: Array) -> Array:
        """Return the coordinates of some columns on the positions."""
        parts = np.split(self._adapted.T @ vectors, self._bounds)
        out = np.empty(vectors.shape, complex)
        out[self._positions] = np.vstack(
            [
                (part.conj().T @ frame).conj().T
                for frame, part in zip(self._frames, parts, strict=True)
            ]
        )
        return out

    def outward(self, coordinates: Array) -> Array:
        """Undo `inward`."""
        parts = np.split(coordinates[self._positions], self._bounds)
        return self._adapted @ np.vstack(list(map(np.matmul, self._frames, parts)))

    def by_block(self, values: Array) -> list[Array]:
        """Split an array over the positions into views of the shape (occurrences, size, …)."""
        pairs = zip(self.blocks, np.split(values, self._ends), strict=True)
        return [part.reshape(-1, block.size, *values.shape[1:]) for block, part in pairs]

    @cached_property
    def centre(self) -> tuple[Array, float]:
        """The centre with the identity, and the relative error of that span.

        Each column has the values of one element on the eigenspaces. They are orthonormal under
        tr(AB)/d. The error is that of the generators, over the least singular value of their
        central parts.
        """
        space, tol = self.space, self.structure.problem.tol
        shares = np.sqrt(self.sizes / self.size)
        parts = traces_on(self.found.eigenspaces, space.pieces, space.count) / (shares * self.size)
        _, values, rows = np.linalg.svd(parts, full_matrices=False)
        rank = len(self.found.centre)
        parts = np.vstack([values[:rank, None] * rows[:rank], shares])
        _, values, rows = np.linalg.svd(parts, full_matrices=False)
        kept = values > Tolerance.of(tol, False).fitted * np.sqrt(max(space.count, 1))
        return (rows[kept] / shares).T, max(tol, DOUBLE_TOL) / min(values[kept].min(), 1)

    def _eigenspaces(self) -> Array:
        """Number the central eigenspaces as the decomposition does."""
        labels = np.empty(self.size, np.int64)
        views, count = iter(self.by_block(labels)), 0
        for group in self.found.ideal_groups:
            own = [next(views) for _ in group.blocks]
            for block, states in group.connected_states():
                own[block][:, states] = count + np.arange(len(own[block]))[:, None]
                count += len(own[block])
        return labels

    def _distance_of_generators(self, budget: Budget) -> float:
        """Measure the algebra against the caller's generators, if it was found from others."""
        structure, generators = self.structure, self.structure.problem.generators
        if self.found is structure.closure.description or structure.ideal or not len(generators):
            return 0.0
        mix = Rows.from_matrix(random_coefficients(np.random.default_rng(0), 1, len(generators)))
        element = generators.with_rows(subspace.product(mix, generators.rows.normalized(), 0))
        pieces = self.space.pieces_of(element)
        return self.found.share_outside([piece.combination(np.ones(1)) for piece in pieces])


def _diagonal_blocks(matrix: Array, sizes: list[int]) -> tuple[list[Array], float]:
    """Return the diagonal blocks of a matrix and the norm of the rest. This overwrites it."""
    blocks, start = [], 0
    for size in sizes:
        inside = matrix[start : start + size, start : start + size]
        blocks.append(inside.copy())
        inside[:], start = 0, start + size
    return blocks, float(np.linalg.norm(matrix))
