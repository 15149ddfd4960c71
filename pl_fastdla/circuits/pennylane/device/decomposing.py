"""Decomposes a trained gate by one step, in a way that keeps its derivatives.

PennyLane may decompose a gate from its present matrix, or leave out a rotation whose angle happens
to be zero. The result is then right at one point only, and its derivative is wrong. So controls,
inverses, integer powers and products are pushed inwards here, by identities that hold for all
values. PennyLane's decomposition of any other trained gate is accepted only if it is made of the
same gates at nearby values, with numbers that vary smoothly and are still traced.
"""

import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NoReturn

import numpy as np
import pennylane as qml
import scipy.linalg

from ....adapters.arrays import library_of
from ....adapters.terms import is_single_precision
from ....runtime.tolerances import SINGLE_TOL
from .. import operations
from ..operations import with_data
from ..traced import all_numbers, concrete_value, holds_traced, is_traced
from ..traced_operations import unsupported, untrainable
from ..types import Number, Operator
from ..word_sums import exponent_of

# The step to nearby values. A smooth function leaves a straight line by about the square of the
# step, and a kink or a jump by at least the step itself. The allowed deviation lies between them.
_STEP = 2.0**-20
_SMOOTH_DEVIATION = 2.0**-26
# A steep function may also deviate by this share of its change over the step.
_NONLINEAR_SHARE = 0.01
# A decomposition is likeliest to branch at 0 and π. The third angle is generic.
_SPECIAL_ANGLES = 0.0, np.pi, 0.7

_verified_classes: dict[type, bool] = {}


def decomposed(op: Operator) -> list[Operator]:
    """Return simpler operations that equal `op` for all values of its traced numbers.

    Raises:
        DeviceError: There are no such operations.
    """
    traced = holds_traced(op)
    if operations.is_wrapper(op) and (
        traced or _has_several_angles(op) or not op.has_decomposition
    ):
        return _pushed_inwards(op)
    if traced and isinstance(op, qml.BasisRotation) and library_of(op.data[0]).startswith("jax"):
        op = _with_a_derivative_only_where_safe(op)
    try:
        if not op.has_decomposition:
            raise untrainable(op) if traced and op.has_matrix else unsupported(op)
        parts = list(op.decomposition())
    except (TypeError, AttributeError) as error:  # PennyLane needs the plain value of a number.
        if not traced:
            raise
        raise untrainable(op) from error
    if not traced or isinstance(op, qml.BasisState):  # Bits have no derivative.
        return parts
    if _is_verified_class(op) or any(map(qml.math.is_abstract, all_numbers(op))):
        nearby: list[Operator] | None = parts  # Python cannot branch on an abstract number
    else:
        nearby = _valid_nearby(op, parts)
    if nearby is None or not any(map(holds_traced, nearby)):
        raise untrainable(op)
    return nearby


def _with_a_derivative_only_where_safe(op: Operator) -> Operator:
    """Make JAX refuse to differentiate an orbital rotation, unless its matrix is known and generic.

    PennyLane's Givens decomposition selects among branches under JAX, and loses derivatives there.
    """
    matrix, jax = op.data[0], sys.modules["jax"]
    if not qml.math.is_abstract(matrix) and np.abs(concrete_value(matrix)).min() > _STEP:
        return op

    def refuse(*_: Number) -> NoReturn:
        raise untrainable(op)

    (identity := jax.custom_jvp(lambda x: x)).defjvp(refuse)
    return with_data(op, [identity(matrix)])


def _has_several_angles(op: Operator) -> bool:
    """Return whether it is a controlled gate such as `CRot`.

    PennyLane's decomposition of that also rotates the states that the control does not select, and
    so leaves a small invariant subspace that the gate itself keeps.
    """
    if not isinstance(op, qml.ops.Controlled) or not operations.is_standard(op.base):
        return False
    return len(op.data) > 1 and operations.is_one_gate(op.base) and op.base.has_decomposition


def _pushed_inwards(op: Operator) -> list[Operator]:
    """Split a product, or apply a control, inverse or integer power to each part of its base."""
    if isinstance(op, qml.ops.Prod):
        return list(reversed(op.operands))
    if isinstance(op, qml.ops.Controlled) and exponent_of(op.base, wrapped=True) is not None:
        return _with_one_control_fewer(op)
    if operations.is_given_by_array(
        op.base
    ):  # Every decomposition of a matrix is singular somewhere.
        raise untrainable(op)
    if isinstance(op, qml.ops.Pow):
        return [op.base if op.z > 0 else qml.ops.Adjoint(op.base)] * abs(int(op.z))
    parts = [part for part in decomposed(op.base) if not operations.is_idle(part)]
    if isinstance(op, qml.ops.Controlled):
        return [qml.ops.ControlledOp(part, op.control_wires, op.control_values) for part in parts]
    return [qml.ops.Adjoint(part) for part in reversed(parts)]


def _with_one_control_fewer(op: Operator) -> list[Operator]:
    """Remove one control of an exponential, by Lemma 7.5 of Barenco et al. (quant-ph/9503016)."""
    (*others, last), (*other_values, last_value) = op.control_wires, op.control_values
    root, inverse_root = qml.ops.Pow(op.base, 0.5), qml.ops.Pow(op.base, -0.5)
    flip = qml.MultiControlledX(
        [*others, last], other_values, work_wires=op.base.wires, work_wire_type="borrowed"
    )
    return [
        qml.ops.ControlledOp(root, [last], [last_value]),
        flip,
        qml.ops.ControlledOp(inverse_root, [last], [last_value]),
        flip,
        qml.ops.ControlledOp(root, others, other_values),
    ]


def _is_verified_class(op: Operator) -> bool:
    """Return whether it is a standard gate whose decomposition is smooth even at special angles."""
    if not operations.is_standard(op) or not operations.is_one_gate(op) or op.hyperparameters:
        return False
    if type(op) not in _verified_classes:
        copies = (with_data(op, [angle] * len(op.data)) for angle in _SPECIAL_ANGLES)
        _verified_classes[type(op)] = all(
            _is_smooth(_Line(copy, varies_all=True), copy.decomposition()) for copy in copies
        )
    return _verified_classes[type(op)]


def _valid_nearby(op: Operator, parts: list[Operator]) -> list[Operator] | None:
    """Return a decomposition that is right at the present values and near them, or None.

    That is `parts` if it passes the test. If `parts` only leaves out gates that do nothing here,
    the mean of the decompositions on either side has them, with the right derivatives.
    """
    if not any(map(is_traced, op.data)):
        return parts
    line = _Line(op, varies_all=False)
    with suppress(ValueError):  # The gate may not accept the nearby values.
        if _is_smooth(line, parts):
            return parts
        ahead, behind = (line.decomposition(step / 2, traced=True) for step in (_STEP, -_STEP))
        if _outline(ahead) == _outline(behind) and _is_smooth(line, ahead, at=_STEP / 2):
            mean = list(map(_mean, ahead, behind))
            return mean if _is_smooth(line, mean) and _is_part_of(parts, mean) else None
    return None


class _Line:
    """Decomposes a gate along a fixed random direction in its traced data, or in all its data."""

    def __init__(self, op: Operator, varies_all: bool) -> None:
        self._op, self.varies_all = op, varies_all

    def decomposition(self, step: float, traced: bool = False) -> list[Operator]:
        random, data = np.random.default_rng(0), []
        for number in self._op.data:
            if self.varies_all or is_traced(number):
                value = concrete_value(number)
                change = step * random.uniform(0.5, 1, value.shape)
                if isinstance(self._op, qml.BasisRotation):  # Its matrix must stay unitary.
                    change = scipy.linalg.polar(value + change)[0] - value
                number = (
                    number + qml.math.convert_like(change, number) if traced else value + change
                )
            data.append(number)
        return list(with_data(self._op, data).decomposition())


def _is_smooth(line: _Line, parts: list[Operator], at: float = 0.0) -> bool:
    """Return whether `parts`, at the step `at`, lies on a straight line with two nearby
    decompositions.
    """
    ahead, behind = map(line.decomposition, (_STEP, -_STEP))
    if not _outline(parts) == _outline(ahead) == _outline(behind):
        return False
    numbers = list(_numbers(parts))
    here, after, before = map(_as_vector, (numbers, _numbers(ahead), _numbers(behind)))
    change = after - before
    deviation = np.abs((after + before + change * at / _STEP) / 2 - here)
    single = any(map(is_single_precision, numbers))
    rounding = (SINGLE_TOL if single else _SMOOTH_DEVIATION) * (1 + np.abs(here))
    traced = np.repeat([is_traced(x) for x in numbers], [qml.math.size(x) for x in numbers])
    dropped = not line.varies_all and (np.abs(change) > rounding)[~traced.astype(bool)].any()
    return not dropped and bool((deviation <= _NONLINEAR_SHARE * np.abs(change) + rounding).all())


def _is_part_of(parts: list[Operator], whole: list[Operator]) -> bool:
    """Return whether `whole` has the gates of `parts`, in order."""
    remaining = iter(_outline(whole))
    return all(gate in remaining for gate in _outline(parts))


def _mean(first: Operator, second: Operator) -> Operator:
    pairs = zip(first.data, second.data, strict=True)
    data = [(a + b) / 2 if is_traced(a) else a for a, b in pairs]
    return with_data(first, data) if any(map(is_traced, data)) else first


def _outline(parts: list[Operator]) -> list[tuple[str, tuple[object, ...], int]]:
    return [(part.name, part.wires.labels, len(part.data)) for part in parts]


def _numbers(parts: list[Operator]) -> Iterator[Number]:
    return (number for part in parts for number in part.data)


def _as_vector(numbers: Iterable[Number]) -> Number:
    return np.concatenate([np.zeros(0), *(concrete_value(x).ravel() for x in numbers)])
