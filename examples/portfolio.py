"""
Choose 3 of 40 assets
=====================

**Can I train and sample a wide circuit whose algebra is large?** Yes, if its state stays in a small
space. These gates conserve the number of ones, so with three ones on 40 qubits the state has 9,880
amplitudes in place of :math:`2^{40}`. The device finds that space by itself.
"""

# %%
# The problem
# -----------

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

ASSETS, CHOSEN, LAYERS, SHOTS, STEPS = 40, 3, 4, 1000, 50

# A made-up market with three common factors. The cost of a choice x is its risk less its return.
random = np.random.default_rng(0)
factors = random.normal(size=(ASSETS, 3))
costs = 0.2 * factors @ factors.T + np.diag(
    random.uniform(0.1, 0.5, ASSETS) - random.random(ASSETS)
)


def cost_of(bits):
    return np.einsum("...i,ij,...j", bits, costs, bits)


# The cost becomes an observable through x = (1 − Z)/2.
pairs = list(itertools.combinations(range(ASSETS), 2))
observable = qml.dot(
    [(costs.sum() + costs.trace()) / 4, *-costs.sum(axis=1) / 2, *(costs[p] / 2 for p in pairs)],
    [qml.I(0), *map(qml.Z, range(ASSETS)), *(qml.Z(a) @ qml.Z(b) for a, b in pairs)],
)

# %%
# The circuit
# -----------
#
# Each gate moves a one from one asset to another. Only the name of the device is ours.


def ansatz(angles):
    for k in range(CHOSEN):
        qml.X(k * ASSETS // CHOSEN)
    for layer, row in enumerate(angles):
        for i, angle in enumerate(row):
            qml.SingleExcitation(angle, [i, (i + 3**layer) % ASSETS])


device = qml.device("pl_fastdla.gsim", wires=ASSETS, seed=0)


@qml.qnode(device)
def mean_cost(angles):
    ansatz(angles)
    return qml.expval(observable)


@qml.qnode(device, shots=SHOTS)
def portfolios(angles):
    ansatz(angles)
    return qml.sample()


# %%
# Train, then sample
# ------------------

angles = qml.numpy.array(random.normal(size=(LAYERS, ASSETS)))
before, optimizer, history = cost_of(portfolios(angles)), qml.AdamOptimizer(0.2), []
for _ in range(STEPS):
    angles, value = optimizer.step_and_cost(mean_cost, angles)
    history.append(value)

samples = portfolios(angles)
after = cost_of(samples)
every = cost_of(np.eye(ASSETS)[list(itertools.combinations(range(ASSETS), CHOSEN))].sum(axis=1))
rank = 1 + (every < after.min() - 1e-9).sum()
print(f"Mean cost {history[0]:.3f} at first, {history[-1]:.3f} after {STEPS} steps")
print(
    f"Best sample: assets {samples[after.argmin()].nonzero()[0].tolist()}, cost {after.min():.3f}"
)
print(f"It ranks {rank} of {len(every):,} portfolios; the best costs {every.min():.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
left.plot(history, label="mean cost, with Adam")
left.axhline(every.min(), color="gray", linestyle="--", label="best portfolio")
left.set(title="Training", xlabel="step", ylabel="cost")
left.legend()
right.hist(
    [before, after], bins=30, color=["gray", "C0"], label=["before training", "after"], log=True
)
right.set(title="The samples gather at low cost", xlabel="cost", ylabel=f"count in {SHOTS:,} shots")
right.legend()
plt.show()

# %%
# :doc:`/simulation` lists the kinds of small space that the device can find.
