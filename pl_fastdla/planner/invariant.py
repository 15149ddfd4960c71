"""Invariant subspaces: the irreducible ones, and the least that holds a state."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from ..engines.spectral.decomposition import Decomposition
from ..engines.spectral.irreducible import Irreducible, aligned, irreducibles
from ..errors import Declined, LimitError, PrecisionError
from ..runtime.arrays import Array
from . import representations, spectral
from .cutting import Cut
from .task import Task

ABSENT = 1e-9  # an amplitude this small may be no more than the drift of an eigenvector


def irreducible_subspaces(task: Task, found: Decomposition | None) -> tuple[Cut, list[Irreducible]]:
    """By rising size. `found` is used if it is a decomposition of the space itself."""
    if found is not None and isinstance(found.representation, Cut):
        with _unclear():
            return found.representation, irreducibles(found)
    cut = _cut(task)
    with _unclear():
        return cut, irreducibles(spectral.decompose(task, cut))


def least_subspace(task: Task, state: Array) -> tuple[Any, float]:
    """Orthonormal columns of the smallest invariant subspace with `state`, and their accuracy.

    On equivalent copies a state is a matrix, with a column for each copy. It reaches as many
    combinations of the copies as that matrix has rank.
    """
    if not len(task.generators):
        return state[:, None], 0.0
    cut, parts = _cut(task, state), []
    with _unclear():
        found = spectral.decompose(task, cut)
        for kind in irreducibles(found):
            held = [c for c in kind.copies if np.linalg.norm(state.conj() @ cut.embed(*c)) > ABSENT]
            if copies := [cut.embed(*copy) for copy in aligned(held, found)]:
                matrix = np.transpose([copy.conj().T @ state for copy in copies])
                _, values, mixes = np.linalg.svd(matrix, full_matrices=False)
                parts += list(np.tensordot(mixes[values > ABSENT], copies, 1))
    columns = np.hstack(parts)
    if columns.shape[1] == len(state):
        return sparse.eye_array(len(state)), 0.0
    if columns.shape[1] == sum(piece.size for piece in cut.pieces):  # keep the simple entries
        return sparse.hstack([cut.columns(piece) for piece in range(len(cut.pieces))]), 0.0
    return columns, max(ABSENT, 100 * found.distance)


def _cut(task: Task, state: Array | None = None) -> Cut:
    try:
        return representations.cut(task, state)
    except Declined as reason:
        raise LimitError(
            f"Invariant subspaces are found by diagonalising, but {reason}. Start from a smaller "
            "sector."
        ) from None


@contextmanager
def _unclear() -> Iterator[None]:
    try:
        yield
    except Declined as reason:
        raise PrecisionError(
            f"The invariant subspaces are not clear in floating point: {reason}. Raise tol to "
            "count the weakest couplings as noise."
        ) from None
