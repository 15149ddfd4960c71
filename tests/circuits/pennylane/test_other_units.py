"""Angles that look fixed or linear between −1 and 1, and are not."""

import numpy as np
import pennylane as qml
import pytest

import pl_fastdla as fd


def dim(circuit, *args):
    return fd.dla(fd.circuit_generators(circuit, *args)).dim


@pytest.mark.parametrize("example", [0.0, 0.1, 10.0])
@pytest.mark.parametrize(
    "angle",
    [
        lambda w: np.sin(w * 1e8) * np.exp(-((w / 1e-8) ** 2)),
        lambda w: np.exp(-(((w - 2e-6) / 3e-7) ** 2)),
        lambda w: np.pi / 2 + w * 1e-18,
        lambda w: np.clip(w, 10, 20),
        lambda w: max(0.0, w - 50),
        lambda w: min(0.0, w + 50),
    ],
)
def test_a_gate_that_varies_only_at_other_scales_is_trained(angle, example):
    def circuit(a, w):
        qml.RZ(a, 0)
        qml.RX(angle(w), 0)

    assert dim(circuit, 0.3, example) == 3


def rotation(angle, wire):
    qml.RX(angle, wire)


def exponential(angle, wire):
    qml.exp(qml.X(wire), -0.5j * angle)


def decomposed(angle, wire):
    qml.AngleEmbedding([angle], [wire])


def matrix(angle, wire):
    qml.QubitUnitary(qml.RX.compute_matrix(angle), wire)


@pytest.mark.parametrize("gate", [rotation, exponential, decomposed, matrix])
@pytest.mark.parametrize("bound", [np.pi, 2 * np.pi, 100])
def test_a_clipped_angle_is_not_its_parameter(gate, bound):
    def circuit(w):
        qml.RX(w, 0)
        gate(np.clip(w, -bound, bound), 1)

    assert dim(circuit, 0.1) == 2


@pytest.mark.parametrize("gate", [rotation, exponential, decomposed])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_multiples_of_one_clipped_angle_share_it(gate, dtype):
    def circuit(w):
        for wire, coupling in enumerate([1, 0.5, -2]):
            gate(coupling * np.clip(w, -np.pi, np.pi), wire)

    assert dim(circuit, dtype(0.1)) == 1


def test_a_slow_sine_is_not_linear():
    def circuit(w):
        qml.RX(w * 1e-9, 0)
        qml.RX(np.sin(w * 1e-9), 1)

    assert dim(circuit, 0.0) == 2


def test_a_term_of_an_exponent_that_starts_late_counts():
    def circuit(w):
        qml.exp(w * qml.X(0) + max(0.0, w - 5) * qml.Z(0), -1j)

    assert dim(circuit, 0.1) == 3


def test_a_zero_coupling_stays_a_fixed_gate():
    def circuit(a, w):
        qml.RZ(a, 0)
        qml.RX(0 * w, 0)
        qml.RY(0 * np.exp(w), 0)

    assert dim(circuit, 0.3, 0.4) == 1


def test_a_circuit_may_reject_large_values():
    def circuit(w):
        assert abs(w) < 2
        qml.RX(w, 0)
        qml.RX(w, 1)

    assert dim(circuit, 0.1) == 1


def test_a_circuit_that_grows_with_its_time_is_not_run_for_long_times():
    times = []

    def circuit(t):
        times.append(abs(t))
        for _ in range(1 + int(abs(t))):
            qml.RX(t, 0)

    assert dim(circuit, 0.1) == 1
    assert max(times) < 20


@pytest.mark.parametrize("example", [0.1, 7.0])
def test_a_gate_that_appears_only_at_large_values_draws_a_warning(example):
    def circuit(w):
        qml.RZ(w, 0)
        if w > 5:
            qml.RX(w, 0)

    with pytest.warns(UserWarning, match=r"applies RX on the wires \[0\] only at some values"):
        dim(circuit, example)
