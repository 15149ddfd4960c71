"""Names for the kinds of arrays."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array = NDArray[Any]

# No class covers each of these, so their names are for the reader alone.
Sparse: TypeAlias = Any  # a SciPy sparse array
Matrix: TypeAlias = Any  # an `Array` or a `Sparse`
OnDevice: TypeAlias = Any  # an array of a `Device`
