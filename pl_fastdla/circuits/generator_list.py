"""Defines the list of a circuit's generators, which remembers the rest of the circuit."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple, Self, SupportsIndex

from ..adapters.terms import Layout, ordered_wires
from .gates import Fixed, FixedGates

_SEVERAL_CIRCUITS = (
    "The generators come from circuits with different fixed gates, so they have no one state or "
    "observable. Join the circuits first, or pass list(generators) to leave all fixed gates out."
)
_OTHER_SPACE = (
    "The generators are not of the kind or width of the circuit that their list came from, so its "
    "fixed gates do not apply. Pass list(generators) to leave those gates out."
)


class Origin(NamedTuple):
    """Holds what the generators of a circuit do not say about it.

    Attributes:
        layout: Its framework and its wires, which number the qubits of the fixed gates.
        tol: The relative precision of its numbers, or 0 for double precision.
    """

    layout: Layout
    fixed_gates: FixedGates
    tol: float

    def gates_on(self, layout: Layout) -> FixedGates:
        """Return the fixed gates for generators with this layout, which may have more wires."""
        own, gates = self.layout, self.fixed_gates
        if layout == own or not (gates.leading or gates.moved):
            return gates
        if {layout.output, own.output} != {"pennylane"}:
            return gates._replace(ambiguity=_OTHER_SPACE)
        place: dict[Hashable, int] = {wire: i for i, wire in enumerate(layout.wires)}

        def moved(gate: Fixed) -> Fixed:
            return replace(gate, qubits=tuple(place[own.wires[qubit]] for qubit in gate.qubits))

        return gates._replace(
            leading=tuple(map(moved, gates.leading)), moved=tuple(map(moved, gates.moved))
        )

    def joined(self, other: "Origin") -> "Origin":
        """Return the origin of a list that has generators of both circuits."""
        layout = replace(self.layout, wires=ordered_wires(self.layout.wires + other.layout.wires))
        gates = self.gates_on(layout)
        if gates != other.gates_on(layout):
            gates = gates._replace(ambiguity=_SEVERAL_CIRCUITS)
        return Origin(layout, gates, max(self.tol, other.tol))


class CircuitGenerators(list[Any]):
    """Lists native generators, and remembers the wires, fixed gates and precision of their circuit.

    Every method of a list that returns a new list hands these on.

    Attributes:
        is_derived: Whether it is such a new list, and not the one that the circuit gave.
    """

    def __init__(self, generators: Iterable[Any], origin: Origin, is_derived: bool = False) -> None:
        super().__init__(generators)
        self.origin, self.is_derived = origin, is_derived

    @property
    def wires(self) -> tuple[Hashable, ...]:
        return self.origin.layout.wires

    @property
    def fixed_gates(self) -> FixedGates:
        return self.origin.fixed_gates

    def copy(self) -> Self:
        return self._derived(self)

    def extend(self, other: Iterable[Any]) -> None:
        self[len(self) :] = other

    def __getitem__(self, key: Any) -> Any:
        found = super().__getitem__(key)
        return self._derived(found) if isinstance(key, slice) else found

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, value)
        if isinstance(value, CircuitGenerators):
            self.origin = self.origin.joined(value.origin)

    def __iadd__(self, other: Iterable[Any]) -> Self:
        self.extend(other)
        return self

    def __add__(self, other: list[Any]) -> Self:
        return self.copy().__iadd__(other) if isinstance(other, list) else NotImplemented

    def __radd__(self, other: list[Any]) -> Self:
        return self._derived([*other, *self]) if isinstance(other, list) else NotImplemented

    def __mul__(self, count: SupportsIndex) -> Self:
        return self._derived(super().__mul__(count))

    __rmul__ = __mul__

    def _derived(self, generators: Iterable[Any]) -> Self:
        return type(self)(generators, self.origin, is_derived=True)
