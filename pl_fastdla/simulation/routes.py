"""Defines a route, which is one way to simulate a job, and finds the cheapest.

A job is a circuit with the measurements that are asked of it: the means of Pauli words, the mean
squares of observables, and marginals, which are distributions of the outcomes on some qubits. Its
values are the circuit's parameters, with a row for each example of a batch.

The cost of a route is an estimate, in nanoseconds, of one run with its gradient plus a share of the
search for it. It is known only once that search has ended, which for a bad route can take very
long. So a search is a generator that yields its cost in increments, and the one with the least
total so far is always advanced. No increment is negative, so the first search to end is the
cheapest, and no other has gone more than one step past its cost. This is uniform-cost search.
"""

import heapq
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Generator
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..errors import Declined, LimitError, format_count
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from .job import Job

T = TypeVar("T")

# Such a generator yields each cost that it finds, and returns a T.
Counting = Generator[float, None, T]

# A route holds at least this much memory for each word or amplitude.
_LEAST_BYTES_PER_ENTRY = 160


class Weights(NamedTuple):
    """Weights the means of a job's words, its mean squares and its probabilities, to form one
    loss.
    """

    words: Array
    squares: Array
    marginals: list[Array]


class Evaluation(ABC):
    """Evaluates one example of a job on some route."""

    def __init__(self, job: Job) -> None:
        self.job = job

    @abstractmethod
    def means(self) -> Array:
        """Return the expectation value of each of the job's words."""

    @abstractmethod
    def square(self, index: int) -> float:
        """Return the mean square of one observable."""

    @abstractmethod
    def probabilities(self, index: int) -> Array:
        """Return the probabilities of one marginal."""

    @abstractmethod
    def gradient(self, weights: Weights) -> tuple[Array, list[Array]]:
        """Return the gradient of a loss by the values, which is valid for the trained ones, and by
        each square's coefficients.
        """

    def samples(self, shots: int, random: np.random.Generator) -> Array:
        """Draw a row of bits for each shot, on the first marginal."""
        outcomes = draw(self.probabilities(0), shots, random)
        return outcomes[:, None] >> np.arange(len(self.job.marginals[0]))[::-1] & 1

    def amplitudes(self) -> Array:
        """Return the state. Routes that have no state decline such a job before this is called."""
        raise NotImplementedError


class Route(Protocol):
    """Runs the jobs that share one structure.

    Attributes:
        size: What it runs on, such as "1,770 bit strings".
    """

    size: str
    nbytes: int

    def holds(self, job: Job) -> bool:
        """Return whether the route's assumptions about the numbers are true of this job."""

    def evaluate(self, job: Job, example: int) -> Evaluation: ...


# A search may raise `LimitError`, or `Declined` if its route does not apply.
Search = Callable[[Job], Counting[Route]]


class PartRefused(LimitError):
    """Says that no route fits a part of a job.

    The part is a group of its measured terms. The whole job reaches no fewer Pauli words, and
    hardly fewer basis states, so searches that list those can be given up.
    """


class _NoRoute(LimitError):
    """Every route is refused. `least` is the smallest size that passed `max_words`, or 0."""

    def __init__(self, message: str, dim: int, least: int) -> None:
        super().__init__(message, dim)
        self.least = least


class Choice(NamedTuple):
    route: Route
    cost: float
    reason: str


Choose = Callable[[Job], Counting[Choice]]


def chosen(choose: Choose, job: Job) -> Choice:
    """Run a choice to its end, and add advice to the error if no route fits."""
    try:
        return finished(choose(job))
    except LimitError as error:
        raise LimitError(
            f"No route fits within max_words={job.max_words:,} and the free memory: {error}. "
            + _ways_out(job, error),
            error.dim,
        ) from None


def _ways_out(job: Job, error: LimitError) -> str:
    """Say what may let a refused job run. Outcomes on many wires need a state that stays small."""
    if job.form == "amplitudes":
        ways = "Ask for expval or probs in place of the state, or use number-conserving gates."
    elif job.marginals:
        ways = (
            "Measure fewer wires or take expectation values, or use gates that keep the state "
            "small: free-fermion or number-conserving ones, or layers that treat all qubits alike."
        )
    else:
        ways = (
            "Use fewer layers or an observable on fewer wires, or gates with a small algebra, "
            "such as free-fermion or number-conserving ones."
        )
    least = getattr(error, "least", 0)
    if least and Budget().fits(_LEAST_BYTES_PER_ENTRY * least):
        ways += " A larger max_words may also be enough."
    return ways


def cheapest(job: Job, searches: dict[str, Search], growing: Container[str]) -> Counting[Choice]:
    """Choose a route, by always advancing the search that has found the least cost until one ends.

    `growing` names the searches that learn their size only by listing words or basis states. They
    are given up once a part of the job is refused.
    """
    queue = [(0.0, rank, name, search(job)) for rank, (name, search) in enumerate(searches.items())]
    spent, refusals = 0.0, dict[str, LimitError]()
    while queue:
        cost, rank, name, counting = heapq.heappop(queue)
        yield cost - spent
        spent = cost
        try:
            heapq.heappush(queue, (cost + next(counting), rank, name, counting))
        except StopIteration as end:
            reasons = [f"{other} would take {c / 1e6:.2g} ms or more" for c, _, other, _ in queue]
            reasons += [f"on {other}, {error}" for other, error in refusals.items()]
            return Choice(
                end.value, cost, "; ".join([f"about {cost / 1e6:.2g} ms a run", *reasons])
            )
        except LimitError as error:
            # A new error does not keep the search's arrays alive.
            refusals[name] = LimitError(str(error), error.dim)
            if isinstance(error, PartRefused):
                queue = sorted(entry for entry in queue if entry[2] not in growing)
        except Declined:
            pass
    errors = [(name, refusals[name]) for name in searches if name in refusals]
    message = "; ".join(f"on {name}, {error}" for name, error in errors)
    past_max_words = [e.dim for name, e in errors if name in growing and e.dim > job.max_words]
    raise _NoRoute(message, errors[0][1].dim if errors else 0, min(past_max_words, default=0))


def finished(counting: Counting[T]) -> T:
    """Run a search to its end, ignoring its costs."""
    while True:
        try:
            next(counting)
        except StopIteration as end:
            return end.value


def check_size(job: Job, count: int, what: str) -> None:
    if count > job.max_words:
        raise LimitError(f"the state has {what.format(format_count(count))}", count)


def check_memory(budget: Budget, n_bytes: float, what: str) -> None:
    if not budget.fits(n_bytes):
        raise LimitError(f"{what} would not fit in memory")


def draw(probabilities: Array, shots: int, random: np.random.Generator) -> Array:
    return random.choice(len(probabilities), shots, p=probabilities / probabilities.sum())
