"""Runs a named method of arXiv:2506.01120, and spares it most of its tests of independence.

The method builds a basis of a Lie algebra. A candidate c is a commutator, stored as a row of an
array of shape (count, width). It is kept if its residual r = ‖(1 − P)c‖ exceeds a cutoff, where P
projects on the basis. A probe is q = (1 − P)z for a standard normal vector z, so the mean of
|⟨q, c⟩|² is r². The overlaps of c with many probes are its sketch, a Gaussian random projection of
(1 − P)c that keeps linear dependence.

Most candidates are dependent. Two cheap estimates of the residual, which `screen.py` derives, rule
those out in turn: first against the basis, and then against each other. The method's own test
decides about all that pass.
"""

from collections.abc import Generator

import numpy as np

from ...linalg.gram_schmidt import BatchResult
from ...runtime.arrays import Array, OnDevice
from ...runtime.limits import Budget
from . import screen
from .independence import Independence, Projection
from .residuals import Gap, ResidualsWithRisingCutoff
from .search import CANDIDATES_PER_TEST, FloatSearch
from .space import Panel, Space

# The screen takes the candidates of this many tests at a time, since most of them fail it.
_SCREENED_AHEAD = 8
# Sketching a candidate, and keeping the probes up to date, costs as much as projecting it on this
# many elements for each probe. Sketches begin once a batch has wasted more than that on dependent
# candidates.
_SKETCH_COST = 1.5


class ScreenedSearch(FloatSearch):
    """Searches to the end by the named `method`, with a cutoff that rises above the round-off."""

    _is_screened = True

    def __init__(self, space: Space, budget: Budget, gap: Gap, method: str) -> None:
        super().__init__(space, budget, ResidualsWithRisingCutoff(gap), method)

    def _take_next(
        self, test: Independence, candidates: Panel, waiting: Array
    ) -> Generator[Panel, None, Array]:
        if test.probes is not None:
            waiting = self._against_basis(test.probes, candidates, waiting)
            if test.probes.count == screen.SKETCH and len(waiting):
                return (yield from self._against_each_other(test, test.probes, candidates, waiting))
        return (yield from super()._take_next(test, candidates, waiting))

    def _against_basis(self, probes: screen.Probes, candidates: Panel, waiting: Array) -> Array:
        """Rule out those of the next candidates that lie in the span of the basis."""
        _, keys, vectors = candidates
        ahead = waiting[: _SCREENED_AHEAD * CANDIDATES_PER_TEST]
        span = vectors[int(ahead[0]) : int(ahead[-1]) + 1, :]
        overlaps = self._space.device.get(span @ probes.conjugates(vectors.shape[1]).T)
        passed = ahead[self.survivors(keys[ahead], overlaps[ahead - ahead[0]])]
        return np.append(passed, waiting[len(ahead) :])

    def _against_each_other(
        self, test: Independence, probes: screen.Probes, candidates: Panel, waiting: Array
    ) -> Generator[Panel, None, Array]:
        """Test only those of the next candidates whose sketches are independent."""
        (_, keys, vectors), device = candidates, self._space.device
        ahead = device.rows(vectors, waiting[: 2 * CANDIDATES_PER_TEST])
        sketches = device.get(ahead @ probes.conjugates(vectors.shape[1], screen.SKETCH).T)
        estimates, assumed = screen.among_themselves(sketches, self.residuals.cutoff)
        passes = estimates * screen.MARGIN >= self.residuals.cutoff
        judged, waiting = waiting[: len(passes)], waiting[len(passes) :]
        found = self._kept(test, candidates, judged[passes])
        yield from found
        if passes.all():
            return waiting
        # An estimate is void if it rests on a candidate that the test has dropped after all.
        is_kept = np.isin(keys[judged[assumed]], found[0].numbers if found else [])
        void = judged > judged[assumed][~is_kept].min(initial=len(keys))
        self.residuals.record(keys[judged[~passes & ~void]], estimates[~passes & ~void])
        return np.append(judged[~passes & void], waiting)

    def _tested(self, test: Independence, batch: OnDevice) -> BatchResult:
        """Run the test, and begin to sketch if it was wasted on many dependent candidates."""
        outcome, (count, width) = super()._tested(test, batch), batch.shape
        wasted = (count - len(outcome.kept)) * test.rank > screen.SKETCH * _SKETCH_COST * count
        if isinstance(test, Projection) and wasted and width - test.rank > screen.SKETCH:
            test.start_sketching()
        return outcome
