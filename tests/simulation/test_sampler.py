"""`DLASampler`, against Qiskit's `StatevectorSampler` and `Statevector`."""

import itertools

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.circuit.library import efficient_su2
from qiskit.circuit.random import random_circuit
from qiskit.exceptions import QiskitError
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import SparsePauliOp, Statevector

import pl_fastdla as fd
from pl_fastdla.qiskit import DLAEstimator, DLASampler


def qaoa(n, edges, gamma=0.4, beta=0.3):
    circuit = QuantumCircuit(n)
    circuit.h(range(n))
    for i, j in edges:
        circuit.rzz(gamma, i, j)
    circuit.rx(beta, range(n))
    return circuit


@pytest.mark.parametrize("seed", range(8))
def test_the_distribution_of_a_random_circuit(seed):
    circuit, shots = random_circuit(2 + seed % 3, 5, max_operands=3, seed=seed), 20_000
    (result,) = DLASampler(seed=seed).run([circuit.measure_all(False)], shots=shots).result()
    found = np.bincount(result.data.meas.array[:, 0], minlength=2**circuit.num_qubits) / shots
    np.testing.assert_allclose(found, Statevector(circuit).probabilities(), atol=0.015)


def test_registers_and_shapes_are_those_of_the_statevector_sampler():
    first, second, unused = (
        ClassicalRegister(n, name) for n, name in [(11, "a"), (2, "b"), (1, "c")]
    )
    circuit = QuantumCircuit(QuantumRegister(12), first, second, unused, metadata={"tag": 1})
    circuit.rx(Parameter("t"), [0, 3, 9]), circuit.x([4, 11]), circuit.barrier()
    circuit.measure([9, 0, 4, 11, 3], [first[0], first[10], first[8], first[3], second[1]])
    circuit.measure(1, first[3]), circuit.measure(4, second[0])
    pubs = [(circuit, np.pi * np.array([[[0], [1], [1]], [[1], [0], [0]]]), 5), (circuit, [np.pi])]
    ours, theirs = (sampler.run(pubs).result() for sampler in (DLASampler(), StatevectorSampler()))
    assert ours.metadata == theirs.metadata
    for found, right in zip(ours, theirs, strict=True):
        assert found.metadata == right.metadata and found.data.shape == right.data.shape
        assert dict(found.data.items()) == dict(right.data.items())
    assert len(circuit.data) == 13


def test_qaoa_on_a_complete_graph_of_30():
    circuit = qaoa(30, itertools.combinations(range(30), 2), 0.1)
    pair = SparsePauliOp.from_sparse_list([("ZZ", [0, 7], 1)], 30)
    (mean,) = DLAEstimator().run([(circuit, pair)]).result()
    (result,) = DLASampler(seed=0).run([circuit.measure_all(False)], shots=20_000).result()
    assert result.data.meas.expectation_values(pair) == pytest.approx(mean.data.evs, abs=0.03)


def test_an_integer_seed_repeats_and_a_generator_goes_on():
    circuit = efficient_su2(3).measure_all(False)
    pub = circuit, np.linspace(0, 2, circuit.num_parameters)

    def twice(sampler):
        return [sampler.run([pub]).result()[0].data.meas for _ in range(2)]

    first, second = twice(DLASampler(seed=1, default_shots=50))
    assert first == second and first.num_shots == 50
    first, second = twice(DLASampler(seed=np.random.default_rng(1)))
    assert first != second


def test_what_is_refused():
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0), circuit.x(0)
    with pytest.raises(QiskitError, match="mid-circuit measurement before 'x'"):
        DLASampler().run([circuit]).result()
    with pytest.warns(UserWarning, match="measure_all"):
        assert not list(DLASampler().run([QuantumCircuit(1)]).result()[0].data)
    with pytest.raises(ValueError, match="default_shots"):
        DLASampler(default_shots=0)


def test_the_estimator_says_how_to_remove_measurements():
    circuit = qaoa(2, [(0, 1)]).measure_all(False)
    with pytest.raises(QiskitError, match=r"remove_final_measurements\(inplace=False\)"):
        DLAEstimator().run([(circuit, "ZZ")]).result()
    DLAEstimator().run([(circuit.remove_final_measurements(inplace=False), "ZZ")]).result()


def test_the_advice_for_wide_samples_can_be_followed():
    ring = [(i, (i + 1) % 30) for i in range(30)]
    assert (
        DLASampler().run([qaoa(30, ring).measure_all(False)]).result()[0].data.meas.num_bits == 30
    )
    circuit = qaoa(30, [*ring, (15, 22)])
    with pytest.raises(fd.LimitError, match="Measure fewer wires") as caught:
        DLASampler().run([circuit.measure_all(False)]).result()
    assert "free-fermion" in str(caught.value) and "larger max_words" not in str(caught.value)
    circuit.add_register(ClassicalRegister(8, "few")), circuit.measure(range(8), range(8))
    assert DLASampler().run([circuit]).result()[0].data.few.num_shots == 1024


def test_a_store_to_a_bit_is_refused():
    circuit = QuantumCircuit(2, 2)
    circuit.x(0), circuit.measure(0, 0)
    circuit.add_var("flag", circuit.clbits[0])
    assert DLASampler().run([circuit]).result()[0].data.c.get_counts() == {"01": 1024}
    boxed = circuit.copy()
    circuit.store(circuit.clbits[1], circuit.clbits[0])
    with boxed.box():
        boxed.store(boxed.clbits[1], boxed.clbits[0])
    for each in circuit, boxed:
        with pytest.raises(QiskitError, match="'store'"):
            DLASampler().run([each]).result()


def test_a_parameter_in_a_delay():
    circuit = QuantumCircuit(1)
    circuit.delay(Parameter("a"), 0, "us"), circuit.rx(Parameter("b"), 0), circuit.measure_all()
    circuit.delay(Parameter("c"), 0, "us")
    (result,) = DLASampler().run([(circuit, [[3, 0, 1], [5, np.pi, 1]])]).result()
    assert [result.data.meas.get_counts(k) for k in range(2)] == [{"0": 1024}, {"1": 1024}]
