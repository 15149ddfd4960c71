"""Multiplies gates into the matrix of a circuit, whose first qubit is the most significant."""

from collections.abc import Iterable

import numpy as np

from ..runtime.arrays import Array
from ..runtime.limits import watched
from .gates import Fixed
from .local_operators import as_matrix

# This is a gate, as the qubits that it acts on and its matrix there.
LocalMatrix = tuple[tuple[int, ...], Array]


def applied(gates: Iterable[LocalMatrix], matrix: Array) -> Array:
    """Apply some gates, in the order of a circuit, to the columns of a matrix."""
    tensor = matrix.reshape(*[2] * (len(matrix).bit_length() - 1), -1)
    for qubits, gate in watched(gates, 1):
        count = len(qubits)
        tensor = np.tensordot(
            gate.reshape([2] * 2 * count), tensor, (range(count, 2 * count), qubits)
        )
        tensor = np.moveaxis(tensor, range(count), qubits)
    return tensor.reshape(matrix.shape)


def matrices_of(gates: Iterable[Fixed]) -> list[LocalMatrix]:
    return [(gate.qubits, as_matrix(gate.terms)) for gate in gates]
