"""Reads the root system off two generic elements H and B, with B written in the eigenbasis of H.

Let H have the eigenvalues λ on n states. The root space decomposition of B is

    B = B₀ + Σ_α (E_α + E_α†),    [H, E_α] = α(H) E_α,

where B₀ is diagonal, and α runs over the positive roots, those with α(H) > 0. The steps are:

1. The root vector E_α consists of the entries B[j, k] with one gap λⱼ − λₖ = α(H). B₀ is a second
   element of the Cartan subalgebra, and its gaps separate roots that agree on H by accident.
2. The coroot H_α is the multiple of the diagonal matrix [E_α, E_α†] with α(H_α) = 2. By the
   representation theory of su(2), its entries are integers, so rounding makes it exact.
3. The height of α is α(ρ), where ρ = ½ Σ_β H_β. The roots αᵢ of height one are the simple roots.
4. The Cartan matrix is A[i, j] = αᵢ(Hⱼ), where Hⱼ is the coroot of αⱼ. The connected components of
   its graph, the Dynkin diagram, are the simple ideals.
5. Let Z be the combination of the Hⱼ for which αᵢ(Z) is the number of the ideal of αᵢ. A root is a
   sum of simple roots of one ideal, so it belongs to the ideal number α(Z)/α(ρ).
6. The rank, the number of roots and the number of short roots name each ideal, by the
   Cartan-Killing classification.

A root that is missed or merged with another generally breaks one of these integer conditions, and
`Declined` is raised. The caller must still check that the generators lie in the result.

All matrices are block diagonal, and `layout` flattens one to a vector, block after block. Each
diagonal block has a `Spectrum`, which holds the λ (`levels`) and the entries of B (`couplings`).
Only clear entries are used, which are those above `MARGIN` times their estimated error.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...errors import Declined
from ...linalg.graphs import components
from ...linalg.rows import groups
from ...operators.lie_types import Factor, factor, of_roots
from ...runtime.arrays import Array, Sparse
from .diagonal import BlockDiagonal
from .spectrum import EQUAL_WITHIN, MARGIN, Spectrum, classes

# A coroot must be this close to integers. An entry that just counts as clear has a relative error
# well below that.
_INTEGRAL = 0.05
# The number of a root's ideal solves a linear system of exact integers, so only the rounding of
# that solution separates it from an integer.
_SOLVE_ERROR = 1e-6


@dataclass(frozen=True, eq=False)
class Roots:
    """Represents a semisimple algebra of block-diagonal matrices with a diagonal Cartan subalgebra.

    The vectors of the positive roots are stored together, in four arrays of equal length. Entry e
    belongs to the vector of the root `root[e]`, and is `vals[e]` in row `high[e]` and column
    `low[e]`.

    Attributes:
        factors: The type of each ideal.
        ideal: The number of the ideal of each positive root.
        simple: The numbers of the simple roots.
        coroots: The diagonal of the coroot of each simple root, in the shape (rank, states).
    """

    layout: BlockDiagonal
    low: Array
    high: Array
    vals: Array
    root: Array
    factors: list[Factor]
    ideal: Array
    simple: Array
    coroots: Sparse

    @classmethod
    def special_unitary(cls, size: int) -> Self:
        low, high = np.triu_indices(size, 1)
        steps = sparse.eye_array(size - 1, size, k=1) - sparse.eye_array(size - 1, size)
        return cls(
            *(BlockDiagonal([size]), low, high, np.ones(len(low)), np.arange(len(low))),
            *([factor("su", size)], np.zeros(len(low), np.int64)),
            *(np.flatnonzero(high == low + 1), steps.tocsr()),
        )

    def only(self, index: int) -> Self:
        """Return the simple ideal at `index` alone."""
        in_ideal = self.ideal == index
        number, entries, simple = (
            in_ideal.cumsum() - 1,
            in_ideal[self.root],
            in_ideal[self.simple].nonzero()[0],
        )
        return replace(
            self,
            **{name: getattr(self, name)[entries] for name in ("low", "high", "vals")},
            root=number[self.root[entries]],
            factors=[self.factors[index]],
            ideal=np.zeros(in_ideal.sum(), np.int64),
            simple=number[self.simple[simple]],
            coroots=self.coroots[simple],
        )

    def eigenspaces(self) -> Array:
        """Number the sets of states that roots join. The centre is constant on each."""
        return components(self.layout.size, self.low, self.high)

    def element(self, cartan: Array, along: Array) -> Array:
        """Return Σᵢ cartan[i] Hᵢ + Σ_α (along[α] E_α + h.c.), flattened."""
        out = np.zeros(self.layout.width, complex)
        if cartan.any():
            out[self.layout.diagonal] = cartan @ self.coroots
        out[self.layout.place(self.high, self.low)] = vals = along[self.root] * self.vals
        out[self.layout.place(self.low, self.high)] = vals.conj()
        return out

    def elements(self) -> Iterator[Array]:
        """Yield a basis: the simple coroots, and two Hermitian matrices for each positive root."""
        rank, count = len(self.simple), len(self.ideal)
        for i in range(rank):
            yield self.element(np.arange(rank) == i, np.zeros(count))
        for root, length in enumerate(np.sqrt(np.bincount(self.root, abs(self.vals) ** 2))):
            for phase in (1, 1j):
                yield self.element(np.zeros(rank), phase / length * (np.arange(count) == root))

    def project(self, matrix: Array, weights: Array) -> tuple[Array, Array]:
        """Return the element X with ⟨X, A⟩ = tr(matrix · A) for all A in the algebra, and ⟨X, X⟩ on
        each ideal.

        Here ⟨X, A⟩ = Σₖ weights[k] tr(XₖAₖ), summed over the blocks k. With weights of one, X is
        the orthogonal projection of `matrix`. Root vectors are orthogonal to each other and to the
        coroots, so X has the coefficient tr(E† · matrix)/⟨E†, E⟩ on each E. Its coefficients c on
        the coroots solve Σⱼ ⟨Hᵢ, Hⱼ⟩ cⱼ = tr(matrix · Hᵢ).
        """
        layout, count = self.layout, len(self.ideal)
        weights = weights[layout.block]
        products = matrix[layout.place(self.high, self.low)] * self.vals.conj()
        overlaps = np.bincount(self.root, products.real, count)
        overlaps = overlaps + 1j * np.bincount(self.root, products.imag, count)
        along = overlaps / np.bincount(self.root, weights[self.low] * abs(self.vals) ** 2, count)
        pairings = self.coroots @ matrix[layout.diagonal].real
        cartan = _solve((self.coroots * weights) @ self.coroots.T, pairings)
        squares = np.bincount(self.ideal, 2 * (along.conj() * overlaps).real)
        squares += np.bincount(self.ideal[self.simple], cartan * pairings)
        return self.element(cartan, along), squares


def read_roots(layout: BlockDiagonal, spectra: list[Spectrum], noise: float) -> Roots:
    """Return the root system that H and B show, given errors of size `noise` in both.

    Raises:
        Declined: They show none.
    """
    parts = []
    for spectrum, start in zip(spectra, layout.starts, strict=False):
        j, k = spectrum.clear(noise)
        parts.append((j + start, k + start, spectrum.couplings[k, j]))
    low, high, vals = map(np.concatenate, zip(*parts, strict=True))
    if not len(vals):
        none = np.zeros(0, np.int64)
        return Roots(
            layout, none, none, none, none, [], none, none, sparse.csr_array((0, layout.size))
        )
    root = _same_gaps(spectra, low, high, noise)
    coroots = _coroots(layout.size, low, high, abs(vals) ** 2, root)
    lead = np.unique(root, return_index=True)[1]

    def pairing(diagonal: Array) -> Array:
        """Return the value of each root on an element of the Cartan subalgebra."""
        values = diagonal[high] - diagonal[low]
        if np.abs(values - values[lead][root]).max() > _INTEGRAL:
            raise Declined("the entries of one gap belong to different roots")
        return values[lead]

    height = pairing(coroots.sum(axis=0)) / 2
    simple = np.flatnonzero(height == 1)
    if height.min() < 1 or (height % 1).any() or not 0 < len(simple) < layout.size:
        raise Declined("some roots are too weak to be seen")
    basis = coroots[simple]
    cartan = (basis[:, high[lead[simple]]] - basis[:, low[lead[simple]]]).T.tocsr()
    of_simple = components(len(simple), *cartan.nonzero())
    ideal = pairing(_solve(cartan, of_simple.astype(float)) @ basis) / height
    if not np.abs(ideal - ideal.round().clip(0, of_simple.max())).max() < _SOLVE_ERROR:
        raise Declined("a root belongs to no ideal")
    ideal = ideal.round().astype(np.int64)
    lengths = coroots.multiply(coroots).sum(axis=1)  # A short root has a long coroot.
    factors = []
    for rank, members_of_ideal in zip(np.bincount(of_simple).tolist(), groups(ideal), strict=True):
        found = of_roots(
            rank,
            len(members_of_ideal),
            int((lengths[members_of_ideal] > lengths[members_of_ideal].min()).sum()),
        )
        if found is None:
            raise Declined("the roots form no root system")
        factors.append(found)
    return Roots(layout, low, high, vals, root, factors, ideal, simple, basis)


def _same_gaps(spectra: list[Spectrum], low: Array, high: Array, noise: float) -> Array:
    """Number the entries by their root.

    Raise `Declined` unless gaps are clearly equal or clearly different.
    """
    levels = np.concatenate([spectrum.levels for spectrum in spectra])
    second = np.concatenate([spectrum.couplings.diagonal().real for spectrum in spectra])
    errors = np.concatenate([spectrum.errors(noise) for spectrum in spectra])
    entry_errors = np.maximum(errors[high], errors[low])
    gaps, others = levels[high] - levels[low], second[high] - second[low]
    if gaps.min() <= MARGIN * noise:
        raise Declined("H is not regular")
    tight, loose = (
        classes(others, margin * entry_errors, within=classes(gaps, margin * noise))
        for margin in (EQUAL_WITHIN, MARGIN)
    )
    if tight.max() != loose.max():
        raise Declined("two roots are neither clearly equal nor clearly different")
    return tight


def _coroots(size: int, low: Array, high: Array, squares: Array, root: Array) -> Sparse:
    """Return the diagonal of the coroot of each positive root, in the shape (roots, states).

    With D = [E, E†], the identity tr(D²) = tr([D, E] E†) = α(D) tr(EE†) gives the coroot 2D/α(D) as
    2D tr(EE†)/tr(D²). `squares` holds the squared magnitudes of the entries of the E.
    """
    places = np.tile(root, 2), np.append(high, low)
    rows = sparse.csr_array((np.append(squares, -squares), places), (root.max() + 1, size))
    scales = 2 * np.bincount(root, squares) / rows.multiply(rows).sum(axis=1)
    rows.data *= scales.repeat(np.diff(rows.indptr))
    if np.abs(rows.data - rows.data.round()).max() > _INTEGRAL:
        raise Declined("a coroot is not integral")
    rows.data = rows.data.round()
    rows.eliminate_zeros()
    return rows


def _solve(matrix: Sparse, vector: Array) -> Array:
    if not len(vector):
        return vector
    try:
        return splu(matrix.tocsc()).solve(vector)
    except RuntimeError:
        raise Declined("the simple roots are dependent") from None
