"""Each remedy that a message names exists on the call that failed, and helps there."""

import itertools

import pytest

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.runtime import limits


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 300_000_000)


def message_of(call):
    with pytest.raises(fd.LimitError) as caught:
        call()
    return str(caught.value)


def test_dense_structure_constants_point_to_sparse_ones(little_memory):
    basis = fd.lie_closure(models.hea(5))
    message = message_of(lambda: fd.structure_constants(basis))
    assert "sparse=True" in message and "max_memory" not in message and "sector" not in message
    assert fd.dla(basis).structure_constants(sparse=True).shape == (1023,) * 3


@pytest.mark.parametrize("function", [fd.structure_constants, fd.center])
@pytest.mark.parametrize("as_algebra", [False, True])
def test_the_functions_of_a_list_take_limits(function, as_algebra):
    generators = models.tfim(5)
    g = fd.dla(generators) if as_algebra else fd.lie_closure(generators)
    assert f"max_seconds to {function.__name__}" in message_of(lambda: function(g, max_seconds=0))
    assert f"max_memory to {function.__name__}" in message_of(lambda: function(g, max_memory=100))
    assert len(function(g, max_memory=10**9, max_seconds=60)) in (1, 25)
    with pytest.raises(ValueError, match="max_memory"):
        function(g, max_memory=0)


def test_a_question_names_the_call_that_takes_the_limit():
    g = fd.dla(models.hea(6), max_memory=10**6)
    assert "max_memory to dla" in message_of(g.basis)


def test_a_long_central_element_is_blamed_itself(little_memory):
    g = fd.dla(models.qaoa(18, itertools.combinations(range(18), 2)))
    message = message_of(g.center)
    assert "central element has too many terms" in message and "basis" not in message
    assert "name" in message and g.name.startswith("u(1) + ")


def test_an_inexact_ideal_of_an_exact_algebra_is_described_without_contradiction():
    ideal = fd.dla(models.heisenberg_bonds(5)).ideals()[0]
    assert repr(ideal).endswith("on 5 qubits, an ideal found in floating point>")
    assert "exact" not in ideal._repr_html_()
