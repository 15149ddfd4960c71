"""Running a circuit, and keeping what depends only on its structure for the next call."""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache, cached

from ..circuits.runnable import Measurement, Runnable, Word
from ..runtime.arrays import Array
from .exponents import Exponents
from .frame import Frame
from .moments import Mean, SquaredFirst, SquaredLast, mean_square
from .orbit import find_orbit
from .start import Initial, Preparation, Start

T = TypeVar("T")
Gradient = tuple[Array, list[Array]]  # by the values, and by each list of coefficients

MAX_WORDS = 2_000_000  # found in seconds; all words on 10 qubits, or the free fermions on 1,000

_KEPT_BYTES = 500_000_000  # a few searches of the largest default size
_LEAST_BYTES, _MOST_BYTES = _KEPT_BYTES // 1000, _KEPT_BYTES // 3  # so the latest orbits stay

_kept = LRUCache(_KEPT_BYTES, lambda item: min(_LEAST_BYTES + item.nbytes, _MOST_BYTES))


class Run:
    """Some measurements of a circuit, for each example of its batch.

    Raises:
        LimitError: The circuit spreads the observables over more than `max_words` words.
    """

    def __init__(
        self, circuit: Runnable, measurements: Sequence[Measurement], max_words: int
    ) -> None:
        self._measurements, self._max_words = measurements, max_words
        self._values = np.pad(circuit.values, ((0, 0), (0, 1)), constant_values=1)
        self._initial = initial = Initial(circuit.n_qubits, circuit.vectors)
        exponents = _keep(Exponents, circuit.gates)
        quarters = exponents.quarters(self._values, circuit.trained)
        self._frame = _keep(Frame, circuit.n_qubits, exponents, quarters, initial.entangled)
        self._preparation = _keep(Preparation.of, self._frame)
        numbers: dict[Word, int] = {}
        self._places = [
            np.array([numbers.setdefault(word, len(numbers)) for word in m.words], np.int64)
            for m in measurements
        ]
        self._mean = _keep(_mean, self._frame, tuple(numbers), max_words)

    def results(self, example: int) -> Array:
        """The value of each measurement."""
        start = self._start(example)
        results = self._means(start)
        for i, square in self._squares.items():
            results[i] = square.value(start, self._measurements[i].coefficients)
        return results

    def gradients(self, example: int, weights: Array) -> list[Gradient]:
        """That of `row @ results(example)` for each row of the weights.

        They hold for the circuit's `trained` columns.
        """
        start = self._start(example)
        return [self._gradient(start, row) for row in weights]

    def _gradient(self, start: Start, weights: Array) -> Gradient:
        linear = np.array(weights, float)
        by_values = np.zeros(len(start.values))
        by_coefficients = [np.zeros(len(places)) for places in self._places]
        linear[list(self._squares)] = 0
        for i in (i for i in self._squares if weights[i]):
            slopes, own = self._squares[i].gradient(start, self._measurements[i].coefficients)
            by_values += weights[i] * slopes
            by_coefficients[i] += weights[i] * own
        total, used = np.zeros(len(self._mean.signs)), np.flatnonzero(linear).tolist()
        for i in used:
            np.add.at(total, self._places[i], linear[i] * self._measurements[i].coefficients)
        slopes, means = self._mean.gradient(start, total)
        for i in used:
            by_coefficients[i] += linear[i] * means[self._places[i]]
        return (by_values + slopes)[:-1], by_coefficients

    def _start(self, example: int) -> Start:
        return Start(self._initial, self._preparation, self._values[example])

    def _means(self, start: Start) -> Array:
        means = self._mean.of_words(start)
        pairs = zip(self._measurements, self._places, strict=True)
        return np.array([m.coefficients @ means[places] for m, places in pairs], float)

    @cached_property
    def _squares(self) -> dict[int, SquaredFirst | SquaredLast]:
        off_axis = (self._initial.off_axis | self._preparation.tilted).tobytes()
        return {
            i: _keep(_square, self._frame, m.words, off_axis, self._max_words)
            for i, m in enumerate(self._measurements)
            if m.squared
        }


def _mean(frame: Frame, words: tuple[Word, ...], max_words: int) -> Mean:
    seeds, signs = frame.relabelled(words)
    return Mean(find_orbit(frame.main, seeds, max_words), signs)


def _square(
    frame: Frame, words: tuple[Word, ...], off_axis: bytes, max_words: int
) -> SquaredFirst | SquaredLast:
    mean = _keep(_mean, frame, words, max_words)
    return mean_square(mean, np.frombuffer(off_axis, bool), max_words)


@cached(_kept, lock=threading.Lock())
def _keep(build: Callable[..., T], *args: Any) -> T:
    """`build(*args)`, or its result from an earlier call in this process."""
    return build(*args)
