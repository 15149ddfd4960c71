"""Sparse labels, pairs, and the operators of QuTiP, OpenFermion, Cirq and `qml.pulse`."""

import subprocess
import sys
import warnings

import cirq
import numpy as np
import openfermion
import pennylane as qml
import pytest
import qutip
from openfermion import FermionOperator, QubitOperator
from qiskit_nature.second_q.operators import FermionicOp

import pl_fastdla as fd
from tests import reference as ref

A, B, C = cirq.LineQubit.range(3)
DENSE = ["XX", "ZI", "IZ"]


@pytest.mark.parametrize(
    "generators",
    [
        ["X0 X1", "Z0", "Z1"],
        [{"x0 x1": 1}, {"z0": 1, "": 0}, {"Z1": 1, "I": 0}],
        ["X1*X0", "ZI", [("I0 Z1", 0.5), ("Z1", 0.5)]],
        [QubitOperator("X0 X1"), QubitOperator("Z0"), QubitOperator("Z1")],
        [cirq.X(A) * cirq.X(B), cirq.Z(A), cirq.PauliSum.wrap(cirq.Z(B))],
        QubitOperator("X0 X1") + QubitOperator("Z0") + QubitOperator("Z1"),
        cirq.X(A) * cirq.X(B) + cirq.Z(A) + cirq.Z(B),
        [("XX", 1), ("ZI", 1), ("IZ", 1)],
    ],
    ids=lambda _: "",
)
def test_same_as_dense_labels(generators):
    assert fd.lie_closure(generators) == fd.lie_closure(DENSE) and fd.dla(generators).dim == 6


def test_pairs():
    assert fd.dla([[("XX", 1.0), ("YY", 1.0)], [("ZI", 1.0)]]).dim == 4


@pytest.mark.parametrize("storage", ["dense", "csr", "dia"])
def test_qutip(storage):
    x, y, z = (op.to(storage) for op in (qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()))
    g = fd.dla([x, z])
    assert g.dim == 3 and y in g and qutip.qeye(2) not in g and fd.dla(x).dim == 1
    assert g.loss_variance(z, qutip.basis(2, 0)) == pytest.approx(1 / 3)
    assert g.loss_variance(z, qutip.fock_dm(2, 1)) == pytest.approx(1 / 3)
    assert fd.dla([qutip.jmat(3, axis) for axis in "xz"]).name == "su(2)"
    pair = qutip.tensor(x, z)
    assert np.allclose(fd.lie_closure([pair], basis="echelon")[0], pair.full()) and "XZ" in fd.dla(
        pair
    )


def test_openfermion():
    assert fd.dla([QubitOperator("Z0 Y1"), QubitOperator("Y0")]).dim == 3
    hops = [
        FermionOperator(f"{i}^ {j}") - FermionOperator(f"{j}^ {i}")
        for i, j in [(0, 1), (1, 2), (0, 2)]
    ]
    g = fd.dla(hops[:2])
    assert g.dim == 3 and hops[2] in g and FermionOperator("0^ 0") not in g
    double = (
        FermionOperator("3^ 1^ 2 0", 0.5)
        + FermionOperator("0^ 2^ 1 3", 0.5)
        + FermionOperator("1^ 1")
    )
    ours = fd.lie_closure([double], output="matrix", basis="echelon")[0]
    assert np.allclose(ours, openfermion.get_sparse_operator(double).toarray())
    with pytest.raises(TypeError, match=r"Generator 0 .* BosonOperator"):
        fd.dla([openfermion.BosonOperator("0^ 0")])


def test_cirq_qubits():
    total = 2 * cirq.X(A) * cirq.Y(C) + cirq.Z(B)
    assert np.allclose(fd.lie_closure([total], output="matrix", basis="echelon")[0], total.matrix())
    left, right = cirq.GridQubit(0, 1), cirq.GridQubit(1, 0)
    g = fd.dla([cirq.X(right) * cirq.Z(left), cirq.Z(right)])
    assert g.wires == (left, right) and "ZY" in g and cirq.Y(right) * cirq.Z(left) in g


def test_members_and_observables_are_padded():
    for generators in (["XII", "ZII"], ref.to_qiskit(["XII", "ZII"]), [qml.X("a"), qml.Z("a")]):
        g = fd.dla(generators)
        assert all(y in g for y in ("Y0", QubitOperator("Y0"), cirq.Y(A), "Y0 I7"))
        assert "Y1" not in g and "Y7" not in g
        assert g.loss_variance(QubitOperator("Z0")) == pytest.approx(1 / 3)


def test_pulses():
    pulse = (
        qml.Z(0) @ qml.Z(1)
        + qml.Z(0)
        + qml.pulse.constant * qml.X(0)
        + qml.pulse.constant * qml.X(1)
    )
    expected = fd.dla([{"ZZ": 1, "ZI": 1}, "XI", "IX"]).dim
    assert fd.dla(pulse).dim == len(fd.lie_closure([pulse])) == expected
    drive = qml.pulse.rydberg_drive(qml.pulse.constant, 0.0, qml.pulse.constant, [0, 1])
    assert fd.dla(drive, traceless=True).name == "su(2)"


@pytest.mark.parametrize(("label", "message"), [("X0 X0", "twice"), ("X0 Y", "unknown letter")])
def test_bad_sparse_labels(label, message):
    with pytest.raises(ValueError, match=f"Generator 1 .*{message}"):
        fd.dla(["Z0", label])


def test_a_real_form_that_is_not_compact():
    boost, *rotations = np.zeros((3, 4, 4))
    boost[0, 1] = boost[1, 0] = 1
    for i, rotation in enumerate(rotations, 1):
        rotation[i, i + 1], rotation[i + 1, i] = 1, -1
    with pytest.warns(
        UserWarning, match="Generator 0 .* symmetric.* Hermitian operator up to a phase"
    ):
        assert fd.dla([boost, *rotations]).dim == 6
    with warnings.catch_warnings(action="error"):
        assert fd.dla([boost, *(1j * r for r in rotations)]).dim == 6 and fd.dla(rotations).dim == 3


def test_words_as_integers():
    for words in ([(1, 1, 0), (0, 1, 1), (3, 0, 0)], [(1, 1, 0), (0, 1, 1)], [(1, 1), (3,)]):
        with pytest.raises((ValueError, TypeError), match=r"read as one matrix.*X0 X1"):
            fd.dla(words)
    with pytest.warns(UserWarning, match="read as one matrix"):
        assert fd.dla([(1, 3), (3, 1)]).dim == 1


def test_none_of_them_is_imported():
    code = "import sys, pl_fastdla as fd; fd.dla(['X0', 'Z0']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"qutip", "cirq", "openfermion", "pennylane", "qiskit", "jax", "torch"} & set(loaded)


@pytest.mark.parametrize("phase", [0.0, 0.3, np.pi / 2, np.pi])
def test_a_drive_with_a_fixed_phase_is_one_control(phase):
    drive = qml.pulse.drive(qml.pulse.constant, phase, [0, 1])
    (only,) = fd.lie_closure(drive, matrix=True)
    assert np.linalg.matrix_rank([only.ravel(), qml.matrix(drive([0.7], 0)).ravel()], 1e-6) == 1
    assert fd.dla(qml.pulse.drive(0.5, qml.pulse.constant, [0])).name == "su(2)"
    assert fd.dla(qml.pulse.drive(0.0, qml.pulse.constant, [0]) + qml.Z(0)).name == "u(1)"
    assert fd.dla(qml.pulse.transmon_drive(qml.pulse.constant, phase, 1.0, [0])).name == "u(1)"


def test_qutip_factors_must_agree():
    first, second = qutip.sigmax() & qutip.qeye(3), qutip.num(3) & qutip.sigmaz()
    with pytest.raises(ValueError, match=r"(?s)Generator 1 .* dims \[3, 2\]"):
        fd.dla([first, second])
    assert fd.dla([first, second.permute([1, 0])]).dim > 2


def test_qiskit_nature():
    hop = FermionicOp({"+_0 -_2": 1j, "+_2 -_0": -1j}, num_spin_orbitals=3)
    count = FermionicOp({"+_0 -_0": 1.0, "+_1 -_1 +_2 -_2": 0.5, "": 2.0})
    same = [
        FermionOperator("1j [0^ 2] - 1j [2^ 0]"),
        FermionOperator("[0^ 0] + 0.5 [1^ 1 2^ 2] + 2 []"),
    ]
    assert fd.lie_closure([hop, count]) == fd.lie_closure(same)


def test_a_time_dependent_qutip_operator_says_what_to_pass():
    qutip = pytest.importorskip("qutip")
    driven = qutip.QobjEvo([qutip.sigmaz(), [qutip.sigmax(), lambda t: np.cos(t)]])
    for generators in driven, [driven]:
        with pytest.raises(TypeError, match=r"QobjEvo.* H.to_list\(\)"):
            fd.dla(generators)
    assert fd.dla([x[0] if isinstance(x, list) else x for x in driven.to_list()]).dim == 3


def test_qutrits_are_passed_as_matrices():
    import pennylane as qml

    if not hasattr(qml, "GellMann"):
        pytest.skip("this PennyLane has no qutrits")
    generators = [qml.GellMann(0, 1), qml.GellMann(0, 2)]
    for given in generators, [2 * op @ qml.GellMann(1, 3) for op in generators]:
        with pytest.raises(ValueError, match=r"Generator 0 .* qutrits.* qml.matrix"):
            fd.dla(given)
    g = fd.dla([qml.matrix(op, wire_order=[0]) for op in generators])
    assert (g.dim, g.is_controllable) == (3, False)
