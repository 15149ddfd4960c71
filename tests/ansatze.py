"""Ansätze that the package does not ship."""

import itertools
from random import Random

import networkx as nx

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
    return [*models.tfim(n), each(n, "Z")]


def complete(n):
    return models.qaoa(n, itertools.combinations(range(n), 2))


def grid(side):
    cells = itertools.product(range(side), range(side - 1))
    edges = [
        [(side * i + j, side * i + j + 1), (side * j + i, side * j + side + i)] for i, j in cells
    ]
    return models.qaoa(side**2, itertools.chain(*edges))


def each(n, letter):
    return {label: 1.0 for i in range(n) for label in on(n, letter, i)}


def complete_with_y(n):
    return [*complete(n), each(n, "Y")]


def bipartite(a, b):
    return models.qaoa(a + b, itertools.product(range(a), range(a, a + b)))


def weighted(generators, draw, seed=0):
    """QAOA with a weight `draw(random)` on each edge."""
    random = Random(seed)
    return [{label: draw(random) for label in generators[0]}, *generators[1:]]


def qubo(cost, mixer):
    """ΣJᵢⱼ(1 − Zᵢ)(1 − Zⱼ), whose fields are sums of the couplings, in their own arithmetic."""
    n, terms = len(next(iter(cost))), dict(cost)
    for label, weight in cost.items():
        for field in (next(iter(on(n, "Z", i))) for i in range(n) if label[i] == "Z"):
            terms[field] = terms.get(field, 0) - weight
    return [terms | {"I" * n: sum(cost.values())}, mixer]


def sparse_graph(n, mean_degree, seed=0):
    return models.qaoa(n, nx.fast_gnp_random_graph(n, mean_degree / (n - 1), seed).edges)
