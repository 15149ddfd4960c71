"""Uses of Torch in which the numbers of a tape are not plain, or change after the call."""

import numpy as np
import pennylane as qml
import pytest

import pl_fastdla as fd
from pl_fastdla.pennylane import compress

torch = pytest.importorskip("torch")
ANGLES = torch.tensor([0.3, 0.4], dtype=torch.float64)


def trotter(x):
    qml.RY(x[0], 0)
    qml.CZ([0, 1])
    for _ in range(12):
        qml.IsingXX(0.3, [0, 1])
        qml.RZ(x[1], 0)
        qml.RZ(0.2, 1)
    return qml.expval(qml.Z(0))


def forward_mode(function):
    forward_ad = torch.autograd.forward_ad
    with forward_ad.dual_level():
        dual = forward_ad.make_dual(ANGLES, torch.ones_like(ANGLES))
        return forward_ad.unpack_dual(function(dual)).tangent


TRANSFORMS = [
    forward_mode,
    lambda f: torch.func.jacfwd(f)(ANGLES),
    lambda f: torch.func.grad(f)(ANGLES),
    lambda f: torch.vmap(f)(torch.stack([ANGLES, 2 * ANGLES])),
]


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("transform", TRANSFORMS)
def test_compress_keeps_and_the_device_refuses_transformed_angles(transform):
    node = qml.QNode(trotter, qml.device("default.qubit"))
    assert torch.allclose(transform(compress(node)), transform(node))
    with pytest.raises(qml.exceptions.DeviceError, match="forward mode"):
        transform(qml.QNode(trotter, qml.device("pl_fastdla.gsim")))


@pytest.mark.parametrize("options", [{}, {"device_vjp": True}])
@pytest.mark.parametrize("buffer", [np.zeros(2), torch.zeros(2, dtype=torch.float64)])
def test_a_buffer_may_be_refilled_before_the_backward_pass(buffer, options):
    @qml.qnode(qml.device("pl_fastdla.gsim"), **options)
    def circuit(x, data):
        qml.RX(data, 0)
        qml.RX(x[0], 0)
        qml.CNOT([0, 1])
        qml.RY(x[1], 1)
        return qml.expval(qml.Z(1))

    x, loss = ANGLES.clone().requires_grad_(), 0
    for i in range(3):
        buffer[:] = i + 0.2
        loss = loss + circuit(x, buffer).sum()
    loss.backward()
    angles = 0.5 + np.arange(3)
    expected = -2 * np.sin(angles).sum() * np.cos(0.4), -2 * np.cos(angles).sum() * np.sin(0.4)
    assert np.allclose(x.grad, expected)


def test_a_batch_of_one_example_may_pass_through_a_trained_layer():
    @qml.qnode(qml.device("default.qubit"))
    def circuit(inputs, weight):
        qml.AngleEmbedding(inputs, range(2))
        qml.IsingZZ(weight, [0, 1])
        return qml.expval(qml.Z(0))

    model = torch.nn.Sequential(torch.nn.Linear(2, 2), qml.qnn.TorchLayer(circuit, {"weight": ()}))
    assert fd.dla(fd.circuit_generators(model, torch.ones(1, 2))).dim == 6


def network(name, measure):
    @qml.qnode(qml.device(name, wires=3))
    def circuit(inputs, weights):
        qml.AngleEmbedding(inputs, range(3))
        qml.StronglyEntanglingLayers(weights, range(3))
        qml.RY(inputs[..., 0] * weights[0, 0, 0], 1)
        return measure()

    torch.manual_seed(0)
    layer = qml.qnn.TorchLayer(circuit, {"weights": (1, 3, 3)})
    return torch.nn.Sequential(torch.nn.Linear(3, 3), layer).double()


def one_step(model, batch):
    model(batch).sin().sum().backward()
    return torch.cat([weights.grad.ravel() for weights in model.parameters()])


@pytest.mark.filterwarnings("ignore:create_graph=True", "ignore:Converting a tensor")
@pytest.mark.parametrize(
    "use",
    [
        one_step,
        torch.autograd.functional.jacobian,
        lambda model, batch: torch.autograd.functional.jacobian(model, batch, vectorize=True),
        lambda model, batch: torch.autograd.functional.jvp(model, batch, batch)[1],
    ],
)
@pytest.mark.parametrize(
    "measure",
    [
        lambda: [qml.expval(qml.Z(0)), qml.var(qml.X(1) + qml.Z(2))],
        lambda: qml.expval(qml.Y(1)),
        lambda: qml.probs([2, 0]),
    ],
)
@pytest.mark.parametrize("size", [1, 3])
def test_a_torch_layer_in_each_mode_of_differentiation(use, measure, size):
    batch = torch.linspace(0, 2, 3 * size, dtype=torch.float64).reshape(size, 3)
    ours, theirs = (use(network(n, measure), batch) for n in ("pl_fastdla.gsim", "default.qubit"))
    np.testing.assert_allclose(ours, theirs, atol=1e-10)


def test_a_batch_takes_one_vector_jacobian_product():
    model = network("pl_fastdla.gsim", lambda: [qml.expval(qml.Z(k)) for k in range(3)])
    with qml.Tracker(model[1].qnode.device) as tracker:
        one_step(model, torch.ones(8, 3, dtype=torch.float64))
    assert tracker.totals["vjps"] == 1 and "derivatives" not in tracker.totals
