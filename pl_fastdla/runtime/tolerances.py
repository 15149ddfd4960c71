"""The sizes of rounding errors that several rooms share. All are relative."""

ROUNDING = 1e-14  # what a short calculation in doubles leaves: 45 units in the last place
DOUBLE_TOL = 1e-13  # of the caller's doubles, with room for the arithmetic that made them
LONG_ROUNDING = 1e-12  # what a long chain of operations leaves, such as an elimination

SINGLE_ROUNDING = 3e-7  # a few operations in single precision
SINGLE_TOL = 1e-6  # of the caller's numbers in single precision: 8 units in the last place
LONG_SINGLE_ROUNDING = 1e-5  # the error of a matrix or a long vector in single precision
