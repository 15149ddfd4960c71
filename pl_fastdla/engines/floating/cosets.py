"""Finds the Lie closure of Pauli sums whose brackets stay within small sets of Pauli words.

Up to a phase, a word is a vector over GF(2), and a product is a sum. Let D be the span of the
differences between two terms of one generator. Every nested bracket then lies in one coset of D,
which has w = 2^(dim D) words. Elements of different cosets are orthogonal.

A word is r ⊕ d[k], where r is the representative of its coset and k = 0, …, w − 1 lists D. Both r
and k are linear in the word. So an element is a vector b of length w, and with a generator
g = Σₜ gₜQₜ of length one,

    (i[b, g]/2)[k ⊕ kₜ] = −Σₜ sₖₜ b[k] gₜ,    where [r ⊕ d[k], Qₜ]/2i = sₖₜ times a word.

The decisions are those of `orthonormalization.py`, which are Algorithms 3 and 4 of
arXiv:2506.01120. But one kernel forms and tests the candidates of many cosets, and threads share
the cosets. The key of a candidate is parent·(number of generators) + generator.

A candidate is the bracket of a basis element, its parent, with a generator. Gram-Schmidt
orthogonalisation within its coset gives its residual, which is its distance from the span of the
basis. It joins the basis if that exceeds a cutoff. A `Gap` holds the cutoff and the range of
residuals that are neither clearly round-off nor clearly real.
"""

from typing import NamedTuple, Self

import numpy as np

from ...linalg import subspace
from ...linalg.rows import Rows, grown
from ...operators.base import Operators
from ...operators.conversions import same_form
from ...operators.pauli.gf2 import BinarySubspace
from ...operators.pauli.sums import PauliSums
from ...operators.pauli.table import WordTable
from ...operators.pauli.words import as_ints, from_ints, multiply
from ...runtime import costs, threads
from ...runtime.arrays import Array
from ...runtime.jit import inline, kernel
from ...runtime.limits import Budget
from ..loop import CommutatorTree
from ..result import Closure, Order, Span
from .residuals import Gap, ResidualsWithRisingCutoff

# Up to this many words in a coset, the kernel is as quick as matrix products on its vectors.
_MOST_WORDS = 128
# A batch has at most this many candidates, which take a fraction of a second.
_CANDIDATES_PER_BATCH = 1 << 17
# The array of elements grows by this factor, since copying it is work for one thread.
_GROWTH = 4


class Cosets(NamedTuple):
    """Holds generators in the coordinates of the cosets.

    Attributes:
        generators: Rows of length one, with the position kₜ of each term as its column.
        terms: The packed word Qₜ of each term.
        shifts: The representative of each generator's coset.
        offsets: The packed words d[k].
    """

    generators: Rows
    terms: Array
    shifts: Array
    offsets: Array

    @classmethod
    def of(cls, sums: PauliSums) -> Self | None:
        """Return the coordinates, or None if the cosets are large."""
        rows, limbs = sums.rows.normalized(), sums.words.shape[1]
        words = as_ints(terms := sums.words[rows.cols])
        leaders = rows.ptr[:-1].repeat(rows.sizes).tolist()
        differences = BinarySubspace(w ^ words[i] for w, i in zip(words, leaders, strict=True))
        if 1 << len(differences) > _MOST_WORDS:
            return None
        offsets = [0]
        for vector in differences.basis:
            offsets += [offset ^ vector for offset in offsets]
        position = {offset: k for k, offset in enumerate(offsets)}
        cols = np.array([position[word ^ differences.reduce(word)] for word in words], np.int32)
        shifts = [differences.reduce(words[i]) for i in rows.ptr[:-1].tolist()]
        return cls(
            rows._replace(cols=cols), terms, from_ints(shifts, limbs), from_ints(offsets, limbs)
        )


class _Basis(NamedTuple):
    """Holds element i as `vectors[i]`, in the coset `coset[i]`. Coset c has the `rank[c]` elements
    at the start of `members[c]`.
    """

    vectors: Array
    coset: Array
    rank: Array
    members: Array


class _Batch(NamedTuple):
    """Holds candidates by coset. Group j has the `keys` from `ptr[j]` to `ptr[j + 1]`, and lies in
    `cosets[j]`. Those that are kept are written to `found`, from its row `first[j]` on.
    """

    keys: Array
    ptr: Array
    cosets: Array
    first: Array
    found: Array
    residuals: Array


@inline
def _bracket(
    space: Cosets, basis: _Basis, words: Array, key: int, scratch: Array, out: Array, row: int
) -> None:
    """Write the candidate with this key to a row of `out`. `words` has the representatives."""
    parent, g = divmod(key, len(space.shifts))
    rows = space.generators
    for k in range(out.shape[1]):
        out[row, k] = 0
    for t in range(rows.ptr[g], rows.ptr[g + 1] if parent < 0 else 0):
        out[row, rows.cols[t]] = rows.vals[t]
    for k in range(out.shape[1] if parent >= 0 else 0):
        if basis.vectors[parent, k] != 0:
            for limb in range(words.shape[1]):
                scratch[0, limb] = words[basis.coset[parent], limb] ^ space.offsets[k, limb]
            for t in range(rows.ptr[g], rows.ptr[g + 1]):
                sign = multiply(scratch, 0, space.terms, t, scratch, 1) - 2
                if sign & 1:
                    out[row, k ^ rows.cols[t]] += sign * basis.vectors[parent, k] * rows.vals[t]


@inline
def _project(vectors: Array, rank: int) -> float:
    """Project row `rank` off the orthonormal rows before it, and return its remaining length."""
    for j in range(rank):
        overlap = 0.0
        for k in range(vectors.shape[1]):
            overlap += vectors[j, k] * vectors[rank, k]
        if overlap != 0:
            for k in range(vectors.shape[1]):
                vectors[rank, k] -= overlap * vectors[j, k]
    square = 0.0
    for k in range(vectors.shape[1]):
        square += vectors[rank, k] ** 2
    return square**0.5


@kernel
def _judge(
    space: Cosets, basis: _Basis, words: Array, batch: _Batch, start: int, stop: int, cutoff: float
) -> None:
    """Form and test the candidates of the groups from `start` to `stop`, each group in order."""
    width = len(space.offsets)
    vectors, scratch = np.empty((width, width)), np.empty((2, words.shape[1]), np.uint64)
    for group in range(start, stop):
        old = rank = basis.rank[batch.cosets[group]]
        for j in range(old):
            for k in range(width):
                vectors[j, k] = basis.vectors[basis.members[batch.cosets[group], j], k]
        for c in range(batch.ptr[group], batch.ptr[group + 1]):
            if rank == width:
                break
            _bracket(space, basis, words, batch.keys[c], scratch, vectors, rank)
            length = _project(vectors, rank)
            if length > cutoff:
                length = _project(vectors, rank)
            batch.residuals[c] = length
            if length > cutoff:
                for k in range(width):
                    vectors[rank, k] /= length
                    batch.found[batch.first[group] + rank - old, k] = vectors[rank, k]
                rank += 1


class CosetSearch:
    """Searches breadth first to the end, with a cutoff that rises above the round-off.

    `most` is an upper bound on the dimension.
    """

    method = "orthonormalization"
    halted = False

    def __init__(self, sums: PauliSums, space: Cosets, budget: Budget, gap: Gap, most: int) -> None:
        self.residuals, self.dim = ResidualsWithRisingCutoff(gap), 0
        self._sums, self._space, self._budget, self._most = sums, space, budget, most
        self._table, self._keys = WordTable(space.shifts), list[Array]()
        self._count, self._width = len(space.shifts), len(space.offsets)
        none, rows = np.zeros(0, np.int32), (0, self._width)
        self._basis = _Basis(np.zeros(rows), none, none, np.zeros(rows, np.int32))
        self._test(np.arange(-self._count, 0), self._table.numbers)

    def advance(self, start: int, stop: int) -> int:
        stop = min(stop, start + 1 + _CANDIDATES_PER_BATCH // self._count)
        sources, which = np.unique(self._basis.coset[start:stop], return_inverse=True)
        words = self._table.words[sources, None] ^ self._space.shifts
        targets = self._table.add(words.reshape(-1, words.shape[2])).reshape(-1, self._count)
        self._test(np.arange(start * self._count, stop * self._count), targets[which].ravel())
        return stop

    def tree(self) -> CommutatorTree:
        return CommutatorTree.from_keys(np.concatenate(self._keys), self._count)

    def doubt(self) -> str | None:
        """Return the reason why the result may be wrong, or None if there is none."""
        ranks = self._basis.rank
        return self.residuals.doubt(is_full=bool((ranks[ranks > 0] == self._width).all()))

    def closure(self, model: Operators) -> Closure:
        """Return the result, whose basis will be written in the internal form of `model`."""

        def orthonormal(budget: Budget) -> Operators:
            return same_form(self._operators(budget), model, budget)

        def echelon(budget: Budget) -> Operators:
            round_off = max(10 * self.residuals.extremes()[1], subspace.ROUND_OFF)
            basis = orthonormal(budget)
            return basis.with_rows(subspace.echelon_rows(basis.rows, budget, round_off))

        order = Order(self.tree(), orthonormal)
        return Closure(self.dim, self.method, False, echelon, Span(), order)

    def _operators(self, budget: Budget) -> PauliSums:
        width = self._width
        budget.reserve(48 * self.dim * width, "Writing out the basis")
        rows = subspace.from_dense(self._basis.vectors[: self.dim], np.arange(width))
        cols = rows.cols + width * self._basis.coset[: self.dim].repeat(rows.sizes)
        rows, used = rows._replace(cols=cols).compact()
        words = self._table.words[used // width] ^ self._space.offsets[used % width]
        return self._sums.with_words(rows, words)

    def _test(self, keys: Array, cosets: Array) -> None:
        """Test the candidates with these rising keys, which lie in these cosets."""
        width, cutoff = self._width, self.residuals.cutoff
        self._reserve(0)
        batch = self._batch(keys, cosets)
        steps = np.diff(batch.ptr) * width * (self._basis.rank[batch.cosets] + width // 4 + 4)
        self._budget.spend(costs.FLOATING_TEST + costs.FLOATING_COSET_STEP * int(steps.sum()))
        threads.shared(
            lambda span: _judge(self._space, self._basis, self._table.words, batch, *span, cutoff),
            threads.spans(steps.cumsum(), 16 * threads.STEPS_PER_JOB),
        )
        self.residuals.record(batch.keys, batch.residuals)
        self._keep(batch, np.flatnonzero(batch.residuals > cutoff))

    def _batch(self, keys: Array, cosets: Array) -> _Batch:
        """Group candidates by their coset, and leave out those whose coset is full."""
        room = self._width - self._basis.rank
        wanted = np.flatnonzero((room > 0)[cosets])
        small = cosets[wanted].astype(np.min_scalar_type(self._table.count))
        counts = np.bincount(small)
        touched = np.flatnonzero(counts)
        first = np.append(0, np.minimum(counts[touched], room[touched]).cumsum())
        self._reserve(first[-1])
        return _Batch(
            keys[wanted[small.argsort(kind="stable")]],
            np.append(0, counts[touched].cumsum()),
            touched,
            first,
            np.empty((first[-1], self._width)),
            np.zeros(len(wanted)),
        )

    def _keep(self, batch: _Batch, kept: Array) -> None:
        """Add the candidates at some positions to the basis, numbered in the order of their
        keys.
        """
        group = batch.ptr.searchsorted(kept, "right") - 1
        place = np.arange(len(kept)) - group.searchsorted(group)
        order = batch.keys[kept].argsort()
        group, place, basis = group[order], place[order], self._basis
        new, cosets = slice(self.dim, self.dim + len(kept)), batch.cosets[group]
        batch.found.take(batch.first[group] + place, 0, basis.vectors[new], "clip")
        basis.coset[new] = cosets
        basis.members[cosets, basis.rank[cosets] + place] = np.arange(new.start, new.stop)
        basis.rank[batch.cosets] += np.bincount(group, minlength=len(batch.cosets))
        self._keys.append(batch.keys[kept[order]])
        self.dim = new.stop

    def _reserve(self, n_new: int) -> None:
        """Make room for so many more elements, and for all the cosets that have been reached."""
        vectors, coset, rank, members = self._basis
        n_elements, needed = len(coset), self.dim + n_new
        if needed > n_elements:
            n_elements = max(needed, min(_GROWTH * needed, self._most))
        n_cosets = len(self._table.storage)
        needed = 8 * self._width * (n_elements + len(coset) + n_new + n_cosets)
        self._budget.reserve(
            needed + self._table.bytes_after_reserving(0), f'Method "{self.method}"'
        )
        self._basis = _Basis(
            *(grown(vectors, n_elements), grown(coset, n_elements)),
            *(grown(rank, n_cosets), grown(members, n_cosets)),
        )
