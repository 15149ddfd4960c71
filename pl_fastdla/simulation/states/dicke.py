"""Represents states, words and outcomes on products of Dicke states.

A class is a set of m qubits that the circuit treats alike. Its Dicke state |k> is the normalised
sum of the C(m, k) bit strings with k ones. These m + 1 states span the symmetric subspace, of total
spin m/2. A state is an array of shape (m₁ + 1, m₂ + 1, …), with an axis for each class, and is
stored flat.

The orbit of a Pauli word P is the set of its images under permutations within the classes.
Permutations fix symmetric states φ and ψ, so <φ|P|ψ> = <φ|P̄|ψ>, where P̄ is the mean of the orbit.
P̄ keeps the symmetric subspace, and is a tensor product of one (m + 1)×(m + 1) matrix for each
class.

A product of m copies of α|0> + β|1> has the amplitudes √C(m, k)·αᵐ⁻ᵏβᵏ. In |k>, one outcome with j
ones on r of the qubits has the probability C(m − r, k − j)/C(m, k).
"""

import math
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from ...circuits.runnable import Qubits
from ...operators.pauli import spins
from ...runtime.arrays import Array
from ..exponents import Angles
from ..job import Job
from .layers import WordOrbits
from .route import combined


class Spin:
    """Gives the mean of the words of each orbit on m qubits, as a `matrix` and as its
    `spectrum`.
    """

    def __init__(self, m: int) -> None:
        self.size, self.matrix = m + 1, cache(spins.Orbits(m, m).mean)
        self.spectrum = cache(lambda counts: np.linalg.eigh(self.matrix(counts)))


class Means:
    """Applies words to symmetric states.

    Each acts as the mean of its orbit, which is a product of one matrix for each class.
    """

    def __init__(self, classes: list[Spin], orbits: WordOrbits) -> None:
        self.numbers, self.count = orbits.numbers, len(orbits.orbits)
        self._classes, self._orbits = classes, orbits.orbits
        self._shape = [spin.size for spin in classes]
        self.size = math.prod(self._shape)

    def add(self, coefficients: Array, x: Array, y: Array, back: bool = False) -> None:
        for number in np.flatnonzero(coefficients).tolist():
            y += coefficients[number] * self._image(number, x)

    def overlaps(self, y: Array, x: Array) -> Array:
        return np.array([np.vdot(y, self._image(k, x)) for k in range(self.count)], complex)

    def rotation(self, number: int, angle: float, x: Array) -> None:
        """Apply exp(−i·angle·mean) to x in place, in the eigenbasis of the mean's factors."""
        levels, bases, moved = np.ones([1] * len(self._shape)), [], x
        for axis, counts in self._orbits[number]:
            eigenvalues, vectors = self._classes[axis].spectrum(counts)
            levels = levels * eigenvalues.reshape(-1, *[1] * (len(self._shape) - axis - 1))
            moved = _along(self._shape, axis, vectors.conj().T, moved)
            bases.append((axis, vectors))
        moved = (moved.reshape(self._shape) * np.exp(-1j * angle * levels)).ravel()
        for axis, vectors in bases:
            moved = _along(self._shape, axis, vectors, moved)
        x[:] = moved

    def _image(self, number: int, x: Array) -> Array:
        for axis, counts in self._orbits[number]:
            x = _along(self._shape, axis, self._classes[axis].matrix(counts), x)
        return x


def _along(shape: list[int], axis: int, matrix: Array, x: Array) -> Array:
    """Apply a matrix along one axis of a flat vector of this shape."""
    if axis == len(shape) - 1:
        return (x.reshape(-1, shape[axis]) @ matrix.T).ravel()
    return (matrix @ x.reshape(math.prod(shape[:axis]), shape[axis], -1)).ravel()


class Commuting(NamedTuple):
    """Applies exp(−iΣaP), for words P that commute and whose angles are constant on each orbit.

    The sum is then Σ tP̄ over the orbits, where t is the total angle of an orbit. The P̄ commute,
    so their exponentials are applied in turn. For a loss <M>, the `adjoint` λ is M times the final
    state, taken back to this gate, and the derivative by one a is 2 Im <λ|P̄|ψ>.
    """

    operators: Means
    angles: Angles

    def apply(self, values: Array, state: Array) -> None:
        self._rotate(self.angles.at(values), state)

    def undo(self, values: Array, state: Array, adjoint: Array, by_values: Array) -> None:
        derivatives = 2 * self.operators.overlaps(adjoint, state).imag
        self.angles.add_derivatives(derivatives[self.operators.numbers], by_values)
        self._rotate(-self.angles.at(values), state, adjoint)

    def _rotate(self, angles: Array, *vectors: Array) -> None:
        totals = combined(self.operators, angles)
        for number in np.flatnonzero(totals).tolist():
            for vector in vectors:
                self.operators.rotation(number, totals[number], vector)


def product_state(classes: list[Array], job: Job) -> Array:
    """Return the initial state of the circuit that a `Job` holds.

    Each qubit of an entangled vector must be a separate class.
    """
    axis_of = {int(qubits[0]): axis for axis, qubits in enumerate(classes)}
    parts = {
        tuple(map(axis_of.__getitem__, qubits)): vector for qubits, vector in job.entangled.items()
    }
    taken = {axis for axes in parts for axis in axes}
    for axis, qubits in enumerate(classes):
        if axis not in taken:
            parts[axis,] = _power(job.factors[qubits[0]], len(qubits))
    order = [axis for axes in parts for axis in axes]
    state = reduce(np.kron, parts.values()).reshape([len(classes[axis]) + 1 for axis in order])
    return state.transpose(np.argsort(order)).astype(complex).ravel()


def _power(vector: Array, m: int) -> Array:
    """Return the Dicke amplitudes of m copies of one qubit, up to a phase."""
    ones, (first, second) = np.arange(m + 1), np.angle(vector)
    logs = xlogy(m - ones, abs(vector[0])) + xlogy(ones, abs(vector[1]))
    logs -= (gammaln(ones + 1) + gammaln(m - ones + 1)) / 2
    sizes = np.exp(logs - logs.max())
    return sizes / np.linalg.norm(sizes) * np.exp(1j * (second - first) * ones)


class Counts:
    """Gives the outcomes of some qubits.

    For a given number of ones in a class, all their positions are equally likely.
    """

    def __init__(self, classes: list[Array], qubits: Qubits) -> None:
        self._shape, self._width = [len(members) + 1 for members in classes], len(qubits)
        self._columns = [np.flatnonzero(np.isin(qubits, members)) for members in classes]

    def gathered(self, weights: Array) -> Array:
        """Return the probability of each outcome, given that of each product of Dicke states."""
        shape = list(self._shape)
        for axis, table in enumerate(self._outcome_probabilities()):
            weights = _along(shape, axis, table, weights)
            shape[axis] = len(table)
        return weights[self._outcomes()]

    def spread(self, weights: Array) -> Array:
        """Apply the transpose of `gathered`."""
        shape = [len(columns_of_class) + 1 for columns_of_class in self._columns]
        weights = np.bincount(self._outcomes(), weights)
        for axis, table in enumerate(self._outcome_probabilities()):
            weights = _along(shape, axis, table.T, weights)
            shape[axis] = table.shape[1]
        return weights

    def bits(self, indices: Array, random: np.random.Generator) -> Array:
        """Draw an outcome for each product of Dicke states, given by its flat index."""
        bits, counts = (
            np.empty((len(indices), self._width), int),
            np.unravel_index(indices, self._shape),
        )
        for columns, size, ones in zip(self._columns, self._shape, counts, strict=True):
            among = random.hypergeometric(ones, size - 1 - ones, len(columns))
            bits[:, columns] = random.permuted(np.arange(len(columns)) < among[:, None], axis=1)
        return bits

    def _outcome_probabilities(self) -> list[Array]:
        pairs = zip(self._shape, self._columns, strict=True)
        return [_outcome_probabilities(size - 1, len(columns)) for size, columns in pairs]

    def _outcomes(self) -> Array:
        """Return, for each outcome, the position of its numbers of ones in the classes."""
        outcomes, indices = np.arange(1 << self._width), np.zeros(1 << self._width, np.int64)
        for columns in self._columns:
            mask = sum(1 << self._width - 1 - column for column in columns.tolist())
            indices = indices * (len(columns) + 1) + np.bitwise_count(outcomes & mask)
        return indices


@lru_cache(maxsize=64)
def _outcome_probabilities(m: int, seen: int) -> Array:
    """Return the table whose entry (j, k) is the probability of one outcome with j ones on `seen`
    of m qubits that have k ones in all.
    """
    ways = [
        [math.comb(m - seen, k - j) if k >= j else 0 for k in range(m + 1)] for j in range(seen + 1)
    ]
    return np.array([[count / math.comb(m, k) for k, count in enumerate(row)] for row in ways])
