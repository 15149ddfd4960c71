"""What the floating-point search needs of its coordinates.

A space splits its coordinates into blocks, and brackets batches of elements. The bracket is
i[b, g]/2 with generators of length one, which gives the signs of PennyLane's matrix mode.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ...forms.operators import Operators
from ...runtime.arrays import Array, OnDevice
from ...runtime.devices import Device


class Panel(NamedTuple):
    """Vectors of one block, with a rising number for each."""

    block: int
    numbers: Array
    vectors: OnDevice


class Space(Protocol):
    device: Device
    nbytes: int

    def seeds(self) -> list[Panel]:
        """The generators, numbered by their keys."""

    def brackets(self, parents: list[Panel], rank: Callable[[int], int], held: int) -> list[Panel]:
        """The brackets with the generators, by key, leaving out blocks whose `rank` is full."""

    def columns(self, block: int) -> Array:
        """The coordinates of a block, as far as they are known."""

    def excluded(self) -> list[Panel]:
        """Directions that no element can have."""

    def blank(self) -> Operators:
        """Operators over the coordinates known so far."""
