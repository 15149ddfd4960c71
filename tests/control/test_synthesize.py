"""Sequences of rotations, multiplied out by SciPy and by each framework."""

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg as sl
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref
from tests.control.systems import (
    SYSTEMS,
    distance,
    number_conserving,
    product,
    random_member,
    system,
)


def assert_makes(found, g, matrices, target):
    assert distance(product(matrices, found.steps), target) < 1e-10 and found.error < 1e-10
    assert len(found.steps) <= 2 * g.dim + 2 * len(matrices)
    assert all(t != 0 for _, t in found.steps)
    assert all(a[0] != b[0] for a, b in zip(found.steps, found.steps[1:], strict=False))


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_member_is_written_as_rotations(name):
    (g, matrices), random = system(name), np.random.default_rng(0)
    for angles in None, np.pi / 4 * np.arange(8), [1e-4, -3e-4]:
        target = random_member(matrices, random, angles)
        assert_makes(g.synthesize(target), g, matrices, target)


@pytest.mark.parametrize("name", SYSTEMS)
def test_one_rotation_comes_back_as_one(name):
    g, matrices = system(name)
    assert g.synthesize(1j * np.eye(len(matrices[0]))).steps == []
    for k, angle in (0, 0.7), (1, -11.3), (1, 1e-6):
        target = np.exp(0.3j) * product(matrices, [(k, angle / np.abs(matrices[k]).max())])
        found = g.synthesize(target)
        assert len(found.steps) == 1
        assert_makes(found, g, matrices, target)


def test_steps_count_the_generators_as_given():
    generators = [{"X": 0.0}, "I", {"X": 3e8}, {"X": -1.0}, {"Z": 2e-5, "I": 7.0}]
    g, matrices = fd.dla(generators), list(map(ref.matrix, generators))
    target = qml.matrix(qml.Hadamard(0))
    found = g.synthesize(target)
    assert distance(product(matrices, found.steps), target) < 1e-9
    larger = fd.dla(generators[:3]).extended(generators[3:])
    assert larger.synthesize(target).steps == found.steps


def test_a_skew_hermitian_generator_is_exponentiated_as_it_stands():
    turns = [np.cross(np.eye(3), axis) for axis in np.eye(3)[:2]]
    target = sl.expm(0.4 * np.cross(np.eye(3), [1, 2, 3]))
    for options in {}, {"hermitian": False}:
        steps = fd.dla(turns, **options).synthesize(target).steps
        assert distance(product([1j * a for a in turns], steps), target) < 1e-10


def test_the_seed_decides_the_steps():
    g, toffoli = fd.dla(models.spin_glass(3)), qml.Toffoli([0, 1, 2])
    first, again, other = (g.synthesize(toffoli, seed=seed).steps for seed in (0, 0, 1))
    assert first == again != other


def test_a_sector_is_synthesised_with_the_whole_generators():
    generators = models.xy_bonds(4, output="dict")
    g = fd.dla(generators, sector=fd.Sector(hamming_weight=1), traceless=True)
    target, states = ref.random_unitary(np.random.default_rng(0), 4), [1, 2, 4, 8]
    found = g.synthesize(target)
    for whole in (
        product(list(map(ref.matrix, generators)), found.steps),
        qml.matrix(qml.tape.QuantumScript(found.circuit("pennylane")), range(4)),
    ):
        assert distance(whole[np.ix_(states, states)], target) < 1e-10


def test_an_ideal_is_synthesised_from_its_basis():
    ideal = system("heisenberg bonds")[0].ideals()[0]
    matrices = ideal.basis(output="matrix")
    target = random_member(matrices, np.random.default_rng(0))
    assert_makes(ideal.synthesize(target), ideal, matrices, target)


@pytest.mark.parametrize("convert", [list, ref.to_pennylane, ref.to_qiskit])
def test_native_circuits_make_the_target(convert):
    generators = [{"XYI": 1.0, "ZII": 0.5, "III": 2.0}, {"IZZ": 1.0, "IXX": 0.3}, "YIX"]
    target = random_member(list(map(ref.matrix, generators)), np.random.default_rng(0))
    found = fd.dla(convert(generators)).synthesize(qml.QubitUnitary(target, range(3)))
    with qml.queuing.AnnotatedQueue() as queue:
        operations = found.circuit("pennylane")
    assert queue.queue == operations
    assert distance(qml.matrix(qml.tape.QuantumScript(operations), range(3)), target) < 1e-10
    circuit = transpile(found.circuit("qiskit"), basis_gates=["u", "cx"], optimization_level=0)
    assert distance(Operator(circuit).reverse_qargs().data, target) < 1e-9


def test_a_circuit_gets_its_fixed_gates_back():
    circuit = QuantumCircuit(3)
    circuit.h(0), circuit.cx(0, 2), circuit.ry(Parameter("a"), 0), circuit.cx(0, 1), circuit.t(0)
    circuit.rx(Parameter("b"), 0), circuit.ch(1, 2), circuit.rz(Parameter("c"), 2)
    target = circuit.assign_parameters([0.4, -2.0, 1.0])
    assert Operator(fd.dla(circuit).synthesize(target).circuit()).equiv(Operator(target))

    def ansatz(x):
        qml.Hadamard("b"), qml.RX(x[0], "a"), qml.CNOT(["a", "b"]), qml.RY(x[1], "a"), qml.S("b")

    tape = qml.tape.make_qscript(ansatz)([0.3, 0.9])
    made = fd.dla(fd.circuit_generators(ansatz, [0.0, 0.0])).synthesize(tape).circuit()
    matrices = (
        qml.matrix(qml.tape.QuantumScript(ops), ["a", "b"]) for ops in (made, tape.operations)
    )
    assert distance(*matrices) < 1e-10


@pytest.mark.parametrize(
    ("generators", "target", "reason"),
    [
        (models.xy_bonds(3), qml.CNOT([0, 1]), r"breaks the symmetry Z\(0\) \+ Z\(1\) \+ Z\(2\)"),
        (models.tfim_words(3), qml.Z(0), r"breaks the symmetry X\(0\) X\(1\) X\(2\)"),
        ([np.diag([0.0, 1, 2])], np.eye(3)[[1, 0, 2]], r"breaks the symmetry .*\|0><0\|"),
        (models.xy_bonds(3), qml.CZ([0, 1]), "does not preserve the algebra"),
        (number_conserving(3), qml.CCZ([0, 1, 2]), "phases on the blocks"),
        (["YI", "IY", "ZY", "YZ"], qml.CZ([0, 1]), "phases on the blocks"),
    ],
)
def test_a_target_out_of_reach_gets_its_reason(generators, target, reason):
    with pytest.raises(ValueError, match=reason):
        fd.dla(generators).synthesize(target)


def test_a_target_that_leaves_the_sector_says_so():
    with pytest.raises(ValueError, match="leaves the sector"):
        fd.dla(models.xy_bonds(3), sector=fd.Sector(hamming_weight=1)).synthesize(qml.X(0))


def test_nearly_parallel_axes_cannot_turn_far_in_few_steps():
    with pytest.raises(fd.PrecisionError, match="nearly parallel"):
        fd.dla(["Z", {"Z": 1.0, "X": 0.01}]).synthesize("X")


def test_a_circuit_needs_qubits_and_a_framework():
    with pytest.raises(ValueError, match="not the states of some qubits"):
        system("qutrit")[0].synthesize(np.eye(3)).circuit("qiskit")
    with pytest.raises(ValueError, match="output="):
        fd.dla(["X"]).synthesize("X").circuit()


def test_the_limits_hold():
    target = ref.random_unitary(np.random.default_rng(0), 256)
    with pytest.raises(fd.LimitError):
        fd.dla(models.hea(8), max_memory=10**9).synthesize(target)


@pytest.mark.parametrize("coupling", [3e6, 3e7])
def test_a_cnot_on_resonant_transmons(coupling):
    drives = [{word: 3e7} for word in ("XI", "YI", "IX", "IY")]
    generators, cnot = [{"ZI": 5e9, "IZ": 5e9, "XX": coupling}, *drives], np.eye(4)[[0, 1, 3, 2]]
    steps = fd.dla(generators).synthesize(cnot).steps
    assert distance(product(list(map(ref.matrix, generators)), steps), cnot) < 1e-10
