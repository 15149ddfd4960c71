"""Flattens a PennyLane circuit into rotations and fixed gates.

A `Rotation` is exp(−i·a(θ)·H), for a sum H of Pauli words and an angle a(θ) that is affine in the
trainable parameters θ, or else is marked `NONLINEAR`. A `Fixed` gate does not depend on θ. The
result lists them in time order.

The circuit is recorded as tapes, PennyLane's lists of operations, at several values of θ. A `Point`
names one such value, and a `Moving` is a function from a point to the operation, or the list of
them, that was recorded there. `BASE` and `FAR` are two random points with coordinates between −1
and 1, and `TEST_POINTS` are `FAR` and two more. An analytic function that is not constant differs
between random points with probability 1. So an operation is fixed if it is the same at all of
these, at the caller's own values, and at a few very large and very small ones.

The rotations of any other operation come from the first of these that it has: an exponent, a base
that it inverts, controls or repeats, a generator, a small matrix, or a decomposition.

A batch is PennyLane's parameter broadcasting, and an example is one of its entries. The point
`MODERATE_EXAMPLE` is unrelated to that: it has the caller's values of θ, except for huge ones.
"""

from collections.abc import Hashable, Iterable, Iterator
from functools import cache, partial
from operator import is_
from typing import Any

import numpy as np
import pennylane as qml

from ....adapters.arrays import to_host
from ....adapters.pennylane import unrecorded
from ....adapters.terms import Layout, is_single_precision, ordered_wires
from ....coefficients.single_precision import Precision
from ....errors import PrecisionError
from ....runtime.limits import watched
from ....runtime.tolerances import SINGLE_TOL
from ...conjugation import is_clifford
from ...fitting import tangents
from ...fitting.angles import AngleFitter
from ...fitting.exponents import exponential
from ...fitting.points import BASE, FAR, MODERATE_EXAMPLE, Point
from ...fitting.pruning import pruned
from ...gates import (
    NONLINEAR,
    Fixed,
    Flat,
    Gate,
    Rotation,
    as_one_gate,
    controlled,
    evolution,
    inverted,
    repeated,
    rounding_of,
)
from ...inner_parts import with_basis_change_inner
from .. import operations
from ..operations import with_data
from ..types import Operator
from ..word_sums import labelled_exponent
from .arguments import mark, number_kind
from .comparison import same
from .probing import Probe
from .samples import TEST_POINTS, Moving, changing, is_the_same_elsewhere, operations_at, recordings

# A fixed gate on more qubits is decomposed, since words are conjugated by every pair of its terms.
_MOST_FIXED_QUBITS = 3


def flatten_variants(probe: Probe) -> Flat:
    """Flatten each tape of the circuit, for each example of its batch."""
    with unrecorded():
        points, recorded = recordings(probe)
        wires = ordered_wires(wire for run in recorded(BASE) for wire in run.tape.wires)
        variants, sources, more = [], [], False
        for index, (_, source, _) in enumerate(recorded(BASE)):
            listed = partial(operations_at, recorded, index)
            examples, others = _examples(listed)
            for example in examples:
                walk = _Walk(wires, points, probe.complete, example)
                variants.append(list(walk.sequence(listed)))
            sources += [source] * len(examples)
            more |= others
    declared = tuple(wire for wire in recorded(BASE)[0].device_wires if wire in wires)
    layout = Layout("pennylane", wires, reverse=False, device_wires=declared)
    return Flat(variants, layout, points.precision.tol, more, tuple(sources))


def _examples(listed: Moving) -> tuple[range, bool]:
    """Return the examples of a batch that must be flattened, and whether any others are left
    out.

    If nothing before the last batched operation is trained, the examples differ only in the leading
    fixed gates. Those prepare the state and do not change the algebra, so one example is enough.
    """
    pairs = list(zip(listed(BASE), listed(FAR), strict=False))
    if not (batched := [i for i, (op, _) in enumerate(pairs) if op.batch_size is not None]):
        return range(1), False
    size = pairs[batched[0]][0].batch_size
    only_leading = all(same(*pair) for pair in pairs[: batched[-1]])
    return range(1 if only_leading else size), only_leading and size > 1


class _Walk:
    """Makes one pass through a tape, for one example of its batch.

    Args:
        points: The sample points, which also fit an angle a(θ) to its values there.
        complete: Whether every Torch tensor that requires a gradient is meant to be part of θ.
    """

    def __init__(
        self, wires: tuple[Any, ...], points: AngleFitter, complete: bool, example: int
    ) -> None:
        self._place = {wire: i for i, wire in enumerate(wires)}
        self._points, self._complete, self._example = points, complete, example
        # The precision of the leading fixed gates does not affect the algebra, so it is kept apart.
        self._precision = Precision()

    def sequence(self, listed: Moving) -> Iterator[Gate]:
        """Flatten a list of operations, and check that its structure is the same at every point."""
        listed = cache(listed)
        first = listed(BASE)

        def operation(index: int, point: Point) -> Operator:
            ops, op = listed(point), first[index]
            if len(ops) != len(first) or (type(ops[index]), ops[index].wires) != (
                type(op),
                op.wires,
            ):
                raise changing(op.name)
            return ops[index]

        if not first and (other := next(filter(None, map(listed, TEST_POINTS)), None)):
            raise changing(other[0].name)
        for index in watched(range(len(first))):
            yield from self._operation(partial(operation, index))

    def _operation(self, moving: Moving) -> Iterator[Gate]:
        op = moving(BASE)
        operations.check_unitary(op)
        if operations.is_idle(op):
            return
        is_constant = all(same(op, moving(point)) for point in TEST_POINTS)
        if is_constant and is_the_same_elsewhere(moving, self._points):
            if self._complete and any(mark(x) and hasattr(x, "detach") for x in op.data):
                raise ValueError(
                    f"{op.name} has a tensor with requires_grad=True that could not be traced to "
                    "its source. Pass the weights as an argument of the circuit."
                )
            if op.batch_size is None:
                yield from self._fixed(op)
            else:
                yield from self.sequence(
                    partial(_always, operations.one_example(op, self._example))
                )
            return
        if op.batch_size == 1 and not operations.has_many_angles(op):
            yield from self.sequence(lambda point: operations.one_example(moving(point), 0))
            return
        if op.batch_size is not None and not operations.has_many_angles(op):
            raise ValueError(
                f"{op.name} has a batch of trainable parameters. Pass one example, not a batch, or "
                "use argnums to leave the data out."
            )
        gates = list(self._varying(moving))
        if is_constant and not any(isinstance(gate, Rotation) for gate in gates):
            raise _out_of_range(op)
        yield from gates

    def _varying(self, moving: Moving) -> Iterator[Gate]:
        """Flatten an operation that depends on θ. `single` marks numbers in single precision."""
        op, qubits, points = moving(BASE), self._qubits(moving(BASE).wires), self._points
        single = any(map(is_single_precision, (*op.data, getattr(op, "z", 0))))
        if isinstance(op, qml.ops.Exp | qml.SpecialUnitary):
            gates = exponential(
                qubits, lambda point: labelled_exponent(moving(point)), points, single
            )
        elif (wrapped := self._wrapped(moving)) is not None:
            gates = wrapped
        elif operations.has_own_generator(op) and same(
            op.hyperparameters, moving(FAR).hyperparameters
        ):
            # The gate is exp(iφG) for PennyLane's generator G, and `operations.generator` gives −G.
            # The two signs write it as exp(−i·(−φ)·G), so that the rotation holds G itself.
            angle = points.fit(lambda point: -float(to_host(moving(point).data[0])), single)
            gates = evolution(qubits, tuple((w, -c) for w, c in operations.generator(op)), angle)
        elif operations.is_given_by_matrix(op):
            gates = self._by_matrix(moving, single)
        else:
            gates = self._by_decomposition(moving, single)
        for gate in gates:
            if isinstance(gate, Rotation):
                self._precision = points.precision
            yield gate

    def _wrapped(self, moving: Moving) -> Iterator[Gate] | None:
        """Flatten an operation that inverts, controls or repeats its base.

        Return None for any other.
        """
        op, base = moving(BASE), self._operation(lambda point: moving(point).base)
        if isinstance(op, qml.ops.Adjoint):
            return inverted(base)
        if isinstance(op, qml.ops.Controlled):
            return controlled(base, self._qubits(op.control_wires), op.control_values)
        whole = isinstance(op, qml.ops.Pow) and operations.is_wrapper(op)
        constant = whole and op.z == moving(FAR).z
        return repeated(base, int(op.z)) if constant and not op.base.has_generator else None

    def _by_matrix(self, moving: Moving, single: bool) -> Iterator[Gate]:
        qubits = self._qubits(moving(BASE).wires)
        moderate = self._points.at_example(moving, MODERATE_EXAMPLE)
        if moderate is not None and not same(moderate, self._points.at_example(moving)):
            raise _out_of_range(moderate)
        single = single or is_single_precision(moving(BASE).matrix())
        unitary = cache(lambda point: operations.matrix(moving(point)))
        try:
            return iter(tangents.gates_of(qubits, unitary, self._points, single))
        except PrecisionError as error:
            error.add_note(
                f"The gate is {moving(BASE).name}. If it is an evolution under a Hamiltonian of "
                "qml.pulse, pass that Hamiltonian to dla."
            )
            raise

    def _by_decomposition(self, moving: Moving, single: bool) -> Iterator[Gate]:
        op = moving(BASE)
        gates = list(self.sequence(lambda point: operations.decomposition(moving(point))))
        angles = [gate.angle for gate in gates if isinstance(gate, Rotation)]
        small = operations.has_small_matrix(op) and operations.is_one_gate(op)
        # A decomposition with a nonlinear angle, and more angles than the gate has parameters, may
        # generate a larger algebra than the gate does. Its matrix is then used instead.
        if small and NONLINEAR in angles and len(angles) > len(op.data) > 0:
            return self._by_matrix(moving, single)
        parts = pruned(gates, self._points.precision)
        if angles and operations.is_one_gate(op):
            return as_one_gate(parts)
        return with_basis_change_inner(parts, operations.may_be_layers(op))

    def _fixed(self, op: Operator) -> Iterator[Gate]:
        qubits = self._qubits(op.wires)
        if isinstance(op, qml.ops.Exp):
            single = any(map(is_single_precision, op.data))
            exponent = labelled_exponent(op).items()
            yield from evolution(
                qubits, tuple((w, self._precision.restored(c, single)) for w, c in exponent), 1.0
            )
        elif operations.has_small_matrix(op, _MOST_FIXED_QUBITS):
            rough = any(np.ndim(x) and is_single_precision(x) for x in op.data)
            terms = operations.unitary(self._restored(op), rough)
            self._precision.note(rounding_of(to_host(x).item() for x in op.data if not np.ndim(x)))
            self._precision.note(SINGLE_TOL if rough and not is_clifford(terms) else 0)
            yield Fixed(qubits if terms[0][0] else (), terms)
        elif not op.has_decomposition and (wrapped := self._wrapped(lambda _: op)) is not None:
            yield from wrapped
        else:
            yield from self.sequence(partial(_always, operations.decomposition(op)))

    def _restored(self, op: Operator) -> Operator:
        """Return the gate with the angles that were meant before rounding to single precision."""
        data = [
            self._precision.restored(float(to_host(x)), is_single_precision(x))
            if not np.ndim(x) and number_kind(x) == "float"
            else x
            for x in op.data
        ]
        return op if all(map(is_, data, op.data)) else with_data(op, data)

    def _qubits(self, wires: Iterable[Hashable]) -> tuple[int, ...]:
        if unknown := [wire for wire in wires if wire not in self._place]:
            raise ValueError(f"A decomposition uses the work wires {unknown}. Decompose it first.")
        return tuple(self._place[wire] for wire in wires)


def _always(value: Any, _: Point) -> Any:
    return value


def _out_of_range(op: Operator) -> ValueError:
    return ValueError(
        f"{op.name} depends on a trainable value, but not measurably while that lies between -1 "
        "and 1, where it is analysed. Rescale or shift the arguments so that the gate varies over "
        "that range, or pass an example that is not zero and at which it varies."
    )
