"""
Train a VQE on 100 qubits
=========================

**Can I train a circuit that is too wide for a state vector?** Yes, if its algebra is small. The
observable then stays among few Pauli words as it is moved back through the gates, so the simulator
follows their means in place of :math:`2^{100}` amplitudes. Nothing is truncated.
"""

# %%
# The model and its algebra
# -------------------------
#
# We look for the ground state of the critical Ising chain, with layers of its own terms.

import matplotlib.pyplot as plt
import pennylane as qml
from pennylane import numpy as np

import pl_fastdla as fd

QUBITS, LAYERS, STEPS = 100, 10, 160

bonds = [qml.X(i) @ qml.X(i + 1) for i in range(QUBITS - 1)]
fields = [qml.Z(i) for i in range(QUBITS)]
hamiltonian = qml.dot([-1.0] * (2 * QUBITS - 1), bonds + fields)

algebra = fd.dla(bonds + fields)
print(f"The gates generate {algebra.name}, so at most {algebra.dim:,} words are needed")

# %%
# Train it
# --------
#
# This is ordinary PennyLane. Only the name of the device is ours.


device = qml.device("pl_fastdla.gsim", wires=QUBITS, seed=0)


def ansatz(angles):
    for bond, field in angles:
        for i in range(QUBITS - 1):
            qml.IsingXX(bond, [i, i + 1])
        for i in range(QUBITS):
            qml.RZ(field, i)


@qml.qnode(device)
def energy(angles):
    ansatz(angles)
    return qml.expval(hamiltonian)


# Start from a short anneal, in which the bonds are slowly turned on.
angles = -np.stack([np.linspace(0.03, 0.3, LAYERS), np.full(LAYERS, 0.3)], axis=1)
optimizer, energies = qml.AdamOptimizer(0.02), []
for _ in range(STEPS):
    angles, value = optimizer.step_and_cost(energy, angles)
    energies.append(value)

# %%
# Compare with the exact energy
# -----------------------------
#
# The chain is free fermions, so its ground energy is minus the sum of the singular values of its
# couplings.

exact = -np.linalg.svd(np.eye(QUBITS) + np.eye(QUBITS, k=1), compute_uv=False).sum()
print(f"Energy {energies[-1]:.4f} after {STEPS} steps; exact {exact:.4f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
left.plot(energies, label="VQE, with Adam")
left.axhline(exact, color="gray", linestyle="--", label="exact ground energy")
left.set(title=f"Ising chain of {QUBITS} qubits", xlabel="step", ylabel="energy")
left.legend()
right.plot(100 * (1 - np.array(energies) / exact))
right.set(title="Within 1% of the ground energy", xlabel="step", ylabel="error in %", ylim=(0, 3))
plt.show()

# %%
# Sample the trained state
# ------------------------
#
# A state of free fermions can be sampled on all its qubits. The fields are read from shots in the
# Z basis and the bonds from shots in the X basis, so together they estimate the energy again.


@qml.qnode(device, shots=1000)
def shots(angles, in_x_basis):
    ansatz(angles)
    for i in range(QUBITS if in_x_basis else 0):
        qml.H(i)
    return qml.sample()


z, x = (1 - 2 * shots(angles, in_x_basis) for in_x_basis in (False, True))
estimate = -z.sum(axis=1).mean() - (x[:, 1:] * x[:, :-1]).sum(axis=1).mean()
print("One shot in the X basis:", "".join("+" if spin > 0 else "-" for spin in x[0]))
print(f"From the shots, the energy is {estimate:.1f}")

# %%
# :doc:`/simulation` says which other circuits are small enough, and which gradients the device
# gives.
