"""Quantum states, and the expectation values of coordinate operators in them."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters import arrays
from ..errors import spelled
from ..forms.conversions import as_sums, count_qubits
from ..forms.operators import Operators
from ..forms.pauli import transform
from ..forms.pauli.products import PAULIS, in_product, means_in
from ..forms.pauli.sums import PauliSums
from ..forms.pauli.words import LETTERS, codes_of, pack
from ..forms.sectors import Subspace
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from .conjugation import Conjugation
from .gates import Fixed

_NORMALISED = 1e-6
_FACTORISED = 1e-13  # the distance from a product that rounding explains
_EIGENSTATES = dict(
    zip("01+-rl", [(1, 0), (0, 1), (1, 1), (1, -1), (1, 1j), (1, -1j)], strict=True)
)
_SIMULATED_QUBITS = 16  # up to here, preparing a vector is cheaper than conjugating words


class Product:
    """A product of one vector for each qubit, after some gates, on any number of qubits."""

    purity = 1.0

    def __init__(self, vectors: Array, gates: tuple[Fixed, ...], budget: Budget) -> None:
        self._vectors, self._budget = vectors.astype(complex), budget
        self._gates: list[Fixed] = []
        entangled: set[int] = set()
        for gate in gates:
            if len(gate.qubits) == 1 and entangled.isdisjoint(gate.qubits):
                matrix = sum(c * PAULIS[LETTERS.index(letter)] for letter, c in gate.terms)
                self._vectors[gate.qubits] = matrix @ self._vectors[gate.qubits]
            elif gate.qubits:
                self._gates.append(gate)
                entangled.update(gate.qubits)

    @property
    def factors(self) -> Array | None:
        return None if self._gates else self._vectors

    def amplitudes(self) -> tuple[Array, Array]:
        """The rising states that occur, on at most 62 qubits, and their amplitudes as a column."""
        occur = np.abs(self._vectors) > transform.DUST
        self._budget.reserve(64 << int(occur.all(axis=1).sum()), "The state vector")
        states, column = np.zeros(1, np.int64), np.ones(1)
        for vector, bits in zip(self._vectors, map(np.flatnonzero, occur), strict=True):
            states, column = np.add.outer(2 * states, bits).ravel(), np.kron(column, vector[bits])
        return _after(self._gates, len(occur), states, column[:, None], self._budget)

    def columns(self) -> Array:
        self._budget.reserve(64 << len(self._vectors), "The state vector")
        vector = np.zeros((1 << len(self._vectors), 1), complex)
        states, amplitudes = self.amplitudes()
        vector[states] = amplitudes
        return vector

    def expectations(self, operators: Operators, cols: Array) -> Array:
        words = as_sums(operators, self._budget).words[cols]
        sums = PauliSums.from_words(words, len(self._vectors))
        if self._gates:
            sums = Conjugation(sums.n_qubits, self._gates).of_sums(sums)
        values = in_product(sums.words, means_in(self._vectors, PAULIS).real)
        return sums.rows.reduce(np.add, sums.rows.vals * values[sums.rows.cols])


class Mixture:
    """The density matrix `columns @ columns†`."""

    def __init__(self, columns: Array) -> None:
        self._columns = columns
        self.purity = float(np.linalg.norm(columns.conj().T @ columns) ** 2)

    @cached_property
    def factors(self) -> Array | None:
        """Read off beside the largest amplitude, and checked."""
        n_qubits = count_qubits(len(vector := self._columns[:, 0]))
        if self._columns.shape[1] > 1 or not n_qubits:
            return None
        peak, bits = np.abs(vector).argmax(), 1 << np.arange(n_qubits)[::-1]
        found = vector[np.transpose([peak & ~bits, peak | bits])]
        found /= np.linalg.norm(found, axis=1, keepdims=True)
        product = reduce(np.kron, found)
        error = np.linalg.norm(vector - np.vdot(product, vector) * product)
        return found if error <= _FACTORISED else None

    def columns(self) -> Array:
        return self._columns

    def amplitudes(self) -> tuple[Array, Array]:
        states = np.flatnonzero(self._columns.any(axis=1))
        return states, self._columns[states]

    def expectations(self, operators: Operators, cols: Array) -> Array:
        return operators.expectations(self._columns, cols)


def prepare(
    state: Any,
    size: int,
    gates: tuple[Fixed, ...],
    sector: Subspace | None,
    on_words: bool,
    budget: Budget,
) -> Product | Mixture:
    """Read a state of a space of `size`, apply `gates`, and restrict it to the sector.

    `on_words` says that only expectations of Pauli words will be asked for.
    """
    inside = sector is not None and np.shape(state)[:1] == sector.columns.shape[1:] != (size,)
    if inside and (_factors(state, size) is None or np.shape(state) == (2, 2)):
        return Mixture(_columns(arrays.to_host(state), np.shape(state)[0]))
    found = read(state, size, gates, budget)
    if sector is None:
        wide = on_words and (found.factors is not None or size > 1 << _SIMULATED_QUBITS)
        return found if wide else Mixture(found.columns())
    columns = sector.coordinates(*found.amplitudes())
    if abs(np.linalg.norm(columns) - 1) > _NORMALISED:
        raise ValueError(f"The state does not lie in {sector.name}. Pass a state that does.")
    return Mixture(columns)


def read(state: Any, size: int, gates: tuple[Fixed, ...], budget: Budget) -> Product | Mixture:
    """A state of a space of `size`, after `gates`."""
    if (factors := _factors(state, size)) is not None:
        return Product(factors, gates, budget)
    given = Mixture(_columns(arrays.to_host(state), size))
    states, amplitudes = _after(gates, (size - 1).bit_length(), *given.amplitudes(), budget)
    columns = np.zeros((size, amplitudes.shape[1]), complex)
    columns[states] = amplitudes
    return Mixture(columns)


def _after(
    gates: Sequence[Fixed], n_qubits: int, states: Array, amplitudes: Array, budget: Budget
) -> tuple[Array, Array]:
    for gate in gates:
        budget.reserve(80 * amplitudes.size * len(gate.terms), "The state vector")
        codes = np.zeros((len(gate.terms), n_qubits), np.uint8)
        codes[:, gate.qubits] = codes_of([label for label, _ in gate.terms], len(gate.qubits))
        x, z, phase = (mask[:, None] for mask in transform.masks(pack(codes), n_qubits))
        vals = np.array([[c] for _, c in gate.terms]) * phase * transform.signs(states & z)
        reached, rows = np.unique((states ^ x).ravel(), return_inverse=True)
        places = rows, np.tile(np.arange(len(states)), len(x))
        amplitudes = sparse.csr_array((vals.ravel(), places)) @ amplitudes
        left = np.abs(amplitudes).max(axis=1) > transform.DUST
        states, amplitudes = reached[left], amplitudes[left]
    return states, amplitudes


def _factors(state: Any, size: int) -> Array | None:
    """The vector of each qubit, if the state is given by a string, by bits or by those."""
    n_qubits = (size - 1).bit_length()
    if state is None:
        return np.eye(2)[np.zeros(n_qubits, np.int64)]
    if isinstance(state, str):
        text = state.strip()
        if len(text) != n_qubits or set(text) - set(_EIGENSTATES) or size != 1 << n_qubits:
            raise ValueError(
                f"The state {state!r} must be one 0 or 1 for each of the qubits, or one of +, -, r "
                "and l for the eigenstates of X and Y."
            )
        vectors = np.reshape([_EIGENSTATES[letter] for letter in text], (-1, 2))
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    if not isinstance(state, list | tuple | np.ndarray) or size != 1 << n_qubits:
        return None
    if np.shape(state) == (n_qubits, 2):
        return np.array([_columns(vector, 2)[:, 0] for vector in np.asarray(state)])
    bits = np.shape(state) == (n_qubits,) and np.isin(state, (0, 1)).all()
    return np.eye(2)[np.array(state, np.int64)] if bits else None


def _columns(array: Any, size: int) -> Array:
    if array.shape not in ((size,), (size, 1), (size, size)) or array.dtype.kind not in "biufc":
        raise ValueError(
            f"The state must be a bit string, a vector of length {spelled(size)} or a density "
            f"matrix of that size, but has shape {array.shape}."
        )
    array = (array if isinstance(array, np.ndarray) else array.toarray()).astype(complex)
    if array.shape == (size, size) and np.isfinite(array).all():
        weights, vectors = np.linalg.eigh(array)
        if weights[0] < -_NORMALISED or np.abs(array - array.conj().T).max() > _NORMALISED:
            raise ValueError("The density matrix must be Hermitian, with no negative eigenvalue.")
        array = vectors[:, weights > 1e-15] * np.sqrt(weights[weights > 1e-15])
    total = np.linalg.norm(array) ** 2
    if not abs(total - 1) <= _NORMALISED:
        raise ValueError(
            f"The state must be normalised, but its probabilities add up to {total:.6g}."
        )
    return array.reshape(size, -1) / np.sqrt(total)
