"""Compressed circuits against Qiskit's `Operator` and `qml.matrix`, with their global phase."""

import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, XXPlusYYGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler import PassManager

from pl_fastdla.pennylane import compress
from pl_fastdla.qiskit import DLACompression, DLAEstimator
from tests.compilation.hamiltonians import MODELS, hamiltonian

ANGLES = {
    "equal": lambda random: 0.3,
    "gaussian": lambda random: random.normal(),
    "special": lambda random: np.pi / 2 * random.integers(-4, 5),
    "tiny": lambda random: 10.0 ** random.integers(-14, 0),
}
PATHS = ["ising", "xy", "xy in a field", "xy with one field", "chiral"]


def unitary(circuit):
    return Operator(circuit.decompose("PauliEvolution")).data


def entangling(circuit):
    return sum(len(gate.qubits) > 1 and gate.name != "barrier" for gate in circuit.data)


def checked(circuit):
    copy, result = circuit.copy(), DLACompression()(circuit)
    assert circuit == copy and entangling(result) <= entangling(circuit)
    assert np.abs(unitary(result) - unitary(circuit)).max() < 1e-9
    return result


def trotter(model, n, steps, angles="gaussian", seed=0):
    """Yield the letters, the qubits and the angle of each rotation, in a random basis and order."""
    random = np.random.default_rng(seed)
    order = random.permutation(n).tolist() if seed else list(range(n))
    bases = [
        dict(zip("XYZ", random.permutation(list("XYZ")) if seed else "XYZ", strict=True))
        for _ in order
    ]
    for label in steps * list(hamiltonian(model, n)):
        sites = [i for i in range(n) if label[i] != "I"]
        letters = "".join(bases[i][label[i]] for i in sites)
        yield letters, [order[i] for i in sites], float(ANGLES[angles](random))


def in_qiskit(rotations, n):
    circuit = QuantumCircuit(n)
    for letters, qubits, angle in rotations:
        if gate := getattr(circuit, f"r{letters.lower()}", None):
            gate(angle, *qubits)
        else:
            circuit.append(PauliEvolutionGate(SparsePauliOp(letters[::-1]), angle / 2), qubits)
    return circuit


@pytest.mark.parametrize("angles", ANGLES)
@pytest.mark.parametrize(("n", "seed"), [(2, 0), (3, 1), (4, 0), (5, 2)])
@pytest.mark.parametrize("model", PATHS)
def test_chains(model, n, seed, angles):
    circuit = in_qiskit(trotter(model, n, 7, angles, seed), n)
    result = checked(circuit)
    bonds = [{frozenset(g.qubits) for g in c.data if len(g.qubits) > 1} for c in (result, circuit)]
    assert entangling(result) <= n * (n - 1) and bonds[0] <= bonds[1]


@pytest.mark.parametrize("model", sorted(set(MODELS) - set(PATHS)))
def test_other_models_keep_their_unitary(model):
    checked(in_qiskit(trotter(model, 4, 12, seed=1), 4))


@pytest.mark.parametrize("model", ["ising", "xy in a field"])
def test_steps_written_with_cnots(model):
    circuit = in_qiskit(trotter(model, 4, 9), 4).decompose(["rzz", "rxx", "ryy"])
    assert "cx" in circuit.count_ops() and entangling(checked(circuit)) == 12


def test_hopping_gates_and_phases():
    circuit = QuantumCircuit(4, global_phase=0.4)
    for step in range(20):
        for i in range(3):
            circuit.append(XXPlusYYGate(0.3, step % 2 * 0.7), [i, i + 1])
        circuit.p(0.2 * step, range(4))
    assert entangling(checked(circuit)) == 12


@pytest.mark.parametrize("seed", range(60))
def test_random_circuits(seed):
    random, circuit = np.random.default_rng(seed), QuantumCircuit(4)
    others = ["rxx", "ryy", "rzx", "rz", "ry", "p", "h", "s", "sdg", "cx", "cz", "t", "enclosed"]
    for _ in range(150):
        name = random.choice(
            others if random.random() < (seed % 6 + 1) ** 2 / 40 else ["rzz", "rx"]
        )
        a, angle = int(random.integers(3)), float(ANGLES[random.choice(list(ANGLES))](random))
        pair = random.permutation([a, a + 1]).tolist()
        if name == "enclosed":
            circuit.cx(*pair), circuit.ry(angle, int(random.integers(4))), circuit.cx(*pair)
        else:
            qubits = pair if name in ("rxx", "ryy", "rzz", "rzx", "cx", "cz") else pair[:1]
            getattr(circuit, name)(*[angle] * (name[0] in "rp"), *qubits)
    checked(circuit)


def test_a_short_run_stays_as_it_is():
    circuit = in_qiskit(trotter("ising", 5, 2), 5)
    assert DLACompression()(circuit) == circuit


def test_what_ends_a_run_stays():
    steps, circuit = in_qiskit(trotter("ising", 4, 10), 4), QuantumCircuit(4, 4)
    circuit.h(range(4)), circuit.compose(steps, inplace=True), circuit.barrier()
    circuit.compose(steps, inplace=True), circuit.rx(Parameter("t"), range(4))
    circuit.compose(steps, inplace=True), circuit.measure(range(4), range(4))
    with circuit.if_test((0, 1)):
        circuit.compose(steps, inplace=True)
    result = DLACompression()(circuit)
    counts = result.count_ops()
    assert [counts[name] for name in ("rzz", "h", "barrier", "measure", "if_else")] == [
        36,
        4,
        1,
        4,
        1,
    ]
    assert result.parameters == circuit.parameters and result.data[-1] == circuit.data[-1]


def test_layers_of_other_rotations_around_a_run():
    circuit = QuantumCircuit(6)
    circuit.ry(0.3, range(6)), circuit.compose(in_qiskit(trotter("ising", 6, 30), 6), inplace=True)
    circuit.ry(0.4, range(6))
    assert entangling(checked(circuit)) <= 30 + 2 * 5


def test_in_a_preset_pass_manager():
    circuit = in_qiskit(trotter("ising", 5, 40), 5)
    manager = generate_preset_pass_manager(1, basis_gates=["cz", "rz", "sx", "x"])
    manager.pre_init = PassManager([DLACompression()])
    result = manager.run(circuit)
    assert result.count_ops()["cz"] <= 40 and np.allclose(unitary(result), unitary(circuit))


def test_a_wide_chain_on_the_simulator():
    n = 66
    circuit = in_qiskit(trotter("ising", n, 90), n)
    result = DLACompression()(circuit)
    assert entangling(result) == n * (n - 1) and result.depth() < 6 * n
    bond = SparsePauliOp.from_sparse_list([("ZZ", [63, 64], 1)], n)
    first, second = DLAEstimator().run([(circuit, bond), (result, bond)]).result()
    assert abs(first.data.evs - second.data.evs) < 1e-9


def in_pennylane(model, steps, seed, wires="dbca"):
    rotations = trotter(model, 4, steps, seed=seed)
    return [
        qml.PauliRot(x, letters, [wires[q] for q in qubits]) for letters, qubits, x in rotations
    ]


def assert_same_tape(operations, most):
    tape = qml.tape.QuantumScript(operations)
    (result,), _ = compress(tape)
    assert (
        sum(len(op.wires) == 2 for op in result.operations) <= most and result.wires == tape.wires
    )
    order = tape.wires
    assert (
        np.abs(qml.matrix(result, wire_order=order) - qml.matrix(tape, wire_order=order)).max()
        < 1e-9
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", PATHS)
def test_pennylane_chains(model, seed):
    assert_same_tape(in_pennylane(model, 8, seed), 12)


def test_pennylane_gates():
    ising = [qml.CNOT([0, 1]), qml.RZ(0.3, 1), qml.CNOT([0, 1]), qml.evolve(qml.X(0), 0.2)]
    ising += [qml.exp(qml.X(1), -0.4j), qml.MultiRZ(0.1, [1, 2]), qml.adjoint(qml.RX(1.0, 2))]
    assert_same_tape(9 * ising, 6)
    hopping = [qml.IsingXY(0.3, [0, 1]), qml.SingleExcitation(0.2, [1, 2]), qml.PhaseShift(0.5, 1)]
    assert_same_tape([qml.H(0), *9 * [*hopping, qml.GlobalPhase(0.1)]], 6)


@pytest.mark.parametrize("diff_method", ["backprop", "parameter-shift"])
@pytest.mark.parametrize("interface", ["autograd", "jax"])
def test_no_gradient_is_lost(interface, diff_method):
    @qml.qnode(qml.device("default.qubit"), diff_method=diff_method)
    def circuit(x):
        in_pennylane("ising", 8, 0), qml.IsingZZ(x[0], ["d", "b"]), qml.RX(x[1], "c")
        in_pennylane("ising", 8, 0)
        return qml.expval(qml.X("b"))

    if interface == "jax":
        jax = pytest.importorskip("jax")
        x, grad = jax.numpy.array([0.3, 0.0]), jax.grad
    else:
        x, grad = qml.numpy.array([0.3, 0.0]), qml.grad
    short = compress(circuit)
    assert np.allclose(grad(short)(x), grad(circuit)(x), atol=1e-5) and np.all(grad(short)(x))
    tape = qml.workflow.construct_tape(short)(x)
    assert sum(len(op.wires) == 2 for op in tape.operations) <= 27


def test_marked_parameters_of_a_tape_stay_marked():
    steps = in_pennylane("ising", 8, 0)
    tape = qml.tape.QuantumScript([*steps, qml.RX(0.123, "d")], trainable_params=[len(steps)])
    (result,), _ = compress(tape)
    assert result.get_parameters() == [0.123] and len(result.operations) < len(steps)


def test_measurements_and_batches_end_a_run():
    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        qml.BasisState(np.array([1, 0]), ["c", "a"]), in_pennylane("ising", 8, 0)
        qml.cond(qml.measure("d"), qml.RX)(0.4, "a"), qml.RX(np.array([0.1, 0.2]), "b")
        in_pennylane("xy", 8, 0)
        return qml.probs(["a", "b"])

    assert np.allclose(compress(circuit)(), circuit())


@pytest.mark.parametrize("kind", ["if_test", "switch", "while_loop", "store", "add_var"])
def test_what_reads_a_bit_stays_behind_its_measurement(kind):
    circuit, body = QuantumCircuit(3, 2), QuantumCircuit(1)
    for _ in range(6):
        circuit.rzz(0.1, 0, 1), circuit.rx(0.2, [0, 1])
    circuit.measure(0, 0), body.x(0)
    bit, other = circuit.clbits
    if kind == "switch":
        circuit.switch(bit, [(1, body)], [2], [])
    elif kind in ("store", "add_var"):
        getattr(circuit, kind)(other if kind == "store" else "flag", bit)
    else:
        getattr(circuit, kind)((bit, 1), body, [2], [])
    result = DLACompression()(circuit)
    names = [step.name for step in result.data]
    assert len(names) < 12 and names.index("measure") < names.index(circuit.data[-1].name)


@pytest.mark.parametrize(
    ("bond", "last", "measured"),
    [
        ("ab", qml.BasisState([1], "c"), "c"),
        ("ab", qml.X("c"), "d"),
        ((2, 0), qml.X(0), 1),
        ((3, 1), qml.QFT([2, 0]), 1),
    ],
)
def test_the_order_of_the_wires_is_kept(bond, last, measured):
    run = 6 * [qml.RX(0.2, bond[0]), qml.IsingZZ(0.1, list(bond)), qml.RX(0.3, bond[1])]
    tape = qml.tape.QuantumScript([*run, last], [qml.probs(), qml.expval(qml.Z(measured))])
    (shorter,), _ = compress(tape)
    ours, theirs = qml.execute([shorter, tape], qml.device("default.qubit"))
    assert len(shorter.operations) < 12 and np.allclose(ours[0], theirs[0])


@pytest.mark.parametrize("seed", range(12))
def test_gates_of_which_only_some_words_join_a_run(seed):
    random = np.random.default_rng(seed)
    kinds = [qml.CRZ, qml.IsingXY, qml.IsingZZ, qml.ControlledPhaseShift, qml.SingleExcitationPlus]
    bonds = random.integers(3, size=8).tolist()
    ops = [qml.CRZ(0.3, [0, 1]), qml.IsingXY(0.4, [1, 2])]
    ops += [random.choice(kinds)(random.normal(), [i, i + 1]) for i in bonds for _ in range(3)]
    (tape,), _ = compress(original := qml.tape.QuantumScript(ops))
    assert np.allclose(*(qml.matrix(each, wire_order=range(4)) for each in (tape, original)))
