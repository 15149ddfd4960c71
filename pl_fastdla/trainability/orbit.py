"""Finds the real dimension of the states that the group reaches from one state, up to a phase.

The orbit of a density matrix ρ has the tangent vectors i[B, ρ], for B in the algebra g. So

    dim orbit = dim g − dim{B in g : [B, ρ] = 0},

which is the orbit-stabiliser theorem. Let orthonormal columns Vₐ span the eigenspaces of ρ whose
eigenvalues are not zero. A Hermitian B commutes with ρ exactly if it keeps each of them, so the
dimension is the rank over the reals of the map

    B → (1 − VₐVₐ†)·B·Vₐ  for all a,    or B → Bψ − ⟨B⟩ψ for a pure state ψ.

Its matrix has a row for each element of an orthonormal basis Bⱼ, and 2·d·rank(ρ) real columns on d
states. Three cases avoid those columns:

- If g holds su(d), the orbit is a flag manifold of dimension d² − Σ mₐ². Here the mₐ are the
  multiplicities of all eigenvalues of ρ, including zero.
- A Pauli word maps a product of Pauli eigenstates to another one, so the rows are sparse.
- For any product state, the Gram matrix Re⟨BⱼBₖ⟩ − ⟨Bⱼ⟩⟨Bₖ⟩ of the rows is a sum of products over
  the qubits. Its eigenvalues are the squared singular values, so it resolves half as many digits.

For pure states, three methods need no basis. For algebras of Pauli words, `basis_state_orbit`
counts the tangent vectors of a basis state, and `coherent` recognises known orbits. `tangents` uses
the root vectors of g. A `Structure` holds what is known of g, and its `echelon` is a basis. The
tilts of a qubit are the magnitudes of the components of its Bloch vector.

A state's `columns()` is a matrix Ψ with d rows and ρ = ΨΨ†. The `factors` of a product state have
the shape (qubits, 2). If gates U follow a product state, `before_gates` returns the operators U†BU
and the factors before the gates, which give the same rank.

The `closure` holds dim g. It is `exact` if no floating-point threshold decided that number, and its
`effort` is `NONE` if a basis is at hand.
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
from . import basis_state_orbit, central_phases, coherent, tangents
from .ranks import are_present, rank

# Up to this dimension, a basis that is at hand is the quickest way, and the most precise.
_FEW_ELEMENTS = 1000
# On more qubits than this, a product state is quicker word by word than as a vector.
_MOST_VECTOR_QUBITS = 14
# A tangent vector has at most this error, even for a basis that was orthonormalised in floating
# point.
_NOISE = 1e-10
# A basis from an inexact closure has passed through many more operations, and is allowed this.
_INEXACT_NOISE = 100 * _NOISE
# `rank` is sure of a singular value from this size on, for a noise of `_NOISE`.
_SLOWEST = 3e-8
# A tangent vector sums several entries of the input, so it may have this many times their error.
_INPUT_MARGIN = 10
# This is the square root of the rounding of a Gram matrix.
_GRAM_NOISE = 3e-7
# A Bloch vector must tilt this far off an axis to be seen in a Gram matrix or a purity. `rank`
# accepts a singular value only above 300 times its noise, and 300·`_GRAM_NOISE` is just below this.
_LEAST_TILT = 1e-4
# The operators of one batch have about this many matrix entries, which bounds its memory.
_ENTRIES_PER_BATCH = 1 << 24


def dimension(structure: Structure, state: Product | Mixture, budget: Budget) -> int:
    """Return the dimension of the orbit, by the cheapest method that applies."""
    closure, generators = structure.closure, structure.problem.generators
    if not closure.dim:
        return 0
    if structure.is_full:
        counts = [1] if state.is_pure else [len(part.T) for part in _eigenspaces(state.columns())]
        return generators.size**2 - sum(m**2 for m in [*counts, generators.size - sum(counts)])
    if not isinstance(structure.own, ByWords):
        central_phases.check_directions(structure, state, _SLOWEST, budget)
    if state.is_pure and not (closure.dim <= _FEW_ELEMENTS and closure.effort is Effort.NONE):
        if isinstance(own := structure.own, ByWords):
            _check_tilts(state.factors)
            found = _of_basis_state(own, state, budget)
            if found is None:
                found = coherent.dimension(own.algebra, as_sums(generators, budget), state, budget)
            if found is not None:
                return found
        listable = isinstance(own, ByWords) and _is_along_axes(state.factors)
        if not listable and (decomposition := structure.on_states) is not None:
            return tangents.dimension(decomposition, state, budget)
    basis = structure.echelon
    basis = basis.with_rows(subspace.orthonormal(basis.rows, budget))
    noise = max(
        _NOISE, _INPUT_MARGIN * structure.problem.noise, 0 if closure.exact else _INEXACT_NOISE
    )
    if isinstance(state, Product) and isinstance(basis, PauliSums):
        sums, factors = state.before_gates(basis)
        if _is_along_axes(factors):
            return rank(_real_rows(_along_axes(sums, factors)), noise, budget)
        if sums.n_qubits > _MOST_VECTOR_QUBITS:
            _check_tilts(factors)
            return rank(_by_overlaps(sums, factors, budget), max(noise, _GRAM_NOISE), budget)
    return rank(_real_rows(_on_vectors(basis, state.columns(), budget)), noise, budget)


def _of_basis_state(own: ByWords, state: Product | Mixture, budget: Budget) -> int | None:
    """Count the orbit of a product of Pauli eigenstates, which Clifford gates may follow.

    Return None for another state, or where the count does not apply.
    """
    words, factors = own.generating_words(budget), state.factors
    if isinstance(state, Product) and state.is_clifford_image:
        words, factors = state.before_gates(words)
    if factors is None or not _is_along_axes(factors):
        return None
    return basis_state_orbit.dimension(words, _tilts(factors).argmax(axis=1), budget)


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
    """Return the rows (Re v, Im v), whose rank is that of the vectors v over the reals."""
    vectors = sparse.csr_array(vectors)
    return Rows.from_matrix(sparse.hstack([vectors.real, vectors.imag], "csr"))


def _on_vectors(basis: Operators, columns: Array, budget: Budget) -> Array:
    """Return a row for each element, with its images of each eigenspace less their part in that
    eigenspace.
    """
    spaces, size = _eigenspaces(columns), basis.size
    eigenvectors = np.hstack(spaces)
    budget.reserve(120 * len(basis) * eigenvectors.size, "The tangent space")
    images = np.empty((len(basis), *eigenvectors.shape), complex)
    for where, batch in basis.batches(_ENTRIES_PER_BATCH):
        owner, row, col, vals = batch.entries()
        stacked = sparse.csr_array((vals, (owner * size + row, col)), (len(batch) * size, size))
        images[where] = (stacked @ eigenvectors).reshape(len(batch), *eigenvectors.shape)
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
    if (small := tilts[(tilts > ROUNDING) & (tilts < _LEAST_TILT)]).size:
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
    flips = np.abs(moved) > 0.5  # Each modulus is 0 or 1, up to rounding.
    # Each entry is now a power of i.
    moved = moved / moved[np.arange(len(moved)), flips.argmax(axis=1), None]
    phases = in_product(sums.words, np.where(flips, moved, kept).round())
    table = WordTable(pack(flips[np.arange(len(flips)), unpack(sums.words, len(flips))].view("u1")))
    phases *= np.any(table.words, axis=1)[table.numbers]
    images = sparse.csr_array((phases, (np.arange(sums.width), table.numbers)))
    return sums.rows.csr(sums.width) @ images


def _by_overlaps(sums: PauliSums, factors: Array, budget: Budget) -> Rows:
    """Return a diagonal matrix of the singular values of the tangent vectors, from their Gram
    matrix. They are divided by the largest if that exceeds one.
    """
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
