"""Recognises coefficients that are sums of others, as on the diagonal of a Laplacian.

The coefficients are the Pauli coefficients or matrix entries of the generators of a Lie algebra.
Rounding breaks such an identity, which can enlarge the algebra. If the effect passes through a very
small coefficient, no floating-point test on the algebra can see it. But the numbers themselves show
it: for the magnitudes (absolute values) of the coefficients of one generator,

    a ± b = c ± d

holds to the last digits, where b or d may be zero. Sorting the about n² sums and differences of n
magnitudes makes the two sides neighbours.

Magnitudes in a rational ratio have already been written as fractions times one common float xⱼ,
which the module `pattern` calls a base. Those floats are the unknowns here, and `tol` is the
relative precision of the coefficients.

The identities thus form a rational system Mx = 0, where M has the shape (identities, unknowns).
Gaussian elimination modulo a prime and rational reconstruction give its reduced echelon form. That
leaves some unknowns free, and gives the others as exact combinations of them. The solution is
refused if it moves an unknown by more than rounding explains.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from ..linalg.modular.echelon import Echelon, dot
from ..linalg.modular.lifting import Lifted, Residues, lift
from ..linalg.modular.primes import prime
from ..linalg.rows import Rows
from ..runtime.arrays import Array
from ..runtime.limits import Budget

# Two sums must agree to this share of `tol`. By default that is nine units in the last place.
_AGREEMENT = 1 / 50
# Among n magnitudes, about n⁴ pairs of sums are each that close with about that probability. The
# search is skipped if more chance agreements than this are expected. One would be harmless, since
# it holds within `tol` and ties only four numbers.
_ACCIDENTS = 0.01


class Magnitudes(NamedTuple):
    """Holds the distinct magnitudes of one generator.

    All four arrays have the shape (n,). The `values` rise, and entry i is
    `numerator[i] / denominator[i]` times the unknown xⱼ with j = `unknown[i]`.
    """

    values: Array
    unknown: Array
    numerator: Array
    denominator: Array


class AdditiveIdentities(NamedTuple):
    """Holds identities as reduced echelon rows over the unknowns.

    A row r says that Σⱼ rⱼxⱼ = 0. Its pivot has rⱼ = 1, and is the dependent unknown. `Lifted`
    stores the rows as a sparse matrix of fractions.
    """

    rows: Lifted

    @classmethod
    def solved(
        cls, identities: list[Rows], unknowns: Array, slack: Array, n_fixed: int = 0
    ) -> Self | None:
        """Solve rows modulo `prime(0)` that hold to rounding, each for its last unknown.

        Return None if there are none, or if that moves one of the `unknowns` by more than its
        `slack`. The first `n_fixed` are never solved for.
        """
        if not any(rows.height for rows in identities):
            return None
        echelon = Echelon(p := prime(0), Budget())
        echelon.extend(Rows.stack(identities), len(unknowns))
        rows = echelon.reduced()
        rows = rows.take(np.flatnonzero(rows.pivots() >= n_fixed))
        if not rows.height or (lifted := lift(Residues.of(rows, p))) is None:
            return None
        error = np.abs(cls(lifted).floats(unknowns) - unknowns)
        return cls(lifted) if (error <= slack).all() else None

    def floats(self, values: Array) -> Array:
        """Return `values` with each dependent unknown recomputed from the free ones."""
        rows = self.rows.pattern.with_vals(np.array(self.rows.fractions, float)[self.rows.which[0]])
        values = values.copy()
        values[rows.pivots()] = 0
        values[rows.pivots()] = -rows.reduce(np.add, rows.vals * values[rows.cols])
        return values

    def residues(self, values: Array, p: int) -> Array:
        """Do the same as `floats` for the residues of the unknowns modulo p."""
        rows, values = self.rows.modulo(p), values.copy()
        values[rows.pivots()] = 0
        values[rows.pivots()] = -dot(rows, values, p) % p
        return values


def agreements(generators: Iterable[Magnitudes], tol: float, p: int) -> list[Rows]:
    """Return the identities a ± b = c ± d within each generator, as rows modulo p."""
    found = (_agreements(terms, _AGREEMENT * tol, p) for terms in generators)
    return [rows for rows in found if rows.height]


def _agreements(terms: Magnitudes, window: float, p: int) -> Rows:
    """Return a row modulo p for each a ± b = c ± d, where b or d may be zero."""
    if len(terms.values) < 3 or len(terms.values) ** 4 * window > _ACCIDENTS:
        return Rows.empty(np.int32)
    values = np.append(0, terms.values)
    low, high = np.triu_indices(len(values))
    # A term that is lost in the rounding of the other would agree with any such term.
    resolved = (low == 0) | (values[low] > window / _AGREEMENT * values[high])
    low, high = low[resolved], high[resolved]
    apart = (low > 0) & (low < high)
    signs = np.append(np.ones(len(low), np.int64), np.full(apart.sum(), -1))
    low, high = np.append(low, low[apart]), np.append(high, high[apart])
    totals = values[high] + signs * values[low]
    order = totals.argsort()
    reach = window * values[high[order]]
    at = np.flatnonzero(np.diff(totals[order]) <= np.maximum(reach[1:], reach[:-1]))
    left, right = order[at], order[at + 1]
    which = np.column_stack([high[left], low[left], high[right], low[right]]).ravel()
    one = np.ones_like(left)
    factors = np.column_stack([one, signs[left], -one, -signs[right]]).ravel()
    pairs = zip(terms.numerator.tolist(), terms.denominator.tolist(), strict=True)
    fractions = np.array([0, *(n * pow(d, -1, p) % p for n, d in pairs)])
    vals = (factors * fractions[which] % p).astype(np.int32)
    rows = Rows.from_sizes(4 * one, np.append(0, terms.unknown)[which], vals)
    return rows.where(rows.vals != 0)
