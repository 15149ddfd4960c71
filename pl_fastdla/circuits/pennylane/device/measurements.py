"""Classifies PennyLane's measurements, and settles their wires and bases."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import pennylane as qml
from pennylane import measurements as kinds
from pennylane.devices.preprocess import validate_device_wires
from pennylane.exceptions import DeviceError

from ....adapters.pennylane import unrecorded
from ..operations import ALLOCATES, allocates
from ..traced import holds_traced
from ..traced_operations import NAME, untrainable
from ..types import MeasurementProcess, Operator, Result, Tape, Wires


class StandIn:
    """Replaces a wire label that is a tuple, which PennyLane's decompositions take for several
    wires.
    """


def is_moment(m: MeasurementProcess) -> bool:
    """Return whether it is the expectation value or the variance of an observable."""
    return isinstance(m, kinds.ExpectationMP | kinds.VarianceMP) and m.obs is not None


def is_marginal(m: MeasurementProcess) -> bool:
    """Return whether it asks for the probabilities of some wires."""
    return isinstance(m, kinds.ProbabilityMP)


def check_supported(tape: Tape) -> None:
    """Raise `DeviceError` unless the wires are fixed, and each measurement is a function of the
    samples, or without shots, of the state.
    """
    for op in filter(allocates, tape.operations):
        raise DeviceError(f"{NAME} does not support {op.name}, {ALLOCATES}")
    kind = kinds.SampleMeasurement if tape.shots else kinds.StateMeasurement
    for m in tape.measurements:
        if not isinstance(m, kind) or m.mv is not None:
            shots = "with" if tape.shots else "without"
            raise DeviceError(f"Measurement {m} is not supported with {NAME} {shots} shots.")


def check_differentiable(tape: Tape) -> None:
    for m in tape.measurements:
        if not is_moment(m) and not is_marginal(m):
            raise DeviceError(
                f"The gradient of {m} is not supported with {NAME}. Differentiate expval, var or "
                "probs in a circuit of their own."
            )


def with_wires(tape: Tape, wires: Wires | None) -> Tape:
    """Give each measurement that has no wires the device's wires, or else the tape's in standard
    order.
    """
    if any(isinstance(wire, StandIn) for wire in tape.wires):  # The tape has been expanded before.
        return tape
    if not wires and any(m.obs is None and not m.wires for m in tape.measurements):
        numbered = zip(tape.map_to_standard_wires().wires, tape.wires, strict=True)
        wires = qml.wires.Wires([wire for _, wire in sorted(numbered, key=itemgetter(0))])
    return validate_device_wires(tape, wires, name=NAME)[0][0]


def diagonalising(measurements: Sequence[MeasurementProcess]) -> list[Operator]:
    """Return the gates that diagonalise observables which agree on each wire that they share."""
    gates, rotated = [], set[object]()
    with unrecorded():
        for obs in (m.obs for m in measurements if m.obs is not None):
            gates += [g for g in obs.diagonalizing_gates() if rotated.isdisjoint(g.wires)]
            rotated.update(obs.wires)
    return gates


def split_by_basis(tape: Tape) -> Any:
    """Transform a tape so that exact probabilities in the basis of an observable get a separate
    tape.
    """
    apart = [i for i, m in enumerate(tape.measurements) if is_marginal(m) and m.obs is not None]
    if tape.shots or not apart:
        return [tape], itemgetter(0)
    rest = [m for i, m in enumerate(tape.measurements) if i not in apart]
    tapes = [tape.copy(measurements=rest)] if rest else []
    for m in map(tape.measurements.__getitem__, apart):
        if m.obs is not None and holds_traced(m.obs):
            raise untrainable(m.obs)
        plain = [kinds.ProbabilityMP(wires=m.wires)]
        tapes.append(tape.copy(operations=tape.operations + diagonalising([m]), measurements=plain))

    def joined(results: Sequence[Result]) -> Result:
        others = iter(results[0] if len(rest) > 1 else results[:1])
        separate_results = iter(results[bool(rest) :])
        return unwrapped(
            [
                next(separate_results if i in apart else others)
                for i in range(len(tape.measurements))
            ]
        )

    return tapes, joined


def unwrapped(items: Sequence[Result]) -> Result:
    """Return one result alone, and several as a tuple, as PennyLane does."""
    return items[0] if len(items) == 1 else tuple(items)
