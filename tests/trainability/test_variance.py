"""The loss variance, against sampling deep random circuits."""

import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import qaoa_ansatz
from qiskit.quantum_info import SparsePauliOp, Statevector

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref
from tests.trainability.averages import sampled


@pytest.mark.parametrize(
    ("generators", "observable", "state"),
    [
        (models.hea(3), {"ZZI": 1, "IIX": 0.5, "III": 3}, np.eye(8)[0]),
        (models.tfim_words(4), {"XIII": 1, "IZZI": 2}, np.full(16, 0.25)),
        (models.tfim_words(4), "XIII", np.eye(16)[5]),
        (models.tfim_ring(6), models.tfim_ring(6)[0], np.full(64, 0.125)),
        (models.heisenberg_words(4), {"ZZII": 1, "IIZZ": 0.5}, np.eye(16)[1]),
    ],
)
def test_against_sampling(generators, observable, state):
    g = fd.dla(generators)
    variance = g.loss_variance(observable, state)
    assert variance == pytest.approx(sampled(generators, observable, state), rel=0.1)
    assert g.loss_variance(ref.matrix(observable), np.outer(state, state)) == pytest.approx(
        variance
    )
    padded = fd.dla([np.pad(ref.matrix(s), (0, 1)) for s in generators])
    if "I" * 3 not in ref.as_sum(observable):
        inputs = np.pad(ref.matrix(observable), (0, 1)), np.pad(state, (0, 1))
        assert padded.loss_variance(*inputs) == pytest.approx(variance)


def test_the_state_or_the_observable_may_lie_in_the_algebra():
    g, observable = fd.dla([{"XI": 1, "IX": 1}, {"YI": 1, "IY": 1}]), {"XX": 1, "ZI": 1}
    state = np.diag([2, 1, 1, 0]) / 4
    assert g.loss_variance(observable, state) == pytest.approx(1 / 12)
    assert g.loss_variance(observable) == pytest.approx(1 / 3 + 4 / 45)  # of z + x² on a sphere
    with pytest.raises(ValueError, match=r"Neither.*samples="):
        fd.dla(models.tfim(7)).loss_variance("Z1 Z5")
    g = fd.dla(["XI", "YI"])
    assert g.loss_variance(observable, np.diag([0.5, 0.5, 0, 0])) == pytest.approx(1 / 3)
    assert g.loss_variance(observable) == pytest.approx(1 / 3)


def test_bit_strings_follow_the_framework():
    generators, observable = [*models.heisenberg_bonds(3), {"ZII": 1}], {"ZII": 1}
    expected = fd.dla(generators).loss_variance(observable, np.eye(8)[0b100])
    assert fd.dla(generators).loss_variance(observable, "100") == pytest.approx(expected)
    assert fd.dla(generators).loss_variance(observable, [1, 0, 0]) == pytest.approx(expected)
    g = fd.dla(ref.to_qiskit([{"XX": 1, "YY": 1}, "ZI"]))
    assert g.loss_variance("ZI", "01") == pytest.approx(
        g.loss_variance("ZI", Statevector.from_label("01"))
    )
    g = fd.dla(ref.to_qiskit(["XI", "YI"]))
    assert g.loss_variance("ZI", np.kron(np.eye(2) / 2, np.diag([1, 0]))) == pytest.approx(1 / 3)


def test_many_qubits():
    assert fd.dla(models.hea(50)).loss_variance("Z" * 50) == pytest.approx(1 / (2**50 + 1))
    assert fd.dla(models.tfim_words(60)).loss_variance("ZZ" + "I" * 58) == pytest.approx(59 / 7140)
    cost = ref.to_qiskit(models.tfim_ring(20))[0]
    plus = fd.dla(qaoa_ansatz(cost)).loss_variance(cost)
    swapped = [{k.translate(str.maketrans("XZ", "ZX")): 1 for k in g} for g in models.tfim_ring(20)]
    assert plus == pytest.approx(fd.dla(swapped).loss_variance(swapped[0]))


def test_qaoa_circuit_starts_from_its_own_state():
    cost = ref.to_qiskit(models.tfim_ring(6))[0]
    expected = fd.dla(models.tfim_ring(6)).loss_variance(cost, np.full(64, 0.125))
    assert fd.dla(qaoa_ansatz(cost, reps=2)).loss_variance(cost) == pytest.approx(expected)


def test_fixed_gates_move_the_state_and_the_observable():
    circuit, angles = QuantumCircuit(2), ParameterVector("t", 12)
    circuit.ry(0.7, 0), circuit.cx(0, 1)
    for a, b in zip(angles[::2], angles[1::2], strict=True):
        circuit.rx(a, 0), circuit.rz(b, 0), circuit.h(0)
    circuit.t(0), circuit.swap(0, 1), circuit.ry(0.4, 1)
    observable, random = SparsePauliOp("ZI"), np.random.default_rng(0)
    states = (
        Statevector(circuit.assign_parameters(p)) for p in random.uniform(0, 2 * np.pi, (1500, 12))
    )
    expected = np.var([state.expectation_value(observable).real for state in states])
    assert fd.dla(circuit).loss_variance(observable) == pytest.approx(expected, rel=0.1)
    assert fd.dla(circuit).loss_variance(observable) == pytest.approx(np.cos(0.7) ** 2 / 3)

    def ansatz(t):
        qml.StatePrep([np.cos(0.35), 0, 0, np.sin(0.35)], ["a", "b"])
        qml.RX(t[0], "a"), qml.RZ(t[1], "a"), qml.T("a"), qml.SWAP(["a", "b"]), qml.RY(0.4, "b")

    g = fd.dla(fd.circuit_generators(ansatz, np.zeros(2)))
    assert g.loss_variance(qml.Z("b")) == pytest.approx(np.cos(0.7) ** 2 / 3)


def test_in_a_sector():
    generators, observable = models.xy_bonds(4), "ZIII"
    g = fd.dla(generators, sector=fd.Sector(hamming_weight=2))
    assert g.loss_variance(observable, "1100") == pytest.approx(
        fd.dla(generators).loss_variance(observable, "1100")
    )
    with pytest.raises(ValueError, match="does not lie in Sector"):
        g.loss_variance(observable)


@pytest.mark.parametrize(
    ("observable", "state", "message"),
    [
        ("ZI", "0", "one 0 or 1"),
        ("ZI", np.ones(4), "normalised"),
        ("ZI", np.ones(3), "length 4"),
        ("ZI", np.diag([2, -1, 0, 0]), "negative"),
        ({"ZI": 1j}, None, "not Hermitian"),
        (qml.Z(5), None, "wires"),
    ],
)
def test_errors(observable, state, message):
    with pytest.raises(ValueError, match=message):
        fd.dla(models.hea(2)).loss_variance(observable, state)
