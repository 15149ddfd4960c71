"""A circuit with its numbers, to be run. Each framework's room reads its own as this."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple, Protocol, cast

import numpy as np

from ..runtime.arrays import Array
from .gates import Angle, Fixed, LabelSum, Rotation

Qubits = tuple[int, ...]
Word = tuple[Qubits, str]  # some qubits, and the letter on each
Form = Literal["probabilities", "samples", "amplitudes"]  # in which outcomes are asked for


class Joint(NamedTuple):
    """The exponential of the sum of the exponents of these rotations, which have one word each."""

    parts: tuple[Rotation, ...]


AnyGate = Rotation | Joint | Fixed


class GateTuple(tuple[AnyGate, ...]):
    """A key for caches, which is hashed once. That takes about as long as running it."""

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()


@dataclass(frozen=True)
class Runnable:
    """A structure, which calls can share, and the numbers of this call.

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
    """The mean of a real sum of words, or that of its square."""

    words: tuple[Word, ...]
    coefficients: Array
    squared: bool = False


Gradient = tuple[Array, list[Array]]  # by the values, and by each list of coefficients


class Simulation(Protocol):
    """Some moments of a `Runnable`, and its outcomes on some qubits, for each example."""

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


def column(index: int) -> Angle:
    return Angle({index: 1.0})


def column_of(gate: Rotation) -> tuple[int, float]:
    """The column of its angle, and the factor on that."""
    ((index, scale),) = gate.angle.weights.items()
    return cast(int, index), scale


@lru_cache(maxsize=1 << 16)
def rotation(qubits: Qubits, terms: LabelSum, index: int) -> Rotation:
    """The same object each time, so that two circuits are quick to compare."""
    return Rotation(qubits, terms, column(index))
