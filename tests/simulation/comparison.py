"""Builds circuits, and compares our device with default.qubit on them."""

import itertools

import numpy as np
import pennylane as qml
from pennylane import numpy as pnp
from scipy.stats import unitary_group

from tests.circuits.catalogue import NEXT

X, Y, Z = qml.X, qml.Y, qml.Z
NAME = "pl_fastdla.gsim"
# The gates of PennyLane 0.46 take a tuple for several wires.
LABELS = ["a", 3, "pair" if NEXT else (0, 1), "aux", -1, 0, "z", 7]
FIXED = [
    qml.H,
    qml.S,
    qml.SX,
    qml.T,
    X,
    Y,
    qml.CNOT,
    qml.CZ,
    qml.SWAP,
    qml.ISWAP,
    qml.CH,
    qml.Toffoli,
]
TRAINED = [
    *(qml.RX, qml.RY, qml.RZ, qml.PhaseShift, qml.IsingXX, qml.IsingXY, qml.IsingZZ, qml.CRY),
    *(qml.SingleExcitation, qml.DoubleExcitation, qml.FermionicSWAP, qml.ControlledPhaseShift),
]
H = 0.4 * X(0) @ X(1) - Z(0) + 0.3 * Y(1) @ Z(2) + 2 * qml.I(0)
U = unitary_group.rvs(8, random_state=0)


def close(ours, theirs, atol=1e-10):
    assert np.shape(ours) == np.shape(theirs)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=atol)


def both(circuit, **options):
    return qml.QNode(circuit, qml.device(NAME), **options), qml.QNode(
        circuit, qml.device("default.qubit")
    )


def agree(circuit, weights, **options):
    """Compare the values and the Jacobian, under autograd."""
    weights = pnp.array(weights, requires_grad=True)
    nodes = both(circuit, **options)
    ours, theirs = (lambda w, node=node: qml.math.stack(node(w)) for node in nodes)
    close(ours(weights), theirs(weights))
    close(qml.jacobian(ours)(weights), qml.jacobian(theirs)(weights))


def random_sum(random, wires, terms):
    labels = ("".join(random.choice(list("IXYZ"), len(wires))) for _ in range(terms))
    words = (
        qml.prod(*(getattr(qml, c)([w]) for c, w in zip(label, wires, strict=True)))
        for label in labels
    )
    return qml.dot(random.normal(size=terms), list(words))


def random_circuit(seed, n, length):
    def circuit(w):
        random, wires = np.random.default_rng(seed), LABELS[:n]

        def some(count):
            return [wires[i] for i in random.permutation(n)[:count]]

        if seed % 4 == 1:
            qml.BasisState(random.integers(2, size=n), wires)
        elif seed % 4 == 2:
            qml.StatePrep(unitary_group.rvs(4, random_state=seed)[0], some(2))
        elif seed % 4 == 3:
            for wire in wires:
                qml.RY(w[0] * random.normal(), [wire])
        for _ in range(length):
            kinds = FIXED if (fixed := random.random() < 0.35) else TRAINED
            gate = random.choice([kind for kind in kinds if kind.num_wires <= n])
            angles = [w[random.integers(len(w))]] * 4 + [0.7, np.pi / 2, np.pi]
            gate(*[angles[random.integers(7)]] * (not fixed), wires=some(gate.num_wires))
        with qml.QueuingManager.stop_recording():
            first, second = random_sum(random, wires, 3), random_sum(random, wires, 4)
        return qml.expval(first), qml.var(second), qml.expval(Z([wires[0]]))

    return circuit


def layers(weights):
    n = (np.shape(weights)[1] + 1) // 2
    for row in weights:
        for i in range(n - 1):
            qml.IsingXX(row[i], [i, i + 1])
        for i in range(n):
            qml.RZ(row[n - 1 + i], i)


def pairs(wires):
    return list(itertools.combinations(wires, 2))


def flat(node):
    return lambda w: qml.math.hstack(node(w))


def qaoa(n, weights):
    for wire in range(n):
        qml.H(wire)
    for gamma, beta in qml.math.reshape(weights, (-1, 2)):
        for edge in pairs(range(n)):
            qml.IsingZZ(gamma, edge)
        for wire in range(n):
            qml.RX(beta, wire)
