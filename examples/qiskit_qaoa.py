"""
QAOA in Qiskit: analyse, train, sample
======================================

**How many layers can help my QAOA, and what does it find?** The symmetries of the graph confine the
state to a small part of its space. The algebra gives the dimension of that part before any
training, and parameters beyond that number add no new direction.
"""

# %%
# Analyse the circuit
# -------------------
#
# We cut the Petersen graph, which has 10 vertices and 15 edges. ``dla`` takes the circuit as it is.

import matplotlib.pyplot as plt
import numpy as np
import scipy.optimize
from qiskit.circuit.library import qaoa_ansatz
from qiskit.quantum_info import SparsePauliOp

import pl_fastdla as fd
from pl_fastdla.qiskit import DLAEstimator, DLASampler

edges = [e for i in range(5) for e in [(i, (i + 1) % 5), (i, i + 5), (i + 5, (i + 2) % 5 + 5)]]
cost = SparsePauliOp.from_sparse_list([("ZZ", edge, 1.0) for edge in edges], 10)
circuit = qaoa_ansatz(cost, reps=4)

algebra = fd.dla(circuit)
print(f"The algebra has dimension {algebra.dim:,}, out of {4**10 - 1:,}")
print(f"The state moves in {algebra.orbit_dim()} dimensions, out of {2 * 2**10 - 2:,}")
print(f"The cost of a deep circuit has the variance {algebra.loss_variance(cost):.2f}")

# %%
# Each layer has two parameters, so half as many layers as the state has dimensions could reach all
# of them. The variance is of order one, so there is no barren plateau. We try four layers.
#
# Train it
# --------
#
# ``DLAEstimator`` takes the place of Qiskit's ``StatevectorEstimator``.

estimator, history = DLAEstimator(), []


def mean_cost(angles):
    return float(estimator.run([(circuit, cost, angles)]).result()[0].data.evs)


def record(angles):
    history.append((len(edges) - mean_cost(angles)) / 2)


# The parameters are four mixer angles and then four cost angles. They start as a short anneal.
start = np.concatenate([-np.linspace(0.3, 0.1, 4), np.linspace(0.05, 0.2, 4)])
record(start)
trained = scipy.optimize.minimize(mean_cost, start, callback=record, tol=1e-3).x
print(f"The mean cut rose from {history[0]:.2f} to {history[-1]:.2f}")

# %%
# Sample the result
# -----------------
#
# ``DLASampler`` takes the place of ``StatevectorSampler``. A bit string names the side of each
# vertex.

measured = circuit.measure_all(inplace=False)


def sampled_cuts(angles):
    (result,) = DLASampler(seed=0).run([(measured, angles)], shots=2000).result()
    sides = [bits[::-1] for bits in result.data.meas.get_bitstrings()]
    return np.array([sum(side[a] != side[b] for a, b in edges) for side in sides])


guessed, found = sampled_cuts(0 * start), sampled_cuts(trained)
print(f"{np.mean(found == found.max()):.0%} of the shots cut {found.max()} edges")

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
left.plot(history, "o-", label="QAOA, 4 layers")
left.axhline(12, color="gray", linestyle="--", label="largest cut")
left.set(title="Training", xlabel="iteration", ylabel="mean number of edges cut")
left.legend()
right.hist(
    [guessed, found], np.arange(2.5, 13), color=["gray", "C0"], label=["random guess", "trained"]
)
right.set(title="Most shots are now optimal", xlabel="edges cut", ylabel="count in 2,000 shots")
right.legend()
plt.show()

# %%
# :doc:`/qiskit` covers the qubit order and the transpiler pass, and :doc:`/simulation` the two
# primitives.
