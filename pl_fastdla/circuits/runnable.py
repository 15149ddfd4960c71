"""A circuit with its numbers, to be run. Each framework's room reads its own as this."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from ..runtime.arrays import Array
from .gates import Angle, Fixed, LabelSum, Rotation

Word = tuple[tuple[int, ...], str]  # some qubits, and the letter on each


class Joint(NamedTuple):
    """The exponential of the sum of the exponents of these rotations."""

    parts: tuple[Rotation, ...]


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
    gates: tuple[Rotation | Joint | Fixed, ...]
    values: Array
    vectors: dict[tuple[int, ...], Array]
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
    """Some measurements of a `Runnable`, for each example of its batch."""

    def results(self, example: int) -> Array: ...

    def gradients(self, example: int, weights: Array) -> list[Gradient]: ...


def column(index: int) -> Angle:
    return Angle({index: 1.0})


@lru_cache(maxsize=1 << 16)
def rotation(qubits: tuple[int, ...], terms: LabelSum, index: int) -> Rotation:
    """The same object each time, so that two circuits are quick to compare."""
    return Rotation(qubits, terms, column(index))
