"""The results and gradients of a tape, in PennyLane's shapes."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from pennylane.measurements import VarianceMP

from ...runtime.arrays import Array
from ..runnable import Gradient, Measurement, Runnable, Simulation
from .running import TapeReading
from .shifts import shifted, unwrapped
from .types import Result, Tape

Simulate = Callable[[Runnable, list[Measurement]], Simulation]


class TapeRun:
    """The results and gradients of one tape, in PennyLane's shapes."""

    def __init__(self, tape: Tape, differentiate: bool, single: bool, simulate: Simulate) -> None:
        self._tape, self._reading = tape, TapeReading(tape, differentiate, single)
        self._beside = partial(TapeRun, differentiate=False, single=single, simulate=simulate)
        moments = self._reading.moments
        self._variances = [i for i, m in enumerate(tape.measurements) if isinstance(m, VarianceMP)]
        squares = [moments[i]._replace(squared=True) for i in self._variances]
        self._run = simulate(self._reading.circuit, moments + squares)
        self._shape = len(self._reading.circuit.values), len(moments)

    def results(self) -> Result:
        table = self._table()
        return unwrapped(list(table.T if self._reading.batched else table[0]))

    def jacobian(self) -> Result:
        rows = []
        for slopes in self._slopes([np.eye(self._shape[1])] * self._shape[0]):
            if self._reading.batched:
                rows.append([np.diag(slope) if batched else slope for slope, batched in slopes])
            else:
                rows.append([slope.reshape(()) for slope, _ in slopes])
        return unwrapped(list(map(unwrapped, rows)))

    def vjp(self, cotangent: Result) -> Result:
        weights = np.array(cotangent, float).reshape(self._shape[::-1]).T
        (slopes,) = self._slopes(list(weights[:, None]))
        return _Slopes(slope if batched else np.asarray(slope.sum()) for slope, batched in slopes)

    def _moments(self, example: int) -> list[Array]:
        return np.split(self._reading.scale * self._run.results(example), self._shape[1:])

    def _table(self) -> Array:
        table = np.empty(self._shape)
        for example, row in enumerate(table):
            row[:], squares = self._moments(example)
            row[self._variances] = squares - row[self._variances] ** 2
        return table

    def _slopes(self, weights: list[Array]) -> Iterator[list[tuple[Array, bool]]]:
        """Each example has a matrix of weights. There is one list of slopes for each row."""
        by_example = [self._gradients(example, rows) for example, rows in enumerate(weights)]
        entries = self._reading.entries.intersection(self._tape.trainable_params)
        by_entries = {k: self._by_shifts(k) for k in entries}
        for row, gradients in enumerate(zip(*by_example, strict=True)):
            by_values, by_coefficients = zip(*gradients, strict=True)
            stacked = [np.array(rows) for rows in zip(*by_coefficients, strict=True)]
            for i, square in zip(self._variances, stacked[self._shape[1] :], strict=True):
                stacked[i] += square
            table = np.array(by_values)
            for k, slopes in by_entries.items():
                table[:, k] = (slopes * [rows[row] for rows in weights]).sum(axis=1)
            yield self._reading.by_parameters(table, stacked[: self._shape[1]])

    def _by_shifts(self, position: int) -> Array:
        weights, tapes = shifted(self._tape, position)
        return np.tensordot(weights, [self._beside(tape)._table() for tape in tapes], 1)

    def _gradients(self, example: int, rows: Array) -> list[Gradient]:
        linear = rows.copy()
        if self._variances:
            linear[:, self._variances] *= -2 * self._moments(example)[0][self._variances]
        weights = np.hstack([linear, rows[:, self._variances]])
        return self._run.gradients(example, self._reading.scale * weights)


class _Slopes(tuple[Array, ...]):
    """PennyLane's Torch interface squeezes them to count them, which fails if some are batched."""

    def squeeze(self) -> Array:
        return np.empty(len(self))
