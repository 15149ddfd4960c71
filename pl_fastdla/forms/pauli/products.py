"""Functions of a word that are products over its qubits, such as its mean in a product state.

Such a function is a table, with a row for each qubit and a column for each of `LETTERS`.
"""

from collections import defaultdict
from fractions import Fraction

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import kernel
from ...runtime.limits import Budget
from .gf2 import Subspace
from .transform import DUST
from .words import spell

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])

_SYNDROME_BYTES = 5000  # more than they take, so that memory runs out within a minute


def means_in(vectors: Array, matrices: Array) -> Array:
    """The table of four matrices, which may differ by qubit, in each qubit's vector."""
    means = (vectors.conj()[:, None, :, None] * matrices * vectors[:, None, None, :]).sum((2, 3))
    return np.where(np.abs(means) > DUST, means, 0)


def in_product(words: Array, table: Array) -> Array:
    """The value of each word, for a table with ones for the identity."""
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


class CosetSums:
    """Sums over the cosets of one span, whose vectors are words followed by their number of Ys.

    The sum runs qubit by qubit, and keeps apart only the partial words that the parity checks of
    the span tell apart. A check is closed at its last qubit, so that there are few if the span is
    small, is nearly everything, or is local.
    """

    def __init__(self, span: Subspace, n_qubits: int, half: int, budget: Budget) -> None:
        self._budget = budget
        bits = [*(1 + q + offset for q in range(n_qubits) for offset in (0, half)), 0]
        width = 2 * half + 1
        checks = _bit_matrix(list(span.annihilator(bits)), width)[:, bits]
        by_last = Subspace(_integers(checks)).basis  # each ends at a bit of its own
        matrix = _bit_matrix(by_last, len(bits))
        self._columns = dict(zip(bits, _integers(matrix.T), strict=True))
        self._closing = [0] * (n_qubits + 1)
        for index, check in enumerate(by_last):
            self._closing[(check.bit_length() - 1) // 2] |= 1 << index
        self._half = half

    def total(self, offset: int, table: Array) -> Fraction:
        """The real part of the sum, which may be past the range of floats."""
        start = 0
        for bit, column in self._columns.items():
            start ^= column * (offset >> bit & 1)
        sums, exponent = {start: 1 + 0j}, 0
        for qubit, row in enumerate(table.tolist()):
            x, z = self._columns[1 + qubit], self._columns[1 + qubit + self._half]
            following: dict[int, complex] = defaultdict(complex)
            for change, value in zip((0, x, z, x ^ z ^ self._columns[0]), row, strict=True):
                for syndrome, total in sums.items() if value else ():
                    if not (syndrome ^ change) & self._closing[qubit]:
                        following[syndrome ^ change] += total * value
            self._budget.reserve(_SYNDROME_BYTES * len(following), "Summing over the words")
            scale = int(np.frexp(max(map(abs, following.values()), default=0))[1])
            sums = {syndrome: total * 2.0**-scale for syndrome, total in following.items()}
            exponent += scale
        return Fraction(sums.get(0, 0j).real) * Fraction(2) ** exponent


def _bit_matrix(integers: list[int], width: int) -> Array:
    size = width // 8 + 1
    data = np.frombuffer(b"".join(i.to_bytes(size, "little") for i in integers), np.uint8)
    return np.unpackbits(data.reshape(-1, size), axis=1, count=width, bitorder="little")


def _integers(matrix: Array) -> list[int]:
    return [
        int.from_bytes(row.tobytes(), "little") for row in np.packbits(matrix, 1, bitorder="little")
    ]
