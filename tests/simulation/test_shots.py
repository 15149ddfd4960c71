"""Measurements with shots on many wires, JAX keys as seeds, and the metric tensor."""

import jax
import numpy as np
import pennylane as qml
import pytest
from pennylane import numpy as pnp

import pl_fastdla as fd

NAME = "pl_fastdla.gsim"
X, Y, Z = qml.X, qml.Y, qml.Z


def on_forty(measure, gates=lambda: X(0), shots=10):
    device = qml.device(NAME, wires=40, seed=0)
    return qml.QNode(lambda: (gates(), measure())[1], device, shots=shots)()


@pytest.mark.parametrize(
    ("observable", "value"),
    [
        (lambda: qml.prod(*map(Z, range(40))), -1),
        (lambda: qml.sum(*map(Z, range(40))), 38),
        (lambda: qml.sum(*(0.5 * Z(i) @ Z(i + 1) for i in range(39))), 18.5),
        (lambda: qml.Projector([1] + [0] * 39, range(40)), 1),
        (lambda: 3 * qml.Projector([0] * 40, range(40)) + Z(0), -1),
    ],
)
def test_wide_observables_come_from_the_bits(observable, value):
    assert on_forty(lambda: qml.sample(observable())).tolist() == [value] * 10
    assert on_forty(lambda: qml.counts(observable())) == {value: 10}
    assert on_forty(lambda: qml.var(observable())) == 0
    assert on_forty(lambda: qml.expval(observable())) == value


@pytest.mark.parametrize(
    "measure",
    [
        qml.probs,
        lambda: qml.counts(all_outcomes=True),
        lambda: qml.probs(op=qml.prod(*map(Z, range(40)))),
        lambda: qml.sample(qml.sum(*(X(i) @ Z(i + 1) for i in range(39)))),
    ],
)
def test_what_needs_a_table_of_all_outcomes_is_refused(measure):
    with pytest.raises(fd.LimitError):
        on_forty(measure)


@pytest.mark.parametrize(
    "observable",
    [
        X(0) @ Y(1) + 0.5 * Y(1) - qml.I(0),
        (X(0) @ X(1) + Z(0)) @ (2 * qml.H(2)),
        X(0) @ qml.Hermitian(np.array([[1, 2j], [-2j, 0]]), 1) + qml.Projector([1], 2),
        -2 * qml.Projector(np.array([0.6, 0.8]), 1),
    ],
)
def test_the_moments_of_the_samples_are_the_exact_ones(observable):
    def circuit(*measures):
        qml.StronglyEntanglingLayers(np.sin(np.arange(18)).reshape(2, 3, 3), range(3))
        qml.RX(np.array([0.3, 1.3]), 0)
        return [measure(observable) for measure in measures]

    mean, variance = qml.QNode(circuit, qml.device("default.qubit"))(qml.expval, qml.var)
    node = qml.QNode(circuit, qml.device(NAME, seed=0), shots=40_000)
    samples, found, counts = node(qml.sample, qml.var, qml.counts)
    np.testing.assert_allclose(samples.mean(axis=1), mean, atol=0.05)
    np.testing.assert_allclose(found, variance, rtol=0.05)
    assert [sum(k * n for k, n in row.items()) for row in counts] == pytest.approx(samples.sum(1))


@pytest.mark.parametrize("make_key", [jax.random.PRNGKey, jax.random.key])
@pytest.mark.parametrize("method", ["best", "finite-diff"])
def test_a_jax_key_repeats_its_draws(make_key, method):
    def node(key, measure):
        def circuit(angle):
            qml.RX(angle, 0), qml.H(1)
            return measure()

        return qml.QNode(circuit, qml.device(NAME, seed=key), shots=50, diff_method=method)

    def draw(key, angle=0.75):
        return node(key, lambda: qml.sample(wires=[0, 1]))(angle)

    def derivative(key, angle):
        return jax.grad(node(key, lambda: qml.expval(Z(0))))(angle)

    first, second = make_key(1), make_key(2)
    again = node(first, lambda: qml.sample(wires=[0, 1]))
    assert (again(0.75) == again(0.75)).all() and (draw(first) != draw(second)).any()
    assert (jax.jit(draw)(first) == draw(first)).all()
    assert (jax.jit(draw)(second, 0.75) == draw(second)).all()
    assert (jax.vmap(draw)(jax.numpy.stack([first, second]))[1] == draw(second)).all()
    assert method != "best" or jax.jit(derivative)(first, 0.75) == pytest.approx(
        -np.sin(0.75), abs=0.3
    )


def metric_circuit(gate, device):
    def circuit(w):
        qml.RY(0.4, 0), qml.RX(w[0], 1), gate(w[1], [0, 1]), qml.RY(w[2], 0)
        return qml.expval(Z(0))

    return qml.QNode(circuit, qml.device(device, wires=3))


WEIGHTS = pnp.array([0.3, 0.5, 0.7])


@pytest.mark.parametrize("gate", [qml.ControlledPhaseShift, qml.CPhaseShift00, qml.IsingXY])
def test_the_full_metric_tensor(gate):
    node = metric_circuit(gate, NAME)
    right = qml.adjoint_metric_tensor(metric_circuit(gate, "default.qubit"))(WEIGHTS)
    np.testing.assert_allclose(qml.metric_tensor(node)(WEIGHTS), right, atol=1e-12)


@pytest.mark.parametrize("gate", [qml.CRX, qml.CRY, qml.CRZ])
def test_a_metric_tensor_that_pennylane_gets_wrong_draws_advice_that_works(gate):
    node, reference = metric_circuit(gate, NAME), metric_circuit(gate, "default.qubit")
    with pytest.warns(UserWarning, match="adjoint_metric_tensor"):
        found = qml.metric_tensor(node)(WEIGHTS)
    np.testing.assert_allclose(found, qml.metric_tensor(reference)(WEIGHTS), atol=1e-12)
    right = qml.adjoint_metric_tensor(reference)(WEIGHTS)
    np.testing.assert_allclose(qml.adjoint_metric_tensor(node)(WEIGHTS), right, atol=1e-12)
