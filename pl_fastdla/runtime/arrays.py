"""Names the kinds of arrays."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array = NDArray[Any]

# No class covers each of these, so their names are for the reader alone.
Sparse: TypeAlias = Any  # This is a SciPy sparse array.
Matrix: TypeAlias = Any  # This is an `Array` or a `Sparse`.
OnDevice: TypeAlias = Any  # This is an array of a `Device`.
