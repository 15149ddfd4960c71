"""Large blocks are read one at a time, unless they may share an ideal."""

import numpy as np
import pytest
import scipy.linalg

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.engines.spectral import analysis
from pl_fastdla.operators.lie_types import direct_sum
from pl_fastdla.planner import spectral
from pl_fastdla.reductions.split_space import SplitSpace
from tests import ansatze
from tests import reference as ref


def antisymmetric_square(matrix):
    rows, cols = np.triu_indices(len(matrix), 1)
    both = np.kron(matrix, np.eye(len(matrix))) + np.kron(np.eye(len(matrix)), matrix)
    here, there = rows * len(matrix) + cols, cols * len(matrix) + rows
    return both[np.ix_(here, here)] - both[np.ix_(here, there)]


def blocks(kind, random):
    so, su = ref.random_so(random, 18), ref.random_hermitian(random, 18)
    su -= np.eye(18) * su.trace() / 18
    return {
        "apart": [ref.random_so(random, 100), ref.random_so(random, 100), so],
        "with its adjoint": [antisymmetric_square(so), so],
        "with a full block": [antisymmetric_square(su), su],
        "beside another": [antisymmetric_square(so), ref.random_so(random, 18)],
        "with a spin": [
            ref.random_so(random, 140),
            np.tensordot(random.normal(size=3), ref.spin(9), 1),
        ],
    }[kind]


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("apart", "so(18) + 2*so(100)"),
        ("with its adjoint", "so(18)"),
        ("with a full block", "su(18)"),
        ("beside another", "2*so(18)"),
        ("with a spin", "su(2) + so(140)"),
    ],
)
def test_an_ideal_on_two_blocks_counts_once(kind, name):
    random = np.random.default_rng(0)
    generators = [scipy.linalg.block_diag(*blocks(kind, random)) for _ in range(2)]
    problem = fd.dla(generators[:1])._problem
    task = problem.task(problem.options.budget())
    matrices = type(task.generators).from_arrays(generators, task.generators.orbits)
    task = task.on(matrices.with_rows(matrices.rows.with_vals(matrices.rows.vals.real)))
    found = spectral.decompose(task, SplitSpace(task.generators, task.tol))
    assert direct_sum(found.factors) == name


def test_uccsd_needs_no_generic_elements(monkeypatch):
    monkeypatch.delattr(analysis, "generic_pair")
    assert (
        fd.dla(models.uccsd(10, 4)).name == "2*so(5) + 4*so(10) + 4*so(25) + 8*so(50) + 4*so(100)"
    )


@pytest.mark.parametrize(
    "generators", [models.heisenberg_bonds(7), ansatze.xy_clique(6), models.xxz(10, control=False)]
)
def test_pieces_that_a_symmetry_swaps_are_one(generators):
    problem = fd.dla(generators)._problem
    cut, mix = SplitSpace(problem.generators, problem.tol), np.cos(np.arange(len(generators)))
    assert len(set(map(id, cut.pieces))) < len(cut.pieces)
    unit = mix / problem.generators.rows.norms()
    whole = sum(c * ref.matrix(generator) for c, generator in zip(unit, generators, strict=True))
    for number, piece in enumerate(cut.pieces):
        columns = cut.columns(number).toarray()
        assert np.allclose(whole @ columns, columns @ piece.combination(mix))
