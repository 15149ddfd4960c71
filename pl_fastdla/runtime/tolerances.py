"""Defines the relative sizes of rounding errors that several subpackages share."""

# A short calculation in doubles leaves at most this error, which is 45 units in the last place.
ROUNDING = 1e-14
# The caller's doubles are taken to have this error, which allows for the arithmetic that made them.
DOUBLE_TOL = 1e-13
# A long chain of operations, such as an elimination, leaves at most this error.
LONG_ROUNDING = 1e-12

# A few operations in single precision leave this error.
SINGLE_ROUNDING = 3e-7
# The caller's numbers in single precision are taken to have this error, or 8 units in the last
# place.
SINGLE_TOL = 1e-6
# A matrix or a long vector in single precision has at most this error.
LONG_SINGLE_ROUNDING = 1e-5
