"""Sparse rows, arrays of indices and connected components, against Python's lists."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from pl_fastdla.linalg.graphs import components
from pl_fastdla.linalg.rows import Rows, groups, grown, ranges, runs
from tests.linalg.strategies import matrices

HEIGHT, WIDTH = 4, 5
arrays = matrices(HEIGHT, WIDTH).map(lambda matrix: matrix.astype(int))
positions = st.lists(st.integers(0, HEIGHT - 1))
counts = st.lists(st.integers(0, 6))


@given(arrays, st.sampled_from([np.array, sparse.csr_array, sparse.coo_array]))
def test_rows_hold_the_non_zero_entries(matrix, form):
    rows = Rows.from_matrix(form(matrix))
    assert rows.sizes.tolist() == [sum(map(bool, row)) for row in matrix.tolist()]
    assert rows.dense(WIDTH).tolist() == rows.csr(WIDTH).toarray().tolist() == matrix.tolist()


@given(arrays, positions, st.sampled_from([1, 500]))
def test_take_from_short_and_long_rows(matrix, which, copies):
    matrix = np.tile(matrix, copies)
    taken = Rows.from_matrix(matrix).take(np.array(which, int))
    assert taken.dense(WIDTH * copies).tolist() == [matrix[i].tolist() for i in which]


@given(arrays, st.integers(0, HEIGHT))
def test_span_and_stack(matrix, cut):
    rows, lists = Rows.from_matrix(matrix), matrix.tolist()
    swapped = Rows.stack([rows.span(cut, HEIGHT), rows.span(0, cut)])
    assert swapped.dense(WIDTH).tolist() == lists[cut:] + lists[:cut]


@given(arrays)
def test_reductions_give_zero_for_an_empty_row(matrix):
    rows, lists = Rows.from_matrix(matrix * 1.0), matrix.tolist()
    assert rows.reduce(np.add, rows.vals).tolist() == list(map(sum, lists))
    assert rows.peaks().tolist() == [max(map(abs, row)) for row in lists]
    huge = rows.with_vals(1e300 * rows.vals)
    assert huge.norms().tolist() == pytest.approx([1e300 * math.hypot(*row) for row in lists])


@given(arrays)
def test_chop_drops_entries_up_to_a_share_of_the_largest(matrix):
    expected = [[x * (2 * abs(x) > max(map(abs, row))) for x in row] for row in matrix.tolist()]
    assert Rows.from_matrix(matrix).chop(0.5).dense(WIDTH).tolist() == expected


@given(arrays)
def test_compact_drops_the_unused_columns(matrix):
    rows, used = Rows.from_matrix(matrix).compact()
    assert used.tolist() == [j for j in range(WIDTH) if any(matrix[:, j])]
    assert rows.dense(len(used)).tolist() == matrix[:, used].tolist()


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 4))))
def test_ranges(pairs):
    expected = [i for start, size in pairs for i in range(start, start + size)]
    assert ranges(*np.array(pairs, int).reshape(-1, 2).T).tolist() == expected


@given(counts, st.integers(1, 10))
def test_runs_cover_every_position_in_order(work, most):
    found = [run.tolist() for run in runs(np.array(work, int), most)]
    assert [i for run in found for i in run] == list(range(len(work)))
    assert all(sum(work[i] for i in run[1:]) <= most for run in found)


@given(counts)
def test_groups(labels):
    expected = [[i for i, x in enumerate(labels) if x == label] for label in sorted(set(labels))]
    assert [group.tolist() for group in groups(np.array(labels, int))] == expected


@given(counts, st.integers(0, 12), st.integers(-1, 1))
def test_grown(values, length, fill):
    expected = values + [fill] * (length - len(values))
    assert grown(np.array(values, int), length, fill).tolist() == expected


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=14))
def test_components_are_numbered_by_their_least_nodes(edges):
    least = list(range(12))
    for a, b in edges:
        joined = least[a], least[b]
        least = [min(joined) if x in joined else x for x in least]
    expected = [sorted(set(least)).index(x) for x in least]
    assert components(12, *np.array(edges, int).reshape(-1, 2).T).tolist() == expected
