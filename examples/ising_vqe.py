"""Train a 100-qubit VQE for the critical Ising chain, and draw its energy beside the exact one.

Only the name of the device is ours. Usage: python examples/ising_vqe.py [picture.png] [steps]
"""

import sys
import time

import matplotlib.pyplot as plt
import pennylane as qml
from pennylane import numpy as np

QUBITS, LAYERS = 100, 10
path = sys.argv[1] if sys.argv[1:] else "ising_vqe.png"
steps = int(sys.argv[2]) if sys.argv[2:] else 300

bonds = [qml.X(i) @ qml.X(i + 1) for i in range(QUBITS - 1)]
fields = [qml.Z(i) for i in range(QUBITS)]
hamiltonian = qml.dot([-1.0] * (2 * QUBITS - 1), bonds + fields)

# The chain is free fermions, whose energies are twice the singular values of its couplings.
exact = -np.linalg.svd(np.eye(QUBITS) + np.eye(QUBITS, k=1), compute_uv=False).sum()


@qml.qnode(qml.device("pl_fastdla.gsim", wires=QUBITS))
def energy(angles):
    for bond, field in angles:
        for i in range(QUBITS - 1):
            qml.IsingXX(bond, [i, i + 1])
        for i in range(QUBITS):
            qml.RZ(field, i)
    return qml.expval(hamiltonian)


# Start from a short anneal, in which the bonds are slowly turned on.
angles = -np.stack([np.linspace(0.03, 0.3, LAYERS), np.full(LAYERS, 0.3)], axis=1)
optimizer, energies, started = qml.AdamOptimizer(0.02), [], time.perf_counter()
for step in range(steps):
    angles, value = optimizer.step_and_cost(energy, angles)
    energies.append(value)
    if step % 25 == 0:
        print(f"step {step:3}: {value:.4f}")
energies.append(energy(angles))
seconds = time.perf_counter() - started
print(f"Energy {energies[-1]:.4f} after {steps} steps in {seconds:.0f} s; exact {exact:.4f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
figure.suptitle(f"VQE for the critical Ising chain: {QUBITS} qubits, {LAYERS} layers")
left.plot(energies, label="VQE, with Adam")
left.axhline(exact, color="black", linestyle="--", label="exact ground energy")
left.set(xlabel="step", ylabel="energy")
left.legend()
right.semilogy(1 - np.array(energies) / exact)
right.set(xlabel="step", ylabel="relative error")
figure.savefig(path, dpi=120)
print(f"Wrote {path}")
