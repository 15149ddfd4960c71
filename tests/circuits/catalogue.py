"""Lists an example of every gate that PennyLane and Qiskit export."""

import inspect
import warnings

import numpy as np
import pennylane as qml
import scipy.linalg
from pennylane import X, Y, Z
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, ParameterVector, library
from qiskit.quantum_info import Pauli, SparsePauliOp

import pl_fastdla as fd
from tests import reference as ref

H = qml.dot([1.0, 0.5], [X(0) @ X(1), Z(0)])
# PennyLane 0.46 changes the arguments of some templates, and adds classes.
NEXT = not hasattr(qml.operation, "CV")
HF = np.array([1, 1, 0, 0])
# The number of parameters, and the arguments of the class
PENNYLANE = {
    "AllSinglesDoubles": (2, lambda t: (t, range(4), HF, [[0, 2]], [[0, 1, 2, 3]])),
    "AmplitudeAmplification": (1, lambda t: (qml.RY(t[0], 0), qml.Z(0))),
    "AngleEmbedding": (2, lambda t: (t, [0, 1])),
    "ApproxTimeEvolution": (1, lambda t: (H, t[0], 2)),
    "ArbitraryStatePreparation": (6, lambda t: (t, [0, 1])),
    "ArbitraryUnitary": (3, lambda t: (t, [0])),
    "BasicEntanglerLayers": (4, lambda t: (t.reshape(2, 2), [0, 1])),
    "BasisRotation": (
        1,
        lambda t: ([0, 1], qml.RY.compute_matrix(t[0]).real)[:: -1 if NEXT else 1],
    ),
    "BlockEncode": (2, lambda t: (np.diag(t) / 2, [0, 1])),
    "CommutingEvolution": (1, lambda t: (qml.dot([1.0, 0.5], [X(0) @ X(1), Y(0) @ Y(1)]), t[0])),
    "ControlledQubitUnitary": (2, lambda t: (turn(t), [2, 0, 1])),
    "ControlledSequence": (1, lambda t: (qml.RX(t[0], 2), [0, 1])),
    "DiagonalQubitUnitary": (4, lambda t: (np.exp(1j * t), [0, 1])),
    "FABLE": (4, lambda t: (t.reshape(2, 2) / 2, range(3))),
    "FermionicDoubleExcitation": (1, lambda t: (t[0], [0, 1], [2, 3])),
    "FermionicSingleExcitation": (1, lambda t: (t[0], [0, 1, 2])),
    "GQSP": (6, lambda t: (X(1), t.reshape(3, 2), 0)),
    "GateFabric": (2, lambda t: (t.reshape(1, 1, 2), range(4), HF)),
    "GlobalPhase": (1, lambda t: (t[0], [0, 1])),
    "HilbertSchmidt": (1, lambda t: (qml.RZ(t[0], 1), qml.Hadamard(0))),
    "IQP": (3, lambda t: (t, [0, 1] if NEXT else 2, [[[0]], [[1]], [[0, 1]]])),
    "IQPEmbedding": (2, lambda t: (t, [0, 1])),
    "LocalHilbertSchmidt": (1, lambda t: (qml.RZ(t[0], 1), qml.Hadamard(0))),
    "MERA": (1, lambda t: ([0, 1], 2, block, 1, t.reshape(1, 1))),
    "MPS": (2, lambda t: (range(3), 2, block, 1, t.reshape(2, 1))),
    "MottonenStatePreparation": (2, lambda t: (unit(abs(t) + 0.1), [0])),
    "ParticleConservingU1": (4, lambda t: (t.reshape(1, 2, 2), range(3), HF[1:])),
    "ParticleConservingU2": (3, lambda t: (t.reshape(1, 3), [0, 1], HF[1:3])),
    "PCPhase": (1, lambda t: (t[0], 3, [0, 1])),
    "PauliRot": (1, lambda t: (t[0], "XY", [1, 0])),
    "QAOAEmbedding": (3, lambda t: ([0.3, 0.4], t.reshape(1, 3), [0, 1])),
    "QDrift": (1, lambda t: (H, t[0], 4, 1)),
    "QSVT": (2, lambda t: (qml.Hadamard(0), [qml.RZ(t[0], 0), qml.RZ(t[1], 0)])),
    "QuantumPhaseEstimation": (1, lambda t: (qml.RX(t[0], 0), None, [1, 2])),
    "QubitUnitary": (2, lambda t: (turn(t), [0, 1])),
    "RandomLayers": (3, lambda t: (t.reshape(1, 3), [0, 1])),
    "Reflection": (2, lambda t: (qml.RY(t[0], 0), t[1])),
    "Select": (2, lambda t: ([qml.RX(t[0], 1), qml.RY(t[1], 1)], [0])),
    "SelectPauliRot": (2, lambda t: (t, [0], 1, "Y")),
    "SimplifiedTwoDesign": (4, lambda t: (t[:2], t[2:].reshape(1, 1, 2), [0, 1])),
    "SpecialUnitary": (3, lambda t: (t, [0])),
    "StronglyEntanglingLayers": (6, lambda t: (t.reshape(1, 2, 3), [0, 1])),
    "TTN": (3, lambda t: (range(4), 2, block, 1, t.reshape(3, 1))),
    "TrotterProduct": (1, lambda t: (H, t[0], 2, 2)),
    "TwoLocalSwapNetwork": (
        3,
        lambda t: (range(3), lambda index, wires, param: qml.CRY(param, index), t),
    ),
    "UCCSD": (2, lambda t: (t, range(4), [[0, 1, 2]], [[[0, 1], [2, 3]]], HF)),
    "kUpCCGSD": (6, lambda t: (t.reshape(1, 6), range(4), 1, 0, HF)),
}
LEFT_OUT = {
    "observables, not gates": "Hamiltonian Hermitian Projector SparseHamiltonian",
    "integers or bits": """AQFT Adder BBQRAM BasisEmbedding BasisState CosineWindow FlipSign
        GroverOperator HybridQRAM ModExp Multiplier OutAdder OutMultiplier OutPoly Permute
        PhaseAdder QFT QROM SelectOnlyQRAM SemiAdder FFFT Incrementer OutSquare
        SignedOutMultiplier SignedOutSquare TwoWireFFT""",
    "state preparations, whose unitary is not defined": """AmplitudeEmbedding MPSPrep
        MultiplexerStatePreparation QROMStatePreparation QubitDensityMatrix StatePrep
        SumOfSlatersPrep Superposition FFQRAM PartialUnaryStatePreparation""",
    "they encode data through a state preparation": "PrepSelPrep QuantumMonteCarlo Qubitization",
    "continuous variables": "CVNeuralNetLayers DisplacementEmbedding SqueezingEmbedding",
    "they need another package": "FromBloq",
}
SUM = SparsePauliOp(["XXI", "IZZ"], [1, 0.5])
QISKIT = {
    "HamiltonianGate": (1, lambda t: (SUM.to_matrix(), t[0])),
    "MCMTGate": (1, lambda t: (library.RYGate(t[0]), 1, 2)),
    "MCPhaseGate": (1, lambda t: (t[0], 2)),
    "MCU1Gate": (1, lambda t: (t[0], 2)),
    "MSGate": (1, lambda t: (3, t[0])),
    "PauliEvolutionGate": (1, lambda t: (SUM, t[0])),
    "PauliProductRotationGate": (1, lambda t: (Pauli("-XIY"), t[0])),
}
BUILDERS = {
    "efficient_su2": lambda f: f(2, reps=1),
    "evolved_operator_ansatz": lambda f: f([SparsePauliOp("XX"), SparsePauliOp(["ZI", "IZ"])]),
    "excitation_preserving": lambda f: f(3, "fsim", reps=1),
    "hamiltonian_variational_ansatz": lambda f: f(SUM),
    "n_local": lambda f: f(2, "ry", "crx", reps=1),
    "pauli_feature_map": lambda f: f(2, reps=1, paulis=["X", "YY"]),
    "pauli_two_design": lambda f: f(2, reps=1, seed=0),
    "qaoa_ansatz": lambda f: f(SparsePauliOp(["ZZI", "IZZ"]), reps=2),
    "real_amplitudes": lambda f: f(3, reps=1),
    "unitary_overlap": lambda f: f(
        library.real_amplitudes(2, reps=0), library.efficient_su2(2, reps=0)
    ),
    "z_feature_map": lambda f: f(2),
    "zz_feature_map": lambda f: f(2, reps=1),
}
# Qiskit itself takes no parameter for the rest of its gates.
QISKIT_LEFT_OUT = {"RVGate": "its definition needs numbers", "MCGupDiag": "it takes a matrix"}
ANGLES = {"theta", "phi", "lam", "gamma", "beta", "phase", "time", "angle", "gate", "v_x"}


def turn(t):
    return scipy.linalg.expm(1j * (t[0] * ref.matrix("XY") + t[1] * ref.matrix("ZI")))


def block(weights, wires):
    qml.RY(weights[0], wires[0]), qml.CNOT(wires)


def step(time, angle, wires):
    qml.RX(time * angle, wires[0]), qml.IsingZZ(time, wires)


def unit(t):
    return t / np.linalg.norm(t)


def pennylane_classes():
    kinds = (qml.operation.Channel, getattr(qml.operation, "CV", ()))
    for name, cls in vars(qml).items():
        operator = inspect.isclass(cls) and issubclass(cls, qml.operation.Operator)
        if operator and not issubclass(cls, kinds) and "qutrit" not in cls.__module__:
            left_out = any(name in names.split() for names in LEFT_OUT.values())
            yield from [name] * (cls.num_params != 0 and not left_out)


def assert_matches(generators, unitary, count, order, upper_bound):
    """The leading fixed gates are taken off `unitary`, which acts on `order` qubits."""
    random, derivatives = np.random.default_rng(0), []
    for point in random.uniform(0.1, 0.9, (np.clip(12 // count, 2, 6), count)):
        for h in 1e-3 * np.eye(count):
            near, far = (unitary(point + k * h) - unitary(point - k * h) for k in (1, 2))
            derivatives.append(1j * unitary(point).conj().T @ (8 * near - far) / 12e-3)
    start = np.eye(len(derivatives[0]))
    for gate in generators.fixed_gates.leading:
        letters = [dict(zip(gate.qubits, label, strict=True)) for label, _ in gate.terms]
        labels = ["".join(own.get(q, "I") for q in range(order)) for own in letters]
        start = sum(c * ref.matrix(w) for w, (_, c) in zip(labels, gate.terms, strict=True)) @ start
    derivatives = np.array([start @ derivative @ start.conj().T for derivative in derivatives])
    basis = fd.dla(generators).basis(output="matrix")
    flat = derivatives.reshape(len(derivatives), -1)
    assert ref.distance_from_span(basis.reshape(len(basis), -1), flat) < 1e-7
    _, values, rows = np.linalg.svd(flat, full_matrices=False)
    spanning = rows[values > 1e-4].reshape(-1, *start.shape)
    assert upper_bound or len(basis) == ref.matrix_dimension(list(spanning), 1e-4)


def pennylane_circuit(name):
    """The number of parameters, and a function of them."""
    cls = getattr(qml, name)
    wires = range(cls.num_wires if isinstance(getattr(cls, "num_wires", None), int) else 2)
    if name == "TrotterizedQfunc":
        return 2, lambda t: cls(t[0], t[1], qfunc=step, wires=[0, 1])
    count, arguments = PENNYLANE.get(name) or (cls.num_params, lambda t: (*t, wires))
    return count, lambda t: cls(*arguments(t))


def qiskit_names():
    for name, item in vars(library).items():
        if inspect.isclass(item) and issubclass(item, Gate):
            takes_angles = ANGLES & set(inspect.signature(item.__init__).parameters)
            yield from [name] * bool(takes_angles and name not in QISKIT_LEFT_OUT)
        elif inspect.isfunction(item):
            arguments = set(inspect.signature(item).parameters)
            yield from [name] * bool(
                arguments & {"parameter_prefix", "prefix1"} or name in BUILDERS
            )


def qiskit_circuit(name, controls):
    item = getattr(library, name)
    if inspect.isfunction(item):
        return BUILDERS[name](item)
    count = len(ANGLES & set(inspect.signature(item.__init__).parameters))
    count, arguments = QISKIT.get(name) or (count, tuple)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        gate = item(*arguments(ParameterVector("t", count)))
    gate = gate.control(1, annotated=controls == "annotated") if controls else gate
    circuit = QuantumCircuit(max(1, gate.num_qubits))
    circuit.append(gate, range(gate.num_qubits)[::-1])
    return circuit


QISKIT_CASES = [
    (name, controls)
    for name in sorted(qiskit_names())
    for controls in ([None] if name in BUILDERS else [None, "plain", "annotated"])
    if (name, controls) != ("HamiltonianGate", "plain")  # Qiskit needs its time for that
]
