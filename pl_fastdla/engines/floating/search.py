"""Runs the floating-point closure of arXiv:2506.01120, and watches whether its decisions are clear.

A candidate is the bracket of two elements of length one, and its residual is its distance from the
span of the basis. Decisions are clear while every residual is either round-off or large, so that a
gap lies between them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from ...errors import PrecisionError
from ...linalg import subspace
from ...linalg.gram_schmidt import BatchResult
from ...linalg.rows import Rows
from ...operators.base import Operators
from ...operators.conversions import same_form
from ...runtime import costs
from ...runtime.arrays import Array, Matrix, OnDevice
from ...runtime.limits import Budget, interruptible
from ..loop import CommutatorTree
from ..result import Closure, Order, Span
from . import screen
from .independence import Independence, Projection
from .matrix_inversion import MatrixInversion
from .orthonormalization import Orthonormalization
from .rank import Rank
from .space import Panel, Space

_TESTS: dict[str, type[Independence]] = {
    "orthonormalization": Orthonormalization,
    "matrix_inversion": MatrixInversion,
    "rank": Rank,
}
# A batch of candidates with this many entries takes 32 MB.
_ENTRIES_PER_BATCH = 1 << 22
# A long search takes at least this many batches, so few brackets are wasted once the space is full.
_LEAST_BATCHES = 16
# More candidates than this in one test would spend longer on each other than on the basis.
_CANDIDATES_PER_TEST = screen.SELECTED
# The screen takes the candidates of this many tests at a time, since most of them fail it.
_SCREENED_AHEAD = 8
# Sketching a candidate, and keeping the probes up to date, costs as much as projecting it on this
# many elements for each probe. Sketches begin once a batch has wasted more than that on dependent
# candidates.
_SKETCH_COST = 1.5
# A condition number of this size leaves only two correct digits.
_ILL_CONDITIONED = 1e14
# Round-off grows by less than this factor in one level of brackets.
_NOISE_GROWTH = 300
# One bracket with a generator of length one magnifies an error by at most about this factor.
_BRACKET_GROWTH = 3
# The error of the input is taken to be this share of `Gap.noise`, which is a tenth of `tol`.
_INPUT_SHARE = 1e-3
# True residuals are seldom smaller than this, so round-off may not push the cutoff above it.
_HIGHEST_CUTOFF = 1e-3


class Gap(NamedTuple):
    """Holds the thresholds: residuals up to `noise` are round-off, those from `signal` on are real,
    and `cutoff` decides.
    """

    noise: float
    cutoff: float
    signal: float

    @classmethod
    def for_tol(cls, tol: float) -> Self:
        """Return the thresholds for coefficients of relative precision `tol`.

        The noise is 100 times `tol`, which allows for growth over a few levels, and the signal is
        its square root or more.
        """
        noise = max(1e-11, min(100 * tol, 1e-4), tol)
        return cls(noise, max(1e-8, noise), max(1e-5, math.sqrt(noise)))

    def raised(self) -> Self:
        """Return thresholds for longer runs, which allow 100 times as much noise."""
        noise = min(100 * self.noise, self.signal)
        return type(self)(noise, max(noise, self.cutoff), max(10 * self.signal, 1e3 * noise))


class FloatSearch:
    """Searches breadth first, and judges independence in floating point, block by block.

    Args:
        space: The coordinates and their brackets.
        method: Which of the paper's tests to use.
        gap: The thresholds.
        budget: Limits the memory.
        cautious: Whether to halt at the first residual inside the gap.
        named: Whether the caller named the method. Then a screen rules out most candidates, and the
            cutoff rises to stay above the dropped residuals. Round-off grows with every level, and
            once any of it is kept, the basis fills the whole space.
        last_key: Halt once the candidate with this key has been judged.
        goal: Halt at this dimension.
        only: The keys of the only candidates to judge.

    Attributes:
        lost: Whether a residual fell inside the gap.
    """

    def __init__(
        self,
        space: Space,
        method: str,
        gap: Gap,
        budget: Budget,
        *,
        cautious: bool = False,
        named: bool = False,
        last_key: float = math.inf,
        goal: float = math.inf,
        only: Array | None = None,
    ) -> None:
        self.method, self.gap = method, gap
        self.dim = 0
        self.lost = False
        self._space, self._budget = space, budget
        self._cautious, self._last_key, self._goal = cautious, last_key, goal
        self._cutoff, self._named, self._only = gap.cutoff, named, only
        self._tests: dict[int, Independence] = {}
        # These number each test's rows, with -1 for an excluded one.
        self._numbers: dict[int, list[Array]] = {}
        self._waiting: list[Panel] = []
        # Each entry has keys, residuals, and which were kept.
        self._judged: list[tuple[Array, Array, Array]] = []
        self._keys = [np.zeros(0, np.int64)]
        self._held = self._widest = self._next_key = 0
        for block, numbers, vectors in space.excluded():
            self._test(block).extend(vectors, gap.cutoff, 1)
            self._numbers[block].append(numbers)
        seeds = space.seeds()
        self._n_generators = sum(len(panel.numbers) for panel in seeds)
        self._judge(seeds)

    @property
    def halted(self) -> bool:
        lost = self._cautious and self.lost
        return lost or self._next_key > self._last_key or self.dim >= self._goal

    def advance(self, start: int, stop: int) -> int:
        most = 1 + _ENTRIES_PER_BATCH // (self._n_generators * self._widest)
        stop = min(
            stop, start + most, start + max(_CANDIDATES_PER_TEST, self.dim // _LEAST_BATCHES)
        )
        parents, held = self._take_waiting(stop), int(self._space.device.on_host(self._held))
        self._judge(self._space.brackets(parents, self, held))
        self._next_key = stop * self._n_generators
        return stop

    def rank(self, block: int) -> int:
        return self._tests[block].rank if block in self._tests else 0

    def probes(self, block: int, width: int) -> OnDevice | None:
        probes = self._tests[block].probes if block in self._tests else None
        return None if probes is None else probes.conjugates(width)

    def survivors(self, keys: Array, overlaps: Array) -> Array:
        estimates = screen.estimates(overlaps)
        dependent = estimates * screen.MARGIN < self._cutoff
        self._watch(keys[dependent], estimates[dependent])
        return ~dependent

    def tree(self) -> CommutatorTree:
        return CommutatorTree.from_keys(np.concatenate(self._keys), self._n_generators)

    def residuals(self, keys: Array) -> Array:
        """Return the residuals of the candidates with these keys.

        One that needed no test has zero.
        """
        judged, residuals, _ = self._record()
        order = judged.argsort()
        at = order[judged.searchsorted(keys, sorter=order).clip(max=len(order) - 1)]
        return np.where(judged[at] == keys, residuals[at], 0.0)

    def extremes(self) -> tuple[float, float]:
        """Return the smallest residual that was kept and the largest that was dropped."""
        _, residuals, kept = self._record()
        return residuals[kept].min(initial=np.inf), residuals[~kept].max(initial=0.0)

    def sure_dim(self) -> int:
        """Count the leading elements that round-off cannot have produced.

        Round-off grows inside the elements that are kept, as in a Lanczos iteration, and can come
        out as a residual of any size. So after many levels, an open gap proves nothing.
        """
        ends, error, sure = self.tree().levels(), self.gap.noise * _INPUT_SHARE, 0
        residuals = self.residuals(np.concatenate(self._keys))
        for end in ends if self.dim else ():
            error *= _BRACKET_GROWTH / min(residuals[sure:end].min(), 1)
            if error > self.gap.signal:
                break
            sure = end
        return sure

    def doubt(self) -> str | None:
        """Return the reason why the result may be wrong, or None if there is none.

        The gap may lie higher or lower than usual, if it is as wide. But a residual above the noise
        may have been dropped wrongly, unless the space is full.
        """
        condition = max((test.gram_condition() for test in self._tests.values()), default=1.0)
        if condition > _ILL_CONDITIONED:
            return f"the Gram matrix has a condition number of about {condition:.0e}"
        (kept, dropped), gap = self.extremes(), self.gap
        narrow = kept < max(dropped, gap.noise / 10) * gap.signal / gap.noise
        full = sum(test.rank for test in self._tests.values()) == self._space.blank().width
        if narrow or (dropped > gap.noise and not full):
            return "the gap between residuals has closed"
        return None

    def __str__(self) -> str:
        return "smallest residual kept {:.1e}, largest dropped {:.1e}".format(*self.extremes())

    def closure(self, model: Operators) -> Closure:
        """Return the result, whose basis will be written in the internal form of `model`."""
        self._waiting.clear()

        def echelon(budget: Budget) -> Operators:
            round_off = max(10 * self.extremes()[1], subspace.ROUND_OFF)
            if type(self._space.blank()) is not type(model):
                other = orthonormal(budget)
                rows, cols = other.rows.compact()
                return other.with_rows(subspace.echelon(rows.dense(len(cols)), cols, round_off))
            parts = [subspace.echelon(v, cols, round_off) for _, cols, v in self._blocks(budget)]
            return self._space.blank().with_rows(Rows.stack(parts))

        def orthonormal(budget: Budget) -> Operators:
            parts, numbers = [], []
            for positions, cols, vectors in self._blocks(budget):
                parts.append(subspace.from_dense(vectors, cols))
                numbers.append(positions)
            rows = Rows.stack(parts).take(np.concatenate(numbers).argsort())
            result = same_form(self._space.blank().with_rows(rows), model, budget)
            return result.with_rows(result.rows.chop(subspace.ROUND_OFF))

        return Closure(
            self.dim, self.method, False, echelon, Span(), Order(self.tree(), orthonormal)
        )

    def _blocks(self, budget: Budget) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the numbers of the elements of each block, its columns, and orthonormal rows on the
        host.
        """
        budget.reserve(8 * self._held, "Writing out the basis")
        for block, test in self._tests.items():
            numbers = np.concatenate(self._numbers[block])
            if (numbers >= 0).any():
                cols = self._space.columns(block)
                panels = map(self._space.device.get, test.panels)
                rows = np.concatenate([_padded(panel, len(cols)) for panel in panels])
                if self.method != "orthonormalization":
                    rows = interruptible(subspace.orthonormalized, rows, size=len(rows))
                yield numbers[numbers >= 0], cols, rows[numbers >= 0]

    def _judge(self, batch: list[Panel]) -> None:
        """Test candidates, and number those that pass in the order of their keys."""
        found = [panel for candidates in batch for panel in self._independent(candidates)]
        if self._cautious and self.lost:  # The batch may contain round-off.
            return
        keys = np.sort(np.concatenate([np.zeros(0, np.int64), *(p.numbers for p in found)]))
        for block, block_keys, elements in found:
            numbers = self.dim + keys.searchsorted(block_keys)
            self._numbers[block].append(numbers)
            self._waiting.append(Panel(block, numbers, elements))
        self._keys.append(keys)
        self.dim += len(keys)

    def _independent(self, candidates: Panel) -> Iterator[Panel]:
        """Test the candidates of one block, and yield those that are kept."""
        (block, keys, vectors), device = candidates, self._space.device
        if self._only is not None:
            wanted = np.isin(keys, self._only).nonzero()[0]
            keys, vectors = keys[wanted], device.rows(vectors, wanted)
        test, width = self._test(block), vectors.shape[1]
        self._widest = max(self._widest, width)
        waiting = np.arange(len(keys))
        while len(waiting) and test.rank < width:
            if test.probes is not None:
                waiting = self._screened(test.probes, keys, vectors, waiting)
            sketched = test.probes if test.probes and test.probes.count == screen.SKETCH else None
            if sketched is not None and len(waiting):
                ahead = device.rows(vectors, waiting[: 2 * _CANDIDATES_PER_TEST])
                sketches = device.get(ahead @ sketched.conjugates(width, screen.SKETCH).T)
                estimates, assumed = screen.among_themselves(sketches, self._cutoff)
                passes = estimates * screen.MARGIN >= self._cutoff
            else:
                passes = np.ones(min(len(waiting), _CANDIDATES_PER_TEST), bool)
            judged, waiting = waiting[: len(passes)], waiting[len(passes) :]
            tested, kept = judged[passes], judged[:0]
            if len(tested):
                positions, residuals, elements = self._tested(test, device.rows(vectors, tested))
                self._watch(keys[tested], residuals)
                if len(kept := tested[positions]):
                    yield Panel(block, keys[kept], elements)
            if not passes.all():
                # An estimate is void if it rests on a candidate that the test has dropped after
                # all.
                void = judged > np.setdiff1d(judged[assumed], kept).min(initial=len(keys))
                self._watch(keys[judged[~passes & ~void]], estimates[~passes & ~void])
                waiting = np.append(judged[~passes & void], waiting)

    def _screened(
        self, probes: screen.Probes, keys: Array, vectors: OnDevice, waiting: Array
    ) -> Array:
        """Screen the next candidates, and return the positions that still wait."""
        ahead = waiting[: _SCREENED_AHEAD * _CANDIDATES_PER_TEST]
        span = vectors[int(ahead[0]) : int(ahead[-1]) + 1, :]
        overlaps = self._space.device.get(span @ probes.conjugates(vectors.shape[1]).T)
        passed = ahead[self.survivors(keys[ahead], overlaps[ahead - ahead[0]])]
        return np.append(passed, waiting[len(ahead) :])

    def _tested(self, test: Independence, batch: OnDevice) -> BatchResult:
        """Run the method's own test on a batch."""
        device, (count, width) = self._space.device, batch.shape
        needed = self._space.nbytes + device.on_host(2 * self._held + 64 * count * width)
        self._budget.reserve(needed, f'Method "{self.method}"')
        self._budget.spend(
            costs.FLOATING_TEST + count * width * (costs.FLOATING_ENTRY + test.rank / 5)
        )
        self._held -= test.nbytes
        try:
            with device.checked():
                outcome = test.extend(batch, self._cutoff, width - test.rank)
        except np.linalg.LinAlgError as error:
            raise PrecisionError(
                f'method="{self.method}" broke down at dimension {self.dim:,}: its basis is '
                'dependent in floating point. Use method="auto", which decides exactly '
                "wherever the input allows."
            ) from error
        self._held += test.nbytes
        wasted = (count - len(outcome.kept)) * test.rank > screen.SKETCH * _SKETCH_COST * count
        if isinstance(test, Projection) and wasted and width - test.rank > screen.SKETCH:
            test.start_sketching()
        return outcome

    def _watch(self, keys: Array, residuals: Array) -> None:
        """Record residuals, note whether one falls in the gap, and raise the cutoff if it is to
        rise.
        """
        kept = residuals > self._cutoff
        self._judged.append((keys, residuals, kept))
        self.lost |= bool(((self.gap.noise < residuals) & (residuals < self.gap.signal)).any())
        if self._named:
            ahead = _NOISE_GROWTH * residuals[~kept].max(initial=0.0)
            self._cutoff = max(self._cutoff, min(ahead, _HIGHEST_CUTOFF))

    def _take_waiting(self, stop: int) -> list[Panel]:
        """Remove the elements numbered below `stop` from the waiting list."""
        taken, left = [], []
        for panel in self._waiting:
            block, numbers, vectors = panel
            if numbers[-1] < stop:
                taken.append(panel)
            elif numbers[0] >= stop:
                left.append(panel)
            else:
                count = int(numbers.searchsorted(stop))
                taken.append(Panel(block, numbers[:count], vectors[:count, :]))
                left.append(Panel(block, numbers[count:], vectors[count:, :]))
        self._waiting = left
        return taken

    def _test(self, block: int) -> Independence:
        if block not in self._tests:
            self._tests[block] = _TESTS[self.method](self._space.device, self._named)
            self._numbers[block] = [np.zeros(0, np.int64)]
        return self._tests[block]

    def _record(self) -> list[Array]:
        return [np.concatenate(parts) for parts in zip(*self._judged, strict=True)]


def _padded(matrix: Matrix, width: int) -> Array:
    return (
        matrix
        if matrix.shape[1] == width
        else np.pad(matrix, ((0, 0), (0, width - matrix.shape[1])))
    )
