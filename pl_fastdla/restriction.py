"""The generators in a sector or without their trace, with their coefficients kept exact."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .adapters.reading import Reading
from .circuits import preparation
from .circuits.gates import FixedGates
from .coefficients.image import Image
from .engines.floating.search import Gap
from .errors import LimitError
from .operators.base import Operators
from .operators.dense.matrices import Matrices
from .operators.sectors import Sector, Subspace
from .planner.form import best_form
from .planner.invariant import ABSENT, least_subspace
from .planner.task import Task
from .runtime.limits import Budget

# A basis state is numbered by one signed 64-bit integer.
_MOST_QUBITS = 62


def subspace_of(sector: Any, task: Task, reading: Reading, gates: FixedGates | None) -> Subspace:
    """Build the subspace that the `sector` argument describes."""
    generators, budget = task.generators, task.budget
    size, reverse = generators.size, bool(reading.layout.reverse)
    if not isinstance(sector, Sector):
        return Subspace.of_columns(sector, size, task.tol)
    if size > 1 << _MOST_QUBITS:
        raise LimitError(
            f"Sectors are for at most {_MOST_QUBITS} qubits, not {size.bit_length() - 1}."
        )
    if sector.containing is None:
        return Subspace.of_sector(sector, size, reverse, budget)

    if not generators.is_hermitian:
        raise ValueError(f"{sector} is for Hermitian generators. Pass an array of columns.")
    state = preparation.read(
        sector.containing, size, gates.of_one_circuit()[0] if gates else (), budget
    )
    occupied, amplitudes = state.amplitudes()
    if replace(sector, containing=None) == Sector():
        outer = Subspace.reached_from(occupied, generators, repr(sector), task.tol, budget)
    else:
        outer = Subspace.of_sector(sector, size, reverse, budget)
    vector = outer.coordinates(occupied, amplitudes)[:, 0]
    if np.linalg.norm(vector) <= ABSENT:
        raise ValueError(f"{sector} is empty: the state has no part with those eigenvalues.")
    whole = outer.columns.shape[1] == size and (outer.columns.diagonal() == 1).all()
    inside = reduced(task, restricted(outer, task, reading), outer, traceless=False)
    floats = task if whole else inside
    return outer.within(*least_subspace(inside, floats, vector / np.linalg.norm(vector)))


def reduced(task: Task, result: Operators, subspace: Subspace | None, traceless: bool) -> Task:
    """Return the task for the non-zero generators of `result`.

    They are the task's generators on a subspace, or without their trace. Their entries are
    therefore sums, which are worked out again from the exact coefficients.
    """
    nonzero = result.rows.sizes.nonzero()[0]
    plain = task.on(result.take(nonzero))
    if not isinstance(result, Matrices) or not len(nonzero):
        return plain
    source = task.take(task.generators.rows.sizes.nonzero()[0])
    origins = task.generators.rows.sizes.nonzero()[0].searchsorted(nonzero)
    if task.tol and plain.coefficients.exact:
        return plain
    source = source.on(best_form(source, dense=False)) if subspace else source
    denominator = result.size * int(np.lcm.reduce(result.orbits)) if traceless else 1
    function = partial(_reduce, subspace=subspace, traceless=traceless)
    image = Image(source.generators, function, denominator, plain.generators, origins)
    return (
        replace(plain, known=source.coefficients.through(image)) if image.is_rational() else plain
    )


def _reduce(operators: Operators, subspace: Subspace | None, traceless: bool) -> Operators:
    if subspace is not None:
        with Budget() as budget:
            operators = subspace.restrict(operators, 0, budget)[0]
    return operators.traceless() if traceless else operators


def restricted(subspace: Subspace, task: Task, reading: Reading) -> Operators:
    """Restrict the generators to a subspace, or raise `ValueError` if one leaves it."""
    generators, leaks = subspace.restrict(task.generators, task.tol, task.budget)
    leaving = leaks > max(Gap.for_tol(task.tol).noise, subspace.accuracy)
    if leaving.any():
        raise ValueError(
            f"{reading.inputs[leaving.argmax()]} leaves {subspace.name}: it does not commute "
            "with the symmetry. Drop that generator, or that symmetry."
        )
    return generators
