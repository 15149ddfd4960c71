"""The recogniser of free fermions against Jordan-Wigner strings and exact spectra."""

import itertools
from functools import reduce

import numpy as np
import pytest

from pl_fastdla.engines.words.mode_graph import ModeGraph
from pl_fastdla.operators.pauli.gf2 import BinarySubspace, word_of
from tests import reference as ref
from tests.compilation.hamiltonians import MODELS, bonds, fields

HALF = 128


def word(label):
    return word_of(range(len(label)), label, HALF)


def times(a, b):
    return "".join("IXZY"["IXZY".index(p) ^ "IXZY".index(q)] for p, q in zip(a, b, strict=True))


def anticommute(a, b):
    return sum("I" != p != q != "I" for p, q in zip(a, b, strict=True)) % 2 == 1


def majoranas(n):
    return [("Z" * i + letter).ljust(n, "I") for i in range(n) for letter in "XY"]


def connected_order(labels):
    """Order labels so that each anticommutes with an earlier one, and drop the unconnected."""
    order = labels[:1]
    for label in order:
        order += [b for b in dict.fromkeys(labels) if b not in order and anticommute(label, b)]
    return order


def recognised(labels, central=()):
    graph = ModeGraph(HALF, BinarySubspace(map(word, central)))
    return graph if all(graph.add(word(label)) for label in labels) else None


def assert_is_line_graph(graph, labels):
    for a, b in itertools.combinations(labels, 2):
        shared = set(graph.edges[word(a)]) & set(graph.edges[word(b)])
        assert (len(shared) == 1) == anticommute(a, b)


@pytest.mark.parametrize("n", [3, 4, 5, 70])
def test_the_closing_bond_of_a_ring_carries_the_parity(n):
    *chain, closing = fields(n, "Z") + bonds(n, "X", ring=True)
    graph = recognised([*chain, closing], ["Z" * n])
    assert_is_line_graph(graph, [*chain, closing])
    assert len(graph.connected_modes(word(closing))) == 2 * n
    assert [graph.central_factor(word(label)) for label in chain] == [0] * len(chain)
    assert graph.central_factor(word(closing)) == word("Z" * n)


def test_a_ring_is_refused_without_its_parity_and_the_graph_is_unchanged():
    *chain, closing = fields(4, "Z") + bonds(4, "X", ring=True)
    graph = recognised(chain)
    before = dict(graph.edges)
    assert not graph.add(word(closing)) and graph.modes_of(word(closing)) is None
    assert graph.edges == before and graph.add(word("YYII"))


@pytest.mark.parametrize("n", [3, 4])
def test_a_ring_has_the_spectrum_of_its_modes(n):
    """Each parity has the energies Σ ±εₖ of periodic or of antiperiodic modes."""
    labels = fields(n, "Z") + bonds(n, "X", ring=True)
    graph, weights = recognised(labels, ["Z" * n]), np.random.default_rng(n).normal(size=2 * n)
    free = []
    for parity in (1, -1):
        matrix = np.zeros((2 * n, 2 * n))
        for label, c in zip(labels, weights, strict=True):
            matrix[graph.edges[word(label)]] = c * (
                parity if graph.central_factor(word(label)) else 1
            )
        energies = np.linalg.eigvalsh(1j * (matrix - matrix.T))[n:]
        free += [energies @ signs for signs in itertools.product((1, -1), repeat=n)]
    exact = np.linalg.eigvalsh(ref.matrix(dict(zip(labels, weights, strict=True))))
    assert np.abs(np.subtract.outer(exact, free)).min(axis=1).max() < 1e-10


@pytest.mark.parametrize("n", [4, 6, 60])
@pytest.mark.parametrize("seed", range(10))
def test_random_bilinears_give_back_their_modes(n, seed):
    """On 60 qubits the Jordan-Wigner strings are long enough to be packed."""
    random, gammas = np.random.default_rng(seed), majoranas(n)
    tree = [(int(random.integers(k)), k) for k in range(1, 2 * n)]
    more = [random.choice(2 * n, 2, replace=False).tolist() for _ in range(n)]
    modes = {}
    for a, b in tree + more:
        factor = random.choice(["I", "Z"]) * n
        modes[reduce(times, [gammas[a], gammas[b], factor])] = {a, b}
    labels = connected_order(list(modes))
    graph = recognised(labels, ["Z" * n])
    assert_is_line_graph(graph, labels)
    found = [{w for w in labels if mode in graph.edges[word(w)]} for mode in range(2 * n)]
    expected = [{w for w in labels if mode in modes[w]} for mode in range(2 * n)]
    assert sorted(map(sorted, found)) == sorted(map(sorted, expected))
    assert all(graph.modes_of(word(times(a, b))) for a, b in itertools.combinations(gammas[::3], 2))
    assert graph.modes_of(word(reduce(times, gammas[:4]))) is None


def test_a_triangle_is_not_a_star():
    assert len(recognised(["X", "Y", "Z"]).connected_modes(word("X"))) == 3
    assert len(recognised(["XI", "YI", "ZZ"]).connected_modes(word("XI"))) == 4


@pytest.mark.parametrize("model", ["heisenberg", "tilted ising", "star"])
def test_interacting_models_are_refused(model):
    assert (
        recognised(connected_order(MODELS[model](6)), ["X" * 6] * (model != "tilted ising")) is None
    )
