"""Finds the distribution of the outcomes b on k qubits from the means of their 2ᵏ products of Z.

    p(b) = 2⁻ᵏ Σ (−1)^(z·b)·<Zᶻ>,  summed over all masks z of k bits.

That is a Walsh–Hadamard transform. Such a distribution is called a marginal.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ...circuits.runnable import Qubits, Word
from ...errors import LimitError, format_count
from ...operators.pauli.transform import signed_sums
from ...runtime.arrays import Array

# The products of Z on this many qubits are listed in Python in about a second.
_MOST_QUBITS = 16


def check_marginals(marginals: Sequence[Qubits]) -> None:
    if (widest := max(map(len, marginals), default=0)) > _MOST_QUBITS:
        raise LimitError(
            f"the outcomes of {widest} wires need {format_count(1 << widest)} Pauli words, and "
            f"only {_MOST_QUBITS} wires are taken",
            1 << widest,
        )


def z_strings(qubits: Qubits) -> list[Word]:
    choices = itertools.product((False, True), repeat=len(qubits))
    return [(tuple(itertools.compress(qubits, bits)), "Z" * sum(bits)) for bits in choices]


def transformed(line: Array) -> Array:
    """Convert the expectation values of all products of Z to probabilities.

    This map is its own transpose.
    """
    return signed_sums(line, np.arange(len(line))).real / len(line)
