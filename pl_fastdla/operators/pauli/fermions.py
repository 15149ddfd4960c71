"""Writes products of fermionic ladder operators as Pauli sums, by the Jordan-Wigner map.

The result has one row for each Pauli string. Its codes have the shape (terms, n_modes), with 0, 1,
2 and 3 for I, X, Z and Y, and its coefficients have the shape (terms,). While factors are
multiplied, a string (word) is an integer with its X bits from bit 0 and its Z bits from bit
`z_start`. The product of the words a and b is then i^k times the word a xor b, where
`product_power` gives k.
"""

from collections.abc import Iterable

import numpy as np

from ...runtime.arrays import Array
from .gf2 import product_power
from .words import from_ints, limbs_for, unpack, z_offset_for


def jordan_wigner(ladders: Iterable[tuple[int, bool]], n_modes: int) -> tuple[Array, Array]:
    """Return the codes and coefficients of a product of (mode, whether it creates), left to right.

    Mode j is qubit j, and its annihilator is Z₀ ⋯ Zⱼ₋₁ (Xⱼ + iYⱼ)/2.
    """
    z_start = z_offset_for(n_modes)
    terms: dict[int, complex] = {0: 1}
    for mode, creates in ladders:
        x = 1 << mode | (1 << mode) - 1 << z_start
        product: dict[int, complex] = {}
        for word, coefficient in terms.items():
            for other, weight in (x, 0.5), (x | 1 << z_start + mode, -0.5j if creates else 0.5j):
                term = coefficient * weight * (1, 1j, -1, -1j)[product_power(word, other, z_start)]
                product[word ^ other] = product.get(word ^ other, 0) + term
        terms = {word: c for word, c in product.items() if c}
    return unpack(from_ints(list(terms), limbs_for(z_start)), n_modes), np.array(
        [*terms.values()], complex
    )
