"""Provides sparse Pauli coordinates for the floating-point search.

The search finds a basis of a Lie algebra by bracketing each new element with every generator, and
keeping the independent results (arXiv:2506.01120). This file computes those brackets.

An element b = Σₖ bₖPₖ is a vector over the Pauli words Pₖ that have been reached so far. For a
generator g = Σₜ gₜQₜ of length one, the bracket is

    i[b, g]/2 = −Σ bₖ gₜ sₖₜ Rₖₜ,    where [Pₖ, Qₜ]/2i = sₖₜRₖₜ with sₖₜ = ±1 and a word Rₖₜ.

The sum runs over the pairs (k, t) that anticommute. Each pair is an edge of `Edges`, with the
weight −gₜsₖₜ. So a bracket is the product of a vector and a sparse matrix, that of the adjoint map
of g. Word k has the edges e from `first[k]` up to `last[k]`. Edge e adds bₖ·`weights[slot[e]]` to
the word `target[e]` in the bracket with the generator `owner[slot[e]]`.

`Grading` splits the words into sets such that every nested bracket lies in one set. These are the
diagonal blocks of the matrix of all brackets. A batch of elements of one block is a dense array of
shape (count, words of the block). `members[k]` is the word in its column k, and `position` maps a
word back to its column. Brackets are not formed if the basis already spans their block.

The sets exist because the X and Z bits of words add modulo 2 under brackets, which grades the
algebra over GF(2). A `Panel` is a batch with its block and a number for each row. The parents are
the basis elements to be bracketed. With m generators, the bracket of parent p and generator j has
the number (key) p·m + j. The `seeds` are the generators, with the keys j − m. `Judge.rank` counts
the basis elements of a block so far, and `held` is the memory in bytes that the search uses.
"""

from dataclasses import replace

import numpy as np

from ...linalg.rows import Rows, groups, ranges
from ...operators.base import Edges
from ...operators.pauli.grading import Grading
from ...operators.pauli.sums import PauliSums
from ...runtime import costs, threads
from ...runtime.arrays import Array
from ...runtime.devices import HOST
from ...runtime.jit import inline, kernel
from ...runtime.limits import Budget
from .space import Judge, Panel

# This many elements share one pass over the brackets of the words. They fill two cache lines.
_TILE = 16
# Threads share the elements in jobs of about this many terms, which take some milliseconds.
_STEPS_PER_JOB = 1 << 22


@kernel
def _scatter_brackets(
    parents: Array,
    members: Array,
    offsets: Array,
    edges: Edges,
    weights: Array,
    position: Array,
    out: Array,
) -> None:
    """Add the bracket of parent i and generator g to `out` at `offsets[i, g]`, unless negative."""
    for i in range(len(parents)):
        for k in range(parents.shape[1]):
            if parents[i, k] != 0:
                for edge in range(edges.first[members[k]], edges.last[members[k]]):
                    slot = edges.slot[edge]
                    offset = offsets[i, edges.owner[slot]]
                    if offset >= 0:
                        out[offset + position[edges.target[edge]]] += parents[i, k] * weights[slot]


@kernel
def _scatter_in_tiles(
    parents: Array,
    members: Array,
    offsets: Array,
    edges: Edges,
    weights: Array,
    position: Array,
    starts: Array,
    tile: Array,
    out: Array,
) -> None:
    """Compute the brackets as `_scatter_brackets` does, for a few dense rows at once.

    `tile` has their brackets as its columns. The rows for each generator begin at its entry of
    `starts`, and a last row holds one entry of each parent.
    """
    last = len(tile) - 1
    for first in range(0, len(parents), _TILE):
        height = min(_TILE, len(parents) - first)
        for row in range(len(tile)):
            for i in range(_TILE):
                tile[row, i] = 0
        for k in range(parents.shape[1]):
            used = False
            for i in range(height):
                tile[last, i] = parents[first + i, k]
                used |= parents[first + i, k] != 0
            for edge in (
                range(edges.first[members[k]], edges.last[members[k]]) if used else range(0)
            ):
                slot = edges.slot[edge]
                if offsets[0, edges.owner[slot]] >= 0:
                    row = starts[edges.owner[slot]] + position[edges.target[edge]]
                    _add_row(tile, row, weights[slot], last)
        for g in range(offsets.shape[1]):
            for i in range(height):
                for k in range(starts[g + 1] - starts[g]):
                    out[offsets[first + i, g] + k] = tile[starts[g] + k, i]


@inline
def _add_row(tile: Array, row: int, weight: float, source: int) -> None:
    for i in range(_TILE):
        tile[row, i] += weight * tile[source, i]


class PauliSpace:
    """Uses the Pauli words reached so far as coordinates, in the blocks of their grading."""

    device = HOST
    nbytes = 0

    def __init__(self, generators: PauliSums, budget: Budget) -> None:
        self._generators, self._budget = generators, budget
        self._rows = generators.rows.normalized()
        self._adjoint = generators.adjoint(budget)
        self._weights = -self._adjoint.weights(self._rows.vals)
        self._grading = Grading(generators)
        self._grading.update(generators.words)

    def seeds(self) -> list[Panel]:
        rows, grading = self._rows, self._grading
        blocks = grading.block[rows.pivots()]
        local = rows._replace(cols=grading.position[rows.cols])
        return [
            Panel(block, which - rows.height, local.take(which).dense(len(self.columns(block))))
            for which in groups(blocks)
            for block in [int(blocks[which[0]])]
        ]

    def brackets(self, parents: list[Panel], judge: Judge, held: int) -> list[Panel]:
        adjoint, grading, count = self._adjoint, self._grading, self._rows.height
        members = [self.columns(p.block)[: p.vectors.shape[1]] for p in parents]
        live = [cols[p.vectors.any(axis=0)] for cols, p in zip(members, parents, strict=True)]
        adjoint.expand(np.concatenate(live), held)
        self.nbytes = adjoint.nbytes + 120 * adjoint.width
        self._budget.reserve(held + self.nbytes, "The table of Pauli words")
        self._budget.spend(costs.FLOATING_NEW_WORD * (adjoint.width - len(grading.block)))
        grading.update(adjoint.table.words)

        heights = [len(p.numbers) for p in parents]
        blocks = np.array([grading.targets(p.block) for p in parents]).repeat(heights, 0).ravel()
        numbers = np.concatenate([p.numbers for p in parents])
        keys = (numbers[:, None] * count + np.arange(count)).ravel()
        by_key = keys.argsort()
        offsets, layout, total = np.full(len(keys), -1), [], 0
        for group in groups(blocks[by_key]):
            which = by_key[group]
            block = int(blocks[which[0]])
            width = len(self.columns(block))
            if judge.rank(block) < width:
                offsets[which] = total + width * np.arange(len(which))
                layout.append((block, keys[which], slice(total, total + width * len(which))))
                total += width * len(which)

        self._budget.reserve(held + self.nbytes + 32 * total, "A batch of brackets")
        out, jobs, steps = np.zeros(total, self._weights.dtype), [], []
        all_indices = np.split(offsets.reshape(-1, count), np.cumsum(heights)[:-1])
        for parent, cols, indices in zip(parents, members, all_indices, strict=True):
            n_edges = int((adjoint.edges.last[cols] - adjoint.edges.first[cols]).clip(min=0).sum())
            self._budget.spend(costs.FLOATING_TERM * len(indices) * n_edges)
            step = _TILE * (1 + _STEPS_PER_JOB // (_TILE * n_edges + 1))
            for rows in (slice(start, start + step) for start in range(0, len(indices), step)):
                jobs.append((parent.block, parent.vectors[rows], cols, indices[rows], out))
                steps.append(len(indices[rows]) * n_edges)

        def scatter(span: tuple[int, int]) -> None:
            for job in jobs[slice(*span)]:
                self._scatter(*job)

        threads.shared(scatter, threads.spans(np.cumsum(steps), _STEPS_PER_JOB))
        return [Panel(block, keys, out[at].reshape(len(keys), -1)) for block, keys, at in layout]

    def _scatter(self, block: int, vectors: Array, cols: Array, indices: Array, out: Array) -> None:
        """Write the brackets of some elements of one block to their places `indices` in `out`."""
        grading = self._grading
        tables = vectors, cols, indices, self._adjoint.edges, self._weights, grading.position
        if len(vectors) >= _TILE and _TILE * np.count_nonzero(vectors[-1]) > 2 * len(cols):
            sizes = [len(self.columns(target)) for target in grading.targets(block)]
            widths = np.array(sizes) * (indices[0] >= 0)
            tile = np.empty((1 + widths.sum(), _TILE), out.dtype)
            _scatter_in_tiles(*tables, np.append(0, widths.cumsum()), tile, out)
        else:
            _scatter_brackets(*tables, out)

    def columns(self, block: int) -> Array:
        return self._grading.members[block]

    def excluded(self) -> list[Panel]:
        return []

    def blank(self) -> PauliSums:
        return replace(self._generators, rows=Rows.empty(), words=self._adjoint.table.words)


class TinyPauliSpace:
    """Uses one block, and one matrix for all brackets.

    With w words and m generators, that matrix has the shape (w, m·w). It holds the m maps
    b → i[b, g]/2 side by side. That is fastest where very few words can be reached.
    """

    device = HOST
    nbytes = 0

    def __init__(self, generators: PauliSums, budget: Budget) -> None:
        adjoint, known = generators.adjoint(budget), 0
        while known < adjoint.width:
            known = adjoint.width
            adjoint.expand(np.arange(known))
        self._blank = replace(generators, rows=Rows.empty(), words=adjoint.table.words)
        self._rows = generators.rows.normalized()
        first, last, target, slot, owner = adjoint.edges
        counts = (last - first)[:known]
        edges = ranges(first[:known], counts)
        maps = np.zeros((known, len(generators), known), self._rows.vals.dtype)
        indices = np.arange(known).repeat(counts), owner[slot[edges]], target[edges]
        maps[indices] = -adjoint.weights(self._rows.vals)[slot[edges]]
        self._maps, self._generators = maps.reshape(known, -1), np.arange(len(generators))

    def seeds(self) -> list[Panel]:
        return [Panel(0, self._generators - self._rows.height, self._rows.dense(len(self._maps)))]

    def brackets(self, parents: list[Panel], judge: Judge, held: int) -> list[Panel]:
        return [
            Panel(
                0,
                (numbers[:, None] * self._rows.height + self._generators).ravel(),
                (vectors @ self._maps).reshape(-1, len(self._maps)),
            )
            for _, numbers, vectors in parents
        ]

    def columns(self, block: int) -> Array:
        return np.arange(len(self._maps))

    def excluded(self) -> list[Panel]:
        return []

    def blank(self) -> PauliSums:
        return self._blank
