"""Builds an example of every operator and measurement class that PennyLane exports.

The classes are found by introspection. A class with a fixed number of wires and scalar parameters
needs no entry here.
"""

import inspect

import numpy as np
import pennylane as qml
from pennylane import X, Z
from scipy import sparse

from tests.census.outcomes import names
from tests.circuits.catalogue import PENNYLANE, H, pennylane_circuit, unit

ANGLES = np.linspace(0.11, 0.43, 9)
VECTOR = unit(np.array([1, 2j, -3, 4]))
HERMITIAN = np.array([[1, 2 - 1j], [2 + 1j, -0.5]])
SHIFT = np.roll(np.eye(3), 1, axis=0)
BITS = ["01", "11", "10", "00"]

ARGUMENTS = {
    "AQFT": lambda c: c(1, range(3)),
    "Adder": lambda c: c(1, [0, 1]),
    "Adjoint": lambda c: c(qml.CRX(0.3, [1, 0])),
    "Adjoint2": lambda c: c(qml.RX(0.3, 0)),
    "Allocate": lambda c: c.from_num_wires(1),
    "AmplitudeEmbedding": lambda c: c(VECTOR, [0, 1]),
    "BBQRAM": lambda c: c(["1", "0"], [0], [1], [2, 3, 4, 5]),
    "Barrier": lambda c: c([0, 1]),
    "BasisEmbedding": lambda c: c([1, 0], [0, 1]),
    "BasisState": lambda c: c([1, 0], [0, 1]),
    "CVNeuralNetLayers": lambda c: c(*(np.full(s, 0.1) for s in c.shape(1, 2)), wires=[0, 1]),
    "ChangeOpBasis": lambda c: c(qml.RX(0.2, 0), qml.CRY(0.3, [0, 1])),
    "Conditional": lambda c: c(qml.measure(1), X(0)),
    "Controlled": lambda c: c(qml.Rot(0.1, 0.2, 0.3, 0), [1], [0]),
    "ControlledOp": lambda c: c(qml.IsingXY(0.3, [0, 2]), [1]),
    "ControlledOp2": lambda c: c(qml.IsingXY(0.3, [0, 2]), [1]),
    "ControlledQutritUnitary": lambda c: c(SHIFT, control_wires=[0], wires=[1]),
    "CosineWindow": lambda c: c(wires=[0, 1]),
    "Deallocate": lambda c: c(qml.allocation.Allocate.from_num_wires(1).wires),
    "DisplacementEmbedding": lambda c: c([0.1, 0.2], [0, 1]),
    "Evolution": lambda c: c(H, 0.3),
    "Exp": lambda c: c(H, 0.3j),
    "FFFT": lambda c: c(range(4)),
    "FFQRAM": lambda c: c(np.array([0.3, 0.6]), range(3), ["01", "10"]),
    "FlipSign": lambda c: c([1, 0], [0, 1]),
    "FockDensityMatrix": lambda c: c(np.eye(2) / 2, [0]),
    "FockState": lambda c: c(1, 0),
    "FockStateProjector": lambda c: c(np.array([1]), [0]),
    "FockStateVector": lambda c: c(np.array([0, 1.0]), [0]),
    "GaussianState": lambda c: c(np.eye(2), np.zeros(2), [0]),
    "GlobalPhase": lambda c: c(0.3),
    "GroverOperator": lambda c: c(range(3)),
    "Hermitian": lambda c: c(HERMITIAN, 0),
    "HybridQRAM": lambda c: c(["1", "0"], [0], [1], range(2, 7), 0),
    "Identity": lambda c: c([0, 1]),
    "Incrementer": lambda c: c(range(3)),
    "IntegerComparator": lambda c: c(2, wires=range(3)),
    "Interferometer": lambda c: c([0.1], [0.2], [0.3, 0.4], wires=[0, 1]),
    "InterferometerUnitary": lambda c: c(np.eye(2), [0, 1]),
    "LinearCombination": lambda c: c([0.6, 0.5], [X(0), Z(1)]),
    "MPSPrep": lambda c: c([np.eye(2) / np.sqrt(2), np.eye(2)], [0, 1], work_wires=[2]),
    "MidMeasure": lambda c: qml.measure(0).measurements[0],
    "ModExp": lambda c: c([0], [1, 2], 3, 4, [3, 4]),
    "MultiControlledX": lambda c: c(range(4), [1, 0, 1]),
    "MultiRZ": lambda c: c(0.3, range(3)),
    "MultiplexerStatePreparation": lambda c: c(VECTOR, [0, 1]),
    "Multiplier": lambda c: c(3, [0, 1], 4, [2, 3]),
    "OutAdder": lambda c: c([0], [1], [2, 3]),
    "OutMultiplier": lambda c: c([0], [1], [2, 3]),
    "OutPoly": lambda c: c(lambda x, y: x + 2 * y, [[0], [1]], [2, 3]),
    "OutSquare": lambda c: c([0, 1], [2, 3], [4, 5]),
    "PartialUnaryStatePreparation": lambda c: c(unit(np.array([1.0, 2.0])), [0, 1], (0, 3), [2]),
    "PauliError": lambda c: c("XZ", 0.1, [0, 1]),
    "PauliMeasure": lambda c: qml.pauli_measure("XZ", [0, 1]).measurements[0],
    "ParametrizedEvolution": lambda c: c(qml.pulse.constant * X(0) + Z(0), [0.3], 0.5),
    "Permute": lambda c: c([2, 0, 1], range(3)),
    "PhaseAdder": lambda c: c(1, [0, 1]),
    "PolyXP": lambda c: c(np.ones(3), [0]),
    "Pow": lambda c: c(qml.SWAP([0, 1]), 0.3),
    "PrepSelPrep": lambda c: c(qml.dot([0.3, -0.7], [X(1), Z(1)]), [0]),
    "Prod": lambda c: c(X(0), qml.Hadamard(1)),
    "Projector": lambda c: c([1, 0], [0, 1]),
    "QFT": lambda c: c(range(3)),
    "QROM": lambda c: c(BITS, [0, 1], [2, 3], None),
    "QROMStatePreparation": lambda c: c(np.sqrt([0.5, 0.5]), [0], [1, 2], [3]),
    "QuantumMonteCarlo": lambda c: c(np.array([0.3, 0.7]), lambda i: 0.2 + i / 2, [0, 1], [2]),
    "QubitChannel": lambda c: c([np.eye(2) * 0.6, np.diag([0.8, -0.8])], 0),
    "QubitDensityMatrix": lambda c: c(np.eye(2) / 2, wires=0),
    "Qubitization": lambda c: c(qml.dot([0.3, -0.7], [X(1), Z(1)]), [0]),
    "QutritBasisState": lambda c: c(np.array([2]), wires=0),
    "QutritBasisStatePreparation": lambda c: c([2], [0]),
    "QutritChannel": lambda c: c([SHIFT], wires=0),
    "QutritUnitary": lambda c: c(SHIFT, wires=0),
    "SProd": lambda c: c(-1.0, X(0) @ Z(1)),
    "SelectOnlyQRAM": lambda c: c(BITS, [0, 1], [2, 3]),
    "SemiAdder": lambda c: c([0, 1], [2, 3], [4]),
    "SignedOutSquare": lambda c: c([0, 1], [2, 3], [4, 5]),
    "Snapshot": lambda c: c("tag"),
    "SparseHamiltonian": lambda c: c(sparse.csr_matrix(HERMITIAN), [0]),
    "SqueezingEmbedding": lambda c: c([0.1, 0.2], [0, 1]),
    "StatePrep": lambda c: c(VECTOR, [0, 1]),
    "SubroutineOp": lambda c: qml.templates.Subroutine(bell).operator([0, 1]),
    "Sum": lambda c: c(X(0), Z(0) @ X(1)),
    "SumOfSlatersPrep": lambda c: c(unit(np.array([1.0, 2.0])), [0, 1], (0, 3)),
    "Superposition": lambda c: c(unit(np.array([1.0, 2.0])), [[0, 1], [1, 1]], [0, 1], 2),
    "THermitian": lambda c: c(np.diag([1.0, 2, 3]), 0),
    "TensorN": lambda c: c([0, 1]),
    "ThermalRelaxationError": lambda c: c(0.1, 1.2, 1.3, 0.1, 0),
    "WireCut": lambda c: c([0]),
}
# These are bases for other classes. One needs another package, and the last too many wires.
WITHOUT_EXAMPLE = names("""
    CVObservable CVOperation Channel CompositeOp FromBloq Operation Operator Operator2
    ScalarSymbolicOp StatePrepBase SymbolicOp MeasurementProcess MeasurementTransform
    SampleMeasurement StateMeasurement Controlled2 StatePrepBase2 SymbolicOp2 SignedOutMultiplier
""")
MEASUREMENTS = {
    "ClassicalShadowMP": lambda: qml.classical_shadow([0, 1]),
    "CountsMP": lambda: qml.counts(wires=[1, 0]),
    "DensityMatrixMP": lambda: qml.density_matrix([1]),
    "ExpectationMP": lambda: qml.expval(H),
    "MutualInfoMP": lambda: qml.mutual_info([0], [1]),
    "NullMeasurement": lambda: qml.measurements.NullMeasurement(),
    "ProbabilityMP": lambda: qml.probs([1, 0]),
    "PurityMP": lambda: qml.purity([0]),
    "SampleMP": lambda: qml.sample(wires=[1, 0]),
    "ShadowExpvalMP": lambda: qml.shadow_expval(H),
    "StateMP": qml.state,
    "VarianceMP": lambda: qml.var(X(0) @ Z(1)),
    "VnEntropyMP": lambda: qml.vn_entropy([0]),
}


def bell(wires):
    qml.Hadamard(wires[0]), qml.CNOT(wires)


def exported(base):
    modules = qml, qml.ops, qml.ops.op_math, qml.templates, qml.measurements, qml.pulse
    found = (item for module in (*modules, qml.allocation) for item in vars(module).values())
    classes = {cls.__name__: cls for cls in found if inspect.isclass(cls) and issubclass(cls, base)}
    return {name: classes[name] for name in sorted(classes.keys() - WITHOUT_EXAMPLE)}


OPERATORS = exported(qml.operation.Operator)


def example(name):
    cls = OPERATORS[name]
    with qml.QueuingManager.stop_recording():
        if name in ARGUMENTS:
            return ARGUMENTS[name](cls)
        if name in PENNYLANE or name == "TrotterizedQfunc":
            count, gate = pennylane_circuit(name)
            return gate(ANGLES[:count])
        parameters = inspect.signature(cls).parameters.values()
        count = cls.num_params
        if not isinstance(count, int):
            count = sum(p.default is p.empty and p.name != "wires" for p in parameters)
        return cls(*ANGLES[:count], wires=range(cls.num_wires))
