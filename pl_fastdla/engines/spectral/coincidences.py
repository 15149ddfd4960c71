"""Detects an algebraic identity among the coefficients, from degeneracies in a generic element.

An identity such as a² + b² = c² can make an algebra smaller than it is for nearby coefficients. The
caller perturbs the coefficients, keeping their zeros and rational ratios. The same two random
elements H and B are formed before and after, on each piece, that is, each diagonal block of the
generators. With λ the eigenvalues (levels) of H, and B in its eigenbasis, four kinds of equality
are compared:

    λⱼ = λₖ or λⱼ = 0          equal levels
    λⱼ − λₖ = λₗ − λₘ          equal gaps, among pairs of levels that B couples
    B[j, k] = 0                an absent coupling
    Σᵢ cᵢ tr(ΠGᵢ) = 0          dependent traces of the generators Gᵢ, for all Π at once

Here Π projects on a set of levels that B connects. These equalities reflect the weights, the roots
and the centre of the algebra. One that holds to rounding and fails after the perturbation was due
to an identity, while an effect that is merely tiny stays tiny. The test is a heuristic: finding no
such equality does not prove that there is no identity.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...linalg.graphs import components
from ...linalg.rows import groups
from ...operators.representation import Representation
from ...runtime.arrays import Array
from ...runtime.devices import Device
from ...runtime.tolerances import DOUBLE_TOL
from .blocks import first_spectrum, random_coefficients

# A quantity must grow from below its noise to this many times its noise. A small perturbation does
# not do that to one that was merely tiny.
_CLEAR = 300
# An eigenvector drifts by about this times the rounding, over the spacing of the eigenvalues.
_DRIFT = 0.01
# Two neighbours that each move by less than this share of their spacing stay half of it apart, so
# they keep their order.
_STEADY = 1 / 4
# The rounding bounds the error of a whole matrix. That of one entry is taken to be this many times
# smaller.
_MATRIX_PER_ENTRY = 10


class View:
    """Holds a generic B in the eigenbasis of a generic H on each piece, scaled to a norm of about
    one.

    Args:
        tol: The relative precision of the generators.
        seed: Chooses the two elements.
    """

    def __init__(
        self, representation: Representation, tol: float, seed: int, device: Device
    ) -> None:
        self.representation, pieces = representation, representation.pieces
        self.rounding = max(DOUBLE_TOL, tol)
        mixes = random_coefficients(np.random.default_rng(seed), 4, representation.count)
        mixes /= _row_sums(representation)
        real = not any(np.iscomplexobj(piece.entries.vals) for piece in pieces)
        self.spectra = [
            device.interruptible(first_spectrum, p, mixes, real, device, size=p.size)
            for p in pieces
        ]
        self.levels = np.concatenate([spectrum.levels for spectrum in self.spectra])


class _Comparison:
    """Compares the spectra of some generators as they were `given`, and after they were `moved` by
    a perturbation.
    """

    def __init__(self, given: View, moved: View) -> None:
        self.given, self.moved, self._rounding = given, moved, given.rounding
        pairs = zip(given.spectra, moved.spectra, strict=True)
        self._pieces = [
            _PerturbedPiece(a.levels, b.levels, a.couplings, b.couplings, self._rounding)
            for a, b in pairs
        ]

    def equal_levels(self) -> bool:
        """Return whether a degeneracy lifts.

        Zero counts as a level, since a zero mode may show in nothing else.
        """
        return self._fewer_equal(np.append(self.given.levels, 0), np.append(self.moved.levels, 0))

    def equal_gaps(self) -> bool:
        """Return whether two equal gaps between coupled levels become different."""
        before, after = zip(*(piece.gaps() for piece in self._pieces), strict=True)
        return self._fewer_equal(np.concatenate(before), np.concatenate(after))

    def an_absent_coupling(self) -> bool:
        """Return whether B gains an entry that was zero."""
        return any(piece.gains_a_coupling() for piece in self._pieces)

    def dependent_traces(self) -> bool:
        """Return whether the traces of the generators on the invariant subspaces gain rank."""
        if not all(piece.steady.all() for piece in self._pieces):
            return False
        noise = max(piece.noise.max() for piece in self._pieces)
        return self._rank(self.moved, _CLEAR * noise) > self._rank(self.given, noise)

    def _fewer_equal(self, before: Array, after: Array) -> bool:
        close = np.diff(np.sort(after)) < _CLEAR * self._rounding
        return bool(close.sum() < (np.diff(np.sort(before)) < self._rounding).sum())

    def _rank(self, view: View, cutoff: float) -> int:
        """Return the rank of the generators' mean values on the sets of coupled levels."""
        representation, means = view.representation, []
        for matrices, piece, spectrum in zip(
            self._pieces, representation.pieces, view.spectra, strict=True
        ):
            subspaces = [spectrum.frame[:, levels] for levels in matrices.linked_sets]
            means.append(
                piece.traces(subspaces, representation.count) / list(map(len, matrices.linked_sets))
            )
        values = np.linalg.svdvals(np.hstack(means) / _row_sums(representation)[:, None])
        return int((values > cutoff).sum())


class _PerturbedPiece:
    """Holds one piece before and after a perturbation, with equal levels taken together as a group.

    Attributes:
        steady: For each group of levels, whether it has kept its order among the others.
        noise: What rounding may leave of the coupling between two groups.
    """

    def __init__(
        self, levels: Array, moved: Array, couplings: Array, moved_couplings: Array, rounding: float
    ) -> None:
        self._levels, self._moved, self._moved_couplings = levels, moved, moved_couplings
        self._starts = np.flatnonzero(np.diff(levels, prepend=-np.inf) > rounding)
        spacing = np.diff(levels[self._starts], prepend=-np.inf, append=np.inf)
        spacing = np.minimum(spacing[1:], spacing[:-1])
        self.steady = np.maximum.reduceat(abs(moved - levels), self._starts) < _STEADY * spacing
        drift = _DRIFT * rounding / spacing
        self.noise = rounding / _MATRIX_PER_ENTRY + drift + drift[:, None]
        self._couplings = self._between_groups(couplings)
        self._links = np.triu(self._couplings > _CLEAR * self.noise, 1).nonzero()

    def gaps(self) -> tuple[Array, Array]:
        """Return the gaps between coupled levels, before and after the perturbation."""
        j, k = (self._starts[ends] for ends in self._links)
        return self._levels[k] - self._levels[j], self._moved[k] - self._moved[j]

    def gains_a_coupling(self) -> bool:
        absent = (self._couplings < self.noise) & self.steady & self.steady[:, None]
        present = self._between_groups(self._moved_couplings) > _CLEAR * self.noise
        return bool((absent & present).any())

    @cached_property
    def linked_sets(self) -> list[Array]:
        labels = components(len(self._starts), *self._links)
        return groups(labels.repeat(np.diff(self._starts, append=len(self._levels))))

    def _between_groups(self, couplings: Array) -> Array:
        squares = np.add.reduceat(abs(couplings) ** 2, self._starts, axis=0)
        return np.sqrt(np.add.reduceat(squares, self._starts, axis=1))


_COINCIDENCES: list[Callable[[_Comparison], bool]] = [
    _Comparison.equal_levels,
    _Comparison.equal_gaps,
    _Comparison.an_absent_coupling,
    _Comparison.dependent_traces,
]


def lost_coincidence(given: View, moved: View) -> str | None:
    """Name a degeneracy that a perturbation has lifted, or return None.

    Both views must have the same seed.
    """
    if [len(s.levels) for s in given.spectra] != [len(s.levels) for s in moved.spectra]:
        return "an entry that cancels"
    comparison = _Comparison(given, moved)
    lost = (test.__name__.replace("_", " ") for test in _COINCIDENCES if test(comparison))
    return next(lost, None)


def _row_sums(representation: Representation) -> Array:
    """Return the largest sum of magnitudes in a row of each generator, which bounds its norm."""
    count, largest = representation.count, np.zeros(representation.count)
    for size, (owner, row, _, vals), _ in representation.pieces:
        sums = np.bincount(owner * size + row, abs(vals), count * size)
        largest = np.maximum(largest, sums.reshape(count, size).max(axis=1))
    return largest
