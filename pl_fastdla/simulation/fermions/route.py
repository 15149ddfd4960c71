"""Runs a job on a Gaussian state of free fermions.

A job is a circuit with the measurements that are asked of it, and a route is one way to simulate
it. As on Pauli words, the circuit is written as a `Frame` U = C·M·L. The leading one-qubit
rotations L prepare a product state, and the Clifford gates C only relabel what is measured. This
route applies if the main rotations M are free fermions, and that product state is Gaussian in their
`Modes`.

The state is then its covariance matrix Γₐᵦ = ⟨iγₐγ_b⟩, of shape (m, m) for m Majorana modes γ. By
Wick's theorem, the mean of a Pauli word is zero or ± the Pfaffian of a submatrix of Γ. The entries
of Γ above the diagonal are the means of Pauli words, so their number counts against `max_words`.
The probabilities of a marginal come from the means of its products of Z, as on Pauli words, and
samples are drawn directly.

A marginal is the distribution of the outcomes on some qubits. The search for the route yields
increments of its estimated run time, so that the caller can abandon it for a cheaper one.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from ...circuits.runnable import Word, is_projector
from ...errors import Declined, LimitError
from ...linalg.rows import pieces
from ...operators.pauli.words import unpack
from ...runtime import costs
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ..cache import keep
from ..job import Job
from ..projectors import factors_of
from ..routes import Counting, Evaluation, Route, Weights, check_memory
from ..words.frame import Frame
from ..words.marginals import check_marginals, transformed, z_strings
from ..words.start import Initial, Preparation, Start
from .covariance import Circuit, Covariance
from .modes import Modes, choices_of_fields
from .monomials import Table, Translation
from .pairing import Pairing
from .quantities import Means, MeanSquare, Probability
from .sampling import draw

# A run with its gradient holds about this much for each entry of the covariance matrix.
_BYTES_PER_ENTRY = 128
# The number of shots is not known when the route is chosen, so its cost is that of this many.
_TYPICAL_SHOTS = 1000


def on_gaussian_states(job: Job) -> Counting[Route]:
    """Search for a route on a Gaussian state."""
    if job.form == "amplitudes" or job.entangled:
        raise Declined("a covariance has no phases, and starts from a product state")
    yield costs.GAUSSIAN_RUN + costs.PYTHON_STEP * (len(job.gates.gates) + 2 * job.n_qubits)
    exponents = job.gates.exponents
    quarters = exponents.angles.quarters(job.values, job.is_trained)
    frame = keep(Frame, job.n_qubits, exponents, quarters.tobytes(), ())
    eigenvalues = _eigenvalues(job, frame)
    letters = np.abs(eigenvalues[:, 1:]).dot([1, 2, 3]).astype(np.uint8).tobytes()
    for fields in choices_of_fields(frame, letters):
        with suppress(Declined):
            yield from _checked(job, frame, modes := keep(Modes, frame, letters, fields))
            route = _GaussianRoute(job, frame, quarters, eigenvalues, modes)
            yield from route.prepare(job)
            return route
        yield costs.PYTHON_STEP * job.n_qubits
    raise Declined("the gates, the state or the measurements are not Gaussian")


def _checked(job: Job, frame: Frame, modes: Modes) -> Counting[None]:
    """Yield the cost of evolving the covariance, and raise unless it fits and is the state."""
    size = modes.count
    if (entries := size * (size - 1) // 2) > job.max_words:
        raise LimitError(f"{size:,} modes would need max_words={entries:,}", entries)
    check_memory(Budget(), _BYTES_PER_ENTRY * size**2, f"the covariance of {size:,} modes")
    yield (
        costs.GAUSSIAN_ROTATION * size * len(frame.main.axis_of)
        + costs.GAUSSIAN_JOINT * sum(stage.joint for stage in frame.main.stages)
        + costs.GAUSSIAN_CUBE * size**3
    )
    if not modes.is_gaussian:
        raise Declined("the initial state is not Gaussian")


def _eigenvalues(job: Job, frame: Frame) -> Array:
    """Return the means of I, X, Z and Y on each qubit that stays an eigenstate of one letter until
    the main rotations. The other qubits have zero for each letter.
    """
    means = Initial(job).table
    is_used = means != 0
    codes = unpack(frame.leading.axes, job.n_qubits)
    is_used[codes.nonzero()[1], codes[codes != 0]] = True
    means[is_used[:, 1:].sum(axis=1) > 1, 1:] = 0
    return np.sign(means)


class _GaussianRoute:
    """Holds the modes of a job and its quantities, which serve again for other numbers.

    The angles that were taken for Clifford gates must keep their multiples of π/4, the `quarters`,
    and the qubits that started as eigenstates of a letter must keep their `eigenvalues`.
    """

    def __init__(
        self, job: Job, frame: Frame, quarters: Array, eigenvalues: Array, modes: Modes
    ) -> None:
        self._frame, self._quarters, self._eigenvalues = frame, quarters, eigenvalues
        self._translation = Translation(modes, keep(Table, modes), eigenvalues)
        self.preparation = Preparation.of(frame, job.values[0])
        self.circuit = Circuit(modes, frame.main, self._translation.signs_of_axes(frame.main.axes))
        self.size = f"a Gaussian state of {modes.count:,} Majorana modes"
        self.nbytes = self.preparation.nbytes + self.circuit.nbytes + modes.nbytes

    def prepare(self, job: Job) -> Counting[None]:
        """Translate what the job measures, and yield its cost."""
        marginals = job.marginals if job.form == "probabilities" else ()
        check_marginals(marginals)
        yield costs.PYTHON_STEP * (len(job.words) + sum(1 << len(q) for q in marginals))
        words = job.words + tuple(word for qubits in marginals for word in z_strings(qubits))
        self.is_pauli = np.array([not is_projector(word) for word in words], bool)
        paulis = [word for word in words if not is_projector(word)]
        self.means = Means(self._translation, *self._frame.relabelled(paulis))
        self.projectors = {w: self._probability(w, job) for w in words if is_projector(w)}
        self.squares = [
            MeanSquare(self._translation, *self._frame.relabelled(square.words), job.max_words)
            for square in job.squares
        ]
        parts: list[Means | Probability] = [self.means, *self.projectors.values()]
        yield costs.PFAFFIAN_STEP * sum(part.steps for part in parts)
        yield costs.GAUSSIAN_PRODUCT * sum(square.products for square in self.squares)
        self.nbytes += sum(part.nbytes for part in parts) + sum(s.nbytes for s in self.squares)
        if job.form == "samples":
            self.pairing = self._pairing([((qubit,), "Z") for qubit in job.marginals[0]])
            size = len(self.pairing.modes)
            self.nbytes += self.pairing.nbytes
            yield _TYPICAL_SHOTS * (costs.SHOT_CUBE * size**3 + costs.SHOT_SQUARE * size**2)

    def holds(self, job: Job) -> bool:
        angles = job.gates.exponents.angles
        return angles.are_still(self._quarters, job.values, job.is_trained) and np.array_equal(
            self._eigenvalues, _eigenvalues(job, self._frame)
        )

    def evaluate(self, job: Job, example: int) -> Evaluation:
        start = Start(Initial(job), self.preparation, job.values[example])
        return _OnGaussianState(job, self, Covariance(self.circuit, start))

    def _pairing(self, words: list[Word]) -> Pairing:
        return Pairing(self._translation, *self._frame.relabelled(words))

    def _probability(self, projector: Word, job: Job) -> Probability:
        words, bits = factors_of(projector)
        return Probability(self._pairing(words), bits, job.max_words)


class _OnGaussianState(Evaluation):
    def __init__(self, job: Job, route: _GaussianRoute, covariance: Covariance) -> None:
        super().__init__(job)
        self._route, self._covariance, self._matrix = route, covariance, covariance.matrix

    @cached_property
    def _means(self) -> list[Array]:
        """The means of the job's words, and then of the products of Z of each marginal."""
        route, means = self._route, np.empty(len(self._route.is_pauli))
        means[route.is_pauli] = route.means.values(self._matrix)
        means[~route.is_pauli] = [max(p.value(self._matrix), 0) for p in route.projectors.values()]
        sizes = [len(self.job.words), *(1 << len(qubits) for qubits in self.job.marginals)]
        return pieces(means, sizes)

    def means(self) -> Array:
        return self._means[0]

    def square(self, index: int) -> float:
        return self._route.squares[index].value(self._matrix, self.job.squares[index].coefficients)

    def probabilities(self, index: int) -> Array:
        return transformed(self._means[1 + index]).clip(min=0)

    def samples(self, shots: int, random: np.random.Generator) -> Array:
        pairing = self._route.pairing
        of_pairs = draw(self._matrix[np.ix_(pairing.modes, pairing.modes)], shots, random)
        return pairing.bits(of_pairs, random.integers(2, size=(shots, len(pairing.free))))

    def gradient(self, weights: Weights) -> tuple[Array, list[Array]]:
        route, matrix, by_squares = self._route, self._matrix, []
        total = np.concatenate([weights.words, *map(transformed, weights.marginals)])
        by_matrix = route.means.gradient(matrix, total[route.is_pauli])
        for projector, weight in zip(
            route.projectors.values(), total[~route.is_pauli], strict=True
        ):
            by_matrix += weight * projector.gradient(matrix) if weight else 0
        for square, m, weight in zip(route.squares, self.job.squares, weights.squares, strict=True):
            part, by_coefficient = square.gradient(matrix, m.coefficients) if weight else (0, 0)
            by_matrix += weight * part
            by_squares.append(np.zeros(len(m.words)) + weight * by_coefficient)
        return self._covariance.gradient(by_matrix), by_squares
