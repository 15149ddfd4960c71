"""Evaluates functions of a Pauli word that are products over its qubits.

Such a function is f(P) = Πₖ table[k, Pₖ], where Pₖ is the position in `LETTERS` of the letter on
qubit k, and the table has the shape (qubits, 4). An example is the expectation value in a product
of the vectors φₖ, for which table[k, P] = ⟨φₖ|P|φₖ⟩.
"""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import kernel
from .transform import ROUND_OFF
from .words import spell

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])


def means_in(vectors: Array, matrices: Array) -> Array:
    """Return the table of the expectation values of four matrices in each qubit's vector.

    The matrices may differ by qubit.
    """
    means = (vectors.conj()[:, None, :, None] * matrices * vectors[:, None, None, :]).sum((2, 3))
    return np.where(np.abs(means) > ROUND_OFF, means, 0)


def in_product(words: Array, table: Array) -> Array:
    """Return the value of each word, for a table with ones for the identity."""
    out = np.ones(len(words), table.dtype)
    _multiply_letters(np.ascontiguousarray(words), np.ascontiguousarray(table), out)
    return out


@kernel
def _multiply_letters(words: Array, table: Array, out: Array) -> None:
    qubits, letters = np.empty(len(table), np.int64), np.empty(len(table), np.int64)
    for w in range(len(words)):
        product = out[w]
        for k in range(spell(words, w, qubits, letters)):
            product *= table[qubits[k], letters[k]]
        out[w] = product
