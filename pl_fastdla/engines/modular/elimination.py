"""Closes generators modulo one prime, by sparse Gaussian elimination.

The Lie algebra of G₁, …, Gₘ is the limit of the spaces

    V₀ = span{G₁, …, Gₘ},    Vₖ₊₁ = Vₖ + span{[A, Gⱼ]/2i : A in Vₖ, j = 1, …, m}.

Brackets with the generators are enough, because the Jacobi identity turns any nested commutator
into a sum of commutators of the form [[[Gᵢ, Gⱼ], Gₖ], …].

An element is a sparse row of coefficients modulo p. Its columns are basis operators, such as Pauli
words, which are numbered as brackets reach them, starting with those of the generators. An
`Adjoint` holds the maps A → [A, Gⱼ]/2i on these columns. Its `seeds` are the generators as rows,
and its edges are the non-zero matrix entries of the maps, which are computed on demand.

Each new row is bracketed once with every generator, and the results are reduced by the rows found
so far. A non-zero remainder is a new row, whose pivot is its highest column. The search ends when
every row has been bracketed.

No tolerance is needed. Rows that are independent modulo p are independent over the rationals, so
the rank is a lower bound on the dimension. It is smaller only if p divides certain determinants.
"""

from collections.abc import Callable

import numpy as np

from ...linalg.modular.echelon import Echelon
from ...linalg.rows import Rows, grown
from ...operators.base import Adjoint
from ...runtime import costs
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ..loop import CommutatorTree
from .brackets import Brackets

# The brackets of one batch have at least about this many terms, which stay in the processor's
# cache.
_LEAST_TERMS = 1 << 19
# Merging new rows into the reduced echelon form copies the basis. So a batch has this many terms
# for each entry of the basis, up to a number that takes some tens of milliseconds.
_TERMS_PER_ENTRY, _MOST_TERMS = 12, 1 << 23
# The first batch assumes that the brackets of one entry have this many terms.
_FIRST_TERMS_PER_ENTRY = 8.0
# Out of order, a batch takes the rows within this factor of the sparsest, which fill in alike.
_SIMILAR_SIZE = 1.5
# Replacing the generators discards all edges, so it must raise their number by this factor.
_WORTH_REFINING = 1.1
# Edges are not kept from batch to batch if a column occurs in fewer rows than this on average.
_WORTH_KEEPING = 3


class ModularSearch:
    """Searches for the closure modulo p, whose rank is a lower bound on the dimension.

    The search starts breadth first, which makes the same decisions as PennyLane's order would in
    exact arithmetic. Past the dimension `ordered_until` it gives up that order for speed, in two
    ways. It brackets the sparsest rows first. And when the rows show that the generators are sums
    of smaller elements of the algebra, it brackets with those elements, since a space that is
    closed under them is closed under their sums. Both keep rows sparse that would otherwise fill
    in.

    Args:
        adjoint: The adjoint maps, which must still be those of `adjoint.seeds`.
        residues: The coefficient modulo p of each stored entry of `adjoint.seeds`.
        p: The prime.
        budget: Limits the memory.
        ordered_until: The largest dimension at which to keep to the order.
        enough: A function that is called after each batch, and says whether to halt.
        start: Rows that take the place of the generators in V₀. The search then finds the smallest
            space that contains them and is invariant under the algebra.
    """

    def __init__(
        self,
        adjoint: Adjoint,
        residues: Array,
        p: int,
        budget: Budget,
        ordered_until: float,
        enough: Callable[["ModularSearch"], bool] | None = None,
        start: Rows | None = None,
    ) -> None:
        self.adjoint, self.echelon = adjoint, Echelon(p, budget)
        self.refined = False
        self.halted = False
        self.done = 0  # This many rows have been bracketed.
        self._budget, self._ordered_until, self._enough = budget, ordered_until, enough
        self._weights = adjoint.weights(residues) % p
        self._n_generators = adjoint.seeds.height
        self._terms_per_entry = _FIRST_TERMS_PER_ENTRY
        self._seed_width = adjoint.seeds.cols.max(initial=-1) + 1
        # This marks the bracketed rows, once the order has been given up.
        self._bracketed: Array | None = None

        self._may_refine = start is None and not adjoint.has_fixed_generators
        seeds = adjoint.seeds.with_vals(residues.astype(np.int32)) if start is None else start
        kept, remainders = self.echelon.extend(seeds, adjoint.width)
        self._n_seeds = len(kept)
        self._keys = [kept - self._n_generators]
        self._level, self._next_level = Rows.empty(), [remainders]

    @property
    def dim(self) -> int:
        return self.echelon.rank

    @property
    def in_order(self) -> bool:
        """Whether the next batch keeps to breadth-first order."""
        return self.dim <= self._ordered_until

    def keys(self) -> Array:
        """Return the key `parent * generators + generator` of each row that was found in order."""
        return np.concatenate(self._keys)

    def tree(self) -> CommutatorTree | None:
        ordered = self._bracketed is None
        return CommutatorTree.from_keys(self.keys(), self._n_generators) if ordered else None

    def advance(self, start: int, stop: int) -> int:
        count = self._take_next(start) if self.in_order else self._take_sparsest(start)
        self.done = start + count
        self.halted = self._enough is not None and self._enough(self)
        return self.done

    def _take_next(self, start: int) -> int:
        """Bracket the next rows in order, as they were when found.

        The first k rows then span the first k nested commutators.
        """
        if not self._level.height:
            self._level, self._next_level = Rows.stack(self._next_level), []
        count, keys, remainders = self._bracket(self._level)
        self._level = self._level.span(count, self._level.height)
        self._keys.append(keys + start * self._n_generators)
        self._next_level.append(remainders)
        return count

    def _take_sparsest(self, start: int) -> int:
        """Bracket the sparsest rows that have not been bracketed yet, and return how many."""
        rows = self.echelon.reduced()
        if self._may_refine:
            self._refine(rows)
        if self._bracketed is None:
            self._bracketed = np.ones(start, bool)
        self._bracketed = grown(self._bracketed, rows.height)
        waiting = (~self._bracketed).nonzero()[0]
        sizes = rows.sizes[waiting]
        most = max(8, len(waiting) // 10, np.count_nonzero(sizes <= _SIMILAR_SIZE * sizes.min()))
        chosen = waiting[sizes.argsort(kind="stable")[:most]]
        chosen = chosen[: 1 + rows.sizes[chosen].cumsum().searchsorted(self._most_entries())]
        count, _, _ = self._bracket(rows.take(chosen))
        self._bracketed[chosen[:count]] = True
        return count

    def _refine(self, rows: Rows) -> None:
        """From now on, bracket with the rows that use only the generators' columns, if that pays.

        These are the rows whose pivot is such a column, since a pivot is the highest column of its
        row. They lie in the algebra and their span contains the generators, so the closure is the
        same. They are used if they outnumber the independent generators by the factor
        `_WORTH_REFINING`, and have at most twice as many entries as the seeds.
        """
        inside = (rows.pivots() < self._seed_width).nonzero()[0]
        if len(inside) > _WORTH_REFINING * self._n_seeds:
            finer = rows.take(inside)
            if len(finer.cols) <= 2 * len(self.adjoint.seeds.cols):
                self.adjoint.use(finer)
                self._weights = self.adjoint.weights(finer.vals.astype(np.int64)) % self.echelon.p
                self._n_generators = self._n_seeds = finer.height
                self.refined = True

    def _most_terms(self) -> int:
        """Return about how many terms the brackets of a batch should have."""
        return min(max(_TERMS_PER_ENTRY * self.echelon.n_entries, _LEAST_TERMS), _MOST_TERMS)

    def _most_entries(self) -> int:
        """Return how many entries of rows gave so many terms in the last batch."""
        return int(self._most_terms() / self._terms_per_entry)

    def _bracket(self, rows: Rows) -> tuple[int, Array, Rows]:
        """Bracket the first few rows. Returns how many, and the keys and remainders kept."""
        adjoint, echelon = self.adjoint, self.echelon
        rows = _head(rows, rows.ptr[1:], self._most_entries())
        if adjoint.n_edges > _LEAST_TERMS and echelon.n_entries < _WORTH_KEEPING * adjoint.width:
            adjoint.forget_edges()
        adjoint.expand(rows.cols, echelon.nbytes)
        brackets = Brackets(adjoint.edges, self._weights, self._n_generators, echelon.p)
        n_terms = brackets.n_terms(rows)
        self._terms_per_entry = max(1.0, n_terms[-1] / len(rows.cols))
        rows = _head(rows, n_terms, 2 * self._most_terms())
        total, echelon.held = int(n_terms[rows.height - 1]), adjoint.nbytes
        self._budget.reserve(adjoint.nbytes + echelon.nbytes + 24 * total, "Exact elimination")
        candidates, keys = brackets.of(rows, echelon.sieve(adjoint.width, total))
        self._budget.spend(costs.MODULAR_BATCH + costs.MODULAR_TERM * total)
        kept, remainders = echelon.extend(candidates, adjoint.width, sieved=True)
        return rows.height, keys[kept], remainders


def _head(rows: Rows, running_cost: Array, most: int) -> Rows:
    """Return as many leading rows as cost at most `most`, and at least one."""
    if running_cost[-1] <= most:
        return rows
    return rows.span(0, max(1, int(running_cost.searchsorted(most))))
