"""The results of a tape with shots.

Measurements that agree on the basis of each wire share their shots, as on `default.qubit`. The mean
of a sum takes all the shots for each of its words, which needs only their exact means.
"""

from collections.abc import Hashable, Iterator

import numpy as np
import pennylane as qml
from pennylane.measurements import ExpectationMP, SampleMP

from ...runtime.arrays import Array
from ..runnable import Measurement, Simulate
from .expansion import rewritten
from .measurements import diagonalising, is_moment, unwrapped
from .running import TapeReading
from .types import MeasurementProcess, Result, Tape

Basis = dict[Hashable, object]  # for each wire, a letter, or an observable that is no word


def sampled(tape: Tape, single: bool, simulate: Simulate, random: np.random.Generator) -> Result:
    def read(own: Tape) -> TapeReading:
        reading = TapeReading(own, False, single)
        reading.check_unitary()
        return reading

    measurements, results = tape.measurements, dict[int, list[Result]]()
    shared = not all(map(is_moment, measurements))
    apart = [i for i, m in enumerate(measurements) if _is_by_words(m, shared)]
    if apart:
        reading = read(tape.copy(measurements=[measurements[i] for i in apart]))
        results |= zip(apart, _means(reading, list(tape.shots), simulate, random), strict=True)
    others = {i: m for i, m in enumerate(measurements) if i not in results}
    for group in _groups(others) if shared else ([i] for i in others):
        own = [measurements[i] for i in group]
        wires = qml.wires.Wires.all_wires([m.wires or tape.wires for m in own])
        turned = tape.copy(
            operations=tape.operations + diagonalising(own), measurements=[SampleMP(wires=wires)]
        )
        turned = rewritten(turned)
        reading = read(turned)
        run = simulate(
            reading.circuit, (), [reading.marginal(turned.measurements[0].wires)], "samples"
        )
        examples = range(len(reading.circuit.values))
        bits = np.array([run.samples(k, tape.shots.total_shots, random) for k in examples])
        bits = bits if reading.batched else bits[0]
        for i, m in zip(group, own, strict=True):
            results[i] = [m.process_samples(bits[..., a:b, :], wires) for a, b in tape.shots.bins()]
    by_count = zip(*(results[i] for i in range(len(measurements))), strict=True)
    return unwrapped(list(map(unwrapped, by_count)))


def _is_by_words(m: MeasurementProcess, shared: bool) -> bool:
    if not isinstance(m, ExpectationMP) or m.obs is None:
        return False
    if isinstance(m.obs, qml.ops.Sum) or not m.obs.has_diagonalizing_gates:
        return True
    return m.obs.pauli_rep is not None and not (shared and _word(m))


def _word(m: MeasurementProcess) -> Basis | None:
    """The letters of a measurement of bits, or of one Pauli word."""
    if m.obs is None:
        return dict.fromkeys(m.wires, "Z")
    words = list(m.obs.pauli_rep or ())
    return dict(words[0]) if len(words) == 1 and len(words[0]) == len(m.wires) else None


def _groups(measurements: dict[int, MeasurementProcess]) -> list[list[int]]:
    groups: list[tuple[Basis, list[int]]] = []
    for i, m in measurements.items():
        basis = _word(m) or dict.fromkeys(m.wires, m.obs)
        for known, members in groups:
            if all(known.get(wire, own) == own for wire, own in basis.items()):
                known |= basis
                members.append(i)
                break
        else:
            groups.append((basis, [i]))
    return [members for _, members in groups]


def _means(
    reading: TapeReading, counts: list[int], simulate: Simulate, random: np.random.Generator
) -> Iterator[list[Array]]:
    """For each observable, its estimate from each count of shots."""
    words = [Measurement((word,), np.ones(1)) for m in reading.moments for word in m.words]
    run = simulate(reading.circuit, words)
    means = np.array([run.results(k) for k in range(len(reading.circuit.values))])
    chances = ((1 + (means if reading.batched else means[0])) / 2).clip(0, 1)
    ends = np.cumsum([len(m.words) for m in reading.moments])
    for m, own in zip(reading.moments, np.split(chances, ends, axis=-1), strict=False):
        yield [(2 * random.binomial(count, own) / count - 1) @ m.coefficients for count in counts]
