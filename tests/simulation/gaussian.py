"""Builds seeded circuits of free fermions, in every form that the Gaussian route should know."""

from itertools import pairwise

import numpy as np
import pennylane as qml

from tests.simulation.comparison import X, Y, Z

# Each permutation of the letters is a change of the Pauli basis.
BASES = ["XYZ", "YZX", "ZXY", "ZYX"]
KINDS = ["matchgates", "hops", "ring", "ising chain", "ising ring", "evolution", "tilted", "sparse"]
SPECIAL = [0.0, np.pi / 2, np.pi, -np.pi / 2]


def wires_of(seed, n):
    return [f"q{k}" for k in np.random.default_rng(seed).permutation(n)]


def prepare(letter, bits, wires):
    """Prepare an eigenstate of a letter on each wire."""
    qml.BasisState(bits, wires)
    for wire in wires if letter != "Z" else ():
        qml.H(wire)
        if letter == "Y":
            qml.S(wire)


def free_gates(kind, seed, n, w, length=None):
    """Apply a circuit that uses the weights w, and some fixed angles. Return its wires."""
    random, wires = np.random.default_rng(seed), wires_of(seed, n)
    x, y, z = BASES[seed % 4] if kind not in ("hops", "evolution") else "XYZ"
    bits, length = random.integers(2, size=n), length or (n if kind == "sparse" else 8 * n)

    def angle():
        return (
            w[random.integers(len(w))] if random.random() < 0.8 else random.choice([0.4, *SPECIAL])
        )

    if kind == "tilted":
        for wire in wires:
            qml.Rot(angle(), angle(), angle(), wire)
    else:
        prepare(x if kind == "ising chain" and seed % 3 == 0 else z, bits, wires)
    for _ in range(length):
        i = random.integers(n if "ring" in kind else n - 1)
        pair = [wires[i], wires[(i + 1) % n]]
        if kind == "hops":
            gate = random.choice([qml.IsingXY, qml.SingleExcitation, qml.FermionicSWAP, qml.ISWAP])
            gate(*[angle()] * gate.num_params, pair)
            qml.PhaseShift(angle(), pair[0])
            if random.random() < 0.3:
                qml.SWAP(pair), qml.CZ(pair)
        elif kind == "evolution" and random.random() < 0.1:
            with qml.QueuingManager.stop_recording():
                bonds = pairwise(wires)
                terms = [p(a) @ p(b) for a, b in bonds for p in (X, Y)] + list(map(Z, wires))
                hamiltonian = qml.dot(random.normal(size=len(terms)), terms)
            qml.evolve(hamiltonian, angle())
        elif random.random() < 0.4:
            qml.PauliRot(angle(), z, wires[random.integers(n)])
        else:
            letters = [x, x] if "ising" in kind else random.choice([x, y], 2)
            qml.PauliRot(angle(), "".join(letters), pair)
    return wires


def measured_letter(kind, seed):
    """Return the letter in whose basis a circuit is sampled."""
    x, _, z = BASES[seed % 4] if kind not in ("hops", "evolution") else "XYZ"
    return x if "ising" in kind and seed % 5 else z


def rotate_to(letter, wires):
    for wire in wires:
        getattr(qml, letter).compute_diagonalizing_gates(wire)
