"""Records the tapes of a quantum function, a QNode, or any function that calls QNodes.

A QNode has no hook for this, so its `__call__` is replaced while a call is being recorded. Other
threads are passed through to the original. No device is ever run.
"""

import copy
import math
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import wraps
from typing import NamedTuple

import numpy as np
import pennylane as qml

from ....adapters.arrays import to_host
from ....adapters.pennylane import unrecorded
from ..traced import derivative_order
from ..types import Argument, MeasurementProcess, Result, Tape

# A made-up result may have this many numbers, which take 128 MB.
_MOST_NUMBERS = 1 << 24

# While this is set, any number may be trained, whether or not it is marked.
is_recording = ContextVar("is_recording", default=False)


class Recorded(NamedTuple):
    """Holds a tape, the code of the quantum function that it came from, and its device's wires."""

    tape: Tape
    source: Argument
    device_wires: tuple[Hashable, ...] = ()


class _NoStandIn(BaseException):
    """Ends a recording at a result that is too large to make up, such as the state of many
    qubits.
    """


def record(
    circuit: Callable[..., Argument], args: tuple[Argument, ...], kwargs: dict[str, Argument]
) -> list[Recorded]:
    found: list[Recorded] = []

    def instead(qnode: Argument, *args: Argument, **kwargs: Argument) -> Argument:
        returned, watched = [], copy.copy(qnode)

        @wraps(qnode.func)
        def noting(*args: Argument, **kwargs: Argument) -> Argument:
            returned.append(qnode.func(*args, **kwargs))
            return returned[-1]

        watched.func = noting
        watched = _with_transforms_of(qnode.device, watched)
        tapes, finish = qml.workflow.construct_batch(watched, level="user")(*args, **kwargs)
        source, wires = getattr(qnode.func, "__code__", None), tuple(qnode.device.wires or ())
        found.extend(Recorded(tape, source, wires) for tape in tapes)
        if qnode is circuit:
            return None
        result = finish(tuple(_stand_in(tape, qnode) for tape in tapes))[0]
        if tapes and tapes[0].shots.has_partitioned_shots:
            return tuple(_arranged_like(returned[0], part) for part in result)
        return _arranged_like(returned[0], result)

    jax = sys.modules.get("jax")
    with unrecorded(), qml.queuing.AnnotatedQueue() as queue:
        eager = jax.disable_jit() if jax else nullcontext()
        with _qnodes_calling(instead), eager, np.errstate(all="ignore"), suppress(_NoStandIn):
            circuit(*args, **kwargs)
    outer = qml.tape.QuantumScript.from_queue(queue)
    return found if found and not outer.measurements else [*found, Recorded(outer, None)]


def _with_transforms_of(device: Argument, qnode: Argument) -> Argument:
    """Apply to a QNode the transforms, such as noise, that were applied to its device."""
    if type(device).__name__ != "TransformedDevice":
        return qnode
    inner = _with_transforms_of(device.original_device, qnode)
    return device.transform(inner, *device.targs, **device.tkwargs)


def _arranged_like(returned: Argument, result: Result) -> Result:
    """Put the results of a tape in the lists, tuples and dicts in which a quantum function has
    `returned` its measurements, as a QNode does.
    """
    places, structure = qml.pytrees.flatten(
        returned, is_leaf=lambda item: isinstance(item, qml.measurements.MeasurementProcess)
    )
    results = list(result) if isinstance(result, tuple) else [result]
    if len(results) != len(places):  # A transform has changed the number of results.
        return result
    return qml.pytrees.unflatten(results, structure)


@contextmanager
def _qnodes_calling(instead: Callable[..., Argument]) -> Iterator[None]:
    """Make QNodes in this thread call `instead`.

    PennyLane holds a lock while it records, so only one thread at a time gets here.
    """
    original, thread = qml.QNode.__call__, threading.get_ident()

    def call(*args: Argument, **kwargs: Argument) -> Argument:
        return (instead if threading.get_ident() == thread else original)(*args, **kwargs)

    qml.QNode.__call__, token = call, is_recording.set(True)
    try:
        yield
    finally:
        is_recording.reset(token)
        qml.QNode.__call__ = original


def _stand_in(tape: Tape, qnode: Argument) -> Result:
    """Make up results of the right shape and library.

    They vary with the gates, as real ones would.
    """
    data = tape.get_parameters(trainable_only=False)
    if any(map(qml.math.is_abstract, data)) or derivative_order(data):
        raise TypeError(
            "The function differentiates or maps its QNode, so the gates have no plain values. "
            "Pass circuit_generators the QNode itself."
        )
    value = 0.4 + 0.1 * np.sin(sum(np.abs(to_host(number)).sum() for number in data))
    library = qml.math.get_interface(*data) if data else "numpy"
    n_wires = len(qnode.device.wires or tape.wires)
    batch = (tape.batch_size,) if tape.batch_size else ()

    def result(measurement: MeasurementProcess, shots: int | None) -> Result:
        try:
            shape = batch + measurement.shape(shots=shots, num_device_wires=n_wires)
        except qml.exceptions.QuantumFunctionError:
            raise _NoStandIn from None
        if math.prod(shape) > _MOST_NUMBERS:
            raise _NoStandIn
        return qml.math.asarray(np.full(shape, value), like=library)

    results = [tuple(result(m, shots) for m in tape.measurements) for shots in tape.shots or [None]]
    results = [of_tape[0] if len(of_tape) == 1 else of_tape for of_tape in results]
    return results[0] if len(results) == 1 else tuple(results)
