"""The PennyLane device, against `default.qubit` and against free fermions."""

import copy
import pickle

import numpy as np
import pennylane as qml
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pennylane import numpy as pnp
from pennylane.exceptions import DeviceError, WireError
from scipy.stats import unitary_group

import pl_fastdla as fd
from pl_fastdla.runtime.jit import Interpreter
from pl_fastdla.simulation.words import route as words
from tests.circuits import catalogue
from tests.simulation.comparison import (
    NAME,
    H,
    U,
    X,
    Y,
    Z,
    agree,
    both,
    close,
    layers,
    random_circuit,
)
from tests.simulation.fermions import Chain

pytestmark = pytest.mark.filterwarnings("ignore::numpy.exceptions.ComplexWarning:autograd")


def ising(n, bond=-1.0, field=-0.7):
    words = [X(i) @ X(i + 1) for i in range(n - 1)] + [Z(i) for i in range(n)]
    return qml.Hamiltonian([bond] * (n - 1) + [field] * n, words)


@settings(max_examples=20, suppress_health_check=list(HealthCheck))
@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(0, 12))
@pytest.mark.filterwarnings("ignore:Output seems independent")
def test_short_random_circuits(route, seed, n, length):
    weights = np.random.default_rng(seed).normal(size=3)
    agree(random_circuit(seed, n, length), weights, device_vjp=seed % 3 == 0)


@pytest.mark.parametrize(("seed", "n"), [(0, 6), (1, 7), (2, 8), (3, 8)])
def test_random_circuits_that_reach_every_word(route, seed, n):
    agree(random_circuit(seed, n, 90), np.random.default_rng(seed).normal(size=20))


GATES = {
    "evolve": lambda w: qml.evolve(H, 9 * w[0]),
    "evolve, fixed": lambda w: qml.evolve(H, 0.8),
    "evolve, at zero": lambda w: qml.evolve(H, w[0] - 0.3),
    "exp": lambda w: qml.exp(H, -1j * w[0]),
    "exp of trained terms": lambda w: qml.exp(X(0) * w[0] + Z(0) @ Y(1) * w[1] + Y(2), -1j),
    "exp of a matrix": lambda w: qml.exp(qml.Hermitian(U + U.conj().T, range(3)), 1j * w[0]),
    "a scaled matrix": lambda w: qml.evolve(qml.s_prod(w[0], qml.Projector([1], [0])) + X(0), 1.0),
    "controlled exp": lambda w: qml.ctrl(qml.exp(X(0) + Z(0) @ Y(1), 1j * w[0]), 2, [0]),
    "adjoint exp": lambda w: qml.adjoint(qml.exp(H, 1j * w[0])),
    "SpecialUnitary": lambda w: qml.SpecialUnitary(w[0] * np.arange(15) / 9 + w[1], [2, 0]),
    "exp of a skew sum": lambda w: qml.exp(1j * X(0) @ Y(1) - 0.5j * Z(1), w[0]),
    "a time inside": lambda w: qml.exp(H * (-1j * w[0])),
    "fermions": lambda w: (
        qml.FermionicSingleExcitation(w[0], [2, 0, 1]),
        qml.FermionicDoubleExcitation(w[1], [1, 4, 0], [3, 2]),
    ),
    "Trotter": lambda w: qml.TrotterProduct(H, w[0], n=2, order=2),
    "PauliRot": lambda w: qml.PauliRot(w[0], "XIY", [2, 0, 1]),
    "Rot and U3": lambda w: (qml.Rot(*w, 0), qml.U3(*w, 1), qml.CRot(*w, [2, 1])),
    "unitaries": lambda w: (qml.QubitUnitary(pnp.array(U), [1, 0, 2]), qml.CSWAP([0, 1, 2])),
    "powers": lambda w: (qml.pow(qml.SWAP([0, 1]), 0.3), qml.pow(qml.RX(w[0], 0), 2.5)),
    "two controls": lambda w: qml.ctrl(qml.RY(w[0], 0), [1, 2], [0, 1]),
    "a controlled Rot": lambda w: qml.ctrl(qml.Rot(*w, 0), [2, 1], [0, 1]),
    "layers": lambda w: qml.StronglyEntanglingLayers(w * np.ones((2, 3, 3)), range(3)),
    "a later state": lambda w: (qml.Barrier([3]), qml.StatePrep(U[0], [3, 4, 5]), qml.CY([4, 0])),
    "a trained state": lambda w: (qml.StatePrep(w[:2], 3, normalize=True), qml.CY([3, 0])),
    "nothing": lambda w: (qml.GlobalPhase(w[0]), qml.Snapshot(), qml.Identity([0, 1])),
}


@pytest.mark.parametrize("name", GATES)
def test_gates(route, name):
    def circuit(w):
        for i in range(3):
            qml.Rot(w[2], 0.5 + i, 0.2, i)
        qml.IsingXY(w[1], [0, 2])
        GATES[name](w)
        return qml.expval(H), qml.var(X(0) @ Y(1) + Z(2)), qml.expval(Y(0))

    ours, theirs = both(circuit)
    weights = np.array([0.3, -0.8, 1.1])
    close(ours(weights), theirs(weights))
    jacobian = qml.jacobian(lambda w: qml.math.stack(ours(w)))(pnp.array(weights))
    stencil = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}  # autograd cannot follow `expm`
    derivatives = [
        sum(c * np.array(theirs(weights + k * h)) for k, c in stencil.items())
        for h in 1e-4 * np.eye(3)
    ]
    close(jacobian, 1e4 * np.transpose(derivatives), 1e-8)


@pytest.mark.parametrize("name", sorted(catalogue.pennylane_classes()))
def test_every_exported_gate(name):
    count, gate = catalogue.pennylane_circuit(name)

    def circuit(t):
        qml.StatePrep(unitary_group.rvs(16, random_state=0)[0], range(4))
        gate(t)
        return qml.expval(H), qml.expval(Y(0) @ X(3) + X(1))

    close(*(node(np.linspace(0.2, 0.8, count)) for node in both(circuit)))


def test_observables(route):
    def circuit(w):
        qml.RX(w[0], 0), qml.IsingXY(w[1], [0, 1]), qml.RY(w[0], 2), qml.CNOT([2, 1])
        matrix = qml.Hermitian(pnp.array(U + U.conj().T), [2, 0, 1])
        observables = [matrix, qml.Projector([1, 0], [0, 1]), qml.H(0) @ Y(1), 0 * Z(0), Z("idle")]
        return [kind(obs) for obs in observables for kind in (qml.expval, qml.var)]

    agree(circuit, [0.4, 1.3])


@pytest.mark.parametrize("device_vjp", [False, True])
def test_trained_coefficients(route, device_vjp):
    def circuit(w):
        qml.RX(w[0], 0), qml.IsingXY(w[1], [0, 1])
        nested = ((Z(0) + X(1) * w[0]) @ (Z(2) * w[1])) * w[2] + Y(0) * w[3]
        return (
            qml.expval(qml.Hamiltonian(w[2:], [Z(1), 2 * Y(0)])),
            qml.expval(nested),
            qml.var(nested),
        )

    ours = both(circuit, device_vjp=device_vjp)[0]
    theirs, weights = both(circuit)[1], np.array([0.3, -0.8, 1.1, 0])
    derivatives = [
        np.subtract(theirs(weights + h), theirs(weights - h)) / 2e-6 for h in 1e-6 * np.eye(4)
    ]
    close(
        qml.jacobian(lambda w: qml.math.stack(ours(w)))(pnp.array(weights)),
        np.transpose(derivatives),
        1e-8,
    )


@pytest.mark.parametrize("device_vjp", [False, True])
@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("kind", ["data", "trained", "states", "times"])
def test_broadcasting(kind, size, device_vjp):
    data = np.random.default_rng(0).normal(size=(size, 4))

    def circuit(w):
        if kind == "states":
            qml.AmplitudeEmbedding(data, [0, 1], normalize=True)
        qml.AngleEmbedding(data[:, :3] * (w[0] if kind == "trained" else 1), range(3))
        qml.IsingXX(w[0], [0, 1]), qml.CRZ(w[1], [1, 2])
        if kind == "times":
            qml.evolve(X(0) @ Y(2), w[1] * data[:, 3])
        return qml.expval(H), qml.var(Y(2) + Z(1))

    agree(circuit, [0.4, 1.3], device_vjp=device_vjp)


@pytest.mark.parametrize("method", ["parameter-shift", "adjoint", "device"])
def test_other_methods(method):
    def circuit(w):
        return layers(w[None]) or qml.expval(X(0) @ Y(1) + Z(0)), qml.var(Z(1))

    agree(circuit, [0.1, 0.2, 0.3], diff_method=method)


def test_second_derivatives():
    def circuit(w):
        layers(w[None])
        return qml.expval(X(0) @ Y(1) + Z(0))

    ours, theirs = (qml.jacobian(qml.grad(node)) for node in both(circuit, max_diff=2))
    close(ours(weights := pnp.array([0.1, 0.5, 0.9])), theirs(weights))
    ours, theirs = both(lambda w: layers(w[None]) or qml.var(Z(0) + Z(1)), max_diff=2)
    close(*(qml.jacobian(qml.grad(node))(weights) for node in (ours, theirs)))


def test_its_own_gradient_is_the_default():
    node = qml.QNode(lambda w: (layers(w), qml.expval(ising(3)))[1], qml.device(NAME))
    with qml.Tracker(node.device) as tracker:
        qml.grad(node)(pnp.ones((2, 5)))
    assert tracker.totals["derivatives"] == 1 and tracker.totals["executions"] < 3


def mixed_circuit(w, data, exponential=True):
    qml.BasisState(np.array([1, 0, 1]), range(3))
    qml.AngleEmbedding(data, range(3))
    qml.IsingXY(w[0], [0, 1]), qml.RX(np.pi / 2, 1), qml.CRX(w[1], [1, 2])
    if exponential:
        qml.exp(w[2] * (X(0) @ Z(1)) + Y(0), -1j * w[0])
    return qml.expval(w[1] * Z(0) + X(1) @ Y(2)), qml.var(H)


@pytest.mark.parametrize(("jit", "device_vjp"), [(False, False), (True, False), (True, True)])
def test_jax(jit, device_vjp):
    import jax

    with jax.enable_x64():
        args = jax.numpy.array([0.3, -0.8, 1.1]), jax.numpy.array([[0.1, 0.2, 0.3], [1, 2, 0.5]])
        ours, theirs = both(mixed_circuit, device_vjp=device_vjp)
        wrap = jax.jit if jit else lambda function: function
        close(wrap(ours)(*args), theirs(*args))
        close(wrap(jax.jacobian(ours))(*args), jax.jit(jax.jacobian(theirs))(*args))


def test_jax_vmap():
    import jax

    node = qml.QNode(
        lambda x, y: (qml.IsingXX(x + y, [0, 1]), qml.expval(Z(0)))[1], qml.device(NAME)
    )
    angles, mapped = jax.numpy.array([0.1, 0.7]), jax.vmap(node, (0, None))
    close(mapped(angles, 0.2), np.cos(angles + 0.2), 1e-6)
    close(jax.vmap(jax.grad(node), (0, None))(angles, 0.2), -np.sin(angles + 0.2), 1e-6)
    close(jax.jacobian(mapped, 1)(angles, 0.2), -np.sin(angles + 0.2), 1e-6)


def test_single_precision_keeps_cliffords():
    import jax

    @qml.qnode(qml.device(NAME, max_words=10))
    def circuit(angle):
        qml.IsingXX(angle, [0, 1])
        for i in range(20):
            qml.RX(np.pi / 2, i), qml.CNOT([i, i + 1]), qml.RY(-np.pi / 2, i)
        for i in reversed(range(20)):
            qml.RY(np.pi / 2, i), qml.CNOT([i, i + 1]), qml.RX(-np.pi / 2, i)
        return qml.expval(Z(0))

    close(jax.jit(jax.value_and_grad(circuit))(0.3), (np.cos(0.3), -np.sin(0.3)), 1e-6)


@pytest.mark.parametrize("device_vjp", [False, True])
def test_torch(device_vjp):
    torch = pytest.importorskip("torch")
    weights = torch.tensor([0.3, -0.8, 1.1], dtype=torch.float64, requires_grad=True)
    data = torch.tensor([[0.1, 0.2, 0.3], [1, 2, 0.5]], dtype=torch.float64)
    ours, theirs = both(mixed_circuit, device_vjp=device_vjp)

    def loss(node, w, exponential):
        return (torch.stack(node(w, data, exponential)) ** 2).sum()

    values = [loss(node, weights, False) for node in (ours, theirs)]
    close(*(value.item() for value in values))
    close(*(torch.autograd.grad(value, weights)[0] for value in values))
    assert torch.autograd.gradcheck(lambda w: loss(ours, w, True), weights)  # theirs fails on it


def test_the_covariance_matrix_itself():
    weights, bits = np.random.default_rng(0).normal(size=(2, 9)), np.array([1, 0, 0, 1, 1])

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        qml.BasisState(bits, range(5)), layers(weights)
        return qml.expval(ising(5)), qml.var(ising(5)), qml.expval(Z(0) @ Z(3))

    chain = Chain(bits).layers(weights)
    close((chain.mean(-1, -0.7), chain.variance(-1, -0.7), chain.zz(0, 3)), circuit())


def test_a_hundred_qubits():
    random = np.random.default_rng(0)
    weights, bits = pnp.array(random.normal(size=(6, 199))), random.integers(2, size=100)

    @qml.qnode(qml.device(NAME, wires=100))
    def circuit(w):
        qml.BasisState(bits, range(100)), layers(w)
        return qml.expval(ising(100)), qml.var(ising(100)), qml.expval(Z(60) @ Z(66))

    def reference(w):
        chain = Chain(bits).layers(w)
        return np.array([chain.mean(-1, -0.7), chain.variance(-1, -0.7), chain.zz(60, 66)])

    close(circuit(weights), reference(weights))
    jacobian = qml.jacobian(lambda w: qml.math.stack(circuit(w)))(weights)
    for place in [(0, 63), (3, 163), (5, 0)]:
        shift = np.zeros(weights.shape)
        shift[place] = 2 * np.pi / 5  # each result has the frequencies 0, 1 and 2
        samples = [reference(weights + k * shift) for k in range(5)]
        close(
            jacobian[:, *place],
            (1j * np.fft.fftfreq(5, 1 / 5) @ np.fft.fft(samples, axis=0)).real / 5,
        )


def test_a_wide_evolution_under_terms_that_do_not_commute():
    @qml.qnode(qml.device(NAME))
    def circuit(time):
        qml.evolve(ising(70, 0.5, 1.0), time)
        return qml.expval(Z(64))

    def reference(time):
        return Chain([0] * 70).evolve(0.5 * time, time).mean(0, np.eye(70)[64])

    close(circuit(3.0), reference(3.0))
    close(
        qml.grad(circuit)(pnp.array(3.0)), (reference(3 + 1e-5) - reference(3 - 1e-5)) / 2e-5, 1e-8
    )


def test_wide_initial_states_with_trained_angles():
    """A local circuit on 130 qubits, against the light cone of its observable."""

    def circuit(w, wires):
        qml.StatePrep(U[0], [62, 63, 64])
        for i in set(wires) - {62, 63, 64}:
            qml.Rot(w[0], w[1] * i, 0.3, i), qml.T(i)
        for i in wires[:-1]:
            qml.CZ([i, i + 1])
        for i in wires[:-1]:
            qml.IsingXX(w[2], [i, i + 1])
        return qml.expval(Y(64) @ Z(65)), qml.var(Z(64) + Y(65))

    weights = pnp.array([0.3, 0.02, 1.1])
    ours, theirs = (
        lambda w, node=node, wires=wires: qml.math.stack(node(w, wires))
        for node, wires in zip(both(circuit), [range(130), range(61, 69)], strict=True)
    )
    close(ours(weights), theirs(weights))
    close(qml.jacobian(ours)(weights), qml.jacobian(theirs)(weights))


def test_a_wide_clifford_circuit():
    @qml.qnode(qml.device(NAME, max_words=4))
    def circuit(angle):
        qml.H(0)
        for i in range(299):
            qml.CNOT([i, i + 1])
        qml.RZ(angle, 70), qml.RZ(2 * angle, 299)
        return qml.expval(qml.prod(*map(X, range(300))))

    close(circuit(0.1), np.cos(0.3))


def test_a_second_call_searches_nothing(force, monkeypatch):
    force("Pauli words")
    node = qml.QNode(lambda w: (layers(w), qml.expval(ising(9)))[1], qml.device(NAME))
    weights = np.random.default_rng(0).normal(size=(2, 3, 17))
    node(weights[0])
    monkeypatch.delattr(words, "find_orbit")
    close(node(weights[1]), Chain([0] * 9).layers(weights[1]).mean(-1, -0.7))


def test_kernels_as_plain_python(route, monkeypatch):
    monkeypatch.setattr(Interpreter, "seconds", np.inf)
    agree(random_circuit(7, 3, 10), [0.1, 0.2, 0.3])
    test_gates(route, "evolve, at zero")


def test_too_many_words():
    def circuit():
        qml.StronglyEntanglingLayers(np.ones((6, 40, 3)), range(40))
        return qml.expval(Z(0))

    with pytest.raises(
        fd.LimitError, match=r"at least 2,\d+,\d+ Pauli words.*fewer layers"
    ) as caught:
        qml.QNode(circuit, qml.device(NAME))()
    assert caught.value.dim > 2_000_000


def test_a_limit_holds_after_a_call_without_it():
    def circuit():
        qml.AngleEmbedding(np.ones(30), range(30)), layers(np.ones((3, 59)))
        return qml.var(ising(30))

    assert qml.QNode(circuit, qml.device(NAME))() > 0
    for limit, message in [(100, "max_words=100"), (1000, "The variance needs")]:
        with pytest.raises(fd.LimitError, match=message):
            qml.QNode(circuit, qml.device(NAME, max_words=limit))()


REFUSED = {
    "sample": lambda: qml.sample(Z(0)),
    "shadow": lambda: qml.classical_shadow(0),
    "noise": lambda: (qml.BitFlip(0.1, 0), qml.expval(Z(0)))[1],
    "measure": lambda: (qml.cond(qml.measure(0), X)(1), qml.expval(Z(1)))[1],
    "outcome": lambda: qml.expval(qml.measure(0)),
    "not Hermitian": lambda: qml.expval(X(0) + 1j * Y(0)),
    "not unitary": lambda: (qml.exp(X(0), 0.3), qml.expval(Z(0)))[1],
    "matrix": lambda: (qml.QubitUnitary(np.ones((2, 2)), 0), qml.expval(Z(0)))[1],
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(name):
    with pytest.raises(DeviceError, match=NAME):
        qml.QNode(REFUSED[name], qml.device(NAME))()


def test_bad_input():
    node = qml.QNode(lambda x: (qml.RX(x, 1), qml.expval(Z(1)))[1], qml.device(NAME, wires=2))
    assert qml.set_shots(node, 10)(np.pi) == -1
    with pytest.raises(ValueError, match="NaN"):
        node(np.nan)
    with pytest.raises(WireError):
        node.update(device=qml.device(NAME, wires=1))(0.1)
    with pytest.raises(ValueError, match="max_words"):
        qml.device(NAME, max_words=0)
    with pytest.raises(ValueError, match="norm 2"):
        qml.QNode(lambda: (qml.StatePrep([2, 0], 0), qml.expval(Z(0)))[1], node.device)()
    matrix = qml.QNode(lambda m: qml.expval(qml.Hermitian(m, 0)), node.device)
    with pytest.raises(DeviceError, match="numbers of Hermitian"):
        qml.grad(matrix)(pnp.eye(2))


@pytest.mark.parametrize(
    "gate",
    [
        lambda t: qml.pow(qml.SWAP([0, 1]), t),
        lambda t: qml.evolve(qml.Hermitian(t * np.ones((2, 2)), 0), 1.0),
        lambda t: qml.QubitUnitary(qml.IsingXY.compute_matrix(t), [0, 1]),
    ],
)
def test_a_gradient_that_cannot_be_taken_is_refused(gate):
    ours, theirs = both(lambda t: (X(0), gate(t), qml.expval(Z(0)))[-1])
    close(ours(0.3), theirs(0.3))
    with pytest.raises(DeviceError, match="not supported"):
        qml.grad(ours)(pnp.array(0.3))


def test_the_device_can_be_copied():
    device = pickle.loads(pickle.dumps(copy.deepcopy(qml.device(NAME, wires=["a"]))))
    assert device.execute(qml.tape.QuantumScript([X("a")], [qml.expval(Z("a"))])) == -1


@pytest.mark.parametrize(
    "gate",
    [
        lambda t: qml.change_op_basis(qml.S(0), qml.RX(t[0], 0)),
        lambda t: qml.change_op_basis(qml.RY(t[1], 0), qml.RX(t[0], 0), qml.RZ(t[2], 0)),
        lambda t: qml.adjoint(qml.change_op_basis(qml.QFT([0, 1]), qml.RX(t[0], 0))),
        lambda t: qml.QSVT(qml.RX(0.7, 0), [qml.RZ(x, 0) for x in t]),
    ],
)
def test_the_gradient_through_a_change_of_basis(gate):
    def circuit(t):
        qml.Rot(0.3, 0.8, 0.1, 0), gate(t)
        return [qml.expval(qml.X(0)), qml.expval(qml.Y(0))]

    agree(circuit, [0.4, 0.3, 0.8, 0.1])


@pytest.mark.parametrize("constant", [1e6, -1e8, 5e9])
def test_a_large_constant_does_not_change_a_variance(constant):
    @qml.qnode(qml.device("pl_fastdla.gsim"))
    def circuit(angle):
        qml.RX(angle, 0)
        qml.CNOT([0, 1])
        return qml.var(constant * qml.I(0) + qml.Z(0))

    angle = qml.numpy.array(0.4)
    assert circuit(angle) == pytest.approx(np.sin(0.4) ** 2, abs=1e-14)
    assert qml.grad(circuit)(angle) == pytest.approx(np.sin(0.8), abs=1e-14)
