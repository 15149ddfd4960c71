"""A gate as the exponential of a sum of words, and the angles of those."""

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

CONSTANT = -1  # the column of ones that follows the values
NO_QUARTER = np.iinfo(np.int64).max

_MOST_QUARTERS = 64  # past this, π/4 times an integer is itself rounded by more
_CUT = 1e-9  # moves the logarithm's cut off −1, where rounding would part equal eigenvalues
_MOST_LOGARITHM_QUBITS = 8  # 65,536 words in one exponent


class Term(NamedTuple):
    """Its angle is `weight` times a `column` of the values. `number` counts the terms."""

    qubits: tuple[int, ...]
    label: str
    column: int
    weight: float
    number: int


class Angles:
    """Those of some terms: each is its weight times a column of the values."""

    def __init__(self, columns: Sequence[int] | Array, weights: Sequence[float] | Array) -> None:
        self.columns, self.weights = np.array(columns, np.int64), np.array(weights, float)

    def at(self, values: Array) -> Array:
        return self.weights * values[..., self.columns]

    def add_slopes(self, slopes: Array, by_values: Array) -> None:
        """Add the gradient by the values, from that by the angles."""
        np.add.at(by_values, self.columns, self.weights * slopes)

    def quarters(self, values: Array, is_trained: Array) -> Array:
        """For each that is untrained, its multiple of π/4 if that is one in every example."""
        angles = self.at(values)
        quarters = np.rint(angles[0] / (np.pi / 4)).clip(-_MOST_QUARTERS, _MOST_QUARTERS)
        exact = (np.abs(angles - quarters * (np.pi / 4)) <= ROUNDING).all(axis=0)
        return np.where(exact & ~is_trained[self.columns], quarters.astype(np.int64), NO_QUARTER)

    def are_still(self, quarters: Array, values: Array, is_trained: Array) -> bool:
        """Whether those that were at these `quarters` are there now."""
        assumed = quarters != NO_QUARTER
        return not assumed.any() or (quarters == self.quarters(values, is_trained))[assumed].all()


class Exponents:
    """A circuit as `steps`, each a Clifford or the terms of one exponent."""

    def __init__(self, gates: Sequence[AnyGate]) -> None:
        self.steps: list[Fixed | list[Term]] = []
        terms: list[Term] = []
        for gate in gates:
            if isinstance(gate, Fixed) and is_clifford(gate.terms):
                self.steps.append(gate)
            else:
                self.steps.append(own := terms_of(gate, len(terms)))
                terms += own
        self.angles = angles_of(terms)


def terms_of(gate: AnyGate, first: int = 0) -> list[Term]:
    """Those of its exponent but for the identity, numbered from `first`."""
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
    """The H of a unitary exp(−iH)."""
    if (count := len(terms[0][0])) > _MOST_LOGARITHM_QUBITS:
        raise LimitError(f"a fixed gate on {count} qubits must first be decomposed")
    triangle, vectors = scipy.linalg.schur(as_matrix(terms), output="complex")
    phases = np.angle(triangle.diagonal() * np.exp(-1j * _CUT)) + _CUT
    return matrix_terms(-(vectors * phases) @ vectors.conj().T)
