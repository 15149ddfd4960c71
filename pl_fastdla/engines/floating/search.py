"""Runs the floating-point closure of arXiv:2506.01120.

The closure is the Lie algebra that the generators span with their nested commutators (brackets).
The paper's four algorithms share one loop, which is `engines.loop.close` around
`FloatSearch.advance`:

    B ← the independent generators                   `__init__`
    for each b in B, including those added later:    `close`
        for each generator g:
            c ← [b, g]                               `Space.brackets`
            if c is independent of B: add it to B    `_independent`

By the Jacobi identity, brackets with the generators suffice. The algorithms differ in the test of
independence: `rank.py` states Algorithm 1, `matrix_inversion.py` 2, and `orthonormalization.py` 3
and 4. Each test gives the residual of c, which is its distance from the span of B. A residual up to
`gap.noise` is round-off, one from `gap.signal` on is real, and one in the gap between is doubtful.

Many candidates are tested at a time, as the rows of an array. Where the coordinates split into
blocks such that each candidate lies in one, each block is tested alone.

`screened.py` speeds this up for a method that the caller has named, and `halting.py` stops it early
for the planner, which chooses the algorithm otherwise. `tol` is the relative precision of the
coefficients, from which the gap is set.

The key of a candidate is parent·(number of generators) + generator. An excluded direction, such as
the identity for traceless generators, is projected out but does not count in B.
"""

from collections.abc import Generator, Iterator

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
from .independence import Independence
from .matrix_inversion import MatrixInversion
from .orthonormalization import Orthonormalization
from .rank import Rank
from .residuals import Residuals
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
CANDIDATES_PER_TEST = screen.SELECTED
# A condition number of this size leaves only two correct digits.
_ILL_CONDITIONED = 1e14
# One bracket with a generator of length one magnifies an error by at most about this factor.
_BRACKET_GROWTH = 3
# The error of the input is taken to be this share of `Gap.noise`. That makes it `tol`/10.
_INPUT_SHARE = 1e-3


class FloatSearch:
    """Searches breadth first to the end, and judges independence by one of the paper's tests.

    Args:
        space: The coordinates and their brackets.
        budget: Limits the memory.
        residuals: Holds the cutoff, and records the residuals.
        method: The name of the test.
    """

    _is_screened = False

    def __init__(
        self, space: Space, budget: Budget, residuals: Residuals, method: str = "orthonormalization"
    ) -> None:
        self.method, self.residuals, self.dim = method, residuals, 0
        self._space, self._budget = space, budget
        self._tests: dict[int, Independence] = {}
        # These number each test's rows, with -1 for an excluded one.
        self._numbers: dict[int, list[Array]] = {}
        self._waiting: list[Panel] = []
        self._keys = [np.zeros(0, np.int64)]
        self._held = self._widest = self._next_key = 0
        for block, numbers, vectors in space.excluded():
            self._test(block).extend(vectors, residuals.cutoff, 1)
            self._numbers[block].append(numbers)
        seeds = space.seeds()
        self._n_generators = sum(len(panel.numbers) for panel in seeds)
        self._judge(seeds)

    @property
    def halted(self) -> bool:
        return False

    @property
    def lost(self) -> bool:
        """Whether a residual fell inside the gap."""
        return self.residuals.in_gap

    def advance(self, start: int, stop: int) -> int:
        most = 1 + _ENTRIES_PER_BATCH // (self._n_generators * self._widest)
        stop = min(stop, start + most, start + max(CANDIDATES_PER_TEST, self.dim // _LEAST_BATCHES))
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
        dependent = estimates * screen.MARGIN < self.residuals.cutoff
        self.residuals.record(keys[dependent], estimates[dependent])
        return ~dependent

    def tree(self) -> CommutatorTree:
        return CommutatorTree.from_keys(np.concatenate(self._keys), self._n_generators)

    def sure_dim(self) -> int:
        """Count the leading elements that round-off cannot have produced.

        Round-off grows inside the elements that are kept, as in a Lanczos iteration, and can come
        out as a residual of any size. So after many levels, an open gap proves nothing.
        """
        gap = self.residuals.gap
        ends, error, sure = self.tree().levels(), gap.noise * _INPUT_SHARE, 0
        residuals = self.residuals.of(np.concatenate(self._keys))
        for end in ends if self.dim else ():
            error *= _BRACKET_GROWTH / min(residuals[sure:end].min(), 1)
            if error > gap.signal:
                break
            sure = end
        return sure

    def doubt(self) -> str | None:
        """Return the reason why the result may be wrong, or None if there is none."""
        condition = max((test.gram_condition() for test in self._tests.values()), default=1.0)
        if condition > _ILL_CONDITIONED:
            return f"the Gram matrix has a condition number of about {condition:.0e}"
        rank = sum(test.rank for test in self._tests.values())
        return self.residuals.doubt(is_full=rank == self._space.blank().width)

    def closure(self, model: Operators) -> Closure:
        """Return the result, whose basis will be written in the internal form of `model`."""
        self._waiting.clear()

        def echelon(budget: Budget) -> Operators:
            round_off = max(10 * self.residuals.extremes()[1], subspace.ROUND_OFF)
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
        self._add([panel for candidates in batch for panel in self._independent(candidates)])

    def _add(self, found: list[Panel]) -> None:
        """Number new elements in the order of their keys, and let them wait for their brackets."""
        keys = np.sort(np.concatenate([np.zeros(0, np.int64), *(p.numbers for p in found)]))
        for block, block_keys, elements in found:
            numbers = self.dim + keys.searchsorted(block_keys)
            self._numbers[block].append(numbers)
            self._waiting.append(Panel(block, numbers, elements))
        self._keys.append(keys)
        self.dim += len(keys)

    def _independent(self, candidates: Panel) -> Iterator[Panel]:
        """Test the candidates of one block in order, and yield those that are kept."""
        test, width = self._test(candidates.block), candidates.vectors.shape[1]
        self._widest = max(self._widest, width)
        waiting = np.arange(len(candidates.numbers))
        while len(waiting) and test.rank < width:
            waiting = yield from self._take_next(test, candidates, waiting)

    def _take_next(
        self, test: Independence, candidates: Panel, waiting: Array
    ) -> Generator[Panel, None, Array]:
        """Judge the first of the `waiting` positions, and return those that still wait."""
        yield from self._kept(test, candidates, waiting[:CANDIDATES_PER_TEST])
        return waiting[CANDIDATES_PER_TEST:]

    def _kept(self, test: Independence, candidates: Panel, tested: Array) -> list[Panel]:
        """Test the candidates at some positions, and return a panel of those kept, if any."""
        if not len(tested):
            return []
        block, keys, vectors = candidates
        kept, residuals, elements = self._tested(test, self._space.device.rows(vectors, tested))
        self.residuals.record(keys[tested], residuals)
        return [Panel(block, keys[tested[kept]], elements)] if len(kept) else []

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
                outcome = test.extend(batch, self.residuals.cutoff, width - test.rank)
        except np.linalg.LinAlgError as error:
            raise PrecisionError(
                f'method="{self.method}" broke down at dimension {self.dim:,}: its basis is '
                'dependent in floating point. Use method="auto", which decides exactly '
                "wherever the input allows."
            ) from error
        self._held += test.nbytes
        return outcome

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
            self._tests[block] = _TESTS[self.method](self._space.device, self._is_screened)
            self._numbers[block] = [np.zeros(0, np.int64)]
        return self._tests[block]


def _padded(matrix: Matrix, width: int) -> Array:
    return (
        matrix
        if matrix.shape[1] == width
        else np.pad(matrix, ((0, 0), (0, width - matrix.shape[1])))
    )
