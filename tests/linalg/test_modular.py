"""Primes, elimination modulo a prime and rational reconstruction, against Python's numbers."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pl_fastdla.linalg.modular import dense
from pl_fastdla.linalg.modular.echelon import Echelon, annihilator, dot, random_residues
from pl_fastdla.linalg.modular.lifting import Residues, lift
from pl_fastdla.linalg.modular.primes import imaginary_unit, prime
from pl_fastdla.linalg.rows import Rows
from pl_fastdla.runtime.limits import Budget
from tests.linalg import rational
from tests.linalg.strategies import matrices, products, small

primes = st.integers(0, 5).map(prime)
# Small negative entries have residues near p, whose products are the first to overflow.
entries = small | st.integers(-(2**31), 2**31)


def modulo(matrix, p):
    return Rows.from_matrix(np.array([[rational.residue(x, p) for x in r] for r in matrix], "i4"))


def reduced(matrix, p):
    echelon = Echelon(p, Budget())
    echelon.extend(modulo(matrix, p), len(matrix[0]))
    return echelon.reduced()


def lifted_from(matrix, count):
    """Eliminate modulo the first `count` primes, and lift the result."""
    residues, *others = (Residues.of(reduced(matrix, p), p) for p in map(prime, range(count)))
    for other in others:
        residues = residues.combined(other)
    return lift(residues)


def fractions_of(lifted, width, part=0):
    values = np.array(lifted.fractions, object)[lifted.which[part]]
    return lifted.pattern.with_vals(values).dense(width).tolist()


def is_prime(n):
    return all(n % d for d in range(2, math.isqrt(n) + 1))


def test_the_primes_are_the_largest_below_2_to_the_31_that_are_1_modulo_4():
    expected = [n for n in range(2**31 - 3, prime(11) - 1, -4) if is_prime(n)]
    assert [prime(i) for i in range(12)] == expected


@given(st.integers(0, 255))
def test_each_prime_has_a_square_root_of_minus_one(index):
    p = prime(index)
    assert is_prime(p) and p < (prime(index - 1) if index else 2**31)
    assert imaginary_unit(p) ** 2 % p == p - 1


@given(products(entries), primes | st.sampled_from([2, 5, 13]), st.integers(0, 7), st.booleans())
def test_echelon_form_does_not_depend_on_the_batches(matrix, p, cut, reduce_between):
    (height, width), rows, echelon = matrix.shape, modulo(matrix, p), Echelon(p, Budget())
    cut = min(cut, height)
    kept = echelon.extend(rows.span(0, cut), width)[0].tolist()
    if reduce_between:
        echelon.reduced()
    kept += (cut + echelon.extend(rows.span(cut, height), width)[0]).tolist()
    assert (echelon.reduced().dense(width).tolist(), kept) == rational.echelon(matrix, p)
    assert echelon.rank == len(kept)


@pytest.mark.parametrize(("rank", "free"), [(150, 40), (300, 3)])
def test_echelon_form_of_a_large_matrix(rank, free):
    """The rows of [A | 1] are mixed by a triangular matrix, and dependent rows are put in."""
    random, p = np.random.default_rng(0), prime(0)
    expected = np.hstack([random.integers(p, size=(rank, free)), np.eye(rank, dtype=int)])
    mixing = np.tril(random.integers(-3, 4, (rank, rank)), -1) + np.eye(rank, dtype=int)
    matrix = (mixing @ expected[::-1]).repeat(2, axis=0)
    matrix[1::2] = matrix[::2].cumsum(axis=0)
    echelon = Echelon(p, Budget())
    kept, _ = echelon.extend(Rows.from_matrix((matrix % p).astype(np.int32)), rank + free)
    assert kept.tolist() == list(range(0, 2 * rank, 2))
    assert np.array_equal(echelon.reduced().dense(rank + free), expected[::-1])


@given(products(), primes)
def test_rank_is_the_rational_rank(matrix, p):
    assert dense.rank((matrix % p).astype(int), p, Budget()) == len(rational.echelon(matrix)[1])


def test_rank_is_too_small_where_the_prime_divides_the_determinant():
    matrix = np.array([[1, 1], [1, 1 + prime(0)]])
    assert [dense.rank(matrix % p, p, Budget()) for p in (prime(0), prime(1))] == [1, 2]


@given(matrices(3, 6, entries), matrices(6, 2, entries), primes)
def test_products(left, right, p):
    expected = (left @ right % p).tolist()
    factors = (left % p).astype(int), (right % p).astype(int)
    assert dense.product(*factors, p).tolist() == expected
    assert dot(modulo(left, p), factors[1][:, 0].copy(), p).tolist() == [r[0] for r in expected]


def test_long_products_of_the_largest_residue_do_not_overflow():
    p, length = prime(0), 100_001
    row = np.full((1, length), p - 1)
    assert dense.product(row, row.T, p).tolist() == [[length]]
    assert dot(Rows.from_matrix(row.astype(np.int32)), row[0], p).tolist() == [length]


@given(products(entries), matrices(1, 7, entries), primes)
def test_an_annihilator_tells_which_vectors_lie_in_the_span(matrix, other, p):
    width = matrix.shape[1]
    other, vector = other[0, :width], annihilator(reduced(matrix, p), width, p).astype(object)
    assert not (matrix @ vector % p).any()
    is_outside = len(matrix) in rational.echelon([*matrix, other], p)[1]
    assert bool(other @ vector % p) == is_outside


@given(st.integers(8, 3000), primes)
def test_random_residues_are_seeded_and_safe_to_overwrite(count, p):
    first = random_residues(count, p, 1)
    values, first[:] = first.tolist(), 0
    assert len(values) == count and min(values) >= 0 and max(values) < p
    assert random_residues(count, p, 1).tolist() == values != random_residues(count, p, 2).tolist()


@given(st.data(), st.integers(1, 5))
def test_each_prime_recovers_four_more_digits_of_a_fraction(data, count):
    most = 10 ** (4 * count)
    fractions = st.builds(Fraction, st.integers(-most, most), st.integers(1, most))
    row = [*data.draw(st.lists(fractions, min_size=1, max_size=4)), 1]
    assert fractions_of(lifted_from([row], count), len(row)) == [row]


@given(st.integers(0, prime(0) - 1))
def test_a_residue_lifts_to_a_congruent_small_fraction_or_to_nothing(value):
    if (lifted := lifted_from([[value, 1]], 1)) is not None:
        fraction, p = Fraction(fractions_of(lifted, 2)[0][0]), prime(0)
        assert rational.residue(fraction, p) == value
        assert 2 * max(abs(fraction.numerator), fraction.denominator) ** 2 < p


def test_most_residues_lift_to_nothing():
    values = np.random.default_rng(0).integers(prime(0), size=200).tolist()
    assert sum(lifted_from([[value, 1]], 1) is None for value in values) > 160


def test_an_entry_that_vanishes_modulo_one_prime_is_recovered():
    row = [prime(0), prime(1), 1]
    assert fractions_of(lifted_from([row], 3), 3) == [row]


@given(products().filter(np.any))
def test_lifted_rows_are_the_rational_echelon_form(matrix):
    expected, width = rational.echelon(matrix)[0], matrix.shape[1]
    lifted, fresh = lifted_from(matrix, 3), prime(3)
    assert sorted(fractions_of(lifted, width)) == sorted(expected)
    residues = lifted.modulo(fresh).dense(width).tolist()
    assert sorted(residues) == sorted(rational.echelon(matrix, fresh)[0])


@given(matrices(2, 3, st.fractions(-9, 9, max_denominator=99)), primes)
def test_real_and_imaginary_parts_are_recovered(parts, p):
    real, imaginary = np.append(parts[0], 1), np.append(parts[1], 0)
    plus, minus = (modulo([real + s * imaginary_unit(p) * imaginary], p) for s in (1, -1))
    plus, minus = (reduced(rows.dense(4).tolist(), p) for rows in (plus, minus))
    lifted = lift(Residues.of(plus, p).with_conjugate(Residues.of(minus, p)))
    assert fractions_of(lifted, 4, 0) == [real.tolist()]
    assert fractions_of(lifted, 4, 1) == [imaginary.tolist()]
    assert np.array_equal(lifted.modulo(p).dense(4), plus.dense(4))


@given(matrices(3, 2, small | st.integers(-(10**11), 10**11)))
def test_rounded_rows_keep_their_span_and_stay_well_conditioned(free):
    matrix = np.hstack([free, np.eye(3, dtype=object)])
    rounded = lifted_from(matrix, 3).rounded().dense(5)
    assert np.linalg.cond(rounded) < 1e4
    kernel = np.vstack([np.eye(2), -free.astype(float)])
    assert (np.abs(rounded @ kernel) <= 1e-14 * (np.abs(rounded) @ np.abs(kernel))).all()
