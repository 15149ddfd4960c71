"""Defines the plain data that the adapters exchange with the rest of the package."""

import numbers
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..runtime.arrays import Array


class Terms(NamedTuple):
    """Holds sums of Pauli words as they were given. Sum k has `sizes[k]` terms.

    Each term has a row of letter `codes`. Column i belongs to `wires[i]`, or to qubit i if `wires`
    is None.
    """

    sizes: list[int]
    codes: Array
    coefficients: list[Any]
    wires: tuple[Hashable, ...] | None = None


@dataclass(frozen=True)
class Layout:
    """Says how the internal form maps to the caller's objects.

    Internally, the first qubit is the most significant bit of a state. Qiskit has the opposite
    order, so its qubits are stored last to first. Its matrices and bit strings then match ours.

    Attributes:
        output: The kind of object to hand back.
        wires: The label of qubit 0, 1 and so on.
        reverse: Whether qubits are stored last to first. None for matrices, which every
            framework reads in its own way.
        device_wires: Some of the wires, in the order of the device that a circuit ran on.
        factors: The `dims` of QuTiP operators with several tensor factors.
    """

    output: str
    wires: tuple[Hashable, ...]
    reverse: bool | None
    device_wires: tuple[Hashable, ...] = field(default=(), compare=False)
    factors: list[Any] = field(default_factory=list, compare=False)

    def arrange(self, codes: Array, kind: str) -> Array:
        """Convert columns between the internal order and the qubit order of objects of `kind`."""
        reverse = kind == "qiskit" if self.reverse is None else self.reverse
        return codes[:, ::-1] if reverse else codes


class NamedInput(NamedTuple):
    """Names an input in an error message. The text is only built when it is needed."""

    noun: str
    position: int | None
    item: Any

    def __str__(self) -> str:
        text = " ".join(repr(self.item).split())
        if getattr(self.item, "ndim", 0) > 1:
            text = f"shape {tuple(self.item.shape)}"
        name = self.noun if self.position is None else f"{self.noun} {self.position}"
        return f"{name} ({text if len(text) <= 70 else text[:67] + '...'})"


def ordered_wires(wires: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Return the distinct wires: rising if all are integers, and otherwise as they first appear."""
    distinct: list[Any] = list(dict.fromkeys(wires))
    if all(isinstance(wire, int | numbers.Integral) for wire in distinct):
        distinct.sort()
    return tuple(distinct)


def is_single_precision(value: object) -> bool:
    return str(getattr(value, "dtype", "")).endswith(("float32", "complex64", "float16"))


def is_boxed(value: object) -> bool:
    """Return whether autograd is differentiating with respect to this value."""
    return type(value).__name__ == "ArrayBox"


def as_number(value: Any, named: NamedInput) -> complex:
    """Convert a coefficient to a finite complex number, or raise an error that names its
    operator.
    """
    while is_boxed(value):
        value = value._value
    if getattr(value, "parameters", None):
        raise TypeError(
            f"{named} has the unbound parameter {value} as a coefficient. Bind it with "
            "assign_parameters, or pass the circuit that it belongs to."
        )
    try:
        if isinstance(value, str | bytes) or np.ndim(value):
            raise TypeError
        number = complex(value)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(
            f"{named} has the coefficient {value!r:.40}, which is not one concrete number in "
            "the range of a float."
        ) from None
    if not np.isfinite(number):
        raise ValueError(f"{named} has the coefficient {value}. Coefficients must be finite.")
    return number
