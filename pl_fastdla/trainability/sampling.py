"""Estimates the variance of a loss from random states that are spread evenly over their orbit.

The state is ρ = ΨΨ†, with Ψ of shape (d, number of columns), and O is the observable. The aim is

    Var ℓ(U),    where ℓ(U) = tr(Ψ†U†OUΨ),

for U drawn from the Haar measure of the group of the algebra. This Monte Carlo estimate draws

    U = exp(itₙHₙ) ⋯ exp(it₁H₁) exp(isZ),

with uniform random times. The Hₖ cycle through a few Gaussian random elements of the algebra, and Z
is a random element of its centre. Each is diagonalised once, so a factor costs one change of basis
and a phase for each eigenvalue. That is done on each piece, which is an invariant subspace that
`SplitSpace` finds from symmetries. The orbit of ρ is the set of all UρU†, and a `Structure` holds
what is known of the algebra.

A circuit of the generators mixes slowly where a coupling is weak. Generic elements of the algebra
have no weak coupling, and evolving under one for a long random time is uniform on a whole maximal
torus (Weyl's equidistribution theorem). So a few such rotations suffice. The centre may have slow
frequencies, so Z gets a rotation of its own, for as long as rounding allows.

As a check, the same states are rotated by a second such U. The two estimates must agree within
their standard errors, and otherwise n is doubled.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..engines.result import Effort
from ..errors import Declined, LimitError, PrecisionError
from ..linalg import subspace
from ..linalg.rows import Rows
from ..operators.conversions import same_form
from ..planner import representations
from ..reductions.spins import Spins
from ..reductions.split_space import SplitSpace
from ..runtime.arrays import Array, Sparse
from ..runtime.limits import Budget, interruptible
from ..runtime.tolerances import ROUNDING
from ..structure.questions import Structure
from . import central_phases
from .loss import Loss

# This many elements are used in a cycle. For su(2), the chance that the other axes all lie within
# 30° of the first is (1 − cos 30°)³, or 1 in 400.
_TORI = 4
# For elements whose gaps are about 1 or more, this time makes the phases unrelated.
_TIME = 1e3
# The longest time for Z is one of these phases divided by the relative error of Z, the first for
# the first estimate and the second for the second. A frequency that only the longer time resolves
# makes the two disagree.
_CENTRAL_PHASES = 0.003, 0.1
# These are the fewest and the most rotations before doubling. A small space can afford more.
_ROTATIONS = 8, 64
# The number of rotations is about this, divided by the size of the space.
_ENTRIES_PER_ROTATION = 1 << 13
# This many depths are tried, each twice the last, before the estimate is refused.
_DOUBLINGS = 4
# The estimates at two depths must agree within this many standard errors. For independent normal
# errors, they differ by more about once in 370 times.
_AGREEMENT = 3
# The states that are rotated together have this many entries, or 64 MB.
_ENTRIES_PER_BATCH = 1 << 22


class _RandomWalk(NamedTuple):
    """Holds the random walk on one piece.

    It has the eigenvalues (`levels`) of each element, and the changes of basis (`steps`) from each
    eigenbasis to the next. `out` is the last eigenbasis, in which the state is `start`. The central
    element has the eigenvalues `central_levels`, and `from_central` leads from its eigenbasis to
    the last one. The `columns` are an orthonormal basis of the piece in the whole space.
    """

    levels: list[Array]
    steps: list[Array]
    out: Array
    columns: Sparse
    start: Array
    central_levels: Array
    from_central: Array


def sampled(
    structure: Structure, loss: Loss, samples: int, random: np.random.Generator, budget: Budget
) -> tuple[float, float]:
    """Return the variance and its standard error."""
    space, elements = generic_elements(structure, _TORI, random, budget)
    state, pieces = loss.state.columns(), []
    centre = central_spectra(structure, elements.pop(), budget)
    for number, matrices in enumerate(zip(*elements, strict=True)):
        if (part := (columns := space.columns(number)).T @ state).any():
            spectra = [interruptible(np.linalg.eigh, m, size=len(m)) for m in matrices]
            levels, eigenbases = map(list, zip(*spectra, strict=True))
            steps = [
                eigenbasis.conj().T @ eigenbases[k - 1] for k, eigenbasis in enumerate(eigenbases)
            ]
            into_last, (central_levels, central) = eigenbases[-1].conj().T, centre[number]
            walk = levels, steps, eigenbases[-1], columns, into_last @ part
            pieces.append(_RandomWalk(*walk, central_levels, into_last @ central))
    times = np.array(_CENTRAL_PHASES) / central_phases.error_of(structure)
    budget.reserve(
        150 * loss.observable.most_entries() + 96 * max(_ENTRIES_PER_BATCH, state.size), "Sampling"
    )
    _, row, col, vals = loss.observable.entries()
    observable = sparse.csr_array((vals, (row, col)), (len(state),) * 2)
    rotations = int(np.clip(_ENTRIES_PER_ROTATION // len(state) // _TORI * _TORI, *_ROTATIONS))
    step = max(1, _ENTRIES_PER_BATCH // state.size)
    for _ in range(_DOUBLINGS):
        counts = (min(step, samples - start) for start in range(0, samples, step))
        losses = np.hstack(
            [_losses(pieces, observable, n, rotations, times, random, budget) for n in counts]
        )
        (first, before), (second, error) = map(_variance, losses)
        rounding = ROUNDING * loss.observable.rows.norms()[0] ** 2
        if abs(first - second) <= _AGREEMENT * np.hypot(before, error) + rounding:
            return second, error
        rotations *= 2
    raise PrecisionError(
        f"The estimate still moves when {rotations // 2} rotations are doubled, from {first:.3g} "
        f"to {second:.3g}. Pass more samples, or another seed. If that does not help, a weak "
        "coupling gives the centre a frequency too slow for floating point."
    )


def central_spectra(
    structure: Structure, element: list[Array], budget: Budget
) -> list[tuple[Array, Array]]:
    """Diagonalise a central element on each piece, and scale its largest eigenvalue to one."""
    spectra = [
        interruptible(np.linalg.eigh, m, size=len(m))
        if np.count_nonzero(m) > np.count_nonzero(m.diagonal())
        else (m.diagonal().real, np.eye(len(m)))
        for m in element
    ]
    levels = np.concatenate([levels for levels, _ in spectra])
    central_phases.check_resolved(structure, levels, budget)
    return [(own / (np.abs(levels).max() or 1), eigenbasis) for own, eigenbasis in spectra]


def generic_elements(
    structure: Structure, count: int, random: np.random.Generator, budget: Budget
) -> tuple[SplitSpace, list[list[Array]]]:
    """Return the split space, and `count` Gaussian elements of the algebra as a matrix on each
    piece. One generic central element follows them, which is zero if there is no centre.
    """
    closure, found = structure.closure, structure.decomposition
    # Roots that rest on a weak coupling have fewer digits than an exact basis.
    if (
        found is not None
        and closure.exact
        and closure.effort is Effort.NONE
        and not len(found.centre)
    ):
        found = found if structure.problem.task(budget).coefficients.well_scaled else None
    # On total spins, an element is a long sum.
    if found is not None and isinstance(found.representation, Spins):
        found = structure.on_space or found
    if found is not None and isinstance(found.representation, SplitSpace):
        budget.reserve(48 * count * sum(p.size**2 for p in found.representation.pieces), "Sampling")
        elements = [found.random_element(random) for _ in range(count)]
        central = found.central_element(central_phases.weights(len(found.centre), random))
        return found.representation, [*elements, central]
    if structure.problem.generators.size > representations.MOST_STATES:
        raise _too_large("the space is too large")
    description = structure.by_basis if found is None else structure.with_roots
    drawn = description.random_elements(count, random, budget)
    if len(centre := structure.center):
        # Commuting generators keep the weak terms that a computed basis takes for round-off.
        centre = structure.problem.generators if len(centre) == structure.closure.dim else centre
        centre = drawn.aligned(same_form(centre, drawn, budget))
        draws = central_phases.weights(len(centre), random)[None]
        central_row = subspace.product(Rows.from_matrix(draws), centre.rows.normalized(), 0)
        drawn = centre.with_rows(Rows.stack([drawn.rows, central_row]))
    try:
        space = representations.split_space(structure.problem.task(budget).on(drawn))
    except Declined as reason:
        raise _too_large(str(reason)) from None
    budget.reserve(48 * count * sum(piece.size**2 for piece in space.pieces), "Sampling")
    # The split space has them at length one.
    scaled = np.eye(count + 1, len(drawn)) * np.sqrt(structure.closure.dim)
    return space, [[piece.combination(one) for piece in space.pieces] for one in scaled]


def _too_large(reason: str) -> LimitError:
    return LimitError(
        f"Sampling needs the algebra as matrices, but {reason}. Use fewer qubits or a sector, or "
        "sample the circuit itself on the simulator."
    )


def _losses(
    pieces: list[_RandomWalk],
    observable: Sparse,
    count: int,
    rotations: int,
    central_times: Array,
    random: np.random.Generator,
    budget: Budget,
) -> list[Array]:
    """Return the losses of `count` random states after `rotations` rotations, and after as many
    again.
    """
    n_columns, losses = pieces[0].start.shape[1], []
    states = [np.tile(piece.start, count) for piece in pieces]
    for longest in central_times:
        times = random.uniform(-longest, longest, count).repeat(n_columns)
        for i, piece in enumerate(pieces):
            if piece.central_levels.any():
                phases = np.exp(1j * np.outer(piece.central_levels, times))
                states[i] = piece.from_central @ (piece.from_central.conj().T @ states[i] * phases)
        for rotation in range(rotations):
            times, k = random.uniform(-_TIME, _TIME, count).repeat(n_columns), rotation % _TORI
            for i, piece in enumerate(pieces):
                states[i] = (
                    piece.steps[k] @ states[i] * np.exp(1j * np.outer(piece.levels[k], times))
                )
            budget.tick()
        whole = sum(
            piece.columns @ (piece.out @ start) for piece, start in zip(pieces, states, strict=True)
        )
        means = (np.conj(whole) * (observable @ whole)).real.sum(axis=0)
        losses.append(means.reshape(count, n_columns).sum(axis=1))
    return losses


def _variance(values: Array) -> tuple[float, float]:
    """Return the sample variance s² of N values, and its standard error.

    With the fourth central moment m₄, the squared error is (m₄ − s⁴(N − 3)/(N − 1))/N.
    """
    count, found = len(values), float(values.var(ddof=1))
    fourth = float(((values - values.mean()) ** 4).mean())
    return found, np.sqrt(max(fourth - found**2 * (count - 3) / (count - 1), 0) / count)
