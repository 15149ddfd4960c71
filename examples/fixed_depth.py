"""
Evolve at fixed depth
=====================

**Must a longer evolution take a longer circuit?** Not if the terms of :math:`H` generate a small
algebra. Then :math:`H = K h K^\\dagger`, where :math:`h` is a sum of commuting Pauli words and
:math:`K` is a short circuit, so

.. math:: e^{-iHt} = K\\, e^{-iht}\\, K^\\dagger .

The time enters only through the angles in the middle.
"""

# %%
# Diagonalise once
# ----------------

import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

import pl_fastdla as fd
from pl_fastdla.qiskit import DLACompression

N, FIELD, STEP = 8, 0.7, 0.05
terms = [("ZZ", [i, i + 1], 1.0) for i in range(N - 1)] + [("X", [i], FIELD) for i in range(N)]
hamiltonian = SparsePauliOp.from_sparse_list(terms, N)

d = fd.diagonalize(hamiltonian)
print(d)
print(f"Relative error: {d.error:.0e}")

# %%
# Compare with Trotter steps
# --------------------------
#
# Trotter steps need gates in proportion to the time. If you already have such a circuit,
# ``DLACompression`` merges its steps. That keeps its unitary, and so also its Trotter error.


def trotter(t):
    circuit = QuantumCircuit(N)
    for _ in range(round(t / STEP)):
        circuit.rx(FIELD * STEP, range(N))
        circuit.rzz(2 * STEP, range(N - 1), range(1, N))
        circuit.rx(FIELD * STEP, range(N))
    return circuit


def error(circuit, t):
    """Return the distance from the exact state, starting from all zeros."""
    exact = scipy.linalg.expm(-1j * t * hamiltonian.to_matrix())[:, 0]
    return np.linalg.norm(Statevector(circuit).data - exact)


methods = {
    "Trotter steps": (trotter, "s-"),
    "compressed steps": (lambda t: DLACompression()(trotter(t)), "x--"),
    "diagonalised": (d.evolution, "o-"),
}
times = [0.2, 0.5, 1, 2, 5, 10, 20, 50]
figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
for name, (build, style) in methods.items():
    circuits = list(map(build, times))
    gates = [circuit.num_nonlocal_gates() for circuit in circuits]
    errors = list(map(error, circuits, times))
    print(f"{name} at t = {times[-1]}: {gates[-1]:,} two-qubit gates, error {errors[-1]:.0e}")
    left.loglog(times, gates, style, label=name)
    right.loglog(times, errors, style, label=name)
left.set(title="The size stops growing", xlabel="time $t$", ylabel="two-qubit gates")
right.set(
    title="Diagonalising has no Trotter error", xlabel="time $t$", ylabel="error of the state"
)
left.legend()
right.legend()
plt.show()

# %%
# This pays only where the algebra is small. :doc:`/compilation` says which Hamiltonians and
# circuits qualify.
