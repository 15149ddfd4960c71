"""Bases that are borrowed from the parts of the generators, or found on orbits or cosets."""

import gc
import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.planner import floating, listing
from pl_fastdla.problem import read_problem
from pl_fastdla.runtime.options import Options
from tests import listing as families
from tests import reference as ref

SMALL = {
    "two_chains": 5,
    "disordered_xxz": 4,
    "chain_with_offset": 4,
    "complete_graph": 5,
    "star": 4,
    "rydberg": 3,
    "heisenberg_bonds": 5,
}


def generators_of(name, n, seed):
    generators = getattr(families, name)(n, seed)
    return families.permuted(generators, seed) if seed else generators


def plain_dim(generators):
    return ref.matrix_dimension(list(map(ref.matrix, generators)))


def assert_lists_the_closure(basis, generators, dim):
    assert len(basis) == dim == np.linalg.matrix_rank(ref.coefficient_rows(basis)[0])
    ref.assert_is_closure(basis, generators)


def listed_by(function, generators, dim):
    options = Options("auto", "real", "cpu", None, None, False, None)
    with options.budget() as budget:
        problem = read_problem(generators, options, budget, tol=None, sector=None, traceless=False)
        found = function(problem.task(budget), dim)
        return found and problem.write(found, "dict", budget)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", SMALL)
def test_each_list_is_the_closure(name, seed):
    generators = generators_of(name, SMALL[name], seed)
    g = fd.dla(generators)
    for basis in fd.lie_closure(generators), g.basis(), g.basis("orthonormal"):
        assert_lists_the_closure(basis, generators, plain_dim(generators))
    assert g.basis()[: len(generators)] == generators


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["two_chains", "disordered_xxz", "chain_with_offset", "rydberg"])
def test_a_borrowed_basis_is_the_closure(name, seed):
    generators = generators_of(name, SMALL[name], seed)
    dim = plain_dim(generators)
    assert_lists_the_closure(listed_by(listing.borrowed, generators, dim), generators, dim)


@pytest.mark.parametrize("generators", [models.tfim(5), models.tfim_ring(6), families.star(4)])
def test_no_basis_is_borrowed_from_a_larger_algebra(generators):
    dim = plain_dim(generators)
    if (basis := listed_by(listing.borrowed, generators, dim)) is not None:
        assert_lists_the_closure(basis, generators, dim)
    assert listed_by(listing.borrowed, generators, dim - 1) is None


@given(st.integers(0, 10**6), st.integers(2, 3))
def test_random_sums_with_shared_generic_factors(seed, n):
    random = np.random.default_rng(seed)
    parts = ref.random_sums(random, n, 4, 2)
    generators = [{}, {}]
    for k, part in enumerate(parts):
        factor = random.uniform(0.5, 2)
        generators[k % 2] |= {word: factor * c for word, c in part.items()}
    dim = plain_dim(generators)
    if (basis := listed_by(listing.borrowed, generators, dim)) is not None:
        assert_lists_the_closure(basis, generators, dim)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "generators",
    [
        families.complete_graph(5),
        models.qaoa(5, [(0, 1), (0, 2), (0, 3), (0, 4)]),
        models.qaoa(6, [(a, b) for a in range(3) for b in range(3, 6)]),
    ],
)
def test_the_search_on_orbits_is_the_closure(generators, seed):
    def on_orbits(task, _):
        assert task.on_orbits is not task.generators
        return listing.exact_basis(task).echelon(task.budget)

    generators = families.permuted(generators, seed)
    dim = fd.dla(generators, method="orthonormalization").dim
    assert_lists_the_closure(listed_by(on_orbits, generators, dim), generators, dim)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("name", "n", "dim"),
    [
        ("two_chains", 8, 1426),
        ("disordered_xxz", 8, 12863),
        ("chain_with_offset", 8, 1427),
        ("rydberg", 8, 32895),
        ("complete_graph", 9, 102),
    ],
)
def test_large_lists_lie_in_the_algebra_that_the_spectral_engine_finds(name, n, dim, seed, caplog):
    generators, random = generators_of(name, n, seed), np.random.default_rng(seed)
    with caplog.at_level(logging.INFO, "pl_fastdla"):
        basis = fd.lie_closure(generators)
    assert len(basis) == dim and basis[: len(generators)] == generators
    assert name == "complete_graph" or "parts of the generators" in caplog.text
    g = fd.dla(generators)
    for k in random.integers(dim, size=5):
        assert basis[k] in g


@pytest.mark.parametrize("depth", [3, 10000])
@pytest.mark.parametrize("generators", [models.hea(5), models.heisenberg_words(6)])
@pytest.mark.filterwarnings("ignore:reached the maximum")
def test_small_cosets_give_the_same_basis_as_whole_blocks(generators, depth, monkeypatch):
    def answers():
        options = {"method": "orthonormalization", "max_iterations": depth}
        return [fd.lie_closure(generators, basis=k, **options) for k in ("orthonormal", "auto")]

    together = answers()
    monkeypatch.setattr(floating, "_on_small_cosets", lambda *_: None)
    for ours, theirs in zip(together, answers(), strict=True):
        first, second = ref.coefficient_rows(ours, theirs)
        assert np.allclose(first, second)


@pytest.mark.parametrize("enabled", [True, False])
def test_writing_leaves_the_garbage_collector_as_it_was(enabled):
    (gc.enable if enabled else gc.disable)()
    try:
        assert len(fd.lie_closure(["X", "Y"])) == 3 and gc.isenabled() == enabled
    finally:
        gc.enable()
