"""Finds the basis of an algebra whose dimension is known, by the cheapest exact search.

The algebra g of the generators lies in the algebra h of their parts, which `reductions.enclosing`
gives. Every commutator of g then lies in [h, h], so

    g ⊆ [h, h] + span(generators) ⊆ h.

If one of the two larger spaces has the dimension of g, it is g, and its sparse basis serves. They
differ only in how much of the centre of h they hold. An algebra with interchangeable qubits is
searched on the orbits of its words.

A `Task` holds the generators, the caller's options and `tol`, the relative precision of the
coefficients. A `Closure` holds their Lie algebra, with a function `echelon` that computes its basis
in reduced row echelon form. A word is a Pauli string, and the parts are sums over subsets of the
terms of a generator, such as the bonds of a chain. Qubits are interchangeable if permuting them
keeps every generator, and an orbit is the set of words that those permutations make of one word.
"""

import logging
from dataclasses import replace

from ..engines.modular import search as modular
from ..engines.result import Closure, Effort, holds_su
from ..linalg import subspace
from ..operators.base import Operators
from ..operators.pauli.sums import PauliSums
from ..reductions.enclosing import cuts
from ..runtime.limits import Budget
from .elimination import exact_closure
from .exact_search import Limit
from .task import CONFIRMATION_SECONDS, Task

logger = logging.getLogger(__name__)

# A search on the parts is given up after this much estimated work for each element. The bonds of a
# Heisenberg chain of 10, whose rows have 500 terms on average, take half of it.
_SECONDS_PER_ELEMENT = 1e-3
# What is left of a generator outside [h, h] counts if it is this many times `tol`, which allows for
# the rounding of a sum over many rows.
_NOISE_MARGIN = 100


def with_borrowed_basis(task: Task, closure: Closure) -> Closure:
    """Return the same closure. If its basis is costly, that of the parts is tried first."""
    if closure.effort is Effort.NONE or holds_su(closure.dim, task.generators.size):
        return closure

    def echelon(budget: Budget) -> Operators:
        return borrowed(replace(task, budget=budget), closure.dim) or closure.echelon(budget)

    return replace(closure, echelon=echelon)


def borrowed(task: Task, dim: int) -> Operators | None:
    """Return the echelon basis of a space around the algebra that has the dimension `dim`, or None
    if the parts give none.
    """
    if task.sums is None or not task.may_split or not task.sums.is_hermitian or task.is_dense:
        return None
    budget, seconds = task.budget, CONFIRMATION_SECONDS + _SECONDS_PER_ELEMENT * dim
    for parts in cuts(task.sums, task.coefficients, task.qubit_classes, task.tol, budget):
        with budget.probe(), budget.trial(seconds=seconds):
            if (found := _from_parts(task, parts, dim)) is not None:
                logger.info("The basis is that of %d parts of the generators.", len(parts))
                return found
    return None


def _from_parts(task: Task, parts: PauliSums, dim: int) -> Operators | None:
    simpler = task.on(parts)
    if not simpler.coefficients.exact:
        return None
    # The centre of h has no more dimensions than there are parts.
    enclosing = exact_basis(simpler, most=dim + len(parts))
    if enclosing is None or enclosing.dim < dim:
        return None
    if enclosing.dim == dim:
        return enclosing.echelon(task.budget)
    derived = modular.derived(simpler.on_orbits, simpler.coefficients, task.budget)
    if derived is None or len(derived) > dim:
        return None
    generators = derived.aligned(task.coefficients.rounded())
    cutoff = max(_NOISE_MARGIN * task.tol, subspace.ROUND_OFF)
    rows = subspace.extended(derived.rows, generators.rows, cutoff)
    return generators.with_rows(rows) if rows.height == dim else None


def exact_basis(task: Task, most: float = float("inf")) -> Closure | None:
    """Return the exact closure for the sake of its basis, or None if its dimension passes
    `most`.
    """
    if task.on_orbits is task.generators:
        return exact_closure(task, Limit(dim=most)) if most < float("inf") else exact_closure(task)
    return modular.closure(task.on_orbits, task.coefficients, task.budget, most)
