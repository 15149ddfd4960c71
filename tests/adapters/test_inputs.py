"""Everyday input, bad input, and the round trip through each framework."""

import copy
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, Pauli, PauliList, SparseObservable, SparsePauliOp
from scipy import sparse

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref


def scaled(generators, factor):
    return [{label: factor * c for label, c in g.items()} for g in generators]


def hop(i, j):
    return qml.FermiC(i) * qml.FermiA(j) + qml.FermiC(j) * qml.FermiA(i)


FERMIONS = [hop(0, 1), hop(1, 2), qml.FermiC(0) * qml.FermiA(0)]


@pytest.mark.parametrize(
    ("generators", "dim"),
    [
        ([0.01 * op for op in models.tfim_words(6, output="pennylane")], 66),
        ([1e-8 * X(0), 1e-8 * Y(0)], 3),
        *[
            (scaled(models.tfim(3), phase), 9)
            for phase in (1j, -1j, -1, np.exp(0.3j), np.exp(2.5j))
        ],
        (iter([X(0), Y(0), Z(1)]), 4),
        ((X(0), Y(0)), 3),
        (np.array(["XI", "YI"]), 3),
        (FERMIONS, 9),
        ([qml.jordan_wigner(op) for op in FERMIONS], 9),
        ([qml.jordan_wigner(op, ps=True) for op in FERMIONS], 9),
        ([X(0) - X(0), 0 * Z(1), Y(0), Y(0), 2 * Y(0)], 1),
        ([0.1 * X(0) + 0.2 * X(0) - 0.3 * X(0), Y(0)], 1),
        ([SparsePauliOp(["XI", "ZZ", "XI", "ZZ"], [1, 1, 1, -1]), Pauli("-iYI")], 3),
        ([SparsePauliOp(["X", "X"], [1, -1])], 0),
        ([qml.Hadamard(0), Z(0)], 3),
        ([qml.Hermitian(ref.matrix("XY"), ["a", "b"]), qml.Projector([1], "a")], 4),
        ([qml.SparseHamiltonian(sparse.csr_matrix(ref.matrix("XY")), [0, 1]), Z(1)], 3),
        ([2 * qml.Projector([0], 0) @ X(1) + qml.Projector([1], 0) @ X(1) * 2, Y(1)], 3),
        ([qml.numpy.array(0.3) * X(0), np.float32(2) * Y(0), np.int64(3) * Z(1)], 4),
        ([{"XI": Fraction(1, 3), "IX": Fraction(2, 6)}, {"ZZ": 2}], 4),
        ([qml.Hamiltonian([1, 1], [X(0), X(1)]), Z(0) @ Z(1)], 4),
        ([" xi ", {"zi\n": 1}], 3),
        ([], 0),
        ([{}], 0),
        ([qml.I(0), X(0), Y(0)], 4),
        ([qml.I()], 1),
        (X(0) + Y(0) + 2 * Z(1), 4),
        (2 * (X(0) + Y(0)), 3),
        ((X(0) + Y(0)).pauli_rep, 3),
        (X(0) @ Y(1), 1),
        ({"X": 1, "Y": 2}, 3),
        ("XY", 1),
        (SparsePauliOp(["XI", "YI"]), 3),
        (PauliList(["XI", "-YI"]), 3),
        (SparseObservable.from_list([("X1", 1), ("Y1", 1)]), 3),
        ([SparseObservable("+"), SparseObservable("Z")], 4),
        ([Operator(Pauli("X")), Operator(Pauli("Y"))], 3),
    ],
    ids=lambda _: "",
)
def test_everyday_input(generators, dim):
    assert len(fd.lie_closure(generators)) == dim


@pytest.mark.parametrize(
    ("generators", "error", "message"),
    [
        ([Z(0), X(0) + 1j * Y(0)], ValueError, 'Generator 1 .* field="complex"'),
        ([qml.FermiC(0) * qml.FermiA(1)], ValueError, "Generator 0 .* not Hermitian"),
        ([qml.RX(0.3, 0)], ValueError, "Generator 0 .* not Hermitian"),
        (["X", {"Y": np.nan}], ValueError, "Generator 1 .* finite"),
        ([X(0), np.inf * Y(0)], ValueError, "Generator 1 .* finite"),
        ([np.eye(2), np.full((2, 2), np.nan)], ValueError, "Generator 1 .* finite"),
        ([SparsePauliOp(["X"], np.array([Parameter("t")]))], TypeError, "Generator 0 .* unbound"),
        ([{"X": "1"}], TypeError, "Generator 0 .* number"),
        ([{"X": None}], TypeError, "Generator 0 .* number"),
        ([np.array([1.0, 2.0]) * X(0)], TypeError, "Generator 0"),
        (["XX", "X"], ValueError, "Generator 1 .* length 1"),
        ([Pauli("XX"), Pauli("X")], ValueError, "Generator 1 .* 1 qubits"),
        (["XX", "XQ"], ValueError, "Generator 1 .* unknown letter 'Q'"),
        (["X Y"], ValueError, "unknown letter ' '"),
        ([""], ValueError, "Generator 0 .* empty"),
        ([{0: "X"}], TypeError, "Generator 0 .* key 0"),
        ([X(0), Pauli("X")], TypeError, "Generator 1 .* Qiskit .* PennyLane"),
        (["X", np.eye(2)], TypeError, "Generator 1 .* matrix"),
        (["X", None], TypeError, "Generator 1 .* NoneType"),
        ([PauliList(["X"])], TypeError, "Generator 0 .* Unpack"),
        ([qml.BitFlip(0.1, 0)], TypeError, "Generator 0 .* matrix"),
        ([np.eye(2), np.eye(3)], ValueError, "Generator 1 .* size 3"),
        ([np.ones((2, 3))], ValueError, "Generator 0 .* square"),
        (3, TypeError, "list of operators"),
    ],
    ids=lambda _: "",
)
@pytest.mark.parametrize("function", [fd.dla, fd.lie_closure])
def test_bad_input(function, generators, error, message):
    with pytest.raises(error, match=message):
        function(generators)


@pytest.mark.parametrize(
    "option",
    [
        {"method": "fast"},
        {"field": "quaternion"},
        {"device": "tpu"},
        {"basis": "nice"},
        {"output": "cirq"},
        {"progress": "yes"},
        {"tol": -1},
        {"tol": np.nan},
        {"max_dim": -1},
        {"max_memory": "4GB"},
        {"max_iterations": -1},
        {"sector": "even"},
    ],
    ids=str,
)
def test_bad_option(option):
    with pytest.raises((ValueError, TypeError), match=next(iter(option))):
        fd.lie_closure(["X", "Y"], **option)


@pytest.mark.parametrize("method", ["auto", "orthonormalization", "matrix_inversion", "rank"])
def test_complex_field(method):
    up, down = X(0) + 1j * Y(0), X(0) - 1j * Y(0)
    g = fd.dla([up, down], field="complex", method=method)
    assert g.dim == 3 and g.is_controllable and X(0) + 2j * Z(0) in g
    assert g.basis()[0].pauli_rep == up.pauli_rep
    triangular = fd.dla([up, Z(0), qml.I(0)], field="complex", method=method)
    assert triangular.dim == 3 and not triangular.is_controllable and down not in triangular


@pytest.mark.parametrize("seed", range(20))
def test_complex_sums(seed):
    random = np.random.default_rng(seed)
    values = [1, -1, 1j, 1j, 2 + 1j] if seed % 2 else np.exp(1j * random.normal(size=5))
    generators = [{k: random.choice(values) for k in g} for g in ref.random_sums(random, 3, 2, 3)]
    g = fd.dla(generators, field="complex")
    assert g.dim == ref.matrix_dimension([ref.matrix(s) for s in generators])
    for kind in ("echelon", "orthonormal", "commutators"):
        ref.assert_is_closure(g.basis(kind), generators)


def test_phase_is_taken_off():
    assert fd.lie_closure([{"XI": 2j, "IZ": -1j}]) == [{"XI": 2, "IZ": -1}]


def test_wire_labels_survive():
    wires = ["aux", ("site", 1), 7, frozenset([2])]
    generators = models.xxz(4)
    ours = fd.lie_closure(ref.to_pennylane(generators, wires), pauli=True)
    assert ours == ref.to_pennylane(fd.lie_closure(generators), wires)
    operators = fd.lie_closure(ref.to_pennylane(generators, wires))
    assert all(set(op.wires) == set(s.wires) for op, s in zip(operators, ours, strict=True))
    assert X("elsewhere") not in fd.dla(ours) and ours[-1] in fd.dla(ours)


def test_qiskit_order_survives():
    generators = [{"XII": 1.0, "IZI": 0.5}, {"YZI": 1.0}, {"IXX": 2.0}]
    dicts, operators = fd.lie_closure(generators), ref.to_qiskit(generators)
    ours = fd.lie_closure(operators)
    assert ours == ref.to_qiskit(dicts) == fd.lie_closure(generators, output="qiskit")
    assert fd.lie_closure(operators, output="dict") == dicts
    assert fd.lie_closure(operators, output="pauli_sentence") == ref.to_pennylane(dicts)
    arrays = fd.lie_closure(operators, matrix=True, basis="commutators")
    assert np.allclose(arrays, [op.to_matrix() for op in ours])
    back = fd.lie_closure(arrays[:3], output="qiskit")
    assert all(a.equiv(b) for a, b in zip(back, ours, strict=True))
    g = fd.dla(operators)
    assert generators[1] in g and operators[1] in g and Y(0) @ Z(1) in g and "IZY" not in g
    assert operators[1] in fd.dla(arrays[:3]) and arrays[1] in g


@pytest.mark.parametrize("n", [63, 64, 65, 128, 129])
def test_words_across_limbs(n):
    def spread(label):
        return "I" * (n - 66) * (n > 66) + label[0] + "I" * (min(n, 66) - 3) + label[1:]

    generators = [{spread(k): c for k, c in g.items()} for g in models.xxz(3)]
    expected = [{spread(k): c for k, c in g.items()} for g in ref.commutator_list(models.xxz(3))]
    assert fd.lie_closure(generators) == expected


def test_callers_objects_are_untouched():
    inputs = [
        [{"XI": 1.0, "IX": 0.0}, {"zz": 2j}],
        ref.to_pennylane([{"XI": 1.0, "IX": 0.0}, "ZZ"]),
        [SparsePauliOp(["XI", "XI", "ZZ"], [1, 1, 0]), Pauli("iYI")],
    ]
    for generators in inputs:
        before = copy.deepcopy(generators)
        basis = fd.lie_closure(generators)
        assert generators == before and not {*map(id, basis)} & {*map(id, generators)}
    repeated = sparse.coo_array(([1.0, 1.0, 2.0], ([0, 0, 1], [1, 1, 0])))
    assert fd.dla([repeated, sparse.csr_array(ref.matrix("Z"))]).dim == 3
    assert repeated.data.tolist() == [1, 1, 2]


def test_nothing_is_queued_inside_a_qnode():
    generators = [X(0) @ X(1), qml.Hermitian(ref.matrix("Z"), 0), *FERMIONS]
    with qml.queuing.AnnotatedQueue() as queue:
        basis = fd.lie_closure(generators)
        fd.center(basis)
        fd.circuit_generators(lambda t: qml.Rot(t, 0.1, t, 0), 0.0)
        assert generators[1] in fd.dla(generators)
    assert len(queue) == 0


def test_import_brings_in_no_framework():
    code = (
        "import sys, pl_fastdla as fd; fd.lie_closure(fd.models.tfim(3));"
        "assert not {'pennylane', 'qiskit', 'cupy', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("scale", [1, 1.6e-19, 1e-30])
def test_fermi_operators_in_joules(scale):
    up, down = qml.FermiC, qml.FermiA
    hop, number = scale * (up(0) * down(1) + up(1) * down(0)), scale * up(0) * down(0)
    assert fd.dla([hop, number]).dim == 4 and fd.dla(hop).dim == 2
    assert number not in fd.dla([qml.X(0), qml.X(1)])


def test_a_large_constant_hides_no_term_of_an_observable():
    assert fd.dla(["X", "Y"]).loss_variance({"Z": 1.0, "I": 1e15}) == pytest.approx(1 / 3)
