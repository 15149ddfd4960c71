"""Describes the attributes that this subpackage uses on PennyLane's objects, which have no
types.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Protocol, Self, TypeAlias

# This is a scalar or an array of any library, which may be tracing it.
Number: TypeAlias = Any
# This is anything that a caller passes to a circuit, or that the circuit can reach.
Argument: TypeAlias = Any
# This is an array, a dict of counts, or nested tuples of those.
Result: TypeAlias = Any


class Wires(Protocol):
    labels: tuple[Hashable, ...]

    def __iter__(self) -> Iterator[Hashable]: ...
    def __len__(self) -> int: ...
    def tolist(self) -> list[Hashable]: ...


class Operator(Protocol):
    name: str
    wires: Wires
    data: tuple[Number, ...]
    hyperparameters: dict[str, Any]
    ndim_params: tuple[int, ...]
    batch_size: int | None
    pauli_rep: Any
    has_decomposition: bool
    has_diagonalizing_gates: bool
    has_generator: bool
    has_matrix: bool
    base: "Operator"  # Only a wrapper has a base, and only a controlled one has controls.
    control_wires: Wires
    control_values: list[bool]

    def diagonalizing_gates(self) -> list["Operator"]: ...
    def decomposition(self) -> list["Operator"]: ...
    def eigvals(self) -> Number: ...
    def generator(self) -> "Operator": ...
    def matrix(self) -> Number: ...


class MeasurementProcess(Protocol):
    obs: Operator | None
    mv: object
    wires: Wires

    def __init__(self, obs: Operator | None) -> None: ...
    def shape(self, shots: int | None = None, num_device_wires: int = 0) -> tuple[int, ...]: ...
    def map_wires(self, wire_map: dict[Hashable, Any]) -> Self: ...
    def process_samples(self, samples: Number, wire_order: Wires) -> Result: ...
    def process_state(self, state: Number, wire_order: Wires) -> Result: ...


class Tape(Protocol):
    operations: list[Operator]
    measurements: list[MeasurementProcess]
    circuit: list[Operator | MeasurementProcess]
    wires: Wires
    trainable_params: list[int]
    par_info: list[dict[str, Any]]
    batch_size: int | None
    shots: Any

    def copy(self, **changes: object) -> Self: ...
    def map_to_standard_wires(self) -> Self: ...
    def get_parameters(self, trainable_only: bool = True) -> list[Number]: ...
    def get_operation(self, index: int) -> tuple[Operator, int, int]: ...
    def bind_new_parameters(self, numbers: Sequence[Number], places: Sequence[int]) -> Self: ...
