"""
What can UCCSD reach?
=====================

A circuit never leaves the invariant subspace of its initial state. So the algebra on that subspace,
and not the whole algebra, says which states a chemistry ansatz can prepare from the Hartree-Fock
state.
"""

# %%
# The whole algebra, and its blocks
# ---------------------------------

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_fastdla as fd

QUBITS, ELECTRONS = 8, 4
singles, doubles = qml.qchem.excitations_to_wires(*qml.qchem.excitations(ELECTRONS, QUBITS))


def ansatz(weights):
    qml.UCCSD(weights, range(QUBITS), singles, doubles, qml.qchem.hf_state(ELECTRONS, QUBITS))


generators = fd.circuit_generators(ansatz, np.zeros(len(singles) + len(doubles)))
whole = fd.dla(generators)
print(f"On all {2**QUBITS} states, the algebra has dimension {whole.dim:,}")
print("Its blocks, as size×copies:", *(f"{b.size}×{b.multiplicity}" for b in whole.blocks()))

# %%
# The block of the Hartree-Fock state
# -----------------------------------
#
# The circuit prepares that state itself, so we ask for the sector that contains all zeros.
#
# A block's ``columns`` are states of the algebra, before any fixed gates that come after the first
# trained one. Here those gates cancel. In a circuit that ends with a change of basis, apply it to
# the columns for the states that the circuit puts out.

reached = fd.dla(generators, sector=fd.Sector(containing="0" * QUBITS))
(block,) = reached.blocks()
print(f"From the Hartree-Fock state: {reached.name} on {block.size} states")

# %%
# That is every rotation of the real states with these numbers of up and down electrons. With enough
# repetitions the ansatz can thus reach any of them. The same holds with more orbitals.

orbitals, sizes = [6, 8, 10, 12], []
for n in orbitals:
    state = "1" * ELECTRONS + "0" * (n - ELECTRONS)
    g = fd.dla(fd.models.uccsd(n, ELECTRONS), sector=fd.Sector(containing=state))
    sizes.append(g.blocks()[0].size)
    print(f"With {n} spin orbitals: {g.name}")

figure, axes = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
axes.semilogy(orbitals, [2**n for n in orbitals], "s-", color="gray", label="all basis states")
axes.semilogy(orbitals, sizes, "o-", label="reached from the Hartree-Fock state")
axes.set(
    title="Four electrons stay in a small block",
    xlabel="spin orbitals",
    ylabel="states",
    xticks=orbitals,
)
axes.legend()
plt.show()

# %%
# :doc:`/matrices` describes sectors, and :doc:`/structure` the blocks.
