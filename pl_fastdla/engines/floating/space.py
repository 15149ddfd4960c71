"""Defines what the floating-point search needs from a choice of coordinates.

A space splits its coordinates into blocks, and brackets batches of elements. The bracket is i[b,
g]/2 with generators of length one, which gives the signs of PennyLane's matrix mode. The key of a
bracket is `parent * generators + generator`.
"""

from typing import NamedTuple, Protocol

from ...operators.base import Operators
from ...runtime.arrays import Array, OnDevice
from ...runtime.devices import Device


class Panel(NamedTuple):
    """Holds vectors of one block as rows, with a rising number for each."""

    block: int
    numbers: Array
    vectors: OnDevice


class Judge(Protocol):
    """Tells a space which brackets it need not form."""

    def rank(self, block: int) -> int:
        """Return the number of elements of a block so far."""

    def probes(self, block: int, width: int) -> OnDevice | None:
        """Return the rows whose products with a candidate are its overlaps, if a block is
        screened.
        """

    def survivors(self, keys: Array, overlaps: Array) -> Array:
        """Rule out candidates by their overlaps, and mark those that are left."""


class Space(Protocol):
    device: Device
    nbytes: int

    def seeds(self) -> list[Panel]:
        """Return the generators, numbered by their keys."""

    def brackets(self, parents: list[Panel], judge: Judge, held: int) -> list[Panel]:
        """Return the brackets with the generators, by key. It may leave out what `judge` rules
        out.
        """

    def columns(self, block: int) -> Array:
        """Return the coordinates of a block, as far as they are known."""

    def excluded(self) -> list[Panel]:
        """Return directions that no element can have, such as the identity for traceless
        generators.
        """

    def blank(self) -> Operators:
        """Return an empty list of operators over the coordinates that are known so far."""
