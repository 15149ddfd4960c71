"""Holds the caller's generators G, and multiplies their rotations exp(−itG) on the whole space.

The generators are block diagonal in a symmetry-adapted basis of the d states, and a piece is the
space of one diagonal block. An operator is held as the matrices of its pieces, one below the other,
in the shape (d, largest piece). A generator splits further into the connected parts of its own
entries, and each of those is diagonalised once, so that exp(−itG) = V·exp(−itΛ)·V†. Each generator
is scaled so that its eigenvalues have a root mean square of one, and an angle is the time in that
unit. `tol` is the relative precision of the generators.
"""

from typing import NamedTuple

import numpy as np

from ..adapters.cleaning import chop
from ..engines.spectral.analysis import traces_on
from ..engines.spectral.spectrum import classes
from ..linalg.graphs import components
from ..linalg.rows import Rows, groups
from ..operators.base import Entries, Operators
from ..operators.conversions import same_form
from ..problem import Problem
from ..runtime.arrays import Array
from ..runtime.limits import Budget, interruptible, watched
from ..runtime.tolerances import LONG_ROUNDING
from .group import Group

# An imaginary part is rounding up to this many times `tol`, as when the generators were read.
_HERMITIAN_MARGIN = 4
# A period is looked for up to this many turns of the least gap between two eigenvalues.
_MOST_TURNS = 12
# The widest gap may be this many times the common frequency. Past that, any gaps fit by chance.
_MOST_HARMONICS = 10_000
# Gaps must be multiples of one frequency to this relative error, which a whole turn multiplies.
_COMMENSURATE = 3e-14


class _Parts(NamedTuple):
    """Holds the connected parts of one size, along the first axis of each array."""

    states: Array
    levels: Array
    vectors: Array


class Generator:
    """Represents one generator by its eigenvalues and eigenvectors."""

    def __init__(self, entries: Entries, size: int) -> None:
        _, row, col, vals = entries
        labels = components(size, row, col)
        sizes, order = np.bincount(labels), labels.argsort(kind="stable")
        place = np.empty(size, np.int64)
        place[order] = np.arange(size) - (sizes.cumsum() - sizes)[labels[order]]
        self.parts = []
        for alike in groups(sizes):
            count = sizes[alike[0]]
            inside, stack = (
                sizes[labels[row]] == count,
                np.zeros((len(alike), count, count), vals.dtype),
            )
            at = alike.searchsorted(labels[row[inside]]), place[row[inside]], place[col[inside]]
            np.add.at(stack, at, vals[inside])
            states = order[sizes[labels[order]] == count].reshape(-1, count)
            self.parts.append(_Parts(states, *interruptible(np.linalg.eigh, stack, size=count)))
        self.levels = np.concatenate([part.levels.ravel() for part in self.parts])
        self.period = _period(self.levels)

    def rotate(self, angle: float, columns: Array) -> None:
        """Multiply some columns by exp(−i·angle·G), in place."""
        for states, levels, vectors in self.parts:
            phases = np.exp(-1j * angle * levels)
            if levels.shape[1] == 1:
                columns[states[:, 0]] *= phases
            else:
                columns[states] = (vectors * phases[:, None]) @ vectors.conj().mT @ columns[states]

    def diagonal_of(self, columns: Array, start: Array) -> Array:
        """Return the diagonal of an operator in the eigenbasis, given the `start` of each state's
        piece.
        """
        blocks = (columns[s[:, :, None], (s - start[s])[:, None]] for s, _, _ in self.parts)
        pairs = zip(self.parts, blocks, strict=True)
        return np.concatenate(
            [np.vecdot(p.vectors.mT, (b @ p.vectors).mT).ravel() for p, b in pairs]
        )

    def shortest(self, angle: float) -> float:
        """Return the least angle that gives the same rotation, up to a global phase."""
        return angle if np.isinf(self.period) else angle - self.period * round(angle / self.period)


class Rotations:
    """Holds the generators that are not multiples of the identity.

    Attributes:
        hamiltonians: The operator G of every generator as it was given, on the whole space.
        indices: The position among those of each generator that is held.
        operators: Those generators on the algebra's space, without their trace and of length one.
        lengths: The factor that was removed from each.
        pieces: Their matrices.
        central: The values of their central parts, in the shape (generators, eigenspaces).
    """

    def __init__(self, problem: Problem, group: Group, budget: Budget) -> None:
        self.hamiltonians = inside = _hamiltonians(problem)
        if problem.sector is not None and inside.size == problem.full_size:
            inside = problem.sector.restrict(inside, problem.tol, budget)[0]
        traceless = inside.traceless()
        lengths = traceless.rows.norms()
        self.indices = np.flatnonzero(lengths > problem.tol * inside.rows.norms())
        traceless, self.lengths = traceless.take(self.indices), lengths[self.indices]
        traceless = traceless.with_rows(traceless.rows.normalized())
        self.operators = same_form(traceless, problem.generators, budget)
        self.pieces, count = group.space.pieces_of(self.operators), len(self.indices)
        self.central = traces_on(group.found.eigenspaces, self.pieces, count) / group.sizes
        self._sizes = sizes = np.array([piece.size for piece in self.pieces])
        self.start = (starts := sizes.cumsum() - sizes).repeat(sizes)
        shifted = (
            (owner, row + start, col + start, vals)
            for (_, (owner, row, col, vals), _), start in zip(self.pieces, starts, strict=True)
        )
        whole = Entries(*map(np.concatenate, zip(*shifted, strict=True)))
        budget.reserve(16 * group.size * sizes.max() * 6, "The matrix of the circuit")
        self.generators = [
            Generator(Entries(*(array[own] for array in whole)), group.size)
            for own in watched(groups(whole.owner), 1)
        ]

    def product(self, order: Array, angles: Array, budget: Budget) -> list[Array]:
        """Return the matrix on each piece of some rotations, in the order of a circuit."""
        columns = self.stacked([np.eye(size) for size in self._sizes])
        for k, angle in zip(order.tolist(), angles.tolist(), strict=True):
            budget.tick()
            self.generators[k].rotate(angle, columns)
        return [m[:, : len(m)] for m in np.split(columns, self._sizes.cumsum()[:-1])]

    def stacked(self, matrices: list[Array]) -> Array:
        """Put the matrices of the pieces one below the other."""
        out = np.zeros((len(self.start), self._sizes.max()), complex)
        for rows, matrix in zip(np.split(out, self._sizes.cumsum()[:-1]), matrices, strict=True):
            rows[:, : len(matrix)] = matrix
        return out


def _hamiltonians(problem: Problem) -> Operators:
    """Return each generator as given if it is Hermitian, and iA for a skew-Hermitian A."""
    reading = problem.given.reading()
    operators = chop(reading, problem.tol)
    rows, floors = operators.rows, _HERMITIAN_MARGIN * problem.tol * operators.rows.peaks()
    real, imaginary = (rows.reduce(np.maximum, np.abs(x)) for x in (rows.vals.real, rows.vals.imag))
    if len(
        mixed := np.flatnonzero(
            np.minimum(real, imaginary) > np.maximum(floors, LONG_ROUNDING * rows.peaks())
        )
    ):
        raise ValueError(
            f"Generator {mixed[0]} is a complex multiple of a Hermitian operator, which leaves the "
            "sign of its time open. Pass the Hermitian operator itself."
        )
    vals = np.where((real >= imaginary).repeat(rows.sizes), rows.vals.real, -rows.vals.imag)
    return operators.with_rows(Rows(rows.ptr, rows.cols, vals).chop(problem.tol))


def _period(levels: Array) -> float:
    """Return the least angle at which a rotation is a global phase, or else infinity."""
    labels = classes(levels, LONG_ROUNDING * np.ptp(levels))
    distinct = np.bincount(labels, levels) / np.bincount(labels)
    gaps = distinct[1:] - distinct[0]
    for turns in range(1, _MOST_TURNS + 1):
        whole = (gaps * turns / np.diff(distinct).min()).round()
        frequency = gaps[-1] / whole[-1]
        if whole[-1] <= _MOST_HARMONICS and np.allclose(
            gaps, whole * frequency, rtol=0, atol=_COMMENSURATE * gaps[-1]
        ):
            return 2 * np.pi / frequency
    return np.inf
