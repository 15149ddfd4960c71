"""Runs a job on any space of amplitudes, with gradients by adjoint differentiation.

A job is a circuit with the measurements that are asked of it, and a route is one way to simulate
it. A space is a list of orthonormal states whose span the circuit does not leave, such as bit
strings or Dicke states. The `values` are the circuit's parameters, and each angle is a constant
times one of them.

The state after gate t is ψₜ = Uₜ⋯U₁ψ₀, a complex vector with one entry for each state of the space.
A weighted sum of the results is a loss L = <ψ|M|ψ> in the final state ψ, with

    M = Σ wP + Σ vO² + Σ uΠ.

Here the P are the measured words, the O the squared observables, the Π the projectors on outcomes,
and w, v and u their `Weights`. The adjoint state λ starts as Mψ at the end, and goes back through
the gates as λₜ₋₁ = Uₜ†λₜ. For a gate Uₜ = exp(−iaH), the product rule gives

    ∂L/∂a = 2 Im <λₜ|H|ψₜ>.

The gates are unitary, so ψ is taken back beside λ, and no intermediate state is stored. All
derivatives together cost a few runs of the circuit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ...runtime.arrays import Array
from ..exponents import Angles
from ..job import Job
from ..routes import Evaluation, Weights, draw
from ..series import Series

# The gradient of a series holds ten complex vectors.
BYTES_PER_AMPLITUDE = 160


class WordOperators(Protocol):
    """Applies some words on a space, where several words may act as one operator.

    Attributes:
        numbers: The number of each word's operator.
        count: The number of operators.
        size: The length of their images, whose first entries are the space itself.
    """

    numbers: Array
    count: int
    size: int

    def add(self, coefficients: Array, x: Array, y: Array, back: bool = False) -> None:
        """Add a combination of the operators, applied to x, to y.

        With `back`, apply the adjoint, from the images to the space.
        """

    def overlaps(self, y: Array, x: Array) -> Array:
        """Return <y|P|x> for each operator P."""


class GateSequence(Protocol):
    """Applies some consecutive gates."""

    def apply(self, values: Array, state: Array) -> None: ...

    def undo(self, values: Array, state: Array, adjoint: Array, by_values: Array) -> None:
        """Take the state and the adjoint state back through the gates, and add the gradient of 2 Re
        <adjoint|state> to `by_values`.
        """


class Marginal(Protocol):
    """Maps the entries of a state to the outcomes of some qubits."""

    def gathered(self, weights: Array) -> Array:
        """Return the probability of each outcome, given the probability of each entry of the
        state.
        """

    def spread(self, weights: Array) -> Array:
        """Apply the transpose of `gathered`."""

    def bits(self, indices: Array, random: np.random.Generator) -> Array:
        """Draw an outcome for each of these entries of the state."""


def combined(operators: WordOperators, coefficients: Array) -> Array:
    """Return the coefficient of each operator, given the coefficient of each word."""
    return np.bincount(operators.numbers, coefficients, operators.count)


class Evolution(NamedTuple):
    """Applies exp(−iΣaP) by a series, for words P that need not commute."""

    operators: WordOperators
    angles: Angles

    def apply(self, values: Array, state: Array) -> None:
        self._series(self.angles.at(values)).apply(state)

    def undo(self, values: Array, state: Array, adjoint: Array, by_values: Array) -> None:
        derivatives = self._series(-self.angles.at(values)).differentiate(state, adjoint)
        self.angles.add_derivatives(-2 * derivatives[self.operators.numbers], by_values)

    def _series(self, angles: Array) -> Series:
        operators, totals = self.operators, combined(self.operators, angles)
        return Series(
            np.abs(totals).sum(),
            lambda factor, x, y: operators.add(-1j * factor * totals, x, y),
            lambda x, y: operators.overlaps(x, y).imag,
        )


@dataclass
class StateRoute:
    """Holds a circuit and its observables on one space.

    Attributes:
        start: The initial state of a job.
    """

    size: str
    nbytes: int
    holds: Callable[[Job], bool]
    start: Callable[[Job], Array]
    stages: Sequence[GateSequence]
    words: WordOperators
    squares: Sequence[WordOperators]
    marginals: Sequence[Marginal]

    def evaluate(self, job: Job, example: int) -> Evaluation:
        return _OnStates(job, self, job.values[example])


class _OnStates(Evaluation):
    def __init__(self, job: Job, route: StateRoute, values: Array) -> None:
        super().__init__(job)
        self._route, self._values, self._state = route, values, route.start(job)
        for stage in route.stages:
            stage.apply(values, self._state)

    @cached_property
    def _means(self) -> Array:
        words = self._route.words
        return words.overlaps(self._state, self._state).real[words.numbers]

    def means(self) -> Array:
        return self._means

    def square(self, index: int) -> float:
        return float(np.linalg.norm(self._image(index)) ** 2)

    def probabilities(self, index: int) -> Array:
        return self._route.marginals[index].gathered(np.abs(self._state) ** 2)

    def samples(self, shots: int, random: np.random.Generator) -> Array:
        return self._route.marginals[0].bits(draw(np.abs(self._state) ** 2, shots, random), random)

    def amplitudes(self) -> Array:
        gathered = self._route.marginals[0].gathered
        return gathered(self._state.real) + 1j * gathered(self._state.imag)

    def gradient(self, weights: Weights) -> tuple[Array, list[Array]]:
        route, state = self._route, self._state.copy()
        adjoint, by_values = np.zeros_like(state), np.zeros(len(self._values))
        route.words.add(combined(route.words, weights.words), state, adjoint)
        for marginal, marginal_weights in zip(route.marginals, weights.marginals, strict=True):
            adjoint += marginal.spread(marginal_weights) * state
        by_squares = [self._add_square(i, w, adjoint) for i, w in enumerate(weights.squares)]
        for stage in reversed(route.stages):
            stage.undo(self._values, state, adjoint, by_values)
        return by_values, by_squares

    def _add_square(self, index: int, weight: float, adjoint: Array) -> Array:
        """Add the share of one squared observable to the adjoint state, and return the gradient by
        its coefficients.
        """
        operators = self._route.squares[index]
        if not weight:
            return np.zeros(len(operators.numbers))
        image = weight * self._image(index)
        operators.add(self._coefficients(index), image, adjoint, back=True)
        return 2 * operators.overlaps(image, self._state).real[operators.numbers]

    def _image(self, index: int) -> Array:
        operators = self._route.squares[index]
        operators.add(
            self._coefficients(index), self._state, image := np.zeros(operators.size, complex)
        )
        return image

    def _coefficients(self, index: int) -> Array:
        return combined(self._route.squares[index], self.job.squares[index].coefficients)
