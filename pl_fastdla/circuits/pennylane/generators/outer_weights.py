"""Finds trainable arrays that a circuit takes from closures, globals, `self` or Torch modules.

To vary them without changing the caller's objects, every object on the way to them is copied.
"""

import copy
import gc
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace

import pennylane as qml

from ....adapters.arrays import classes_of, library_of
from ..types import Argument
from .arguments import LIBRARIES, is_library_object, mark, number_kind


class Scope:
    """Holds the objects that can be reached from `root`.

    Attributes:
        weights: The real arrays there with `requires_grad=True`, other than those in `known`.
        of_layers: The weights of each `TorchLayer` there, whether they are frozen or not.
    """

    def __init__(self, root: Argument, known: list[Argument]) -> None:
        self._root, self._objects = root, {id(root): root}
        self._parents: dict[int, list[int]] = defaultdict(list)
        self.weights: list[Argument] = []
        self.of_layers: list[Argument] = []
        waiting, skipped = [root], set(map(id, known))
        while waiting:
            if number_kind(parent := waiting.pop()):
                self.weights += [parent] if mark(parent) and id(parent) not in skipped else []
                continue
            if "pennylane.TorchLayer" in classes_of(parent):
                self.of_layers += parent.parameters()
            for child in _children(parent):
                if not isinstance(child, str | int | float):
                    self._parents[id(child)].append(id(parent))
                    waiting += [] if id(child) in self._objects else [child]
                    self._objects[id(child)] = child

    def frozen_weights(self, circuit: Argument) -> list[Argument]:
        """Return the frozen weights of each `TorchLayer`, and of `circuit` if it is a Torch module
        or a method of one.
        """
        module: Argument = getattr(circuit, "__self__", circuit)
        own = list(module.parameters()) if _is_module(module) else []
        frozen = {id(x): x for x in (*self.of_layers, *own) if not x.requires_grad}
        return [
            x for key, x in frozen.items() if number_kind(x) == "float" and key in self._objects
        ]

    def with_weights(self, values: list[Argument]) -> Argument:
        """Return a copy of the root with other weights.

        It shares every object that does not lead to them.
        """
        new = dict(zip(map(id, self.weights), values, strict=True))
        return self._copied(list(new), new)[0]

    def in_evaluation_mode(self) -> Argument:
        """Return the root, with a copy in evaluation mode of each Torch module that is training.

        Such a copy neither drops inputs at random nor updates the statistics of a normalisation.
        """
        training = [key for key, x in self._objects.items() if _is_module(x) and x.training]
        if not training:
            return self._root
        root, copies = self._copied(list(training), {})
        for key in filter(copies.__contains__, training):
            copies[key].training = False
        return root

    def _copied(
        self, changed: list[int], new: dict[int, Argument]
    ) -> tuple[Argument, dict[int, Argument]]:
        """Copy the objects with the identities `changed`, and all that lead to them, or take them
        from `new`. Return the new root, and what each identity has become.
        """
        memo = dict(self._objects)
        for key in changed:
            if memo.pop(key, None) is not None:
                changed += self._parents[key]
        memo |= new
        functions = [
            f for key, f in self._objects.items() if key not in memo and isinstance(f, FunctionType)
        ]
        for old in functions:
            cells = tuple(CellType() for _ in old.__closure__ or ())
            memo[id(old)] = FunctionType(
                old.__code__, dict(old.__globals__), old.__name__, None, cells
            )
        for old in functions:
            twin = memo[id(old)]
            twin.__defaults__, twin.__kwdefaults__ = copy.deepcopy(
                (old.__defaults__, old.__kwdefaults__), memo
            )
            twin.__dict__.update(old.__dict__)
            twin.__globals__.update(copy.deepcopy(_globals(old), memo))
            for cell, source in zip(twin.__closure__ or (), old.__closure__ or (), strict=True):
                with suppress(ValueError):  # The cell may be empty.
                    cell.cell_contents = copy.deepcopy(source.cell_contents, memo)
        return copy.deepcopy(self._root, memo), memo


def _children(value: Argument) -> Iterator[Argument]:
    if isinstance(value, FunctionType):
        yield from (value.__defaults__, value.__kwdefaults__, *_globals(value).values())
        for cell in value.__closure__ or ():
            yield from gc.get_referents(cell)
    elif not isinstance(value, type | ModuleType | CodeType) and _may_hold_weights(value):
        yield from gc.get_referents(value)


def _is_module(value: Argument) -> bool:
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].nn.Module)


def _may_hold_weights(value: Argument) -> bool:
    standard = library_of(value) in sys.stdlib_module_names
    plain = isinstance(value, list | tuple | dict | partial | MethodType | SimpleNamespace)
    return (
        plain
        or _is_module(value)
        or isinstance(value, qml.QNode)
        or not (standard or is_library_object(value))
    )


def _globals(function: FunctionType) -> dict[str, Argument]:
    """Return the globals that a function's code names, unless it belongs to Python or a
    framework.
    """
    package = str(function.__globals__.get("__name__")).partition(".")[0]
    if package in LIBRARIES or package in sys.stdlib_module_names:
        return {}
    codes, names = [function.__code__], set[str]()
    for code in codes:
        names.update(code.co_names)
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return {name: value for name, value in function.__globals__.items() if name in names}
