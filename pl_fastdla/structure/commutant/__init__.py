"""Finds what an algebra conserves: the Hermitian operators C with [C, G] = 0 for every generator G.

| Module | What it finds | Reach |
|---|---|---|
| `words` | the single Pauli words, as a null space over GF(2) | any width |
| `light` | the sums of words on few qubits, as a sparse null space | any width |
| `whole` | all of them, from the irreducible subspaces | a space that can be diagonalised |

`ordering` then writes a basis as a physicist would, and `choice` picks the method.
"""

from .choice import commutant, pauli_symmetries

__all__ = ["commutant", "pauli_symmetries"]
