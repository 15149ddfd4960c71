"""Paths that the planner and the readers seldom take, each against a reference of its own."""

import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.planner import spectral
from pl_fastdla.runtime.limits import Budget
from tests import reference as ref


def test_the_jacobian_by_a_batch_of_trained_angles():
    angles = np.array([0.1, 0.7, 2.0])
    tape = qml.tape.QuantumScript([qml.RX(angles, 0), qml.CNOT([0, 1])], [qml.expval(qml.Z(1))])
    jacobian = qml.device("pl_fastdla.gsim").compute_derivatives(tape)
    assert np.allclose(jacobian, np.diag(-np.sin(angles)))


def test_a_wide_state_that_leading_gates_entangle():
    """Global rotations turn the total spin S, so the variance of its Z component is |⟨S⟩|²/3."""
    circuit = QuantumCircuit(n := 30)
    circuit.ry(0.8, 0), circuit.cx(0, range(1, n))
    circuit.rx(Parameter("a"), range(n)), circuit.rz(Parameter("b"), range(n))
    total = SparsePauliOp.from_sparse_list([("Z", [i], 1) for i in range(n)], n)
    assert fd.dla(circuit).loss_variance(total) == pytest.approx((n * np.cos(0.8)) ** 2 / 3)


def test_the_ideal_of_u_d_is_written_as_words():
    generators = [
        {"XI": 1, "ZZ": 0.3, "IY": 0.7, "II": 1},
        {"ZI": 1, "IX": 0.9, "YY": 0.2, "XZ": 0.4, "IZ": 0.5},
    ]
    (ideal,) = fd.dla(generators).ideals()
    matrices = ideal.basis(output="matrix")
    assert np.linalg.matrix_rank(matrices.reshape(15, -1)) == 15
    assert np.allclose(np.trace(matrices, axis1=1, axis2=2), 0)


def test_the_columns_of_a_block_in_a_sector():
    generators = models.heisenberg_bonds(4)
    for block in fd.dla(generators, sector=fd.Sector(hamming_weight=2)).blocks():
        columns = block.columns
        assert columns.shape == (16, block.size)
        for image in (ref.matrix(generator) @ columns for generator in generators):
            assert np.allclose(columns @ columns.conj().T @ image, image)


def test_a_search_must_confirm_the_spectral_dimension():
    problem = fd.dla(models.tfim(3))._problem
    assert len(spectral.searched(problem.task(Budget()), 9)) == 9
    with pytest.raises(fd.PrecisionError, match="finds dimension 9"):
        spectral.searched(problem.task(Budget()), 8)


def test_a_complex_basis_with_large_entries():
    generators = [{"XI": 1, "IX": 40 + 3j}, {"ZI": 1, "IZ": 1}, {"XI": 2000 + 1j, "ZZ": 1}]
    for chosen in generators[:2], generators[::2], [{"ZI": 1, "ZZ": 2000 + 1j}], generators[2:]:
        g = fd.dla(chosen, field="complex")
        basis = g.basis(output="matrix")
        brackets = [a @ b - b @ a for a in basis for b in basis]
        rows = np.reshape([*basis, *map(ref.matrix, chosen), *brackets], (-1, 16))
        rows = rows[np.linalg.norm(rows, axis=1) > 1e-6]
        assert np.linalg.matrix_rank(rows / np.linalg.norm(rows, axis=1)[:, None], 1e-9) == g.dim
