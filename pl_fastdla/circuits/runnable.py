"""Defines the circuit that the simulator runs.

Each framework's circuits are read into this form.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple, Protocol, cast

import numpy as np

from ..runtime.arrays import Array
from .gates import Angle, Fixed, LabelSum, Rotation

Qubits = tuple[int, ...]
# A word is some qubits, and the Pauli letter on each. A measured one may instead have one of the
# `PROJECTORS` on each.
Word = tuple[Qubits, str]
# These name the eigenstates of each letter. The bit is 1 for the eigenvalue −1.
PROJECTORS = {
    "0": ("Z", 0),
    "1": ("Z", 1),
    "+": ("X", 0),
    "-": ("X", 1),
    "r": ("Y", 0),
    "l": ("Y", 1),
}
# A projector on more qubits than this is one such word, and a smaller one is a sum of Pauli words.
MOST_EXPANDED_QUBITS = 12
# Outcomes are asked for in one of these forms.
Form = Literal["probabilities", "samples", "amplitudes"]


class Joint(NamedTuple):
    """Represents one exponential of the summed exponents of these rotations, which have one word
    each.
    """

    parts: tuple[Rotation, ...]


AnyGate = Rotation | Joint | Fixed


class GateTuple(tuple[AnyGate, ...]):
    """Holds gates as a key for caches.

    Its hash is stored, since hashing takes about as long as a run.
    """

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()


@dataclass(frozen=True)
class Runnable:
    """Holds the structure of a circuit, which calls can share, and the numbers of this call.

    Attributes:
        gates: The angle of each rotation is a `column` of `values`.
        values: A row for each example of a batch.
        vectors: The state that some qubits start in, the first the most significant. The other
            qubits start in |0>.
        trained: The columns by which it will be differentiated.
    """

    n_qubits: int
    gates: GateTuple
    values: Array
    vectors: dict[Qubits, Array]
    trained: Sequence[int] = ()

    def __post_init__(self) -> None:
        if not np.isfinite(self.values).all():
            raise ValueError("A gate has an angle that is NaN or infinite.")


class Measurement(NamedTuple):
    """Asks for the expectation value of a real sum of words, or of its square."""

    words: tuple[Word, ...]
    coefficients: Array
    squared: bool = False


# A gradient has a part by the circuit's values, and one by each observable's coefficients.
Gradient = tuple[Array, list[Array]]


class Simulation(Protocol):
    """Gives the measurements of a `Runnable`, and its outcomes on some qubits, for each example."""

    def results(self, example: int) -> Array: ...
    def gradients(self, example: int, weights: Array) -> list[Gradient]: ...
    def samples(self, example: int, shots: int, random: np.random.Generator) -> Array: ...
    def amplitudes(self, example: int) -> Array: ...


class Simulate(Protocol):
    def __call__(
        self,
        circuit: Runnable,
        moments: Sequence[Measurement],
        marginals: Sequence[Qubits] = (),
        form: Form = "probabilities",
    ) -> Simulation: ...


def is_projector(word: Word) -> bool:
    return word[1][:1] in PROJECTORS


def column(index: int) -> Angle:
    """Return the angle that equals one column of a circuit's values."""
    return Angle({index: 1.0})


def column_of(gate: Rotation) -> tuple[int, float]:
    """Return the column that the angle of a rotation comes from, and the factor on it."""
    ((index, scale),) = gate.angle.weights.items()
    return cast(int, index), scale


@lru_cache(maxsize=1 << 16)
def rotation(qubits: Qubits, terms: LabelSum, index: int) -> Rotation:
    """Build a rotation.

    Equal ones are the same object, so that two circuits are quick to compare.
    """
    return Rotation(qubits, terms, column(index))
