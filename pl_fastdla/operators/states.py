"""Reads quantum states, and computes expectation values in them.

Those are taken of the basis operators of `Operators`, such as Pauli words, numbered by `cols`.

A general state is held as columns C of shape (d, rank), with ρ = CC†, so that ⟨A⟩ = tr(C†AC). A
product state is held as one vector φ for each qubit, in the shape (qubits, 2). A Pauli word then
has ⟨P₁ ⊗ P₂ ⊗ …⟩ = Πₖ ⟨φₖ|Pₖ|φₖ⟩, which needs no vector of length d.
"""

from functools import cached_property, reduce

import numpy as np

from ..errors import format_count
from ..runtime.arrays import Array, Matrix
from ..runtime.limits import Budget
from ..runtime.tolerances import DOUBLE_TOL, LONG_SINGLE_ROUNDING, ROUNDING, SINGLE_TOL
from .base import Operators
from .conversions import as_sums, count_qubits
from .pauli import transform
from .pauli.products import PAULIS, in_product, means_in
from .pauli.sums import PauliSums

_EIGENSTATES = dict(
    zip("01+-rl", [(1, 0), (0, 1), (1, 1), (1, -1), (1, 1j), (1, -1j)], strict=True)
)


class Product:
    """Represents a product of one vector for each qubit, on any number of qubits."""

    is_pure = True
    # This says that `before_gates` maps each word to a single word.
    is_clifford_image = True

    def __init__(self, vectors: Array, budget: Budget) -> None:
        self._vectors, self._budget = vectors.astype(complex), budget

    @property
    def factors(self) -> Array | None:
        return self._vectors

    def amplitudes(self) -> tuple[Array, Array]:
        """Return the basis states that occur, in rising order, and their amplitudes as a column.

        It works on at most 62 qubits.
        """
        occur = np.abs(self._vectors) > transform.ROUND_OFF
        self._budget.reserve(64 << int(occur.all(axis=1).sum()), "The state vector")
        states, column = np.zeros(1, np.int64), np.ones(1)
        for vector, bits in zip(self._vectors, map(np.flatnonzero, occur), strict=True):
            states, column = np.add.outer(2 * states, bits).ravel(), np.kron(column, vector[bits])
        return states, column[:, None]

    def columns(self) -> Array:
        self._budget.reserve(64 << len(self._vectors), "The state vector")
        vector = np.zeros((1 << len(self._vectors), 1), complex)
        states, amplitudes = self.amplitudes()
        vector[states] = amplitudes
        return vector

    def before_gates(self, sums: PauliSums) -> tuple[PauliSums, Array]:
        """Return operators, and the factors of a product state, with the expectation values that
        `sums` have in this state.

        No gates act on a plain product state, so both are returned as they are.
        """
        return sums, self._vectors

    def expectations(self, operators: Operators, cols: Array) -> Array:
        words = as_sums(operators, self._budget).words[cols]
        return in_product(words, means_in(self._vectors, PAULIS).real)


class Mixture:
    """Represents the density matrix ρ = `columns @ columns†`.

    Attributes:
        excess_purity: tr ρ² − 1/d.
    """

    def __init__(self, columns: Array) -> None:
        self._columns = columns
        self.is_pure = columns.shape[1] == 1
        # Subtracting before squaring keeps the digits of a state that is nearly maximally mixed.
        (size, rank), gram = columns.shape, columns.conj().T @ columns
        deviation = gram - np.eye(rank) * gram.trace() / size
        self.excess_purity = float(np.linalg.norm(deviation) ** 2 + (size - rank) / size**2)

    @cached_property
    def factors(self) -> Array | None:
        """The vector of each qubit if this is a product state, and otherwise None.

        In a product, the two amplitudes whose bit strings differ only on qubit k are proportional
        to its vector. They are read at the largest amplitude, and the product is then checked.
        """
        n_qubits = count_qubits(len(vector := self._columns[:, 0]))
        if self._columns.shape[1] > 1 or not n_qubits:
            return None
        peak, bits = np.abs(vector).argmax(), 1 << np.arange(n_qubits)[::-1]
        found = vector[np.transpose([peak & ~bits, peak | bits])]
        found /= np.linalg.norm(found, axis=1, keepdims=True)
        product = reduce(np.kron, found)
        error = np.linalg.norm(vector - np.vdot(product, vector) * product)
        return found if error <= DOUBLE_TOL else None

    def columns(self) -> Array:
        return self._columns

    def amplitudes(self) -> tuple[Array, Array]:
        states = np.flatnonzero(self._columns.any(axis=1))
        return states, self._columns[states]

    def expectations(self, operators: Operators, cols: Array) -> Array:
        return operators.expectations(self._columns, cols)


def factors_of(state: object, size: int) -> Array | None:
    """Return the vector of each qubit for a state given as a string, as bits or as such vectors.

    None stands for the state of all zeros. Return None for a state in any other form.
    """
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
        return np.array([columns_of(vector, 2)[:, 0] for vector in np.asarray(state)])
    bits = np.shape(state) == (n_qubits,) and np.isin(state, (0, 1)).all()
    return np.eye(2)[np.array(state, np.int64)] if bits else None


def columns_of(array: Matrix, size: int) -> Array:
    """Check a vector or a density matrix ρ, and return columns C with ρ = C·C†."""
    if array.shape not in ((size,), (size, 1), (size, size)) or array.dtype.kind not in "biufc":
        raise ValueError(
            f"The state must be a bit string, a vector of length {format_count(size)} or a density "
            f"matrix of that size, but has shape {array.shape}."
        )
    array = (array if isinstance(array, np.ndarray) else array.toarray()).astype(complex)
    if array.shape == (size, size) and np.isfinite(array).all():
        weights, vectors = np.linalg.eigh(array)
        if weights[0] < -SINGLE_TOL or np.abs(array - array.conj().T).max() > SINGLE_TOL:
            raise ValueError("The density matrix must be Hermitian, with no negative eigenvalue.")
        array = vectors[:, weights > ROUNDING] * np.sqrt(weights[weights > ROUNDING])
    return normalised(array).reshape(size, -1)


def normalised(amplitudes: Array) -> Array:
    """Divide amplitudes by their norm, which must differ from one by no more than rounding."""
    if not abs((norm := np.linalg.norm(amplitudes)) - 1) <= LONG_SINGLE_ROUNDING:
        raise ValueError(
            f"The state must be normalised, but has the norm {norm:.6g}: its probabilities add up "
            f"to {norm**2:.6g}."
        )
    return np.asarray(amplitudes, complex) / norm
