"""Decides which numbers of a PennyLane circuit are trainable, so that it can be run at other
values.

The example values of trainable arguments only serve as a check, so a zero among them hides no gate.
"""

import inspect
import itertools
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pennylane as qml

from ....errors import warn
from ....runtime.arrays import Array
from ..traced import concrete_value
from ..types import Argument, Operator, Tape
from .arguments import leaves_of, like, mapped, mark, number_kind, size_of
from .comparison import same
from .outer_weights import Scope
from .recording import Recorded, record
from .tapes import TapeNumbers

# This is the position of an argument, and the position of a number or an array within it.
Leaf = tuple[int, int]


class Probe(NamedTuple):
    """Represents a circuit as a function from a flat vector of trainable numbers to its tapes.

    Attributes:
        complete: Whether every Torch tensor that requires a gradient is meant to be among them.
        example: The values that the caller passed for them, if they are arguments or weights.
    """

    tapes: Callable[[Array], list[Recorded]]
    n_numbers: int
    complete: bool = False
    example: Array | None = None


def probe(
    circuit: Argument,
    args: tuple[Argument, ...],
    kwargs: dict[str, Argument],
    argnums: int | Sequence[int] | None,
) -> Probe:
    """Choose the trainable numbers: those that `argnums` names, else those marked `requires_grad`
    in the arguments or the enclosing scope, else the frozen weights of a model, else all angles.
    """
    if isinstance(circuit, qml.tape.QuantumScript):
        return _of_tape(circuit, marked=False)
    args = _checked(circuit, args, kwargs)
    if "torch" in sys.modules:
        circuit, args, kwargs = Scope((circuit, args, kwargs), []).in_evaluation_mode()
    call = _Call(circuit, args, kwargs)
    if argnums is not None:
        return call.varying(call.named([argnums] if isinstance(argnums, int) else list(argnums)))
    positions = range(len(call.args))
    marked = [i for i in positions if any(map(mark, call.leaves(i, strict=False)))]
    scope = Scope((circuit, call.args), [leaf for i in marked for leaf in call.leaves(i)])
    torch = [weight for weight in scope.weights if hasattr(weight, "detach")]
    if marked:  # Autograd trains only arguments, while Torch trains any marked tensor.
        scope.weights = torch
        return call.varying(call.angles(marked), scope)
    if _moves_gates(call, scope, surely=bool(torch)):
        return call.varying([], scope)
    if frozen := scope.frozen_weights(circuit):
        scope.weights = torch + frozen
        if _moves_gates(call, scope, surely=bool(scope.of_layers)):
            return call.varying([], scope)
    if chosen := call.angles(positions):
        return call.varying(chosen)
    return _of_tape(call.example()[-1].tape, marked=True)


def _moves_gates(call: "_Call", scope: Scope, surely: bool) -> bool:
    """Return whether the weights of a scope are what the gates are trained by.

    Unless they are `surely` weights, they may be couplings that multiply the arguments. They count
    only if some gate depends on them and on no argument.
    """
    if not scope.weights:
        return False
    both = call.varying(call.angles(range(len(call.args)), strict=False), scope)
    outer = np.arange(both.n_numbers)[::-1] < sum(map(size_of, scope.weights))
    if not (moved := _moved(both, outer)):
        return False
    if surely or not moved <= _moved(both, ~outer):
        return True
    warn(
        "Every gate that depends on the circuit's outer arrays with requires_grad=True, or on its "
        "frozen weights, also depends on its arguments, so those were taken for constants. Pass "
        "them as arguments if they are trained, or pass argnums to confirm.",
        UserWarning,
    )
    return False


def _of_tape(tape: Tape, marked: bool) -> Probe:
    numbers = TapeNumbers(tape, marked)
    return Probe(lambda values: [Recorded(numbers.tape(values), None)], numbers.count)


def _checked(
    circuit: Argument, args: tuple[Argument, ...], kwargs: dict[str, Argument]
) -> tuple[Argument, ...]:
    """Check that the circuit accepts the arguments.

    Return them, or its defaults if there are none.
    """
    function: Argument = circuit.func if isinstance(circuit, qml.QNode) else circuit
    if callable(forward := getattr(function, "forward", None)):  # It is a model of Torch.
        function = forward
    try:
        bound = inspect.signature(function).bind(*args, **kwargs)
    except ValueError:  # A built-in function may have no signature.
        return args
    except TypeError as error:
        raise TypeError(
            f"The circuit cannot be called with {len(args)} arguments ({error}). Pass example "
            "arguments, as in dla(circuit_generators(circuit, weights))."
        ) from None
    bound.apply_defaults()
    return args if args or kwargs else bound.args


class _Call(NamedTuple):
    """Holds a circuit with example arguments."""

    circuit: Argument
    args: tuple[Argument, ...]
    kwargs: dict[str, Argument]

    def example(self) -> list[Recorded]:
        return record(self.circuit, self.args, self.kwargs)

    def leaves(self, position: int, strict: bool = True) -> list[Argument]:
        try:
            return leaves_of(self.args[position])
        except TypeError as error:
            if not strict:
                return []
            raise TypeError(
                f"Argument {position} of the circuit may be trainable, but {error}. Pass them as "
                "an array, or in a list, dict or dataclass. If they are constants, leave the "
                "argument out of argnums or pass it in kwargs."
            ) from None

    def named(self, argnums: list[int]) -> list[Leaf]:
        """Return the numbers in the arguments that `argnums` names."""
        argnums = [i + len(self.args) if i in range(-len(self.args), 0) else i for i in argnums]
        for position in argnums:
            if position not in range(len(self.args)) or not self.leaves(position):
                raise ValueError(
                    f"argnums names position {position!r}, but the {len(self.args)} arguments have "
                    "no real numbers there."
                )
        chosen = self.angles(argnums)
        integers = [i for i in argnums if i not in dict(chosen)]
        return chosen + [(i, k) for i in integers for k in range(len(self.leaves(i)))]

    def angles(self, positions: Sequence[int], strict: bool = True) -> list[Leaf]:
        """Return the floats in some arguments, and the integers that may be fractions, unlike a
        count or a wire.
        """
        chosen = []
        for i in dict.fromkeys(positions):
            kinds = list(map(number_kind, self.leaves(i, strict)))
            floats, integers = (
                [(i, k) for k, leaf_kind in enumerate(kinds) if leaf_kind == kind]
                for kind in ("float", "int")
            )
            if integers and not self._take_fractions(integers):
                # A plain list of integers is probably a list of wires, and is not split.
                singly = floats or type(self.args[i]) not in (list, tuple)
                integers = [leaf for leaf in integers if singly and self._take_fractions([leaf])]
            chosen += floats + integers
        return chosen

    def varying(self, chosen: list[Leaf], scope: Scope | None = None) -> Probe:
        """Return the circuit as a function of the chosen numbers, and of the weights of `scope`."""
        outer = scope.weights if scope else []
        leaves_of = {i: self.leaves(i) for i, _ in chosen}
        examples = [leaves_of[i][k] for i, k in chosen] + outer
        ends = np.cumsum([0, *map(size_of, examples)])

        def tapes(values: Array) -> list[Recorded]:
            new = list(map(like, examples, np.split(values, ends[1:])))
            circuit, args = scope.with_weights(new[len(chosen) :]) if scope and outer else self[:2]
            supply = dict(zip(chosen, new, strict=False))
            args = tuple(
                _filled(arg, i, supply) if i in leaves_of else arg for i, arg in enumerate(args)
            )
            return record(circuit, args, self.kwargs)

        given = np.concatenate([np.zeros(0), *(concrete_value(x).ravel() for x in examples)])
        return Probe(tapes, int(ends[-1]), scope is not None and not self.kwargs, given)

    def _take_fractions(self, leaves: list[Leaf]) -> bool:
        """Return whether the circuit keeps its gates when these integers are replaced by
        fractions.
        """
        varied = self.varying(leaves)
        try:
            tapes = self.example(), varied.tapes(np.linspace(0.3, 0.7, varied.n_numbers))
        except Exception:  # A circuit may fail on a fraction in any way.
            return False
        before, after = ([(op.name, op.wires) for op in _operations(batch)] for batch in tapes)
        return before == after


def _moved(varied: Probe, which: Array) -> set[int]:
    """Return the positions of the gates that depend on the numbers that `which` marks."""
    start = np.linspace(0.3, 0.5, varied.n_numbers)
    first, second = (
        _operations(varied.tapes(values)) for values in (start, start * (1 + which / 3))
    )
    return {i for i, pair in enumerate(itertools.zip_longest(first, second)) if not same(*pair)}


def _operations(recorded: list[Recorded]) -> list[Operator]:
    return [op for run in recorded for op in run.tape.operations]


def _filled(argument: Argument, position: int, supply: dict[Leaf, Argument]) -> Argument:
    numbers = itertools.count()
    return mapped(argument, lambda leaf: supply.get((position, next(numbers)), leaf))
