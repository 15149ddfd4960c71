"""Computes derivatives by parameter-shift rules, whose results can be differentiated again.

For a result f of the circuit and one parameter θ, a rule is a list of weights w and shifts s with

    f′(θ) = Σⱼ wⱼ f(θ + sⱼ).

For a gate exp(−iθH), an expectation value is a trigonometric polynomial in θ, whose frequencies are
the differences of the eigenvalues of H. If these are known, the general parameter-shift rule is
exact. A variance holds the square of a mean, so it also has their sums and differences.

Otherwise the rule is the central finite difference with m pairs of points and the step h,

    s = ±jh,    w = ±(−1)ʲ⁺¹ (m!)² / (jh (m − j)! (m + j)!),    for j = 1, …, m.

It is exact for polynomials of degree up to 2m. That covers an entry of a matrix or a state, in
which a mean has the degree 2 and a variance 4. For frequencies up to ω, its relative error is at
most (m!)² (ωh)²ᵐ / (2m + 1)!, so h is chosen to keep ωh small.

PennyLane's own rules decompose matrices and states, which is singular at special values. They also
treat the variance of most observables as that of one Pauli word. These rules act on an expanded
tape instead.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError

from ....adapters.pennylane import unrecorded
from ....adapters.terms import is_boxed
from ....runtime.tolerances import DOUBLE_TOL
from ...gates import MOST_MATRIX_QUBITS, LabelSum
from ...local_operators import as_matrix
from .. import operations
from ..traced_operations import NAME, Check, Evolved, Exponential, TracedArray, untrainable
from ..types import Operator, Result, Tape, Wires
from .measurements import check_differentiable, unwrapped
from .running import check_scalar

# A shift rule is a list of (weight, shift) pairs.
Rule = list[tuple[float, float]]

# A central difference with these pairs and this step in the phase has an error of (6!)²/13! times
# the 12th power of the step, or 5e-12.
_PAIRS, _PHASE_STEP = 6, 0.25
# Any step in an entry of a matrix is exact, and this one does not cancel an entry of 1.
_ENTRY_STEP = 0.25
_NO_EFFECT: Rule = [(0.0, 0.0)]


def shifted(tape: Tape, position: int) -> tuple[list[float], list[Tape]]:
    """Return the weights and tapes whose results add up to the derivative by one number."""
    op, _, index = tape.get_operation(tape.trainable_params.index(position))
    variance = any(isinstance(m, qml.measurements.VarianceMP) for m in tape.measurements)
    if tape.shots and isinstance(op, TracedArray) and op.hyperparameters["kind"] != "bits":
        raise DeviceError(
            f"With shots, a trained matrix or state is not supported with {NAME}. Write it with "
            "rotations, or leave out the shots."
        )
    if tape.par_info[position]["op_idx"] < len(tape.operations):
        rule = _rule(op, variance)
    else:
        check_scalar(op, index)
        rule = _central(1, _ENTRY_STEP)  # A variance is quadratic in a coefficient.
    with unrecorded():
        tapes = [tape.bind_new_parameters([op.data[index] + step], [position]) for _, step in rule]
    return [weight for weight, _ in rule], tapes


def gradient_tapes(tape: Tape, wires: Wires | None = None) -> Any:
    """Transform a tape into the shifted tapes of its Jacobian.

    PennyLane also passes it the arguments of its expansion, such as `wires`.
    """
    check_differentiable(tape)
    rules = [shifted(tape, position) for position in tape.trainable_params]
    several = len(tape.measurements) > 1

    def jacobian(results: Iterable[Result]) -> Result:
        supply = (result if several else (result,) for result in results)
        columns = [
            [
                sum(weight * value for weight, value in zip(weights, values, strict=True))
                for values in zip(*itertools.islice(supply, len(weights)), strict=True)
            ]
            for weights, _ in rules
        ]
        rows = [[column[i] for column in columns] for i in range(len(tape.measurements))]
        if several and any(is_boxed(derivative) for row in rows for derivative in row):
            return tuple(rows)  # From nested tuples, autograd's result would stay boxed.
        return unwrapped(list(map(unwrapped, rows)))

    def for_each_count(results: Sequence[Result]) -> Result:
        counts = range(tape.shots.num_copies)
        return tuple(jacobian(result[k] for result in results) for k in counts)

    joined = for_each_count if tape.shots.has_partitioned_shots else jacobian
    return [one for _, tapes in rules for one in tapes], joined


def _rule(op: Operator, variance: bool) -> Rule:
    if isinstance(op, Check):
        return _NO_EFFECT
    if isinstance(op, TracedArray):
        bits = op.hyperparameters["kind"] == "bits"  # Bits are integers, which have no derivative.
        return _NO_EFFECT if bits else _central(1 + variance, _ENTRY_STEP)
    if isinstance(op, Exponential):
        pairs = itertools.combinations(op.hyperparameters["words"], 2)
        # The frequencies are then at most 2, but not known.
        if not all(a.commutes_with(b) for a, b in pairs):
            return _central(_PAIRS, _PHASE_STEP / (4 if variance else 2))
        return _periodic({2.0}, variance)
    if isinstance(op, Evolved):
        return _of_terms(op.hyperparameters["terms"], variance)
    if not operations.is_rotation(op):
        raise untrainable(op)
    return _periodic(operations.frequencies(op), variance)


@lru_cache(maxsize=256)
def _of_terms(terms: LabelSum, variance: bool) -> Rule:
    """Return the rule for exp(−iaH).

    It is exact if the eigenvalues of H are known and lie on a short grid, and is otherwise a
    central difference. On a grid of spacing Δ, the frequencies are Δ, 2Δ and so on. The rule (w, s)
    for the frequencies 1, 2, … then becomes (wΔ, s/Δ).
    """
    if not (sizes := [abs(c) for label, c in terms if label.strip("I")]):
        return _NO_EFFECT
    levels = np.array([-1, 1]) * sum(sizes)  # These bound all eigenvalues.
    if small := len(terms[0][0]) <= MOST_MATRIX_QUBITS:
        levels = np.linalg.eigvalsh(as_matrix(tuple(t for t in terms if t[0].strip("I"))))
    width = float(np.ptp(levels))
    for count in range(1, _PAIRS + 1) if small or len(sizes) == 1 else ():
        steps = (levels - levels[0]) * count / width
        if np.abs(steps - np.rint(steps)).max() <= DOUBLE_TOL:
            rule = _periodic(set(map(float, range(1, count + 1))), variance)
            return [(weight * width / count, shift * count / width) for weight, shift in rule]
    return _central(_PAIRS, _PHASE_STEP / (width * (1 + variance)))


def _periodic(frequencies: set[float], variance: bool) -> Rule:
    """Return the exact rule for a trigonometric polynomial with these frequencies."""
    if variance:  # The square of a mean has their sums and differences too.
        pairs = itertools.product(frequencies, repeat=2)
        frequencies |= {round(f, 10) for a, b in pairs for f in (a + b, a - b) if f > 0}
    if not frequencies:
        return _NO_EFFECT
    rule = qml.gradients.generate_shift_rule(tuple(sorted(frequencies)))
    return [(weight, shift) for weight, shift in rule.tolist()]


def _central(pairs: int, step: float) -> Rule:
    """Return the central difference that is exact up to the degree 2·`pairs`."""
    rule = []
    for j in range(1, pairs + 1):
        weight = (-1) ** (j + 1) * math.comb(pairs, j) / (j * math.comb(pairs + j, j) * step)
        rule += [(weight, j * step), (-weight, -j * step)]
    return rule
