"""Builds symmetry sectors, and restricts operators to them.

A sector is the space of states with Uψ = χ(U)ψ for every U in a group of symmetries that permute
the bit strings. The eigenvalues χ(U) form a character of that group. The orbit O of a string is the
set of its images, and gives the symmetry-adapted basis state

    |O⟩ = Σₛ χ(Uₛ) |s⟩ / √|O|,

where s runs over O, and Uₛ maps s to the least string of O. An orbit gives no state if some U with
χ(U) ≠ 1 fixes one of its strings, since the amplitude there would have to equal χ(U) times itself.

With the basis states as the orthonormal columns of V, an operator G restricts to V†GV. That keeps
commutators if the sector is invariant, so `restrict` also reports the largest entry of
GV − V(V†GV), relative to the length √(tr(G†G)/d) of G on d states. `tol` is the relative
precision of the input, which sets the size below which an entry counts as zero.
"""

import itertools
import math
import numbers
import reprlib
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ..linalg.rows import Rows
from ..runtime.arrays import Array, Matrix
from ..runtime.limits import Budget
from .base import Operators
from .conversions import count_qubits
from .dense.matrices import Matrices, check_size
from .pauli import transform

# From this share of filled entries on, BLAS beats a product of sparse matrices.
_FILLED = 0.05
# An eigenvalue of a symmetry of n qubits is a 2n-th root of unity. It is either 1 to rounding, or
# about π/n or more away from 1, and this lies between.
_SAME_EIGENVALUE = 1e-9
# Exact arithmetic multiplies residues by the least common multiple of the sizes of the orbits.
# Below this, the products fit in 64 bits with room to spare.
_LARGEST_COMMON_MULTIPLE = 1 << 20
# An inner product of two given columns adds up the errors of many entries. It may be off by this
# many times `tol`, which leaves two digits for that sum.
_OVERLAP_ERROR_PER_TOL = 100
# This much is always allowed, which is that bound for the default `tol` of doubles.
_LEAST_OVERLAP_ERROR = 1e-11


@dataclass(frozen=True, kw_only=True, repr=False)
class Sector:
    """A joint eigenspace of symmetries of a chain or ring of qubits.

    Its basis has one state per orbit of bit strings, in rising order of the orbit's least string.

    Args:
        hamming_weight: The number of qubits in state 1.
        reflection: The eigenvalue, 1 or -1, of reversing the order of the qubits.
        spin_flip: The eigenvalue, 1 or -1, of X on every qubit.
        momentum: The integer k for which moving each qubit i to i + 1, round the ring, has the
            eigenvalue exp(2πik/n).
        containing: A bit string or a vector. The sector is then the smallest invariant subspace
            that holds this state, or its part with the eigenvalues above. For a circuit it is the
            state before the first gate.

    Raises:
        TypeError: An eigenvalue is not an integer, or `containing` is not a state.
        ValueError: `reflection` or `spin_flip` is neither 1 nor -1.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(fd.models.xxz(4), sector=Sector(hamming_weight=2, reflection=1)).dim
        16
    """

    hamming_weight: int | None = None
    reflection: int | None = None
    spin_flip: int | None = None
    momentum: int | None = None
    containing: Any = None

    def __post_init__(self) -> None:
        if self.containing is not None and not isinstance(self.containing, str):
            object.__setattr__(self, "containing", _as_tuple(self.containing))
        for name, value in self._eigenvalues.items():
            if isinstance(value, bool) or not isinstance(value, numbers.Integral):
                raise TypeError(f"Sector({name}={value!r}): the value must be an integer.")
            if name in ("reflection", "spin_flip") and value not in (1, -1):
                raise ValueError(f"Sector({name}={value!r}): the eigenvalue must be 1 or -1.")

    def __repr__(self) -> str:
        parts = [f"{name}={value}" for name, value in self._eigenvalues.items()]
        if self.containing is not None:
            parts.append(f"containing={reprlib.repr(self.containing)}")
        return f"Sector({', '.join(parts)})"

    @property
    def _eigenvalues(self) -> dict[str, int]:
        """The eigenvalues that were given, by the name of their symmetry."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {k: value for k, value in values.items() if value is not None and k != "containing"}


def _as_tuple(state: Any) -> tuple[complex, ...]:
    """Copy a vector or a list of bits into a tuple, which can be compared and hashed."""
    array = np.asarray(state.full() if hasattr(state, "full") else state)
    if array.dtype.kind not in "biufc" or array.shape[1:] not in ((), (1,)) or not array.ndim:
        raise TypeError(
            f"Sector(containing={reprlib.repr(state)}): the state must be a bit string or a vector."
        )
    return tuple(array.ravel().tolist())


class Subspace(NamedTuple):
    """Holds orthonormal columns in a space of `size` states. Only the rows of the rising `states`
    are stored.

    Attributes:
        accuracy: How far an invariant operator may seem to lead out, as the columns are inexact.
    """

    name: str
    size: int
    states: Array
    columns: Matrix
    accuracy: float = 0.0

    @classmethod
    def of_sector(cls, sector: Sector, size: int, reverse: bool, budget: Budget) -> Self:
        """Build the basis of a `Sector`.

        `reverse` says that the qubits are stored last to first.
        """
        n = count_qubits(size)
        if n is None:
            raise ValueError(
                f"{sector} is for qubits, but the matrices have size {size}. Pass the sector as "
                "an array of orthonormal columns."
            )
        _check_consistent(sector, n)
        states = _bit_strings(n, sector.hamming_weight, budget)
        least, amplitude = states, np.ones(len(states), complex)
        allowed = np.ones(len(states), bool)
        for image, character in _symmetries(sector, n, states, reverse):
            allowed &= (image != states) | (abs(character - 1) < _SAME_EIGENVALUE)
            amplitude = np.where(image < least, character, amplitude)
            least = np.minimum(image, least)
        if not allowed.any():
            raise ValueError(f"{sector} is empty on {n} qubits. Choose other eigenvalues.")
        _, orbit, lengths = np.unique(least[allowed], return_inverse=True, return_counts=True)
        entries = amplitude[allowed] / np.sqrt(lengths[orbit]), (np.arange(len(orbit)), orbit)
        return cls(repr(sector), size, states[allowed], sparse.csr_array(entries))

    @classmethod
    def of_columns(cls, array: Matrix, size: int, tol: float) -> Self:
        """Check an array of orthonormal columns, and wrap it."""
        if array.ndim != 2 or array.shape[0] != size or array.dtype.kind not in "biufc":
            raise ValueError(
                f"sector must be a Sector or a ({size}, d) array of orthonormal columns, but has "
                f"shape {array.shape} and type {array.dtype}."
            )
        if not array.shape[1]:
            raise ValueError("The sector is empty: its array has no columns.")
        columns = _fastest(sparse.csr_array(array, dtype=complex, copy=True))
        error = abs(columns.conj().T @ columns - sparse.eye_array(array.shape[1])).max()
        if not error <= max(_OVERLAP_ERROR_PER_TOL * tol, _LEAST_OVERLAP_ERROR):
            raise ValueError(
                f"The columns of sector are not orthonormal (off by {error:.1e}). Orthonormalise "
                "them, for example with numpy.linalg.qr."
            )
        states = np.flatnonzero(abs(columns).sum(axis=1))
        return cls("the sector", size, states, columns[states])

    @classmethod
    def reached_from(
        cls, states: Array, operators: Operators, name: str, tol: float, budget: Budget
    ) -> Self:
        """Return the span of the basis states to which the operators' entries lead from
        `states`.
        """
        known = fresh = states
        unit = operators.with_rows(operators.rows.normalized())
        while len(fresh):
            check_size(len(known))
            images = (unit.take(np.array([i])).on_states(fresh, budget) for i in range(len(unit)))
            floor = max(tol, transform.ROUND_OFF)
            found = [known[:0], *(target[np.abs(vals) > floor] for target, _, vals in images)]
            fresh = np.setdiff1d(np.concatenate(found), known)
            known = np.union1d(known, fresh)
        return cls(name, operators.size, known, sparse.eye_array(len(known), format="csr"))

    def coordinates(self, states: Array, amplitudes: Array) -> Array:
        """Project vectors on the columns.

        They are given by their `amplitudes` on the rising `states`.
        """
        _, places, given = np.intersect1d(self.states, states, True, return_indices=True)
        return self.columns[places].conj().T @ amplitudes[given]

    def within(self, columns: Matrix, accuracy: float) -> Self:
        """Return the subspace that some combinations of the columns span."""
        return self._replace(columns=_fastest(self.columns @ columns), accuracy=accuracy)

    @property
    def orbits(self) -> Array:
        """The number of basis states that each column sums over, or ones unless every column is a
        uniform sum.
        """
        _, col, vals = sparse.find(self.columns)
        counts = np.bincount(col)
        uniform = np.allclose(abs(vals) ** 2 * counts[col], 1)
        usable = uniform and math.lcm(*counts.tolist()) < _LARGEST_COMMON_MULTIPLE
        return counts if usable else np.ones_like(counts)

    def embed(self, columns: Array) -> Array:
        """Write vectors of the subspace as vectors of the whole space."""
        with Budget().advising("Use fewer qubits.") as budget:
            budget.reserve(16 * self.size * columns.shape[1], "Writing out the columns")
            out = np.zeros((self.size, columns.shape[1]), complex)
        out[self.states] = self.columns @ columns
        return out

    def restrict(self, operators: Operators, tol: float, budget: Budget) -> tuple[Matrices, Array]:
        """Return the operators inside the subspace, and the share of each that leads out of it."""
        check_size(self.columns.shape[1])
        scales = np.maximum(operators.rows.norms(), np.finfo(float).tiny)
        blocks, leaks = [], []
        for i in range(len(operators)):
            inside, outside = self._images(operators.take(np.array([i])), budget)
            blocks.append(self.columns.conj().T @ inside)
            leaks.append(max(abs(inside - self.columns @ blocks[-1]).max(), outside))
        orbits = self.orbits
        if not blocks:
            return Matrices(Rows.empty(), orbits), np.zeros(0)
        rows = Matrices.from_arrays(blocks, orbits).rows
        if operators.is_hermitian:
            rows = rows.with_vals(rows.vals.real.copy())
        floors = max(tol, transform.ROUND_OFF) * scales / np.sqrt(len(orbits))
        rows = rows.where(np.abs(rows.vals) > floors.repeat(rows.sizes))
        return Matrices(rows, orbits), np.array(leaks) / scales

    def _images(self, operator: Operators, budget: Budget) -> tuple[Matrix, float]:
        """Apply an operator to the columns.

        Return the rows of `states`, and the largest entry in any other row.
        """
        target, source, vals = operator.on_states(self.states, budget)
        reached, row = np.unique(np.append(self.states, target), return_inverse=True)
        row_of_state, row = row[: len(self.states)], row[len(self.states) :]
        shape = len(reached), len(self.states)
        images = sparse.csr_array((vals, (row, source)), shape) @ self.columns
        others = np.setdiff1d(np.arange(len(reached)), row_of_state)
        return images[row_of_state], float(abs(images[others]).max()) if len(others) else 0.0


def _fastest(columns: Matrix) -> Matrix:
    """Return a matrix as dense if it is well filled, and otherwise as sparse."""
    columns = sparse.csr_array(columns)
    return columns.toarray() if columns.nnz > _FILLED * math.prod(columns.shape) else columns


def _check_consistent(sector: Sector, n: int) -> None:
    weight = sector.hamming_weight
    if weight is not None and not 0 <= weight <= n:
        raise ValueError(f"{sector} is empty on {n} qubits: the weight must be from 0 to {n}.")
    if weight is not None and sector.spin_flip and 2 * weight != n:
        raise ValueError(f"{sector} is empty on {n} qubits: spin_flip needs the weight n/2.")
    if sector.reflection and 2 * (sector.momentum or 0) % max(n, 1):
        raise ValueError(f"{sector} is empty on {n} qubits: reflection needs momentum 0 or n/2.")


def _bit_strings(n: int, weight: int | None, budget: Budget) -> Array:
    count = 2**n if weight is None else math.comb(n, weight)
    check_size(count // (4 * max(n, 1)))  # No orbit has more than 4n states.
    budget.reserve(120 * count, "Listing the states of the sector")
    if weight is None:
        return np.arange(count)
    ones = itertools.combinations([1 << bit for bit in range(n)], weight)
    return np.sort(np.fromiter(map(sum, ones), np.int64, count))


def _symmetries(sector: Sector, n: int, states: Array, reverse: bool) -> Matrix:
    """Yield the image of each state, and the eigenvalue, for each element of the symmetry group."""
    everything = (1 << n) - 1
    elements: list[tuple[Array, complex]] = [(states, 1)]
    if sector.reflection:
        mirrored = sum(((states >> bit & 1) << n - 1 - bit for bit in range(n)), 0 * states)
        elements.append((mirrored, sector.reflection))
    if sector.spin_flip:
        elements += [(image ^ everything, value * sector.spin_flip) for image, value in elements]
    if sector.momentum is None:
        yield from elements
        return
    for shift, (image, value) in itertools.product(range(n), elements):
        fraction = sector.momentum * (-shift if reverse else shift) % n / n
        moved = image >> shift | (image & (1 << shift) - 1) << n - shift
        yield (
            moved,
            value
            * (1j ** int(4 * fraction) if 4 * fraction % 1 == 0 else np.exp(2j * np.pi * fraction)),
        )
