"""Converts between Pauli coefficients and matrices, by the fast Walsh-Hadamard transform.

Qubit 0 is the most significant bit of a state. The word with bit masks (x, z) sends |s> to i^y
(-1)^(z·s) |s ^ x>, where y counts its Ys. So the words that share an x fill the entries (s ^ x, s),
which are the Walsh-Hadamard transform of their coefficients.
"""

import numpy as np

from ...linalg.rows import Rows
from ...runtime.arrays import Array, Matrix
from ...runtime.jit import kernel
from ..base import Entries
from .words import pack, unpack, y_counts

# One transform may leave this share of the largest entry in place of a zero.
ROUND_OFF = 2e-15
POWERS_OF_I = np.array([1, 1j, -1, -1j])


def masks(words: Array, n_qubits: int) -> tuple[Array, Array, Array]:
    """Return the x mask, z mask and phase i^(Ys) of each word, on at most 62 qubits."""
    codes = unpack(words, n_qubits)
    bits = 1 << np.arange(n_qubits)[::-1]
    return (codes & 1) @ bits, (codes >> 1) @ bits, POWERS_OF_I[y_counts(words) % 4]


def signs(bits: Array) -> Array:
    """Return -1 where an odd number of bits is set, and 1 elsewhere."""
    return 1.0 - 2.0 * (np.bitwise_count(bits) & 1)


@kernel
def _hadamard(lines: Array) -> None:
    """Replace each row by its unnormalised Walsh-Hadamard transform."""
    size = lines.shape[1]
    for i in range(len(lines)):
        step = 1
        while step < size:
            for start in range(0, size, 2 * step):
                for k in range(start, start + step):
                    low, high = lines[i, k], lines[i, k + step]
                    lines[i, k], lines[i, k + step] = low + high, low - high
            step *= 2


def signed_sums(line: Array, z: Array) -> Array:
    """Return Σₛ (-1)^(z·s) `line[s]` for each z.

    For more than two, one whole transform is quicker.
    """
    if len(z) > 2:
        _hadamard(lines := np.array([line], complex))
        return lines[0, z]
    return signs(z[:, None] & np.arange(len(line))) @ line


def to_entries(rows: Rows, words: Array, n_qubits: int) -> Entries:
    """Return the matrix entries of sums of `words`."""
    size = 1 << n_qubits
    x, z, phase = masks(words, n_qubits)
    keys, line = np.unique(rows.owners * size + x[rows.cols], return_inverse=True)
    lines = np.zeros((len(keys), size), complex)
    lines[line, z[rows.cols]] = rows.vals * phase[rows.cols]
    _hadamard(lines)
    line, col = lines.nonzero()
    return Entries(keys[line] // size, keys[line] % size ^ col, col, lines[line, col])


def _to_coefficients(lines: Array, x: Array) -> None:
    """Replace the entries (s ^ x[i], s) in row i by the coefficients of the words (x[i], z)."""
    size = lines.shape[1]
    lines /= size
    _hadamard(lines)
    lines *= POWERS_OF_I.conj()[np.bitwise_count(x[:, None] & np.arange(size)) % 4]


def from_entries(entries: Entries, count: int, n_qubits: int) -> tuple[Rows, Array]:
    """Return the coefficient rows and the words of `count` matrices."""
    size = 1 << n_qubits
    owner, row, col, vals = entries
    keys, line = np.unique(owner * size + (row ^ col), return_inverse=True)
    lines = np.zeros((len(keys), size), complex)
    np.add.at(lines.ravel(), line * size + col, vals)
    _to_coefficients(lines, keys % size)
    line, z = np.nonzero(lines)
    x, coefficients = keys[line] % size, lines[line, z]
    distinct, cols = np.unique(x * size + z, return_inverse=True)
    sizes = np.bincount(keys[line] // size, minlength=count)
    return Rows.from_sizes(sizes, cols, coefficients), _numbered(distinct, n_qubits)


def of_matrices(stack: Array) -> Array:
    """Return the coefficients of each matrix on `all_words`."""
    states = np.arange(stack.shape[-1])
    lines = np.ascontiguousarray(stack[:, states[:, None] ^ states, states])
    _to_coefficients(lines.reshape(-1, len(states)), np.tile(states, len(stack)))
    return lines.reshape(len(stack), -1)


def all_words(n_qubits: int) -> Array:
    return _numbered(np.arange(4**n_qubits), n_qubits)


def _numbered(numbers: Array, n_qubits: int) -> Array:
    """Return the words with these numbers.

    A number has the x mask in its high bits and the z mask below.
    """
    shifts = np.arange(n_qubits)[::-1]
    x_bits, z_bits = (half[:, None] >> shifts & 1 for half in np.divmod(numbers, 1 << n_qubits))
    return pack(x_bits | z_bits << 1)


def decompose(matrix: Matrix) -> tuple[Array, Array]:
    """Return the letter codes and coefficients of one matrix of size 2^n, without round-off."""
    n_qubits = matrix.shape[0].bit_length() - 1
    rows, words = from_entries(Entries.of(matrix), 1, n_qubits)
    rows = rows.chop(ROUND_OFF)
    return unpack(words[rows.cols], n_qubits), rows.vals
