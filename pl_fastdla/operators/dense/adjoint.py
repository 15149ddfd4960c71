"""Computes the brackets of matrix coordinates with a set of generators, as integer maps.

In a symmetry sector, basis state j is a normalised sum over `orbits[j]` bit strings. Let W be the
diagonal matrix of those numbers, which is the identity outside sectors. To keep square roots out, a
rational Hermitian matrix K stands for the operator W^(-1/2) K W^(-1/2). The bracket of the
operators of K and G is then the operator of

    (P − P†)/2i,    with P = K W⁻¹ G.

K runs over the coordinates |j⟩⟨j|, |j⟩⟨k| + |k⟩⟨j| and i|j⟩⟨k| − i|k⟩⟨j|, whose entries are powers
of i. So each term of P is a coefficient of G, times a power of i, divided by an entry of W. The
bracket is multiplied by 2·lcm(W), which changes no span. A term then enters with the integer
±lcm(W)/W[a, a], for the summed index a, and with twice that on the diagonal, where P and P† both
contribute.

Each term is stored as an edge, which leads from the column of K to that of the coordinate that it
adds to. Columns number the coordinates as brackets reach them. The edge names its value by a slot,
which is one coefficient of G together with one of those four integers.
"""

import numpy as np

from ...linalg.rows import Rows, grown, ranges
from ...runtime import costs
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ..base import Adjoint, Edges, Operators

# An entry of a generator enters a bracket times one of these, so it has four slots.
_MULTIPLES = np.array([1, -1, 2, -2])
# This many edges at a time need some tens of MB of temporary arrays.
_EDGES_PER_STEP = 1 << 19
# Each write to the table of columns may touch a new page, and this many then take up to a second.
_WRITES_PER_STEP = 1 << 12


class MatrixAdjoint(Adjoint):
    """Numbers matrix coordinates as brackets reach them."""

    def __init__(self, generators: Operators, orbits: Array, budget: Budget) -> None:
        budget.reserve(4 * generators.width, "Numbering the matrix entries")
        self._generators, self._orbits, self._budget = generators, orbits, budget
        # This is one more than the column, so that the unused zeros are never written.
        self._column_at = np.zeros(generators.width, np.int32)
        self._coordinates = np.zeros(0, np.int64)
        self.width = 0
        self.seeds = generators.rows._replace(cols=self._number(generators.rows.cols))
        self.use(self.seeds)

    @property
    def nbytes(self) -> int:
        return super().nbytes + self._column_at.nbytes + 32 * len(self.term)

    def use(self, generators: Rows) -> None:
        self._budget.reserve(400 * len(generators.cols), "The brackets of the matrix entries")
        term, row, col, power = self._entries(generators.cols)
        order = row.argsort(kind="stable")
        self._row_starts = row[order].searchsorted(np.arange(self._generators.size + 1))
        self._cols, self._powers = col[order], power[order]
        orbits = self._orbits
        self.term = term[order].repeat(len(_MULTIPLES))
        self.factor = np.outer(np.lcm.reduce(orbits) // orbits[row[order]], _MULTIPLES).ravel()
        self.n_edges = 0
        unknown, none = np.full(self.width, -1), np.zeros(0, np.int32)
        self.edges = Edges(unknown.copy(), unknown, none, none, generators.owners[self.term])

    def expand(self, cols: Array, held: int = 0) -> None:
        cols = np.unique(cols[self.edges.last[cols] < 0])
        step = 1 + _EDGES_PER_STEP // (2 * np.diff(self._row_starts).max())
        for start in range(0, len(cols), step):
            self._add_edges(cols[start : start + step], held)

    def operators(self, rows: Rows) -> Operators:
        result = self._generators.with_rows(
            rows._replace(cols=self._coordinates[rows.cols].astype(np.int32))
        )
        units = np.asarray(result.units())
        vals = rows.vals * units / units[rows.ptr[:-1]].repeat(rows.sizes)
        return result.with_rows(result.rows.with_vals(vals))

    def _add_edges(self, cols: Array, held: int) -> None:
        """Work out the brackets of new columns.

        Entry (j, a) of K times entry (a, b) of G adds to entry (j, b) of P.
        """
        source, j, a, power = self._entries(cols)
        counts = self._row_starts[a + 1] - self._row_starts[a]
        total = int(counts.sum())
        self._budget.reserve(
            held + self.nbytes + 8 * self.n_edges + 120 * total,
            "The brackets of the matrix entries",
        )
        self._budget.spend(costs.MATRIX_EDGE * total)
        entry = ranges(self._row_starts[a], counts)
        source, j, b = source.repeat(counts), j.repeat(counts), self._cols[entry]
        power = (power.repeat(counts) + self._powers[entry] - 1) % 4
        imaginary = power % 2 == 1
        low, high = np.minimum(j, b), np.maximum(j, b)
        size = self._generators.size
        target = np.where(imaginary, high * size + low, low * size + high)
        slot = len(_MULTIPLES) * entry + ((power >= 2) ^ (imaginary & (j > b))) + 2 * (j == b)
        keep = ~(imaginary & (j == b))
        target, slot = self._number(target[keep]), slot[keep]
        ends = self.n_edges + np.bincount(source[keep], minlength=len(cols)).cumsum()

        first, last, targets, slots, owner = self.edges
        capacity = len(targets) if ends[-1] <= len(targets) else 2 * ends[-1]
        first, last = grown(first, self.width), grown(last, self.width, fill=-1)
        targets, slots = grown(targets, capacity), grown(slots, capacity)
        first[cols], last[cols] = np.append(self.n_edges, ends[:-1]), ends
        targets[self.n_edges : ends[-1]], slots[self.n_edges : ends[-1]] = target, slot
        self.edges, self.n_edges = Edges(first, last, targets, slots, owner), int(ends[-1])

    def _entries(self, cols: Array) -> tuple[Array, Array, Array, Array]:
        """Return, for each matrix entry of some coordinates, its position in `cols`, its row, its
        column and its power of i.
        """
        row, col = np.divmod(self._coordinates[cols], self._generators.size)
        place = np.arange(len(cols)).repeat(1 + (row != col))
        mirrored = np.append(False, place[1:] == place[:-1])
        row, col = row[place], col[place]
        power = np.where(row > col, np.where(mirrored, 1, 3), 0)
        return place, np.where(mirrored, col, row), np.where(mirrored, row, col), power

    def _number(self, coordinates: Array) -> Array:
        """Return the column of each coordinate, and give new ones the next free numbers."""
        new = np.unique(coordinates[self._column_at[coordinates] == 0])
        for start in range(0, len(new), _WRITES_PER_STEP):
            self._budget.tick()
            some = new[start : start + _WRITES_PER_STEP]
            self._column_at[some] = self.width + 1 + start + np.arange(len(some))
        self._coordinates = np.append(self._coordinates, new)
        self.width = len(self._coordinates)
        return self._column_at[coordinates] - 1
