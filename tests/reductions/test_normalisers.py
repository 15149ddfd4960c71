"""Splitting by the words that normalise an algebra."""

import itertools
import pickle
from collections import Counter
from fractions import Fraction
from random import Random

import networkx as nx
import numpy as np
import pennylane as qml
import pytest
from qiskit.circuit.library import qaoa_ansatz

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.operators.lie_types import direct_sum, factor
from tests import ansatze
from tests import reference as ref
from tests.steps import task_of, unreduced

WEIGHTS = {
    "plain": lambda r: 1.0,
    "integer": lambda r: float(r.randint(1, 9)),
    "four decimals": lambda r: round(r.uniform(0.1, 1), 4),
    "generic": lambda r: r.gauss(0, 1),
    "single precision": lambda r: np.float32(r.uniform(0.1, 1)),
    "two classes": lambda r: r.choice([1, 2, np.pi]),
}


def after_splitting(generators):
    splitting = (task := task_of(generators)).splitting()
    splitting.go_on_with_generic_weights()
    return unreduced(task.on(splitting.parts()))


def test_every_connected_graph_of_six_vertices():
    graphs = [g for g in nx.graph_atlas_g()[2:209] if nx.is_connected(g)]
    assert len(graphs) == 142
    for graph in graphs:
        generators = models.qaoa(len(graph), graph.edges)
        expected = unreduced(task_of(generators))
        assert after_splitting(generators) == fd.dla(generators).dim == expected


@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_the_unreduced_search(seed):
    random, gains = np.random.default_rng(seed), 0
    for _ in range(50):
        n = random.integers(2, 5)
        generators = ref.random_sums(random, n, 2, 3)
        letters = random.choice(list("XYZ"), n)
        labels = ["".join(np.where(random.random(n) < 0.5, letters, "I")) for _ in range(5)]
        generators[0] = {label: random.choice([1, -1, 2, 3, 1 / 3, 6]) for label in labels}
        task = task_of(generators)
        gains += task.splitting().count > 2
        assert after_splitting(generators) == unreduced(task)
    assert gains > 20


@pytest.mark.parametrize("seed", range(6))
def test_identities_that_rounding_broke(seed):
    """Weights are small combinations of two numbers, against the same of two large integers."""
    random, smaller = Random(seed), 0
    for _ in range(40):
        n = random.randint(3, 4)
        places = [*itertools.combinations(range(n), 2), *zip(range(n))]
        chosen = random.sample(places, random.randint(3, 5))
        labels = [next(iter(ansatze.on(n, ["Z" * len(q)], *q))) for q in chosen]
        mixes = [random.choice([(1, 0), (0, 1), (1, 1), (1, -1), (11, 0)]) for _ in labels]

        def generators(a, b, labels=labels, mixes=mixes, n=n):
            cost = {label: i * a + j * b for label, (i, j) in zip(labels, mixes, strict=True)}
            return [cost, ansatze.each(n, "X")]

        intended = unreduced(task_of(generators(1009.0, 317.0), tol=0))
        rounded = generators(random.uniform(1, 2), random.uniform(0.2, 0.4))
        assert after_splitting(rounded) == fd.dla(rounded).dim == intended
        smaller += intended < fd.dla([*labels, *rounded[1]]).dim
    assert smaller


def test_a_sum_of_weights_locks_two_qubits():
    def generators(a, b):
        return [{"ZZIII": a, "ZIZII": b, "IIIZI": a + b}, {"XIIII": 1, "IIIXI": 1}]

    exact = len(ref.commutator_list(generators(Fraction(17, 13), Fraction(5, 11))))
    assert fd.dla(generators(np.sqrt(2), np.e)).dim == exact == 6


@pytest.mark.parametrize("edges", [[(0, 1)], [(0, 1), (1, 2)], [(0, 1), (1, 2), (0, 2)]])
def test_qubo_against_fractions(edges):
    graph, draw = models.qaoa(3, edges), WEIGHTS["generic"]
    exact = ansatze.qubo(*ansatze.weighted(graph, lambda r: Fraction(r.randint(20, 99), 7)))
    rounded = ansatze.qubo(*ansatze.weighted(graph, draw))
    assert fd.dla(rounded).dim == len(ref.commutator_list(exact))


@pytest.mark.parametrize("kind", WEIGHTS)
def test_qaoa_on_fifty_vertices(kind):
    g = fd.dla(ansatze.weighted(models.qaoa_random(50, 3), WEIGHTS[kind]))
    assert g.name == f"2*su({2**49})" and g.exact and not g.is_controllable
    assert "YZ" + "I" * 48 in g and "Z" + "I" * 49 not in g and "X" * 50 not in g
    with pytest.raises(fd.LimitError):
        g.basis()


def test_other_wide_cases():
    assert fd.dla(ansatze.sparse_graph(300, 12)).name == f"2*su({2**299})"
    assert fd.dla(models.spin_glass(50)).is_controllable
    assert fd.dla(models.spin_glass(20), tol=0).is_controllable
    qubo = ansatze.qubo(*ansatze.weighted(models.qaoa_random(30), WEIGHTS["generic"]))
    assert fd.dla(qubo).name == f"u(1) + su({2**30})"


@pytest.mark.parametrize(
    ("graph", "dim"),
    [
        (nx.gnp_random_graph(50, 0.5, 0), 2 * (4**49 - 1)),
        (nx.complete_graph(50), 11_676),
        (nx.cycle_graph(50), 149),
    ],
)
def test_from_circuits(graph, dim):
    cost, mixer = models.qaoa(50, graph.edges)
    assert fd.dla(qaoa_ansatz(ref.to_qiskit([cost])[0], reps=2)).dim == dim
    cost, mixer = qml.qaoa.maxcut(graph)

    def circuit(angles):
        for wire in graph:
            qml.Hadamard(wire)
        qml.qaoa.cost_layer(angles[0], cost)
        qml.qaoa.mixer_layer(angles[1], mixer)

    g = fd.dla(fd.circuit_generators(circuit, np.ones(2)), traceless=True)
    assert g.dim == dim and 0 < g.loss_variance(cost) < len(graph.edges) ** 2


@pytest.mark.parametrize("kind", ["plain", "generic"])
def test_fails_fast_with_a_bound(kind):
    cost = ansatze.weighted(models.qaoa_random(39), WEIGHTS[kind])[0]
    copied = {"I" + label[1:] + "Z": c for label, c in cost.items() if label[0] == "Z"}
    generators = [{label + "I": c for label, c in cost.items()} | copied, ansatze.each(40, "X")]
    with pytest.raises(fd.LimitError, match="alone shows that it is exponentially") as caught:
        fd.dla(generators)
    assert caught.value.dim == 2 * (4**37 - 1)


def test_numbers_too_long_to_print():
    n = 7200
    g = fd.dla(["X" + "I" * (n - 1), "Z" + "I" * (n - 1)])
    assert repr(g) == f"<LieAlgebra of dimension 3 on {n} qubits, exact, by method 'words'>"
    for ask in (g.blocks, lambda: g.basis(output="matrix")):
        with pytest.raises(fd.LimitError):
            ask()
    assert (
        direct_sum(Counter({factor("su", 2**20000): 2**20000 + 2}))
        == "(2**20000 + 2**1)*su(2**20000)"
    )
    g = fd.dla(models.hea(100))
    assert "1.61e+60" in repr(g) and "su(2**100)" not in g.name
    assert "su(2**200)" in fd.dla(models.hea(200))._repr_html_()
    for ask in (g.basis, g.structure_constants, lambda: fd.lie_closure(models.hea(100))):
        with pytest.raises(fd.LimitError, match=r"1.61e\+60") as caught:
            ask()
        assert pickle.loads(pickle.dumps(caught.value)).dim == 4**100 - 1
