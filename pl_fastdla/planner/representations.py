"""Chooses the matrices that the spectral engine works on.

A representation writes each generator as a direct sum ⊕ₖ Gₖ, whose summands are called pieces. They
act on invariant subspaces of the whole space, on total spins if qubits are interchangeable, or on
the modes of free fermions. Diagonalising pieces of sizes nₖ takes the time

    a + Σₖ (b + c·nₖ³),

with constants from `runtime.costs`. The quickest representation that fits in memory is chosen,
except that the whole space is not split if spins or modes already take a short time.

The spectral engine finds the Lie algebra of the generators by diagonalising random elements. Every
representation here is faithful, so each gives the same algebra. A `Task` holds the generators, the
caller's options and the limits on time and memory. Qubits are interchangeable if permuting them
keeps every generator, and such qubits form a class.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from ..engines.spectral.analysis import bytes_needed
from ..engines.spectral.tolerance import FITTED_SIZE
from ..errors import Declined, format_count
from ..operators.representation import Representation
from ..reductions import fermions, spins
from ..reductions.split_space import SplitSpace
from ..runtime import costs
from ..runtime.arrays import Array
from .task import SHORT_SECONDS, Task

# Diagonalising a piece of this size takes half a minute.
LARGEST_PIECE = 4096
# A space of up to this many states may still split into pieces that are small enough.
MOST_STATES = 1 << 16
# At half a millisecond each, this many pieces take ten seconds.
_MOST_PIECES = 20_000
# On more qubits, the share of one copy of a spin in the whole space underflows a float.
_MOST_SPIN_QUBITS = 1000
# A sparse entry takes this much memory while it is changed to the symmetry-adapted basis.
_ENTRY_BYTES = 150

# An option is the estimated cost of a representation, and a function that builds it.
_Option = tuple[float, Callable[[], Representation]]


def are_possible(task: Task) -> bool:
    """Test quickly for a representation. If this returns False, `smallest` would decline."""
    generators = task.generators
    return generators.is_hermitian and (generators.size <= MOST_STATES or any(_reduced(task)))


def smallest(task: Task) -> Representation:
    """Return the representation that costs least.

    Raises:
        Declined: None is affordable.
    """
    return _cheapest(task, list(_reduced(task)))


def of_states(task: Task) -> Representation:
    """Return the cheapest representation whose pieces are spaces of states, and not of fermionic
    modes.
    """
    return _cheapest(task, list(_reduced(task, with_modes=False)))


def _cheapest(task: Task, reduced: list[_Option]) -> Representation:
    if not reduced:
        return split_space(task)
    cost, build = min(reduced, key=lambda option: option[0])
    if cost > SHORT_SECONDS:
        with suppress(Declined):
            if seconds(whole := split_space(task)) < cost:
                return whole
    return build()


def split_space(task: Task, state: Array | None = None) -> SplitSpace:
    """Split the whole space into pieces. Given a `state`, keep only the pieces on which it lies."""
    generators = task.generators
    if not generators.is_hermitian:
        raise Declined("the generators are not Hermitian")
    if generators.size > MOST_STATES:
        raise Declined("the space is too large")
    if not task.budget.fits(_ENTRY_BYTES * generators.most_entries()):
        raise Declined("the matrices do not fit in memory")
    found = SplitSpace(generators, task.tol)
    if state is not None:
        found.keep_only(state)
    if reason := _too_costly([piece.size for piece in found.pieces], task):
        raise Declined(reason)
    return found


def seconds(representation: Representation) -> float:
    """Estimate the time of the spectral engine, which is a few diagonalisations of each piece."""
    return _seconds([piece.size for piece in representation.pieces])


def _seconds(sizes: list[int]) -> float:
    return 1e-9 * (
        costs.SPECTRAL_CALL
        + sum(costs.SPECTRAL_PIECE + costs.SPECTRAL_CUBE * float(size) ** 3 for size in sizes)
    )


def _too_costly(sizes: list[int], task: Task) -> str | None:
    if max(sizes) > LARGEST_PIECE:
        return f"a block of {format_count(max(sizes))} states is too large"
    return None if task.budget.fits(bytes_needed(sizes)) else "the blocks do not fit in memory"


def _reduced(task: Task, with_modes: bool = True) -> Iterator[_Option]:
    """Yield each affordable representation that is smaller than the whole space.

    A space of at most `FITTED_SIZE` states is only split, and so gets none.
    """
    sums = task.sums
    if sums is None or not sums.is_hermitian or sums.size <= FITTED_SIZE or not len(sums):
        return
    if with_modes and not task.is_dense and (algebra := task.term_algebra) is not None:
        sizes = fermions.piece_sizes(algebra)
        if sizes and not _too_costly(sizes, task):
            yield _seconds(sizes), partial(fermions.Fermions, sums, algebra)
    if sums.n_qubits <= _MOST_SPIN_QUBITS and len(classes := task.qubit_classes) < sums.n_qubits:
        few = math.prod(len(qubits) // 2 + 1 for qubits in classes) <= _MOST_PIECES
        if few and not _too_costly(sizes := spins.piece_sizes(classes), task):
            yield _seconds(sizes), partial(spins.Spins, sums, classes, task.tol)
