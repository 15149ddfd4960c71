"""Finds the real dimension of the states that the group reaches from one state, up to a phase.

It is the rank of the tangent vectors [B, ρ] over a basis B. For a pure state ψ, those are the
vectors Bψ without their part along ψ.
"""

import numpy as np
from scipy import sparse

from ..engines.result import Effort
from ..errors import PrecisionError
from ..linalg import subspace
from ..linalg.rows import Rows, groups
from ..operators.base import Operators
from ..operators.conversions import as_sums
from ..operators.pauli.products import PAULIS, in_product, means_in
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.table import WordTable
from ..operators.pauli.words import pack, unpack
from ..operators.states import Mixture, Product
from ..runtime.arrays import Array, Matrix
from ..runtime.limits import Budget, interruptible
from ..runtime.tolerances import LONG_ROUNDING, ROUNDING
from ..structure.descriptions import ByWords
from ..structure.questions import Structure
from . import coherent, tangents
from .ranks import are_present, rank

# Up to this dimension, a basis that is at hand is the quickest way, and the most precise.
_FEW_ELEMENTS = 1000
# On more qubits than this, a product state is quicker word by word than as a vector.
_MOST_VECTOR_QUBITS = 14
# A tangent vector has at most this error, even for a basis that was orthonormalised in floating
# point.
_NOISE = 1e-10
# This is the square root of the rounding of a Gram matrix.
_GRAM_NOISE = 3e-7
# A Bloch vector must tilt this far off an axis to stand clear of that noise.
_SEEN_IN_SQUARES = 1e-4


def dimension(structure: Structure, state: Product | Mixture, budget: Budget) -> int:
    """Return the dimension of the orbit, by the cheapest method that applies."""
    closure, generators = structure.closure, structure.problem.generators
    if not closure.dim:
        return 0
    if structure.is_full:
        counts = [1] if state.is_pure else [len(part.T) for part in _eigenspaces(state.columns())]
        return generators.size**2 - sum(m**2 for m in [*counts, generators.size - sum(counts)])
    if state.is_pure and not (closure.dim <= _FEW_ELEMENTS and closure.effort is Effort.NONE):
        if isinstance(own := structure.own, ByWords):
            _check_tilts(state.factors)
            found = coherent.dimension(own.algebra, as_sums(generators, budget), state, budget)
            if found is not None:
                return found
        listable = isinstance(own, ByWords) and _is_along_axes(state.factors)
        if not listable and (decomposition := structure.on_states) is not None:
            return tangents.dimension(decomposition, state, budget)
    basis = structure.echelon
    basis = basis.with_rows(subspace.orthonormal(basis.rows, budget))
    noise = max(_NOISE, 10 * structure.problem.noise, 0 if closure.exact else 100 * _NOISE)
    if isinstance(state, Product) and isinstance(basis, PauliSums):
        sums, factors = state.before_gates(basis)
        if _is_along_axes(factors):
            return rank(_real_rows(_along_axes(sums, factors)), noise, budget)
        if sums.n_qubits > _MOST_VECTOR_QUBITS:
            _check_tilts(factors)
            return rank(_by_overlaps(sums, factors, budget), max(noise, _GRAM_NOISE), budget)
    return rank(_real_rows(_on_vectors(basis, state.columns(), budget)), noise, budget)


def _eigenspaces(columns: Array) -> list[Array]:
    """Return the eigenspaces of the density matrix `columns @ columns†` whose eigenvalue is not
    zero.
    """
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    steps = are_present(-np.diff(values**2, append=0), LONG_ROUNDING)
    labels = np.append(0, steps.cumsum())
    return [
        vectors[:, members] for members in groups(labels[:-1]) if labels[members[0]] < labels[-1]
    ]


def _real_rows(vectors: Matrix) -> Rows:
    vectors = sparse.csr_array(vectors)
    return Rows.from_matrix(sparse.hstack([vectors.real, vectors.imag], "csr"))


def _on_vectors(basis: Operators, columns: Array, budget: Budget) -> Array:
    """Return a row for each element, with its images of each eigenspace less their part in that
    eigenspace.
    """
    spaces, size = _eigenspaces(columns), basis.size
    frame = np.hstack(spaces)
    budget.reserve(120 * len(basis) * frame.size, "The tangent space")
    images = np.empty((len(basis), *frame.shape), complex)
    for where, batch in basis.batches(1 << 24):
        owner, row, col, vals = batch.entries()
        stacked = sparse.csr_array((vals, (owner * size + row, col)), (len(batch) * size, size))
        images[where] = (stacked @ frame).reshape(len(batch), *frame.shape)
        budget.tick()
    parts = np.split(images, np.cumsum([space.shape[1] for space in spaces])[:-1], axis=2)
    for part, space in zip(parts, spaces, strict=True):
        part -= space @ (space.conj().T @ part)
    return images.reshape(len(basis), -1)


def _tilts(factors: Array) -> Array:
    """Return the magnitudes of the components of each qubit's Bloch vector."""
    return np.abs(means_in(factors, PAULIS)[:, 1:])


def _is_along_axes(factors: Array | None) -> bool:
    """Return whether each qubit is in an eigenstate of X, Y or Z."""
    return factors is not None and bool(((_tilts(factors) > ROUNDING).sum(axis=1) == 1).all())


def _check_tilts(factors: Array | None) -> None:
    tilts = np.zeros(0) if factors is None else _tilts(factors)
    if (small := tilts[(tilts > ROUNDING) & (tilts < _SEEN_IN_SQUARES)]).size:
        raise PrecisionError(
            f"A qubit of the state is tilted by {small[0]:.0e}, which is too little to decide the "
            "dimension on this many qubits. Pass the state without that tilt, or with a larger one."
        )


def _along_axes(sums: PauliSums, factors: Array) -> Matrix:
    """Return the tangent vectors for a product of Pauli eigenstates.

    Each word then only flips some qubits and gives a phase.
    """
    flipped = np.stack([-factors[:, 1], factors[:, 0]], axis=1).conj()
    kept = means_in(factors, PAULIS)
    moved = np.einsum("qa,pab,qb->qp", flipped.conj(), PAULIS, factors)
    flips = np.abs(moved) > 0.5
    # Each entry is now a power of i.
    moved = moved / moved[np.arange(len(moved)), flips.argmax(axis=1), None]
    phases = in_product(sums.words, np.where(flips, moved, kept).round())
    table = WordTable(pack(flips[np.arange(len(flips)), unpack(sums.words, len(flips))].view("u1")))
    phases *= np.any(table.words, axis=1)[table.numbers]
    images = sparse.csr_array((phases, (np.arange(sums.width), table.numbers)))
    return sums.rows.csr(sums.width) @ images


def _by_overlaps(sums: PauliSums, factors: Array, budget: Budget) -> Rows:
    """Return rows with the same singular values as the tangent vectors, from their Gram matrix."""
    sums = sums.compact()
    budget.reserve(48 * sums.width**2 + 64 * len(sums) ** 2, "The overlaps of the basis")
    means, gram = (
        in_product(sums.words, means_in(factors, PAULIS)),
        np.ones((sums.width,) * 2, complex),
    )
    for vector, codes in zip(factors, unpack(sums.words, len(factors)).T, strict=True):
        images = PAULIS @ vector
        gram *= (images.conj() @ images.T)[codes][:, codes]
        budget.tick()
    rows = sums.rows.csr(sums.width)
    gram = rows @ (rows @ (gram.real - np.outer(means, means).real)).T
    values = interruptible(np.linalg.eigvalsh, gram, size=len(gram))
    return Rows.diagonal(np.sqrt(np.abs(values) / max(values[-1], 1)))
