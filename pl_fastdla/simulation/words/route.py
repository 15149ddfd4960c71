"""Runs a job on Pauli words, by evolving its observables in the Heisenberg picture.

A job is a circuit with the measurements that are asked of it, and a route is one way to simulate
it. This route writes the circuit as U = C·M·L, which is called its `Frame`. L has the leading
one-qubit rotations, M the other rotations and C the Clifford gates. For a measured word Q and the
initial state ψ₀,

    <Q> = Σⱼ cⱼ·<ψ₀|L†QⱼL|ψ₀>,  where M†C†QCM = Σⱼ cⱼQⱼ.

The Qⱼ are the orbit, which is all words that M reaches from C†QC at any angles, so the sum is
exact. `Mean` evaluates that sum, `Start` gives the expectation values in L|ψ₀>, and `mean_square`
treats the job's `squares`, which are the observables O whose <O²> is asked for.

A marginal is the distribution of the outcomes on some qubits. It follows from the means of their
products of Z, which are evolved together with the measured words.
"""

from functools import cached_property

import numpy as np

from ...circuits.runnable import Word
from ...errors import Declined
from ...linalg.rows import pieces
from ...runtime import costs
from ...runtime.arrays import Array
from ..cache import keep
from ..job import Job
from ..routes import Counting, Evaluation, Route, Weights
from .frame import Frame
from .marginals import check_marginals, transformed, z_strings
from .moments import Mean, SquaredFirst, SquaredLast, mean_square
from .orbit import find_orbit
from .start import Initial, Preparation, Start


def on_words(job: Job) -> Counting[Route]:
    """Search for a route on Pauli words."""
    if job.form == "amplitudes":
        raise Declined("words have no phases")
    check_marginals(job.marginals)
    seeds = len(job.words) + sum(1 << len(qubits) for qubits in job.marginals)
    yield costs.WORD_RUN + costs.PYTHON_STEP * (len(job.gates.gates) + seeds)
    exponents, initial, values = job.gates.exponents, Initial(job), job.values[0]
    quarters = exponents.angles.quarters(job.values, job.is_trained)
    frame = keep(Frame, job.n_qubits, exponents, quarters.tobytes(), initial.entangled)
    preparation = Preparation.of(frame, values)

    def mean_of(words: tuple[Word, ...]) -> Counting[Mean]:
        seeds, signs = frame.relabelled(words)
        return Mean((yield from find_orbit(frame.main, seeds, job.max_words, values)), signs)

    words = job.words + tuple(word for qubits in job.marginals for word in z_strings(qubits))
    mean, squares = (yield from mean_of(words)), []
    off_axis = initial.off_axis | preparation.tilted
    for square in job.squares:
        square_mean = mean if square.words == words else (yield from mean_of(square.words))
        squares.append(mean_square(square_mean, off_axis, job.max_words, values))
        yield costs.WORD_PRODUCT * squares[-1].products
    return _WordRoute(quarters, off_axis, preparation, mean, squares)


class _WordRoute:
    """Holds the orbits of a job, which serve again for other numbers while two assumptions hold.

    The angles that were taken for Clifford gates must keep their multiples of π/4, the `quarters`.
    If there are squares, each qubit that is not marked `off_axis` must stay in |0> or |1> until M.
    """

    def __init__(
        self,
        quarters: Array,
        off_axis: Array,
        preparation: Preparation,
        mean: Mean,
        squares: list[SquaredFirst | SquaredLast],
    ) -> None:
        self._quarters, self._off_axis = quarters, off_axis
        self.preparation, self.mean, self.squares = preparation, mean, squares
        self.size = f"{len(mean.orbit.words):,} Pauli words"
        self.nbytes = preparation.nbytes + mean.nbytes + sum(square.nbytes for square in squares)

    def holds(self, job: Job) -> bool:
        if self.squares and (Initial(job).off_axis & ~self._off_axis).any():
            return False
        return job.gates.exponents.angles.are_still(self._quarters, job.values, job.is_trained)

    def evaluate(self, job: Job, example: int) -> Evaluation:
        return _OnWords(job, self, Start(Initial(job), self.preparation, job.values[example]))


class _OnWords(Evaluation):
    def __init__(self, job: Job, route: _WordRoute, start: Start) -> None:
        super().__init__(job)
        self._route, self._start = route, start

    @cached_property
    def _means(self) -> list[Array]:
        """The expectation values of the job's words, and then of the products of Z of each
        marginal.
        """
        sizes = [len(self.job.words), *(1 << len(qubits) for qubits in self.job.marginals)]
        return pieces(self._route.mean.of_words(self._start), sizes)

    def means(self) -> Array:
        return self._means[0]

    def square(self, index: int) -> float:
        return self._route.squares[index].value(self._start, self.job.squares[index].coefficients)

    def probabilities(self, index: int) -> Array:
        return transformed(self._means[1 + index]).clip(min=0)

    def gradient(self, weights: Weights) -> tuple[Array, list[Array]]:
        total = np.concatenate([weights.words, *map(transformed, weights.marginals)])
        by_values, by_squares = self._route.mean.gradient(self._start, total)[0], []
        for square, m, weight in zip(
            self._route.squares, self.job.squares, weights.squares, strict=True
        ):
            derivatives, by_coefficient = (
                square.gradient(self._start, m.coefficients) if weight else (0, 0)
            )
            by_values += weight * derivatives
            by_squares.append(np.zeros(len(m.words)) + weight * by_coefficient)
        return by_values, by_squares
