"""
Will my ansatz train?
=====================

Training needs a loss that varies with the parameters. A deep circuit spreads its state evenly over
the group of its algebra. If the observable :math:`O` lies in a simple algebra :math:`g`,
the variance of the loss is then

.. math:: \\operatorname{Var} = \\frac{P(\\rho)\\,P(O)}{\\dim\\, g},

where :math:`P` is the squared length of the projection on the algebra. An exponentially large
algebra therefore means an exponentially flat loss, which is a *barren plateau*.
"""

# %%
# Two ansätze that differ by one gate
# -----------------------------------
#
# Both have an XX rotation on each bond and a Z rotation on each qubit. The second adds Y rotations.

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml

import pl_fastdla as fd


@qml.qnode(qml.device("pl_fastdla.gsim"))
def loss(weights, with_y):
    n = weights.shape[2]
    for bonds, zs, ys in weights:
        for i in range(n - 1):
            qml.IsingXX(bonds[i], [i, i + 1])
        for i in range(n):
            qml.RZ(zs[i], i)
            if with_y:
                qml.RY(ys[i], i)
    return qml.expval(qml.Z(n // 2))


def algebra_of(n, with_y):
    weights = np.ones((1, 3, n))
    return fd.dla(fd.circuit_generators(loss, weights, kwargs={"with_y": with_y}))


def predicted(n, with_y):
    return algebra_of(n, with_y).loss_variance(qml.Z(n // 2))


ANSATZE = {"XX and Z": False, "XX, Z and Y": True}
for name, with_y in ANSATZE.items():
    g = algebra_of(40, with_y)
    print(f"{name} on 40 qubits: {g.name}, variance {g.loss_variance(qml.Z(20)):.1e}")

# %%
# The first algebra grows as :math:`n^2`, and the second as :math:`4^n`. The prediction took no
# simulation, so it works at widths that cannot be simulated.
#
# Check it by sampling
# --------------------
#
# At small widths we can draw random parameters and measure the variance. The last axis of the
# weights is a batch of 300 draws.

random = np.random.default_rng(0)


def sampled(n, depth, with_y):
    return loss(random.uniform(0, 2 * np.pi, (depth, 3, n, 300)), with_y).var()


widths, depths = [2, 4, 6, 8, 10], [1, 2, 4, 8, 16, 32]
figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.8), layout="constrained")
for (name, with_y), color in zip(ANSATZE.items(), ("C0", "C1"), strict=True):
    left.semilogy(widths, [predicted(n, with_y) for n in widths], color, label=f"{name}: predicted")
    left.semilogy(widths, [sampled(n, 32, with_y) for n in widths], color + "o", label="sampled")
    right.axhline(predicted(8, with_y), color=color)
    right.loglog(depths, [sampled(8, depth, with_y) for depth in depths], color + "o")
left.set(title="Deep circuits follow the prediction", xlabel="qubits, at 32 layers")
right.set(title="Shallow circuits vary more", xlabel="layers, on 8 qubits")
for axes in (left, right):
    axes.set(ylabel="variance of the loss", ylim=(7e-4, 0.5))
right.set_xticks(depths, depths)
left.legend(fontsize="small")
plt.show()

# %%
# The first ansatz will train at any depth. The second has a plateau once it is deep, so it must be
# kept shallow. :doc:`/structure` says for which states and observables the variance is exact.
