"""Runs a circuit on the cheapest route, and keeps that route for the next call.

A job is a circuit with the measurements that are asked of it, and a route is one way to simulate
it. The light cone of a measurement is the gates that can affect it. The route is chosen in three
steps.

1. `choose_route` drops the qubits outside the light cone of the measurements.
2. `_choose_for_light_cone` takes the cheapest of the `ROUTES`. One of them divides the measured
   terms into groups, and runs each group in its own, smaller light cone.
3. `_choose_for_group` takes the cheapest of the other routes for each such group.

Each step caches its choice by the structure of its job, which is all but its numbers. So a second
call with new angles usually searches nothing, and groups with equal light cones share one search.

A word is a Pauli string. A wide projector, one on more than `MOST_EXPANDED_QUBITS` qubits, is held
as a single word too. An example is one row of the circuit's parameters, its `values`. A route
`holds` for a job if what it assumes of the numbers, such as which angles give Clifford gates, is
true of that job.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial, wraps
from typing import NamedTuple

import numpy as np

from ..circuits.runnable import (
    MOST_EXPANDED_QUBITS,
    Form,
    Gradient,
    Measurement,
    Qubits,
    Runnable,
    Word,
    is_projector,
)
from ..errors import LimitError, format_count
from ..linalg.rows import Rows, pieces
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from .cache import keep, kept, lock
from .cones import in_groups, in_one_cone
from .fermions.route import on_gaussian_states
from .job import Gates, Job
from .projectors import without_projectors
from .routes import Choice, Choose, Counting, Evaluation, Route, Search, Weights, cheapest, chosen
from .states.basis_states import on_every_string, on_reached_states
from .states.spins import on_spins
from .words.route import on_words

logger = logging.getLogger(__name__)

# This many are found in seconds. They cover all words on 10 qubits, and all bit strings on 20.
MAX_WORDS = 2_000_000

# This many routes are kept for one structure, each valid for other numbers.
_MOST_CHOICES = 8
# A probability or an amplitude takes this much, with the copies that are made on its way out.
_BYTES_PER_OUTCOME = 48
# A sampled bit takes this much, with its copies.
_BYTES_PER_BIT = 32


class _Choices(NamedTuple):
    """Holds the routes that were chosen for one structure, the latest first."""

    choices: tuple[Choice, ...] = ()

    @property
    def nbytes(self) -> int:
        return sum(choice.route.nbytes for choice in self.choices)


def cached_choice(choose: Choose) -> Choose:
    """Make `choose` reuse an earlier choice for the same structure, if its route still holds."""

    @wraps(choose)
    def reuse_or_choose(job: Job) -> Counting[Choice]:
        key = job.structure, choose
        with lock:
            (known,) = kept.get(key, _Choices())
        for choice in known:
            if choice.route.holds(job):
                yield choice.cost
                return choice
        choice = yield from choose(job)
        with lock:
            kept[key] = _Choices((choice, *known)[:_MOST_CHOICES])
        return choice

    return reuse_or_choose


@cached_choice
def choose_route(job: Job) -> Counting[Choice]:
    """Restrict a job to the light cone of its measurements, and choose a route for that."""
    return in_one_cone(_choose_for_light_cone, job)


@cached_choice
def _choose_for_light_cone(job: Job) -> Counting[Choice]:
    """Choose the cheapest way to run all terms, either together or in groups."""
    return cheapest(job, _WITH_PROJECTORS if job.has_projectors else ROUTES, GROWING_ROUTES)


def _on_groups_of_terms(job: Job) -> Counting[Route]:
    """Search for a route that runs each group of terms in its own light cone."""
    return in_groups(_choose_for_group, job)


@cached_choice
def _choose_for_group(job: Job) -> Counting[Choice]:
    """Choose the cheapest way to run one group of terms, which is not divided further."""
    return cheapest(job, _UNDIVIDED_ROUTES, GROWING_ROUTES)


# These routes run all terms together. Of two that cost the same, the earlier one is taken.
_UNDIVIDED_ROUTES: dict[str, Search] = {
    "Pauli words": on_words,
    "every bit string": on_every_string,
    "bit strings": on_reached_states,
    "total spins": on_spins,
    "Gaussian states": on_gaussian_states,
}
ROUTES: dict[str, Search] = _UNDIVIDED_ROUTES | {"groups of terms": _on_groups_of_terms}
# Only one route takes a wide projector as it is.
_WITH_PROJECTORS: dict[str, Search] = {
    "all outcomes": partial(without_projectors, _choose_for_light_cone, True),
    "sums of words": partial(without_projectors, _choose_for_light_cone, False),
    "Gaussian states": on_gaussian_states,
}
# These routes learn their size only by listing their words or bit strings.
GROWING_ROUTES = "Pauli words", "bit strings"


@contextmanager
def _refusing_memory_errors() -> Iterator[None]:
    """Turn an allocation that fails, although it was expected to fit, into a `LimitError`."""
    try:
        yield
    except MemoryError:
        raise LimitError(
            "Memory ran out in the simulation. Use fewer qubits, layers or examples, or measure "
            "fewer wires."
        ) from None


class Run:
    """Computes moments of a circuit, and its outcomes on some qubits, for each example of its
    batch.

    A moment is the expectation value of an observable or of its square. A marginal is a tuple of
    qubits whose outcomes are asked for. For samples or amplitudes, there are no moments and one
    marginal.

    Raises:
        LimitError: No route has at most `max_words` words or amplitudes, and fits in memory.
    """

    @_refusing_memory_errors()
    def __init__(
        self,
        circuit: Runnable,
        moments: Sequence[Measurement],
        marginals: Sequence[Qubits] = (),
        form: Form = "probabilities",
        *,
        max_words: int = MAX_WORDS,
    ) -> None:
        self._given, moments = moments, list(map(_without_squared_projector, moments))
        self._squared = np.array([m.squared for m in moments], bool)
        self._job = job = _job(circuit, moments, tuple(marginals), form, max_words)
        self._sizes = [1 << len(qubits) for qubits in marginals]
        if form != "samples":
            outcomes = sum(self._sizes) * len(circuit.values)
            _reserve(
                _BYTES_PER_OUTCOME * outcomes, f"The {form} of {format_count(outcomes)} outcomes"
            )
        self.route, _, reason = chosen(choose_route, job)
        logger.info("Simulating on %s: %s.", self.route.size, reason)
        self._last: tuple[int, Evaluation] | None = None

    @_refusing_memory_errors()
    def results(self, example: int) -> Array:
        """Return each moment, followed by the probabilities of each marginal."""
        at, sums = self._at(example), self._job.sums
        moments = np.empty(len(self._squared))
        moments[~self._squared] = sums.reduce(np.add, sums.vals * at.means()[sums.cols])
        moments[self._squared] = list(map(at.square, range(len(self._job.squares))))
        return np.concatenate([moments, *map(at.probabilities, range(len(self._sizes)))])

    @_refusing_memory_errors()
    def gradients(self, example: int, weights: Array) -> list[Gradient]:
        """Return the gradient of `row @ results(example)` for each row of the weights.

        The gradients are valid for the circuit's `trained` columns.
        """
        return [self._gradient(self._at(example), row) for row in weights]

    @_refusing_memory_errors()
    def samples(self, example: int, shots: int, random: np.random.Generator) -> Array:
        """Draw a row of bits for each shot."""
        bits = shots * len(self._job.marginals[0])
        _reserve(_BYTES_PER_BIT * bits, f"Samples of {format_count(bits)} bits", ", or fewer shots")
        return self._at(example).samples(shots, random)

    @_refusing_memory_errors()
    def amplitudes(self, example: int) -> Array:
        return self._at(example).amplitudes()

    def _gradient(self, at: Evaluation, row: Array) -> Gradient:
        sums = self._job.sums
        of_moments, *marginals = pieces(row, [len(self._squared), *self._sizes])
        linear = of_moments[~self._squared].repeat(sums.sizes)
        words = np.bincount(sums.cols, linear * sums.vals, len(self._job.words))
        by_values, by_squares = at.gradient(Weights(words, of_moments[self._squared], marginals))
        by_sums = pieces(linear * at.means()[sums.cols], sums.sizes.tolist())
        supplies = iter(by_sums), iter(by_squares)
        by_coefficients = [
            next(supplies[squared]) * (2 * m.coefficients if m.squared and not squared else 1)
            for m, squared in zip(self._given, self._squared.tolist(), strict=True)
        ]
        return by_values[:-1], by_coefficients

    def _at(self, example: int) -> Evaluation:
        if self._last is None or self._last[0] != example:
            self._last = example, self.route.evaluate(self._job, example)
        return self._last[1]


def _without_squared_projector(moment: Measurement) -> Measurement:
    """Use that (cΠ)² = c²Π for a projector Π."""
    if not moment.squared or not any(map(is_projector, moment.words)):
        return moment
    if len(moment.words) > 1:
        raise LimitError(
            f"The square of a sum with a projector on more than {MOST_EXPANDED_QUBITS} wires has "
            "too many terms. Take the variance of the projector alone, or use shots."
        )
    return Measurement(moment.words, moment.coefficients**2)


def _job(
    circuit: Runnable,
    moments: Sequence[Measurement],
    marginals: tuple[Qubits, ...],
    form: Form,
    max_words: int,
) -> Job:
    linear, numbers = [m for m in moments if not m.squared], dict[Word, int]()
    cols = [numbers.setdefault(word, len(numbers)) for m in linear for word in m.words]
    coefficients = np.concatenate([np.zeros(0), *(m.coefficients for m in linear)])
    return Job(
        circuit.n_qubits,
        keep(Gates, circuit.gates),
        np.hstack([circuit.values, np.ones((len(circuit.values), 1))]),
        circuit.vectors,
        np.append(np.isin(np.arange(circuit.values.shape[1]), circuit.trained), False),
        tuple(numbers),
        Rows.from_sizes([len(m.words) for m in linear], np.array(cols, np.int64), coefficients),
        tuple(m for m in moments if m.squared),
        marginals,
        form,
        max_words,
    )


def _reserve(n_bytes: int, what: str, or_else: str = "") -> None:
    if not Budget().fits(n_bytes):
        raise LimitError(f"{what} would not fit in memory. Measure fewer wires{or_else}.")
