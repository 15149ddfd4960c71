"""`DLAEstimatorGradient`, against differences of `Statevector` and in the libraries that use it."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library
from qiskit.exceptions import QiskitError
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp, Statevector

import pl_fastdla as fd
from pl_fastdla.qiskit import DLAEstimator, DLAEstimatorGradient
from tests.simulation.comparison import close

a, b, c = map(Parameter, "abc")
H = SparsePauliOp(["XZI", "IYY", "ZIZ", "III", "IXI"], [0.5, -1, 2, 3, 0.7])
GATES = library.get_standard_gate_name_mapping()


def by_differences(circuit, observable, values, step=1e-4):
    def mean(point):
        return Statevector(circuit.assign_parameters(point)).expectation_value(observable).real

    shifted = [
        [mean(values + k * step * unit) for k in (-2, -1, 1, 2)] for unit in np.eye(len(values))
    ]
    return np.dot(shifted, [1, -8, 8, -1]) / (12 * step)


def around(gate, qubits):
    circuit = QuantumCircuit(3)
    circuit.u(0.3, 0.7, 1.1, range(3)), circuit.cx(0, 2), circuit.ry(a, 1)
    circuit.append(gate, qubits)
    circuit.rxx(0.4, 0, 1), circuit.rx(b, 2)
    return circuit


def check(circuit, values):
    values = np.array(values[: circuit.num_parameters], float)
    (gradient,) = DLAEstimatorGradient().run([circuit], [H], [values]).result().gradients
    close(gradient, by_differences(circuit, H, values), 1e-8)


@pytest.mark.parametrize("values", [[0.3, -1.2, 0.8], [0, np.pi / 2, np.pi]])
@pytest.mark.parametrize("name", [n for n, g in GATES.items() if g.params and n != "delay"])
def test_each_standard_gate_with_shared_parameters(name, values):
    gate = GATES[name].base_class(*[a, b - a, 2 * c, a * c][: len(GATES[name].params)])
    check(around(gate, range(gate.num_qubits)), values)


ANGLES = [
    *(a * b, a / b, 1 / a, (np.pi - a) * (np.pi - b), a**2, a**0.5, b**3, a**b, 2**a, a**a),
    *(getattr(0.7 * a * c, f)() for f in ("sin", "cos", "tan", "exp", "log", "arctan")),
    *(
        (a / 2).arcsin(),
        (a * c).arccos(),
        abs(b),
        abs(a - b) * c,
    ),
    (a / (b + c)).sin().exp() / (1 + a**2),
    a - a + b,
]


@pytest.mark.parametrize("angle", ANGLES, ids=str)
def test_expressions(angle):
    check(around(library.RZXGate(angle), [2, 0]), [0.3, -1.2, 0.8])


@pytest.mark.parametrize(
    "gate",
    [
        library.PauliEvolutionGate(SparsePauliOp(["XXI", "IYY"], [1, 0.3]), 2 * c),
        library.efficient_su2(3, reps=1).assign_parameters([a, b, c] * 4).to_gate(),
        library.zz_feature_map(3).assign_parameters([a, b, c]).to_gate().inverse(),
        library.RYGate(a * c).control(2, annotated=False),
    ],
    ids=lambda gate: gate.name[:12],
)
def test_gates_with_definitions(gate):
    circuit, values = around(gate, range(3)), np.array([0.3, -1.2, 0.8])
    (gradient,) = DLAEstimatorGradient().run([circuit], [H], [values]).result().gradients
    shifts = 1e-6 * np.array([np.eye(3), -np.eye(3)])
    plus, minus = DLAEstimator().run([(circuit, H, values + shifts)]).result()[0].data.evs
    close(gradient, (plus - minus) / 2e-6, 1e-7)


def test_subsets_in_their_own_order_and_several_requests():
    first, second = around(library.RZGate(a * c), [0]), around(library.SGate(), [1])
    circuits, observables = [first, second, first, first], [H, H, 1e-12 * H, H]
    values, chosen = [[1, 2, 3], [4, 5], [3, 2, 1], [0, 0, 0]], [[c, a, c], None, [b], []]
    result = DLAEstimatorGradient().run(circuits, observables, values, chosen).result()
    full = [by_differences(q, H, np.array(v, float)) for q, v in zip(circuits, values, strict=True)]
    expected = [full[0][[2, 0, 2]], full[1], full[2][[1]], np.zeros(0)]
    for found, scale, wanted in zip(result.gradients, [1, 1, 1e12, 1], expected, strict=True):
        close(scale * found, wanted, 1e-8)
    assert [notes["parameters"] for notes in result.metadata] == [[c, a, c], [a, b], [b], []]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([H, H], [[1, 2]]), "`observables` has 2"),
        (([H], [1, 2]), "`parameter_values` has 2"),
        (([H], [[1]]), "2 real values"),
        (([H], [[1, 2j]]), "2 real values"),
        (([H], [[1, 2]], [[c]]), "no parameter"),
        (([[H, H]], [[1, 2]]), "several observables"),
        ((["ZZ"], [[1, 2]]), "number of qubits"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        DLAEstimatorGradient().run([around(library.SGate(), [0])], *arguments)


def test_an_angle_with_no_derivative_is_refused():
    circuit = around(library.RZGate(c**0.5), [0])
    with pytest.raises(QiskitError, match="no finite derivative"):
        DLAEstimatorGradient().run(circuit, H, [[1, 2, 0]]).result()
    assert DLAEstimatorGradient().run(circuit, H, [[1, 2, 0]], [[a]]).result().gradients[0] != 0


def test_a_conjugate_is_refused():
    circuit = around(library.RZGate((a + b).conjugate()), [0])
    with pytest.raises(QiskitError, match="without conjugate"):
        DLAEstimatorGradient().run(circuit, H, [[1, 2]]).result()


def test_the_limit_on_words():
    job = DLAEstimatorGradient(max_words=2).run(around(library.TGate(), [0]), H, [[1, 2]])
    with pytest.raises(fd.LimitError):
        job.result()


def test_it_imports_neither_library():
    code = (
        "import sys; sys.modules.update(qiskit_algorithms=None, qiskit_machine_learning=None);"
        "from pl_fastdla.qiskit import DLAEstimatorGradient; DLAEstimatorGradient()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("input_gradients", [False, True])
def test_in_an_estimator_qnn(input_gradients):
    networks = pytest.importorskip("qiskit_machine_learning.neural_networks")
    features, ansatz = library.zz_feature_map(3), library.real_amplitudes(3, reps=1)
    settings = {
        "circuit": features.compose(ansatz),
        "observables": [H, SparsePauliOp("ZZZ")],
        "input_params": features.parameters,
        "weight_params": ansatz.parameters,
        "input_gradients": input_gradients,
        "default_precision": 0.0,
    }
    ours = networks.EstimatorQNN(
        estimator=DLAEstimator(), gradient=DLAEstimatorGradient(), **settings
    )
    theirs = networks.EstimatorQNN(estimator=StatevectorEstimator(), **settings)
    random = np.random.default_rng(0)
    point = random.normal(size=(2, 3)), random.normal(size=6)
    for found, wanted in zip(ours.backward(*point), theirs.backward(*point), strict=True):
        assert (found is None and wanted is None) or np.allclose(found, wanted, 0, 1e-9)


@pytest.mark.filterwarnings("ignore:scipy.optimize:DeprecationWarning")
def test_in_qiskit_algorithms():
    algorithms = pytest.importorskip("qiskit_algorithms")
    from qiskit_algorithms.optimizers import L_BFGS_B
    from qiskit_algorithms.time_evolvers import variational

    ansatz, start = library.efficient_su2(3, reps=2), np.linspace(0.1, 1, 18)
    vqe = algorithms.VQE(
        DLAEstimator(), ansatz, L_BFGS_B(), gradient=DLAEstimatorGradient(), initial_point=start
    )
    lowest = np.linalg.eigvalsh(H.to_matrix())[0]
    assert vqe.compute_minimum_eigenvalue(H).eigenvalue == pytest.approx(lowest, abs=1e-5)
    imaginary = variational.ImaginaryMcLachlanPrinciple(gradient=DLAEstimatorGradient())
    close(
        imaginary.evolution_gradient(H, ansatz, start), -by_differences(ansatz, H, start) / 2, 1e-8
    )
    with pytest.raises(ValueError, match="imaginary part"):
        variational.RealMcLachlanPrinciple(gradient=DLAEstimatorGradient())
