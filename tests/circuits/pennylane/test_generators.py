"""PennyLane circuits: the counts, and that each derivative lies in the algebra."""

import networkx as nx
import numpy as np
import pennylane as qml
import pytest
from pennylane import X, Y, Z
from pennylane import numpy as pnp

import pl_fastdla as fd
from tests import reference as ref
from tests.circuits.pennylane.dimension import dim_of

COST, MIXER = qml.qaoa.maxcut(nx.path_graph(3))
ZZ = qml.Hamiltonian([1.0, 1.0], [Z(0) @ Z(1), Z(1) @ Z(2)])


def assert_derivatives_inside(function, shape, wires=(0, 1, 2), seed=0, **options):
    generators = fd.circuit_generators(function, np.zeros(shape), **options)
    basis = np.array([qml.matrix(op, wires) for op in fd.dla(generators).basis()])
    point = np.random.default_rng(seed).uniform(0.2, 1.2, shape)
    unitary = qml.matrix(function, wire_order=wires)
    steps = 1e-5 * np.eye(point.size).reshape(-1, *point.shape)
    derivatives = [
        unitary(point).conj().T @ (unitary(point + h) - unitary(point - h)) / 2e-5 for h in steps
    ]
    assert (
        ref.distance_from_span(
            basis.reshape(len(basis), -1), np.reshape(derivatives, (len(steps), -1))
        )
        < 1e-6
    )
    return len(basis)


def real_amplitudes(weights):
    for layer, angles in enumerate(weights):
        if layer:
            qml.CNOT([1, 2]), qml.CNOT([0, 1])
        for wire, angle in enumerate(angles):
            qml.RY(angle, wire)


def qaoa(gammas, betas, cost=ZZ):
    for wire in range(3):
        qml.Hadamard(wire)
    for gamma, beta in zip(gammas, betas, strict=True):
        qml.qaoa.cost_layer(gamma, cost)
        qml.qaoa.mixer_layer(beta, MIXER)
    return qml.expval(cost)


def test_dimensions():
    assert [dim_of(real_amplitudes, np.zeros((layers, 3))) for layers in (2, 3)] == [21, 28]
    assert dim_of(real_amplitudes, np.zeros((3, 3)), fixed="ignore") == 3
    assert dim_of(lambda w: qml.StronglyEntanglingLayers(w, range(3)), np.zeros((3, 3, 3))) == 63
    assert (
        dim_of(
            lambda w: qml.StronglyEntanglingLayers(w, range(3)), np.zeros((3, 3, 3)), fixed="ignore"
        )
        == 9
    )
    node = qml.QNode(qaoa, qml.device("default.qubit"))
    for circuit in (qaoa, node):
        assert (
            dim_of(circuit, [0.0], [0.0]) == dim_of(circuit, np.zeros(3), pnp.zeros(3).numpy()) == 9
        )
        assert dim_of(circuit, [0, 0], [0, 0], ZZ, share_parameters=False) == 15
    assert dim_of(qaoa, [0.0], [0.0], COST) == 9


def test_tapes():
    tape = qml.tape.make_qscript(qaoa)([0.0, 1.0], [0.0, 1.0])
    assert fd.dla(tape).dim == 9
    operations = [qml.BasisState([1], 0), qml.RX(0.0, 0), qml.RY(0.0, 0), qml.RZ(0.0, 1)]
    assert fd.dla(qml.tape.QuantumScript(operations)).dim == 4
    assert fd.dla(qml.tape.QuantumScript(operations, trainable_params=[1, 3])).dim == 2


def test_a_circuit_without_arguments():
    weights = pnp.zeros(2)
    assert fd.dla(lambda: [qml.RX(weights[0], 0), qml.RX(0.3, 1), qml.RY(weights[1], 0)]).dim == 3
    assert fd.dla(lambda w=weights: [qml.RX(w[0], 0), qml.RX(w[0], 1)]).dim == 1


def test_trainable_arguments():
    def model(x, weights, layers):
        for _ in range(layers):
            qml.RX(x, 0), qml.RZ(weights["z"], 0)

    assert dim_of(model, 0.0, {"z": 0.0}, 1) == dim_of(model, 0, {"z": 0}, 1) == 3
    assert dim_of(model, 0.3, {"z": 0.0}, 1, argnums=1) == 1
    assert dim_of(model, 0.3, {"z": 0.0}, 2, argnums=[1]) == 3
    assert dim_of(model, pnp.array(0.3, requires_grad=False), {"z": 0.0}, 1) == 1
    assert dim_of(model, 0.3, {"z": pnp.array(0.0)}, 1) == 1


GATES = [
    *(qml.RX, qml.RY, qml.RZ, qml.PhaseShift, qml.U1, qml.CRX, qml.CRY, qml.CRZ, qml.CPhase),
    *(qml.IsingXX, qml.IsingXY, qml.IsingYY, qml.IsingZZ, qml.PSWAP, qml.FermionicSWAP),
    *(qml.CPhaseShift00, qml.CPhaseShift01, qml.CPhaseShift10, qml.SingleExcitation),
    *(qml.SingleExcitationMinus, qml.SingleExcitationPlus, qml.DoubleExcitation),
    *(qml.OrbitalRotation, qml.Rot, qml.CRot, qml.U2, qml.U3),
]


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: gate.__name__)
def test_gates_against_their_matrices(gate):
    wires = ["c", "a", "d", "b"][: gate.num_wires]
    dim = assert_derivatives_inside(lambda t: gate(*t, wires=wires), gate.num_params, sorted(wires))
    assert dim == 1 or gate.num_params > 1


@pytest.mark.parametrize(
    ("function", "dim"),
    [
        (lambda t: qml.PauliRot(t[0], "XZY", [2, 0, 1]), 1),
        (lambda t: qml.MultiRZ(t[0] - t[1], [0, 2]), 1),
        (lambda t: [qml.GlobalPhase(t[0]), qml.RX(t[0], 1)], 1),
        (lambda t: qml.PCPhase(t[0], 3, [0, 1]), 1),
        (lambda t: qml.evolve(X(0) + Z(0) @ Z(1), t[0]), 1),
        (lambda t: qml.exp(1j * (X(0) + Z(0)), t[0]), 1),
        (lambda t: qml.exp(t[0] * X(0) + t[1] * Z(0), 1j), 3),
        (lambda t: qml.ApproxTimeEvolution(X(0) + Z(0) @ Z(1), t[0], 2), 3),
        (lambda t: qml.TrotterProduct(X(0) + Z(0) @ Z(1), t[0], order=2), 3),
        (lambda t: qml.CommutingEvolution(ZZ, t[0]), 1),
        (lambda t: qml.adjoint(qml.Rot(t[0], 0.3, t[1], 0)), 3),
        (lambda t: qml.pow(qml.RX(t[0], 0), 2), 1),
        (lambda t: qml.ctrl(qml.U3(t[0], 0.2, 0.4, 1), [2, 0], [0, 1]), 1),
        (lambda t: qml.prod(qml.RX(t[0], 0), qml.RY(t[1], 0)), 3),
        (lambda t: qml.SpecialUnitary(np.array([t[0], t[1], 0]), 0), 3),
        (lambda t: qml.FermionicSingleExcitation(t[0], [0, 1, 2]), 1),
        (lambda t: [qml.RX(t[0] + t[1], 0), qml.RX(t[0] - t[1], 1), qml.RX(t[0], 2)], 2),
        (lambda t: [qml.RX(np.sin(t[0]), 0), qml.RX(t[0], 1), qml.RX(abs(t[0]), 2)], 3),
        (lambda t: [qml.RX(t[0], 0), qml.QFT([0, 1, 2]), qml.RX(t[1], 0)], None),
    ],
    ids=lambda _: "",
)
def test_other_operations(function, dim):
    assert dim in (assert_derivatives_inside(function, 2), None)


@pytest.mark.parametrize("fixed", ["conjugate", "ignore"])
def test_uccsd(fixed):
    singles, doubles = qml.qchem.excitations_to_wires(*qml.qchem.excitations(2, 4))

    def ansatz(weights):
        qml.UCCSD(weights, range(4), singles, doubles, np.array([1, 1, 0, 0]))

    generators = fd.circuit_generators(ansatz, np.zeros(3), fixed=fixed)
    assert [len(op.pauli_rep) for op in generators] == [8, 2, 2]
    number = ref.matrix({"ZIII": 1, "IZII": 1, "IIZI": 1, "IIIZ": 1})
    assert all(
        np.allclose(m @ number, number @ m) for m in (qml.matrix(op, range(4)) for op in generators)
    )


@pytest.mark.parametrize("share", [True, False])
@pytest.mark.parametrize("seed", range(30))
def test_random_circuits(seed, share):
    def circuit(t):
        random = np.random.default_rng(seed)
        qml.RX(t[0], 1)
        for _ in range(random.integers(2, 7)):
            a, b = t[random.integers(3, size=2)]
            angle = [a, a, -2 * a, a + 0.4, a - b / 2, a * b, np.sin(a), 0.3][random.integers(8)]
            gate = random.choice(
                [qml.RZ, qml.RX, qml.IsingZZ, qml.CRY, qml.H, qml.S, qml.T, qml.CNOT]
            )
            gate(*[angle] * gate.num_params, wires=random.permutation(3)[: gate.num_wires].tolist())

    assert_derivatives_inside(circuit, 3, seed=seed, share_parameters=share)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: qml.measure(0), "mid-circuit measurement"),
        (lambda t: qml.measure(0, reset=True), "reset"),
        (lambda t: qml.cond(qml.measure(1), qml.X)(0), "measurement"),
        (lambda t: qml.DepolarizingChannel(0.1, 0), "DepolarizingChannel, a noise channel"),
        (lambda t: qml.RY(t * np.ones(2), 0), "batch"),
        (lambda t: qml.X(0) if t > 0 else qml.Y(0), "change with its trainable values"),
        (lambda t: qml.exp(Y(0), t), "not anti-Hermitian"),
    ],
)
def test_circuits_that_are_refused(spoil, message):
    with pytest.raises(ValueError, match=message):
        fd.circuit_generators(lambda t: [qml.RX(t, 0), spoil(t), qml.RZ(t, 0)], 0.1)


def test_bad_arguments():
    with pytest.raises(ValueError, match="no free parameter"):
        fd.dla(lambda: qml.RX(0.3, 0))
    with pytest.raises(TypeError, match="example arguments"):
        fd.dla(real_amplitudes)
    with pytest.raises(ValueError, match="argnums"):
        fd.circuit_generators(real_amplitudes, np.zeros((1, 3)), argnums=2)
