"""Applies the blocks of many gates to a state vector ψ, in one call of a kernel.

The matrix of a gate is block diagonal, and the same m×m unitary U recurs on many sets of m
amplitudes. Their indices are given by `rows`, of shape (number of rows, m), and by a list of bit
masks called `shifts`. With ⊕ for XOR, those sets are disjoint and the block does

    ψ[row ⊕ shift] ← U·ψ[row ⊕ shift],  for every row and every shift.

For a rotation, U = exp(−iaH) = V·exp(−iaw)·V†, where the generator H has the eigenvectors V and the
eigenvalues w. Its angle a is `weight` times a `column` of the `values`, which are the circuit's
parameters. Let a loss be <M> in the final state. The adjoint state λ is M times the final state,
taken back through the later gates. By the product rule, the derivative of the loss by a is 2 Im
<λ|H|ψ>. This is adjoint differentiation, which `undo` does.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import inline, kernel
from ..exponents import Angles

# This marks a block without eigenvalues, in place of the position where they start.
_FIXED = -1


class AppliedBlock(NamedTuple):
    """Holds one block of a gate with its indices and its angle.

    `matrix` is its unitary, or for a rotation the eigenvectors of a generator with the eigenvalues
    `levels`.
    """

    rows: Array
    shifts: Array
    matrix: Array
    levels: Array | None
    column: int
    weight: float

    @property
    def work(self) -> int:
        return self.rows.size * len(self.shifts) * len(self.matrix)


class BlockSequence:
    """Applies consecutive blocks. An array that several of them share is stored once.

    Each row of the layout has a block's size, the span of its indices, the span of its shifts,
    and the starts of its matrix and its eigenvalues.
    """

    def __init__(self, blocks: list[AppliedBlock]) -> None:
        indices, matrices, levels = _Pool(np.uint32), _Pool(complex), _Pool(float)
        layout = [
            (
                len(block.matrix),
                *indices.span(block.rows),
                *indices.span(block.shifts),
                matrices.span(block.matrix)[0],
                _FIXED if block.levels is None else levels.span(block.levels)[0],
            )
            for block in blocks
        ]
        self._tables = np.array(layout), indices.joined(), matrices.joined(), levels.joined()
        self._capacity = max(len(block.matrix) for block in blocks) ** 2
        self._angles = Angles(
            [block.column for block in blocks], [block.weight for block in blocks]
        )

    def apply(self, values: Array, state: Array) -> None:
        _rotate(*self._tables, self._angles.at(values), self._scratch(), state)

    def undo(self, values: Array, state: Array, adjoint: Array, by_values: Array) -> None:
        derivatives = np.zeros(len(angles := self._angles.at(values)))
        _rotate_back(*self._tables, angles, self._scratch(), state, adjoint, derivatives)
        self._angles.add_derivatives(derivatives, by_values)

    def _scratch(self) -> Array:
        """Allocate space for one matrix, and for a row behind it."""
        return np.empty(2 * self._capacity, complex)


class _Pool:
    """Concatenates arrays, and stores each object only once."""

    def __init__(self, dtype: type) -> None:
        self._dtype, self._end = dtype, 0
        self._arrays: list[Array] = [np.zeros(1, dtype)[:0]]
        self._spans: dict[int, tuple[int, int]] = {}

    def span(self, array: Array) -> tuple[int, int]:
        if id(array) not in self._spans:
            self._spans[id(array)] = self._end, self._end + array.size
            self._end += array.size
            self._arrays.append(array)
        return self._spans[id(array)]

    def joined(self) -> Array:
        flat = [array.ravel() for array in self._arrays]
        return np.concatenate(flat, dtype=self._dtype, casting="unsafe")


@kernel
def _rotate(
    layout: Array, indices: Array, matrices: Array, levels: Array, angles: Array, u: Array, x: Array
) -> None:
    for t in range(len(angles)):
        _fill_unitary(layout, t, matrices, levels, angles[t], False, u)
        _multiply(layout, t, indices, u, x)


@kernel
def _rotate_back(
    layout: Array,
    indices: Array,
    matrices: Array,
    levels: Array,
    angles: Array,
    u: Array,
    x: Array,
    y: Array,
    out: Array,
) -> None:
    """Take both vectors back through the blocks, and set `out[t]` to 2 Im <y|H|x> at the time of
    block t.
    """
    for t in range(len(angles) - 1, -1, -1):
        if layout[t, 6] != _FIXED:
            _fill_generator(layout, t, matrices, levels, u)
            out[t] = 2 * _overlap(layout, t, indices, u, y, x)
        _fill_unitary(layout, t, matrices, levels, angles[t], True, u)
        _multiply(layout, t, indices, u, x)
        _multiply(layout, t, indices, u, y)


@inline
def _fill_unitary(
    layout: Array, t: int, matrices: Array, levels: Array, angle: float, inverse: bool, u: Array
) -> None:
    """Write the unitary of block t into u.

    A rotation is 1 + V(exp(−iaw) − 1)V†, which is exactly the identity at an angle of zero.
    """
    size, first, level = layout[t, 0], layout[t, 5], layout[t, 6]
    for i in range(size):
        for j in range(size):
            if level != _FIXED:
                u[i * size + j] = 1.0 if i == j else 0.0
            elif inverse:
                u[i * size + j] = matrices[first + j * size + i].conjugate()
            else:
                u[i * size + j] = matrices[first + i * size + j]
    for k in range(size if level != _FIXED else 0):
        phase = levels[level + k] * (angle if inverse else -angle)
        _add_projector(matrices, first + k, size, complex(np.cos(phase) - 1, np.sin(phase)), u)


@inline
def _fill_generator(layout: Array, t: int, matrices: Array, levels: Array, h: Array) -> None:
    size = layout[t, 0]
    for i in range(size * size):
        h[i] = 0
    for k in range(size):
        _add_projector(matrices, layout[t, 5] + k, size, complex(levels[layout[t, 6] + k], 0), h)


@inline
def _add_projector(matrices: Array, first: int, size: int, weight: complex, u: Array) -> None:
    """Add to u a multiple of the projector on the eigenvector that starts at `first`."""
    for i in range(size):
        left = weight * matrices[first + i * size]
        for j in range(size):
            u[i * size + j] += left * matrices[first + j * size].conjugate()


@inline
def _multiply(layout: Array, t: int, indices: Array, u: Array, x: Array) -> None:
    size, start, stop = layout[t, 0], layout[t, 1], layout[t, 2]
    for s in range(layout[t, 3], layout[t, 4]):
        shift, a = indices[s], u[0]
        if size == 1:
            for p in range(start, stop):
                x[indices[p] ^ shift] *= a
        elif size == 2:
            b, c, d = u[1], u[2], u[3]
            for p in range(start, stop, 2):
                i, j = indices[p] ^ shift, indices[p + 1] ^ shift
                x[i], x[j] = a * x[i] + b * x[j], c * x[i] + d * x[j]
        else:
            for p in range(start, stop, size):
                for j in range(size):
                    u[size * size + j] = x[indices[p + j] ^ shift]
                for i in range(size):
                    total = 0j
                    for j in range(size):
                        total += u[i * size + j] * u[size * size + j]
                    x[indices[p + i] ^ shift] = total


@inline
def _overlap(layout: Array, t: int, indices: Array, h: Array, y: Array, x: Array) -> float:
    """Return Im <y|h|x> over the indices of block t."""
    size, total = layout[t, 0], 0.0
    for i in range(size):
        for j in range(size):
            part = 0j
            if abs(h[i * size + j]) > 0:
                for s in range(layout[t, 3], layout[t, 4]):
                    shift = indices[s]
                    for p in range(layout[t, 1], layout[t, 2], size):
                        part += y[indices[p + i] ^ shift].conjugate() * x[indices[p + j] ^ shift]
            total += (h[i * size + j] * part).imag
    return total
