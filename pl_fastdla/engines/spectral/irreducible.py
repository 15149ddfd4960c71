"""Finds the irreducible invariant subspaces of an algebra that has been decomposed.

The space splits as ⊕ₖ Vₖ ⊗ Mₖ, where the algebra acts irreducibly on Vₖ, and Mₖ counts the copies
(the isotypic decomposition). The generators are block diagonal, and a piece is the space of one of
their diagonal blocks. An element is a list with one matrix for each piece. Each copy of Vₖ is
returned as the number of a piece, and orthonormal columns of shape (size of the piece, dim Vₖ).

The `Decomposition` already lists invariant subspaces (`InvariantBlock`), which may still be
reducible. The occurrences of one are the subspaces on which the algebra acts in the same way or as
the dual, up to multiples of the identity. So one split serves them all.

An element of the algebra cannot always split the space, because a weight may be degenerate within
one Vₖ. Products of elements span all matrices on each Vₖ (Burnside's theorem). So for random
elements a, b and c, the polynomial

    H = a + b² + c a c / 2

is expected to have distinct eigenvalues on each Vₖ, repeated on its copies. `blocks.split` finds
the subspaces from H and B = b + c, and checks them on a fourth element.

The largest eigenvalue of a random element on Vₖ is the value of the highest weight, which
determines an irreducible representation. Subspaces count as equivalent if they agree in their size,
and in that eigenvalue for two random elements. The centre can split them by far less than that
eigenvalue resolves, as a weak detuning does. So they must also agree in the trace of a random
combination of the generators, whose error is of second order in that of the subspace.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import Declined
from ...linalg.rows import groups
from ...operators.lie_types import factor
from ...runtime.arrays import Array
from ...runtime.devices import HOST
from ...runtime.limits import interruptible
from ...runtime.tolerances import DOUBLE_TOL, ROUNDING
from .blocks import InvariantBlock, Occurrence, match, random_coefficients, split
from .decomposition import Decomposition, IdealGroup
from .spectrum import EQUAL_WITHIN, MARGIN, Spectrum, classes

# Each attempt draws new random elements, and is seldom unlucky.
_ATTEMPTS = 3
# This is well above the error of an eigenvalue, and below any chance agreement of two.
_SAME_LEVEL = 1e-7
# An eigenvalue may be off by this many times the distance of the generators from the algebra, since
# that distance is a root mean square over all states, and the elements are not normalised.
_LEVEL_ERROR_PER_DISTANCE = 1e3
# The sum of |weight| over an invariant subspace, for one coroot, is an integer. It is zero unless
# the ideal of that coroot acts there, and this lies between 0 and 1.
_ACTS = 0.5


class Irreducible(NamedTuple):
    """Holds equivalent irreducible subspaces.

    Attributes:
        copies: For each subspace, the number of its piece and its orthonormal columns there.
        controllable: Whether the algebra acts on such a subspace as all of su(size).
    """

    copies: list[tuple[int, Array]]
    controllable: bool


def irreducibles(found: Decomposition, tol: float) -> list[Irreducible]:
    """List the irreducible subspaces by rising size, with equivalent ones together.

    `tol` is the relative error of the generators.

    Raises:
        Declined: The algebra is not known precisely enough.
    """
    random = np.random.default_rng(0)
    elements = [found.random_element(random) for _ in range(2)]
    occurrences, flags = [], []
    for ideal_group in found.ideal_groups:
        for index, block in enumerate(ideal_group.blocks):
            for part in _parts(found, block, random):
                whole = part.shape[1] == block.size
                occurrences += [
                    occurrence if whole else occurrence.rotated(part)
                    for occurrence in block.occurrences
                ]
                flags += [_holds_su(ideal_group, index, part)] * len(block.occurrences)
    kinds = np.array([occurrence.columns.shape[1] for occurrence in occurrences])
    # The top eigenvalue is the highest weight, which names a representation.
    for element in elements:
        tops = [np.linalg.eigvalsh(_on(occurrence, element))[-1] for occurrence in occurrences]
        kinds = classes(
            np.array(tops),
            max(_SAME_LEVEL, _LEVEL_ERROR_PER_DISTANCE * found.distance),
            within=kinds,
        )
    if len(found.centre):
        mix = random_coefficients(random, 1, found.representation.count)[0]
        mixed = [piece.factor(mix) for piece in found.representation.pieces]
        means = [np.vdot(v, mixed[piece] @ v).real / v.shape[1] for piece, v, _ in occurrences]
        error = max(tol, ROUNDING, found.distance) * max(1, np.abs(means).max())
        kinds = classes(np.array(means), EQUAL_WITHIN * error, within=kinds)
    return [
        Irreducible(
            [(occurrences[i].piece, occurrences[i].columns) for i in equivalent],
            flags[equivalent[0]],
        )
        for equivalent in groups(kinds)
    ]


def aligned(copies: list[tuple[int, Array]], found: Decomposition) -> list[tuple[int, Array]]:
    """Return equivalent subspaces with new columns, on which every element has the same matrix.

    The columns are the eigenvectors of H, with the phases that make B the same on all copies.
    """
    if len(copies) < 2:
        return copies
    random = np.random.default_rng(0)
    elements = [found.random_element(random) for _ in range(3)]
    spectra = [_polynomial([_on(Occurrence(*copy), x) for x in elements]) for copy in copies]
    return [
        (piece, columns @ spectrum.frame * match(spectra[0], spectrum))
        for (piece, columns), spectrum in zip(copies, spectra, strict=True)
    ]


def _polynomial(elements: list[Array]) -> Spectrum:
    """Diagonalise H for three normalised elements, and write B in its eigenbasis."""
    a, b, c = (x / max(np.linalg.norm(x) / np.sqrt(len(x)), _SAME_LEVEL) for x in elements)
    return interruptible(Spectrum.of, a + b @ b + c @ a @ c / 2, b + c, HOST, size=len(a))


def _on(occurrence: Occurrence, element: list[Array]) -> Array:
    return occurrence.columns.conj().T @ element[occurrence.piece] @ occurrence.columns


def _parts(
    found: Decomposition, block: InvariantBlock, random: np.random.Generator
) -> Iterator[Array]:
    """Yield the columns, within a block, of irreducible subspaces that fill it."""
    if block.irreducible:
        yield np.eye(block.size)
        return
    noise = max(DOUBLE_TOL * block.size, found.distance)
    for _ in range(_ATTEMPTS):
        *elements, check = (
            _on(block.occurrences[0], found.random_element(random)) for _ in range(4)
        )
        parts = split(_polynomial(elements), check.copy, noise, max(_SAME_LEVEL, MARGIN * noise))
        if all(part.irreducible for part in parts):
            yield from (columns for part in parts for columns in part.copies)
            return
    raise Declined("a block does not fall into irreducible parts")


def _holds_su(ideal_group: IdealGroup, block: int, columns: Array) -> bool:
    """Return whether an ideal su(size) acts on the columns.

    It has no smaller representation, so it then acts in full.
    """
    size = columns.shape[1]
    if size == 1 or ideal_group.found is None:
        return True
    roots = ideal_group.found
    states = slice(*roots.layout.starts[block : block + 2])
    moved = abs(roots.coroots[:, states]) @ (abs(columns) ** 2).sum(axis=1) > _ACTS
    return any(roots.factors[i] == factor("su", size) for i in roots.ideal[roots.simple[moved]])
