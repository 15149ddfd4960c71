"""Represents sums of Majorana bilinears by the small matrices with which they rotate the modes.

For m Majorana modes, with {γⱼ, γₖ} = 2δⱼₖ, the commutator with a bilinear is linear in the modes:

    [H, γₗ] = Σⱼ γⱼ Mⱼₗ,  where H = Σ_{j<k} hⱼₖ iγⱼγₖ and Mⱼₖ = −Mₖⱼ = 2i hⱼₖ.

The map from H to the Hermitian (m, m) matrix M is one to one and keeps commutators. It is the
vector representation of so(m), or the single-particle picture of free fermions.

Join two Pauli words of the generators if they anticommute. For each connected component of that
graph, `FreeFermions` identifies every word with a bilinear, times a product L of labels, which are
words that commute with all terms. Let Pⱼ, the path of mode j, be the word iγ₀γⱼ. Then iγⱼγₖ = iPⱼPₖ
for 0 < j < k, which fixes the sign of every word.

Each of the N choices c of signs for the labels gives one copy of so(m). A ring has two. On copy c,
L is a number χ_c(L) = ±1, and these numbers form a Hadamard matrix. For H = Σ h_jkL iγⱼγₖL,

    M_c[j, k] = 2i Σ_L χ_c(L) h_jkL,        h_jkL = Σ_c χ_c(L) Im M_c[j, k] / 2N.

Each M_c is one piece, that is, one diagonal block of the representation. It has the weight 1/(8N),
because tr(H²)/d = Σ_c tr(M_c²)/(8N) on d states.

Different components commute, and have separate pieces. So does a central word, one that commutes
with all terms: its piece is the 1 × 1 matrix of its coefficient, with the weight 1. A word is held
as an integer, with 0 for the identity, and XOR multiplies words up to a phase.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.linalg import hadamard

from ..engines.words.graph import FreeFermions, WordAlgebra
from ..linalg.rows import Rows
from ..operators.base import Entries, Operators
from ..operators.conversions import as_sums
from ..operators.pauli.gf2 import product_power
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import as_ints, from_ints
from ..operators.representation import Piece, Representation, State, normalised
from ..runtime.arrays import Array
from ..runtime.limits import Budget

# Each copy is a piece to diagonalise, and their number doubles with each label.
_MOST_COPIES = 64


def piece_sizes(algebra: WordAlgebra) -> list[int]:
    """List the sizes of the pieces.

    The list is empty unless every term is a bilinear or central.
    """
    mode_sets = [
        c for c in algebra.ideals if isinstance(c, FreeFermions) and c.copies <= _MOST_COPIES
    ]
    if len(mode_sets) < len(algebra.ideals):
        return []
    return [len(c.paths) for c in mode_sets for _ in range(c.copies)] + [1] * len(
        {0, *algebra.central}
    )


class _Modes:
    """Holds one connected set of modes. A term is (mode, later mode, its labels as bits, sign)."""

    def __init__(self, component: FreeFermions) -> None:
        self.component, self.size = component, len(component.paths)
        self.weight = 1 / (8 * component.copies)
        # This is the sign of each product of labels on each copy.
        self._signs = hadamard(component.copies)
        self._labels = [(0, 0)]  # These are the products of labels, each with its power of i.
        for label in component.labels.basis:
            self._labels += [self._times(*product, label) for product in self._labels]
        self._bits = {word: bits for bits, (word, _) in enumerate(self._labels)}

    def term(self, word: int) -> tuple[int, int, int, int] | None:
        """Return the modes, labels and sign of a word, or None if it does not belong to these
        modes.
        """
        if (modes := self.component.modes_of(word)) is None:
            return None
        bits = self._bits[word ^ self.component.paths[modes[0]] ^ self.component.paths[modes[1]]]
        return *modes, bits, self._word(*modes, bits)[1]

    def entries(self, terms: Array, owner: Array, vals: Array) -> Iterator[Entries]:
        """Yield the matrix entries of some terms on each copy."""
        j, k, bits, sign = terms.T
        for upper in 2j * self._signs[:, bits] * sign * vals:
            yield Entries(
                np.tile(owner, 2), np.append(j, k), np.append(k, j), np.append(upper, -upper)
            )

    @cached_property
    def words(self) -> tuple[list[int], Array]:
        """All words of the component, and their signs with a column for each product of labels."""
        pairs, copies = combinations(range(self.size), 2), range(self.component.copies)
        words, signs = zip(
            *(self._word(j, k, bits) for j, k in pairs for bits in copies), strict=True
        )
        return list(words), np.reshape(signs, (-1, len(copies)))

    def coefficients(self, matrices: list[Array]) -> Array:
        """Return the coefficient of each word, given a matrix on each copy."""
        upper = np.transpose([matrix[np.triu_indices(self.size, 1)].imag for matrix in matrices])
        return (upper @ self._signs * self.words[1]).ravel() * (4 * self.weight)

    def matrices(self, coefficients: Array) -> list[Array]:
        """Return the matrix on each copy, given the coefficient of each word."""
        out = np.zeros((self.component.copies, self.size, self.size), complex)
        upper = (coefficients.reshape(-1, len(out)) * self.words[1]) @ self._signs
        out[:, *np.triu_indices(self.size, 1)] = 2j * upper.T
        return list(out - out.swapaxes(1, 2))

    def _word(self, j: int, k: int, bits: int) -> tuple[int, int]:
        """Return iγⱼγₖ times some labels, as a word and a sign."""
        paths, (label, power) = self.component.paths, self._labels[bits]
        word, power = self._times(*self._times(paths[j], power + (j > 0), paths[k]), label)
        return word, 1 - power

    def _times(self, word: int, power: int, other: int) -> tuple[int, int]:
        return word ^ other, power + product_power(word, other, self.component.half) & 3


class Fermions(Representation):
    """Represents free fermions on their modes.

    The copies of each set of modes come first, and then a piece of size one for each central word.
    """

    def __init__(self, sums: PauliSums, algebra: WordAlgebra) -> None:
        self._sums, self.count = sums, len(sums)
        self._mode_sets = [_Modes(c) for c in algebra.ideals if isinstance(c, FreeFermions)]
        self._central = list(dict.fromkeys([*algebra.central, 0]))
        self.pieces = normalised(self._pieces(sums.with_rows(sums.rows.normalized()))[0], len(sums))

    @property
    def identity(self) -> Array:
        return np.arange(-len(self.pieces), 0) == self._central.index(0) - len(self._central)

    def matrices_of(self, operator: Operators, budget: Budget) -> tuple[list[Array], float]:
        pieces, outside = self._pieces(as_sums(operator, budget))
        return [piece.combination(np.ones(1)) for piece in pieces], outside

    def operators_of(self, elements: Iterable[list[Array]], budget: Budget) -> Operators:
        every, parts = self._every_word(budget), [Rows.empty()]
        for matrices in map(iter, elements):
            on_pieces = [
                c.coefficients([next(matrices) for _ in range(c.component.copies)])
                for c in self._mode_sets
            ]
            row = np.concatenate([*on_pieces, *(matrix[0].real for matrix in matrices)])
            parts.append(Rows.from_matrix(row[None]))
        return every.with_rows(Rows.stack(parts))

    def densities(self, state: State, budget: Budget) -> list[Array]:
        every = self._every_word(budget)
        means = state.expectations(every, np.arange(every.width))
        *by_piece, central = np.split(
            means, np.cumsum([c.words[1].size for c in self._mode_sets], dtype=int)
        )
        pairs = zip(self._mode_sets, by_piece, strict=True)
        return [m for c, e in pairs for m in c.matrices(e * c.weight)] + list(
            central[:, None, None]
        )

    def _every_word(self, budget: Budget) -> PauliSums:
        limbs, count = self._sums.words.shape[1], sum(piece.size**2 for piece in self.pieces) // 2
        budget.reserve(count * (200 + 32 * limbs), "Listing the bilinears")
        words = [word for mode_set in self._mode_sets for word in mode_set.words[0]] + self._central
        return PauliSums.from_words(from_ints(words, limbs), self._sums.n_qubits)

    def _pieces(self, sums: PauliSums) -> tuple[list[Piece], float]:
        """Return the sums on each piece, and the length of their terms that lie on none."""
        words, owner, vals = as_ints(sums.words[sums.rows.cols]), sums.rows.owners, sums.rows.vals
        pieces, left = [], dict(enumerate(words))
        for mode_set in self._mode_sets:
            found = {at: term for at, word in left.items() if (term := mode_set.term(word))}
            members, left = list(found), {at: word for at, word in left.items() if at not in found}
            terms = np.array(list(found.values()), np.int64).reshape(-1, 4)
            entries = mode_set.entries(terms, owner[members], vals[members])
            pieces += [Piece(mode_set.size, copy, mode_set.weight) for copy in entries]
        for central in self._central:
            members = [at for at, word in left.items() if word == central]
            place = np.zeros(len(list(map(left.pop, members))), np.int64)
            pieces.append(Piece(1, Entries(owner[members], place, place, vals[members]), 1.0))
        return pieces, float(np.linalg.norm(vals[list(left)]))
