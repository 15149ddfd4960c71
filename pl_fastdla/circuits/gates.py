"""Defines gates independently of any framework, as sums of Pauli labels on a few qubits."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..adapters.terms import Layout
from ..errors import LimitError
from ..operators.pauli.gf2 import all_commute
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.transform import decompose
from ..operators.pauli.words import as_ints, codes_of, labels, pack, z_offset
from ..runtime.arrays import Array
from ..runtime.tolerances import DOUBLE_TOL, LONG_SINGLE_ROUNDING, SINGLE_TOL

# This is a sum of (label, coefficient) pairs. Character i of a label acts on the gate's qubit i.
LabelSum = tuple[tuple[str, complex], ...]

# A gate that has only a matrix may act on this many qubits, where it has up to 4,096 words.
MOST_MATRIX_QUBITS = 6
# On more qubits than this, a gate's decomposition costs less than the 4ⁿ words of its matrix.
MOST_WHOLE_QUBITS = 4
# Each control doubles the number of words of a gate, so this many give 16,384 times as many.
_MOST_CONTROLS = 14
# An angle such as 2π·f·t has been rounded three times.
_ANGLE_ERROR = 2 * np.finfo(float).eps


@dataclass(frozen=True)
class Angle:
    """Represents `offset` plus each parameter times its weight.

    An angle with no weights stands for a nonlinear function.
    """

    weights: dict[Hashable, float] = field(hash=False)
    offset: float = 0.0


NONLINEAR = Angle({})


@dataclass(frozen=True)
class Rotation:
    """Represents the gate exp(−i·angle·terms), whose angle depends on parameters."""

    qubits: tuple[int, ...]
    terms: LabelSum
    angle: Angle = field(hash=False)


@dataclass(frozen=True)
class Fixed:
    """Represents a unitary without parameters.

    Attributes:
        inner: Whether it is part of one parametrised gate, such as a change of basis. Then it
            neither prepares the state nor can be ignored.
        resets: Whether it stands for a reset of qubits that no gate has used. It is then the
            identity, which is right only if they start in |0>.
    """

    qubits: tuple[int, ...]
    terms: LabelSum
    inner: bool = False
    resets: bool = False


@dataclass(frozen=True)
class Evolution:
    """Represents the gate exp(−i·time·terms), for a sum with real coefficients."""

    qubits: tuple[int, ...]
    terms: LabelSum
    time: float

    def rotations(self) -> list[tuple[tuple[int, ...], str, float]] | None:
        """Return the qubits, the word P and the angle θ of factors exp(−iθP/2), or None unless the
        terms commute.
        """
        if not labels_commute([label for label, _ in self.terms]):
            return None
        return [(*on_support(self.qubits, word), 2 * self.time * c.real) for word, c in self.terms]


Gate = Rotation | Fixed
# This is a gate of a circuit that is written for the caller.
Step = Evolution | Fixed


class FixedGates(NamedTuple):
    """Holds the fixed gates of a circuit, which is `leading`, then an element of the group of its
    algebra, then `moved`.

    Attributes:
        ambiguity: Why the generators have no one set of fixed gates, if they do not.
    """

    leading: tuple[Fixed, ...]
    moved: tuple[Fixed, ...]
    ambiguity: str = ""

    def of_one_circuit(self) -> tuple[tuple[Fixed, ...], tuple[Fixed, ...]]:
        """Return `leading` and `moved`, or raise `ValueError` if they are ambiguous."""
        if self.ambiguity:
            raise ValueError(self.ambiguity)
        return self.leading, self.moved


class Flat(NamedTuple):
    """Holds a circuit as one list of gates for each example of its batch, or each tape that it
    runs.

    Attributes:
        tol: The relative precision of its numbers, or 0 for double precision.
        more: Whether the batch has further examples, which differ only in their leading gates.
        sources: The function that each list came from, if there may be several.
    """

    variants: list[list[Gate]]
    layout: Layout
    tol: float
    more: bool = False
    sources: tuple[Hashable, ...] = ()


def rounding_of(angles: Iterable[object]) -> float:
    """Return the error that the last digit of some large angles leaves in their gate, or else 0.

    A thousand whole turns are the identity only to within that.
    """
    largest = max((abs(x) for x in angles if isinstance(x, float)), default=0.0)
    error = _ANGLE_ERROR * largest
    return min(error, SINGLE_TOL) if error > DOUBLE_TOL else 0.0


def matrix_terms(matrix: Array) -> LabelSum:
    """Write a matrix as a sum of labels. Its first qubit is the most significant."""
    return _matrix_terms(np.asarray(matrix, complex).tobytes(), len(matrix))


@lru_cache(maxsize=256)
def _matrix_terms(data: bytes, size: int) -> LabelSum:
    codes, coefficients = decompose(np.frombuffer(data, complex).reshape(size, size))
    return tuple(zip(labels(codes), coefficients.tolist(), strict=True))


def is_unitary(matrix: Array) -> bool:
    """Return whether a matrix is unitary, to within the rounding of single precision."""
    return np.allclose(matrix @ matrix.conj().T, np.eye(len(matrix)), atol=LONG_SINGLE_ROUNDING)


def labels_commute(labels: list[str]) -> bool:
    if len(labels) < 2:
        return True
    words = pack(codes_of(labels, len(labels[0])))
    return all_commute(as_ints(words), z_offset(words))


def on_support(qubits: tuple[int, ...], label: str) -> tuple[tuple[int, ...], str]:
    """Return the qubits on which a word is not the identity, and its letters there."""
    support = tuple(q for q, letter in zip(qubits, label, strict=True) if letter != "I")
    return support, label.replace("I", "")


def evolution(qubits: tuple[int, ...], terms: LabelSum, angle: Angle | float) -> Iterator[Gate]:
    """Yield exp(−i·angle·terms) as one rotation, or as fixed gates if the angle is a number."""
    if isinstance(angle, Angle):
        yield Rotation(qubits, terms, angle)
        return
    if not angle or not terms:
        return
    if labels_commute([label for label, _ in terms]):
        for label, coefficient in terms:
            (support, word), term_angle = on_support(qubits, label), angle * coefficient.real
            yield Fixed(
                support,
                (("I" * len(word), math.cos(term_angle)), (word, -1j * math.sin(term_angle))),
            )
    elif len(qubits) <= MOST_MATRIX_QUBITS:
        codes = codes_of([label for label, _ in terms], len(qubits))
        sums = PauliSums.from_terms([len(terms)], codes, np.array([c for _, c in terms]))
        yield Fixed(qubits, matrix_terms(scipy.linalg.expm(-1j * angle * sums.matrices()[0])))
    else:
        raise LimitError(
            f"A fixed evolution under non-commuting terms on {len(qubits)} qubits is too long as a "
            "sum of Paulis. Decompose it into the gates that would run."
        )


def inverted(gates: Iterable[Gate]) -> Iterator[Gate]:
    for gate in reversed(list(gates)):
        if isinstance(gate, Rotation):
            yield replace(gate, terms=tuple((label, -c) for label, c in gate.terms))
        else:
            yield replace(gate, terms=tuple((label, c.conjugate()) for label, c in gate.terms))


def repeated(gates: Iterable[Gate], power: int) -> Iterator[Gate]:
    return iter(list(gates if power > 0 else inverted(gates)) * abs(power))


def projector(values: Iterable[bool]) -> list[tuple[str, float]]:
    """Return the terms of the projector on the basis state in which some qubits have these
    values.
    """
    halves = [[("I", 0.5), ("Z", -0.5 if value else 0.5)] for value in values]
    return [
        ("".join(letter for letter, _ in term), math.prod(c for _, c in term))
        for term in itertools.product(*halves)
    ]


def controlled(
    gates: Iterable[Gate], controls: tuple[int, ...], values: list[bool]
) -> Iterator[Gate]:
    """Yield the gates, made to act only where the `controls` have these `values`."""
    if len(controls) > _MOST_CONTROLS:
        raise LimitError(f"A gate with {len(controls)} controls is too long as a sum of Paulis.")
    projected = projector(values)
    for gate in gates:
        identity = "I" * len(gate.qubits)
        action = gate.terms if isinstance(gate, Rotation) else (*gate.terms, (identity, -1))
        terms = [(left + right, a * b) for left, a in projected for right, b in action]
        if isinstance(gate, Fixed):
            terms.append(("I" * len(controls) + identity, 1))
        yield replace(gate, qubits=controls + gate.qubits, terms=tuple(terms))


def as_one_gate(gates: Iterable[Gate]) -> Iterator[Gate]:
    """Mark the fixed parts of one parametrised gate as inner."""
    return (replace(gate, inner=True) if isinstance(gate, Fixed) else gate for gate in gates)


def not_unitary(name: str, cause: str) -> ValueError:
    """Build the error for a circuit that contains the operation `name`, which is not unitary."""
    return ValueError(
        f"The circuit contains {name}, {cause}. Only a unitary circuit has a Lie algebra: pass "
        "the part of the circuit without it."
    )
