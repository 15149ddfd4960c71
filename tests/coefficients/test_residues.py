"""The residues of coefficients, against those of the fractions that the floats stand for.

A generator is read only up to its scale, so each comparison is of ratios.
"""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_fastdla as fd
from pl_fastdla.coefficients.entries import EntryCoefficients
from pl_fastdla.coefficients.pattern import Coefficients
from pl_fastdla.linalg.modular.primes import imaginary_unit, prime
from pl_fastdla.linalg.rows import Rows
from pl_fastdla.operators.dense.entries import MatrixEntries
from pl_fastdla.operators.dense.matrices import Matrices
from tests.linalg.rational import residue

TOL = 1e-13
primes = st.integers(0, 5).map(prime)
randoms = st.integers(0, 2**20).map(np.random.default_rng)
scales = st.builds(lambda m, e: m * 10.0**e, st.floats(1, 9), st.integers(-30, 30))
fractions = st.builds(Fraction, st.integers(-30, 30).filter(bool), st.integers(1, 30))
decimals = st.integers(-(10**7) + 1, 10**7 - 1).filter(bool).map(lambda n: Fraction(n, 10**4))


def lists(values, size=None):
    return st.lists(values, min_size=size or 2, max_size=size or 6)


def diagonal(values, tol=TOL):
    """The coefficients of one matrix on 16 states, whose diagonal starts with these values.

    A coordinate is an entry over √16, which adds no rounding.
    """
    rows = Rows.from_sizes([len(values)], 17 * np.arange(len(values)), np.array(values) / 4)
    return Coefficients(Matrices(rows, np.ones(16, np.int64)), tol)


def assert_proportional(residues, numbers, p):
    found, expected = residues.tolist(), [residue(x, p) for x in numbers]
    assert found[0] and expected[0]
    assert [x * expected[0] % p for x in found] == [x * found[0] % p for x in expected]


@given(lists(fractions), scales, primes)
def test_small_fractions_are_exact_at_any_scale(numbers, scale, p):
    coefficients = diagonal([float(x) * scale for x in numbers])
    assert coefficients.exact
    assert_proportional(coefficients.residues(p), numbers, p)


@given(lists(decimals), st.sampled_from([1, 1e-6, 1e9, 2 * np.pi]), primes)
def test_decimals_of_seven_digits_are_exact(numbers, unit, p):
    coefficients = diagonal([float(x) * unit for x in numbers])
    assert coefficients.exact
    assert_proportional(coefficients.residues(p), numbers, p)


@given(randoms, scales, primes)
def test_without_a_tolerance_a_float_is_its_binary_value(random, scale, p):
    values = (scale * random.normal(size=5)).tolist()
    coefficients = diagonal(values, tol=0)
    assert coefficients.exact
    assert_proportional(coefficients.residues(p), values, p)


@pytest.mark.parametrize(
    ("phase", "options"),
    [
        (1, {}),
        (1j, {}),
        (1j, {"hermitian": False}),
        (1, {"hermitian": False}),
        (1, {"field": "complex"}),
    ],
)
def test_without_a_tolerance_the_entries_of_a_matrix_are_their_binary_values(phase, options):
    first, second = phase * np.diag([1.0, 0, 1]), phase * np.diag([0.0, 1, 1])
    for a, b in np.random.default_rng(0).integers(2**40, size=(30, 2)):
        assert fd.dla([first, second, a * first + b * second], tol=0, **options).dim == 2


@given(randoms, primes)
def test_generic_floats_keep_their_binary_values(random, p):
    values = random.normal(size=5).tolist()
    coefficients = diagonal(values)
    assert not coefficients.exact
    assert_proportional(coefficients.residues(p), values, p)


@given(lists(fractions, 2), lists(fractions, 2), st.sampled_from([1, -1]), primes)
def test_complex_coefficients_and_their_conjugates(real, imaginary, sign, p):
    pairs = list(zip(real, imaginary, strict=True))
    found = diagonal([complex(a, b) for a, b in pairs]).residues(p, conjugate=sign < 0)
    assert_proportional(found, [a + sign * imaginary_unit(p) * b for a, b in pairs], p)


@given(randoms, primes)
def test_tol_decides_what_is_equal_and_what_is_zero(random, p):
    a, b = random.uniform(1, 2, 2)
    values = [a, -a * (1 + 1e-10), b, 1e-10 * random.uniform(1, 2)]
    coarse, fine = (diagonal(values, tol).residues(p).tolist() for tol in (1e-9, TOL))
    assert (coarse[0] + coarse[1]) % p == coarse[3] == 0
    assert (fine[0] + fine[1]) % p and fine[3]


@given(randoms, primes)
def test_ratios_and_sums_of_generic_floats_hold_exactly_and_survive_a_perturbation(random, p):
    a, b, c = random.uniform(1, 2, 3)
    original = diagonal([a, b, c, a + b, 2 * c / 3])
    perturbed = original.perturbed(1e-3, seed=0)
    assert original.residues(p).tolist() != perturbed.residues(p).tolist()
    for coefficients in (original, perturbed):
        a, b, c, total, part = coefficients.residues(p).tolist()
        assert a and (a + b - total) % p == (2 * c - 3 * part) % p == 0


@given(lists(fractions), st.floats(0.01, 100))
def test_floats_are_the_given_ones_up_to_a_positive_scale(numbers, scale):
    values = np.array(numbers, float)
    found = diagonal(scale * values).rounded().rows.vals
    assert np.allclose(found, values / np.linalg.norm(values), rtol=1e-13, atol=0)


@given(lists(fractions, 4).filter(lambda x: 4 * x[0] != sum(x)), primes)
def test_subtracting_the_mean_adds_no_rounding(numbers, p):
    def centred(matrices):
        values = matrices.rows.vals
        return matrices.with_rows(matrices.rows.with_vals(values - values.mean()))

    found = diagonal([float(x) for x in numbers]).mapped(centred, 4).residues(p)
    assert_proportional(found, [y for x in numbers if (y := x - sum(numbers) / 4)], p)


def test_an_irrational_map_is_declined():
    def scaled(matrices):
        return matrices.with_rows(matrices.rows.with_vals(np.sqrt(2) * matrices.rows.vals))

    assert diagonal([1.0, 2.0, 3.0]).mapped(scaled, 1) is None


@given(
    lists(st.tuples(st.integers(1, 10**6), st.integers(-20, 20)), 4), st.integers(-40, 40), primes
)
def test_decimal_entries_in_mixed_units_are_exact_in_any_binary_units(entries, shift, p):
    numbers = [digits * Fraction(10) ** exponent for digits, exponent in entries]
    matrices = MatrixEntries.of([np.array(numbers, float).reshape(2, 2)])
    coefficients = EntryCoefficients(matrices, np.array([shift, 0]), TOL)
    numbers[1] *= Fraction(2) ** shift
    numbers[2] /= Fraction(2) ** shift
    assert coefficients.exact
    assert_proportional(coefficients.residues(p), numbers, p)


@given(randoms, primes)
def test_the_columns_of_a_markov_generator_sum_to_zero_exactly(random, p):
    rates = random.uniform(0.1, 1, (4, 4)) * (1 - np.eye(4))
    matrices = MatrixEntries.of([rates - np.diag(rates.sum(axis=0))])
    found = EntryCoefficients(matrices, np.zeros(4, int), TOL).residues(p).reshape(4, 4)
    assert found.all() and not (found.sum(axis=0) % p).any()
