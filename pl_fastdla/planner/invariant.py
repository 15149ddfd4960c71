"""Invariant subspaces: the irreducible ones, and the least that holds a state."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from scipy import sparse

from ..engines.modular.krylov import KrylovSearch
from ..engines.spectral.decomposition import Decomposition
from ..engines.spectral.irreducible import Irreducible, aligned, irreducibles
from ..errors import Declined, LimitError, PrecisionError, warn
from ..operators.conversions import as_matrices
from ..reductions.split_space import SplitSpace
from ..runtime.arrays import Array, Matrix
from . import representations, spectral
from .rounding.identities import has_coincidence
from .task import SHORT_SECONDS, Task

# An amplitude this small may be no more than the drift of an eigenvector.
ABSENT = 1e-9


def irreducible_subspaces(
    task: Task, found: Decomposition | None, dim: int
) -> tuple[SplitSpace, list[Irreducible]]:
    """Return the split space and its irreducible subspaces by rising size, for an algebra of at
    least `dim` dimensions.

    The decomposition `found` is reused if it is one of the space itself.
    """
    space = found.representation if found is not None else None
    with _unclear():
        if found is None or not isinstance(space, SplitSpace):
            found = spectral.decompose(task, space := _split_space(task))
        if found.dim < dim:
            raise Declined(f"it finds only {found.dim:,} of the {dim:,} dimensions")
        return space, irreducibles(found)


def least_subspace(task: Task, floats: Task, state: Array) -> tuple[Matrix, float]:
    """Return orthonormal columns of the smallest invariant subspace that contains `state`, and
    their accuracy.

    As for a closure, exact arithmetic decides unless rounding has broken an identity among the
    coefficients, and a floating-point result does not stand where it may have lost a weak coupling.
    `task` has the generators as matrices, and `floats` has them in the form that shows most
    symmetries.
    """
    if not len(task.generators):
        return state[:, None], 0.0
    matrices = as_matrices(task.generators, task.budget)
    size, whole = len(state), (sparse.eye_array(len(state)), 0.0)
    krylov = KrylovSearch(matrices, task.coefficients, state, task.tol, task.budget)
    with task.budget.trial(seconds=SHORT_SECONDS):
        krylov.run()

    @cache
    def exact_decides() -> bool:
        return krylov.exact_state and (task.coefficients.exact or not has_coincidence(task))

    if krylov.dim == size and exact_decides():
        return whole
    try:
        columns, accuracy, localised = _in_floats(floats, state)
        if columns.shape[1] == size or not (
            localised or (columns.shape[1] < krylov.dim and exact_decides())
        ):
            return columns, accuracy
    except PrecisionError:
        if not exact_decides():
            raise
        columns = None
    krylov.run()
    if columns is not None and columns.shape[1] == krylov.dim:
        return columns, accuracy
    if (exact := whole[0] if krylov.dim == size else krylov.columns()) is None:
        raise PrecisionError(
            f"The state reaches up to {krylov.dim:,} dimensions, through couplings too weak for "
            "floating point to follow. Pass a sector that a symmetry defines, or an array of "
            "columns."
        )
    if not exact_decides():
        warn(
            f"The sector of {krylov.dim:,} states may be too large: floating point loses weak "
            "couplings here, and rounding may have broken an identity that keeps the state in a "
            "smaller one."
        )
    return exact, 0.0


def _in_floats(task: Task, state: Array) -> tuple[Matrix, float, bool]:
    """Find the smallest invariant subspace with the spectral engine. Also return whether the
    subspaces are localised.

    On equivalent copies, a state is a matrix with a column for each copy. The number of
    combinations of the copies that it reaches is the rank of that matrix.
    """
    space, parts = _split_space(task, state), []
    with _unclear():
        found = spectral.decompose(task, space)
        for kind in irreducibles(found):
            held = [
                c for c in kind.copies if np.linalg.norm(state.conj() @ space.embed(*c)) > ABSENT
            ]
            if copies := [space.embed(*copy) for copy in aligned(held, found)]:
                matrix = np.transpose([copy.conj().T @ state for copy in copies])
                _, values, mixes = np.linalg.svd(matrix, full_matrices=False)
                parts += list(np.tensordot(mixes[values > ABSENT], copies, 1))
    columns = np.hstack(parts)
    if columns.shape[1] == len(state):
        return sparse.eye_array(len(state)), 0.0, False
    # These columns keep the entries simple.
    if columns.shape[1] == sum(piece.size for piece in space.pieces):
        return (
            sparse.hstack([space.columns(piece) for piece in range(len(space.pieces))]),
            0.0,
            False,
        )
    return columns, max(ABSENT, 100 * found.distance), found.is_localised


def _split_space(task: Task, state: Array | None = None) -> SplitSpace:
    try:
        return representations.split_space(task, state)
    except Declined as reason:
        raise LimitError(
            f"Invariant subspaces are found by diagonalising, but {reason}. Use fewer qubits, or "
            "first restrict the generators to a small symmetry sector."
        ) from None


@contextmanager
def _unclear() -> Iterator[None]:
    """Turn a refusal of the spectral engine into a `PrecisionError`."""
    try:
        yield
    except Declined as reason:
        raise PrecisionError(
            f"The invariant subspaces are not clear in floating point: {reason}. Restrict the "
            "generators to a sector that a symmetry defines, or give them in a frame without weak "
            "couplings."
        ) from None
