"""Writes each gate as the exponential of a sum of Pauli words, and tracks the angles of the words.

Up to a global phase, a gate is

    exp(−iΣₖ aₖPₖ),  with aₖ = weightₖ·values[columnₖ].

The `values` are the circuit's parameters for one example of a batch, and end in a 1 for constant
angles. By the chain rule, the derivative by one value is the sum of weightₖ·∂/∂aₖ over the terms in
its column. A fixed gate gets its exponent from the logarithm of its matrix, unless it is a Clifford
gate, which is kept.

A rotation about one word by a multiple of π/4 is a Clifford gate too. That multiple is called the
`quarters` of its angle. A simulation may rely on it only if the angle is not trained, which means
that no derivative by it is needed.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..circuits.conjugation import is_clifford
from ..circuits.gates import Fixed, LabelSum, matrix_terms, on_support
from ..circuits.local_operators import as_matrix
from ..circuits.runnable import AnyGate, Joint, column_of
from ..errors import LimitError
from ..runtime.arrays import Array
from ..runtime.tolerances import ROUNDING

# This is the column of ones that follows the parameters in the values.
CONSTANT = -1
# This marks an angle that is not a fixed multiple of π/4.
NO_QUARTER = np.iinfo(np.int64).max

# At this multiple of π/4, floats are 7e-15 apart. Soon after, their spacing exceeds `ROUNDING`.
_MOST_QUARTERS = 64
# This moves the branch cut of the logarithm off −1, where rounding would separate equal
# eigenvalues. Any shift well above rounding serves, since every branch gives the same unitary.
_BRANCH_SHIFT = 1e-9
# On this many qubits, one exponent may have 65,536 words.
_MOST_LOGARITHM_QUBITS = 8


class Term(NamedTuple):
    """Is one word of an exponent.

    Its angle is `weight` times a `column` of the values, and `number` is its position among all
    terms.
    """

    qubits: tuple[int, ...]
    label: str
    column: int
    weight: float
    number: int


class Angles:
    """Holds the angles of some terms. Each is a weight times a column of the values."""

    def __init__(self, columns: Sequence[int] | Array, weights: Sequence[float] | Array) -> None:
        self.columns, self.weights = np.array(columns, np.int64), np.array(weights, float)

    def at(self, values: Array) -> Array:
        return self.weights * values[..., self.columns]

    def add_derivatives(self, derivatives: Array, by_values: Array) -> None:
        """Convert derivatives by the angles into derivatives by the values, and add them to
        `by_values`.
        """
        np.add.at(by_values, self.columns, self.weights * derivatives)

    def quarters(self, values: Array, is_trained: Array) -> Array:
        """Return each angle as a multiple of π/4, or as `NO_QUARTER` if it is trained or is not
        that multiple in every example.
        """
        angles = self.at(values)
        quarters = np.rint(angles[0] / (np.pi / 4)).clip(-_MOST_QUARTERS, _MOST_QUARTERS)
        exact = (np.abs(angles - quarters * (np.pi / 4)) <= ROUNDING).all(axis=0)
        return np.where(exact & ~is_trained[self.columns], quarters.astype(np.int64), NO_QUARTER)

    def are_still(self, quarters: Array, values: Array, is_trained: Array) -> bool:
        """Return whether the angles that were at these multiples of π/4 still are."""
        assumed = quarters != NO_QUARTER
        return not assumed.any() or (quarters == self.quarters(values, is_trained))[assumed].all()


class Exponents:
    """Holds a circuit as `steps`, each of which is a Clifford gate or the terms of one exponent."""

    def __init__(self, gates: Sequence[AnyGate]) -> None:
        self.steps: list[Fixed | list[Term]] = []
        terms: list[Term] = []
        for gate in gates:
            if isinstance(gate, Fixed) and is_clifford(gate.terms):
                self.steps.append(gate)
            else:
                self.steps.append(gate_terms := terms_of(gate, len(terms)))
                terms += gate_terms
        self.angles = angles_of(terms)


def terms_of(gate: AnyGate, first: int = 0) -> list[Term]:
    """Return the terms of a gate's exponent other than the identity, numbered from `first`."""
    return [Term(*term, number) for number, term in enumerate(_terms(gate), first)]


def angles_of(terms: Sequence[Term]) -> Angles:
    return Angles([term.column for term in terms], [term.weight for term in terms])


def _terms(gate: AnyGate) -> Iterator[tuple[tuple[int, ...], str, int, float]]:
    if isinstance(gate, Joint):
        for part in gate.parts:
            yield from _terms(part)
        return
    if isinstance(gate, Fixed):
        terms, column, scale = _logarithm(gate.terms), CONSTANT, 1.0
    else:
        terms, (column, scale) = gate.terms, column_of(gate)
    for label, coefficient in terms:
        support, letters = on_support(gate.qubits, label)
        if letters:
            yield support, letters, column, scale * coefficient.real


@lru_cache(maxsize=256)
def _logarithm(terms: LabelSum) -> LabelSum:
    """Return the H of a unitary U = exp(−iH), as −V·diag(φ)·V† from U = V·diag(exp(iφ))·V†."""
    if (count := len(terms[0][0])) > _MOST_LOGARITHM_QUBITS:
        raise LimitError(f"a fixed gate on {count} qubits must first be decomposed")
    triangle, vectors = scipy.linalg.schur(as_matrix(terms), output="complex")
    phases = np.angle(triangle.diagonal() * np.exp(-1j * _BRANCH_SHIFT)) + _BRANCH_SHIFT
    return matrix_terms(-(vectors * phases) @ vectors.conj().T)
