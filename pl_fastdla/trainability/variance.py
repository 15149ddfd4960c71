"""Chooses the method that gives the variance of a loss over a deep circuit."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Self

import numpy as np

from ..errors import PrecisionError
from ..operators.base import Operators
from ..operators.conversions import as_sums
from ..planner import representations
from ..runtime.limits import Budget
from ..structure.descriptions import ByDecomposition, ByWords
from ..structure.questions import Structure
from . import central_phases, words
from .loss import Loss
from .sampling import sampled
from .tangents import sphere_of
from .twirl import MOST_STATES, variance_by_twirling


class Estimate(float):
    """Is a variance with its standard `error`, which is 0.0 if a formula gave it."""

    error: float

    def __new__(cls, value: float, error: float = 0.0) -> Self:
        self = super().__new__(cls, value)
        self.error = float(error)
        return self


def variance(
    structure: Structure, loss: Loss, samples: int | None, seed: int, budget: Budget
) -> float:
    """Return the exact variance, or with `samples` an estimate where no closed formula applies."""
    if (found := _exact(structure, loss, budget)) is not None:
        return found if samples is None else Estimate(found)
    if samples is None:
        if (found := variance_by_twirling(structure, loss, budget)) is not None:
            return found
        way_out = (
            "Pass samples=1000 for an estimate with its standard error, which works on up to about "
            "12 qubits or in a sector of that size."
            if loss.observable.size <= representations.MOST_STATES
            else "The space is too large for an estimate too. Use fewer qubits, or sample the "
            "circuit itself on the simulator."
        )
        raise ValueError(
            "Neither the observable nor the state lies in the algebra, its generators are not "
            f"single Pauli words, and the state reaches more than {MOST_STATES} states without "
            f"filling a sphere. So no formula gives the variance. {way_out}"
        )
    return Estimate(*sampled(structure, loss, samples, np.random.default_rng(seed), budget))


def _exact(structure: Structure, loss: Loss, budget: Budget) -> float | None:
    """Return the variance if a closed formula applies, and otherwise None."""
    if not structure.closure.dim or not len(loss.observable.rows.cols):
        return 0.0
    if structure.is_full:
        return loss.over_su()
    match structure.cheapest:
        case ByWords(algebra):
            return words.variance(algebra, as_sums(loss.observable, budget), loss.state, budget)
        case ByDecomposition(decomposition):
            found = loss.over_decomposition(decomposition)
        case description:
            found = loss.over_bases(description.basis(budget), _bases_of_ideals(structure, budget))
    return _on_sphere(structure, loss, budget) if found is None else found


def _bases_of_ideals(structure: Structure, budget: Budget) -> Iterator[Operators]:
    yield from (ideal.closure.echelon(budget) for ideal in structure.ideals)


def _on_sphere(structure: Structure, loss: Loss, budget: Budget) -> float | None:
    """Return the variance if the orbit of the state is a whole sphere, and otherwise None.

    On a sphere of D real dimensions, where the loss is the quadratic form A, it is 2(tr A² − (tr
    A)²/D) / (D(D + 2)).
    """
    if not loss.state.is_pure or (found := structure.on_states) is None:
        return None
    with suppress(PrecisionError):
        if (sphere := sphere_of(found, loss.state, budget)) is not None:
            # A state on two eigenspaces of the centre that were taken for one fills no sphere.
            levels = central_phases.levels_of(found)
            central_phases.check_resolved(structure, levels, budget, with_sums=False)
            form = found.representation.between(loss.observable, sphere.columns, budget)
            if form is None:
                return None
            form, each = (form, 2) if sphere.is_complex else (form.real, 1)
            form = form - np.eye(len(form)) * form.trace() / len(form)
            size = each * len(form)
            return float(2 * each * np.linalg.norm(form) ** 2 / (size * (size + 2)))
    return None
