"""Applies Pauli words to vectors over computational basis states.

No matrix is formed. In the binary symplectic representation, a word (Pauli string) P has a bit mask
x of its Xs and Ys, called its flip, and a mask z of its Zs and Ys. With ⊕ for XOR, and y for the
number of its Ys, it acts on the basis state of a bit string s as

    P|s> = iʸ·(−1)^(z·s)·|s ⊕ x>.

So words with the same flip share one list of links, and differ only in their phases. A link is the
pair of the indices of s and s ⊕ x in the vector.

If the vector has all 2ⁿ strings, each is its own index. The links are then listed only for the
strings on the lowest qubits, and each also stands for (s ⊕ h, s ⊕ x ⊕ h), for every mask h on the
other qubits. Such an h is called a shift, and it multiplies the phase by (−1)^(z·h). For any other
set of strings, the only shift is 0.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ...circuits.runnable import Qubits, Word
from ...operators.pauli.transform import POWERS_OF_I
from ...operators.pauli.words import from_ints
from ...runtime.arrays import Array
from ...runtime.jit import inline, kernel, popcount


def mask_of(qubits: Qubits, bits: int) -> int:
    """Spread `bits` over some qubits, with the lowest bit on the first, and return the mask on all
    qubits.
    """
    return sum(1 << qubit for i, qubit in enumerate(qubits) if bits >> i & 1)


class Masks(NamedTuple):
    """Holds the bit masks of some words.

    Word w has x = `flips[flip_of[w]]`, z = `z[w]` and iʸ = `phases[w]`. A mask is a row of 64-bit
    integers, the limbs, so `z` has the shape (words, limbs) and `flips` (distinct flips, limbs).
    """

    flips: Array
    flip_of: Array
    z: Array
    phases: Array

    @classmethod
    def of(cls, words: Sequence[Word], limbs: int) -> Self:
        def masks(letters: str) -> list[int]:
            pairs = (zip(*word, strict=True) for word in words)
            return [sum(1 << q for q, letter in word if letter in letters) for word in pairs]

        numbers: dict[int, int] = {}
        flip_of = np.array([numbers.setdefault(x, len(numbers)) for x in masks("XY")], np.int64)
        phases = POWERS_OF_I[[label.count("Y") % 4 for _, label in words]]
        return cls(from_ints(list(numbers), limbs), flip_of, from_ints(masks("ZY"), limbs), phases)


class Action:
    """Applies words to vectors with one amplitude for each string of some set.

    Args:
        basis_states: The bit string at each index, of shape (count, limbs).
        shifts: The masks that are XORed onto both indices of every link, and onto their strings.
        links: For each flip x, the rows (index of s, index of s ⊕ x).
        size: The length of an image P|ψ>, which may have further strings after those of ψ.
    """

    def __init__(
        self, masks: Masks, basis_states: Array, shifts: Array, links: list[Array], size: int
    ) -> None:
        self.count, self.numbers, self.size = len(masks.z), np.arange(len(masks.z)), size
        ends = np.cumsum([0, *map(len, links)])
        spans = np.stack([ends[masks.flip_of], ends[masks.flip_of + 1]], axis=1)
        joined = np.concatenate([np.zeros((0, 2), np.uint32), *links], dtype="u4", casting="unsafe")
        self._tables, self._phases = (masks.z, spans, joined, basis_states, shifts), masks.phases
        self.work = int(np.diff(spans).sum()) * len(shifts)
        self.nbytes = joined.nbytes + basis_states.nbytes

    def add(self, coefficients: Array, x: Array, y: Array, back: bool = False) -> None:
        """Add ΣcP times the vector x to y, or with `back` the adjoint of that sum times x."""
        phases = self._phases.conj() if back else self._phases
        _add(*self._tables, coefficients * phases, int(back), x, y)

    def overlaps(self, y: Array, x: Array) -> Array:
        """Return <y|P|x> for each word P."""
        _fill_overlaps(*self._tables, y, x, out := np.empty(self.count, complex))
        return out * self._phases


def parities(basis_states: Array, masks: Array) -> Array:
    """Return, for each basis state, the number whose bit j is its parity on mask j."""
    _fill_parities(basis_states, masks, out := np.zeros(len(basis_states), np.int64))
    return out


@inline
def _parity(basis_states: Array, i: int, masks: Array, j: int) -> int:
    overlap = np.uint64(0)
    for limb in range(basis_states.shape[1]):
        overlap ^= basis_states[i, limb] & masks[j, limb]
    return popcount(overlap) & 1


@kernel
def _fill_parities(basis_states: Array, masks: Array, out: Array) -> None:
    for i in range(len(basis_states)):
        for j in range(len(masks)):
            out[i] |= _parity(basis_states, i, masks, j) << j


@kernel
def _add(
    z: Array,
    spans: Array,
    links: Array,
    basis_states: Array,
    shifts: Array,
    coefficients: Array,
    back: int,
    x: Array,
    y: Array,
) -> None:
    for w in range(len(z)):
        for s in range(len(shifts) if coefficients[w] != 0 else 0):
            shift = shifts[s]
            c = coefficients[w] * (1 - 2 * (popcount(z[w, 0] & shift) & 1))
            for k in range(spans[w, 0], spans[w, 1]):
                sign = 1.0 - 2.0 * _parity(basis_states, links[k, 0], z, w)
                y[links[k, 1 - back] ^ shift] += sign * c * x[links[k, back] ^ shift]


@kernel
def _fill_overlaps(
    z: Array,
    spans: Array,
    links: Array,
    basis_states: Array,
    shifts: Array,
    y: Array,
    x: Array,
    out: Array,
) -> None:
    for w in range(len(z)):
        out[w] = 0
        for s in range(len(shifts)):
            shift, total = shifts[s], 0j
            for k in range(spans[w, 0], spans[w, 1]):
                sign = 1.0 - 2.0 * _parity(basis_states, links[k, 0], z, w)
                total += sign * (y[links[k, 1] ^ shift].conjugate() * x[links[k, 0] ^ shift])
            out[w] += total * (1 - 2 * (popcount(z[w, 0] & shift) & 1))
