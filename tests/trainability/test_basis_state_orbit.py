"""The orbit of a basis state under Pauli words, against the rank of its tangent vectors."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

import pl_fastdla as fd
from pl_fastdla.trainability import orbit


def pool(n):
    return [*(f"Z{i} Y{i + 1}" for i in range(n - 1)), *(f"Y{i}" for i in range(n - 1))]


@pytest.mark.parametrize("n", [7, 14, 20, 63, 64, 65, 300])
def test_a_minimal_pool_reaches_every_real_state(n):
    assert fd.dla(pool(n)).orbit_dim() == 2**n - 1


@pytest.mark.parametrize("seed", range(8))
def test_the_count_is_the_rank_of_the_tangent_vectors(seed, monkeypatch):
    random, counted = np.random.default_rng(seed), 0
    for _ in range(60):
        n = int(random.integers(3, 7))
        words = ["".join(random.choice(list("IIXYZ"), n)) for _ in range(random.integers(5, 13))]
        g, state = fd.dla(words), "".join(random.choice(list("0001+-rl"), n))
        monkeypatch.setattr(orbit, "_FEW_ELEMENTS", 4**n)
        expected = g.orbit_dim(state)
        monkeypatch.setattr(orbit, "_FEW_ELEMENTS", 0)
        assert g.orbit_dim(state) == expected, (words, state)
        counted += any(ideal.dim > 30 for ideal in g.ideals()) and not g.is_controllable
    assert counted > 15


@pytest.mark.parametrize("seed", range(6))
def test_ideals_that_share_a_tangent_vector_count_it_once(seed, monkeypatch):
    """Pairs of qubits are entangled, so a word on one half acts as its mirror on the other."""
    random, theta = np.random.default_rng(seed), iter(ParameterVector("t", 20))
    circuit = QuantumCircuit(6)
    for q in range(3):
        circuit.h(q), circuit.cx(q, q + 3)
    for q in range(3):
        circuit.rx(next(theta), q), circuit.ry(next(theta), q)
    circuit.rzz(next(theta), 0, 1), circuit.rzz(next(theta), 1, 2)
    for q in random.integers(3, 6, 3).tolist():
        random.choice([circuit.rx, circuit.ry, circuit.rz])(next(theta), q)
    g = fd.dla(circuit)
    monkeypatch.setattr(orbit, "_FEW_ELEMENTS", 0)
    assert g.orbit_dim() == 63
