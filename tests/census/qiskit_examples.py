"""Builds an example of every operation class that Qiskit exports.

The classes are found by introspection. A gate whose arguments are all angles needs no entry here.
"""

import inspect

import numpy as np
from qiskit import QuantumCircuit
from qiskit import circuit as qc
from qiskit import quantum_info as qi
from qiskit.circuit import library
from qiskit.circuit.classical import expr

from tests.census.outcomes import names
from tests.circuits.catalogue import QISKIT, turn, unit

ANGLES = np.linspace(0.11, 0.43, 4).tolist()
VECTOR = unit(np.array([1, 2j, -3, 4]))
BITS = qc.ClassicalRegister(2, "c")
ROTATIONS = [library.RXGate(0.3).to_matrix(), library.RYGate(0.5).to_matrix()]


def body():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    return circuit


ARGUMENTS = {
    "AndGate": (2,),
    "AnnotatedOperation": (library.RYGate(0.3), [qc.ControlModifier(1), qc.InverseModifier()]),
    "Barrier": (2,),
    "BitFlipOracleGate": ("a & ~b",),
    "BitwiseXorGate": (2, 1),
    "BoxOp": (body(),),
    "BreakLoopOp": (1, 0),
    "Clifford": (qi.random_clifford(2, seed=1),),
    "ContinueLoopOp": (1, 0),
    "Delay": (10,),
    "DiagonalGate": ([1, 1j, -1, np.exp(0.3j)],),
    "ExactReciprocalGate": (2, 0.25),
    "ForLoopOp": (range(2), None, body()),
    "FullAdderGate": (1,),
    "Gate": ("opaque", 1, []),
    "GraphStateGate": ([[0, 1], [1, 0]],),
    "HalfAdderGate": (1,),
    "IfElseOp": ((BITS[0], 1), body()),
    "Initialize": (VECTOR,),
    "InnerProductGate": (1,),
    "Instruction": ("opaque", 1, 0, []),
    "IntegerComparatorGate": (2, 1),
    "Isometry": (turn([0.3, 0.4])[:, :2], 0, 0),
    "LinearAmplitudeFunctionGate": (2, 1.0, 0.0, (0, 3), (0, 3)),
    "LinearFunction": ([[1, 1], [0, 1]],),
    "LinearPauliRotationsGate": (2, 0.3, 0.1),
    "MCGupDiag": (ROTATIONS[0], 2, 0, 0),
    "MCXGate": (3,),
    "MCXGrayCode": (3,),
    "MCXRecursive": (3,),
    "MCXVChain": (3,),
    "ModularAdderGate": (2,),
    "MultiplierGate": (1,),
    "OrGate": (2,),
    "PauliGate": ("XZ",),
    "PauliProductMeasurement": (qi.Pauli("XZ"),),
    "PermutationGate": ([2, 0, 1],),
    "PhaseOracleGate": ("a & ~b",),
    "PiecewiseChebyshevGate": (lambda x: 0.1 * x, 2, 1),
    "PiecewiseLinearPauliRotationsGate": (2, [0, 2], [0.1, 0.2], [0.3, 0.4]),
    "PiecewisePolynomialPauliRotationsGate": (2, [0, 4], [[0.1, 0.2]]),
    "PolynomialPauliRotationsGate": (2, [0.1, 0.2]),
    "QFTGate": (4,),
    "QuadraticFormGate": (2, None, [1, 1]),
    "StatePreparation": (VECTOR,),
    "Store": (expr.lift(BITS[1]), expr.lift(BITS[0])),
    "SwitchCaseOp": (BITS[0], [(1, body())]),
    "UCGate": (ROTATIONS,),
    "UCPauliRotGate": ([0.1, 0.2], "Y"),
    "UCRXGate": ([0.1, 0.2],),
    "UCRYGate": ([0.1, 0.2],),
    "UCRZGate": ([0.1, 0.2],),
    "UniformSuperpositionGate": (3,),
    "UnitaryGate": (turn([0.3, 0.4]),),
    "WeightedSumGate": (2, [1, 1]),
    "WhileLoopOp": ((BITS[0], 1), body()),
}
BASES = names("ControlFlowOp ControlledGate Operation")
OPERATIONS = {
    name: cls
    for module in (qc, library, qi)
    for name, cls in sorted(vars(module).items())
    if inspect.isclass(cls) and issubclass(cls, qc.Operation) and name not in BASES
}


def example(name):
    cls = OPERATIONS[name]
    if name in QISKIT:
        return cls(*QISKIT[name][1](ANGLES))
    if name in ARGUMENTS:
        return cls(*ARGUMENTS[name])
    arguments = list(inspect.signature(cls.__init__).parameters.values())[1:]
    return cls(
        *ANGLES[
            : sum(p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD for p in arguments)
        ]
    )


_UNITARY = qi.Operator(turn([0.3, 0.4]))
_CHANNELS = "Chi", "Choi", "Kraus", "PTM", "Stinespring", "SuperOp"
# This has every class of `quantum_info`, as a function that builds it on two qubits.
QUANTUM_INFO = {name: lambda name=name: getattr(qi, name)(_UNITARY) for name in _CHANNELS} | {
    "CNOTDihedral": lambda: qi.CNOTDihedral(library.CXGate()),
    "Clifford": lambda: qi.Clifford(library.CXGate()),
    "DensityMatrix": lambda: qi.DensityMatrix(VECTOR),
    "Operator": lambda: qi.Operator(qi.Pauli("XZ")),
    "Pauli": lambda: qi.Pauli("-XZ"),
    "PauliLindbladMap": lambda: qi.PauliLindbladMap([("XZ", 0.1)]),
    "PauliList": lambda: qi.PauliList(["XZ", "ZZ"]),
    "PhasedQubitSparsePauli": lambda: qi.PhasedQubitSparsePauli("XZ"),
    "PhasedQubitSparsePauliList": lambda: qi.PhasedQubitSparsePauliList(["XZ", "ZZ"]),
    "Quaternion": lambda: qi.Quaternion([1, 0, 0, 0]),
    "QubitSparsePauli": lambda: qi.QubitSparsePauli("XZ"),
    "QubitSparsePauliList": lambda: qi.QubitSparsePauliList(["XZ", "ZZ"]),
    "ScalarOp": lambda: qi.ScalarOp((2, 2), 2.0),
    "SparseObservable": lambda: qi.SparseObservable.from_list([("+Z", 1.0), ("Y0", 0.5)]),
    "SparsePauliOp": lambda: qi.SparsePauliOp(["XZ", "IY"], [1, 0.5]),
    "StabilizerState": lambda: qi.StabilizerState(library.CXGate()),
    "Statevector": lambda: qi.Statevector(VECTOR),
    "Z2Symmetries": lambda: qi.Z2Symmetries.find_z2_symmetries(qi.SparsePauliOp("ZZ")),
}
