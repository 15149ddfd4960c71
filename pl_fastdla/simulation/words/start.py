"""Computes expectation values of Pauli words after a circuit's leading one-qubit rotations.

A `Frame` writes a circuit as U = C·M·L. L has the leading rotations, each of which acts on one
qubit before anything entangles it. M has the other, main rotations, and C has the Clifford gates.
The observable is evolved backwards through C and M only, so its words Q are measured in L|ψ₀>.

The initial state ψ₀ is a product of single qubits q and of a few entangled vectors φ. L acts only
on the single qubits, so L|ψ₀> is such a product too, and

    <Q> = Π table[q, letter of Q on q] · Π <φ|Q on the qubits of φ|φ>.

The `table` has the shape (qubits, 4). Its row for a single qubit holds the means of I, X, Z and Y,
which are 1 and the Bloch vector. Its row for a qubit of some φ holds ones.

An `Orbit` is a list of words that holds all to which some rotations lead from given words, with the
pairs that each rotation mixes. L only rotates Bloch vectors, so its orbit is just X, Z and Y on
each qubit that it acts on. `propagation` evolves the means of those words, and differentiates them
by the `values`, which are the circuit's parameters. The chain rule through the table then gives the
gradient of <Q>. Words are packed, as rows of 64-bit limbs with the X bits before the Z bits.
"""

from typing import NamedTuple

import numpy as np

from ...operators.pauli.products import in_product
from ...operators.pauli.sums import PauliSums
from ...operators.pauli.table import WordTable
from ...operators.pauli.words import pack, spell, unpack
from ...runtime.arrays import Array
from ...runtime.jit import kernel
from ..job import Job
from ..routes import finished
from . import propagation
from .frame import Frame
from .orbit import Orbit, find_orbit

# A mean below this counts as zero and is not divided by, since a product with it may underflow.
_ZERO = 1e-100


class Preparation(NamedTuple):
    """Holds the leading one-qubit rotations of a circuit, which rotate the Bloch vectors of some
    `qubits`.

    Attributes:
        orbit: The words X, Z and Y on each of those qubits, under those rotations.
        tilted: For each qubit of the circuit, whether one of them is about X or Y there.
    """

    orbit: Orbit
    qubits: Array
    tilted: Array

    @classmethod
    def of(cls, frame: Frame, values: Array) -> "Preparation":
        axes = unpack(frame.leading.axes, frame.n_qubits)
        qubits = np.flatnonzero(axes.any(axis=0))
        codes = np.zeros((len(qubits), 3, frame.n_qubits), np.uint8)
        codes[np.arange(len(qubits)), :, qubits] = 1, 2, 3
        words = pack(codes.reshape(3 * len(qubits), frame.n_qubits))
        tilted = np.bitwise_or.reduce(axes & 1, axis=0).astype(bool)
        return cls(finished(find_orbit(frame.leading, words, len(words), values)), qubits, tilted)

    @property
    def nbytes(self) -> int:
        return self.orbit.nbytes


class Initial:
    """Holds the state before any gate.

    Attributes:
        table: The means of the letters on each qubit, or ones where it is in an entangled vector.
        off_axis: Whether each qubit is in anything but |0> or |1>.
    """

    def __init__(self, job: Job) -> None:
        self.vectors = job.entangled
        self.entangled = tuple(qubit for qubits in self.vectors for qubit in qubits)
        self.table = job.initial_means.copy()
        self.table[list(self.entangled)] = 1
        self.off_axis = self.table[:, 1::2].any(axis=1)


class Start:
    """Holds the state after the leading rotations, for one set of parameter values."""

    def __init__(self, initial: Initial, preparation: Preparation, values: Array) -> None:
        self.values, self._vectors = values, initial.vectors
        self._orbit, self._qubits, _ = preparation
        self._before, self._table = initial.table[self._qubits, 1:].ravel(), initial.table.copy()
        after = propagation.pushed(self._orbit, values, self._before)
        self._table[self._qubits, 1:] = after.reshape(-1, 3)
        self._known: dict[Orbit, Array] = {}

    @property
    def is_rotated(self) -> bool:
        """Whether there are leading rotations."""
        return bool(len(self._qubits))

    def means_of(self, orbit: Orbit) -> Array:
        """Return the expectation values of an orbit's words.

        They are cached, since every row of a Jacobian needs them.
        """
        if orbit not in self._known:
            self._known[orbit] = self.means(orbit.words)
        return self._known[orbit]

    def means(self, words: Array) -> Array:
        """Return <Q> for each word Q."""
        return in_product(words, self._table) * self._in_entangled(words)

    def gradient(self, words: Array, weights: Array) -> Array:
        """Return the gradient of `weights @ means(words)` by the values."""
        if not self.is_rotated:
            return np.zeros(len(self.values))
        derivatives = np.zeros_like(self._table)
        _add_table_derivatives(words, weights * self._in_entangled(words), self._table, derivatives)
        back = propagation.pulled_back(
            self._orbit, self.values, derivatives[self._qubits, 1:].ravel()
        )
        return propagation.differentiated(self._orbit, self.values, back, self._before)[0]

    def _in_entangled(self, words: Array) -> Array | float:
        """Return the factor of each word's expectation value that comes from the entangled
        vectors.
        """
        product: Array | float = 1.0
        for qubits, vector in self._vectors.items():
            limb, bit = np.divmod(np.array(qubits, np.uint64), 64)
            x, z = (half[:, limb] >> bit & 1 for half in np.hsplit(words, 2))
            table = WordTable(pack(x | z << 1))
            local = PauliSums.from_words(table.words, len(qubits))
            product *= local.expectations(vector[:, None], np.arange(table.count))[table.numbers]
        return product


@kernel
def _add_table_derivatives(words: Array, weights: Array, table: Array, out: Array) -> None:
    """Add the gradient of `weights @ in_product(words, table)` by the table.

    The derivative of a product by one factor is the product of the others. With one zero factor
    only the derivative by that factor is left, and with two there is none.
    """
    qubits, letters = np.empty(len(table), np.int64), np.empty(len(table), np.int64)
    for w in range(len(words)):
        count = spell(words, w, qubits, letters)
        product, zeros = weights[w], 0
        for k in range(count):
            mean = table[qubits[k], letters[k]]
            zeros += abs(mean) < _ZERO
            product *= 1.0 if abs(mean) < _ZERO else mean
        for k in range(count if zeros < 2 else 0):
            mean = table[qubits[k], letters[k]]
            if not zeros or abs(mean) < _ZERO:
                out[qubits[k], letters[k]] += product if zeros else product / mean
