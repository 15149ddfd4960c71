"""Supplies the random numbers for the samples of the device.

An ordinary seed starts one stream, which goes on from call to call. A JAX key starts the stream
afresh at each call, as on `default.qubit`. Under `jax.jit` the key has no value until the circuit
runs, so the device then runs in a callback that receives the key beside the numbers of the tape.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError

from ....adapters.arrays import library_of
from ..types import MeasurementProcess, Number, Result, Tape
from .measurements import unwrapped

Execute = Callable[[Tape, np.random.Generator], Result]


class Seed:
    """Holds the `seed` argument of the device."""

    def __init__(self, seed: Any) -> None:
        self.key: Number = None
        if isinstance(seed, str) and seed == "global":
            seed = np.random.randint(1 << 31)  # noqa: NPY002
        elif library_of(seed) in ("jax", "jaxlib"):
            self.key, seed = sys.modules["jax"].random.key_data(seed), None
        self._stream = np.random.default_rng(seed)

    @property
    def is_traced(self) -> bool:
        return self.key is not None and bool(qml.math.is_abstract(self.key))

    def run(self, execute: Execute, tape: Tape, position: int) -> Result:
        """Execute a tape that has shots, and is at this position in its batch."""
        if self.key is None:
            return execute(tape, self._stream)

        def with_key(key: Number, numbers: Sequence[Number]) -> Result:
            bound = tape.bind_new_parameters(list(map(np.asarray, numbers)), range(len(numbers)))
            random = np.random.default_rng([*np.asarray(key).tolist(), position])
            return execute(bound if numbers else tape, random)

        if not self.is_traced:
            return with_key(self.key, ())
        jax, shapes = sys.modules["jax"], _result_shapes(tape)

        def in_callback(key: Number, numbers: Sequence[Number]) -> Result:
            return jax.tree.map(
                lambda like, result: np.asarray(result, like.dtype), shapes, with_key(key, numbers)
            )

        numbers = tape.get_parameters(trainable_only=False)
        return jax.pure_callback(in_callback, shapes, self.key, numbers, vmap_method="sequential")


def _result_shapes(tape: Tape) -> Result:
    """Return the shape and type of each result, which JAX must know before the callback runs."""
    jax, batch = sys.modules["jax"], (tape.batch_size,) if tape.batch_size else ()

    def shape(m: MeasurementProcess, shots: int) -> Result:
        if isinstance(m, qml.measurements.CountsMP):
            raise DeviceError(
                "JAX cannot trace counts. Use sample, or pass a key from outside jit."
            )
        dtype = int if isinstance(m, qml.measurements.SampleMP) and m.obs is None else float
        dimensions = batch + m.shape(shots, len(tape.wires))
        return jax.ShapeDtypeStruct(dimensions, jax.dtypes.canonicalize_dtype(dtype))

    return unwrapped([unwrapped([shape(m, n) for m in tape.measurements]) for n in tape.shots])
