"""Measures how far the generators are from the algebra that was found, to the precision of the
input.

The roots are read from eigenvectors that have drifted by the rounding over the spacing of the
eigenvalues, and a real effect can hide in that drift. So the root vectors are first made to close
exactly, which the integer weights allow. Then the basis is rotated, by the Gauss-Newton method, to
bring the generators as near to the algebra as they can come.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg

from ...errors import Declined
from ...linalg.rows import groups
from ...runtime.arrays import Array
from .roots import Roots

# Each Gauss-Newton step squares the error, so this many are enough.
_STEPS = 3
# The basis may rotate this far in a direction that the generators hardly fix. The square of such a
# rotation is negligible.
_LARGEST_ANGLE = 1e-2
# The mean squares of two sets of entries of the same noise differ by less than this factor.
_EVEN = 4
# The Gram matrix of lowered weight vectors has eigenvalues of 0, or of about 1 and more. This lies
# between.
_ZERO_EIGENVALUE = 1e-3


def remainders(roots: Roots, eigenspaces: Array, elements: Array) -> Array:
    """Return each element less its projections on the semisimple algebra and on the centre's
    eigenspaces.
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
    """Return exact roots, and the rotation of each block that brings the elements nearest, or
    within `goal`.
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
    """Return whether remainders are spread evenly over all entries.

    A real effect tends to keep to the entries of the roots.
    """
    layout = roots.layout
    on_roots = np.zeros(layout.width, bool)
    on_roots[layout.diagonal] = True
    on_roots[layout.place(roots.high, roots.low)] = True
    on_roots[layout.place(roots.low, roots.high)] = True
    squares = (abs(left) ** 2).sum(axis=0)
    return bool(on_roots.all() or squares[on_roots].mean() <= _EVEN * squares[~on_roots].mean())


def _hermitian_basis(sizes: list[int]) -> Array:
    """Return an orthonormal basis of the Hermitian block-diagonal matrices."""
    parts = []
    for size in sizes:
        units = np.eye(size**2).reshape(-1, size, size) * (0.5 + 0.5j)
        parts.append((units + units.conj().swapaxes(1, 2)).reshape(size**2, -1))
    return scipy.linalg.block_diag(*parts)


def _closed(roots: Roots, eigenspaces: Array) -> Roots:
    """Return root vectors that close to rounding.

    The simple ones are made exact, and the others are their brackets.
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
    """Return the nearest Eᵢ for which [Eᵢ, Eⱼ†] is the coroot Hᵢ if i = j, and zero otherwise.

    Going down the weights, those relations fix the Gram matrix of the vectors that the Eᵢ† lower
    into each weight space, in terms of higher ones. Only a rotation of that space is left free.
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
    # Within a block, the eigenvalues rise.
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
