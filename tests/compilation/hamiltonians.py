"""Builds the terms of spin models, as labels in which character i is qubit i."""

import numpy as np


def label(n, **letters):
    """`label(3, X=[0, 1])` is "XXI"."""
    on = {qubit % n: letter for letter, qubits in letters.items() for qubit in qubits}
    return "".join(on.get(qubit, "I") for qubit in range(n))


def bonds(n, letters, ring=False):
    return [label(n, **{a: [i, i + 1]}) for i in range(n - 1 + ring) for a in letters]


def fields(n, letters):
    return [label(n, **{a: [i]}) for i in range(n) for a in letters]


MODELS = {
    "ising": lambda n: bonds(n, "Z") + fields(n, "X"),
    "xy": lambda n: bonds(n, "XY"),
    "xy in a field": lambda n: bonds(n, "XY") + fields(n, "Z"),
    "xy with one field": lambda n: [*bonds(n, "XY"), label(n, Z=[n // 2])],
    "chiral": lambda n: (
        bonds(n, "X") + [label(n, X=[i], Y=[i + 1]) for i in range(n - 1)] + fields(n, "Z")
    ),
    "cluster": lambda n: (
        [label(n, Z=[i, i + 2], X=[i + 1]) for i in range(n - 2)] + bonds(n, "Z") + fields(n, "X")
    ),
    "ising ring": lambda n: bonds(n, "Z", ring=True) + fields(n, "X"),
    "star": lambda n: [label(n, Z=[0, i]) for i in range(1, n)] + fields(n, "X"),
    "heisenberg": lambda n: bonds(n, "XYZ"),
    "tilted ising": lambda n: bonds(n, "Z") + fields(n, "XZ"),
}
WEIGHTS = {
    "equal": lambda random, count: np.ones(count),
    "gaussian": lambda random, count: random.normal(size=count),
    "some zero": lambda random, count: random.normal(size=count) * (np.arange(count) % 4 != 1),
    "hertz": lambda random, count: (
        random.uniform(1, 2, count) * np.where(np.arange(count) % 2, 5e9, 2e6)
    ),
}


def hamiltonian(model, n, weights="gaussian", seed=0):
    labels = list(dict.fromkeys(MODELS[model](n)))
    values = WEIGHTS[weights](np.random.default_rng(seed), len(labels))
    return dict(zip(labels, values.tolist(), strict=True))
