"""The device and the estimator beside their peers. A peer that simulates runs in a `Worker`."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pennylane as qml
from qiskit.primitives import StatevectorEstimator

from benchmarks import circuits
from benchmarks.measure import Timed, Worker, best, once, side_by_side
from benchmarks.report import duration, size, table, target
from pl_fastdla.circuits.pennylane.device.running import TapeReading
from pl_fastdla.qiskit import DLAEstimator
from pl_fastdla.simulation import Run

OURS, NULL = "pl_fastdla.gsim", "null.qubit"
SIZES = [(25, 10), (50, 10), (200, 10), (400, 10), (100, 5), (100, 40)]
TIMEOUT = 120

Task = Callable[[], Any]


def _estimate(estimator: type, pub: tuple[Any, ...]) -> Task:
    return lambda: estimator().run([pub]).result()[0].data.evs


def _monoprop(pub: tuple[Any, ...], replay: bool) -> Task:
    """Nothing is truncated. With `replay`, it stores a graph and is handed only the angles."""
    import monoprop as mp

    terms = circuits.ising_terms(n := pub[0].num_qubits)

    def operator(own: list[Any]) -> Any:
        return mp.PauliOperator({mp.Pauli(label, qubits): c for label, qubits, c in own}, n)

    layer = [mp.ExpGate(operator([(label, qubits, -0.5)])) for label, qubits, _ in terms]
    energy, angles = operator(terms), pub[2].tolist()
    circuit = mp.Circuit(layer * (len(angles) // len(terms)), system_size=n, parameters=angles)
    if not replay:
        return lambda: mp.PauliPropagator.from_circuit(
            circuit, energy, cutoff=n
        ).expectation_value()
    propagator = mp.PauliPropagator(energy, [], cutoff=n)
    propagator.build_graph(circuit)
    return partial(propagator.expectation_value_functional(), angles)


def _ffsim(pub: tuple[Any, ...]) -> Task:
    import ffsim

    circuit, orbitals = pub[0], pub[0].num_qubits // 2
    electrons = (circuit.count_ops()["x"] // 2,) * 2
    number = ffsim.linear_operator(ffsim.number_operator(0, ffsim.Spin.ALPHA), orbitals, electrons)

    def task() -> float:
        state = ffsim.qiskit.final_state_vector(circuit, orbitals, electrons).vec
        return 1 - 2 * np.vdot(state, number @ state).real

    return task


class Row(NamedTuple):
    """`least` is the target for the peer's time over ours."""

    task: str
    make: Callable[[], Any]
    peer: str
    least: float | None

    def prepared(self, who: str) -> Task:
        made = self.make()
        if isinstance(made, circuits.Circuit):
            return made.gradient(who)
        if who in (OURS, "StatevectorEstimator"):
            return _estimate(DLAEstimator if who == OURS else StatevectorEstimator, made)
        return _ffsim(made) if who == "ffsim" else _monoprop(made, who.endswith("replay"))


ROWS = [
    Row("gradient, Ising chain of 100", partial(circuits.ising, 100), NULL, 1 / 2),
    Row("gradient, Ising chain of 22", partial(circuits.ising, 22), "lightning.qubit", 100),
    Row("gradient, QAOA on K60", partial(circuits.qaoa, nx.complete_graph(60), 4), NULL, 1 / 2),
    Row("gradient, 2 excitations on 60", partial(circuits.two_excitations, 60, 10), NULL, 1 / 3),
    Row(
        "gradient, 4 electrons on 20",
        partial(circuits.singles_doubles, 20, 4),
        "lightning.qubit",
        20,
    ),
    Row(
        "gradient, entangling layers on 16",
        partial(circuits.entangling, 16, 4),
        "lightning.qubit",
        1 / 3,
    ),
    Row(
        "estimator, Ising chain of 20", partial(circuits.ising_pub, 20), "StatevectorEstimator", 100
    ),
    Row("estimator, Ising chain of 100", partial(circuits.ising_pub, 100), "monoprop", 1),
    Row("estimator, Ising chain of 100", partial(circuits.ising_pub, 100), "monoprop replay", 1),
    Row("estimator, 4 electrons on 20", partial(circuits.jastrow_pub, 10, 2, 10), "ffsim", None),
    Row("estimator, 10 electrons on 20", partial(circuits.jastrow_pub, 10, 5, 10), "ffsim", None),
]


def simulator() -> None:
    columns = {"Task": 33, "Peer": 20, "Ours": 8, "Theirs": 8, "Theirs / ours": 13, "At least": 11}
    absent = tuple(peer for peer in ("monoprop", "ffsim") if not find_spec(peer))
    rows = (row for row in ROWS if not row.peer.startswith(absent))
    table("The simulator beside its peers", columns, map(_compared, rows))
    table("Terms in groups", {"Task": 33, "First": 8, "Warm": 8, "Memory": 8}, _in_groups())
    columns = {"Qubits": 6, "Layers": 6, "Route": 20, "First": 8, "Warm": 8, NULL: 10}
    table("How a gradient grows", columns | {"Simulator alone": 15}, map(_growth, SIZES))


def _compared(row: Row) -> list[str]:
    if row.peer == NULL:
        ours, theirs = side_by_side(row.prepared(OURS), row.prepared(NULL))
    else:
        with Worker() as worker:
            ours, theirs = _timed(row, OURS), worker.run(_timed, row, row.peer, timeout=TIMEOUT)
        if theirs is None:
            return [row.task, row.peer, duration(ours.seconds), "STOPPED", "", ""]
        np.testing.assert_allclose(ours.value, theirs.value, rtol=0, atol=1e-9)
    ratio, times = theirs.seconds / ours.seconds, (duration(t.seconds) for t in (ours, theirs))
    goal = target(f"{row.least:.3g}", ratio >= row.least) if row.least else ""
    return [row.task, row.peer, *times, f"{ratio:.3g}", goal]


def _timed(row: Row, who: str) -> Timed:
    """One run of a slow task; the best of several of a quick one."""
    first = once(task := row.prepared(who))
    return first if first.seconds > 3 and who != OURS else best(task, seconds=1)


def _in_groups() -> Iterator[list[str]]:
    with Worker(_sparse_qaoa, 8) as worker:
        first, warm = worker.run(_sparse_qaoa, 100, timeout=TIMEOUT)
        memory = target(size(worker.peak), worker.peak < 1e9)
        yield ["value, QAOA, 3-regular on 100", duration(first), duration(warm), memory]


def _sparse_qaoa(n: int) -> tuple[float, float]:
    value = circuits.qaoa(nx.random_regular_graph(3, n, seed=0), 2).value(OURS)
    return once(value).seconds, best(value).seconds


def _growth(shape: tuple[int, int]) -> list[str]:
    circuit = circuits.ising(*shape)
    first = once(gradient := circuit.gradient(OURS))
    ours, theirs = side_by_side(gradient, circuit.gradient(NULL))
    reading = TapeReading(qml.tape.make_qscript(circuit.function)(circuit.weights.numpy()))
    run = Run(reading.circuit, reading.moments)
    alone = best(lambda: Run(reading.circuit, reading.moments).gradients(0, np.ones((1, 1))))
    times = (duration(timed.seconds) for timed in (first, ours, theirs, alone))
    return [*map(str, shape), run.route.size, *times]
