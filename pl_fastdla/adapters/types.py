"""Names the types that the public functions take and return.

The frameworks are optional, so their classes are described by their attributes and not imported.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

from numpy.typing import ArrayLike


class PennyLaneObject(Protocol):
    @property
    def wires(self) -> Any: ...


class QiskitObject(Protocol):
    @property
    def num_qubits(self) -> Any: ...


class Shaped(Protocol):
    @property
    def shape(self) -> Any: ...


Matrix: TypeAlias = Shaped | Sequence[Sequence[complex]]
Operator: TypeAlias = str | Mapping[Any, Any] | PennyLaneObject | QiskitObject | Matrix
Circuit: TypeAlias = Callable[..., Any] | PennyLaneObject | QiskitObject
Generators: TypeAlias = Iterable[Operator] | Operator | Circuit
Unitary: TypeAlias = Operator | Circuit | Sequence[Any]
State: TypeAlias = str | ArrayLike | Shaped

#: A sum of Pauli words, by their labels. Its coefficients are floats, or complex if they must be.
Labels: TypeAlias = dict[str, Any]
NativeOutput: TypeAlias = Literal["pennylane", "pauli_sentence", "qiskit"]
#: A list of native operators, or a `(dim, d, d)` array. Unless `matrix=` or `output=` says which,
#: that depends on the input, so a type checker must allow the uses of both.
Basis: TypeAlias = list[Any] | Any
