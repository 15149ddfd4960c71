"""`diagonalize` against SciPy's exponential, and at large width against the simulator."""

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparsePauliOp

import pl_fastdla as fd
from pl_fastdla.compilation import cartan
from tests import reference as ref
from tests.circuits.catalogue import NEXT
from tests.compilation.hamiltonians import MODELS, WEIGHTS, hamiltonian


def assert_diagonalizes(terms, **options):
    d, matrix = fd.diagonalize(terms, **options), ref.matrix(terms)
    k = np.eye(len(matrix))
    for word, angle in d.rotations:
        k = np.cos(angle / 2) * k - 1j * np.sin(angle / 2) * ref.matrix(word) @ k
    error = np.linalg.norm(k @ ref.matrix(d.diagonal) @ k.conj().T - matrix) / np.linalg.norm(
        matrix
    )
    assert error < 1e-12 and abs(error - d.error) < 1e-13
    assert not any(ref.bracket({a: 1}, {b: 1}) for a in d.diagonal for b in d.diagonal)
    return d


def unitary(circuit):
    return Operator(circuit.decompose("PauliEvolution")).data


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("n", [2, 3, 4, 5])
@pytest.mark.parametrize("model", MODELS)
def test_models(model, n, weights):
    terms = hamiltonian(model, n, weights, seed=n)
    d = assert_diagonalizes(terms | {"I" * n: 0.7})
    if n < 4:
        t = 3 / max(map(abs, terms.values()))
        expected = scipy.linalg.expm(-1j * t * (ref.matrix(terms) + 0.7 * np.eye(2**n)))
        assert np.abs(unitary(d.evolution(t, "qiskit").reverse_bits()) - expected).max() < 1e-9


@pytest.mark.parametrize("weak", [1e-2, 1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize("model", ["star", "heisenberg", "tilted ising", "ising ring"])
def test_weak_terms_that_lift_a_degeneracy(model, weak):
    random = np.random.default_rng(0)
    assert_diagonalizes({word: weak ** random.integers(2) for word in hamiltonian(model, 4)})


@given(st.integers(0, 10**6), st.integers(1, 9))
def test_random_words(seed, count):
    random = np.random.default_rng(seed)
    labels = ["".join(random.choice(list("IXYZ"), 4)) for _ in range(count)]
    assert_diagonalizes(dict(zip(labels, random.choice([1, -1, 0.3, 1e-5], count), strict=True)))


@pytest.mark.parametrize("model", ["ising", "xy in a field", "heisenberg"])
def test_qiskit_with_shuffled_qubits_and_a_parameter(model):
    operator = SparsePauliOp.from_list([*hamiltonian(model, 4).items(), ("IIII", 2.0)])
    operator = operator.apply_layout([2, 0, 4, 1], 5)
    d, t = fd.diagonalize(operator), Parameter("t")
    assert isinstance(d.diagonal, SparsePauliOp) and isinstance(d.rotations[0][0], SparsePauliOp)
    for time in (0, np.pi / 2, -40.0):
        expected = scipy.linalg.expm(-1j * time * operator.to_matrix())
        assert np.abs(unitary(d.evolution(t).assign_parameters([time])) - expected).max() < 1e-9


@pytest.mark.parametrize("model", ["xy in a field", "heisenberg"])
def test_pennylane_with_string_wires_and_a_trained_time(model):
    wires = ["c", 7, "a"]
    (operator,) = ref.to_pennylane([hamiltonian(model, 3) | {"III": 0.4}])
    operator = qml.map_wires(operator.operation(), dict(enumerate(wires)))
    d, matrix = fd.diagonalize(operator), qml.matrix(operator, wires)
    found = qml.matrix(qml.tape.QuantumScript(d.evolution(1.3)), wire_order=wires)
    assert np.abs(found - scipy.linalg.expm(-1.3j * matrix)).max() < 1e-9

    @qml.qnode(
        qml.device("default.qubit", wires=wires),
        diff_method="parameter-shift" if NEXT else "adjoint",
    )
    def circuit(t):
        qml.X("c")
        d.evolution(t)
        return qml.expval(qml.Z("c"))

    state, z = scipy.linalg.expm(-1.3j * matrix)[:, 4], qml.matrix(qml.Z("c"), wires)
    expected = state.conj() @ (1j * (matrix @ z - z @ matrix)) @ state
    assert np.isclose(qml.grad(circuit)(qml.numpy.array(1.3)), expected, atol=1e-9)


def test_a_matrix():
    matrix = ref.matrix(hamiltonian("tilted ising", 2))
    found = unitary(fd.diagonalize(matrix).evolution(0.8, "qiskit"))
    assert np.abs(found - scipy.linalg.expm(-0.8j * matrix)).max() < 1e-9


def test_a_wide_chain_on_the_simulator():
    """One excitation of an XY chain moves by the matrix of its couplings."""
    n, terms = 70, hamiltonian("xy", 70, "equal")
    d = fd.diagonalize(terms | {"Z".ljust(n, "I"): 0.5})
    assert {len(word.strip("I")) for (word,), _ in d.rotations} == {1, 2}

    @qml.qnode(qml.device("pl_fastdla.gsim"))
    def circuit():
        qml.X(0)
        d.evolution(4.0, "pennylane")
        return qml.expval(qml.Z(12))

    hopping = 2 * (np.eye(n, k=1) + np.eye(n, k=-1)) - np.diag(np.eye(n)[0])
    assert np.isclose(
        circuit(), 1 - 2 * abs(scipy.linalg.expm(-4j * hopping)[12, 0]) ** 2, atol=1e-9
    )


@pytest.mark.parametrize("model", ["ising", "xy", "xy in a field"])
def test_a_path_uses_its_own_words(model):
    terms = hamiltonian(model, 9)
    words = [word for (word,), _ in fd.diagonalize(terms).rotations]
    assert set(words) <= set(terms) and sum(word.count("I") == 7 for word in words) <= 9 * 8


def test_the_result_repeats():
    first, second = (fd.diagonalize(hamiltonian("heisenberg", 5, "equal")) for _ in range(2))
    assert first.rotations == second.rotations and first.diagonal == second.diagonal


@pytest.mark.parametrize("terms", [{"II": 2.0}, {"ZI": 1.0, "ZZ": 2.0}, {"X": 1e300, "Z": 1e300}])
def test_special_cases(terms):
    d = fd.diagonalize(terms)
    assert d.error < 1e-15 and (d.diagonal == terms or len(d.rotations) > 0)


def test_a_large_algebra_is_named_and_refused():
    with pytest.raises(fd.LimitError, match=r"su\(64\), of dimension 4,095.*max_dim") as caught:
        fd.diagonalize(hamiltonian("heisenberg", 7))
    assert caught.value.dim == 4095
    with pytest.raises(fd.LimitError, match="dimension 60"):
        fd.diagonalize(hamiltonian("heisenberg", 4), max_dim=59)
    assert fd.diagonalize(hamiltonian("ising ring", 17), max_dim=2000).error < 1e-12


def test_a_failure_to_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(cartan, "_LONGEST_STEP", 1e-9)
    with pytest.raises(fd.PrecisionError, match="relative error"):
        fd.diagonalize(hamiltonian("heisenberg", 4))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"X": 1j}, "not Hermitian"),
        (qml.X(0) + 1j * qml.Y(0), "not Hermitian"),
        ({}, "empty"),
        ([], "empty"),
        ({"X": 0.0}, "zero"),
        ({"X": np.nan}, "finite"),
        (np.eye(3), "size"),
    ],
)
def test_bad_hamiltonians(bad, message):
    with pytest.raises(ValueError, match=message):
        fd.diagonalize(bad)


def test_bad_evolutions():
    d = fd.diagonalize({"X": 1.0})
    with pytest.raises(ValueError, match='output="qiskit"'):
        d.evolution(1.0)
    for time in (np.inf, np.array(np.nan), 1j, "1", None):
        with pytest.raises(ValueError, match="finite real"):
            d.evolution(time, "qiskit")
    with pytest.raises(TypeError, match="their sum"):
        fd.diagonalize([qml.X(0), qml.Z(0)])
