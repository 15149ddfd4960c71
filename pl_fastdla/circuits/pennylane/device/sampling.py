"""Computes the results of a tape with shots.

Measurements that agree on the basis of each wire share their shots, as on `default.qubit`. The
expectation value of a sum takes all the shots for each of its words. Those are binomial draws,
which need only the exact mean of each word.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError
from pennylane.measurements import CountsMP, ExpectationMP, ProbabilityMP, SampleMP, VarianceMP

from ....adapters.pennylane import unrecorded
from ....adapters.terms import NamedInput
from ....errors import LimitError, format_count
from ....runtime.arrays import Array
from ....runtime.limits import Budget
from ....runtime.tolerances import SINGLE_TOL
from ...runnable import Measurement, Simulate
from ..traced_operations import not_hermitian
from ..types import MeasurementProcess, Operator, Result, Tape, Wires
from .eigenvalues import Basis, Diagonalised, agree, diagonalised
from .expansion import rewritten
from .measurements import is_moment, unwrapped
from .projectors import has_wide_projector
from .running import TapeReading

# PennyLane holds a few arrays with an entry for each outcome.
_BYTES_PER_PROBABILITY = 32
# A bit string and its count take about this much in a dict.
_BYTES_PER_COUNT = 300


def sampled(tape: Tape, random: np.random.Generator, single: bool, simulate: Simulate) -> Result:
    """Return the result of each measurement of a tape, for each count of its shot vector."""

    def read(part: Tape) -> TapeReading:
        reading = TapeReading(part, False, single)
        reading.check_unitary()
        return reading

    measurements, results = tape.measurements, dict[int, list[Result]]()
    shared = not all(map(is_moment, measurements))
    apart = [i for i, m in enumerate(measurements) if _is_by_words(m, shared)]
    if apart:
        reading = read(tape.copy(measurements=[measurements[i] for i in apart]))
        results |= zip(apart, _means(reading, list(tape.shots), simulate, random), strict=True)
    others = {i: m for i, m in enumerate(measurements) if i not in results}
    for m in others.values():
        _check_outcomes_fit(m, tape)
    bases = {i: _in_eigenbasis(m) for i, m in others.items()}
    for group in _groups(bases) if shared else ([i] for i in others):
        wires = qml.wires.Wires.all_wires([measurements[i].wires or tape.wires for i in group])
        gates = _gates([bases[i] for i in group])
        rotated = tape.copy(
            operations=tape.operations + gates, measurements=[SampleMP(wires=wires)]
        )
        rotated = rewritten(rotated)
        reading = read(rotated)
        run = simulate(
            reading.circuit, (), [reading.marginal(rotated.measurements[0].wires)], "samples"
        )
        examples = range(len(reading.circuit.values))
        bits = np.array([run.samples(k, tape.shots.total_shots, random) for k in examples])
        bits = bits if reading.batched else bits[0]
        for i in group:
            batches = (bits[..., a:b, :] for a, b in tape.shots.bins())
            results[i] = [_processed(measurements[i], bases[i], shots, wires) for shots in batches]
    by_count = zip(*(results[i] for i in range(len(measurements))), strict=True)
    return unwrapped(list(map(unwrapped, by_count)))


def _is_by_words(m: MeasurementProcess, shared: bool) -> bool:
    """Return whether a measurement is a mean that is estimated one Pauli word at a time."""
    if not isinstance(m, ExpectationMP) or m.obs is None or has_wide_projector(m.obs):
        return False
    if isinstance(m.obs, qml.ops.Sum) or not m.obs.has_diagonalizing_gates:
        return True
    words = list(m.obs.pauli_rep or ())
    one_word = len(words) == 1 and len(words[0]) == len(m.wires)
    return m.obs.pauli_rep is not None and not (shared and one_word)


def _lists_all_outcomes(m: MeasurementProcess) -> bool:
    return isinstance(m, ProbabilityMP) or getattr(m, "all_outcomes", False)


def _is_of_eigenvalues(m: MeasurementProcess) -> bool:
    """Return whether the result depends only on the eigenvalue of an observable in each shot."""
    kinds = ExpectationMP, VarianceMP, SampleMP, CountsMP
    return m.obs is not None and type(m) in kinds and not _lists_all_outcomes(m)


def _check_outcomes_fit(m: MeasurementProcess, tape: Tape) -> None:
    count = 1 << len(m.wires or tape.wires)
    each = _BYTES_PER_COUNT if isinstance(m, CountsMP) else _BYTES_PER_PROBABILITY
    if _lists_all_outcomes(m) and not Budget().fits(count * each * (tape.batch_size or 1)):
        raise LimitError(
            f"A table of all {format_count(count)} outcomes would not fit in memory. Measure fewer "
            "wires, or use counts() without all_outcomes, which lists only those that occur.",
            count,
        )


def _in_eigenbasis(m: MeasurementProcess) -> Diagonalised:
    """Diagonalise a measurement.

    Where PennyLane processes the samples, the gates must be the ones that it expects.
    """
    if m.obs is None:
        return Diagonalised(dict.fromkeys(m.wires, "Z"), [], lambda bits: 0.0)
    by_parts = diagonalised(m.obs)
    overlapping = getattr(m.obs, "has_overlapping_wires", False)
    if _is_of_eigenvalues(m) or not (overlapping or isinstance(m.obs, qml.ops.SProd)):
        return by_parts
    with unrecorded():
        gates = list(m.obs.diagonalizing_gates())
    words = list(m.obs.pauli_rep or ())
    basis: Basis = (
        by_parts.basis if len(words) == 1 and not overlapping else dict.fromkeys(m.wires, m.obs)
    )
    return by_parts._replace(basis=basis, gates=gates)


def _groups(bases: dict[int, Diagonalised]) -> list[list[int]]:
    """Return the positions of the measurements, in groups that can share their shots."""
    groups: list[tuple[Basis, list[int]]] = []
    for i, (basis, _, _) in bases.items():
        for known, members in groups:
            if agree(known, basis):
                known |= basis
                members.append(i)
                break
        else:
            groups.append((dict(basis), [i]))
    return [members for _, members in groups]


def _gates(group: Sequence[Diagonalised]) -> list[Operator]:
    gates, rotated = list[Operator](), set[object]()
    for basis, rotations, _ in group:
        gates += [gate for gate in rotations if rotated.isdisjoint(gate.wires)]
        rotated.update(basis)
    return gates


def _processed(m: MeasurementProcess, basis: Diagonalised, bits: Array, wires: Wires) -> Result:
    """Return the result of one measurement from its shots.

    The last axis of `bits` runs over `wires`.
    """
    if not _is_of_eigenvalues(m):
        return m.process_samples(bits, wires)
    found = basis.eigenvalues(dict(zip(wires, np.moveaxis(bits, -1, 0), strict=True)))
    found = np.asarray(found)
    if np.abs(found.imag).max() > SINGLE_TOL * np.abs(found).max():
        raise DeviceError(not_hermitian(str(NamedInput("The observable", None, m.obs))))
    values = np.broadcast_to(found.real, bits.shape[:-1]).astype(float)
    if isinstance(m, CountsMP):
        counts = [
            dict(zip(*np.unique(row, return_counts=True), strict=True))
            for row in np.atleast_2d(values)
        ]
        return counts if values.ndim > 1 else counts[0]
    if isinstance(m, SampleMP):
        return values.astype(getattr(m, "_dtype", None) or float)
    return values.var(axis=-1) if isinstance(m, VarianceMP) else values.mean(axis=-1)


def _means(
    reading: TapeReading, counts: list[int], simulate: Simulate, random: np.random.Generator
) -> Iterator[list[Array]]:
    """Yield, for each observable, its estimated mean for each count of shots."""
    words = [Measurement((word,), np.ones(1)) for m in reading.moments for word in m.words]
    run = simulate(reading.circuit, words)
    means = np.array([run.results(k) for k in range(len(reading.circuit.values))])
    chances = ((1 + (means if reading.batched else means[0])) / 2).clip(0, 1)
    ends = np.cumsum([len(m.words) for m in reading.moments])
    for m, of_words in zip(reading.moments, np.split(chances, ends, axis=-1), strict=False):
        yield [
            (2 * random.binomial(count, of_words) / count - 1) @ m.coefficients for count in counts
        ]
