"""Choose 3 of 40 assets with a circuit that conserves their number, then sample portfolios.

The state has 9,880 amplitudes in place of 2⁴⁰. Only the name of the device is ours.
Usage: python examples/portfolio.py [picture.png] [steps]
"""

import itertools
import sys

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

ASSETS, CHOSEN, LAYERS, SHOTS = 40, 3, 4, 1000
path = sys.argv[1] if sys.argv[1:] else "portfolio.png"
steps = int(sys.argv[2]) if sys.argv[2:] else 80

# A made-up market with three common factors. The cost of a choice x is its risk less its return.
random = np.random.default_rng(0)
factors = random.normal(size=(ASSETS, 3))
costs = 0.2 * factors @ factors.T + np.diag(
    random.uniform(0.1, 0.5, ASSETS) - random.random(ASSETS)
)


def cost_of(bits):
    return np.einsum("...i,ij,...j", bits, costs, bits)


# The same as an observable, by x = (1 − Z)/2.
pairs = list(itertools.combinations(range(ASSETS), 2))
observable = qml.dot(
    [(costs.sum() + costs.trace()) / 4, *-costs.sum(axis=1) / 2, *(costs[p] / 2 for p in pairs)],
    [qml.I(0), *map(qml.Z, range(ASSETS)), *(qml.Z(a) @ qml.Z(b) for a, b in pairs)],
)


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


angles = qml.numpy.array(random.normal(size=(LAYERS, ASSETS)))
before, optimizer, history = cost_of(portfolios(angles)), qml.AdamOptimizer(0.2), []
for _ in range(steps):
    angles, value = optimizer.step_and_cost(mean_cost, angles)
    history.append(value)

samples = portfolios(angles)
after = cost_of(samples)
every = cost_of(np.eye(ASSETS)[list(itertools.combinations(range(ASSETS), CHOSEN))].sum(axis=1))
rank = 1 + (every < after.min() - 1e-9).sum()
print(f"Mean cost {history[0]:.3f} at first, {history[-1]:.3f} after {steps} steps")
print(
    f"Best sample: assets {samples[after.argmin()].nonzero()[0].tolist()}, cost {after.min():.3f}"
)
print(f"It ranks {rank} of {len(every):,} portfolios; the best costs {every.min():.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
figure.suptitle(f"Choosing {CHOSEN} of {ASSETS} assets")
left.plot(history, label="mean cost, with Adam")
left.axhline(every.min(), color="black", linestyle="--", label="best portfolio")
left.set(xlabel="step", ylabel="cost")
left.legend()
right.hist([before, after], bins=40, label=["before training", "after"], log=True)
right.set(xlabel="cost of a sampled portfolio", ylabel=f"count in {SHOTS:,} shots")
right.legend()
figure.savefig(path, dpi=120)
print(f"Wrote {path}")
