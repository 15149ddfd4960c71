"""Finds a maximal torus that holds a unitary, and its logarithm there, within some simple ideals.

The ideals s act on blocks, and U has one matrix for each block. If U is a member up to phases that
commute with s, then

    U = V exp(i Σⱼ cⱼHⱼ) V† · (those phases),

where the columns of V are weight vectors, and the diagonal Hⱼ are the simple coroots of a Cartan
subalgebra. For su(n) on n states, any eigenbasis of U serves as V. Otherwise V is found like this.

1. U must map s to itself. That is tested on one random element B, since it is linear in B.
2. The diagonal H of B in the eigenbasis of U is an average over the powers of U, so it lies in s.
   A generic member lies in one maximal torus, and H is a generic element of its Cartan subalgebra.
3. `read_roots` gives the roots αⱼ and the coroots in the eigenbasis V of H.
4. U multiplies the vector of the root αⱼ by a phase exp(iφⱼ). With the Cartan matrix A, the
   coefficients solve Ac = φ.

The φⱼ are known only modulo 2π. That leaves a free factor exp(2πiωⱼ) for each fundamental coweight
ωⱼ = Σₖ A⁻¹[k, j] Hₖ. These generate the finite centre of the group of s.

A unitary can map s to itself as no member does, like a reflection of the states of so(n). For such
an outer automorphism, the H of step 2 fill less than a Cartan subalgebra. Then B has entries
between states on which every H agrees, which it cannot have within a weight space.

A block is an invariant subspace of s, and a member is an element of the group exp(is). An
`IdealGroup` holds s with its blocks, and its `found` is None for su(n) on n states. `Roots` holds
the root vectors and coroots in a basis of weight vectors.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from ..engines.spectral.decomposition import IdealGroup
from ..engines.spectral.roots import Roots, read_roots
from ..engines.spectral.spectrum import Spectrum, classes
from ..errors import Declined
from ..linalg import lattices
from ..linalg.rows import groups
from ..runtime.arrays import Array
from ..runtime.devices import HOST
from ..runtime.limits import interruptible

# This many random elements tell weights apart. Each agrees on two different ones with a chance of
# about the square root of the noise.
_PROBES = 4
# An entry of B within a weight space is noise, and otherwise of the order of one over the root of
# the dimension. This lies between.
_OUTER_ENTRY = 1e-3
# The centre of a simple group is cyclic, or has two generators.
_MOST_GENERATORS = 2
# This rounds a fraction whose denominator is at most the size of a block, so that equal ones agree.
_DIGITS = 7
# The order of a centre is at most the size of a block, and so is below this.
_LARGEST_ORDER = 10_000
# A torus that reproduces the action of U on B to this share has the right roots and phases. What is
# left is the drift of its eigenvectors.
_SAME_ACTION = 1e-2


class FiniteCentre(NamedTuple):
    """Holds generators of the centre of the group of s.

    Attributes:
        turns: Their phases on the states, in the shape (states, generators).
        orders: Their orders.
        coweights: The j of the coweight ωⱼ that gives each.
    """

    turns: Array
    orders: Array
    coweights: list[int]


class Torus(NamedTuple):
    """Holds the matrices V of the blocks, the diagonal Σ cⱼHⱼ over all their states, and the roots
    in that basis.
    """

    frames: list[Array]
    angles: Array
    roots: Roots

    def matrices(self, diagonal: Array) -> list[Array]:
        """Return V·diag·V† on each block."""
        parts = np.split(diagonal, self.roots.layout.starts[1:-1])
        return [(v * part) @ v.conj().T for v, part in zip(self.frames, parts, strict=True)]

    def finite_centre(self) -> FiniteCentre:
        """Return the finite centre, with its phases on the blocks' own states.

        On a reducible block they differ among the states, which V lists in another order.
        """
        finite = finite_centre(self.roots)
        parts = np.split(np.exp(2j * np.pi * finite.turns), self.roots.layout.starts[1:-1])
        phases = np.vstack([abs(v) ** 2 @ part for v, part in zip(self.frames, parts, strict=True)])
        steps = np.rint(np.angle(phases) / (2 * np.pi) * finite.orders) % finite.orders
        return finite._replace(turns=steps / finite.orders)

    def logarithm(self, finite: FiniteCentre, powers: Array) -> list[Array]:
        """Return a short X in s, for which exp(iX) is the member times these powers of `finite`.

        Whole turns of the coroots change nothing, and are used to shorten it.
        """
        angles = self.angles + 2 * np.pi * coweights(self.roots)[:, finite.coweights] @ powers
        turns = 2 * np.pi * self.roots.coroots.T.toarray()
        whole = lattices.closest(turns, lattices.reduction(turns), angles)
        return self.matrices(angles - turns @ whole)


def random_element(roots: Roots, random: np.random.Generator) -> list[Array]:
    """Return the projection of a Gaussian matrix on s, with eigenvalues of about one."""
    layout = roots.layout
    draws = (random.normal(size=(size, 2 * size)).view(complex) for size in layout.sizes)
    flat = layout.flat(projected(roots, [draw + draw.conj().T for draw in draws]))
    return layout.matrices(flat / layout.lengths(flat))


def projected(roots: Roots, matrices: list[Array]) -> list[Array]:
    """Return the orthogonal projection of a Hermitian operator on s."""
    layout = roots.layout
    return layout.matrices(roots.project(layout.flat(matrices), np.ones(len(matrices)))[0])


def distance(roots: Roots, matrices: list[Array]) -> float:
    """Return the Frobenius distance of a Hermitian operator from s."""
    left = map(np.subtract, matrices, projected(roots, matrices))
    return float(np.linalg.norm([np.linalg.norm(part) for part in left]))


def exponential(element: Array, time: float = 1.0) -> Array:
    """Return exp(i·time·element) for a Hermitian matrix."""
    levels, frame = interruptible(np.linalg.eigh, element, size=len(element))
    return (frame * np.exp(1j * time * levels)) @ frame.conj().T


def eigenbasis(unitary: Array, random: np.random.Generator) -> Array:
    """Return orthonormal eigenvectors, from the Cayley transform i(1 + U)⁻¹(1 − U).

    That is Hermitian, and so far quicker to diagonalise. A random phase keeps U away from −1.
    """
    turned, one = np.exp(2j * np.pi * random.uniform()) * unitary, np.eye(len(unitary))
    cayley = 1j * interruptible(np.linalg.solve, one + turned, one - turned, size=len(one))
    return interruptible(np.linalg.eigh, cayley + cayley.conj().T, size=len(one))[1]


def torus_of(
    group: IdealGroup, unitary: list[Array], error: float, random: np.random.Generator
) -> Torus:
    """Return the torus of a generic unitary. The elements of s have the relative `error`.

    Raises:
        Declined: The unitary is not generic, or is an outer automorphism.
    """
    roots, frames = group.roots, [eigenbasis(u, random) for u in unitary]
    layout = roots.layout
    if group.found is None:
        values = np.angle(_diagonal(unitary[0], frames[0]))
        return Torus(frames, values - values.mean(), roots)
    first, second = (random_element(roots, random) for _ in range(2))
    diagonal = [(v * _diagonal(b, v).real) @ v.conj().T for b, v in zip(first, frames, strict=True)]
    flat = layout.flat(projected(roots, diagonal))
    pairs = zip(layout.matrices(flat / layout.lengths(flat)), second, strict=True)
    spectra = [interruptible(Spectrum.of, h, b, HOST, size=len(h)) for h, b in pairs]
    roots, frames = read_roots(layout, spectra, error), [spectrum.frame for spectrum in spectra]
    if sorted(roots.factors) != sorted(group.factors):
        raise Declined("the torus shows other roots")
    before = layout.flat([spectrum.couplings for spectrum in spectra])
    after = layout.rotated(
        layout.flat(second), [u.conj().T @ v for u, v in zip(unitary, frames, strict=True)]
    )
    places, turned = layout.place(roots.high, roots.low), np.zeros(len(roots.ideal), complex)
    np.add.at(turned, roots.root, after[places] * before[places].conj())
    angles = coweights(roots) @ np.angle(turned[roots.simple])
    before[places] *= np.exp(1j * (angles[roots.high] - angles[roots.low]))
    before[layout.place(roots.low, roots.high)] = before[places].conj()
    if np.linalg.norm(after - before) > _SAME_ACTION:
        raise Declined("the unitary does not act as a member of the torus")
    return Torus(frames, angles, roots)


def is_outer(roots: Roots, unitary: list[Array], noise: float, random: np.random.Generator) -> bool:
    """Return whether a generic unitary that maps s to itself does so as no member does."""
    elements = [random_element(roots, random) for _ in range(_PROBES)]
    for block, u in enumerate(unitary):
        frame, weight = eigenbasis(u, random), np.zeros(len(u), np.int64)
        for element in elements:
            weight = classes(_diagonal(element[block], frame).real, np.sqrt(noise), within=weight)
        entries = np.abs(frame.conj().T @ elements[0][block] @ frame)
        if np.triu(entries * (weight[:, None] == weight), 1).max() > max(_OUTER_ENTRY, noise**0.5):
            return True
    return False


def coweights(roots: Roots) -> Array:
    """Return the diagonal of each fundamental coweight ωⱼ, in the shape (states, rank)."""
    lead = np.unique(roots.root, return_index=True)[1][roots.simple]
    cartan = roots.coroots[:, roots.high[lead]] - roots.coroots[:, roots.low[lead]]
    return splu(cartan.tocsc()).solve(roots.coroots.toarray()).T


def finite_centre(roots: Roots) -> FiniteCentre:
    """Return generators of the finite centre: for each ideal, the coweights of highest order."""
    turns, chosen = coweights(roots), []
    turns -= np.floor(turns.round(_DIGITS))
    orders = np.array([_order(np.unique(column.round(_DIGITS + 3))) for column in turns.T])
    for simple in groups(roots.ideal[roots.simple]):
        simple = simple[np.argsort(-orders[simple], kind="stable")]
        first = np.unique(turns[:, simple].round(_DIGITS) + 0, axis=1, return_index=True)[1]
        chosen += [j for j in simple[np.sort(first)][:_MOST_GENERATORS].tolist() if orders[j] > 1]
    return FiniteCentre(turns[:, chosen], orders[chosen], chosen)


def _order(turns: Array) -> int:
    """Return the common denominator of some fractions."""
    return math.lcm(*(Fraction(x).limit_denominator(_LARGEST_ORDER).denominator for x in turns))


def _diagonal(matrix: Array, frame: Array) -> Array:
    """Return the diagonal of a matrix in the basis `frame`."""
    return np.vecdot(frame.T, (matrix @ frame).T)
