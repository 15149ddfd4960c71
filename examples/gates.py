"""
Can my gates make this one?
===========================

A chain of three qubits has exchange, a ZZ coupling and a detuning on each qubit. It is not
universal. This tutorial finds out why, which gates it can make all the same, and what to add.
"""

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
from pennylane import X, Y, Z

import pl_fastdla as fd

bonds = [(0, 1), (1, 2)]
controls = [X(i) @ X(j) + Y(i) @ Y(j) for i, j in bonds]
controls += [Z(i) @ Z(j) for i, j in bonds] + [Z(i) for i in range(3)]
g = fd.dla(controls)
print(g.name, g.is_controllable)

# %%
# What is conserved
# -----------------
# Every control commutes with the number of ones, so every circuit keeps it.

print(g.commutant(max_weight=1))

# %%
# Which gates can be made
# -----------------------
# CNOT changes that number. CCZ and the Fredkin gate keep it, and yet neither can be made, although
# their product can. Gates on two qubits cannot give the blocks of 0, 1, 2 and 3 ones independent
# determinants (Marvian, arXiv:2003.05524).

ccz, fredkin = qml.CCZ([0, 1, 2]), qml.CSWAP([0, 1, 2])
targets = {"CNOT": qml.CNOT([0, 1]), "CCZ": ccz, "Fredkin": fredkin, "both": [ccz, fredkin]}
print({name: g.can_make(target) for name, target in targets.items()})

# %%
# `synthesize` says why a target is out of reach.

for name in "CNOT", "CCZ":
    try:
        g.synthesize(targets[name])
    except ValueError as error:
        print(error)

# %%
# How to make one
# ---------------
# Each step is one control, switched on for some time. Times may be negative, so this is a circuit
# and not a pulse. PennyLane multiplies it out as a check.

found = g.synthesize(targets["both"])
made, wanted = (
    qml.matrix(qml.tape.QuantumScript(gates), range(3))
    for gates in (found.circuit(), targets["both"])
)
print(f"{len(found.steps)} rotations, fidelity {abs(np.vdot(made, wanted)) / 8:.12f}")

indices, times = np.transpose(found.steps)
limit = abs(times).max()
figure, axes = plt.subplots(figsize=(7, 3), layout="constrained")
dots = axes.scatter(
    range(len(times)), indices, c=times, cmap="coolwarm", vmin=-limit, vmax=limit, s=90
)
axes.set_yticks(range(7), ["XY 01", "XY 12", "ZZ 01", "ZZ 12", "Z 0", "Z 1", "Z 2"])
axes.set_xlabel("step")
figure.colorbar(dots, label="time")
plt.show()

# %%
# What to add
# -----------
# A coupling of all three qubits gives the missing phase. A drive on one qubit breaks the symmetry,
# and makes every gate.

for new in Z(0) @ Z(1) @ Z(2), X(0):
    larger = g.extended([new])
    print(f"With {new}: CCZ {larger.can_make(ccz)}, universal {larger.is_controllable}")

# %%
# Which states can be reached
# ---------------------------
# A state needs less than a gate. The lowest value of minus its projector is minus the best
# fidelity. From 100, the controls reach the W state, and nothing of the GHZ state.

for name, strings in ("W", [1, 2, 4]), ("GHZ", [0, 7]):
    state = np.eye(8)[strings].sum(axis=0) / np.sqrt(len(strings))
    lowest = g.lowest_loss(-np.outer(state, state), "100")
    print(f"{name}: fidelity {abs(lowest.found):.6f}, at most {abs(lowest.bound):.6f}")
