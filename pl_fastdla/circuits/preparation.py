"""Reads the caller's initial state, and applies the fixed gates that lead a circuit to it.

For the product C of those gates, the result is CρC†. A general state is a `Mixture` ρ = AA†, where
A has the shape (dimension, rank), and it becomes CA. A product state |φ> stays one vector for each
qubit, as long as the gates act on single qubits. Entangling gates are only stored. The expectation
value of a word P is then <φ|C†PC|φ>, which needs no vector of length 2ⁿ.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy import sparse

from ..adapters import arrays
from ..adapters.types import State
from ..operators.base import Operators
from ..operators.conversions import as_sums
from ..operators.pauli import transform
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import codes_of, pack
from ..operators.sectors import Subspace
from ..operators.states import Mixture, Product, columns_of, factors_of
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from ..runtime.tolerances import SINGLE_TOL
from .conjugation import Conjugation, is_clifford
from .gates import Fixed
from .local_operators import as_matrix

# On up to this many qubits, preparing a state vector is cheaper than conjugating Pauli words.
_SIMULATED_QUBITS = 16
# A term times an amplitude takes this much: a complex number and its indices, with their copies.
_BYTES_PER_PRODUCT = 80


class _Entangled(Product):
    """Represents a product state followed by some entangling gates."""

    factors = None

    def __init__(self, vectors: Array, gates: list[Fixed], budget: Budget) -> None:
        super().__init__(vectors, budget)
        self._gates = gates
        self.is_clifford_image = all(is_clifford(gate.terms) for gate in gates)

    def amplitudes(self) -> tuple[Array, Array]:
        return _after(self._gates, len(self._vectors), *super().amplitudes(), self._budget)

    def before_gates(self, sums: PauliSums) -> tuple[PauliSums, Array]:
        return Conjugation(sums.n_qubits, self._gates).of_sums(sums), self._vectors

    def expectations(self, operators: Operators, cols: Array) -> Array:
        words = PauliSums.from_words(
            as_sums(operators, self._budget).words[cols], len(self._vectors)
        )
        sums = self.before_gates(words)[0]
        values = super().expectations(sums, np.arange(sums.width))
        return sums.rows.reduce(np.add, sums.rows.vals * values[sums.rows.cols])


def _product(factors: Array, gates: tuple[Fixed, ...], budget: Budget) -> Product:
    """Apply gates to a product state.

    A one-qubit gate on a qubit that is not yet entangled goes into that qubit's factor.
    """
    vectors, others, entangled = factors.astype(complex), list[Fixed](), set[int]()
    for gate in gates:
        if len(gate.qubits) == 1 and entangled.isdisjoint(gate.qubits):
            vectors[gate.qubits] = as_matrix(gate.terms) @ vectors[gate.qubits]
        elif gate.qubits:
            others.append(gate)
            entangled.update(gate.qubits)
    return _Entangled(vectors, others, budget) if others else Product(vectors, budget)


def after_resets(state: State | None, size: int, gates: tuple[Fixed, ...]) -> State | None:
    """Return the state with |0> on each qubit that the circuit resets before it uses it."""
    qubits = [gate.qubits[0] for gate in gates if gate.resets]
    if state is None or not qubits:
        return state
    if (factors := factors_of(state, size)) is not None:
        factors[qubits] = 1, 0
        return factors
    if len(columns := arrays.to_host(state)) == size:
        mask = sum(size >> 1 + qubit for qubit in qubits)
        if np.abs(columns_of(columns, size)[np.arange(size) & mask > 0]).max() > SINGLE_TOL:
            raise ValueError(
                "The circuit initialises some qubits, which discards their part of this state. "
                "Pass a state in which they are 0, or give the state qubit by qubit."
            )
    return state


def prepare(
    state: State | None,
    size: int,
    gates: tuple[Fixed, ...],
    sector: Subspace | None,
    on_words: bool,
    budget: Budget,
) -> Product | Mixture:
    """Read a state of a space of `size`, apply `gates`, and restrict it to the sector.

    `on_words` says that only expectations of Pauli words will be asked for.
    """
    shape = np.shape(cast(Array, state))
    inside = sector is not None and shape[:1] == sector.columns.shape[1:] != (size,)
    if inside and (factors_of(state, size) is None or shape == (2, 2)):
        return Mixture(columns_of(arrays.to_host(state), shape[0]))
    found = read(state, size, gates, budget)
    if sector is None:
        wide = on_words and (found.factors is not None or size > 1 << _SIMULATED_QUBITS)
        return found if wide else Mixture(found.columns()[:size])
    columns = sector.coordinates(*found.amplitudes())
    if abs(np.linalg.norm(columns) - 1) > SINGLE_TOL:
        raise ValueError(f"The state does not lie in {sector.name}. Pass a state that does.")
    return Mixture(columns)


def read(
    state: State | None, size: int, gates: tuple[Fixed, ...], budget: Budget
) -> Product | Mixture:
    """Read a state of a space of dimension `size`, and apply `gates` to it."""
    if (factors := factors_of(state, size)) is not None:
        return _product(factors, gates, budget)
    given = Mixture(columns_of(arrays.to_host(state), size))
    states, amplitudes = _after(gates, (size - 1).bit_length(), *given.amplitudes(), budget)
    columns = np.zeros((size, amplitudes.shape[1]), complex)
    columns[states] = amplitudes
    return Mixture(columns)


def _after(
    gates: Sequence[Fixed], n_qubits: int, states: Array, amplitudes: Array, budget: Budget
) -> tuple[Array, Array]:
    """Apply gates to sparse columns, given as their basis `states` and `amplitudes` of shape
    (states, rank).

    A word with the bit masks (x, z) and with y Ys maps |s> to iʸ·(−1)^(z·s)·|s XOR x>.
    """
    for gate in gates:
        budget.reserve(_BYTES_PER_PRODUCT * amplitudes.size * len(gate.terms), "The state vector")
        codes = np.zeros((len(gate.terms), n_qubits), np.uint8)
        codes[:, gate.qubits] = codes_of([label for label, _ in gate.terms], len(gate.qubits))
        x, z, phase = (mask[:, None] for mask in transform.masks(pack(codes), n_qubits))
        vals = np.array([[c] for _, c in gate.terms]) * phase * transform.signs(states & z)
        reached, rows = np.unique((states ^ x).ravel(), return_inverse=True)
        positions = rows, np.tile(np.arange(len(states)), len(x))
        amplitudes = sparse.csr_array((vals.ravel(), positions)) @ amplitudes
        left = np.abs(amplitudes).max(axis=1) > transform.ROUND_OFF
        states, amplitudes = reached[left], amplitudes[left]
    return states, amplitudes
