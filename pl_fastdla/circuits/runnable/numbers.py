"""What autograd, JAX or Torch is doing with a number of a PennyLane circuit."""

from typing import Any

import numpy as np
import pennylane as qml


def is_traced(value: Any) -> bool:
    """Whether a gradient may flow to it. A marked array that autograd has not boxed gets none."""
    return not isinstance(value, np.ndarray) and bool(qml.math.requires_grad(value))


def is_mapped(value: Any) -> bool:
    """Whether it varies under `jax.vmap`, perhaps inside a derivative."""
    while hasattr(value, "primal"):
        value = value.primal
    return type(value).__name__ == "BatchTracer"


def is_scalar(value: Any) -> bool:
    return isinstance(value, float | int) or getattr(value, "shape", None) == ()
