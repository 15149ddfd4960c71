"""Decisions of independence in floating point, against elimination on fractions."""

import numpy as np
import pytest
from hypothesis import given
from scipy.linalg import block_diag

from pl_fastdla.linalg import subspace
from pl_fastdla.linalg.gram_schmidt import select
from pl_fastdla.linalg.rows import Rows
from pl_fastdla.runtime.limits import Budget
from tests.linalg import rational
from tests.linalg.strategies import matrices, products

CUTOFF = 1e-9


@given(products())
def test_gram_schmidt_keeps_the_rationally_independent_rows(matrix):
    found = select(matrix.astype(float), CUTOFF, len(matrix))
    assert found.kept.tolist() == rational.echelon(matrix)[1]
    basis, matrix = found.elements, matrix.astype(float)
    assert np.allclose(basis @ basis.T, np.eye(len(basis)))
    assert np.allclose(matrix @ basis.T @ basis, matrix)


@pytest.mark.parametrize("capacity", [5, 40])
def test_gram_schmidt_on_a_batch_that_is_halved(capacity):
    random = np.random.default_rng(0)
    weights = random.integers(-3, 4, (40, 12)) * (random.random((40, 12)) < 0.1)
    matrix = weights @ random.normal(size=(12, 1000))
    expected = rational.echelon(weights.tolist())[1][:capacity]
    assert select(matrix, CUTOFF, capacity).kept.tolist() == expected


@given(products())
def test_independent_rows_of_a_block_diagonal_matrix(matrix):
    copies, kept = 30, rational.echelon(matrix)[1]
    rows = Rows.from_matrix(block_diag(*[matrix.astype(float)] * copies))
    expected = [copy * len(matrix) + i for copy in range(copies) for i in kept]
    assert subspace.independent(rows, CUTOFF, Budget()).tolist() == expected


@given(products().filter(np.any), matrices(1, 7))
def test_distance_from_an_echelon_basis_vanishes_on_its_span_alone(matrix, other):
    other = other[0, : matrix.shape[1]]
    rows = Rows.from_matrix(matrix[rational.echelon(matrix)[1]].astype(float))
    basis = subspace.echelon_rows(subspace.orthonormal(rows, Budget()), Budget())
    vectors = Rows.from_matrix(np.array([*matrix, other], float))
    is_outside = len(matrix) in rational.echelon([*matrix, other])[1]
    found = subspace.distances(vectors, basis) > CUTOFF
    assert found.tolist() == [False] * len(matrix) + [is_outside]


@given(products().filter(np.any))
def test_pivot_columns_are_independent(matrix):
    matrix = matrix[rational.echelon(matrix)[1]]
    square = matrix[:, subspace.pivot_columns(matrix.astype(float))]
    assert len(rational.echelon(square)[1]) == len(matrix)
