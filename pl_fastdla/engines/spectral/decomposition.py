"""Represents an algebra by its centre and its simple ideals, each in the basis of its weights.

A Lie algebra of Hermitian matrices is reductive, so it is the orthogonal direct sum

    𝔤 = 𝔷 ⊕ 𝔰₁ ⊕ 𝔰₂ ⊕ …

of its centre and its simple ideals. The generators are block diagonal (a `Representation`), and a
piece is the space of one of their diagonal blocks. An element is a list with one matrix for each
piece. Piece k has a `weight` wₖ, such that tr(AB)/d = Σₖ wₖ tr(AₖBₖ) on the whole space of d
states.

The ideals are stored by their root vectors and coroots on smaller invariant subspaces, each an
`InvariantBlock`. An occurrence of such a block is a matrix V of orthonormal columns in a piece, on
whose span the ideals act as on the block or as on its dual. A matrix A of the block thus acts on a
piece as the sum of VAV†, or −VAᵀV† for a dual, over its occurrences there.

By Schur's lemma, a central element is a number on each irreducible subspace. So element i of a
basis of the centre is

    Zᵢ = Σⱼ centre[i, j] Πⱼ,

where Πⱼ projects on `eigenspaces[j]`, and `centre` has the shape (dim 𝔷, eigenspaces). With n the
total size of the pieces, tr(ZᵢZₖ) = n δᵢₖ. The projection of a matrix M on 𝔤 is therefore
Σᵢ Zᵢ tr(ZᵢM)/n, plus its projection on each ideal.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...linalg.rows import groups
from ...operators.base import Operators
from ...operators.lie_types import U1, Factor, factor
from ...operators.representation import Representation
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from .blocks import InvariantBlock
from .roots import Roots

# Adding or removing the identity can make central elements of length one dependent. A singular
# value below this shows that, since the eigenvectors behind them may have errors of this size.
_ZERO_SINGULAR_VALUE = 1e-9
# Amplitudes in this range are above the drift of an eigenvector, and below any that a symmetry
# gives. The lower end is the square of the upper, so a decaying tail cannot skip the range unless
# it falls by 10⁴ in one step.
_TAIL = 1e-8, 1e-4


class CentralEigenspace(NamedTuple):
    """Is a subspace of a piece on which every central element is a multiple of the identity."""

    piece: int
    columns: Array


@dataclass(frozen=True, eq=False)
class IdealGroup:
    """Holds blocks that share no ideal with any other block.

    Without the roots `found`, it is su(size) on one block.
    """

    blocks: list[InvariantBlock]
    found: Roots | None = None

    @property
    def factors(self) -> list[Factor]:
        size = self.blocks[0].size
        return self.found.factors if self.found else [factor("su", size)] * (size > 1)

    @cached_property
    def roots(self) -> Roots:
        return self.found or Roots.special_unitary(self.blocks[0].size)

    @property
    def has_copies(self) -> bool:
        """Whether some root joins more than one pair of states."""
        repeated = any(block.size > 1 and len(block.occurrences) > 1 for block in self.blocks)
        found = self.found
        return bool(self.factors) and (
            repeated or bool(found and len(found.root) > len(found.ideal))
        )

    def connected_states(self) -> Iterator[tuple[int, Array | slice]]:
        """Yield each set of states that roots join, as its block and its positions there."""
        if self.found is None:
            yield 0, slice(None)
            return
        layout = self.found.layout
        for states in groups(self.found.eigenspaces()):
            yield (block := layout.block[states[0]]), states - layout.starts[block]

    def eigenspaces(self) -> Iterator[CentralEigenspace]:
        """Yield each set of `connected_states` on each occurrence of its block."""
        for block, states in self.connected_states():
            for piece, columns, _ in self.blocks[block].occurrences:
                yield CentralEigenspace(
                    piece, columns if self.found is None else columns[:, states]
                )

    def project(self, matrices: list[Array], weights: Array) -> tuple[Array, Array]:
        """Apply `Roots.project` to one matrix and one weight for each piece."""
        gathered = [sum(s.inward(matrices[s.piece]) for s in b.occurrences) for b in self.blocks]
        totals = np.array([sum(weights[s.piece] for s in b.occurrences) for b in self.blocks])
        return self.roots.project(self.roots.layout.flat(list(map(np.asarray, gathered))), totals)

    def spread(self, element: Array, out: list[Array]) -> list[Array]:
        """Add an element of the blocks to the matrices `out` of the pieces."""
        for block, matrix in zip(self.blocks, self.roots.layout.matrices(element), strict=True):
            for occurrence in block.occurrences if matrix.any() else ():
                out[occurrence.piece] += occurrence.outward(matrix)
        return out


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Holds the result of the spectral engine. An element of the algebra is a list with one matrix
    for each piece.

    Attributes:
        centre: The value of each element of a basis of the centre on each eigenspace.
        distance: The largest relative distance ‖G − P(G)‖/‖G‖ that was found for a generator G,
            where P projects on this algebra.
        doubt: Why the algebra that was meant may be larger all the same, if there is a reason.
    """

    representation: Representation
    ideal_groups: list[IdealGroup]
    eigenspaces: list[CentralEigenspace]
    centre: Array
    distance: float
    doubt: str | None = None

    @property
    def ideals(self) -> list[Factor]:
        return [simple for ideal_group in self.ideal_groups for simple in ideal_group.factors]

    @property
    def factors(self) -> Counter[Factor]:
        return Counter(self.ideals) + Counter({U1: len(self.centre)})

    @property
    def dim(self) -> int:
        return len(self.centre) + sum(simple.dim for simple in self.ideals)

    @property
    def is_maximal(self) -> bool:
        """Whether each piece carries a separate su(size), so that nothing can have been missed."""
        alone = all(
            ideal_group.found is None and not ideal_group.has_copies
            for ideal_group in self.ideal_groups
        )
        return alone and len(self.eigenspaces) == len(self.representation.pieces)

    @property
    def is_localised(self) -> bool:
        """Whether an invariant subspace decays along the basis states, as it does before a coupling
        that was too weak to be seen.

        Subspaces that may be copies count together.
        """
        for ideal_group in self.ideal_groups:
            weights: dict[tuple[int, int], Array] = {}
            for piece, columns in ideal_group.eigenspaces():
                if columns.shape[1] < len(columns):
                    key = piece, columns.shape[1]
                    weights[key] = weights.get(key, 0) + (abs(columns) ** 2).sum(axis=1)
            if any(((_TAIL[0] ** 2 < w) & (w < _TAIL[1] ** 2)).any() for w in weights.values()):
                return True
        return False

    def split(self) -> Iterator[Self]:
        """Yield each simple ideal as a separate decomposition, in the order of `ideals`."""
        for ideal_group in self.semisimple():
            count = len(ideal_group.factors)
            for index in range(count):
                one = (
                    ideal_group
                    if count == 1
                    else IdealGroup(ideal_group.blocks, ideal_group.roots.only(index))
                )
                yield replace(self, ideal_groups=[one], centre=self.centre[:0])

    def project(self, matrices: list[Array]) -> list[Array]:
        """Return the orthogonal projection on the algebra, with the same weight for all pieces."""
        ones = np.ones(len(matrices))
        traces = self.traces(matrices)
        sizes = np.array([eigenspace.columns.shape[1] for eigenspace in self.eigenspaces])
        out = self.on_eigenspaces(self.centre @ traces @ self.centre / sizes.sum())
        for ideal_group in self.semisimple():
            ideal_group.spread(ideal_group.project(matrices, ones)[0], out)
        return out

    def distance_of(self, operator: Operators, budget: Budget) -> float:
        """Return the distance of one operator from the algebra, relative to its length."""
        unit = operator.with_rows(operator.rows.normalized())
        matrices, outside = self.representation.matrices_of(unit, budget)
        inside = np.sqrt(max(1 - outside**2, 0))
        return float(np.hypot(outside, self.share_outside(matrices) * inside))

    def share_outside(self, matrices: list[Array]) -> float:
        """Return the relative distance from the algebra of an operator, given its matrix on each
        piece.
        """
        left = map(np.subtract, matrices, self.project(matrices))
        whole, rest = (np.hypot.reduce([*map(np.linalg.norm, part)]) for part in (matrices, left))
        return float(rest / (whole or 1))

    def squares(self, matrices: list[Array]) -> Array:
        """Return Σ_B (Σₖ tr(matrices[k] · Bₖ))² for each simple ideal, where k runs over the
        pieces.

        B runs over a basis of the ideal that is orthonormal under the inner product tr(AB)/d of the
        operators. For the matrices of a state, this is the sum of the squared expectation values.
        """
        weights = np.array([piece.weight for piece in self.representation.pieces])
        parts = [ideal_group.project(matrices, weights)[1] for ideal_group in self.semisimple()]
        return np.concatenate([np.zeros(0), *parts])

    def with_identity(self) -> Self:
        """Return the algebra with the identity added."""
        shares = np.array([eigenspace.columns.shape[1] for eigenspace in self.eigenspaces], float)
        shares = np.sqrt(shares / shares.sum())
        _, values, rows = np.linalg.svd(np.vstack([self.centre, self._identity()]) * shares, False)
        return replace(self, centre=rows[values > _ZERO_SINGULAR_VALUE] / shares)

    def central_square(self, matrices: list[Array]) -> float:
        """Return the same sum as `squares` for the centre, after the trace is removed from its
        elements.
        """
        pieces = self.representation.pieces
        lengths = np.sqrt([pieces[c.piece].weight * c.columns.shape[1] for c in self.eigenspaces])
        traceless = self.centre * lengths
        identity = self._identity() * lengths
        traceless -= np.outer(traceless @ identity, identity)
        _, values, directions = np.linalg.svd(traceless, full_matrices=False)
        basis = directions[values > _ZERO_SINGULAR_VALUE]
        return float(np.sum((basis @ (self.traces(matrices) / lengths)) ** 2))

    def central_elements(self) -> Iterator[list[Array]]:
        return map(self.on_eigenspaces, self.centre)

    def central_element(self, weights: Array) -> list[Array]:
        """Return a combination of the basis of the centre."""
        return self.on_eigenspaces(weights @ self.centre)

    def elements(self) -> Iterator[list[Array]]:
        """Yield a basis of the whole algebra."""
        yield from self.central_elements()
        for ideal_group in self.semisimple():
            for element in ideal_group.roots.elements():
                yield ideal_group.spread(element, self._zero())

    def random_element(self, random: np.random.Generator) -> list[Array]:
        """Return the projection of a Gaussian Hermitian matrix on the algebra."""
        sizes = (piece.size for piece in self.representation.pieces)
        draws = (random.normal(size=(size, 2 * size)).view(complex) for size in sizes)
        return self.project([draw + draw.conj().T for draw in draws])

    def semisimple(self) -> list[IdealGroup]:
        """Return the groups of blocks that carry a simple ideal."""
        return [ideal_group for ideal_group in self.ideal_groups if ideal_group.factors]

    def _identity(self) -> Array:
        return self.representation.identity[[eigenspace.piece for eigenspace in self.eigenspaces]]

    def _zero(self) -> list[Array]:
        return [np.zeros((piece.size,) * 2, complex) for piece in self.representation.pieces]

    def traces(self, matrices: list[Array]) -> Array:
        """Return the trace of an operator on each eigenspace of the centre."""
        return np.array(
            [np.vdot(cols, matrices[piece] @ cols).real for piece, cols in self.eigenspaces]
        )

    def on_eigenspaces(self, values: Array) -> list[Array]:
        """Return the operator that has these values on the eigenspaces of the centre."""
        out = self._zero()
        for (piece, columns), value in zip(self.eigenspaces, values, strict=True):
            whole = columns.shape[0] == columns.shape[1]
            out[piece] += value * (np.eye(len(columns)) if whole else columns @ columns.conj().T)
        return out
