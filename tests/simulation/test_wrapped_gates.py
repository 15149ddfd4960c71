"""Derivatives through controls, inverses, powers and products, against finite differences.

Every parametrised gate that PennyLane exports is put inside two nested wrappers. By default each
gate gets a seeded draw of the other axes. Set WRAPPED_DRAWS for a wider sweep.
"""

import itertools
import os

import jax
import numpy as np
import pennylane as qml
import pytest
from pennylane import numpy as pnp
from pennylane.exceptions import DeviceError
from scipy.stats import unitary_group

import pl_fastdla as fd
from tests.circuits import catalogue

pytestmark = pytest.mark.filterwarnings("ignore::numpy.exceptions.ComplexWarning")

NAME = "pl_fastdla.gsim"
X, Y, Z = qml.X, qml.Y, qml.Z
WRAPPERS = {
    "ctrl": lambda op, wire: qml.ctrl(op, wire),
    "ctrl on 0": lambda op, wire: qml.ctrl(op, wire, [0]),
    "adjoint": lambda op, wire: qml.adjoint(op),
    "square": lambda op, wire: qml.pow(op, 2),
    "inverse": lambda op, wire: qml.pow(op, -1),
    "prod": lambda op, wire: qml.prod(qml.RY(0.3, 0), op, qml.S(wire)),
}
POINTS = {
    "zero": np.zeros,
    "pi": lambda count: np.full(count, np.pi),
    "opposite": lambda count: 0.7 * (-1.0) ** np.arange(count),
    "partly zero": lambda count: 0.7 * (np.arange(count) % 3 == 1),
    "random": lambda count: np.random.default_rng(count).uniform(-3, 3, count),
}
# These take a matrix, amplitudes or a block encoding, and so are not made of rotations.
GIVEN_BY_ARRAYS = {
    *("BasisRotation", "BlockEncode", "ControlledQubitUnitary", "DiagonalQubitUnitary", "FABLE"),
    *("HilbertSchmidt", "LocalHilbertSchmidt", "MottonenStatePreparation", "QubitUnitary"),
}
GATES = sorted(set(catalogue.pennylane_classes()) - GIVEN_BY_ARRAYS)


def differences(f, point, step=1e-3):
    rows = [
        (8 * (f(point + h) - f(point - h)) - f(point + 2 * h) + f(point - 2 * h)) / (12 * step)
        for h in step * np.eye(len(point))
    ]
    return np.array(rows)


def gradient(circuit, point, way):
    method = "parameter-shift" if way == "shift" else "best"
    node = qml.QNode(circuit, qml.device(NAME), diff_method=method)
    if way not in ("jax", "jit"):
        return qml.grad(node)(pnp.array(point))
    with jax.enable_x64():
        return (jax.jit if way == "jit" else lambda f: f)(jax.grad(node))(jax.numpy.array(point))


def assert_true_gradient(circuit, point, way, equal_circuit=None):
    reference = qml.QNode(equal_circuit or circuit, qml.device("default.qubit"), diff_method=None)
    point = np.array(point, float)
    np.testing.assert_allclose(
        gradient(circuit, point, way), differences(reference, point), rtol=0, atol=1e-7
    )


def draws(ways):
    random, count = np.random.default_rng(0), int(os.environ.get("WRAPPED_DRAWS", 1))
    for name, _ in itertools.product(GATES, range(count)):
        wrappers = random.choice(list(WRAPPERS), 2).tolist()
        yield name, *wrappers, str(random.choice(list(POINTS))), str(random.choice(ways))


def wrapped(name, outer, inner):
    """The number of parameters, the gate with the controls "a" and "b", and an equal gate.

    The equal one has no negative power, which PennyLane itself cannot take of a template.
    """
    count, gate = catalogue.pennylane_circuit(name)

    def nested(wrappers):
        return lambda t: wrappers[outer](wrappers[inner](gate(t), "a"), "b")

    return count, nested(WRAPPERS), nested(WRAPPERS | {"inverse": WRAPPERS["adjoint"]})


def on_a_random_state(gate):
    def circuit(t):
        qml.StatePrep(unitary_group.rvs(64, random_state=0)[0], [0, 1, 2, 3, "a", "b"])
        gate(t)
        return qml.expval(X("a") @ Y(0) + Y("b") @ Z(1) + X("a") @ X("b") + X(1) @ Z(2) + Y(3))

    return circuit


@pytest.mark.parametrize(
    ("name", "outer", "inner", "point", "way"), draws(["autograd", "autograd", "jax", "shift"])
)
def test_every_gate_in_two_wrappers(name, outer, inner, point, way):
    count, gate, equal = wrapped(name, outer, inner)
    circuit, reference = on_a_random_state(gate), on_a_random_state(equal)
    assert_true_gradient(circuit, POINTS[point](count), way, reference)


ARRAY_GATES = {
    "BasisRotation": lambda t: qml.BasisRotation(
        wires=[0, 1], unitary_matrix=qml.math.real(qml.RY.compute_matrix(t[0] + t[1]))
    ),
    "FABLE": lambda t: qml.FABLE(qml.math.stack([t, t[::-1]]) / 2, range(3)),
    "MottonenStatePreparation": lambda t: qml.MottonenStatePreparation(
        qml.math.stack([qml.math.cos(t[0] - t[1]), qml.math.sin(t[0] - t[1])]), [0]
    ),
}
ARRAY_POINTS = [[0.0, 0.0], [0.0, 0.7], [0.4, 0.7]]
MAY_BE_REFUSED_AT = {"BasisRotation": ARRAY_POINTS, "MottonenStatePreparation": [[0.0, 0.0]]}


@pytest.mark.parametrize("point", ARRAY_POINTS)
@pytest.mark.parametrize("wrapper", [lambda op: op, qml.adjoint, lambda op: qml.ctrl(op, "a")])
@pytest.mark.parametrize("name", ARRAY_GATES)
def test_a_gate_given_by_an_array_is_right_or_refused(name, wrapper, point):
    circuit = on_a_random_state(lambda t: wrapper(ARRAY_GATES[name](t)))
    try:
        assert_true_gradient(circuit, point, "autograd")
    except DeviceError as error:
        assert point in MAY_BE_REFUSED_AT.get(name, [])
        assert f"Differentiating by the numbers of {name}" in str(error)


@pytest.mark.parametrize(("name", "outer", "inner"), [case[:3] for case in draws([""])])
def test_the_algebra_of_a_wrapped_gate_holds_its_derivatives(name, outer, inner):
    count, gate, equal = wrapped(name, outer, inner)
    generators = fd.circuit_generators(gate, np.zeros(count))
    if len(order := generators.wires) > 4:
        pytest.skip("the dense reference is slow")

    def unitary(t):
        return qml.matrix(qml.tape.make_qscript(equal)(t), wire_order=order)

    catalogue.assert_matches(generators, unitary, count, len(order), upper_bound=True)


@pytest.mark.parametrize("way", ["autograd", "jax", "jit", "shift"])
@pytest.mark.parametrize(
    ("gate", "point", "observable", "right"),
    [
        (lambda x: (X(1), qml.ctrl(qml.U3(*x, 1), 0)), [0.7, 0, 0], Y(0), [0, 0.939, 0.939]),
        (lambda x: qml.ctrl(qml.RX(x[0], 1) @ qml.RY(x[1], 1), 0), [0, 0.7], Y(1), [-0.382, 0]),
        (lambda x: qml.ctrl(qml.adjoint(qml.Rot(*x, 1)), 0), [0.7, 0, 0.3], X(1), [0, -0.382, 0]),
        (lambda x: qml.ctrl(qml.adjoint(qml.RY(x[0], 1)), 0), [0], X(1), [-0.5]),
        (lambda x: qml.ctrl(qml.pow(qml.RY(x[0], 1), 2), 0), [0.4], X(1), [np.cos(0.8)]),
    ],
)
def test_gates_that_pennylane_rebuilds_from_their_matrix(gate, point, observable, right, way):
    def circuit(x):
        qml.H(0), gate(x)
        return qml.expval(qml.apply(observable))

    np.testing.assert_allclose(gradient(circuit, np.array(point, float), way), right, atol=1e-3)


@pytest.mark.parametrize("angle", [0.0, 0.8])
def test_a_rotation_with_many_controls(angle):
    def circuit(t):
        qml.BasisState([1, 0] * 4, range(3, 11)), qml.H(1), qml.H(2)
        qml.ctrl(qml.U3(*t, 0), range(1, 11), [1, 0] * 5)
        return qml.expval(X(0) + Y(1) + X(2) @ Y(0))

    assert_true_gradient(circuit, [angle, 0, -angle], "autograd")


def gate_with(parts):
    class Gate(qml.operation.Operation):
        @staticmethod
        def compute_decomposition(a, b, wires):
            return [qml.RX(a, 0), *parts(b)]

    return lambda t: (Gate(*t, 0), qml.expval(X(0)))[1]


@pytest.mark.parametrize("way", ["autograd", "jax"])
def test_a_rotation_that_is_left_out_at_zero_keeps_its_derivative(way):
    assert_true_gradient(gate_with(lambda b: [qml.RY(b, 0)] if b != 0 else []), [0.3, 0.0], way)


@pytest.mark.parametrize(
    "parts",
    [
        lambda b: [qml.RY(float(qml.math.unwrap([b])[0]), 0)],
        lambda b: [qml.RY(qml.math.abs(b), 0)],
        lambda b: [qml.RY(b, 0)] if b > 0 else [qml.Z(0), qml.RY(-b, 0), qml.Z(0)],
    ],
    ids=["drops one number", "has a kink", "branches"],
)
def test_a_decomposition_that_depends_on_the_values_is_refused(parts):
    with pytest.raises(DeviceError, match="numbers of Gate"):
        gradient(gate_with(parts), np.array([0.3, 0.0]), "autograd")


def test_an_orbital_rotation_under_jax_is_differentiated_only_at_a_generic_matrix():
    circuit = on_a_random_state(ARRAY_GATES["BasisRotation"])
    assert_true_gradient(circuit, [0.4, 0.7], "jax")
    for point, way in ([0.0, 0.0], "jax"), ([0.4, 0.7], "jit"):
        with pytest.raises(DeviceError, match="BasisRotation"):
            gradient(circuit, np.array(point), way)


@pytest.mark.parametrize("way", ["autograd", "jax", "jit"])
def test_normalising_a_unit_vector_has_a_derivative(way):
    def circuit(x):
        qml.AmplitudeEmbedding(x, [0], normalize=True)
        return qml.expval(qml.Z(0))

    found = gradient(circuit, np.array([0.6, 0.8]), way)
    np.testing.assert_allclose(found, [1.536, -1.152], atol=1e-6)
