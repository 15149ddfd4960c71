"""Breaks Pauli sums into smaller parts that generate the same algebra g.

Say that a Pauli word P normalises g if PgP = g. For any element A of g, the two sums

    A₊ = (A + PAP)/2,        A₋ = (A − PAP)/2

then lie in g too. They are the terms of A that commute with P and those that anticommute with it.
Since A = A₊ + A₋, replacing a generator by the two does not change g.

The terms of all generators are partitioned into parts, each of which sums to an element of g. At
first each generator is one part. The partition is refined by these rules until none applies:

- Terms are separated if they differ in their commutation with a normalising word. A word P of g is
  one, as exp(iπP/2) = iP, and `normalisers` finds one from a part whose terms commute. Such words
  form a group, so only those that are independent over GF(2) need to be tried.
- A term is separated if it lies in the algebra of the single words found so far.
- On request, terms are separated if they evolve with different frequencies under a part whose terms
  commute, as `normalisers.separable` describes.

The last two rules keep the parts in g. A word that lies in g can be subtracted from its sum, and a
polynomial in the commutator with an element of g can keep some frequencies and remove the others.

The weight of a term is its coefficient, and `tol` is the relative precision of the weights. They
are generic if their ratios are not all rational within `tol`. A word is an integer with its X bits
first and its Z bits from the bit `half` on, so that XOR multiplies words up to a phase.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property, reduce
from itertools import pairwise
from operator import xor

import numpy as np

from ..coefficients.pattern import Coefficients
from ..engines.words.graph import WordAlgebra
from ..linalg.rows import Rows
from ..operators.pauli.gf2 import BinarySubspace, all_commute
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import anticommutation, as_ints, from_ints, z_offset
from ..runtime.arrays import Array
from ..runtime.limits import watched
from . import normalisers

# In a part below this share of its generator, the rounding of the whole is over 100 times the
# part's `tol`.
_SMALL_PART = 0.01


class Splitting:
    """Finds the finest parts of some Pauli sums. Terms are numbered as the entries of the rows.

    Args:
        coefficients: Returns the exact coefficients of the sums, which most splittings never need.
        known: Further words that are known to lie in the algebra.
    """

    def __init__(
        self,
        sums: PauliSums,
        tol: float,
        coefficients: Callable[[], Coefficients],
        known: Iterable[int] = (),
    ) -> None:
        self._sums, self._tol, self._coefficients, rows = sums, tol, coefficients, sums.rows
        self._terms = sums.words[rows.cols]
        self._words, self._half = as_ints(self._terms), z_offset(self._terms)
        self._part, ptr = rows.owners, rows.ptr.tolist()
        self._members = [list(range(a, b)) for a, b in pairwise(ptr)]
        self._known, self._used = list(known), BinarySubspace()
        self._settle(range(rows.height))

    @property
    def words(self) -> list[int]:
        """The single words that are known to lie in the algebra."""
        return [
            self._words[members[0]] for members in self._members if len(members) == 1
        ] + self._known

    @property
    def count(self) -> int:
        return len(self._members)

    def parts(self) -> PauliSums:
        rows, members = self._sums.rows, sorted(self._members)
        order = np.concatenate(members)
        sizes = list(map(len, members))
        return self._sums.with_rows(Rows.from_sizes(sizes, rows.cols[order], rows.vals[order]))

    def costs_digits(self) -> bool:
        """Return whether a part is so small beside its generator that its rounding would pass for
        real.
        """
        shares = self._sums.rows.shares()
        small = any(
            len(members) > 1 and shares[members].max() < _SMALL_PART for members in self._members
        )
        return small and not Coefficients(self.parts(), self._tol).exact

    def go_on_with_generic_weights(self) -> None:
        """Also use the parts whose weights have no common unit."""
        while changed := self._by_generic_weights():
            self._settle(changed)

    def _settle(self, changed: Iterable[int]) -> None:
        """Split by the words that the `changed` parts give, until no part changes."""
        words = self._known
        while self.count < len(self._words):
            words = [*words, *(self._normaliser(self._members[part]) for part in watched(changed))]
            changed = self._by_commutation(list(filter(self._used.add, watched(words))))
            if not (changed := changed or self._by_membership()):
                return
            words = []

    def _normaliser(self, members: list[int]) -> int:
        """Return the normalising word that a part gives for certain. It may be the identity.

        If the part is G = Σ cᵢPᵢ with commuting Pᵢ, scaled to coprime integers cᵢ, then exp(iπG/2)
        is the product of the Pᵢ with odd cᵢ, up to a phase.
        """
        if len(members) == 1:
            return self._words[members[0]]
        if (terms := self._commuting(members)) is None:
            return 0
        weights = np.abs(self._sums.rows.vals[terms])
        if (weights != weights[0]).any():
            bases, twos = (values[terms] for values in self._commensurate)
            if (bases == bases[0]).all():
                terms = terms[twos == twos.min()]
            elif (integers := normalisers.as_integers(weights, self._tol)) is not None:
                terms = terms[integers % 2 == 1]
            else:
                return 0
        return reduce(xor, map(self._words.__getitem__, terms.tolist()))

    def _by_commutation(self, words: list[int]) -> set[int]:
        """Separate terms that differ in their commutation with some word.

        Return the changed parts.
        """
        if not words:
            return set()
        table = anticommutation(self._terms, from_ints(words, self._terms.shape[1]))
        moved = np.flatnonzero(table.any(axis=1))
        return self._regroup(moved, map(bytes, np.packbits(table[moved], axis=1)))

    def _by_membership(self) -> set[int]:
        """Separate the terms that the known words generate. Return the changed parts."""
        if not (words := self.words):
            return set()
        algebra = WordAlgebra(from_ints(words, self._terms.shape[1]))
        terms = watched(self._unsplit().tolist())
        inside = [term for term in terms if self._words[term] in algebra]
        return self._regroup(np.array(inside, np.int64), inside)

    def _by_generic_weights(self) -> set[int]:
        """Separate the terms that evolve with different frequencies under some part.

        Return the changed parts.
        """
        for part in sorted(np.unique(self._part[self._unsplit()]), key=self._size):
            if (terms := self._commuting(self._members[part])) is None:
                continue
            bases, twos = (values[terms] for values in self._commensurate)
            others = self._unsplit()[self._part[self._unsplit()] != part]
            if (classes := np.unique(bases, return_inverse=True)[1]).any() and len(others):
                touched = anticommutation(self._terms[others], self._terms[terms])
                odd, weights = normalisers.odd_in_class(classes, twos), self._sums.rows.vals[terms]
                marks = normalisers.separable(touched, weights, classes, odd, self._tol)
                if changed := self._regroup(others, marks.tolist()):
                    return changed
        return set()

    def _regroup(self, terms: Array, marks: Iterable[Hashable]) -> set[int]:
        """Take the terms of each mark out of their part. Return the parts that have changed."""
        groups: dict[tuple[int, Hashable], list[int]] = defaultdict(list)
        for term, part, mark in zip(terms.tolist(), self._part[terms].tolist(), marks, strict=True):
            groups[part, mark].append(term)
        left = {part: self._size(part) for part, _ in groups}
        changed = set()
        for (part, _), group in groups.items():
            if len(group) < left[part]:
                left[part] -= len(group)
                changed |= {part, len(self._members)}
                self._part[group] = len(self._members)
                self._members.append(group)
        for part in changed & left.keys():
            members = np.array(self._members[part])
            self._members[part] = members[self._part[members] == part].tolist()
        return changed

    def _commuting(self, members: list[int]) -> Array | None:
        """Return the terms other than the identity if they form a Hermitian sum of commuting words,
        and otherwise None.
        """
        terms = [term for term in members if self._words[term]]
        words = list(map(self._words.__getitem__, terms))
        usable = self._sums.is_hermitian and all_commute(words, self._half)
        return np.array(terms) if usable else None

    def _size(self, part: int) -> int:
        return len(self._members[part])

    def _unsplit(self) -> Array:
        return np.flatnonzero(np.bincount(self._part)[self._part] > 1)

    @cached_property
    def _commensurate(self) -> tuple[Array, Array]:
        """For each term, a number shared by weights in rational ratios, and the exponent of 2."""
        return self._coefficients().commensurate()
