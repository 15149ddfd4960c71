"""Ansätze on 8 to 12 qubits, with their names."""

import itertools

from pl_fastdla import models


def on(n, kinds, *qubits):
    return {
        "".join(dict(zip(qubits, kind, strict=True)).get(i, "I") for i in range(n)): 1.0
        for kind in kinds
    }


def number_conserving(n):
    bonds = [on(n, kinds, i, i + 1) for kinds in (["XX", "YY"], ["ZZ"]) for i in range(n - 1)]
    return bonds + [on(n, "Z", i) for i in range(n)]


def xy_clique(n):
    return [on(n, ["XX", "YY"], *pair) for pair in itertools.combinations(range(n), 2)]


def global_chain(n):
    return [*models.tfim(n), {label: 1.0 for i in range(n) for label in on(n, "Z", i)}]


def complete(n):
    return models.qaoa(n, itertools.combinations(range(n), 2))


def grid(side):
    cells = itertools.product(range(side), range(side - 1))
    edges = [
        [(side * i + j, side * i + j + 1), (side * j + i, side * j + side + i)] for i, j in cells
    ]
    return models.qaoa(side**2, itertools.chain(*edges))
