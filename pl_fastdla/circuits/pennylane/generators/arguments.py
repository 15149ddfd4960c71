"""Finds the numbers inside the arguments of a circuit, and copies the arguments with other
numbers.
"""

import copy
import gc
import numbers
import sys
from collections import UserDict, deque
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from enum import Enum
from types import ModuleType
from typing import Any, cast

import numpy as np

from ....adapters.arrays import classes_of, library_of
from ....runtime.arrays import Array
from ..types import Argument

# Objects from these packages describe a circuit, and are not searched for trainable numbers.
LIBRARIES = {
    "autograd",
    "jax",
    "jaxlib",
    "networkx",
    "numpy",
    "pennylane",
    "rustworkx",
    "scipy",
    "torch",
}
# A container that is nested deeper than this is taken to contain itself.
DEEPEST = 50


def mark(value: Argument) -> bool | None:
    """Return the `requires_grad` flag of an array, or None if the user did not choose one.

    A Torch tensor says False by default, so that counts as None.
    """
    flag = getattr(value, "requires_grad", None) if hasattr(value, "dtype") else None
    by_default = flag is False and hasattr(value, "detach") and type(value).__name__ != "Parameter"
    return None if by_default else flag


def number_kind(value: Argument) -> str | None:
    """Return "float" or "int" for a real number or an array of them, and otherwise None."""
    if isinstance(value, bool | type | Enum) or library_of(value) in ("pandas", "scipy"):
        return None
    if isinstance(value, numbers.Real):
        return "int" if isinstance(value, numbers.Integral) else "float"
    dtype = str(getattr(value, "dtype", "")) if hasattr(value, "shape") else ""
    if "bfloat16" in dtype:
        raise ValueError("bfloat16 has too few digits to analyse. Convert it to float32 first.")
    return next((kind for kind in ("float", "int") if kind in dtype), None)


def is_library_object(value: Argument) -> bool:
    """Return whether it is an operator, a device, a graph or the like, which is never trained."""
    return any(name.partition(".")[0] in LIBRARIES for name in classes_of(value))


def size_of(leaf: Argument) -> int:
    return int(np.prod(tuple(np.shape(leaf)), dtype=int))


def like(example: Argument, values: Array) -> Argument:
    """Return `values` in an array of the same library, shape and precision as `example`."""
    values = values.reshape(tuple(np.shape(example))).copy()
    double = number_kind(example) == "float" and "64" in str(getattr(example, "dtype", ""))
    if hasattr(example, "detach"):
        torch = sys.modules["torch"]
        return torch.tensor(
            values, dtype=torch.float64 if double else torch.float32, device=example.device
        )
    if library_of(example).startswith("jax"):
        return sys.modules["jax"].numpy.asarray(values, dtype=np.float64 if double else np.float32)
    return type(example)(values) if mark(example) else values[()]


def mapped(value: Argument, change: Callable[[Argument], Argument], depth: int = 0) -> Argument:
    """Return `value` with each real number or array in it, at any depth, replaced by
    `change(leaf)`.

    A container is copied only if something in it has changed.

    Raises:
        TypeError: It holds floats in a place where they cannot be replaced.
    """
    if number_kind(value):
        return value if mark(value) is False else change(value)
    if depth > DEEPEST or (items := _items(value)) is None:
        if not _is_constant(value) and _holds_floats(value, set()):
            raise TypeError(f"the numbers in a {type(value).__name__} cannot be varied")
        return value
    new = {key: mapped(item, change, depth + 1) for key, item in items.items()}
    return value if all(new[key] is item for key, item in items.items()) else _rebuilt(value, new)


def leaves_of(value: Argument) -> list[Argument]:
    """List the real numbers and arrays in `value`, in the order in which `mapped` visits them."""
    found: list[Argument] = []

    def note(leaf: Argument) -> Argument:
        found.append(leaf)
        return leaf

    mapped(value, note)
    return found


def _is_constant(value: Argument) -> bool:
    return callable(value) or isinstance(value, ModuleType | Enum) or is_library_object(value)


def _items(value: Argument) -> dict[Argument, Argument] | None:
    """Return the contents of a container or plain object by key, or None if it has none to vary."""
    if isinstance(value, Mapping) or _is_torch(value, "ParameterDict"):
        return dict(value.items())
    if isinstance(value, list | tuple | deque) or _is_torch(value, "ParameterList"):
        return dict(enumerate(value))
    if isinstance(value, np.ndarray) and value.dtype == object:
        return dict(np.ndenumerate(value))
    if not is_dataclass(value) and (_is_constant(value) or library_of(value) == "pandas"):
        return None
    slots = [name for cls in type(value).__mro__ for name in getattr(cls, "__slots__", ())]
    names = [*getattr(value, "__dict__", ()), *slots]
    return {n: getattr(value, n) for n in names if n[:2] != "__" and hasattr(value, n)} or None


def _rebuilt(value: Argument, items: dict[Argument, Argument]) -> Argument:
    """Return a copy of a container or plain object, with other contents."""
    if isinstance(value, tuple):
        return getattr(value, "_make", type(value))(items.values())
    if _is_torch(value, "ParameterDict") or _is_torch(value, "ParameterList"):
        new = copy.copy(value)
        new._parameters = {str(key): item for key, item in items.items()}
    elif isinstance(value, dict | list | deque | np.ndarray | UserDict):
        new = copy.copy(value)
        for key, item in items.items():
            new[key] = item
    elif isinstance(value, Mapping):
        new = cast(Any, type(value))(items)
    else:
        new = copy.copy(value)
        for name, item in items.items():
            object.__setattr__(new, name, item)  # This works on a frozen object too.
    return new


def _is_torch(value: Argument, name: str) -> bool:
    return "torch" in sys.modules and isinstance(value, getattr(sys.modules["torch"].nn, name))


def _holds_floats(value: Argument, seen: set[int]) -> bool:
    if number_kind(value) == "float" or getattr(value, "typecode", None) in ("f", "d"):
        return True
    if id(value) in seen or callable(value) or isinstance(value, ModuleType):
        return False
    seen.add(id(value))
    return any(_holds_floats(child, seen) for child in gc.get_referents(value))
