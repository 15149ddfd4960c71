"""Lets Torch differentiate a batch by the device's vector-Jacobian product, in every mode.

That product is the quick way to train, but PennyLane hands it the cotangent as a NumPy array. That
fails for the many cotangents of `jacobian(vectorize=True)`. It also loses the dependence on the
cotangent, which `torch.autograd.functional.jvp` differentiates. For those, the examples are run
again one by one, and PennyLane multiplies their Jacobians in Torch.
"""

from collections.abc import Callable, Sequence
from functools import cache
from operator import itemgetter
from typing import Any

import pennylane as qml
from pennylane.devices import Device

from ..types import Number, Result, Tape
from .measurements import unwrapped


def for_any_cotangent(tape: Tape, device: Device) -> Any:
    """Transform a tape so that its results take the backward pass that suits their cotangents."""
    numbers = tape.get_parameters(trainable_only=False)
    trained = [k for k, x in enumerate(numbers) if _is_trained_by_torch(x)]
    if not trained or tape.batch_size is None:
        return [tape], itemgetter(0)

    def one_by_one(values: Sequence[Number]) -> tuple[Number, ...]:
        tapes, joined = qml.transforms.broadcast_expand(tape.bind_new_parameters(values, trained))
        return _parts(joined(qml.execute(tapes, device, diff_method="adjoint", interface="torch")))

    def switched(results: Sequence[Result]) -> Result:
        parts = _parts(results[0])
        return unwrapped(_switch()(one_by_one, len(parts), *parts, *(numbers[k] for k in trained)))

    return [tape], switched


def _is_trained_by_torch(number: Number) -> bool:
    return hasattr(number, "grad_fn") and number.requires_grad


def _parts(result: Result) -> tuple[Number, ...]:
    return tuple(result) if isinstance(result, tuple | list) else (result,)


@cache
def _switch() -> Callable[..., Any]:
    """Return an identity on some results, which is also given the numbers that they depend on."""
    import torch

    class Switch(torch.autograd.Function):
        @staticmethod
        def forward(context: Any, one_by_one: Any, count: int, *tensors: Any) -> Any:
            context.one_by_one = one_by_one
            context.save_for_backward(*tensors[count:])
            return tuple(result.clone() for result in tensors[:count])

        @staticmethod
        def backward(context: Any, *cotangents: Any) -> Any:
            numbers, with_graph = context.saved_tensors, torch.is_grad_enabled()
            if not with_graph and all(map(_has_entries, cotangents)):
                return None, None, *cotangents, *[None] * len(numbers)
            with torch.enable_grad():
                results = context.one_by_one(
                    leaves := [x.detach().requires_grad_() for x in numbers]
                )
            gradients = torch.autograd.grad(results, leaves, cotangents, create_graph=with_graph)
            return None, None, *[None] * len(cotangents), *gradients

    return Switch.apply


def _has_entries(tensor: Any) -> bool:
    """Return whether a tensor has memory of its own, as one that Torch maps over does not."""
    try:
        tensor.data_ptr()
    except RuntimeError:
        return False
    return True
