"""Running a PennyLane circuit at values of our own choosing.

The example values are never used for trainable arguments, so a zero among them hides nothing.
"""

import inspect
import numbers
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from ..adapters.arrays import to_host
from ..runtime.arrays import Array

_EVOLUTIONS = {"ApproxTimeEvolution": -1, "TrotterProduct": -1, "CommutingEvolution": 0, "Exp": 0}


class Probe(NamedTuple):
    """A circuit as a function from a flat vector of trainable numbers to its tape."""

    tape: Callable[[Array], Any]
    n_numbers: int


def probe(circuit: Any, args: tuple[Any, ...], argnums: int | Sequence[int] | None) -> Probe:
    if isinstance(circuit, qml.tape.QuantumScript):
        return _of_tape(circuit, circuit.trainable_params)
    function = circuit.func if isinstance(circuit, qml.QNode) else circuit
    try:
        bound = inspect.signature(function).bind(*args)
    except TypeError as error:
        raise TypeError(
            f"The circuit cannot be called with {len(args)} arguments ({error}). Pass example "
            "arguments, as in dla(circuit_generators(circuit, weights))."
        ) from None
    if not args:
        bound.apply_defaults()
        args = bound.args

    def record(*values: Any) -> Any:
        with qml.QueuingManager.stop_recording(), np.errstate(all="ignore"):
            if isinstance(circuit, qml.QNode):
                return qml.workflow.construct_tape(circuit, level="user")(*values)
            return qml.tape.make_qscript(circuit)(*values)

    trainable = _trainable_arguments(record, args, argnums)
    if trainable or argnums is not None:
        return _of_arguments(record, args, trainable)
    tape = record(*args)  # its parameters may be tensors from an enclosing scope
    values = tape.get_parameters(trainable_only=False)
    return _of_tape(tape, [i for i, value in enumerate(values) if _mark(value)])


def _trainable_arguments(
    record: Callable[..., Any], args: tuple[Any, ...], argnums: int | Sequence[int] | None
) -> list[int]:
    if argnums is not None:
        chosen = [argnums] if isinstance(argnums, int) else list(argnums)
        for position in chosen:
            if position not in range(len(args)) or not list(_leaves(args[position])):
                raise ValueError(
                    f"argnums names position {position!r}, but the {len(args)} arguments have no "
                    "numbers there."
                )
        return chosen
    leaves = [list(_leaves(arg)) for arg in args]
    if marked := [i for i, own in enumerate(leaves) if any(map(_mark, own))]:
        return marked
    return [
        i
        for i, own in enumerate(leaves)
        if own
        and (any(to_host(leaf).dtype.kind == "f" for leaf in own) or _is_angle(record, args, i))
    ]


def _is_angle(record: Callable[..., Any], args: tuple[Any, ...], position: int) -> bool:
    """Whether an integer argument takes fractions too, unlike a count, a wire or a bit."""
    varied = _of_arguments(record, args, [position])
    try:
        tapes = record(*args), varied.tape(np.linspace(0.3, 0.7, varied.n_numbers))
    except Exception:  # whatever the circuit makes of a fraction
        return False
    before, after = ([(op.name, op.wires) for op in tape.operations] for tape in tapes)
    return before == after


def _of_arguments(record: Callable[..., Any], args: tuple[Any, ...], trainable: list[int]) -> Probe:
    def tape(values: Array) -> Any:
        supply = iter(values.tolist())
        return record(*(_filled(a, supply) if i in trainable else a for i, a in enumerate(args)))

    sizes = [to_host(leaf).size for i in set(trainable) for leaf in _leaves(args[i])]
    return Probe(tape, sum(sizes))


def _of_tape(tape: Any, trainable: Sequence[int]) -> Probe:
    """Each trainable number of a tape is a parameter of its own."""
    slots = [(op, i) for op in tape.operations for i in range(len(op.data))]
    chosen = [i for i in trainable if i < len(slots) and _is_gate_parameter(*slots[i])]
    examples = [np.zeros(np.shape(slots[i][0].data[slots[i][1]])) for i in chosen]

    def bound(values: Array) -> Any:
        with qml.QueuingManager.stop_recording():
            return tape.bind_new_parameters(_filled(examples, iter(values.tolist())), chosen)

    return Probe(bound, sum(example.size for example in examples))


def _is_gate_parameter(op: Any, index: int) -> bool:
    """A tape calls all its numbers trainable by default, even states, matrices and couplings."""
    value = op.data[index]
    if _mark(value) is not None:
        return bool(_mark(value))
    if op.name in _EVOLUTIONS:
        return index == _EVOLUTIONS[op.name] % len(op.data)
    data_like = isinstance(op, qml.operation.StatePrepBase) or "QubitUnitary" in op.name
    return not data_like and not np.iscomplexobj(value)


def _mark(value: Any) -> bool | None:
    """`requires_grad`, where it is a choice. A Torch tensor says False unless told otherwise."""
    mark = getattr(value, "requires_grad", None)
    return None if mark is False and hasattr(value, "detach") else mark


def _is_leaf(value: Any) -> bool:
    numeric = isinstance(value, numbers.Real) or hasattr(value, "dtype")
    return numeric and _mark(value) is not False and to_host(value).dtype.kind in "iuf"


def _leaves(value: Any) -> Iterator[Any]:
    """The real numbers and arrays in nested lists, tuples and dicts."""
    if type(value) in (list, tuple, dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item)
    elif _is_leaf(value):
        yield value


def _filled(value: Any, supply: Iterator[float]) -> Any:
    """`value` with the next numbers of `supply` in place of its leaves."""
    if type(value) is dict:
        return {key: _filled(item, supply) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_filled(item, supply) for item in value)
    if not _is_leaf(value):
        return value
    shape = to_host(value).shape
    return np.fromiter(supply, float, int(np.prod(shape))).reshape(shape)[()]
