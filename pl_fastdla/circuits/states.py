"""Quantum states, and the expectation values of coordinate operators in them."""

from typing import Any

import numpy as np
from scipy import sparse

from ..adapters import arrays
from ..forms.conversions import as_sums
from ..forms.operators import Operators
from ..forms.pauli import transform
from ..forms.pauli.sums import PauliSums
from ..forms.pauli.words import codes_of, pack, unpack
from ..forms.sectors import Subspace
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from .conjugation import Conjugation
from .gates import Fixed

_NORMALISED = 1e-6
_SIMULATED_QUBITS = 16  # up to here, preparing a vector is cheaper than conjugating words


class BitString:
    """A computational state after some gates, on any number of qubits."""

    purity = 1.0

    def __init__(self, bits: Array, gates: tuple[Fixed, ...], budget: Budget) -> None:
        self._bits, self._gates, self._budget = bits, gates, budget

    def amplitudes(self) -> tuple[Array, Array]:
        """The rising states that occur, on at most 62 qubits, and their amplitudes as a column."""
        n_qubits = len(self._bits)
        states, column = self._bits[None] @ (1 << np.arange(n_qubits)[::-1]), np.ones((1, 1))
        return _after(self._gates, n_qubits, states, column, self._budget)

    def columns(self) -> Array:
        self._budget.reserve(64 << len(self._bits), "The state vector")
        vector = np.zeros((1 << len(self._bits), 1), complex)
        states, amplitudes = self.amplitudes()
        vector[states] = amplitudes
        return vector

    def expectations(self, operators: Operators, cols: Array) -> Array:
        words = as_sums(operators, self._budget).words[cols]
        sums = PauliSums.from_words(words, len(self._bits))
        if self._gates:
            sums = Conjugation(sums.n_qubits, self._gates).of_sums(sums)
        codes = unpack(sums.words, sums.n_qubits)
        values = ~(codes & 1).any(axis=1) * (-1.0) ** ((codes >> 1) @ self._bits)
        return sums.rows.reduce(np.add, sums.rows.vals * values[sums.rows.cols])


class Mixture:
    """The density matrix `columns @ columns†`."""

    def __init__(self, columns: Array) -> None:
        self._columns = columns
        self.purity = float(np.linalg.norm(columns.conj().T @ columns) ** 2)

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
) -> BitString | Mixture:
    """Read a state of a space of `size`, apply `gates`, and restrict it to the sector.

    `on_words` says that only expectations of Pauli words will be asked for.
    """
    inside = sector is not None and np.shape(state)[:1] == sector.columns.shape[1:] != (size,)
    if inside and _bits(state, size) is None:
        return Mixture(_columns(arrays.to_host(state), np.shape(state)[0]))
    found = read(state, size, gates, budget)
    if sector is None:
        wide = on_words and (not gates or size > 1 << _SIMULATED_QUBITS)
        return found if wide else Mixture(found.columns())
    columns = sector.coordinates(*found.amplitudes())
    if abs(np.linalg.norm(columns) - 1) > _NORMALISED:
        raise ValueError(f"The state does not lie in {sector.name}. Pass a state that does.")
    return Mixture(columns)


def read(state: Any, size: int, gates: tuple[Fixed, ...], budget: Budget) -> BitString | Mixture:
    """A state of a space of `size`, after `gates`."""
    if (bits := _bits(state, size)) is not None:
        return BitString(bits, gates, budget)
    given = Mixture(_columns(arrays.to_host(state), size))
    states, amplitudes = _after(gates, (size - 1).bit_length(), *given.amplitudes(), budget)
    columns = np.zeros((size, amplitudes.shape[1]), complex)
    columns[states] = amplitudes
    return Mixture(columns)


def _after(
    gates: tuple[Fixed, ...], n_qubits: int, states: Array, amplitudes: Array, budget: Budget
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


def _bits(state: Any, size: int) -> Array | None:
    """The bits, if the state is given as a string or list of them."""
    n_qubits = (size - 1).bit_length()
    if state is None:
        return np.zeros(n_qubits, np.int64)
    if isinstance(state, str):
        text = state.strip()
        if len(text) != n_qubits or text.strip("01") or size != 1 << n_qubits:
            raise ValueError(f"The state {state!r} must be one 0 or 1 for each of the qubits.")
        return np.array(list(text), np.int64)
    listed = isinstance(state, list | tuple | np.ndarray) and np.shape(state) == (n_qubits,)
    if listed and size == 1 << n_qubits and np.isin(state, (0, 1)).all():
        return np.array(state, np.int64)
    return None


def _columns(array: Any, size: int) -> Array:
    if array.shape not in ((size,), (size, 1), (size, size)) or array.dtype.kind not in "biufc":
        raise ValueError(
            f"The state must be a bit string, a vector of length {size} or a density matrix of "
            f"that size, but has shape {array.shape}."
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
