"""Every operator and measurement class of PennyLane, at every entry point that can meet it.

Each result agrees with PennyLane's own, unless the tables here say that the class is refused.
"""

import re

import numpy as np
import pennylane as qml
import pytest
from pennylane.exceptions import DeviceError

import pl_fastdla as fd
from pl_fastdla.circuits.pennylane.operations import with_data
from pl_fastdla.pennylane import compress
from tests import reference as ref
from tests.census.outcomes import assert_refused, names
from tests.census.pennylane_examples import MEASUREMENTS, OPERATORS, example, exported

pytestmark = pytest.mark.filterwarnings("ignore::pennylane.exceptions.PennyLaneDeprecationWarning")
each_operator = pytest.mark.parametrize("name", OPERATORS)
each_measurement = pytest.mark.parametrize("name", exported(qml.measurements.MeasurementProcess))


def in_modules(*parts):
    return {name for name, cls in OPERATORS.items() if set(parts) & set(cls.__module__.split("."))}


QUTRITS = in_modules("qutrit", "basis_qutrit")
MODES = in_modules("cv", "cv_neural_net", "displacement", "squeezing", "interferometer")
NOISE = in_modules("channel") | {"QubitDensityMatrix"}
DYNAMIC = names("Allocate Deallocate Conditional MidMeasure PauliMeasure")
NOT_UNITARY = names("Hermitian LinearCombination Projector SparseHamiltonian Sum")
# These stand for no operator on qubits. PennyLane itself has no matrix or gates for the last.
NO_MATRIX = QUTRITS | MODES | NOISE | DYNAMIC | {"SumOfSlatersPrep"}
NOT_GATES = NO_MATRIX | NOT_UNITARY
SHOTS_ONLY = names("CountsMP SampleMP")
EXACT_ONLY = names("DensityMatrixMP MutualInfoMP PurityMP StateMP VnEntropyMP")
SHADOWS = names("ClassicalShadowMP ShadowExpvalMP")


def wires_of(op):
    """The wires of an operator and its decomposition. There is at least one."""
    tape = qml.tape.QuantumScript([op])
    parts = op.decomposition() if op.has_decomposition and not op.has_matrix else []
    used = {*tape.wires, *(wire for part in parts for wire in part.wires)}
    return sorted(wire for wire in used if isinstance(wire, int | np.integer)) or [0]


def matrix_of(op, wires):
    if isinstance(op, qml.SparseHamiltonian):
        return op.sparse_matrix(wires).toarray()
    return np.asarray(qml.matrix(op, wire_order=wires))


def is_hermitian_up_to_phase(matrix):
    return np.isclose(abs(np.trace(matrix @ matrix)), np.linalg.norm(matrix) ** 2, rtol=1e-9)


def mention(op):
    """An error names the operation, or the part of its decomposition that is the cause."""
    shown = [op.name, repr(op).partition("(")[0]]
    if type(op).__name__ in NO_MATRIX and op.has_decomposition and not op.has_matrix:
        return "|".join([*shown, *map(mention, op.decomposition())])
    return "|".join(map(re.escape, filter(None, shown)))


@each_operator
def test_as_a_generator(name):
    op = example(name)
    if name in NO_MATRIX:
        assert_refused(lambda: fd.dla([op, qml.X(0)]), (TypeError, ValueError), "Generator 0")
        assert_refused(lambda: op in fd.dla([qml.X(0)]), (TypeError, ValueError), "The operator")
        return
    wires = wires_of(op)
    others = [qml.Z(wire) for wire in wires]
    matrix, diagonals = matrix_of(op, wires), np.array([matrix_of(z, wires) for z in others])
    inside = ref.distance_from_span(diagonals.reshape(len(wires), -1), matrix.reshape(1, -1)) < 1e-9
    assert (op in fd.dla(others)) == inside
    (element,) = fd.lie_closure([op, 0 * qml.Identity(wires)], hermitian=False, matrix=True)
    assert ref.distance_from_span(element.reshape(1, -1), matrix.reshape(1, -1)) < 1e-6
    if is_hermitian_up_to_phase(matrix):
        assert op in fd.dla([op, *others[:1]])
    else:
        assert_refused(lambda: fd.dla([op]), ValueError, "Generator 0 .* not Hermitian")


@each_operator
def test_between_two_rotations(name):
    op = example(name)
    wires = wires_of(op)

    tape = qml.tape.QuantumScript(
        [qml.RY(0.0, wires[0]), op, qml.RX(0.0, wires[-1]), qml.RZ(0.0, 0)]
    )
    tape.trainable_params = [0, len(op.data) + 1]
    if name in NOT_GATES:
        assert_refused(lambda: fd.circuit_generators(tape), ValueError, mention(op))
        return
    unitary = np.eye(2) if name == "Snapshot" else matrix_of(op, wires)
    _, second = fd.circuit_generators(tape)
    expected = unitary.conj().T @ matrix_of(qml.X(wires[-1]), wires) @ unitary / 2
    assert np.allclose(second.pauli_rep.to_mat(wires), expected, atol=1e-6)


def run(device, ops, measurements, shots=None):
    tape = qml.tape.QuantumScript(ops, measurements, shots=shots)
    return qml.execute([tape], qml.device(device, seed=0))[0]


@pytest.mark.parametrize("first", [True, False])
@each_operator
def test_on_the_device(name, first):
    op = example(name)
    wires = wires_of(op)
    layer = [qml.Rot(0.3 + 0.2 * wire, 0.7, 0.1, wire) for wire in wires]
    ops, measurements = [op, *layer] if first else [*layer, op], [qml.density_matrix(wires)]
    if name in NOT_GATES:
        assert_refused(lambda: run("pl_fastdla.gsim", ops, measurements), DeviceError, mention(op))
        return
    expected = run("default.qubit", ops, measurements)
    assert np.allclose(run("pl_fastdla.gsim", ops, measurements), expected, atol=1e-6)


@pytest.mark.parametrize("shots", [None, 20_000])
@each_operator
def test_as_an_observable(name, shots):
    op = example(name)
    wires = wires_of(op)
    layer = [qml.Rot(0.3 + 0.2 * wire, 0.7, 0.1, wire) for wire in wires]

    def variance():
        return run("pl_fastdla.gsim", layer, [qml.var(op)], shots)

    matrix = None if name in NO_MATRIX else matrix_of(op, wires)
    if matrix is None or not np.allclose(matrix, matrix.conj().T):
        assert_refused(variance, DeviceError, "")
    elif shots and not op.has_diagonalizing_gates:
        assert_refused(variance, DeviceError, "eigenbasis")
    else:
        state = run("default.qubit", layer, [qml.state()])
        expected = np.linalg.norm(matrix @ state) ** 2 - np.vdot(state, matrix @ state).real ** 2
        assert variance() == pytest.approx(expected, abs=0.1 if shots else 1e-9)


@pytest.mark.parametrize("name", [x for x in OPERATORS if x not in NOT_GATES and example(x).data])
def test_a_copy_with_the_same_data_is_the_same_gate(name):
    wires = wires_of(op := example(name))
    assert np.allclose(matrix_of(with_data(op, list(op.data)), wires), matrix_of(op, wires))


def trotter(a, b):
    return 6 * [qml.IsingZZ(0.1, [a, b]), qml.RX(0.2, a), qml.RX(0.3, b)]


@pytest.mark.parametrize("bond", [("a", "b"), ("a", 0)], ids=["beside", "on"])
@each_operator
def test_between_two_runs(name, bond):
    op = example(name)
    ops = [*trotter(*bond), op, *trotter(*bond)]
    (tape,), _ = compress(qml.tape.QuantumScript(ops))
    assert len(tape.operations) < len(ops)
    if name not in NOT_GATES:
        results = (run("default.qubit", x, [qml.state()]) for x in (ops, tape.operations))
        assert np.allclose(*results)
        return
    (place,) = [k for k, kept in enumerate(tape.operations) if kept is op]
    parts = tape.operations[:place], tape.operations[place + 1 :], trotter(*bond)
    scripts = (
        qml.tape.QuantumScript([qml.I(bond), *(x for x in part if x.name != "Identity")])
        for part in parts
    )
    before, after, half = (qml.matrix(script, wire_order=bond) for script in scripts)
    assert np.allclose(after @ before, half @ half)
    if bond[1] in op.wires or name in MODES | {"Allocate", "Deallocate"}:
        assert ref.distance_from_span(half.reshape(1, -1), before.reshape(1, -1)) < 1e-9


STATE = [qml.RY(0.2, "a"), qml.RY(0.7, 1), qml.CRX(1.1, [1, 0]), qml.CRY(0.9, [0, "a"])]


@pytest.mark.parametrize("shots", [None, 20_000])
@each_measurement
def test_measurements_on_the_device(name, shots):
    def measured(device):
        return run(device, STATE, [MEASUREMENTS[name]()], shots)

    if name in SHADOWS | (EXACT_ONLY if shots else SHOTS_ONLY):
        assert_refused(lambda: measured("pl_fastdla.gsim"), DeviceError, "Measurement .* not supp")
        return
    ours, theirs = measured("pl_fastdla.gsim"), measured("default.qubit")
    if name == "CountsMP":
        ours, theirs = ([counts[key] / shots for key in theirs] for counts in (ours, theirs))
    assert np.shape(ours) == np.shape(theirs)
    if name == "SampleMP":
        ours, theirs = ours.mean(axis=0), theirs.mean(axis=0)
    assert np.allclose(ours, theirs, atol=0.04 if shots else 1e-9, equal_nan=True)


@each_measurement
def test_measurements_leave_the_algebra_and_the_compression_alone(name):
    @qml.set_shots(None if name in EXACT_ONLY else 5)
    @qml.qnode(qml.device("default.qubit", wires=2))
    def circuit(angles):
        qml.IsingXX(angles[0], [0, 1]), qml.RZ(angles[1], 0)
        return MEASUREMENTS[name]()

    for function in circuit, lambda angles: [circuit(angles)]:
        assert fd.dla(fd.circuit_generators(function, np.zeros(2))).dim == 3
    measurement = MEASUREMENTS[name]()
    (tape,), _ = compress(qml.tape.QuantumScript(trotter(0, 1), [measurement]))
    assert len(tape.operations) < 18 and tape.measurements == [measurement]
