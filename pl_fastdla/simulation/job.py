"""Defines a `Job`, which is a circuit together with what is asked of it.

A route is one way to simulate a job. It is made for the job's `structure`, and is used again for
jobs that differ only in their numbers.

A word is a Pauli string, held as a tuple of qubits and a string with a letter for each. A wide
projector, on a product of Pauli eigenstates of more than `MOST_EXPANDED_QUBITS` qubits, is held as
one such word, with letters that name the eigenstates. The `form` is "probabilities", "samples" or
"amplitudes".
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..circuits.runnable import AnyGate, Form, GateTuple, Measurement, Qubits, Word, is_projector
from ..linalg.rows import Rows
from ..operators.pauli.products import PAULIS, means_in
from ..runtime.arrays import Array
from .exponents import Exponents
from .parts import parts_of

# A gate takes about this much memory, with its parts and terms.
_BYTES_PER_GATE = 2000


class Gates:
    """Holds the gates of a circuit without their numbers. The cache makes equal ones one object."""

    def __init__(self, gates: GateTuple) -> None:
        self.gates, self.nbytes = gates, _BYTES_PER_GATE * len(gates)

    @cached_property
    def exponents(self) -> Exponents:
        return Exponents(self.gates)

    @cached_property
    def parts(self) -> list[AnyGate]:
        return [part for gate in self.gates for part in parts_of(gate)]


@dataclass(frozen=True, eq=False)
class Job:
    """Holds a circuit, as in `Runnable`, and its measurements. The last column of `values` holds
    ones.

    Attributes:
        values: The parameters, with a row for each example of a batch and a column for each one.
        vectors: The initial state, as a vector for each tuple of qubits. Other qubits start in |0>.
        is_trained: For each column, whether its derivative will be asked for.
        words: The Pauli words and wide projectors whose expectation values are asked for.
        sums: A sparse row for each observable, with its coefficients on these words.
        squares: The observables whose mean square is asked for.
        marginals: The qubits of each distribution that is asked for, in this `form`.
        max_words: The most words or amplitudes that a route may have.
    """

    n_qubits: int
    gates: Gates
    values: Array
    vectors: dict[Qubits, Array]
    is_trained: Array
    words: tuple[Word, ...]
    sums: Rows
    squares: tuple[Measurement, ...]
    marginals: tuple[Qubits, ...]
    form: Form
    max_words: int

    @property
    def structure(self) -> Hashable:
        """The part of the job that a route is made for.

        A route itself checks whether it `holds` for the numbers.
        """
        pattern = self.sums.ptr.tobytes(), self.sums.cols.tobytes()
        asked = self.words, pattern, tuple(m.words for m in self.squares), self.marginals, self.form
        entangled = tuple(qubits for qubits in self.vectors if len(qubits) > 1)
        return self.n_qubits, self.gates, self.values.shape[1], entangled, asked, self.max_words

    @property
    def has_projectors(self) -> bool:
        return any(map(is_projector, self.words))

    @cached_property
    def factors(self) -> Array:
        """The initial vector of each qubit, or |0> where it is in a vector of several."""
        factors = np.tile([1, 0j], (self.n_qubits, 1))
        for qubits, vector in self.vectors.items():
            if len(qubits) == 1:
                factors[qubits] = vector
        return factors

    @cached_property
    def initial_means(self) -> Array:
        """The means of I, X, Z and Y in each of the `factors`."""
        return means_in(self.factors, PAULIS).real

    @cached_property
    def entangled(self) -> dict[Qubits, Array]:
        """The initial vectors that span several qubits."""
        return {qubits: vector for qubits, vector in self.vectors.items() if len(qubits) > 1}
