"""Compares two recordings of an operation, to tell whether it depends on the trainable numbers."""

import gc
from collections.abc import Mapping
from functools import partial
from inspect import BoundArguments
from types import FunctionType, MethodType

import numpy as np
from scipy import sparse

from ....adapters.arrays import to_host
from ..types import Argument
from .arguments import DEEPEST

# PennyLane computes these attributes from the others, so they are not compared.
_DERIVED = {"_pauli_rep", "_batch_size", "_ndim_params", "_hash", "_id", "_check_batching"}


def same(first: Argument, second: Argument, depth: int = 0) -> bool:
    """Return True only if two objects are equal. False may also mean that they cannot be
    compared.
    """
    if first is second:
        return True
    if type(first) is not type(second) or depth > DEEPEST:
        return False
    if isinstance(first, str | int | float | complex | range | set | frozenset):
        return bool(first == second)
    if sparse.issparse(first):
        return first.shape == second.shape and not (first != second).nnz
    if hasattr(first, "dtype") and hasattr(first, "shape"):
        return np.array_equal(to_host(first), to_host(second))
    ours, theirs = _contents(first), _contents(second)
    # An attribute that only one of them has is a cache.
    if ours is None and getattr(first, "__dict__", None):
        names = (vars(first).keys() & vars(second).keys()) - _DERIVED
        ours, theirs = ([vars(item)[name] for name in names] for item in (first, second))
    if ours is None or theirs is None or len(ours) != len(theirs):
        return False
    return all(same(a, b, depth + 1) for a, b in zip(ours, theirs, strict=True))


def _contents(value: Argument) -> list[Argument] | None:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return [*value, *value.values()]
    if isinstance(value, FunctionType):
        cells = [gc.get_referents(cell) for cell in value.__closure__ or ()]
        return [
            value.__code__,
            id(value.__globals__),
            value.__defaults__,
            value.__kwdefaults__,
            cells,
        ]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, BoundArguments):  # From PennyLane 0.46 on, a gate keeps its numbers here.
        return [value.arguments]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    return None
