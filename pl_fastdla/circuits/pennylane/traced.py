"""Inspects the numbers of a PennyLane circuit while autograd, JAX or Torch is tracing them."""

import sys
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pennylane as qml

from ...adapters.arrays import to_host
from ...adapters.terms import is_boxed
from ...runtime.arrays import Array
from .types import Number, Operator

_PLAIN = float, int, complex, np.ndarray, np.generic
_INNER = {"JVPTracer": "primal", "LinearizeTracer": "primal", "BatchTracer": "val"}


def hidden_numbers(op: Operator) -> Iterator[Number]:
    """Yield the arrays in the settings and parts of an operation that are not among its data.

    PennyLane does not see them.
    """
    declared = set(map(id, op.data))
    return (number for number in _in_settings(op) if id(number) not in declared)


def all_numbers(op: Operator) -> list[Number]:
    return [*op.data, *hidden_numbers(op)]


def _in_settings(value: Number) -> Iterator[Number]:
    if isinstance(value, qml.operation.Operator):
        operands = value.operands if isinstance(value, qml.ops.CompositeOp) else ()
        value = (*value.data, *value.hyperparameters.values(), *operands)
    if isinstance(value, Mapping):
        value = tuple(value.values())
    if isinstance(value, list | tuple):
        for part in value:
            yield from _in_settings(part)
    elif hasattr(value, "dtype"):
        yield value


def is_traced(value: Number) -> bool:
    """Return whether a gradient may flow to a value.

    A marked array that autograd has not boxed gets none.
    """
    return not isinstance(value, _PLAIN) and (
        bool(qml.math.requires_grad(value)) or is_transformed_by_torch(value)
    )


def is_transformed_by_torch(value: Number) -> bool:
    """Return whether a tensor is in Torch's forward mode, or inside a function of `torch.func`."""
    if (torch := sys.modules.get("torch")) is None or not isinstance(value, torch.Tensor):
        return False
    return bool(
        torch._C._functorch.is_functorch_wrapped_tensor(value)
        or torch.autograd.forward_ad.unpack_dual(value).tangent is not None
    )


def holds_traced(op: Operator) -> bool:
    return any(map(is_traced, all_numbers(op)))


def concrete_value(value: Number) -> Array:
    """Return the present value of a number, without whatever is tracing it."""
    for layer in _layers(value):
        value = getattr(layer, _inner_name(layer))
    return np.asarray(to_host(value))


def is_mapped(value: Number) -> bool:
    """Return whether it varies under `jax.vmap`, perhaps inside a derivative."""
    return any(type(layer).__name__ == "BatchTracer" for layer in _layers(value))


def derivative_order(numbers: Iterable[Number]) -> int:
    """Count the nested derivatives that autograd or JAX is taking. Torch does not show them."""
    traces = set()
    for layer in (layer for number in numbers for layer in _layers(number)):
        if is_boxed(layer):
            traces.add(layer._trace)
        elif hasattr(layer, "primal"):
            traces.add(id(getattr(layer._trace, "tag", layer._trace)))
    return len(traces)


def _layers(value: Number) -> Iterator[Number]:
    """Yield the tracing objects that wrap a value, from the outside in."""
    while inner := _inner_name(value):
        yield value
        value = getattr(value, inner)


def _inner_name(value: Number) -> str:
    """Return the attribute in which a tracing object keeps its value, or "" for a plain number."""
    return "_value" if is_boxed(value) else _INNER.get(type(value).__name__, "")


def is_scalar(value: Number) -> bool:
    return isinstance(value, float | int) or getattr(value, "shape", None) == ()


def is_complex(value: Number) -> bool:
    return isinstance(value, complex) or "complex" in str(getattr(value, "dtype", ""))
