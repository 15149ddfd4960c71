"""A search that a trial has stopped is taken up again, unless it cannot finish."""

import pytest

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.engines.modular.elimination import ModularSearch
from pl_fastdla.planner.exact_search import CostForecast
from tests import ansatze


@pytest.fixture
def bracketed(monkeypatch):
    """The elements that each search has bracketed."""
    counts, advance = {}, ModularSearch.advance

    def counted(search, start, stop):
        counts[search] = advance(search, start, stop)
        return counts[search]

    monkeypatch.setattr(ModularSearch, "advance", counted)
    return counts


@pytest.mark.parametrize(
    ("generators", "dim"),
    [
        (models.heisenberg_bonds(9), 4858),
        (models.uccsd(9, 4), 8411),
        (models.tfim_ring(160), 479),
        (models.rydberg(7), 72**2 + 56**2 - 1),  # its rows fill in, and then clear
    ],
    ids=["bonds", "uccsd", "ring", "rydberg"],
)
def test_a_search_that_can_finish_does(generators, dim):
    g = fd.dla(generators)
    assert (g.dim, g.exact) == (dim, True)


def test_a_paused_search_is_not_started_again(bracketed):
    assert fd.dla(models.heisenberg_bonds(9)).exact
    assert list(bracketed.values()) == [4858]


@pytest.mark.parametrize(
    "generators", [models.uccsd(10, 4), ansatze.grid(3)], ids=["uccsd", "grid"]
)
def test_a_hopeless_search_is_left(bracketed, generators):
    g = fd.dla(generators)
    assert not g.exact and sum(bracketed.values()) < g.dim / 5


def test_elements_that_were_only_found_promise_nothing(bracketed):
    """On the 2 × 5 grid, the short search finds half of the algebra but brackets only a quarter."""
    edges = [(i, i + 1) for i in range(9) if i != 4] + [(i, i + 5) for i in range(5)]
    assert fd.dla(models.qaoa(10, edges)).dim == 46_695 > 3 * sum(bracketed.values())


def test_a_falling_cost_is_not_extrapolated():
    rising, falling = CostForecast(), CostForecast()
    for k in range(1, 11):
        rising.note(1e6 * k**2, 100 * k), falling.note(1e7 * k, 10 * k**2)
    assert rising.is_hopeless(1e8, 2000, 4000) and not falling.is_hopeless(1e8, 2000, 4000)
    assert not rising.is_hopeless(1e9, 2000, 4000)
