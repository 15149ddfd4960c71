"""The route on Gaussian states, against default.qubit, Statevector and the route on words."""

import logging
from contextlib import suppress

import numpy as np
import pennylane as qml
import pytest
from pennylane import numpy as pnp
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.primitives.containers import BindingsArray
from qiskit.quantum_info import SparseObservable, Statevector, random_pauli
from scipy.stats import chisquare

import pl_fastdla as fd
from pl_fastdla.circuits.qiskit.running import read_unbound
from pl_fastdla.circuits.runnable import Measurement
from pl_fastdla.qiskit import DLAEstimator, DLASampler
from pl_fastdla.simulation import Run
from pl_fastdla.simulation.fermions import pfaffians
from tests.simulation.comparison import NAME, X, Y, Z, both, close, layers, random_sum
from tests.simulation.gaussian import (
    KINDS,
    SPECIAL,
    free_gates,
    measured_letter,
    rotate_to,
    wires_of,
)

# A right sampler fails one test of this level in 100,000.
LEVEL = 1e-5
NAMES = ["h", "s", "t", "x", "cx", "cz", "swap", "iswap", "rx", "ry", "rz", "rxx", "rzx", "cp"]


@pytest.fixture
def gaussian(force):
    force("Gaussian states")


def weights_of(seed):
    random = np.random.default_rng(seed)
    return random.choice(SPECIAL, 3) if seed % 3 == 2 else random.uniform(-3, 3, 3)


def check_with_gradient(circuit, weights, step=1e-4):
    """Compare the values, and one derivative of one mixture of them, with default.qubit's.

    Its derivative is a difference of values, since its exponentials are wrong under autograd.
    """
    ours, theirs = (
        lambda w, node=node: qml.math.hstack(r if isinstance(r := node(w), tuple) else [r])
        for node in both(circuit)
    )
    close(ours(weights), values := theirs(weights))
    random = np.random.default_rng(0)
    mixture, direction = random.normal(size=len(values)), random.normal(size=len(weights))
    shifted = [theirs(weights + k * step * direction) @ mixture for k in (-2, -1, 1, 2)]
    gradient = qml.grad(lambda w: ours(w) @ mixture)(pnp.array(weights))
    close(gradient @ direction, np.dot([1, -8, 8, -1], shifted) / (12 * step), 1e-8)


def check_samples(bits, probabilities):
    """Compare samples with their distribution. The rare outcomes are pooled."""
    counts = np.bincount(bits @ (1 << np.arange(bits.shape[1]))[::-1], minlength=len(probabilities))
    assert not counts[probabilities < 1e-12].any()
    expected, order = probabilities * len(bits), probabilities.argsort()
    rare = max(np.count_nonzero(expected < 10), expected[order].cumsum().searchsorted(10) + 1)
    observed, expected = (
        np.append(values[order[:rare]].sum(), values[order[rare:]]) for values in (counts, expected)
    )
    assert len(observed) == 1 or chisquare(observed, expected).pvalue > LEVEL


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_values_and_gradients(gaussian, kind, seed):
    n = 4 + seed % 3

    def circuit(w):
        wires, random = free_gates(kind, seed, n, w, n * (1 + 3 * (kind != "sparse"))), np.random
        with qml.QueuingManager.stop_recording():
            first, second = (random_sum(random.default_rng(seed + k), wires, 12) for k in (0, 1))
        return qml.expval(first), qml.var(second), qml.probs(wires[-1:] + wires[:2])

    check_with_gradient(circuit, weights_of(seed))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
def test_samples_of_all_qubits_or_some(gaussian, kind, seed):
    n = (5, 6, 8, 7 if kind == "evolution" else 12)[seed % 4]
    measured = sorted(wires_of(seed, n))[: n if seed < 4 else n // 2]

    def circuit(measure):
        rotate_to(measured_letter(kind, seed), free_gates(kind, seed, n, weights_of(seed)))
        return measure(wires=measured)

    bits = qml.QNode(circuit, qml.device(NAME, seed=seed), shots=20_000)(qml.sample)
    check_samples(bits, qml.QNode(circuit, qml.device("default.qubit"))(qml.probs))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_the_probability_of_a_bit_string(gaussian, monkeypatch, kind, seed):
    monkeypatch.setattr("pl_fastdla.circuits.pennylane.device.projectors.MOST_EXPANDED_QUBITS", 2)
    measured = sorted(wires_of(seed, 6))[: 6 if seed % 2 else 4]

    def circuit(w):
        rotate_to(measured_letter(kind, seed), free_gates(kind, seed, 6, w, 18))
        strings = np.random.default_rng(seed).integers(2, size=(6, len(measured)))
        with qml.QueuingManager.stop_recording():
            first, *others = (qml.Projector(bits, measured) for bits in strings)
            total = qml.dot([1.0, -2.0, 3.0, 0.5, 0.7, 1.0], [*others, Z(measured[0])])
        return qml.var(qml.s_prod(2.0, first)), qml.expval(total)

    check_with_gradient(circuit, weights_of(seed))


@pytest.mark.parametrize("seed", range(12))
def test_one_gate_short_of_gaussian(force, seed):
    """Such a circuit is declined, and the other routes answer it."""
    spoilers = [
        lambda t, w: qml.IsingZZ(t, w[2:4]),
        lambda t, w: qml.SWAP(w[2:4]),
        lambda t, w: qml.IsingXY(t, [w[1], w[4]]),
        lambda t, w: qml.RX(t, w[3]),
        lambda t, w: qml.ControlledPhaseShift(1e-7, w[2:4]),
        lambda t, w: qml.CZ(w[2:4]),
    ]

    def circuit(w):
        qml.BasisState(np.array([0, 1, 0, 1, 1, 0]), range(6))
        layers(qml.math.outer(w, np.linspace(1, 2, 11)))
        spoilers[seed % 6](w[0], list(range(6)))
        layers(qml.math.outer(w, np.linspace(2, 1, 11)))
        return qml.expval(Z(0) @ Z(3) + X(1) @ Y(2))

    weights = np.random.default_rng(seed).normal(size=3) * (seed < 6)
    check_with_gradient(circuit, weights)
    force("Gaussian states")
    with pytest.raises(fd.LimitError):
        qml.grad(qml.QNode(circuit, qml.device(NAME)))(pnp.array(weights))


def test_whatever_it_accepts_of_any_circuit_is_right(gaussian):
    """Short circuits of any gates are often free fermions, in ways that nobody would plan."""
    accepted = 0
    for seed in range(300):
        random, n = np.random.default_rng(seed), 3 + seed % 4
        circuit, projector = QuantumCircuit(n), "".join(random.choice(list("01+-rl"), n))
        for name in random.choice(NAMES, 4 + seed % 13):
            gate = library.get_standard_gate_name_mapping()[name]
            qubits = random.permutation(n)[: gate.num_qubits].tolist()
            getattr(circuit, name)(
                *random.choice([0.7, -1.9, np.pi / 2], len(gate.params)), *qubits
            )
        state, words = Statevector(circuit), [random_pauli(n, seed=seed + k) for k in range(20)]
        reading = read_unbound(circuit).bound(BindingsArray())
        with suppress(fd.LimitError):
            evs = DLAEstimator().run([(circuit, words)]).result()[0].data.evs
            close(evs, np.real([state.expectation_value(word) for word in words]))
            bits = Run(reading, (), [tuple(range(n))[::-1]], "samples").samples(0, 3000, random)
            check_samples(bits, state.probabilities())
            accepted += 1
            moment = Measurement(((tuple(range(n))[::-1], projector),), np.ones(1))
            overlap = state.inner(Statevector.from_label(projector))
            close(Run(reading, [moment]).results(0)[0], abs(overlap) ** 2)
    assert accepted > 150


@pytest.mark.parametrize("tilt", [0.3, 1e-7, 0.0])
def test_a_ring_of_mixed_parity_is_declined(force, tilt):
    def circuit(w):
        qml.RY(w[0], 2)
        for _ in range(2):
            for i in range(6):
                qml.IsingXX(w[1], [i, (i + 1) % 6]), qml.RZ(w[1], i)
        return qml.expval(X(2) + Z(0))

    check_with_gradient(circuit, np.array([tilt, 0.7]))
    force("Gaussian states")
    with pytest.raises(fd.LimitError):
        qml.grad(qml.QNode(circuit, qml.device(NAME)))(pnp.array([tilt, 0.7]))


def test_a_route_is_not_reused_for_the_other_parity(gaussian):
    def circuit(bits):
        qml.BasisState(np.array(bits), range(5))
        for i in [*range(5)] * 2:
            qml.IsingXX(0.7, [i, (i + 1) % 5]), qml.RZ(0.3, i)
        return qml.probs(range(5))

    for bits in [0, 0, 0, 0, 0], [1, 0, 0, 0, 0], [1, 1, 0, 0, 0]:
        close(*(node(bits) for node in both(circuit)))


def test_a_hundred_qubits_agree_with_the_route_on_words(force):
    def circuit(w):
        layers(w)
        return qml.expval(Z(50) + 0.5 * X(10) @ Z(11) @ Y(12)), qml.var(Z(3) + X(7) @ X(8))

    weights, found = pnp.array(np.random.default_rng(0).normal(size=(6, 199))), []
    for name in "Pauli words", "Gaussian states":
        force(name)
        node = qml.QNode(circuit, qml.device(NAME))
        found.append([*node(weights), *qml.grad(lambda w, f=node: sum(f(w)))(weights).ravel()])
    close(*found)


def qaoa_on_a_ring(n, depth):
    circuit, random = QuantumCircuit(n), np.random.default_rng(0)
    circuit.h(range(n))
    for gamma, beta in random.uniform(0, 1, (depth, 2)):
        circuit.rzz(gamma, range(n), [*range(1, n), 0])
        circuit.rx(beta, range(n))
    return circuit


@pytest.mark.parametrize("n", [30, 101])
def test_wide_samples_have_the_exact_correlations(force, caplog, n):
    circuit, shots = qaoa_on_a_ring(n, 3), 4000
    with caplog.at_level(logging.INFO, "pl_fastdla"):
        (result,) = DLASampler(seed=0).run([circuit.measure_all(False)], shots=shots).result()
    assert "Gaussian" in caplog.text
    spins = 1 - 2.0 * result.data.meas.to_bool_array("little")
    sets = [[0], [n // 2], *([i, (i + d) % n] for i in range(0, n, 7) for d in (1, 2, -1))]
    words = [SparseObservable.from_sparse_list([("Z" * len(s), s, 1)], n) for s in sets]
    force("Pauli words")
    exact = DLAEstimator().run([(circuit, words)]).result()[0].data.evs
    close(np.array([spins[:, s].prod(axis=1).mean() for s in sets]), exact, 5 / np.sqrt(shots))


def test_wide_samples_keep_the_number_of_particles():
    @qml.qnode(qml.device(NAME, seed=0), shots=300)
    def circuit():
        qml.BasisState(np.arange(60) % 2, range(60))
        for layer, angles in enumerate(np.random.default_rng(0).normal(size=(60, 60))):
            for i in range(layer % 2, 59, 2):
                qml.SingleExcitation(angles[i], [i, i + 1]), qml.RZ(angles[i + 1], i)
        return qml.sample(wires=range(60))

    bits = circuit()
    assert (bits.sum(axis=1) == 30).all() and len(np.unique(bits, axis=0)) == 300


@pytest.mark.parametrize("label", ["011010011001011", "+-++--+-+++-+II", "01101I0110010I1"])
@pytest.mark.parametrize("free", [True, False])
def test_a_wide_projector_in_qiskit(label, free):
    circuit = qaoa_on_a_ring(15, 3)
    if not free:
        circuit.rzz(0.3, 0, 5), circuit.ry(0.2, range(15))
    state, projected = Statevector(circuit), Statevector(circuit)
    for qubit, letter in enumerate(label[::-1]):
        if letter != "I":
            projected = projected.evolve(Statevector.from_label(letter).to_operator(), [qubit])
    evs = DLAEstimator().run([(circuit, label)]).result()[0].data.evs
    assert evs == pytest.approx(state.inner(projected).real, rel=1e-8, abs=1e-15)


def test_a_wide_projector_after_gates_that_are_not_free():
    def circuit(w):
        qml.StronglyEntanglingLayers(qml.math.reshape(w, (1, 13, 3)), range(13))
        with qml.QueuingManager.stop_recording():
            first, second = (qml.Projector(np.arange(13) // k % 2, range(13)) for k in (1, 3))
        total = qml.expval(qml.sum(qml.s_prod(100 * w[0], first), X(2)))
        return total, qml.var(qml.s_prod(30 * w[1], second)), qml.var(Y(3)), qml.probs([5, 1])

    def by_hand(w):
        state = qml.QNode(
            lambda: (qml.StronglyEntanglingLayers(w.reshape(1, 13, 3), range(13)), qml.state())[1],
            qml.device("default.qubit"),
        )().reshape([2] * 13)
        p, q = (abs(state[tuple(np.arange(13) // k % 2)]) ** 2 for k in (1, 3))
        x = np.vdot(state, np.flip(state, 2)).real
        return 100 * w[0] * p + x + (30 * w[1]) ** 2 * (q - q**2)

    node, random = qml.QNode(circuit, qml.device(NAME)), np.random.default_rng(0)
    w, step = random.uniform(1, 2, 39), 1e-6 * random.normal(size=39)
    close(sum(node(w)[:2]), by_hand(w))
    gradient = qml.grad(lambda w: sum(node(w)[:2]))(pnp.array(w))
    close(gradient @ step, (by_hand(w + step) - by_hand(w - step)) / 2, 1e-13)


def test_the_return_probability_of_two_hundred_qubits():
    """Each bond of an open chain flips independently, and only no flip at all returns to zero."""

    @qml.qnode(qml.device(NAME))
    def circuit(t, whole):
        for i in range(199):
            qml.IsingXX(t, [i, i + 1])
        factors = (qml.Projector([0], i) for i in range(200))
        return qml.expval(qml.Projector([0] * 200, range(200)) if whole else qml.prod(*factors))

    t = pnp.array(1.0)
    assert circuit(t, True) == circuit(t, False) == pytest.approx(np.cos(0.5) ** 398, rel=1e-10)
    slope = qml.grad(circuit)(t, True)
    assert slope == pytest.approx(-199 * np.tan(0.5) * np.cos(0.5) ** 398, rel=1e-10)


def expanded(a):
    """The Pfaffian, by expansion along the first row."""
    rests = ([k for k in range(1, len(a)) if k != j] for j in range(1, len(a)))
    terms = ((-1) ** j * a[0, j + 1] * expanded(a[np.ix_(r, r)]) for j, r in enumerate(rests))
    return sum(terms) if len(a) else 1.0


@pytest.mark.parametrize("seed", range(20))
def test_pfaffians_and_their_gradients_also_where_they_vanish(seed):
    random = np.random.default_rng(seed)
    upper = np.triu(random.integers(-2, 3, (8, 8)) * (random.random((8, 8)) < 0.2 + seed / 25), 1)
    matrix, mask = (upper - upper.T).astype(float), pfaffians.masks_of(np.ones((1, 8), bool))
    close(pfaffians.pfaffians(matrix, mask)[0], expanded(matrix))
    gradient = pfaffians.gradient(matrix, mask, np.ones(1))
    for j, k in zip(*np.triu_indices(8, 1), strict=True):
        rest = np.delete(np.arange(8), [j, k])
        close(gradient[j, k], (-1) ** (j + k + 1) * expanded(matrix[np.ix_(rest, rest)]))
