"""A call that counts qubits from both ends draws a warning, where that changes its result."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate, CZGate
from qiskit.quantum_info import Operator, Pauli, Statevector

import pl_fastdla as fd

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def about_z():
    circuit = QuantumCircuit(2)
    circuit.rz(Parameter("t"), 0)
    return fd.dla(circuit)


@pytest.mark.parametrize("observable", ["XI", {"XI": 1.0}, [("xi", 1.0)]])
@pytest.mark.parametrize("state", ["+0", [[0.5**0.5] * 2, [1, 0]]])
def test_a_plain_label_beside_a_qiskit_state(observable, state):
    with pytest.warns(UserWarning, match='plain label.* SparsePauliOp.* "X0"'):
        assert about_z().loss_variance(observable, state) == 0


def test_a_qiskit_operator_beside_a_plain_state():
    with pytest.warns(UserWarning, match="Qiskit operator.* plain label"):
        assert fd.dla(["ZI"]).loss_variance(Pauli("IX"), "0+") == 0


@pytest.mark.parametrize(
    ("observable", "state"),
    [(Pauli("IX"), "0+"), ("X0", "0+"), ("XI", "++"), ({"XI": 1, "IX": 1}, "0+")],
)
def test_no_warning_where_the_order_is_plain(observable, state):
    assert about_z().loss_variance(observable, state) == pytest.approx(0.5)


def test_no_warning_where_the_result_is_the_same():
    g = fd.dla(fd.models.hea(2, output="qiskit"))
    assert g.loss_variance("XI", "+0") == pytest.approx(0.2)


def test_qiskit_arrays_beside_another_algebra():
    g = fd.dla(["II", "ZI", "IZ", "ZZ", "IX", "ZX"])
    with pytest.warns(UserWarning, match="The operator .* is from Qiskit"):
        assert CXGate() not in g
    with pytest.warns(UserWarning, match="The state .* is from Qiskit"):
        fd.dla(["ZI"]).orbit_dim(Statevector.from_label("+0"))
    assert CZGate() in g and np.asarray(Operator(CXGate()).reverse_qargs()) in g
    assert CXGate() in fd.dla([Pauli(label) for label in ("II", "IZ", "XI", "XZ")])
