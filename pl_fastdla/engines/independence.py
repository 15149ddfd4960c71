"""The three tests of linear independence of arXiv:2506.01120, on batches of candidates.

Each test holds the basis of one block on a device. A batch costs a few matrix products there and
one transfer to the host, where the candidates are judged in order.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..dense.devices import Device
from ..gram_schmidt import Verdict, select
from ..limits import interruptible
from ..rows import Array

_PANEL_ROWS = 1024


class Independence(ABC):
    """The basis of one block. Later vectors may be wider; earlier ones count as zero there."""

    def __init__(self, device: Device) -> None:
        self.device, self.xp = device, device.xp
        self.rank = 0
        self.nbytes = 0

    @abstractmethod
    def extend(self, candidates: Any, cut: float, room: int) -> Verdict:
        """Add, in order, at most `room` candidates whose residual exceeds `cut`."""

    @abstractmethod
    def panels(self) -> list[Any]:
        """The basis, as runs of rows."""

    def gram_condition(self) -> float:
        """The condition number of the Gram matrix, for a test that inverts it."""
        return 1.0

    def _select(self, remainders: Any, cut: float, room: int) -> Verdict:
        """`select` on the device: only a small triangular factor crosses to the host."""
        if self.device.is_host:
            verdict = select(remainders, cut, room)
            return verdict._replace(elements=verdict.elements.copy())
        q, r = self.xp.linalg.qr(remainders.mT)
        verdict = select(self.device.get(r).T.copy(), cut, room)
        return verdict._replace(elements=self.device.put(verdict.elements) @ q.mT)

    def _widened(self, matrix: Any, width: int) -> Any:
        if matrix.shape[1] == width:
            return matrix
        padding = self.device.zeros((matrix.shape[0], width - matrix.shape[1]), matrix)
        return self.xp.concat([matrix, padding], axis=1)

    def _stacked(self, upper: Any, lower: Any) -> Any:
        return self.xp.concat([self._widened(upper, lower.shape[1]), lower])


class Orthonormalization(Independence):
    """Algorithms 3 and 4: keep an orthonormal basis V, and project candidates off it twice."""

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._panels: list[Any] = []

    def extend(self, candidates: Any, cut: float, room: int) -> Verdict:
        self._project_off(candidates)
        verdict = self._select(candidates, cut, room)
        if len(verdict.kept):
            self._project_off(verdict.elements)
            self._store(verdict.elements)
        return verdict

    def panels(self) -> list[Any]:
        return self._panels

    def _project_off(self, vectors: Any) -> None:
        for panel in self._panels:
            part = vectors[:, : panel.shape[1]]
            part -= part @ self.device.dagger(panel) @ panel

    def _store(self, panel: Any) -> None:
        """Merge panels of like height, so that products are large and rows are seldom copied."""
        self.rank += panel.shape[0]
        while self._panels and self._panels[-1].shape[0] <= min(
            max(2 * panel.shape[0], 32), _PANEL_ROWS - panel.shape[0]
        ):
            panel = self._stacked(self._panels.pop(), panel)
        self._panels.append(panel)
        self.nbytes = 8 * sum(stored.size for stored in self._panels)


class _KeepsCommutators(Independence):
    """A test whose basis is the paper's B: the candidates themselves, normalised."""

    _basis: Any = None

    def panels(self) -> list[Any]:
        return [self._basis] if self.rank else []

    def _current(self, candidates: Any) -> Any:
        """B, as wide as the candidates."""
        return self._widened(self._basis, candidates.shape[1]) if self.rank else candidates[:0, :]

    def _add(self, basis: Any, candidates: Any, kept: Array) -> Any:
        elements = self.xp.take(candidates, self.device.put(kept), axis=0)
        elements = elements / self.xp.linalg.vector_norm(elements, axis=1, keepdims=True)
        self._basis = self.xp.concat([basis, elements])
        self.rank += len(kept)
        self.nbytes = 32 * self._basis.size
        return elements


class MatrixInversion(_KeepsCommutators):
    """Algorithm 2: project with the inverse of the Gram matrix A of B.

    A⁻¹ is held as F†F, where F is the inverse Cholesky factor. F grows by bordering.
    """

    _factor: Any = None

    def extend(self, candidates: Any, cut: float, room: int) -> Verdict:
        basis = self._current(candidates)
        factor = self._factor if self.rank else candidates[:0, :0]
        remainders = candidates
        for _ in range(2):
            remainders = remainders - self._coefficients(remainders, basis, factor) @ basis
        kept, residuals, directions = self._select(remainders, cut, room)
        if not len(kept):
            return Verdict(kept, residuals, directions)
        elements = self._add(basis, candidates, kept)
        known = self._coefficients(elements, basis, factor)
        corner = self.xp.linalg.inv((elements - known @ basis) @ self.device.dagger(directions))
        self._factor = self._stacked(factor, self.xp.concat([-corner @ known, corner], axis=1))
        return Verdict(kept, residuals, elements)

    def gram_condition(self) -> float:
        """An estimate: the trace of A⁻¹, as the elements have length one."""
        if not self.rank:
            return 1.0
        return float(self.device.get(self.xp.linalg.matrix_norm(self._factor))) ** 2

    def _coefficients(self, vectors: Any, basis: Any, factor: Any) -> Any:
        dagger = self.device.dagger
        return vectors @ dagger(basis) @ dagger(factor) @ factor


class Rank(_KeepsCommutators):
    """Algorithm 1: a candidate is independent if B with it has no small singular value.

    One QR factorisation per batch shrinks the columns. One SVD then serves the whole batch, unless
    it finds a small value: adding rows never raises the smallest.
    """

    def extend(self, candidates: Any, cut: float, room: int) -> Verdict:
        basis = self._current(candidates)
        stacked = self.xp.concat([basis, candidates])
        factors = interruptible(self.xp.linalg.qr, stacked.mT, size=stacked.shape[0])
        rows = self.device.get(factors[1]).T
        kept, residuals, _ = select(rows[self.rank :, self.rank :].copy(), cut, room)
        if len(kept) and (smallest := self._smallest_value(rows, kept)) > cut:
            residuals[kept] = smallest
        elif len(kept):
            passed: list[int] = []
            for position in kept:
                residuals[position] = self._smallest_value(rows, np.array([*passed, position]))
                passed += [position] * bool(residuals[position] > cut)
            kept = np.array(passed, np.int64)
        return Verdict(kept, residuals, self._add(basis, candidates, kept))

    def _smallest_value(self, rows: Array, chosen: Array) -> float:
        matrix = np.concatenate([rows[: self.rank], rows[self.rank + chosen]])
        return float(interruptible(np.linalg.svdvals, matrix, size=len(matrix))[-1])


TESTS: dict[str, type[Independence]] = {
    "orthonormalization": Orthonormalization,
    "matrix_inversion": MatrixInversion,
    "rank": Rank,
}
