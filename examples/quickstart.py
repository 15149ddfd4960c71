"""
A first algebra
===============

**Which operations can my circuit make?** Gates with the generators :math:`G_1, \\dots, G_k` can
also make the gate of any commutator of them. The span of all nested commutators is the circuit's
*dynamical Lie algebra*. Its dimension counts the independent directions in which the circuit can
move, however deep it is.
"""

# %%
# Close some generators
# ---------------------
#
# ``lie_closure`` takes the arguments of ``qml.lie_closure``, and returns the same list.

import time

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_fastdla as fd

generators = [qml.X(0) @ qml.X(1), qml.Z(0), qml.Z(1)]
basis = fd.lie_closure(generators)
print(*basis, sep="\n")
print("The same as PennyLane's:", basis == qml.lie_closure(generators))

# %%
# Often you need no basis. ``dla`` builds none, and can name the algebra.

algebra = fd.dla(generators)
print(algebra.name, "has dimension", algebra.dim)
print("It contains YY:", qml.Y(0) @ qml.Y(1) in algebra)

# %%
# Start from a circuit
# --------------------
#
# ``circuit_generators`` reads the generators off a quantum function or a QNode. Give it example
# arguments, and say with ``argnums`` which of them are trained. Gates that share an angle make one
# generator, so each layer here has two.


def ansatz(weights, data):
    qml.AngleEmbedding(data, wires=range(6), rotation="Y")
    for coupling, field in weights:
        for i in range(5):
            qml.IsingZZ(coupling, wires=[i, i + 1])
        for i in range(6):
            qml.RX(field, wires=i)


generators = fd.circuit_generators(ansatz, np.zeros((3, 2)), np.linspace(0.1, 1, 6), argnums=0)
algebra = fd.dla(generators)
print(f"{len(generators)} generators give {algebra.name}, of dimension {algebra.dim}")

# %%
# Why move from ``qml.lie_closure``?
# ----------------------------------
#
# On :math:`n` qubits this Ising ansatz has dimension :math:`n^2`. Nested commutators of sums soon
# become nearly dependent, so a threshold in floating point miscounts them. We decide independence
# in exact arithmetic, which is also faster.

sizes = np.arange(4, 17, 2)
figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
left.plot(sizes, sizes**2, color="gray", label="true dimension, $n^2$")
fd.lie_closure(fd.models.tfim(30))  # The first large call loads or compiles the kernels.
for name, close, marker in ("pl_fastdla", fd.lie_closure, "o"), ("PennyLane", qml.lie_closure, "x"):
    dims, seconds = [], []
    for n in sizes:
        generators = fd.models.tfim(n, output="pauli_sentence")
        start = time.perf_counter()
        dims.append(len(close(generators, pauli=True)))
        seconds.append(time.perf_counter() - start)
    print(f"{name} finds {dims}")
    left.plot(sizes, dims, marker, label=name)
    right.semilogy(sizes, seconds, marker=marker, label=name)
left.set(title="Dimension of the Ising ansatz", xlabel="qubits $n$", ylabel="dimension found")
right.set(title="Time to list a basis", xlabel="qubits $n$", ylabel="seconds")
left.legend()
right.legend()
plt.show()

# %%
# :doc:`/pennylane` lists what is the same and what differs, and shows how to run an existing script
# unchanged. :doc:`/circuits` defines the generators of a circuit.
