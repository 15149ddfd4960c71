"""Measures and minimises the distance of the generators from a candidate algebra.

The generators Gₖ are Hermitian block-diagonal matrices on n states. The candidate is

    𝔞 = 𝔰 ⊕ span{Π₁, Π₂, …},

where 𝔰 is the semisimple algebra of the root vectors and the diagonal coroots in `roots`, and Πⱼ
projects on a set of states that the root vectors connect. The span of the Πⱼ holds the centre,
which is determined later. With P the orthogonal projection on 𝔞 under tr(AB), the remainder of Gₖ
is Rₖ = Gₖ − P(Gₖ). If 𝔞 is a Lie algebra and every Rₖ is zero, the generators generate nothing
outside 𝔞.

The root vectors were read in a computed eigenbasis, whose error is the rounding divided by the
spacing of the eigenvalues. That error enters Rₖ, and could hide a weak term that enlarges the
algebra. `fit` removes it in two steps.

1. It corrects the root vectors so that 𝔰 is closed to rounding. This is possible because the
   weights are integers, and so are known exactly. See `_simple_vectors` and `_closed`.
2. It minimises Σₖ ‖(1 − P)(U†GₖU)‖² over block-diagonal unitaries U, by the Gauss-Newton method
   with Tikhonov regularisation. The norm is that of Frobenius.

Neither step can remove a real effect, since U𝔞U† is a Lie algebra of the same type for every U.

`elements` holds the Gₖ in the shape (count, width). Each is flattened by `roots.layout`, block
after block, so that width is the sum of the squared sizes of the blocks. `eigenspaces` has the
shape (n,), and gives for each state the j of its Πⱼ. Entry e of the root vectors is
`roots.vals[e]`, in the row `roots.high[e]` and the column `roots.low[e]` of the vector of the root
`roots.root[e]`.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg

from ...errors import Declined
from ...linalg.rows import groups
from ...runtime.arrays import Array
from .roots import Roots

# Each Gauss-Newton step squares the error, so three take a distance of 1e-3 below rounding.
_STEPS = 3
# The regularisation makes a rotation by this angle cost as much as a remainder of size `goal`. That
# keeps the steps small in the directions that the generators hardly fix.
_LARGEST_ANGLE = 1e-2
# The mean squares of two sets of entries of the same noise differ by less than this factor.
_NOISE_RATIO = 4
# The Gram matrix of lowered weight vectors has eigenvalues of 0, or of about 1 and more. This lies
# between.
_ZERO_EIGENVALUE = 1e-3


def remainders(roots: Roots, eigenspaces: Array, elements: Array) -> Array:
    """Return G − P(G) for each row G of `elements`.

    The part of P on the projectors is Σⱼ Πⱼ tr(ΠⱼG)/tr(Πⱼ). It can be taken off separately, because
    every element of 𝔰 is traceless on each Πⱼ.
    """
    layout, ones = roots.layout, np.ones(len(roots.layout.sizes))
    left = np.array([element - roots.project(element, ones)[0] for element in elements])
    for diagonal, element in zip(left[:, layout.diagonal].real, left, strict=True):
        element[layout.diagonal] -= (np.bincount(eigenspaces, diagonal) / np.bincount(eigenspaces))[
            eigenspaces
        ]
    return left


def fit(
    roots: Roots, eigenspaces: Array, elements: Array, goal: float
) -> tuple[Roots, list[Array]]:
    """Return the corrected roots, and the unitary U of each block that minimises the remainders.

    Each step replaces U by U·exp(iX/2). To first order, that changes G = U†GₖU by −i[X, G]/2. So X
    is the solution of the linear least-squares problem

        minimise  Σₖ ‖(1 − P)(G − i[X, G]/2)‖² + λ²‖X‖²,    λ = goal / _LARGEST_ANGLE.

    X is Hermitian and orthogonal to 𝔞, since a rotation within 𝔞 changes no distance. The rows of
    `outside` are an orthonormal basis of such matrices. The steps end early once ‖Rₖ‖/√n ≤ `goal`
    for every k.
    """
    roots, layout = _closed(roots, eigenspaces), roots.layout
    directions = _hermitian_basis(layout.sizes)
    inside = list(roots.elements())
    for eigenspace in groups(eigenspaces):
        inside.append(np.zeros(layout.width, complex))
        inside[-1][layout.diagonal[eigenspace]] = 1
    spanned = np.array(inside).view(float) @ directions.view(float).T
    outside = scipy.linalg.qr(spanned.T)[0][:, len(inside) :].T @ directions.view(float)

    rotations = [np.eye(size) for size in layout.sizes]
    for _ in range(_STEPS):
        rotated = layout.rotated(elements, rotations)
        left = rotated.view(float) @ outside.T
        if layout.lengths(left).max() <= goal:
            break
        moves = [layout.bracket(outside.view(complex), x).view(float) @ outside.T for x in rotated]
        damping = goal / _LARGEST_ANGLE * np.eye(len(outside))
        system = np.hstack([*moves, damping]).T
        wanted = np.append(left, np.zeros(len(outside)))
        projected, triangle = scipy.linalg.qr_multiply(system, wanted)
        step = (scipy.linalg.solve_triangular(triangle, projected) @ outside).view(complex)
        rotations = [
            t @ scipy.linalg.expm(0.5j * x)
            for t, x in zip(rotations, layout.matrices(step), strict=True)
        ]
    return roots, rotations


def is_noise(roots: Roots, left: Array) -> bool:
    """Return whether the remainders Rₖ, the rows of `left`, look like rounding error.

    Rounding spreads evenly over all entries, while a real effect tends to lie on the diagonal and
    on the entries of the root vectors. The test compares the mean of |Rₖ|² on those entries with
    its mean on the others. It is a heuristic, and passes if there are no others.
    """
    layout = roots.layout
    on_roots = np.zeros(layout.width, bool)
    on_roots[layout.diagonal] = True
    on_roots[layout.place(roots.high, roots.low)] = True
    on_roots[layout.place(roots.low, roots.high)] = True
    squares = (abs(left) ** 2).sum(axis=0)
    return bool(
        on_roots.all() or squares[on_roots].mean() <= _NOISE_RATIO * squares[~on_roots].mean()
    )


def _hermitian_basis(sizes: list[int]) -> Array:
    """Return an orthonormal basis of the Hermitian block-diagonal matrices."""
    parts = []
    for size in sizes:
        units = np.eye(size**2).reshape(-1, size, size) * (0.5 + 0.5j)
        parts.append((units + units.conj().swapaxes(1, 2)).reshape(size**2, -1))
    return scipy.linalg.block_diag(*parts)


def _closed(roots: Roots, eigenspaces: Array) -> Roots:
    """Return root vectors that are closed under commutators to rounding.

    Every positive root that is not simple is β + αᵢ, for a lower root β and a simple root αᵢ. Its
    vector is therefore [Eᵢ, E_β], normalised. A root is identified by its row of `shifts`, the
    integers that it adds to the weight of a state.
    """
    weights = roots.coroots.toarray().T
    lead = np.unique(roots.root, return_index=True)[1]
    shifts = weights[roots.high[lead]] - weights[roots.low[lead]]
    simple = _simple_vectors(roots, eigenspaces, weights, shifts[roots.simple])
    number = {tuple(shift): root for root, shift in enumerate(shifts.tolist())}
    vectors = dict(zip(roots.simple.tolist(), simple, strict=True))
    reached = list(vectors)
    for root in reached:
        for step, raising in zip(shifts[roots.simple], simple, strict=True):
            new = number.get(tuple((shifts[root] + step).tolist()))
            if new is not None and new not in vectors:
                bracket = raising @ vectors[root] - vectors[root] @ raising
                vectors[new] = bracket / np.linalg.norm(bracket)
                reached.append(new)
    if len(vectors) != len(shifts):
        raise Declined("the simple roots do not generate the others")
    stack = np.array([vectors[root] for root in range(len(shifts))]).reshape(
        -1, *[len(eigenspaces)] * 2
    )
    root, high, low = stack.nonzero()
    return replace(roots, low=low, high=high, vals=stack[root, high, low], root=root)


def _simple_vectors(roots: Roots, eigenspaces: Array, weights: Array, shifts: Array) -> Array:
    """Correct the vectors Eᵢ of the simple roots so that [Eᵢ, Eⱼ†] = δᵢⱼHᵢ, where Hᵢ is the coroot.

    These are the Chevalley relations. They fix the scale tr(EᵢEᵢ†) = tr(Hᵢ²)/2. The weight of a
    state s is the list of integers Hᵢ[s, s], and Eᵢ raises it by αᵢ. For the states x of one weight
    μ, collect the entries M[(i, s), x] = ⟨s|Eᵢ|x⟩, where s has the weight μ + αᵢ. The relations
    give

        (MM†)[(i, s), (j, t)] = ⟨s|EᵢEⱼ†|t⟩ = ⟨s|Eⱼ†Eᵢ|t⟩ + δᵢⱼ δₛₜ Hᵢ[s, s].

    The right side uses the Eᵢ only on higher weights, so it is known if the weights are taken from
    the top down. Factor it as FF†. Then M = FW for some W with orthonormal rows, and the W that
    comes nearest to the measured M is the polar factor of F†M (the orthogonal Procrustes problem).

    `weights` has the shape (n, rank), `shifts` holds the αᵢ in the shape (rank, rank), and the
    result has the shape (rank, n, n).
    """
    size = len(eigenspaces)
    raising = np.zeros((len(shifts), size, size), complex)
    for vector, root, coroot in zip(raising, roots.simple, weights.T, strict=True):
        in_root = roots.root == root
        vector[roots.high[in_root], roots.low[in_root]] = roots.vals[in_root]
        vector *= np.sqrt(coroot @ coroot / 2) / np.linalg.norm(vector)
    spaces = groups(
        np.unique(np.column_stack([eigenspaces, weights]), axis=0, return_inverse=True)[1]
    )
    # The states of a block are sorted by rising eigenvalue, so this takes higher weights first.
    for space in sorted(spaces, key=lambda space: -space[0]):
        above = (weights == weights[space[0]] + shifts[:, None]).all(axis=2)
        i, state = (above & (eigenspaces == eigenspaces[space[0]])).nonzero()
        if not len(i):
            continue
        raised = raising[i[:, None], :, state]
        gram = np.einsum("bax,abx->ab", raised.conj(), raised) + np.diag(weights[state, i])
        values, vectors = np.linalg.eigh(gram)
        kept = values > _ZERO_EIGENVALUE
        factor = vectors[:, kept] * np.sqrt(values[kept])
        place = i[:, None], state[:, None], space
        left, _, right = np.linalg.svd(factor.conj().T @ raising[place], full_matrices=False)
        raising[place] = factor @ left @ right
        if kept.sum() > len(space) or values[0] < -_ZERO_EIGENVALUE:
            raise Declined("the weights belong to no representation")
    return raising
