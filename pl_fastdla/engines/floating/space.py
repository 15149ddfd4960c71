"""Defines what the floating-point search needs from a choice of coordinates.

An element is a vector of coefficients in a basis that is orthonormal under tr(A†B)/d, on d states.
A space brackets batches of elements b with the generators g, which it scales to length one:

    b → i[b, g]/2.

This has the signs of PennyLane's matrix mode. With m generators, the bracket of element number p
with generator number j has the key p·m + j, and generator j itself has the key j − m.

A space splits its coordinates into disjoint sets, such that every nested bracket lies in one set.
The matrix with these brackets as its rows is then block diagonal, and a set is called a block.
Vectors of different blocks are orthogonal, so each block is orthogonalised alone.

A block is screened if its brackets are first multiplied with a few random vectors, the probes, that
are orthogonal to the elements found so far. A bracket whose overlaps with them are all near zero
very probably lies in the span of those elements, and need not be formed.
"""

from typing import NamedTuple, Protocol

from ...operators.base import Operators
from ...runtime.arrays import Array, OnDevice
from ...runtime.devices import Device


class Panel(NamedTuple):
    """Holds `vectors` of one block, of shape (count, width), with a rising number for each row.

    The number is the position of an element in the basis, or the key of a bracket.
    """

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
        out. `held` is the memory in bytes that the search already uses.
        """

    def columns(self, block: int) -> Array:
        """Return the coordinates of a block, as far as they are known."""

    def excluded(self) -> list[Panel]:
        """Return directions that no element can have, such as the identity for traceless
        generators.
        """

    def blank(self) -> Operators:
        """Return an empty list of operators over the coordinates that are known so far."""
