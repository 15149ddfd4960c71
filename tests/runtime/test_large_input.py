"""Limits hold from the first look at the input, and large jobs take memory in proportion."""

import itertools
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparseObservable

import pl_fastdla as fd
from pl_fastdla.qiskit import DLACompression, DLASampler
from pl_fastdla.runtime import limits
from pl_fastdla.simulation import run
from tests.open_systems import damped_qubits

rng = np.random.default_rng
MB = 10**6


def ising(n):
    bonds = [("ZZ", [i, i + 1], 1) for i in range(n - 1)]
    return SparseObservable.from_sparse_list(bonds + [("X", [i], 0.7) for i in range(n)], n)


def ghz(n):
    circuit = QuantumCircuit(n)
    circuit.h(0), circuit.cx(0, range(1, n)), circuit.measure_all()
    return circuit


@pytest.fixture
def peak():
    """Return the most bytes held since the last call."""

    def since_last():
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.reset_peak()
        return found

    tracemalloc.start()
    yield since_last
    tracemalloc.stop()


def test_a_long_chain_is_refused_before_it_is_read(peak):
    hamiltonian = ising(20_000)
    peak()
    with pytest.raises(fd.LimitError, match="max_memory"):
        fd.diagonalize(hamiltonian, max_memory=100 * MB)
    assert peak() < 100 * MB


def test_large_matrices_are_refused_before_they_are_read(peak):
    with pytest.raises(fd.LimitError, match="max_memory"):
        fd.dla(rng(0).normal(size=(2, 1000, 1000)), hermitian=False, max_memory=100 * MB)
    assert peak() < 100 * MB


@pytest.mark.parametrize("item", [np.eye(3), "XY", {"X0 Z1": 1.0}])
def test_the_deadline_holds_while_many_generators_are_read(item, monkeypatch):
    monkeypatch.setattr(limits, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    with pytest.raises(fd.LimitError, match="max_seconds=5 at dimension 0"):
        fd.dla([item] * 100_000, max_seconds=5)


def test_max_dim_stops_generic_damping():
    generators = damped_qubits(*rng(0).uniform(1, 2, (3, 4)))
    with pytest.raises(fd.LimitError, match="max_dim=100"):
        fd.dla(generators, max_dim=100)


def test_one_trotter_step_on_many_qubits_is_left_as_it_is(peak):
    circuit = QuantumCircuit(n := 2000)
    circuit.rzz(0.1, range(n - 1), range(1, n)), circuit.rx(0.2, range(n))
    assert DLACompression()(circuit).count_ops() == circuit.count_ops()
    assert peak() < 200 * MB


def test_a_wide_ghz_state_is_sampled(peak):
    counts = DLASampler(seed=0).run([ghz(4000)], shots=50).result()[0].data.meas.get_counts()
    assert counts.keys() == {"0" * 4000, "1" * 4000}
    assert peak() < 200 * MB


def test_the_simulator_reports_a_failed_allocation_as_a_limit(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(run, "chosen", fail)
    with pytest.raises(fd.LimitError, match="Memory ran out"):
        DLASampler().run([ghz(3)]).result()


def test_coefficients_whose_norm_overflows_are_refused():
    with pytest.raises(ValueError, match=r"(?i)rescale|divide|unit"):
        fd.diagonalize({"X": 1.7e308, "Z": 1.7e308})
