"""Circuits as users write them: containers, scopes, frameworks and precisions."""

import array
import dataclasses
import functools
import warnings
from collections import OrderedDict, UserDict, deque, namedtuple
from types import MappingProxyType, SimpleNamespace

import jax
import jax.numpy as jnp
import networkx as nx
import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
from pennylane import X, Y, Z
from pennylane import numpy as pnp
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library

import pl_fastdla as fd
from tests import reference as ref
from tests.circuits.catalogue import NEXT
from tests.circuits.pennylane.dimension import dim_of

DEVICE = qml.device("default.qubit")
GLOBAL_WEIGHTS = pnp.zeros(2)


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


def ring(w, couplings=(1, 1, 1, 1), measured=True):
    for i in range(4):
        qml.IsingZZ(couplings[i] * w[0], [i, (i + 1) % 4])
    for i in range(4):
        qml.RX(w[1], i)
    return qml.expval(Z(0) @ Z(1)) if measured else None


def with_data(x, w):
    qml.RY(x, 0)
    return ring(w)


def test_angles_outside_the_data():
    def iqp(w):
        qml.IQP(w[:3], [0, 1] if NEXT else 2, [[[0]], [[1]], [[0, 1]]])
        qml.RZ(w[3], 0), qml.RZ(w[4], 1)

    def step(time, wires, angle):
        qml.RX(time * angle, wires[0]), qml.RZ(time, wires[0])

    assert dim_of(iqp, np.zeros(5)) == fd.dla(qml.tape.make_qscript(iqp)(np.ones(5))).dim == 15
    assert dim_of(lambda a: qml.trotterize(step, n=2)(0.5, wires=[0], angle=a), 0.0) == 3


@dataclasses.dataclass(frozen=True, slots=True)
class Frozen:
    w: np.ndarray
    layers: int = 1


class Plain:
    def __init__(self, w):
        self.w, self.name = w, "plain"


@pytest.mark.parametrize(
    "wrap",
    [
        *(kind for kind in (dict, OrderedDict, UserDict, SimpleNamespace, Frozen, Plain)),
        namedtuple("Named", "w"),
        lambda w: MappingProxyType({"w": deque(w)}),
        lambda w: {"w": np.array(list(w), object)},
    ],
)
def test_containers(wrap):
    def circuit(x, p):
        for _ in range(getattr(p, "layers", 1)):
            with_data(x, p.w if hasattr(p, "w") else p["w"])

    assert dim_of(circuit, 0.1, example := wrap(w=np.zeros(2))) == 70
    assert not np.any(example.w if hasattr(example, "w") else example["w"])


@pytest.mark.parametrize("hidden", [array.array("d", [0.1, 0.2]), {0.1, 0.2}])
def test_numbers_out_of_reach_are_an_error(hidden):
    def circuit(x, w):
        with_data(x, list(w))

    with pytest.raises(TypeError, match=rf"Argument 1 .* {type(hidden).__name__} .* kwargs"):
        dim_of(circuit, 0.1, hidden)
    assert dim_of(circuit, 0.1, hidden, argnums=0) == 1
    assert dim_of(circuit, 0.1, kwargs={"w": hidden}) == 1


def test_graphs_and_operators_are_constants():
    graph = nx.Graph([(i, (i + 1) % 4, {"weight": 0.5}) for i in range(4)])
    assert (
        dim_of(lambda w, g: ring(w, [c for *_, c in g.edges.data("weight")]), [0, 0], graph) == 11
    )


def test_weights_from_the_enclosing_scope():
    weights = pnp.zeros(2)

    class Model:
        def __init__(self):
            self.weights, self.node = {"ring": pnp.zeros(2)}, qml.QNode(self.circuit, DEVICE)

        def circuit(self, x):
            return with_data(x, self.weights["ring"])

    def helper(x):
        return with_data(x, weights)

    model = Model()
    for circuit in (
        helper,
        qml.QNode(lambda x: helper(x), DEVICE),
        lambda x: with_data(x, GLOBAL_WEIGHTS),
        functools.partial(with_data, w=weights),
        lambda x: model.node(x),
        model.node,
    ):
        assert dim_of(circuit, 0.3) == 11 and dim_of(circuit, 0.3, argnums=0) == 1
    assert not weights.any() and not GLOBAL_WEIGHTS.any() and not model.weights["ring"].any()


def test_outer_couplings_that_are_marked_by_default():
    couplings = pnp.ones(4)
    assert dim_of(lambda w: ring(w, couplings), pnp.zeros(2)) == 11
    with pytest.warns(UserWarning, match="taken for constants"):
        assert dim_of(lambda w: ring(w, couplings), np.zeros(2)) == 11


def layered(w, couplings):
    for layer in w:
        ring(layer, couplings, measured=False)


@pytest.mark.parametrize("scale", [1, 0.7, np.e])
@pytest.mark.parametrize("weights", [np.zeros, jnp.zeros])
def test_single_precision_couplings(weights, scale):
    assert dim_of(lambda w: layered(w, scale * jnp.ones(4)), weights((3, 2))) == 11


def test_generic_single_precision_couplings():
    couplings = np.random.default_rng(0).uniform(0.5, 1.5, 4)
    single, double = (
        fd.circuit_generators(lambda w, c=c: layered(w, c), jnp.zeros((3, 2)))
        for c in (jnp.array(couplings), couplings)
    )
    assert single[0] == single[2] == single[4] and fd.dla(single).dim == fd.dla(double).dim == 56


@pytest.mark.parametrize("single", [np.float32, jnp.float32, lambda x: float(np.float32(x))])
def test_single_precision_fixed_angles(single):
    assert (
        dim_of(lambda t: [qml.RZ(t[0], 0), qml.RY(single(np.pi), 0), qml.RZ(t[1], 0)], [0, 0]) == 1
    )
    circuit = QuantumCircuit(1)
    (
        circuit.rz(Parameter("a"), 0),
        circuit.ry(float(single(np.pi)), 0),
        circuit.rz(Parameter("b"), 0),
    )
    assert fd.dla(circuit).dim == 1


def test_single_precision_that_cannot_be_restored():
    def circuit(t):
        qml.RZ(t[0], 0), qml.RY(np.float32(np.e), 0), qml.RY(np.float32(np.pi - np.e), 0)
        qml.RZ(t[1], 0), qml.QubitUnitary(qml.X.compute_matrix().astype(np.complex64), 0)

    assert fd.dla(fd.circuit_generators(circuit, [0, 0]), tol=1e-6).dim == 1
    with warnings.catch_warnings(action="ignore", category=fd.PrecisionWarning):
        assert dim_of(circuit, [0, 0]) == 1


def test_data_in_single_precision_between_the_layers():
    def circuit(w, x):
        for layer in w:
            qml.AngleEmbedding(x, range(4), "X"), ring(layer, measured=False)

    x = np.array([0.3217, 0.9123, 0.3217, 0.9123]) * np.e
    assert dim_of(circuit, np.zeros((2, 2)), jnp.array(x), argnums=0) == dim_of(
        circuit, np.zeros((2, 2)), x, argnums=0
    )


BONDS = [
    qml.sum(*(p(i) @ p(i + 1) for p in (X, Y, Z) for i in (start, start + 2))) for start in (0, 1)
]


@pytest.mark.parametrize(
    "gate",
    [
        lambda t, h: qml.exp(-1j * t * h),
        lambda t, h: qml.evolve(t * h, 1.0),
        lambda t, h: qml.evolve(np.tanh(t) * h, 0.5),
        lambda t, h: qml.exp(h, 1j * t),
        lambda t, h: qml.adjoint(qml.evolve(h, t)),
    ],
)
def test_a_parameter_inside_the_exponent(gate):
    assert dim_of(lambda w: list(map(gate, w, BONDS)), np.zeros(2)) == 31


def test_exponents_of_several_parameters():
    assert dim_of(lambda w: qml.exp(w[0] * BONDS[0] + w[1] * BONDS[1], 1j), np.zeros(2)) == 31
    assert dim_of(lambda w: qml.exp(w[0] * Z(0) + w[1] * (Z(1) + Z(2)), 1j), np.zeros(2)) == 2


def excitation(t, wires):
    return qml.QubitUnitary(qml.SingleExcitation.compute_matrix(t), wires)


def generated(t, *terms):
    return scipy.linalg.expm(
        1j * sum(x * ref.matrix(term) for x, term in zip(t, terms, strict=False))
    )


@pytest.mark.parametrize(
    ("circuit", "dim"),
    [
        (lambda t: excitation(t[0], [0, 1]), 1),
        (lambda t: excitation(300 * t[0] + 1, [0, 1]), 1),
        (lambda t: excitation(np.tanh(t[0]), [0, 1]), 1),
        (lambda t: [excitation(t[0], [0, 1]), excitation(t[0], [2, 3])], 1),
        (lambda t: [excitation(t[0], [0, 1]), excitation(t[1], [1, 2])], 3),
        (lambda t: qml.QubitUnitary(generated(t, {"XI": 1, "IX": np.e}, "ZZ"), [0, 1]), 6),
        (lambda t: qml.QubitUnitary(generated(t, *fd.models.tfim(4)), range(4)), 16),
        (lambda t: qml.QubitUnitary(generated(t, *fd.models.spin_glass(3)), range(3)), 63),
        (lambda t: qml.DiagonalQubitUnitary(np.exp(1j * np.array([0, t[0], t[1], 0])), [0, 1]), 2),
        (lambda t: qml.ParticleConservingU1(np.reshape(t, (1, 1, 2)), [0, 1], np.array([1, 0])), 3),
        (lambda t: qml.SWAP([0, 1]) ** t[0], 1),
        (lambda t: qml.pow(qml.Rot(t[0], t[1], 0.3, 0), -1), 3),
        (lambda t: qml.pow(qml.Rot(t[0], 0.2, 0.3, 0), 0.5), 3),
    ],
    ids=lambda _: "",
)
def test_generators_from_what_a_gate_does(circuit, dim):
    assert dim_of(circuit, np.zeros(2)) == dim


def test_matrices_in_single_precision():
    assert dim_of(lambda t: [excitation(t[0], [0, 1]), excitation(t[1], [1, 2])], jnp.zeros(2)) == 3
    assert (
        dim_of(lambda t: [excitation(jnp.tanh(t[0]), [0, 1]), qml.RZ(t[1], 0)], jnp.zeros(2)) == 4
    )


def test_a_stale_base_gate():
    a, b, inner, circuit = Parameter("a"), Parameter("b"), QuantumCircuit(1), QuantumCircuit(2)
    inner.rx(a, 0), inner.rz(-b, 0)
    circuit.append(inner.to_gate().control(1, annotated=False), [0, 1])
    circuit = circuit.assign_parameters({b: -b})
    circuit.rz(b, 1)
    assert fd.dla(circuit).dim == 4


def test_a_controlled_cu_gate():
    circuit = QuantumCircuit(3)
    gate = library.CUGate(Parameter("a"), Parameter("b"), 0.1, 0.2)
    circuit.append(gate.control(1, annotated=False), range(3))
    assert fd.dla(circuit).dim == 4


@pytest.mark.parametrize(
    "gate",
    [
        lambda: qml.evolve(0.5 * X(0) @ X(1), 0.3),
        lambda: qml.exp(0.5 * X(0) @ X(1), 0.3j),
        lambda: qml.exp(0.5j * X(0) @ X(1), 0.3),
        lambda: qml.adjoint(qml.evolve(0.5 * X(0) @ X(1), 0.0)),
    ],
)
def test_tapes_with_exponentials(gate):
    assert fd.dla(qml.tape.QuantumScript([gate(), qml.RZ(0.1, 0)])).dim == 3


def test_functions_around_a_qnode():
    node, data = qml.QNode(with_data, DEVICE), np.array([0.1, 0.2, 0.3])

    def cost(w):
        return jnp.mean(jnp.array([jnp.log(node(x, w)) for x in data]))

    for circuit in (
        jax.jit(qml.QNode(ring, DEVICE)),
        functools.partial(node, 0.3),
        cost,
        jax.jit(cost),
    ):
        assert dim_of(circuit, jnp.zeros(2)) == 11
    assert dim_of(lambda w: ring(w.at[0].multiply(2)), jnp.zeros(2)) == 11
    assert dim_of(qml.QNode(ring, DEVICE), [0, 0], kwargs={"couplings": [1.0, 0.0, 1.0, 0.0]}) == 4
    with pytest.raises(ValueError, match="2 different circuits"):
        dim_of(
            lambda w: node(0.1, w) + qml.QNode(lambda: qml.RX(w[0], 0) and qml.state(), DEVICE)(),
            [0.0, 0.0],
        )


def test_qnodes_run_again_afterwards():
    node = qml.QNode(ring, DEVICE)
    with pytest.raises(ZeroDivisionError):
        dim_of(lambda w: node(w) + 1 // 0, [0.0, 0.0])
    assert node([0.0, 0.0]) == pytest.approx(1)


def test_several_tapes():
    @qml.transforms.split_non_commuting
    @qml.qnode(DEVICE)
    def node(w):
        return ring(w), qml.expval(X(0))

    assert dim_of(node, [0, 0]) == 11 and len(fd.circuit_generators(node, [0, 0])) == 2


def test_batched_data():
    def reuploading(x, w):
        qml.RZ(w[0], 0), qml.RX(x, 0), qml.RZ(w[1], 0)

    g = fd.dla(fd.circuit_generators(with_data, np.linspace(0, 1, 500), [0, 0], argnums=1))
    with pytest.raises(ValueError, match="Pass one example"):
        g.loss_variance(qml.sum(*map(X, range(4))))
    assert g.dim == 11
    assert dim_of(reuploading, np.array([0, np.pi]), [0, 0], argnums=1) == 1
    assert dim_of(reuploading, np.array([0, np.pi, 0.3]), [0, 0], argnums=1) == 3
    embedding = lambda x, w: qml.QAOAEmbedding(x, w, [0, 1])  # noqa: E731
    assert dim_of(embedding, np.ones((3, 2)), np.zeros((2, 3)), argnums=1) == 15


def test_torch(torch):
    weights = torch.zeros(2, requires_grad=True)
    assert dim_of(lambda w: layered(w.view(2, 2), torch.ones(4)), torch.zeros(4)) == 11
    assert dim_of(lambda w: layered(w, 0.7 * torch.ones(4)), np.zeros((2, 2))) == 11
    assert dim_of(lambda w: [qml.RX(torch.tanh(w[0]), 0), qml.RY(w[1], 0)], weights) == 3
    assert dim_of(lambda x: with_data(x, weights), torch.tensor(0.3)) == 11
    parameters = torch.nn.ParameterDict({"w": torch.nn.Parameter(torch.zeros(2))})
    assert dim_of(lambda x, p: with_data(x, p["w"]), 0.3, parameters) == 11
    assert dim_of(lambda x, p: with_data(x, p["w"]), 0.3, parameters, argnums=[0, 1]) == 70
    assert not weights.any() and not parameters["w"].any()


def test_torch_layers(torch):
    node = qml.QNode(lambda inputs, w: with_data(inputs[..., 0], w), DEVICE)
    layer = qml.qnn.TorchLayer(node, {"w": 2})
    before = layer.w.clone()
    assert dim_of(layer, torch.zeros(1)) == dim_of(layer, torch.ones(5, 1)) == 11
    assert dim_of(torch.nn.Sequential(layer, torch.nn.Tanh()), torch.zeros(1)) == 11
    assert dim_of(torch.nn.Sequential(torch.nn.Linear(3, 1), layer), torch.ones(3)) == 70
    assert torch.equal(layer.w, before)


@pytest.mark.parametrize("batch", [(), (4,)])
@pytest.mark.parametrize("frozen", ["nothing", "the layer", "everything"])
def test_a_torch_layer_in_a_model(torch, frozen, batch):
    @qml.qnode(qml.device("default.qubit"))
    def node(inputs, weights):
        qml.AngleEmbedding(inputs, range(3), "Y")
        for i in range(2):
            qml.IsingXX(weights[i], [i, i + 1]), qml.RZ(weights[2 + i], i)
        return [qml.expval(qml.Z(i)) for i in range(3)]

    layer = qml.qnn.TorchLayer(node, {"weights": 4})
    model = torch.nn.Sequential(layer, torch.nn.Linear(3, 1))
    if frozen != "nothing":
        (layer if frozen == "the layer" else model).requires_grad_(False)
    before = [x.clone() for x in model.parameters()]
    for circuit in layer, model, lambda x: model(x).sum():
        assert dim_of(circuit, torch.full((*batch, 3), 0.3)) == 10
    assert all(map(torch.equal, before, model.parameters()))
    assert layer.weights.requires_grad == (frozen == "nothing")


def test_frozen_constants_stay_constants(torch):
    couplings = torch.nn.Parameter(torch.tensor([1.0, 2.0]), requires_grad=False)

    def circuit(w):
        qml.RY(couplings[0], 1), qml.RX(w[0], 0), qml.RZ(w[1], 0)

    assert dim_of(circuit, torch.zeros(2)) == 3


@pytest.mark.parametrize("shots", [None, (5, 5)])
def test_a_recorded_qnode_returns_its_own_containers(shots):
    @qml.qnode(DEVICE, shots=shots)
    def node(w):
        qml.RX(w[0], 0), qml.RZ(w[1], 0)
        return {"both": [qml.expval(qml.Z(0)), qml.probs(0)], "one": [qml.var(qml.Z(0))]}

    def cost(w):
        result = node(w)[1] if shots else node(w)
        result["both"].append(result["one"][0])
        return result["both"][1][1]

    assert dim_of(cost, np.zeros(2)) == 3


def test_under_program_capture():
    def circuit(w):
        qml.RX(w[0], 0), qml.RZ(w[1], 0)
        return qml.expval(qml.Z(0))

    node = qml.QNode(circuit, qml.device("pl_fastdla.gsim", wires=1))
    try:
        qml.capture.enable()
    except ImportError:
        pytest.skip("program capture needs one particular version of JAX")
    try:
        assert dim_of(circuit, np.zeros(2)) == dim_of(node, np.zeros(2)) == 3
        assert qml.capture.enabled()
        if not NEXT:  # PennyLane 0.46 itself runs no captured circuit on a device.
            with pytest.raises(qml.exceptions.DeviceError, match=r"qml.capture.disable\(\)"):
                node(np.zeros(2))
    finally:
        qml.capture.disable()


def test_wires_that_are_allocated():
    def circuit(w):
        with qml.allocate(1) as (spare,):
            qml.CRX(w[0], [0, spare]), qml.RX(w[1], 0)
        return qml.expval(qml.Z(0))

    node = qml.QNode(circuit, qml.device("pl_fastdla.gsim"))
    with pytest.raises(ValueError, match="resolve_dynamic_wires"):
        dim_of(circuit, np.zeros(2))
    with pytest.raises(qml.exceptions.DeviceError, match="resolve_dynamic_wires"):
        node(np.zeros(2))
    resolved = qml.transforms.resolve_dynamic_wires(node, zeroed=[1])
    assert dim_of(resolved, np.zeros(2)) == 4 and np.isclose(resolved(np.ones(2)), np.cos(1))


@pytest.mark.parametrize(
    "wrap",
    [
        qml.adjoint,
        lambda op: qml.ctrl(op, 2),
        lambda op: op @ op,
        lambda op: qml.ops.SProd(1.0, op),
    ],
)
def test_tapes_with_a_wrapped_evolution(wrap):
    from pl_fastdla.circuits.pennylane.operations import with_data

    hamiltonian = 0.3 * qml.X(0) + 0.7 * qml.Z(0) @ qml.Z(1)
    old, new = (wrap(qml.evolve(hamiltonian, t)) for t in (0.1, 0.9))
    assert np.allclose(qml.matrix(with_data(old, list(new.data))), qml.matrix(new))


@pytest.mark.parametrize(
    ("angle", "example"),
    [
        (lambda t: np.float32(t) * np.float32(1e-9) + np.float32(0.3), 5e9),
        (lambda t: 2 * np.pi * np.exp(-((t - 50) ** 2)), 50.0),
        (lambda t: np.clip(t, 2, 10), 5.0),
    ],
)
@pytest.mark.parametrize("gate", [lambda x: qml.RX(x, 0), lambda x: qml.evolve(qml.X(0), x)])
def test_a_gate_that_varies_only_far_from_zero(gate, angle, example):
    assert dim_of(lambda t: (qml.RZ(t[0], 0), gate(angle(t[1]))), np.array([1, example])) == 3


def test_shared_parameters_in_laboratory_units():
    def clipped(t):
        qml.RZ(t, 0), qml.RZ(np.clip(t, -2, 2), 1)

    def detuned(t):
        qml.RX(1e-9 * t[0] + 0.3, 0), qml.RX(1e-9 * t[0] + 0.3 + 2 * np.pi, 1)
        qml.RZ(t[1], 0), qml.RZ(t[1], 1)

    def matrix(t):
        qml.RZ(t[0], 0), qml.QubitUnitary(qml.RX.compute_matrix(np.clip(t[1], 2, 10)), 0)

    assert dim_of(clipped, 5.0) == 2
    assert dim_of(detuned, np.array([5e9, 0])) == dim_of(detuned, np.zeros(2)) == 3
    with pytest.raises(ValueError, match="between -1 and 1"):
        dim_of(matrix, np.array([0, 5.0]))


def test_qiskit_expressions_that_look_linear_near_zero():
    t, circuit = Parameter("t"), QuantumCircuit(2)
    circuit.rx(t, 0), circuit.rx(abs(t - 5), 1)
    assert fd.dla(circuit).dim == 2
    circuit.ry((-((Parameter("u") - 50) ** 2)).exp(), 0)
    assert fd.dla(circuit).dim == 4


def test_random_angles_are_refused():
    random = np.random.default_rng(0)
    with pytest.raises(ValueError, match=r"RZ changes from one run .* outside the circuit"):
        dim_of(lambda w: (qml.RZ(random.normal(), 0), qml.RX(w, 0)), 0.0)


def test_a_torch_model_is_read_in_evaluation_mode(torch):
    @qml.qnode(DEVICE)
    def node(inputs, weights):
        qml.RX(weights[0], 0), qml.RY(inputs[..., 0], 0), qml.RX(weights[1], 1)
        return qml.expval(qml.Z(0))

    norm, layer = torch.nn.BatchNorm1d(2, affine=False), qml.qnn.TorchLayer(node, {"weights": 2})
    model = torch.nn.Sequential(norm, torch.nn.Dropout(0.5), layer)
    assert {dim_of(model, torch.ones(2, 2)) for _ in range(3)} == {2}
    assert model.training and norm.training and norm.num_batches_tracked == 0
    assert torch.tensor(2.0, requires_grad=True) * qml.Z(0) in fd.dla([qml.Z(0)])


def test_a_device_with_its_wires_in_another_order():
    def circuit(t):
        qml.RZ(t[0], "b"), qml.RX(t[1], "a")
        return qml.expval(qml.Z("a"))

    node = qml.QNode(circuit, qml.device("default.qubit", wires=["a", "b"]))
    g, plain = (fd.dla(fd.circuit_generators(x, np.zeros(2))) for x in (node, circuit))
    with pytest.warns(UserWarning, match=r"\['b', 'a'\], and not .* \['a', 'b'\]"):
        assert g.orbit_dim("+0") == plain.orbit_dim("+0") == 2


@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize("example", [0.0, 1.0])
@pytest.mark.parametrize("frequency", [1e6, 5e9, 4e14])
def test_a_phase_beside_a_carrier(frequency, example, kind):
    def circuit(x):
        carrier = kind(2 * np.pi * frequency) * kind(x[1])
        qml.RX(x[0], 0), qml.RX(x[0], 1)
        qml.RZ(carrier + kind(x[2]) * phase, 0), qml.RZ(carrier, 1)

    for phase, dim in (kind(1), 6), (kind(0), 3):  # noqa: B007
        assert dim_of(circuit, example * np.array([0.1, 1 / frequency, 0.3])) == dim


def test_gates_in_seconds_and_terahertz():
    def pulse(a, t):
        qml.RX(a, 0), qml.RZ(np.exp(-((t / 1e-8) ** 2)), 0)

    def matrix(a, w):
        qml.QubitUnitary(qml.Rot.compute_matrix(a, 1e-12 * w, 0), 0)

    assert dim_of(pulse, 0.3, 1e-8) == 3
    with pytest.raises(ValueError, match="between -1 and 1"):
        dim_of(matrix, 0.3, 5e11)
