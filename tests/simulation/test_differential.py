"""The device beside `default.qubit`, across where a number sits, its value and how it is traced.

The reference derivatives are differences of `default.qubit`'s values, which need no interface.
"""

import itertools
import os
from functools import cache, partial

import autograd
import jax
import numpy as np
import pennylane as qml
import pytest
from pennylane import math as m
from pennylane import numpy as pnp
from pennylane.exceptions import DeviceError

pytestmark = pytest.mark.filterwarnings(
    "ignore::numpy.exceptions.ComplexWarning", "ignore:Output seems independent"
)

X, Y, Z = qml.X, qml.Y, qml.Z
NAME = "pl_fastdla.gsim"


def turn(t, pauli):
    one, other = (m.convert_like(x + 0j, t) for x in (np.eye(len(pauli)), pauli))
    return m.cos(t) * one - 1j * m.sin(t) * other


def matrix(t, *entries):
    return m.reshape(m.stack([t * 0 + x for x in entries]), (2, 2))


STATES = {
    "normalised": lambda t, s: qml.AmplitudeEmbedding(
        m.stack([t, s, 0.7 + 0 * t]), [0, 1], pad_with=0, normalize=True
    ),
    "real vector": lambda t, s: qml.StatePrep(m.stack([m.cos(t), m.sin(t)]), 0),
    "complex vector": lambda t, s: qml.StatePrep(
        m.stack([m.cos(t) + 0j, 0j * t, m.sin(t) * m.exp(1j * s), 0j * t]), [1, 0]
    ),
    "free vector": lambda t, s: qml.StatePrep(m.stack([m.cos(t), m.sin(s)]), 0),
}
GATES = {
    "angle": lambda t, s: (qml.RX(t, 0), qml.CRY(s, [0, 1])),
    "several angles": lambda t, s: (qml.Rot(t, s, t, 0), qml.GlobalPhase(s)),
    "controlled": lambda t, s: (qml.ctrl(qml.RX(t, 0), 1, [0]), qml.CRot(s, t, 0.3, [0, 1])),
    "excitation": lambda t, s: qml.SingleExcitation(t + s, [0, 1]),
    "matrix": lambda t, s: qml.QubitUnitary(turn(t, X(0).matrix()) @ turn(s, Z(0).matrix()), 0),
    "real matrix": lambda t, s: qml.QubitUnitary(
        matrix(t, m.cos(t), -m.sin(t), m.sin(t), m.cos(t)), 1
    ),
    "inverse matrix": lambda t, s: qml.adjoint(qml.QubitUnitary(turn(t, Y(0).matrix()), 0)),
    "free matrix": lambda t, s: qml.QubitUnitary(matrix(t, m.cos(t), 0, m.sin(s), 1), 0),
    "diagonal": lambda t, s: qml.DiagonalQubitUnitary(m.exp(1j * m.stack([t, s])), 0),
    "time": lambda t, s: qml.evolve(X(0) + 0.5 * Z(0) @ Y(1), m.sin(t)),
    "exponent": lambda t, s: qml.evolve(X(0) * m.sin(t) + Z(0) * m.sin(s), 0.7),
    "commuting exponent": lambda t, s: qml.evolve(X(0) * t + Z(1) * s, 0.5),
    "product in an exponent": lambda t, s: qml.evolve((X(0) * m.sin(t)) @ (Y(1) * m.cos(s)), 1.0),
    "complex exponent": lambda t, s: qml.exp(X(0) @ Y(1), -1j * t),
    "power of a rotation": lambda t, s: qml.pow(qml.RX(0.3, 0), m.sin(t)),
}
OBSERVABLES = {
    "coefficient": lambda t, s: qml.Hamiltonian([m.sin(t), m.sin(s)], [Z(0), X(0) @ Y(1)]),
    "complex coefficient": lambda t, s: qml.s_prod(1j * m.sin(t), qml.commutator(X(0), Y(0))),
    "two complex ones": lambda t, s: (X(0) * (1j * m.sin(t))) @ (Y(1) * (1j * m.cos(s))) + Z(0),
    "scaled projector": lambda t, s: qml.s_prod(m.sin(t), qml.Projector([0], 0)) + X(0),
}
REFUSED = {
    "wide matrix": lambda t, s: qml.QubitUnitary(turn(t, np.kron(*[X(0).matrix()] * 2)), [0, 1]),
    "controlled matrix": lambda t, s: qml.ops.Controlled(
        qml.QubitUnitary(turn(t, X(0).matrix()), 0), 1
    ),
    "power": lambda t, s: qml.pow(qml.SWAP([0, 1]), t),
    "real exponent": lambda t, s: qml.exp(X(0), t),
    "matrix in an exponent": lambda t, s: qml.evolve(
        qml.Hermitian(matrix(t, m.sin(t), 1, 1, 0), 0), 1
    ),
}
PLACES = STATES | GATES | OBSERVABLES | REFUSED
VALUES = [(0.0, 0.0), (np.pi / 4, -np.pi / 2), (np.pi, 0.0), (355.0, 2e6), (0.37, -1.21)]
OPTIONS = [
    {},
    {"device_vjp": True},
    {"diff_method": "adjoint", "grad_on_execution": False},
    {"diff_method": "parameter-shift"},
    {"max_diff": 2},
]
FIXED = qml.Hermitian(np.diag([1.0, -2.0]), 0) + X(0) @ Y(1)


def circuit(place, batch, w, variance=True):
    t, s = w[0], w[1]
    STATES.get(place, lambda t, s: None)(t, s)
    data = np.array([0.7, 0.0, 0.2])
    qml.RX(m.convert_like(data, t) * m.cos(s) if batch == "trained" else data if batch else 0.7, 0)
    qml.RY(0.4, 1), qml.CZ([0, 1])
    (GATES | REFUSED).get(place, lambda t, s: None)(t, s)
    with qml.QueuingManager.stop_recording():
        observable = OBSERVABLES.get(place, lambda t, s: Z(0) + 0.5 * Y(0) @ X(1))(t, s)
    if not variance:
        return qml.expval(observable)
    return qml.expval(observable), qml.var(observable if place in OBSERVABLES else FIXED)


def function(device, place, batch, **options):
    node = qml.QNode(partial(circuit, place, batch), qml.device(device), **options)
    return lambda w: m.stack(node(w))


def differences(f, w, step=2**-7):
    stencil = {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}
    derivatives = [
        sum(c * (f(w + k * h) - f(w - k * h)) for k, c in stencil.items())
        for h in step * np.eye(len(w))
    ]
    return np.moveaxis(derivatives, 0, -1) / step


@cache
def reference(place, batch, values):
    f, w = function("default.qubit", place, batch), np.array(values)
    return f(w), differences(f, w)


def by_autograd(f, w):
    """At max_diff=2, PennyLane leaves the value of any device in a box."""
    return autograd.tracer.getval(autograd.make_vjp(f)(pnp.array(w))[1]), qml.jacobian(f)(
        pnp.array(w)
    )


def twice(f):
    return lambda w: (f(w),) * 2


def by_jax(transform, f, w):
    with jax.enable_x64():
        return transform(lambda w: jax.jacrev(twice(f), has_aux=True)(w)[::-1])(jax.numpy.array(w))


def by_jax_forward(f, w):
    with jax.enable_x64():
        return jax.jacfwd(twice(f), has_aux=True)(jax.numpy.array(w))[::-1]


def mapped(f):
    return lambda w: [both[1] for both in jax.vmap(f)(jax.numpy.stack([0 * w + 0.3, w]))]


def by_torch(f, w):
    torch = pytest.importorskip("torch")
    w = torch.tensor(w, dtype=torch.float64, requires_grad=True)
    return f(w).detach(), torch.autograd.functional.jacobian(f, w)


WAYS = {
    "autograd": by_autograd,
    "jax": partial(by_jax, lambda f: f),
    "forward": by_jax_forward,
    "jit": partial(by_jax, jax.jit),
    "vmap": partial(by_jax, mapped),
    "torch": by_torch,
}


def cases():
    """Each place, with the other axes drawn. The two variables widen the sweep."""
    random = np.random.default_rng(int(os.environ.get("DIFFERENTIAL_SEED", 0)))
    ways = itertools.cycle(random.permutation(list(WAYS)).tolist())
    draws = range(int(os.environ.get("DIFFERENTIAL_DRAWS", 3)))
    for (place, _), way in zip(itertools.product(PLACES, draws), ways, strict=False):
        values, options = (axis[random.integers(len(axis))] for axis in (VALUES, OPTIONS))
        batch = (None, None, "data", "trained")[random.integers(4)]
        if way == "forward" and "device_vjp" in options:  # PennyLane has no such thing
            options = {}
        yield pytest.param(
            place, way, values, batch, options, id=f"{place}-{way}-{values}-{batch}-{options}"
        )


@pytest.mark.parametrize(("place", "way", "values", "batch", "options"), list(cases()))
def test_agrees_or_says_why(place, way, values, batch, options):
    ours = partial(WAYS[way], function(NAME, place, batch, **options), values)
    if place in REFUSED:
        with pytest.raises((DeviceError, jax.errors.JaxRuntimeError), match="not supported with"):
            jax.block_until_ready(ours())
        return
    for own, theirs in zip(ours(), reference(place, batch, values), strict=True):
        np.testing.assert_allclose(own, theirs, rtol=0, atol=1e-8 + 1e-13 * max(values))


@pytest.mark.parametrize("place", [*STATES, *GATES, *OBSERVABLES])
def test_every_place_at_zero(place):
    ours = by_autograd(function(NAME, place, None), VALUES[0])
    for own, theirs in zip(ours, reference(place, None, VALUES[0]), strict=True):
        np.testing.assert_allclose(own, theirs, rtol=0, atol=2e-8)


@pytest.mark.parametrize("place", ["angle", "real vector", "real matrix", "time", "coefficient"])
@pytest.mark.parametrize(
    ("way", "max_diff"), [("autograd", 1), ("jax", 1), ("jax", 2), ("torch", 2)]
)
def test_hessians(place, way, max_diff):
    w, theirs = np.array([0.0, 0.6]), function("default.qubit", place, None)
    node = qml.QNode(lambda w: circuit(place, None, w, False), qml.device(NAME), max_diff=max_diff)
    if way == "autograd":
        hessian = qml.jacobian(qml.grad(node))(pnp.array(w))
    elif way == "jax":
        with jax.enable_x64():
            hessian = jax.hessian(node)(jax.numpy.array(w))
    else:
        torch = pytest.importorskip("torch")
        hessian = torch.autograd.functional.hessian(node, torch.tensor(w))
    right = differences(partial(differences, lambda w: theirs(w)[0]), w)
    np.testing.assert_allclose(hessian, right, rtol=0, atol=1e-8)


def test_torch_is_told_that_a_hessian_needs_max_diff():
    torch = pytest.importorskip("torch")
    node = qml.QNode(lambda w: circuit("angle", None, w, False), qml.device(NAME))
    with pytest.warns(UserWarning, match="max_diff=2"):
        torch.autograd.functional.hessian(node, torch.ones(2))


@pytest.mark.parametrize("angle", [355.0, 2e6, float(np.float32(np.pi)), 1e17])
def test_a_double_is_never_snapped(angle):
    node = qml.QNode(lambda: (qml.RX(angle, 0), qml.expval(Y(0)))[1], qml.device(NAME))
    assert node() == pytest.approx(-np.sin(angle), abs=1e-15)


@pytest.mark.parametrize("device_vjp", [False, True])
def test_mapped_bits_and_coefficients(device_vjp):
    @qml.qnode(qml.device(NAME), device_vjp=device_vjp)
    def node(c, bits):
        qml.BasisState(bits, [0, 1])
        return qml.expval(c[0] * Z(0) + c[1] * Z(1))

    c, bits = jax.numpy.array([[1.0, 2], [3, 5]]), jax.numpy.array([[0, 1], [1, 1]])
    for wrap in (lambda f: f, jax.jit):
        assert jax.vmap(wrap(node))(c, bits).tolist() == [-1, -8]
        assert jax.vmap(wrap(jax.grad(node)))(c, bits).tolist() == [[1, -1], [-1, -1]]


def test_a_decomposition_that_drops_a_trained_number_is_refused():
    class Forgetful(qml.operation.Operation):
        @staticmethod
        def compute_decomposition(t, wires):
            return [qml.RX(float(m.unwrap([t])[0]), wires)]

    node = qml.QNode(lambda t: (Forgetful(t, 0), qml.expval(Z(0)))[1], qml.device(NAME))
    assert node(0.3) == pytest.approx(np.cos(0.3))
    with pytest.raises(DeviceError, match="numbers of Forgetful"):
        qml.grad(node)(pnp.array(0.3))
