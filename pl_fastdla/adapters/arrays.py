"""Matrices: NumPy, SciPy sparse, CuPy, or anything that converts to an array."""

import sys
from typing import Any

import numpy as np
from scipy import sparse

from .terms import Culprit


def to_host(item: Any) -> Any:
    """A NumPy array or SciPy sparse matrix with the entries of `item`."""
    if type(item).__module__.startswith("cupy"):
        item = item.get()
    elif hasattr(item, "detach"):  # Torch
        item = item.detach().cpu().resolve_conj()
    return item if sparse.issparse(item) else np.asarray(item)


def in_library_of(example: Any, array: Any) -> Any:
    """A NumPy array as one of JAX or Torch, if the example is."""
    if hasattr(example, "detach"):
        return sys.modules["torch"].as_tensor(array, device=example.device)
    is_jax = type(example).__module__.startswith("jax")
    return sys.modules["jax"].numpy.asarray(array) if is_jax else array


def is_one_matrix(item: Any) -> bool:
    """Whether `item` is a single matrix, rather than a collection of generators."""
    if isinstance(item, list | tuple):
        first = item[0] if item else None
        return isinstance(first, list | tuple) and bool(first) and np.isscalar(first[0])
    return getattr(item, "ndim", None) == 2 or type(item).__module__.startswith(
        "qiskit.quantum_info"
    )


def read(culprits: list[Culprit]) -> list[Any]:
    """Square matrices of one size, with finite entries."""
    matrices = []
    for culprit in culprits:
        matrices.append(_matrix(culprit))
        if matrices[-1].shape != matrices[0].shape:
            raise ValueError(
                f"{culprit} has size {matrices[-1].shape[0]}, but the first has size "
                f"{matrices[0].shape[0]}. All matrices must act on the same space."
            )
    return matrices


def _matrix(culprit: Culprit) -> Any:
    try:
        matrix = to_host(culprit.item)
        if matrix.ndim == 0 or matrix.dtype.kind in "US":
            raise TypeError
        if matrix.dtype == object:
            matrix = matrix.astype(complex)
    except (TypeError, ValueError):
        raise TypeError(
            f"{culprit} is of type {type(culprit.item).__name__}. Pass a PennyLane or Qiskit "
            'operator, a label such as "XXI", a dict of labels, or a matrix of numbers.'
        ) from None
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise ValueError(f"{culprit} must be a square matrix, but has shape {matrix.shape}.")
    if not np.isfinite(matrix.tocoo().data if sparse.issparse(matrix) else matrix).all():
        raise ValueError(f"{culprit} has a NaN or infinite entry. Entries must be finite.")
    return matrix
