"""A circuit with its numbers, to be run. Each framework's room reads its own as this."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array
from .gates import Angle, Fixed, LabelSum, Rotation

Word = tuple[tuple[int, ...], str]  # some qubits, and the letter on each

_NORMALISED = 1e-5  # the error of a long vector in single precision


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


def column(index: int) -> Angle:
    return Angle({index: 1.0})


@lru_cache(maxsize=1 << 16)
def rotation(qubits: tuple[int, ...], terms: LabelSum, index: int) -> Rotation:
    """The same object each time, so that two circuits are quick to compare."""
    return Rotation(qubits, terms, column(index))


def normalised(vector: Array) -> Array:
    norm = np.linalg.norm(vector := np.asarray(vector, complex).ravel())
    if not abs(norm - 1) <= _NORMALISED:
        raise ValueError(f"A prepared state has the norm {norm:.6g}. Normalise it.")
    return vector / norm
