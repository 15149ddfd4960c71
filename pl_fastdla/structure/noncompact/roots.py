"""Names the simple ideals of the quotient of an algebra by its radical, from its root system.

The radical is the largest solvable ideal, so the quotient is semisimple. Its elements are rows of
dim coordinates, and ad(x) is the (dim, dim) matrix for which y·ad(x) is [x, y]/2. The kernel of
ad(x) for a random x is a Cartan subalgebra. The other eigenvectors v are the root vectors, with
v·ad(h) = −α(h)v for each h in that subalgebra. Since h·ad(y) = −y·ad(h), one more random element y
gives every root α:

    α(h) = (the component of h·ad(y) along v) / (the component of y along v).

Let R be the (roots, rank) matrix of these values on a basis of the Cartan subalgebra. The Killing
form there is RᵀR, so the inner products (α, β) of the roots and their Cartan integers are

    (α, β) = [R (RᵀR)⁻¹ Rᵀ][α, β],        n(α, β) = 2(α, β) / (β, β).

Each set of roots that non-zero n connect is one simple ideal of the complexification. Its type
follows from its rank Σ (α, α), its number of roots, and how many of those are short.

In a real algebra, complex conjugation maps α to the root σα whose value on x is conjugate. It may
exchange two ideals, which together are one complex algebra taken as real. Or it maps an ideal to
itself, whose real form is then named by its real rank and the dimension of its maximal compact
subalgebra. Those come from σ by Cayley transforms.

A name is accepted only if all n are integers and the dimensions add up. In a real algebra, the
compact dimensions must also add up to the number of negative eigenvalues of the trace form tr(XY),
which is negative on a maximal compact subalgebra and positive on its complement.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...linalg.rows import groups
from ...operators.lie_types import Factor, of_roots
from ...operators.real_forms import complexified, real_form
from ...runtime.arrays import Array
from ...runtime.limits import interruptible
from .frame import Frame, undecided
from .radical import Radical

# Each attempt draws new random elements, and fails if two roots nearly agree on them.
_ATTEMPTS = 6
# A number that theory makes an integer must come out within this distance of one.
_INTEGER = 0.01
# An eigenvalue below this share of the largest belongs to the Cartan subalgebra. A root is so small
# on a random element with a probability near this share times the number of roots.
_CARTAN = 1e-6
# A root is short if its square is below this share of the largest. The true ratio is 1, 1/2 or 1/3.
_SHORT = 0.75
# Squared lengths within this share of each other are equal. Unequal ones differ by 1/3 or more.
_SAME_LENGTH = 0.1


class SimpleIdeal(NamedTuple):
    """Holds a simple ideal of the quotient.

    Attributes:
        compact_dim: The dimension of its maximal compact subalgebra, for a real algebra.
        vectors: Complex coordinates of elements of [g, g] whose real and imaginary parts span it.
    """

    factor: Factor
    compact_dim: int
    vectors: Array


class _Quotient:
    """Represents the semisimple quotient by elements `lifts` of [g, g].

    The trace form is invariant on those. They are scaled so that it has eigenvalues of modulus one,
    which undoes most of the distortion of a basis of states that is not orthogonal.
    """

    def __init__(self, frame: Frame, radical: Radical) -> None:
        self._frame, projection, lifts = frame, radical.complement.conj().T, radical.complement
        if len(radical.rows):
            images = np.vstack([lifts @ ad for ad in frame.generic])
            lifts = interruptible(np.linalg.lstsq, images @ projection, images, size=len(lifts))[0]
        form = lifts @ frame.trace_form @ lifts.T
        left, values, _ = interruptible(np.linalg.svd, form, size=len(form))
        self.lifts = (left / np.sqrt(values)).conj().T @ lifts
        self._projection = projection @ (left * np.sqrt(values))
        self.form = self.lifts @ frame.trace_form @ self.lifts.T

    def ad(self, element: Array) -> Array:
        return self.lifts @ self._frame.ad(element @ self.lifts) @ self._projection


def simple_ideals(frame: Frame, radical: Radical) -> list[SimpleIdeal]:
    """Return the simple ideals of the quotient by the radical, by rising dimension."""
    if not (dim := len(radical.complement)):
        return []
    quotient = _Quotient(frame, radical)
    negative = (np.linalg.eigvalsh(quotient.form) < 0).sum() if frame.is_real else 0
    for _ in range(_ATTEMPTS):
        roots = _Roots(quotient, *frame.random.normal(size=(2, dim)))
        found = list(roots.ideals(frame.is_real)) if roots.are_integral else []
        total = sum(ideal.factor.dim for ideal in found), sum(ideal.compact_dim for ideal in found)
        if total == (dim, negative):
            return sorted(found, key=lambda ideal: ideal.factor)
    raise undecided("the roots")


class _Roots:
    """Holds the roots of the quotient on the Cartan subalgebra that contains `x`."""

    def __init__(self, quotient: _Quotient, x: Array, y: Array) -> None:
        self._quotient, ad_x, dim = quotient, quotient.ad(x), len(x)
        values, vectors = interruptible(np.linalg.eig, ad_x.T, size=dim)
        is_root = np.abs(values) > _CARTAN * np.abs(values).max()
        self._values, self._vectors = values[is_root], vectors.T[is_root]
        cartan = interruptible(np.linalg.svd, ad_x.T, size=dim)[2][is_root.sum() :].conj()
        duals = np.linalg.inv(np.vstack([self._vectors, cartan]))[:, : is_root.sum()]
        # The bracket of h with y multiplies the component of y along each root vector by α(h).
        roots = (cartan @ quotient.ad(y) @ duals / (y @ duals)).T
        # The Killing form on the Cartan subalgebra is the sum of α(h)α(h′) over the roots.
        paired = roots @ np.linalg.pinv(roots.T @ roots)
        self._coroots, products = paired @ cartan, paired @ roots.T
        self._products = products.real
        with np.errstate(divide="ignore", invalid="ignore"):
            integers = 2 * products / products.diagonal()
            self._integers = integers.real.round()
            self.are_integral = bool((np.abs(integers - self._integers) < _INTEGER).all())

    def ideals(self, is_real: bool) -> Iterator[SimpleIdeal]:
        """Yield each ideal that has a valid type."""
        labels = connected_components(self._integers != 0, directed=False)[1]
        conjugate = np.abs(self._values[:, None] - self._values.conj()).argmin(axis=0)
        for members in groups(labels):
            squares = self._products.diagonal()[members]
            # Squared lengths differ by a factor of 2 or 3, and they add up to the rank.
            rank, n_short = round(squares.sum()), int((squares < _SHORT * squares.max()).sum())
            if (compact := of_roots(rank, len(members) // 2, n_short // 2)) is None:
                continue
            vectors = np.vstack([self._vectors[members], self._coroots[members]])
            vectors, partner = vectors @ self._quotient.lifts, labels[conjugate[members[0]]]
            if not is_real or partner > labels[members[0]]:
                yield SimpleIdeal(complexified(compact, is_real), compact.dim * is_real, vectors)
            elif partner == labels[members[0]]:
                compact_dim, real_rank = self._invariants(members, conjugate[members], rank)
                if form := real_form(compact, compact_dim, real_rank):
                    yield SimpleIdeal(form, compact_dim, vectors)

    def _invariants(self, members: Array, conjugates: Array, rank: int) -> tuple[int, int]:
        """Return the compact dimension and the real rank of an ideal that conjugation keeps.

        Its Cartan subalgebra has a = (rank + Σ (α, σα))/2 noncompact directions. A root is
        imaginary if σα = −α. It is then compact if the trace form is negative on the plane of Re v
        and Im v, and otherwise noncompact. Other roots give equally many directions of each sign.
        So the compact dimension is

            rank − a + (roots that are not imaginary)/2 + (compact imaginary roots).

        The real rank is a plus the number of Cayley transforms until no noncompact root is left.
        """
        # The trace of conjugation on the Cartan subalgebra counts its noncompact directions.
        real_rank = round((rank + self._products[members, conjugates].sum()) / 2)
        negated = self._integers[members, conjugates] * self._integers[conjugates, members] == 4
        imaginary = members[negated & (self._integers[members, conjugates] < 0)]
        vectors = self._vectors[imaginary]
        noncompact = (vectors @ self._quotient.form * vectors.conj()).sum(axis=1).real > 0
        compact_dim = rank - real_rank + (len(members) - len(imaginary)) // 2 + (~noncompact).sum()
        # A Cayley transform by a noncompact root β makes one more direction noncompact. The roots
        # orthogonal to β stay imaginary, and change their kind if their sum with β is a root.
        while noncompact.any():
            beta, real_rank = imaginary[noncompact.argmax()], real_rank + 1
            orthogonal = self._integers[imaginary, beta] == 0
            imaginary, noncompact = imaginary[orthogonal], noncompact[orthogonal]
            to_sum = self._integers[imaginary][:, members] + self._integers[beta, members]
            # α + β is the root γ exactly if it has the Cartan integer 2 with γ and is as long.
            squares = self._products.diagonal()
            as_long = np.isclose(
                (squares[imaginary] + squares[beta])[:, None], squares[members], _SAME_LENGTH
            )
            noncompact ^= ((to_sum == 2) & as_long).any(axis=1)
        return int(compact_dim), real_rank
