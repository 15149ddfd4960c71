"""Finds the whole commutant of a compact algebra from its irreducible subspaces.

The space splits as ⊕ₖ Vₖ ⊗ Mₖ, and the algebra acts irreducibly on each Vₖ. By Schur's lemma, the
operators that commute with it are

    ⊕ₖ 1 ⊗ Cₖ,    for any matrices Cₖ on the spaces Mₖ of multiplicities.

Let E₁, …, Eₘ, each of shape (d, dim Vₖ), span the copies of Vₖ, in bases in which every generator
has the same matrix. The Hermitian operators EₐEₐ†, EₐE_b† + E_bEₐ† and i(EₐE_b† − E_bEₐ†) for a < b
are then an orthogonal basis. There are Σₖ (dim Mₖ)² of them. The first is left out, so
that their span does not hold the identity.

Each Eₐ is a product of two factors. The first is a sparse real basis of a piece, which is an
invariant subspace that symmetries give, and the second holds dense columns in that basis. In a
symmetry sector, `orbits` counts the bit strings that each basis state sums over. `Matrices` carries
those counts, but they do not enter the formula.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from ...engines.spectral.irreducible import aligned
from ...linalg.rows import Rows
from ...operators.base import Operators
from ...operators.conversions import as_sums
from ...operators.dense.matrices import Matrices
from ...operators.pauli.sums import PauliSums
from ...operators.pauli.table import WordTable
from ...planner.subspaces import irreducible_subspaces
from ...runtime.arrays import Array, Sparse
from ...runtime.limits import Budget
from ..questions import Structure

# A coefficient below this share of the largest is round-off of the eigenvectors.
_ROUND_OFF = 1e-11
# They may also be off by this many times the distance of the generators from the algebra found.
_DRIFT = 10
# An operator takes at least this much memory, and a term this much while it is reduced and written.
_BYTES_PER_OPERATOR, _BYTES_PER_TERM = 1000, 100


def matrices(structure: Structure, budget: Budget) -> Operators:
    """Return the basis above as matrices."""
    parts, held = [Rows.empty()], 0
    for one in _basis(structure, budget):
        parts.append(one.rows)
        budget.reserve(held := held + 2 * one.rows.nbytes, "Writing out the commutant")
    return Matrices(Rows.stack(parts), _orbits(structure))


def sums(structure: Structure, budget: Budget) -> tuple[PauliSums, float]:
    """Return the traceless parts of the basis above as Pauli sums, and their relative error."""
    noise, parts, held = (
        max(_ROUND_OFF, _DRIFT * structure.on_whole_space.distance),
        [Rows.empty()],
        0,
    )
    model = as_sums(structure.problem.generators.identity(), budget)
    table = WordTable(model.words)
    for matrix in _basis(structure, budget):
        one = as_sums(matrix, budget)
        one = one.with_rows(one.rows.chop(_ROUND_OFF / _DRIFT)).traceless().compact()
        parts.append(one.rows._replace(cols=table.add(one.words)[one.rows.cols]))
        budget.reserve(held := held + _BYTES_PER_TERM * one.width, "Writing out the commutant")
    return model.with_words(Rows.stack(parts), table.words), noise


def _orbits(structure: Structure) -> Array:
    generators = structure.problem.generators
    return getattr(generators, "orbits", np.ones(generators.size, np.int64))


def _basis(structure: Structure, budget: Budget) -> Iterator[Matrices]:
    """Yield the operators of the basis above, one at a time."""
    found, space = structure.on_whole_space, structure.split_space
    kinds = irreducible_subspaces(found, structure.problem.tol)
    size = structure.problem.size
    count = sum(len(kind.copies) ** 2 for kind in kinds)
    budget.reserve(count * (_BYTES_PER_OPERATOR + size), "Writing out the commutant")
    orbits = _orbits(structure)
    is_first = True
    for kind in kinds:
        copies = [(space.columns(k), columns) for k, columns in aligned(kind.copies, found)]
        for first, second in combinations_with_replacement(copies, 2):
            budget.advance("Commutant")
            if is_first:
                is_first = False
                continue
            inner = first[1] @ second[1].conj().T
            inner[np.abs(inner) <= _ROUND_OFF / _DRIFT * np.abs(inner).max()] = 0
            unit: Sparse = first[0] @ sparse.csr_array(inner) @ second[0].T
            budget.reserve(2 * _BYTES_PER_TERM * unit.nnz, "Writing out the commutant")
            # The real and the imaginary coordinates are those of the two Hermitian parts.
            rows = Matrices.from_arrays([unit], orbits).rows
            for part in (rows.vals.real, rows.vals.imag)[: 1 if first is second else 2]:
                yield Matrices(rows.with_vals(part.copy()).chop(_ROUND_OFF / _DRIFT), orbits)
