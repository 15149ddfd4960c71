"""Every description of an algebra gives the same answers, which a NumPy closure confirms."""

import numpy as np
import pytest

import pl_fastdla as fd
from pl_fastdla.operators.lie_types import direct_sum
from pl_fastdla.planner import representations, spectral
from pl_fastdla.runtime.limits import Budget
from pl_fastdla.structure.descriptions import AllUnitary, ByDecomposition, ByWords
from tests import reference as ref


def descriptions_of(words):
    structure = fd.dla(words)._structure
    task = structure.problem.task(Budget())
    found = spectral.decompose(task, representations.split_space(task))
    listed = [structure.own, structure.by_basis, ByDecomposition(found, structure.by_basis)]
    assert isinstance(listed[0], ByWords)
    if structure.is_full:
        listed.append(AllUnitary(task.generators, "II" in words, structure.by_basis))
    return structure.problem, listed


@pytest.mark.parametrize(
    ("words", "name", "central"),
    [
        (["XI", "ZI", "IX", "IZ", "ZZ"], "su(4)", 0),
        (["XI", "ZI", "IX", "IZ", "ZZ", "II"], "u(1) + su(4)", 1),
        (["XI", "ZI", "ZZ", "IZ"], "u(1) + 2*su(2)", 1),
    ],
)
def test_all_descriptions_agree(words, name, central):
    problem, descriptions = descriptions_of(words)
    budget, dim = Budget(), ref.matrix_dimension([ref.matrix(word) for word in words])
    for description in descriptions:
        assert direct_sum(description.factors(budget)) == name
        assert len(description.center(budget)) == central
        assert len(description.basis(budget)) == dim
        assert sum(ideal.factor.dim for ideal in description.ideals(budget)) == dim - central
        draws = description.random_elements(20, np.random.default_rng(0), budget).matrices()
        assert np.linalg.matrix_rank(draws.reshape(20, -1), tol=1e-9) == dim
        for word in "II", "YZ", "XY":
            element = problem.as_element(problem.read(word, "The operator"), budget)
            both = np.vstack([draws.reshape(20, -1), ref.matrix(word).ravel()])
            is_inside = np.linalg.matrix_rank(both, tol=1e-9) == dim
            assert description.holds(element, 1e-9, budget) == is_inside
