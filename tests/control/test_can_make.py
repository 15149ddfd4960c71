"""Membership of the group, against products of rotations and known answers."""

import itertools
import pickle

import numpy as np
import pennylane as qml
import pytest
import qutip
import scipy.linalg as sl
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator, Pauli, SuperOp
from scipy import sparse

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref
from tests.control import systems
from tests.control.systems import SYSTEMS, number_conserving, random_member, system

ANGLES = [None, np.pi / 4 * np.arange(-4, 5), [0, np.pi], [1e-3, -2e-3], [1e-8, 3e-8], [0]]


@pytest.mark.parametrize("name", SYSTEMS)
def test_every_product_of_rotations_is_a_member(name):
    (g, matrices), random = system(name), np.random.default_rng(0)
    for angles, rounds in itertools.product(ANGLES, (1, 6)):
        assert g.can_make(random_member(matrices, random, angles, rounds)) is True


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("symmetric", [False, True])
def test_a_member_that_is_pushed_out_is_none(name, symmetric):
    (g, matrices), random = system(name), np.random.default_rng(1)
    if symmetric and len(matrices[0]) > 16:
        matrices = None
    direction = matrices and systems.outside(g, matrices, random, symmetric)
    if direction is None:
        assert symmetric or g.is_controllable
        return
    for angles, push in itertools.product(ANGLES[:4], (1e-6, 1e-2)):
        pushed = random_member(matrices, random, angles) @ sl.expm(1j * push * direction)
        assert g.can_make(pushed) is False


def test_gates_that_conserve_the_number_make_neither_ccz_nor_fredkin_but_their_product():
    g, ccz, fredkin = fd.dla(number_conserving(3)), qml.CCZ([0, 1, 2]), qml.CSWAP([0, 1, 2])
    assert [g.can_make(target) for target in (ccz, fredkin, [ccz, fredkin])] == [False, False, True]


@pytest.mark.parametrize("n", [4, 6, 8, 9])
def test_gates_that_conserve_the_number_make_only_quadratic_determinants(n):
    g, random = fd.dla(number_conserving(n)), np.random.default_rng(n)
    bits = np.arange(2**n)[:, None] >> np.arange(n) & 1
    phases = bits @ random.uniform(0, 9, n) + (bits[:, 1:] * bits[:, :-1]) @ random.uniform(
        0, 9, n - 1
    )
    assert g.can_make(np.diag(np.exp(1j * phases)))
    for push in 1e-6 * (bits.sum(axis=1) == 2), np.pi * bits.all(axis=1):
        assert not g.can_make(np.diag(np.exp(1j * (phases + push))))


def test_a_gate_need_not_have_its_own_operator_in_the_algebra():
    g = fd.dla(["ZI", "IZ"])
    assert g.can_make("ZZ") and "ZZ" not in g and not g.can_make(qml.CZ([0, 1]))


@pytest.mark.parametrize("size", [3, 4, 5, 6, 8, 16])
def test_a_reflection_is_a_rotation_up_to_a_phase_only_in_odd_dimensions(size):
    random = np.random.default_rng(size)
    g = fd.dla([ref.random_so(random, size) for _ in range(2)])
    assert g.can_make(np.diag([-1] + [1] * (size - 1))) == (size % 2 == 1)
    assert g.can_make(np.diag([-1, -1] + [1] * (size - 2)))


def test_the_pauli_words_of_free_fermions_are_members_if_they_keep_the_parity():
    g = fd.dla(models.tfim_words(3))
    for word in map("".join, itertools.product("IXYZ", repeat=3)):
        assert g.can_make(word) == ((word.count("Y") + word.count("Z")) % 2 == 0)


@given(st.integers(0, 10**6))
def test_diagonal_gates_agree_with_a_search_over_the_period(seed):
    random = np.random.default_rng(seed)
    levels, target = random.integers(-6, 7, 4), random.integers(0, 4, 4) * np.pi / 2
    times = np.arange(4 * 27720)[:, None] * (2 * np.pi / (4 * 27720))
    misses = np.exp(-1j * times * (levels - levels[0])) - np.exp(1j * (target - target[0]))
    g = fd.dla([np.diag(levels).astype(float)])
    assert g.can_make(np.diag(np.exp(1j * target))) == (np.abs(misses).max(axis=1).min() < 1e-9)


def test_a_centre_that_winds_densely_is_never_called_false():
    drift = {"ZI": 1.0, "IZ": np.sqrt(2)}
    g = fd.dla([drift])
    for time in (0.3, 41.0, -2e3):
        assert g.can_make(sl.expm(-1j * time * ref.matrix(drift)))
    with pytest.raises(fd.PrecisionError, match="no simple ratio"):
        g.can_make(qml.RZ(0.123, 0))
    assert not g.can_make(qml.CZ([0, 1]))  # The gaps of one qubit agree, whatever the other does.


def test_a_weak_coupling_is_not_taken_for_none():
    with pytest.raises(fd.PrecisionError):
        fd.dla([{"ZI": 1, "IZ": 1, "ZZ": np.pi * 1e-10}]).can_make(qml.CZ([0, 1]))


def test_a_target_just_past_rounding_is_refused():
    with pytest.raises(fd.PrecisionError, match="away from the group"):
        fd.dla(["Z"]).can_make(qml.RX(6e-9, 0))


def test_a_target_in_single_precision_is_judged_in_single_precision():
    g, matrices = system("heisenberg bonds")
    member = random_member(matrices, np.random.default_rng(0))
    assert g.can_make(member.astype(np.complex64))
    assert not g.can_make((member @ qml.matrix(qml.RZ(0.01, 0), range(5))).astype(np.complex64))


@pytest.mark.parametrize("convert", [list, ref.to_pennylane, ref.to_qiskit])
def test_gates_keep_their_qubit_numbers_in_every_framework(convert):
    g = fd.dla(convert(["ZII", "IXI", "ZXI", "IIY"]))
    for control, target, expected in (0, 1, True), (1, 0, False), (2, 1, False):
        circuit = QuantumCircuit(3)
        circuit.cx(control, target), circuit.barrier(), circuit.ry(0.3, 2), circuit.measure_all()
        ops = [qml.CNOT([control, target]), qml.RY(0.3, 2)]
        forms = [circuit, ops, ops[0], qml.tape.QuantumScript(ops)]
        forms += [
            [(library.CXGate(), [control, target])],
            lambda ops=ops: list(map(qml.apply, ops)),
        ]
        assert [g.can_make(form) for form in forms] == [expected] * len(forms)


def test_a_matrix_is_read_in_the_order_of_the_algebra():
    words, cnot = ["ZI", "IX", "ZX"], qml.matrix(qml.CNOT([0, 1]))
    assert all(map(fd.dla(words).can_make, (cnot, sparse.csr_array(cnot), qutip.Qobj(cnot))))
    g = fd.dla(ref.to_qiskit(words))
    assert not g.can_make(cnot) and g.can_make(Operator(library.CXGate()))
    assert g.can_make(library.CXGate()) and fd.dla(words).can_make(library.CXGate())


def test_a_sector_takes_a_unitary_on_itself_or_on_the_whole_space():
    generators, random = models.xy_bonds(4, output="dict"), np.random.default_rng(0)
    one, two = (fd.dla(generators, sector=fd.Sector(hamming_weight=k)) for k in (1, 2))
    assert one.can_make(ref.random_unitary(random, 4)) and not two.can_make(
        ref.random_unitary(random, 6)
    )
    assert one.can_make(qml.SWAP([0, 1])) and not two.can_make(qml.SWAP([0, 1]))
    assert two.can_make(random_member(list(map(ref.matrix, generators)), random))
    assert not one.can_make(qml.X(0)) and not two.can_make(qml.Hadamard(0))


def test_a_circuit_makes_itself_with_its_fixed_gates():
    circuit = QuantumCircuit(3)
    circuit.h(0), circuit.cx(0, 2), circuit.t(1), circuit.ry(Parameter("a"), 0), circuit.cx(0, 1)
    circuit.rz(Parameter("b"), 1), circuit.t(0), circuit.ch(1, 2)
    g = fd.dla(circuit)
    assert g.can_make(circuit.assign_parameters([0.4, -2.0]))
    assert not g.can_make(QuantumCircuit(3))


def test_ideals_and_pickles_answer_for_themselves():
    g = fd.dla(["XI", "ZI", "IX", "IZ", "II"])
    made = [[part.can_make(qml.Hadamard(q)) for q in (0, 1)] for part in g.ideals()]
    assert sorted(made) == [[False, True], [True, False]] and not g.radical().can_make(qml.X(0))
    assert pickle.loads(pickle.dumps(g)).can_make([qml.Hadamard(0), qml.T(1)])


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (np.diag([1, 1, 1, 2]), "not unitary"),
        ({"XX": 1, "ZI": 1}, "not unitary"),
        (np.eye(8), "size 8"),
        (np.ones((4, 2)), "square"),
        (np.full((4, 4), np.nan), "NaN"),
        (library.CCXGate(), "acts on 3 qubits"),
        (QuantumCircuit(1), "acts on 1 qubits"),
        (library.RZZGate(Parameter("t")), "unbound"),
        (qml.X(2), "wires"),
        (qml.BasisState([1], 0), "prepares a state"),
        (qml.RX([0.1, 0.2], 0), "batch"),
        (qml.BitFlip(0.1, 0), "noise"),
    ],
)
def test_a_bad_target_is_named(target, message):
    for g in fd.dla(["XX", "ZI"]), fd.dla(models.hea(2)):
        with pytest.raises(ValueError, match=message):
            g.can_make(target)


def test_a_group_that_is_not_compact_is_refused():
    g = fd.dla([[[0, 1], [0, 0]], [[0, 0], [1, 0]]], hermitian=False)
    for question in g.can_make, g.synthesize, g.lowest_loss:
        with pytest.raises(ValueError, match="compact"):
            question(np.eye(2))


def test_a_wide_algebra_ends_at_a_limit():
    with pytest.raises(fd.LimitError):
        fd.dla(models.tfim_words(40)).can_make(qml.X(0))


def test_in_warns_of_a_gate_and_keeps_its_result():
    g = fd.dla(models.xy_bonds(2))
    for gate in qml.ISWAP([0, 1]), qml.matrix(qml.ISWAP([0, 1])), qml.RZ(0.3, 0):
        with pytest.warns(UserWarning, match="can_make"):
            assert gate not in g


@pytest.mark.filterwarnings("error")
def test_in_does_not_warn_of_other_operators():
    g = fd.dla(models.xy_bonds(2))
    assert [x in g for x in (qml.Z(0), 1j * qml.Z(0), {"XI": 0.6, "YI": 0.8j})] == [
        True,
        True,
        False,
    ]


def test_an_empty_circuit_is_the_identity():
    g = fd.dla(["XI", "ZZ"])
    assert g.can_make([]) and g.synthesize([]).steps == []


def test_a_swap_in_the_layout_of_a_transpiled_target_draws_a_warning():
    circuit, local = QuantumCircuit(2), fd.dla(list(map(Pauli, ["XI", "ZI", "IX", "IZ"])))
    circuit.h(0), circuit.swap(0, 1)
    transpiled = transpile(circuit, basis_gates=["cx", "u"])
    with pytest.warns(UserWarning, match="Operator.from_circuit"):
        assert local.can_make(transpiled)
    assert not local.can_make(Operator.from_circuit(transpiled))


def test_the_advice_for_a_gate_in_a_sector_of_a_wide_chain():
    g = fd.dla(models.xy_bonds(20, output="pennylane"), sector=fd.Sector(hamming_weight=1))
    with pytest.raises(fd.LimitError, match="on the 20 states of the sector"):
        g.can_make(qml.ISWAP([0, 1]))
    assert g.can_make(sl.block_diag(np.eye(18), [[0, 1j], [1j, 0]]))


def test_a_function_that_calls_a_qnode_is_that_circuit():
    node = qml.QNode(lambda t, k: (qml.RX(t, k), qml.probs())[1], qml.device("default.qubit"))
    g = fd.dla(["XI", "ZI", "ZZ"])
    assert g.can_make(lambda: node(0.2, 0)) and not g.can_make(lambda: node(0.2, 1))
    with pytest.raises(ValueError, match="runs 2 circuits"):
        g.can_make(lambda: node(0.2, 0) + node(0.2, 1))


@pytest.mark.parametrize("result", [[qml.X(1)], np.eye(4)[::-1], QuantumCircuit(2), None])
def test_a_function_that_applies_no_gate_is_not_the_identity(result):
    with pytest.raises(ValueError, match="applies no PennyLane gate"):
        fd.dla(["XI", "ZI", "ZZ"]).can_make(lambda: result)


@pytest.mark.parametrize("channel", [qutip.to_super(qutip.sigmax()), SuperOp(Pauli("X"))])
def test_a_channel_is_no_gate(channel):
    with pytest.raises(ValueError, match="channel"):
        fd.dla(["XI", "ZI", "ZZ"]).can_make(channel)


@pytest.mark.parametrize("target", ["ZI", "IZ", "ZZ", np.diag([1, 1, 1, -1])])
@pytest.mark.parametrize("words", [("XI", "IX"), ("XZ", "ZX")])
def test_an_abelian_algebra_makes_only_phases(words, target):
    assert not fd.dla([{words[0]: 1, "II": 1}, {words[1]: 1}]).can_make(target)


REDUCIBLE = [
    [{"XXI": 1, "IXX": 1, "YYI": 1, "IYY": 1}, {"XII": 1}],
    [{"XYII": 1, "IXYI": 1, "IIXY": 1}, {"YZII": 1, "IYZI": 1, "IIYZ": 1}],
    [{"XZII": 1, "IXZI": 1, "IIXZ": 1}, {"YIII": 1, "IYII": 1, "IIYI": 1, "IIIY": 1}],
]


@pytest.mark.parametrize("form", [dict, ref.matrix])
@pytest.mark.parametrize("generators", REDUCIBLE)
def test_each_rotation_is_a_member_where_a_block_is_reducible(generators, form):
    g = fd.dla(list(map(form, generators)))
    for generator, time in itertools.product(generators, (1, 2, 3, 5)):
        assert g.can_make(sl.expm(-1j * time * ref.matrix(generator)))
