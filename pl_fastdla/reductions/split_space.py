"""Splits the space into invariant subspaces, by symmetries that need no diagonalisation.

It finds a sparse real orthogonal matrix U of shape (d, d), a symmetry-adapted basis, such that

    UᵀGU = ⊕ₖ Gₖ  for every generator G,

up to the order of the columns. Each of these invariant subspaces k is called a piece. It need not
be irreducible. The change of basis keeps commutators, so the Gₖ generate the same algebra.

The symmetries S are Pauli words and permutations of the qubits that commute with the generators and
with each other. Each permutes the basis states, with signs, and has S² = 1. So it either keeps a
column u up to a sign, or pairs it with another, and the two are replaced by (u ± Su)/√2. The
columns end as joint eigenvectors, and no generator joins two with different eigenvalues.

The pieces are the connected components of the graph that joins two columns if some UᵀGU has an
entry between them. These also show every conserved quantity that is diagonal, such as a particle
number. Symmetries are sought only for Pauli sums. Without any, U is the identity, stored as None.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from ..linalg import subspace
from ..linalg.graphs import components
from ..linalg.rows import Rows, groups
from ..operators.base import Entries, Operators
from ..operators.conversions import same_form
from ..operators.dense.matrices import Matrices, coordinates
from ..operators.pauli import symmetries, transform
from ..operators.pauli.sums import PauliSums
from ..operators.representation import Piece, Representation, State, pieces_of
from ..runtime.arrays import Array, Sparse
from ..runtime.limits import STEPS_PER_BATCH, Budget
from ..runtime.tolerances import DOUBLE_TOL

# From this many states on, looking for commuting words costs less than it saves.
_WORTH_WORDS = 64
# From this many states on, so does looking for permutations of the qubits.
_WORTH_SWAPS = 512
# Up to this many states, sparse matrices cost more than they save.
_DENSE_SIZE = 256
# An entry of an intertwiner above this is not zero. It is far above rounding, and far below the
# difference of two random numbers.
_LEAST_ENTRY = 1e-9


class SplitSpace(Representation):
    """Represents the generators themselves, on invariant subspaces that together fill the space.

    An element is a list with its matrix on each piece. `Representation` documents the methods that
    convert operators and states to that form and back. `tol` is the generators' relative error.
    """

    def __init__(self, generators: Operators, tol: float) -> None:
        self._model = generators
        self.count, size = len(generators), generators.size
        self._basis: Sparse = (
            _adapted_basis(generators, tol)
            if isinstance(generators, PauliSums) and len(generators)
            else None
        )
        entries = self._entries(generators, max(tol, transform.ROUND_OFF))
        labels = components(size, entries.row, entries.col)
        self._states = groups(labels)
        self.pieces = pieces_of(entries, labels, np.full(len(self._states), 1 / size))
        if self._basis is not None and len(self.pieces) > 1:
            self._match_equivalent(generators, labels)

    def columns(self, piece: int) -> Sparse:
        """Return the sparse orthonormal columns that span a piece."""
        basis = sparse.eye_array(self._model.size).tocsc() if self._basis is None else self._basis
        return basis[:, self._states[piece]]

    def adapted_basis(self) -> Sparse:
        """Return the columns of all pieces, one piece after another."""
        basis = sparse.eye_array(self._model.size).tocsc() if self._basis is None else self._basis
        return basis[:, np.concatenate(self._states)]

    def pieces_of(self, operators: Operators) -> list[Piece]:
        """Return the pieces of some elements of the algebra, each scaled to length one."""
        entries, labels = self._entries(operators, transform.ROUND_OFF), self._labels()
        inside = labels[entries.row] == labels[entries.col]
        weights = np.array([piece.weight for piece in self.pieces])
        return pieces_of(Entries(*(array[inside] for array in entries)), labels, weights)

    def embed(self, piece: int, columns: Array) -> Array:
        """Write vectors of a piece as vectors of the whole space."""
        return self.columns(piece) @ columns

    def keep_only(self, state: Array) -> None:
        """Drop the pieces on which a vector is zero. Only `pieces` and their columns stay valid."""
        adapted = state if self._basis is None else self._basis.T @ state
        kept = [
            i
            for i, states in enumerate(self._states)
            if np.linalg.norm(adapted[states]) > DOUBLE_TOL
        ]
        self.pieces, self._states = [self.pieces[i] for i in kept], [self._states[i] for i in kept]

    def matrices_of(self, operator: Operators, budget: Budget) -> tuple[list[Array], float]:
        budget.reserve(150 * operator.most_entries(), "Writing the operator as a matrix")
        size, (_, row, col, vals) = operator.size, self._entries(operator, 0)
        whole = sparse.csr_array((vals * operator.rows.norms()[0], (row, col)), (size, size))
        labels = self._labels()
        outside = np.linalg.norm(vals[labels[row] != labels[col]]) / np.sqrt(size)
        return [whole[states][:, states].toarray() for states in self._states], float(outside)

    def operators_of(self, elements: Iterable[list[Array]], budget: Budget) -> Operators:
        order, parts, held = np.concatenate(self._states), [Rows.empty()], 0
        # In a symmetry sector, `orbits` counts the bit strings that each basis state sums over.
        orbits = getattr(self._model, "orbits", np.ones(len(order), np.int64))
        if len(order) <= _DENSE_SIZE:
            return self._densely(iter(elements), budget)
        for matrices in elements:
            inside = [Entries.of(matrix) for matrix in matrices]
            row = np.concatenate([s[e.row] for s, e in zip(self._states, inside, strict=True)])
            col = np.concatenate([s[e.col] for s, e in zip(self._states, inside, strict=True)])
            budget.reserve(held + 250 * len(row), "Writing out the basis")
            vals = np.concatenate([e.vals for e in inside])
            whole = sparse.csr_array((vals, (row, col)), (len(order), len(order)))
            if self._basis is not None:
                whole = self._basis @ whole @ self._basis.T
            rows = Matrices.from_arrays([whole], orbits).rows
            parts.append(rows.with_vals(rows.vals.real.copy()))
            held += 3 * parts[-1].nbytes
        return same_form(Matrices(Rows.stack(parts), orbits), self._model, budget)

    def _densely(self, elements: Iterator[list[Array]], budget: Budget) -> Operators:
        """Do the work of `operators_of` on a small space, for many dense matrices at once."""
        model, size, parts = self._model, self._model.size, [Rows.empty()]
        basis = np.eye(size) if self._basis is None else self._basis.toarray()
        while batch := list(itertools.islice(elements, 1 + STEPS_PER_BATCH // 8 // size**2)):
            budget.reserve(
                3 * sum(p.nbytes for p in parts) + 100 * len(batch) * size**2,
                "Writing out the basis",
            )
            stack = np.zeros((len(batch), size, size), complex)
            for states, matrices in zip(self._states, zip(*batch, strict=True), strict=True):
                stack[:, states[:, None], states] = matrices
            stack = stack if self._basis is None else basis @ stack @ basis.T
            on_words = isinstance(model, PauliSums)
            found = (
                transform.of_matrices(stack) if on_words else coordinates(stack, np.arange(size**2))
            )
            parts.append(
                subspace.from_dense(
                    found.real, np.arange(size**2, dtype=np.int32), transform.ROUND_OFF
                )
            )
        if isinstance(model, PauliSums):
            return model.with_words(
                Rows.stack(parts), transform.all_words(model.n_qubits)
            ).compact()
        return model.with_rows(Rows.stack(parts))

    def densities(self, state: State, budget: Budget) -> list[Array]:
        return [vector @ vector.conj().T for vector in self.vectors(state, budget)]

    def vectors(self, state: State, budget: Budget) -> list[Array]:
        columns = state.columns() if self._basis is None else self._basis.T @ state.columns()
        return [columns[states] for states in self._states]

    def between(self, operator: Operators, vectors: list[Array], budget: Budget) -> Array:
        size = self._model.size
        budget.reserve(150 * operator.most_entries() + 64 * size * vectors[0].shape[-1], "The loss")
        whole = np.empty((size, vectors[0].shape[-1]), complex)
        whole[np.concatenate(self._states)] = np.concatenate(vectors)[:, 0]
        whole = whole if self._basis is None else self._basis @ whole
        _, row, col, vals = operator.entries()
        return whole.conj().T @ (sparse.csr_array((vals, (row, col)), (size, size)) @ whole)

    def _match_equivalent(self, generators: Operators, labels: Array) -> None:
        """Find pieces on which the generators are equivalent, and make each such set one object.

        Let D be diagonal, with one random value on each set of basis states that the generators'
        entries connect. It commutes with the generators, so the block X of UᵀDU between pieces k
        and l is an intertwiner: GₖX = XGₗ. A symmetry that swaps two such sets has made an even and
        an odd piece of them, and X is then a multiple of a signed permutation. That permutation is
        applied to the columns of U, after which Gₖ = Gₗ.
        """
        _, row, col, _ = generators.entries()
        diagonal = np.random.default_rng(0).uniform(1, 2, generators.size)[
            components(generators.size, row, col)
        ]
        intertwiners = (self._basis.T @ (self._basis * diagonal[:, None])).tocoo()
        order, signs = np.arange(generators.size), np.ones(generators.size)
        links = np.flatnonzero(
            (labels[intertwiners.row] > labels[intertwiners.col])
            & (abs(intertwiners.data) > _LEAST_ENTRY)
        )
        links, matched = links[intertwiners.col[links].argsort()], set[int]()
        for between_two in groups(
            labels[intertwiners.col[links]] * len(self.pieces) + labels[intertwiners.row[links]]
        ):
            row, col = intertwiners.row[links[between_two]], intertwiners.col[links[between_two]]
            equivalent, model = labels[row[0]], labels[col[0]]
            if (
                equivalent not in matched
                and model not in matched
                and len(between_two) == len(self._states[equivalent])
            ):
                order[self._states[equivalent]], signs[self._states[equivalent]] = (
                    row,
                    np.sign(intertwiners.data[links[between_two]]),
                )
                self.pieces[equivalent] = self.pieces[model]
                matched.add(equivalent)
        self._basis = sparse.csc_array(self._basis[:, order] * signs)

    def _labels(self) -> Array:
        """Return the piece of each column of U."""
        labels = np.empty(self._model.size, np.int64)
        for label, states in enumerate(self._states):
            labels[states] = label
        return labels

    def _entries(self, operators: Operators, round_off: float) -> Entries:
        """Return the entries of the normalised operators in the basis U."""
        size, count = operators.size, len(operators)
        owner, row, col, vals = operators.with_rows(operators.rows.normalized()).entries()
        if self._basis is not None:
            stacked = sparse.csr_array((vals, (owner * size + row, col)), (count * size, size))
            each = sparse.kron(sparse.eye_array(count), self._basis.T, "csr")
            stacked = (each @ (stacked @ self._basis)).tocoo()
            (owner, row), col, vals = np.divmod(stacked.row, size), stacked.col, stacked.data
        # All dropped entries together stay within `round_off`.
        keep = np.abs(vals) > round_off / np.sqrt(size)
        if self._basis is not None:
            # The symmetries cancel entries only to within their tolerance.
            keep &= np.abs(vals) > round_off
        owner, row, col = (array[keep].astype(np.int64) for array in (owner, row, col))
        return Entries(owner, row, col, vals[keep])


def _adapted_basis(sums: PauliSums, tol: float) -> Sparse:
    """Return real orthonormal joint eigenvectors of the symmetries as sparse columns, or None if
    there is no symmetry.
    """
    basis = None
    for image, signs in _symmetries(sums, tol):
        states = np.arange(sums.size)
        symmetry = sparse.csc_array((signs, (image, states)), (sums.size, sums.size))
        if basis is None:
            basis = sparse.eye_array(sums.size, format="csc")
        # A symmetry permutes the columns, with signs, so these entries are 0 or ±1.
        acting = (basis.T @ symmetry @ basis).tocoo()
        pairs = (acting.row > acting.col) & (np.abs(acting.data) > 0.5)
        low, high, sign = acting.col[pairs], acting.row[pairs], np.sign(acting.data[pairs])
        diagonal = np.ones(sums.size)
        diagonal[low], diagonal[high] = np.sqrt(0.5), -sign * np.sqrt(0.5)
        vals = np.concatenate([diagonal, -diagonal[high], diagonal[low]])
        places = np.concatenate([states, high, low]), np.concatenate([states, low, high])
        basis = basis @ sparse.csc_array((vals, places))
    return basis


def _symmetries(sums: PauliSums, tol: float) -> Iterator[tuple[Array, Array]]:
    """Yield the image of each basis state and its sign, for each symmetry."""
    if sums.size < _WORTH_WORDS:
        return
    n, states = sums.n_qubits, np.arange(sums.size)
    words = symmetries.commuting_words(sums)
    for x, z, phase in zip(*transform.masks(words, n), strict=True):
        yield states ^ x, phase.real * transform.signs(states & z)
    if sums.size >= _WORTH_SWAPS:
        shifts = np.arange(n)[::-1]
        for swap in symmetries.commuting_swaps(sums, words, tol):
            yield (states[:, None] >> shifts & 1)[:, swap] @ (1 << shifts), np.ones(sums.size)
