"""Single floats that stand for fractions and decimals, against Python's fractions."""

import math
import struct
from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pl_fastdla.coefficients.decimals import are_short_decimals
from pl_fastdla.coefficients.fractions import as_fraction
from pl_fastdla.coefficients.single_precision import Precision, is_single


def single(number):
    return struct.unpack("f", struct.pack("f", number))[0]


@given(st.fractions(-1000, 1000, max_denominator=10_000))
def test_a_rounded_fraction_is_recovered(fraction):
    assert as_fraction(float(fraction), 10_000, 1e-12) == fraction


@given(st.floats(-10, 10), st.integers(1, 30), st.sampled_from([1e-6, 1e-2, 1.0]))
def test_a_fraction_is_the_nearest_one_and_within_the_error(value, largest, error):
    exact, found = Fraction(value), as_fraction(value, largest, error)
    distance = min(abs(Fraction(round(exact * q), q) - exact) for q in range(1, largest + 1))
    if found is None:
        assert distance > error - 1e-14
    else:
        assert found.denominator <= largest and abs(found - exact) == distance <= error + 1e-14


@given(st.integers(1, 10**10 - 1), st.integers(-200, 200), st.sampled_from([0, math.inf]))
def test_ten_digits_are_a_short_decimal_even_one_unit_off(digits, exponent, direction):
    value = float(f"{digits}e{exponent}")
    assert are_short_decimals(np.array([value, math.nextafter(value, direction)])).all()


@given(st.integers(10**9, 10**10 - 1), st.integers(1, 9), st.integers(-200, 200))
def test_eleven_digits_are_not_a_short_decimal(digits, last, exponent):
    assert not are_short_decimals(np.array([float(f"{digits}{last}e{exponent}")])).any()


def test_zero_and_random_floats_are_not_short_decimals():
    values = 10 ** np.random.default_rng(0).uniform(-30, 30, 2000)
    assert not are_short_decimals(np.append(values, 0)).any()


@given(st.floats(-1e30, 1e30))
def test_is_single(number):
    assert is_single(single(number)) and is_single(number) == (single(number) == number)


@given(
    st.builds(lambda n, e: float(f"{n}e{e}"), st.integers(-999, 999), st.integers(-9, 3))
    | st.fractions(-6, 6, max_denominator=16).map(float)
    | st.fractions(-2, 2, max_denominator=16).map(lambda f: math.pi * float(f))
)
def test_a_typed_number_is_restored_from_single_precision(number):
    precision = Precision()
    assert precision.restored(single(number), single=True) == number
    assert precision.tol == 0


@given(st.floats(-1e6, 1e6, width=32, allow_subnormal=False))
def test_restoring_moves_a_number_by_no_more_than_its_rounding(number):
    assert math.isclose(Precision().restored(number, single=True), number, rel_tol=1e-6)


@given(st.integers(0, 2**20))
def test_a_double_is_left_alone(seed):
    number = np.random.default_rng(seed).normal()
    assert Precision().restored(number) == number


def test_a_number_that_cannot_be_restored_lowers_the_precision():
    precision, number = Precision(), single(math.sqrt(2))
    assert precision.restored(number, single=True) == number
    assert precision.tol == 1e-6
