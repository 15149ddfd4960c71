"""Larger algebras and subalgebras, against closures of the joined generators."""

import pickle

import numpy as np
import pennylane as qml
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref

KINDS = [list, ref.to_pennylane, ref.to_qiskit]


def as_matrices(generators):
    return list(map(ref.matrix, generators))


@given(st.integers(0, 10**6), st.sampled_from(KINDS), st.sampled_from(KINDS))
def test_an_extension_is_the_closure_of_all_generators(seed, ours, theirs):
    old, new = (ref.random_sums(np.random.default_rng([seed, k]), 3, 2, 2) for k in range(2))
    width = [{"XXX": 0.0}]  # PennyLane's operators need this to name all three wires.
    g, whole = fd.dla(ours(old + width)), fd.dla(theirs(old + new + width))
    larger = g.extended(theirs(new))
    assert larger.dim == whole.dim == ref.matrix_dimension(as_matrices(old + new))
    assert g.is_subalgebra_of(whole) and whole.is_subalgebra_of(larger)
    assert whole.is_subalgebra_of(g) == (g.dim == whole.dim)
    other = fd.dla(theirs(new + width))
    assert other.is_subalgebra_of(g) == (g.dim == whole.dim)


def test_both_work_at_any_width():
    fermions = fd.dla(models.tfim_words(150))
    larger = fermions.extended([qml.X(0) @ qml.X(1)])
    assert larger.name == f"2*su({2**149})" and fermions.is_subalgebra_of(larger)
    assert fd.dla(models.tfim(60)).is_subalgebra_of(fd.dla(models.tfim_words(60, output="qiskit")))
    assert not fd.dla(models.xy_bonds(150)).is_subalgebra_of(fermions)


def test_an_extension_keeps_the_options_and_not_the_callers_objects():
    noisy = [{"XI": 1.0, "IX": 1.0 + 1e-9, "II": 1.0}]
    g = fd.dla(noisy, tol=1e-8, traceless=True, max_dim=5)
    noisy[0]["XI"] = 7.0
    assert pickle.loads(pickle.dumps(g)).extended([{"ZI": 1.0, "IZ": 1.0}]).dim == 3 and g.dim == 1
    with pytest.raises(fd.LimitError, match="max_dim"):
        g.extended(["ZI", "IZ"])


def test_pennylane_operators_add_wires():
    larger = fd.dla([qml.X("a")]).extended([qml.Z("a") @ qml.Z("b")])
    assert (larger.dim, larger.wires) == (3, ("a", "b"))
    with pytest.raises(ValueError, match="acts on 2 qubits"):
        fd.dla(["X"]).extended(["ZZ"])


def test_an_extension_stays_in_its_sector():
    g = fd.dla(models.xy_bonds(4), sector=fd.Sector(hamming_weight=2))
    assert g.extended(["ZZII"]).is_controllable and g.is_subalgebra_of(g.extended(["ZZII"]))
    inside = g.extended([np.diag([1.0, 0, 0, 0, 0, 0])])
    assert inside.is_controllable and "ZZII" in inside and g.is_subalgebra_of(inside)
    assert [g.ideals()[0].extended([word]).dim for word in ("ZIII", "IIII", "ZZII")] == [15, 16, 36]
    with pytest.raises(ValueError, match="leaves"):
        g.extended(["XIII"])


def test_new_generators_are_gates_at_the_end_of_a_circuit():
    def ansatz(x, last=True):
        qml.Hadamard(1), qml.RY(x[0], 0), qml.CNOT([0, 1]), qml.T(1), qml.RX(x[1], 0)
        if last:
            qml.IsingXY(x[2], [1, 2])

    whole = fd.dla(fd.circuit_generators(ansatz, np.zeros(3)))
    generators = fd.circuit_generators(ansatz, np.zeros(3), kwargs={"last": False})
    larger = fd.dla(generators).extended([qml.X(1) @ qml.X(2) + qml.Y(1) @ qml.Y(2)])
    assert larger.dim == whole.dim and larger.is_subalgebra_of(whole)
    assert larger.loss_variance(qml.Z(2)) == pytest.approx(whole.loss_variance(qml.Z(2)))
    assert fd.dla(generators).is_subalgebra_of(fd.dla(generators[:1]).extended(generators[1:]))
    with pytest.raises(ValueError, match="other fixed gates"):
        fd.dla(generators).extended(fd.circuit_generators(lambda t: (qml.S(0), qml.RX(t, 0)), 0.0))


def test_matrices_in_mixed_units_keep_their_entries():
    c = 299_792_458.0
    boost, delay = [[0, 1 / c**2, 0], [1, 0, 0], [0, 0, 0]], [[0, 0, 1], [0, 0, 0], [0, 0, 0]]
    g = fd.dla([boost], hermitian=False)
    larger = g.extended([delay])
    assert larger.name == "solvable(3)" and g.is_subalgebra_of(larger)
    assert larger.radical().is_subalgebra_of(larger) and larger.radical().extended([boost]).dim == 3
    assert not fd.dla([np.transpose(boost)], hermitian=False).is_subalgebra_of(larger)


def test_a_hamiltonian_stands_for_i_times_itself():
    su2, elements = fd.dla(["X", "Y"]), fd.dla([{"X": 1j}, {"Y": 1j}], hermitian=False)
    boosts, complex_su2 = fd.dla(["X", "Z"], hermitian=False), fd.dla(["X", "Y"], field="complex")
    as_real = fd.dla(["X", "Y", "Z"], hermitian=False)
    algebras = [su2, elements, boosts, complex_su2, as_real]
    table = [[int(a.is_subalgebra_of(b)) for b in algebras] for a in algebras]
    assert table == [[1, 1, 0, 1, 1], [1, 1, 0, 1, 1], [0, 0, 1, 1, 1], *[[0, 0, 0, 1, 1]] * 2]


def test_sectors_are_compared_across_the_order_of_the_qubits():
    words, sector = [{"XXI": 1.0, "YYI": 1.0}, "ZII"], fd.Sector(hamming_weight=1)
    ours, theirs = (fd.dla(x, sector=sector) for x in (words, ref.to_qiskit(words)))
    mirrored = fd.dla(ref.to_qiskit([{"IXX": 1.0, "IYY": 1.0}, "IIZ"]), sector=sector)
    assert ours.is_subalgebra_of(theirs) and not ours.is_subalgebra_of(mirrored)


def test_wires_are_matched_by_their_labels():
    first = fd.dla([qml.X("a") @ qml.Z("b")])
    assert first.is_subalgebra_of(fd.dla([qml.Z("b") @ qml.X("a")]))
    assert not first.is_subalgebra_of(fd.dla([qml.X("b") @ qml.Z("a")]))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (fd.dla(["X"]), fd.dla(["XI"])),
        (fd.dla([qml.X("a")]), fd.dla([qml.X("b")])),
        (fd.dla([np.eye(3)]), fd.dla(["XX"])),
        (fd.dla(["ZI"], sector=fd.Sector(hamming_weight=1)), fd.dla(["ZI"])),
        (*(fd.dla(["ZII"], sector=fd.Sector(hamming_weight=k)) for k in (1, 2)),),
    ],
)
def test_algebras_on_different_spaces_are_refused(first, second):
    for a, b in (first, second), (second, first):
        with pytest.raises(ValueError, match="different spaces"):
            a.is_subalgebra_of(b)


@pytest.mark.parametrize(
    "ask",
    [
        lambda g, z, ket: z in g,
        lambda g, z, ket: g.extended([z]),
        lambda g, z, ket: g.can_make((1j * z).expm()),
        lambda g, z, ket: fd.dla([z]).is_subalgebra_of(g),
        lambda g, z, ket: g.lowest_loss(z, np.eye(6)[0]),
        lambda g, z, ket: g.loss_variance(z.full(), ket),
        lambda g, z, ket: g.orbit_dim(ket),
    ],
)
def test_qutip_factors_in_another_order_are_refused(ask):
    x, z = (qutip.tensor(qutip.jmat(1, axis), qutip.qeye(2)) for axis in "xz")
    g, ket = fd.dla([x, z]), qutip.basis([3, 2], [1, 0])
    ask(g, z, ket)
    with pytest.raises(ValueError, match="in one order"):
        ask(g, z.permute([1, 0]), ket.permute([1, 0]))


def test_beside_plain_matrices_each_framework_has_its_own_order():
    g = fd.dla(as_matrices(["XI", "ZI"]))
    for first, second in (qml.Y(0), qml.Y(1)), (Pauli("YI"), Pauli("IY")):
        assert g.can_make(first) and not g.can_make(second)
        assert (g.extended([first]).dim, g.extended([second]).dim) == (3, 4)
