"""Recognises coefficients that are sums of others, as on the diagonal of a Laplacian.

Rounding breaks such an identity, and behind a weak coupling no floating-point test on the algebra
can see the effect. But the numbers themselves show it: two of the values |a ± b| agree to the last
digits. All such identities are solved together, which leaves some numbers free and gives the others
exactly.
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
# The search is skipped if more chance agreements than this are expected. One would be harmless,
# since it holds within `tol` and ties only four numbers.
_ACCIDENTS = 0.01
# A chain of identities may magnify the allowed disagreement by this factor.
_CONSISTENT = 1e4


class Magnitudes(NamedTuple):
    """Holds the distinct magnitudes of one generator.

    Each is a fraction times one of the unknowns.
    """

    values: Array
    unknown: Array
    numerator: Array
    denominator: Array


class AdditiveIdentities(NamedTuple):
    """Holds identities as reduced echelon rows over the unknowns.

    The first unknown of each row is a sum of the others.
    """

    rows: Lifted

    @classmethod
    def among(cls, generators: Iterable[Magnitudes], unknowns: Array, tol: float) -> Self | None:
        """Find the identities that hold to rounding, or return None.

        `unknowns` has the values of the unknowns, in rising order.
        """
        p, window = prime(0), _AGREEMENT * tol
        found = [_agreements(terms, window, p) for terms in generators]
        if not any(rows.height for rows in found):
            return None
        echelon = Echelon(p, Budget())
        echelon.extend(Rows.stack(found), len(unknowns))
        if not echelon.rank or (lifted := lift(Residues.of(echelon.reduced(), p))) is None:
            return None
        error = np.abs(cls(lifted).floats(unknowns) - unknowns)
        return cls(lifted) if (error <= _CONSISTENT * window * unknowns).all() else None

    def floats(self, values: Array) -> Array:
        """Return `values` with each dependent unknown recomputed from the free ones."""
        rows = self.rows.pattern.with_vals(np.array(self.rows.fractions, float)[self.rows.which[0]])
        values = values.copy()
        values[rows.pivots()] = 0
        values[rows.pivots()] = -rows.reduce(np.add, rows.vals * values[rows.cols])
        return values

    def residues(self, values: Array, p: int) -> Array:
        """Return residues of the unknowns with each dependent one recomputed from the free ones,
        modulo p.
        """
        rows, values = self.rows.modulo(p), values.copy()
        values[rows.pivots()] = 0
        values[rows.pivots()] = -dot(rows, values, p) % p
        return values


def _agreements(terms: Magnitudes, window: float, p: int) -> Rows:
    """Return a row modulo p for each a ± b = c ± d, where b or d may be zero."""
    if len(terms.values) < 3 or len(terms.values) ** 4 * window > _ACCIDENTS:
        return Rows.empty(np.int32)
    values = np.append(0, terms.values)
    low, high = np.triu_indices(len(values))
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
