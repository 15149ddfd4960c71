"""Choosing the matrices that the spectral engine works on."""

from ..engines.spectral.analysis import bytes_needed
from ..errors import Declined
from ..forms.representation import Representation
from ..runtime.arrays import Array
from .cutting import Cut
from .task import Task

LARGEST_PIECE = 4096  # one diagonalisation then takes half a minute
LEAST_SECONDS = 5e-3  # what the engine takes on the smallest problem
_MOST_STATES = 1 << 16  # of a space that may still fall into pieces that small
_ENTRY_BYTES = 150


def are_possible(task: Task) -> bool:
    """A quick test, which says no only if `smallest` would decline."""
    return task.generators.is_hermitian and task.generators.size <= _MOST_STATES


def smallest(task: Task) -> Representation:
    """The representation that costs least.

    Raises:
        Declined: None is affordable.
    """
    return cut(task)


def cut(task: Task, state: Array | None = None) -> Cut:
    """The whole space in pieces, or only the pieces on which `state` lies."""
    generators = task.generators
    if not generators.is_hermitian:
        raise Declined("the generators are not Hermitian")
    if generators.size > _MOST_STATES:
        raise Declined("the space is too large")
    if not task.budget.fits(_ENTRY_BYTES * generators.most_entries()):
        raise Declined("the matrices do not fit in memory")
    found = Cut(task)
    if state is not None:
        found.keep_only(state)
    check_affordable([piece.size for piece in found.pieces], task)
    return found


def check_affordable(sizes: list[int], task: Task) -> None:
    if max(sizes) > LARGEST_PIECE:
        raise Declined(f"a block of {max(sizes):,} states is too large")
    if not task.budget.fits(bytes_needed(sizes)):
        raise Declined("the blocks do not fit in memory")


def seconds(representation: Representation) -> float:
    """About what the engine takes: a few times one diagonalisation of each piece."""
    return LEAST_SECONDS + sum(5e-4 + 1e-9 * piece.size**3 for piece in representation.pieces)
