"""From the `sector=` option to a subspace, and to the generators on it."""

from dataclasses import replace
from typing import Any

import numpy as np

from .adapters.reading import Reading
from .circuits import states
from .circuits.gates import FixedGates
from .engines.paper.search import Gap
from .errors import LimitError
from .forms.operators import Operators
from .forms.sectors import Sector, Subspace
from .planner.invariant import ABSENT, least_subspace
from .planner.task import Task

_MOST_QUBITS = 62  # a state is numbered by one signed 64-bit integer


def subspace_of(sector: Any, task: Task, reading: Reading, gates: FixedGates | None) -> Subspace:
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
    state = states.read(sector.containing, size, gates.of_one_circuit()[0] if gates else (), budget)
    occupied, amplitudes = state.amplitudes()
    if replace(sector, containing=None) == Sector():
        outer = Subspace.reached_from(occupied, generators, repr(sector), task.tol, budget)
    else:
        outer = Subspace.of_sector(sector, size, reverse, budget)
    vector = outer.coordinates(occupied, amplitudes)[:, 0]
    if np.linalg.norm(vector) <= ABSENT:
        raise ValueError(f"{sector} is empty: the state has no part with those eigenvalues.")
    whole = outer.columns.shape[1] == size and (outer.columns.diagonal() == 1).all()
    inside = generators if whole else restricted(outer, task, reading)
    inside = inside.take(inside.rows.sizes.nonzero()[0])
    return outer.within(*least_subspace(task.on(inside), vector / np.linalg.norm(vector)))


def restricted(subspace: Subspace, task: Task, reading: Reading) -> Operators:
    generators, leaks = subspace.restrict(task.generators, task.tol, task.budget)
    leaving = leaks > max(Gap.for_tol(task.tol).noise, subspace.accuracy)
    if leaving.any():
        raise ValueError(
            f"{reading.culprits[leaving.argmax()]} leaves {subspace.name}: it does not commute "
            "with the symmetry. Drop that generator, or that symmetry."
        )
    return generators
