"""Probabilities, states and shots, against `default.qubit` and against exact distributions."""

import jax
import numpy as np
import pennylane as qml
import pytest
from pennylane import numpy as pnp
from pennylane.exceptions import DeviceError
from scipy.stats import chisquare

from tests.simulation.comparison import (
    LABELS,
    NAME,
    H,
    U,
    both,
    close,
    flat,
    layers,
    qaoa,
    random_circuit,
)
from tests.simulation.fermions import Chain

pytestmark = pytest.mark.filterwarnings(
    "ignore::numpy.exceptions.ComplexWarning:autograd", "ignore:Output seems independent"
)

X, Y, Z = qml.X, qml.Y, qml.Z
WEIGHTS = pnp.array([0.3, -1.2, 0.8])


def prepare(w, data=0.2):
    qml.RX(data, 2), qml.Rot(*w, 0), qml.CRY(w[0], [0, 1]), qml.IsingXY(w[1], [1, 2]), qml.T(1)


@pytest.mark.parametrize("seed", range(6))
def test_probabilities_and_their_gradients(route, seed):
    def circuit(w):
        moments = random_circuit(seed, 4, 14)(w)
        return (
            *moments,
            qml.probs(["aux", 3]),
            qml.probs(op=X("a") @ Y(3)),
            qml.probs(LABELS[: 1 + seed]),
        )

    ours, theirs = map(flat, both(circuit, device_vjp=seed % 2))
    close(ours(WEIGHTS), theirs(WEIGHTS))
    close(qml.jacobian(ours)(WEIGHTS), qml.jacobian(theirs)(WEIGHTS))


@pytest.mark.parametrize("options", [{}, {"device_vjp": True}, {"diff_method": "parameter-shift"}])
@pytest.mark.parametrize("batch", ["none", "data", "trained"])
@pytest.mark.parametrize("way", ["autograd", "jit", "torch"])
def test_probabilities_in_each_interface(way, batch, options):
    def circuit(w):
        data = (
            qml.math.convert_like(np.array([0.1, 0.7]), w)
            if way == "torch"
            else np.array([0.1, 0.7])
        )
        prepare(w, {"none": 0.2, "data": data, "trained": w[:2]}[batch])
        return qml.probs([2, 0]), qml.expval(H)

    def joined(node):
        return lambda w: qml.math.concatenate([qml.math.reshape(part, (-1,)) for part in node(w)])

    ours, theirs = map(joined, both(circuit, **options))
    if way == "torch":
        torch = pytest.importorskip("torch")
        found = torch.autograd.functional.jacobian(ours, torch.tensor(WEIGHTS.numpy()))
    elif way == "jit":
        with jax.enable_x64():
            found = jax.jit(jax.jacobian(ours))(jax.numpy.array(WEIGHTS))
    else:
        found = qml.jacobian(ours)(WEIGHTS)
    close(found, qml.jacobian(theirs)(WEIGHTS))


def test_the_jacobian_of_many_outcomes():
    ours, theirs = both(lambda w: qaoa(3, w) or qml.probs(range(9)))
    with jax.enable_x64():
        found = jax.jacfwd(ours)(jax.numpy.array([0.3, 0.8]))
    close(found, qml.jacobian(theirs)(pnp.array([0.3, 0.8])))


def test_probabilities_after_a_trained_matrix_and_state():
    def circuit(w):
        qml.StatePrep(w[:2], 1, normalize=True), qml.RX(0.4, 0), qml.CNOT([1, 0])
        qml.QubitUnitary(qml.RY.compute_matrix(w[2]), 0)
        return qml.probs([1, 0])

    close(*(qml.jacobian(node)(WEIGHTS) for node in both(circuit)), 1e-9)


@pytest.mark.parametrize("name", ["every bit string", "bit strings"])
@pytest.mark.parametrize("seed", range(8))
def test_the_state_with_its_phase(force, name, seed):
    def circuit(w):
        with qml.queuing.AnnotatedQueue() as queue:
            random_circuit(seed, 4, 14)(w)
        for op in qml.tape.QuantumScript.from_queue(queue).operations:
            qml.apply(op)
        qml.GlobalPhase(w[0]), qml.RZ(2 * np.pi, 3), qml.PhaseShift(w[1], 3), qml.RX(-np.pi, "a")
        qml.evolve(qml.sum(*(X(wire) for wire in ("a", 3, "aux", -1, 0)), Z(3), 2 * qml.I(3)), w[2])
        return qml.state(), qml.density_matrix([3, "a"]), qml.purity([3]), qml.expval(Z(3))

    force(name)
    nodes = (qml.QNode(circuit, qml.device(d, wires=LABELS[:6])) for d in (NAME, "default.qubit"))
    for ours, theirs in zip(*(node(WEIGHTS.numpy()) for node in nodes), strict=True):
        close(ours, theirs)


@pytest.mark.parametrize("wires", [[2, 0, 1], ["b", 0, "a"], [5, 1, 3]])
@pytest.mark.parametrize("device_wires", [False, True])
def test_the_order_of_wires_that_are_not_named(wires, device_wires):
    def circuit(w):
        qml.Identity(wires[0]), qml.CRX(w[0], wires[1:]), qml.RY(w[1], wires[2])
        qml.RX(w[2], wires[1])
        return qml.probs()

    options = {"wires": [*wires[::-1], "idle"]} if device_wires else {}
    for method in ("best", "parameter-shift"):
        nodes = [
            qml.QNode(circuit, qml.device(d, **options), diff_method=method)
            for d in (NAME, "default.qubit")
        ]
        close(*(node(WEIGHTS) for node in nodes))
        close(*(qml.jacobian(node)(WEIGHTS) for node in nodes))


def test_a_gradient_of_the_state_is_refused():
    for method in ("best", "parameter-shift"):
        node = qml.QNode(lambda w: prepare(w) or qml.state(), qml.device(NAME), diff_method=method)
        with pytest.raises(DeviceError, match="gradient of state"):
            qml.grad(lambda w, node=node: pnp.abs(node(w)[0]))(WEIGHTS)


@pytest.mark.parametrize("approx", ["block-diag", None])
def test_the_metric_tensor_and_natural_gradient(approx):
    def circuit(w):
        qml.RY(w[0], 0), qml.RX(w[1], 1), qml.CNOT([0, 1]), qml.IsingXX(w[2], [1, 2])
        return qml.expval(H)

    nodes = [qml.QNode(circuit, qml.device(d, wires=4)) for d in (NAME, "default.qubit")]
    close(*(qml.metric_tensor(node, approx=approx)(WEIGHTS) for node in nodes))
    close(*(qml.QNGOptimizer(0.1, approx=approx).step(node, WEIGHTS) for node in nodes))


def shapes(result):
    if isinstance(result, tuple | list):
        return [shapes(part) for part in result]
    if isinstance(result, dict):
        return {type(key) for key in result}, sum(result.values())
    return np.shape(result), np.asarray(result).dtype.kind


MEASUREMENTS = [
    qml.sample,
    qml.counts,
    qml.probs,
    lambda: qml.sample(wires=1),
    lambda: qml.sample(X(0) @ Y(2)),
    lambda: qml.counts(Y(1), all_outcomes=True),
    lambda: qml.probs(op=X(1)),
    lambda: qml.expval(H),
    lambda: qml.expval(Z(1)),
    lambda: qml.var(X(0)),
    lambda: qml.expval(qml.Hermitian(U + U.conj().T, range(3))),
]


@pytest.mark.parametrize("shots", [1, 7, (3, (5, 2))])
@pytest.mark.parametrize("data", [0.2, np.array([0.1, 0.7])])
def test_shapes_with_shots(shots, data):
    for chosen in [MEASUREMENTS, *([m] for m in MEASUREMENTS)]:
        nodes = both(lambda own=chosen: prepare(WEIGHTS, data) or tuple(m() for m in own))
        ours, theirs = (shapes(qml.set_shots(node, shots)()) for node in nodes)
        assert ours == theirs


def test_estimates_are_within_their_error(route):
    def circuit():
        prepare(WEIGHTS)
        return [m() for m in (qml.probs, *MEASUREMENTS[6:], lambda: qml.var(X(0) + Y(1)))]

    exact = np.hstack(qml.QNode(circuit, qml.device("default.qubit"))())
    found = np.hstack(qml.QNode(circuit, qml.device(NAME, seed=0), shots=250_000)())
    assert 1e-4 < np.abs(found - exact).max() < 0.01


def test_measurements_in_one_basis_share_their_shots():
    @qml.qnode(qml.device(NAME, seed=0), shots=50)
    def circuit():
        qml.H(0), qml.CNOT([0, 1])
        return qml.sample(X(0)), qml.sample(X(1)), qml.expval(X(0)), qml.sample(X(0) @ X(1))

    first, second, mean, product = circuit()
    assert (first == second).all() and first.mean() == mean and (product == 1).all()
    assert set(first) == {-1, 1}


def test_seeds():
    def draws(**options):
        node = qml.QNode(
            lambda: prepare(WEIGHTS) or qml.sample(), qml.device(NAME, **options), shots=60
        )
        return node().tolist(), node().tolist()

    assert draws(seed=1) == draws(seed=np.random.default_rng(1)) != draws(seed=2)
    assert draws(seed=jax.random.key(1)) == draws(seed=jax.random.PRNGKey(1))
    assert draws(seed=None) != draws(seed=None)
    np.random.seed(0)  # noqa: NPY002
    first, second = draws()
    np.random.seed(0)  # noqa: NPY002
    assert draws() == (first, second) and first != second


@pytest.mark.parametrize("shots", [40_000, (20_000, 30_000)])
def test_gradients_with_shots(shots):
    def circuit(w):
        return prepare(w) or qml.expval(H), qml.probs(1)

    node = qml.QNode(circuit, qml.device(NAME, seed=0), shots=shots)
    last = node if np.ndim(shots) == 0 else lambda w: node(w)[1]
    close(qml.jacobian(flat(last))(WEIGHTS), qml.jacobian(flat(both(circuit)[1]))(WEIGHTS), 0.03)


@pytest.mark.parametrize("name", ["total spins", "Pauli words", "bit strings", None])
def test_samples_follow_their_distribution(force, name):
    def circuit(measure):
        X(4), X(5), qaoa(6, np.array([0.3, 0.8, -0.2, 0.5])), qml.RY(0.4, 6)
        return measure(wires=[4, 0, 2, 3])

    exact = both(circuit)[1](qml.probs)
    if name:
        force(name)
    close(both(circuit)[0](qml.probs), exact)
    bits = qml.QNode(circuit, qml.device(NAME, seed=0), shots=20_000)(qml.sample)
    assert chisquare(np.bincount(bits @ [8, 4, 2, 1]), 20_000 * exact).pvalue > 0.001


def test_outcomes_of_a_few_of_many_wires():
    weights = np.random.default_rng(0).normal(size=(8, 199))
    chain, device = Chain([0] * 100).layers(weights), qml.device(NAME, seed=0)
    first, second = (chain.mean(0, np.eye(100)[wire]) for wire in (50, 53))
    signs = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
    exact = [1, first, second, chain.zz(50, 53)] @ signs / 4
    node = qml.QNode(lambda: layers(weights) or qml.probs([50, 53]), device)
    close(node(), exact)
    assert chisquare(10_000 * qml.set_shots(node, 10_000)(), 10_000 * exact).pvalue > 0.001


def test_samples_of_all_of_many_wires():
    @qml.qnode(qml.device(NAME, seed=0), shots=40)
    def cat():
        qml.H(0)
        for i in range(199):
            qml.CNOT([i, i + 1])
        return qml.counts()

    assert set(cat()) == {"0" * 200, "1" * 200}


def test_samples_on_wires_that_are_tuples():
    device = qml.device(NAME, wires=["a", (0, 1)])
    node = qml.QNode(lambda: (X([(0, 1)]), qml.sample())[1], device, shots=2)
    assert node().tolist() == [[0, 1], [0, 1]]
