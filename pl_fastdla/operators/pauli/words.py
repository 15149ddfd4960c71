"""Packs Pauli words into bits, and multiplies them.

A word is a tensor product of I, X, Y and Z. With bit vectors x and z over the qubits, it is

    P(x, z) = i^(x·z) X^x Z^z,

where x·z counts the qubits that have both bits, which are those with a Y. Since ZX = −XZ,

    P(x₁, z₁) P(x₂, z₂) = i^k P(x, z),    k = x₁·z₁ + x₂·z₂ − x·z + 2 z₁·x₂,

with x = x₁ xor x₂ and z = z₁ xor z₂. Two words anticommute if x₁·z₂ + z₁·x₂ is odd. This is the
binary symplectic representation of the Pauli group.

A word has three forms. Unpacked, it is the code x + 2z of each qubit, which indexes `LETTERS`.
Packed, it is a row of 64-bit unsigned integers, called limbs, with the X bits of all qubits in the
first half of the row and their Z bits in the second. As a Python integer, it is those limbs joined,
so its Z bits start at the bit `z_start`, a multiple of 64. In a packed word they start at the limb
`z_limb`.
"""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import inline, kernel, popcount
from ...runtime.limits import STEPS_PER_BATCH, reserve, tick

LETTERS = "IXZY"
_ASCII = np.frombuffer(LETTERS.encode(), np.uint8)
_CODES = bytes.maketrans(LETTERS.encode(), bytes(range(4)))
# A letter takes this much memory as a code, with its copies and in a table of packed words.
_BYTES_PER_LETTER = 3
# This many pairs of limbs are compared in a fraction of a second.
_LIMBS_PER_BATCH = 1 << 28


def z_offset(words: Array) -> int:
    """Return the bit at which the Z bits start, when these packed words become integers."""
    return 32 * words.shape[1]


def z_offset_for(n_qubits: int) -> int:
    """Return the bit at which the Z bits start in a word on `n_qubits` qubits."""
    return 64 * max(1, -(-n_qubits // 64))


def limbs_for(z_start: int) -> int:
    """Return the number of limbs of a packed word whose Z bits start at the bit `z_start`."""
    return z_start // 32


def pack(codes: Array) -> Array:
    """Pack a `(count, qubits)` array of codes into words."""
    count, n_qubits = codes.shape
    limbs = z_offset_for(n_qubits) // 64
    packed, step = np.zeros((count, 2, 8 * limbs), np.uint8), 1 + STEPS_PER_BATCH // (64 * limbs)
    for start in range(0, count, step):
        tick()
        batch = codes[start : start + step]
        bits = np.packbits([batch & 1, batch >> 1], axis=2, bitorder="little")
        packed[start : start + step, :, : bits.shape[2]] = bits.swapaxes(0, 1)
    return packed.view(np.uint64).reshape(count, 2 * limbs)


def reserve_codes(count: int, n_qubits: int) -> None:
    """Reserve the memory for reading `count` words on some qubits."""
    reserve(_BYTES_PER_LETTER * count * n_qubits, f"Reading {count:,} words on {n_qubits:,} qubits")


def unpack(words: Array, n_qubits: int) -> Array:
    """Unpack words into a `(count, n_qubits)` array of codes."""
    halves = np.ascontiguousarray(words).view(np.uint8).reshape(-1, 2, 4 * words.shape[1])
    bits = np.unpackbits(halves, axis=2, count=n_qubits, bitorder="little")
    return bits[:, 0] | bits[:, 1] << 1


def labels(codes: Array) -> list[str]:
    """Write each row of codes as a string such as "XIZ"."""
    if not codes.shape[1]:
        return [""] * len(codes)
    letters = np.full((len(codes), codes.shape[1] + 1), ord(" "), np.uint8)
    letters[:, :-1] = _ASCII[codes]
    return letters.tobytes().decode().split()


def codes_of(labels: list[str], n_qubits: int) -> Array:
    """Read valid labels as rows of codes."""
    data = bytearray("".join(labels).encode().translate(_CODES))
    return np.frombuffer(data, np.uint8).reshape(len(labels), n_qubits)


def as_ints(words: Array) -> list[int]:
    """Convert each packed word to a Python integer, for algebra over GF(2)."""
    data, step = words.tobytes(), 8 * words.shape[1]
    return [int.from_bytes(data[at : at + step], "little") for at in range(0, len(data), step)]


def from_ints(numbers: list[int], limbs: int) -> Array:
    """Convert Python integers to packed words of `limbs` limbs in all."""
    data = bytearray(b"".join(number.to_bytes(8 * limbs, "little") for number in numbers))
    return np.frombuffer(data, np.uint64).reshape(-1, limbs)


def weights(words: Array) -> Array:
    """Return the number of qubits that each packed word acts on."""
    z_limb = words.shape[1] // 2
    return np.bitwise_count(words[:, :z_limb] | words[:, z_limb:]).sum(axis=1, dtype=np.int64)


def y_counts(words: Array) -> Array:
    z_limb = words.shape[1] // 2
    return np.bitwise_count(words[:, :z_limb] & words[:, z_limb:]).sum(axis=1, dtype=np.int64)


@inline
def anticommute(left: Array, i: int, right: Array, j: int) -> bool:
    """Return whether `left[i]` and `right[j]` anticommute."""
    return anticommute_within(left, i, right, j, 0, left.shape[1] // 2)


@inline
def anticommute_within(left: Array, i: int, right: Array, j: int, low: int, high: int) -> bool:
    """Return whether `left[i]` and `right[j]` anticommute, given the `extent` of one of them."""
    z_limb = left.shape[1] // 2
    overlap = np.uint64(0)
    for k in range(low, high):
        overlap ^= (left[i, k] & right[j, z_limb + k]) ^ (left[i, z_limb + k] & right[j, k])
    return popcount(overlap) & 1 == 1


@inline
def extent(words: Array, i: int) -> tuple[int, int]:
    """Return the range of limbs outside of which `words[i]` is the identity."""
    z_limb = words.shape[1] // 2
    low, high = 0, z_limb
    while low < high and not words[i, low] | words[i, z_limb + low]:
        low += 1
    while low < high and not words[i, high - 1] | words[i, z_limb + high - 1]:
        high -= 1
    return low, high


@inline
def spell(words: Array, i: int, qubits: Array, letters: Array) -> int:
    """Write the qubits that `words[i]` acts on, and the code on each. Returns how many."""
    z_limb, one, count = words.shape[1] // 2, np.uint64(1), 0
    for limb in range(z_limb):
        x, z = words[i, limb], words[i, z_limb + limb]
        left = x | z
        while left:
            rest = left & left - one
            bit = left ^ rest
            qubits[count] = 64 * limb + popcount(bit - one)
            letters[count] = (1 if x & bit else 0) + (2 if z & bit else 0)
            left, count = rest, count + 1
    return count


@inline
def multiply(left: Array, i: int, right: Array, j: int, out: Array, k: int) -> int:
    """Set `out[k]` so that `left[i] · right[j]` is i^power `out[k]`, and return the power.

    For anticommuting words the bracket is `out[k]` if the power is 1, and minus that if it is 3.
    """
    z_limb = left.shape[1] // 2
    power = 0
    for limb in range(z_limb):
        x1, z1, x2, z2 = (
            left[i, limb],
            left[i, z_limb + limb],
            right[j, limb],
            right[j, z_limb + limb],
        )
        x, z = x1 ^ x2, z1 ^ z2
        out[k, limb], out[k, z_limb + limb] = x, z
        power += popcount(x1 & z1) + popcount(x2 & z2) - popcount(x & z) + 2 * popcount(z1 & x2)
    return power & 3


@kernel
def _multiply_each(left: Array, right: Array, out: Array, powers: Array) -> None:
    for k in range(len(out)):
        powers[k] = multiply(left, k % len(left), right, k % len(right), out, k)


def products(left: Array, right: Array) -> tuple[Array, Array]:
    """Multiply words row by row. Return the resulting words, and the power of i on each.

    Either argument may be a single row, which then multiplies every row of the other.
    """
    out = np.empty(np.broadcast_shapes(left.shape, right.shape), np.uint64)
    powers = np.empty(len(out), np.int64)
    _multiply_each(np.ascontiguousarray(left), np.ascontiguousarray(right), out, powers)
    return out, powers


@kernel
def _fill_anticommutation(left: Array, right: Array, out: Array) -> None:
    for i in range(len(left)):
        low, high = extent(left, i)
        for j in range(len(right)):
            out[i, j] = anticommute_within(left, i, right, j, low, high)


def anticommutation(left: Array, right: Array) -> Array:
    """Return the boolean matrix of which words of `left` anticommute with which of `right`."""
    out = np.empty((len(left), len(right)), bool)
    step = max(1, _LIMBS_PER_BATCH // max(right.size, 1))
    for start in range(0, len(left), step):
        if start:  # The table takes memory only as it is filled.
            reserve(out.nbytes, "The table of anticommuting words")
        _fill_anticommutation(left[start : start + step], right, out[start : start + step])
    return out
