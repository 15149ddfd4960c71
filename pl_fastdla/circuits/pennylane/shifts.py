"""Derivatives from results at shifted numbers, which can themselves be differentiated.

PennyLane's parameter shifts decompose matrices and states, which is singular at special values, and
take the variance of most observables for that of a word. These act on an expanded tape instead.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import pennylane as qml

from ...adapters.pennylane import unrecorded
from ...adapters.terms import is_boxed
from . import operations
from .carriers import Check, Entries, Exponential, untrainable
from .running import check_scalar
from .types import Operator, Result, Tape

Rule = list[tuple[float, float]]  # the weight of the result at each shift

_PAIRS, _PHASE_STEP = 6, 0.25  # the error is (6!)²/13! times the phase step to the 12th: 5e-12
_ENTRY_STEP = 0.25  # any is exact, and this one does not cancel an entry of 1
_NO_EFFECT: Rule = [(0.0, 0.0)]


def shifted(tape: Tape, position: int) -> tuple[list[float], list[Tape]]:
    """The weights and tapes whose results add up to the derivative by one number."""
    op, _, index = tape.get_operation(tape.trainable_params.index(position))
    variance = any(isinstance(m, qml.measurements.VarianceMP) for m in tape.measurements)
    if tape.par_info[position]["op_idx"] < len(tape.operations):
        rule = _rule(op, variance)
    else:
        check_scalar(op, index)
        rule = _central(1, _ENTRY_STEP)  # a variance is quadratic in a coefficient
    with unrecorded():
        tapes = [tape.bind_new_parameters([op.data[index] + step], [position]) for _, step in rule]
    return [weight for weight, _ in rule], tapes


def gradient_tapes(tape: Tape) -> Any:
    """A gradient transform."""
    rules = [shifted(tape, position) for position in tape.trainable_params]
    several = len(tape.measurements) > 1

    def jacobian(results: Sequence[Result]) -> Result:
        supply = (result if several else (result,) for result in results)
        columns = [
            [
                sum(weight * value for weight, value in zip(weights, values, strict=True))
                for values in zip(*itertools.islice(supply, len(weights)), strict=True)
            ]
            for weights, _ in rules
        ]
        rows = [[column[i] for column in columns] for i in range(len(tape.measurements))]
        if several and any(is_boxed(slope) for row in rows for slope in row):
            return tuple(rows)  # from tuples of boxes, PennyLane's result would stay in a box
        return unwrapped(list(map(unwrapped, rows)))

    return [one for _, tapes in rules for one in tapes], jacobian


def unwrapped(items: Sequence[Any]) -> Result:
    """PennyLane leaves out the tuple around a single result."""
    return items[0] if len(items) == 1 else tuple(items)


def _rule(op: Operator, variance: bool) -> Rule:
    if isinstance(op, Check):
        return _NO_EFFECT
    if isinstance(op, Entries):
        bits = op.hyperparameters["kind"] == "bits"  # integers, which have no derivative
        return _NO_EFFECT if bits else _central(1 + variance, _ENTRY_STEP)
    if isinstance(op, Exponential):
        pairs = itertools.combinations(op.hyperparameters["words"], 2)
        if not all(a.commutes_with(b) for a, b in pairs):  # then 2 only bounds the frequencies
            return _central(_PAIRS, _PHASE_STEP / (4 if variance else 2))
        return _periodic({2.0}, variance)
    if not operations.is_rotation(op):
        raise untrainable(op)
    frequencies = set(map(float, op.parameter_frequencies[0])) if op.wires else set()
    return _periodic(frequencies - {0}, variance)


def _periodic(frequencies: set[float], variance: bool) -> Rule:
    if variance:  # the square of a mean
        pairs = itertools.product(frequencies, repeat=2)
        frequencies |= {round(f, 10) for a, b in pairs for f in (a + b, a - b) if f > 0}
    if not frequencies:
        return _NO_EFFECT
    rule = qml.gradients.generate_shift_rule(tuple(sorted(frequencies)))
    return [(weight, shift) for weight, shift in rule.tolist()]


def _central(pairs: int, step: float) -> Rule:
    """The central difference that is exact up to the degree 2·`pairs`."""
    rule = []
    for j in range(1, pairs + 1):
        weight = (-1) ** (j + 1) * math.comb(pairs, j) / (j * math.comb(pairs + j, j) * step)
        rule += [(weight, j * step), (-weight, -j * step)]
    return rule
