"""Every gate that is not a Clifford, as the exponential of a sum of words."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..circuits.conjugation import is_clifford
from ..circuits.gates import Fixed, LabelSum, Rotation, matrix_terms, on_support
from ..circuits.local_operators import as_matrix
from ..circuits.runnable import Joint
from ..errors import LimitError
from ..runtime.arrays import Array
from ..runtime.tolerances import ROUNDING

CONSTANT = -1  # the column of ones that follows the values

_MOST_QUARTERS = 64  # past this, π/4 times an integer is itself rounded by more
_NO_QUARTER = np.iinfo(np.int64).max
_CUT = 1e-9  # moves the logarithm's cut off −1, where rounding would part equal eigenvalues
_MOST_LOGARITHM_QUBITS = 8  # 65,536 words in one exponent


class Term(NamedTuple):
    """Its angle is `weight` times a `column` of the values. `number` counts the terms."""

    qubits: tuple[int, ...]
    label: str
    column: int
    weight: float
    number: int


class Exponents:
    """A circuit as `steps`, each a Clifford or the terms of one exponent."""

    def __init__(self, gates: Sequence[Rotation | Joint | Fixed]) -> None:
        self.steps: list[Fixed | list[Term]] = []
        terms: list[Term] = []
        for gate in gates:
            if isinstance(gate, Fixed) and is_clifford(gate.terms):
                self.steps.append(gate)
            else:
                own = [Term(*term, n) for n, term in enumerate(_terms(gate), len(terms))]
                self.steps.append(own)
                terms += own
        self._columns = np.array([term.column for term in terms], np.int64)
        self._weights = np.array([term.weight for term in terms], float)
        self.nbytes = 1000 * (len(gates) + len(terms))

    def quarters(self, values: Array, trained: Sequence[int]) -> bytes:
        """Which terms are Cliffords: untrained, and at one multiple of π/4 in every example."""
        angles = values[:, self._columns] * self._weights
        quarters = np.rint(angles[0] / (np.pi / 4)).clip(-_MOST_QUARTERS, _MOST_QUARTERS)
        exact = (np.abs(angles - quarters * (np.pi / 4)) <= ROUNDING).all(axis=0)
        exact &= ~np.isin(self._columns, trained)
        return np.where(exact, quarters.astype(np.int64), _NO_QUARTER).tobytes()


def unpacked(quarters: bytes) -> list[int | None]:
    return [None if k == _NO_QUARTER else k for k in np.frombuffer(quarters, np.int64).tolist()]


def _terms(gate: Rotation | Joint | Fixed) -> Iterator[tuple[tuple[int, ...], str, int, float]]:
    if isinstance(gate, Joint):
        for part in gate.parts:
            yield from _terms(part)
        return
    if isinstance(gate, Fixed):
        terms, column, scale = _logarithm(gate.terms), CONSTANT, 1.0
    else:
        terms, ((column, scale),) = gate.terms, gate.angle.weights.items()  # type: ignore[assignment]
    for label, coefficient in terms:
        support, letters = on_support(gate.qubits, label)
        if letters:
            yield support, letters, column, scale * coefficient.real


@lru_cache(maxsize=256)
def _logarithm(terms: LabelSum) -> LabelSum:
    """The H of a unitary exp(−iH)."""
    if (count := len(terms[0][0])) > _MOST_LOGARITHM_QUBITS:
        raise LimitError(
            f"A fixed gate on {count} qubits is neither a Clifford nor a rotation. Decompose it."
        )
    triangle, vectors = scipy.linalg.schur(as_matrix(terms), output="complex")
    phases = np.angle(triangle.diagonal() * np.exp(-1j * _CUT)) + _CUT
    return matrix_terms(-(vectors * phases) @ vectors.conj().T)
