"""Finds invariant subspaces of the generators, and restricts the generators to one of them.

A subspace is a symmetry sector, an array of columns, or the smallest invariant subspace that
contains a state. With orthonormal columns Q of shape (d, k), a generator G restricts to Q†GQ. That
keeps commutators if GQ = QQ†GQ, which is checked. Exact coefficients stay exact.

The smallest invariant subspace that contains ψ is the Krylov space (or cyclic subspace)

    K = span{ψ, Gᵢψ, GᵢGⱼψ, …}.

Exact arithmetic builds K from this definition. Floating point uses the isotypic decomposition
instead, which splits the space into irreducible subspaces. Let E₁, …, Eₘ, each of shape (d, n),
span equivalent ones, in bases in which every generator has the same n × n matrix. The part of ψ in
them is the matrix Ψ of shape (n, m) whose column a is Eₐ†ψ. Its singular value decomposition gives

    Ψ = Σⱼ σⱼ uⱼ vⱼ†,    Σₐ EₐEₐ†ψ = Σⱼ σⱼ Fⱼuⱼ,    where Fⱼ = Σₐ conj(vⱼ[a]) Eₐ.

By Burnside's theorem, products of the generators span all n × n matrices, and they act
independently on inequivalent subspaces. So the columns of all Fⱼ with σⱼ > 0 are a basis of K.

A piece is an invariant subspace that `SplitSpace` finds from symmetries, and may be reducible. A
subspace is localised if it decays along the basis states, which is a sign of a lost weak coupling.

A weak coupling is a term, or a chain of terms, too small in effect for floating point to resolve. A
task holds the generators with `tol`, the relative precision of their coefficients. Those are
`exact` if their ratios within each generator are recognised as rational, or if `tol` is 0. Others
may be meant to obey an identity, such as cos²θ + sin²θ = 1. Rounding breaks it, which can enlarge
the K of exact arithmetic. `has_coincidence` looks for a sign of one: a degeneracy that perturbing
the coefficients lifts.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters.reading import Reading
from ..coefficients.image import Image
from ..engines.floating.residuals import Gap
from ..engines.modular.krylov import KrylovSearch
from ..engines.spectral.decomposition import Decomposition
from ..engines.spectral.irreducible import Irreducible, aligned, irreducibles
from ..errors import Declined, LimitError, PrecisionError, warn
from ..operators.base import Operators
from ..operators.conversions import as_matrices
from ..operators.dense.matrices import Matrices
from ..operators.sectors import Sector, Subspace
from ..operators.states import Mixture
from ..reductions.split_space import SplitSpace
from ..runtime.arrays import Array, Matrix
from ..runtime.limits import Budget
from . import representations, spectral
from .form import best_form
from .rounding.identities import has_coincidence
from .task import SHORT_SECONDS, Task

# An amplitude this small may be no more than the drift of an eigenvector.
ABSENT = 1e-9

# This reads the caller's state, and returns its occupied basis states and their amplitudes.
PrepareState = Callable[[Any], tuple[Array, Array]]

# A basis state is numbered by one signed 64-bit integer.
_MOST_QUBITS = 62


def subspace_of(sector: Any, task: Task, reading: Reading, prepare: PrepareState) -> Subspace:
    """Build the subspace that the `sector` argument describes."""
    generators, budget = task.generators, task.budget
    size, reverse = generators.size, bool(reading.layout.reverse)
    if isinstance(sector, Subspace):
        return sector
    if not isinstance(sector, Sector):
        return Subspace.of_columns(sector, size, task.tol)
    if size > 1 << _MOST_QUBITS:
        raise LimitError(
            f"Sectors are for at most {_MOST_QUBITS} qubits, not {size.bit_length() - 1}."
        )
    if sector.containing is None:
        return Subspace.of_sector(sector, size, reverse, budget)

    if not generators.is_hermitian:
        raise ValueError(f"{sector} is for Hermitian generators. Pass an array of columns.")
    occupied, amplitudes = prepare(sector.containing)
    if replace(sector, containing=None) == Sector():
        outer = Subspace.reached_from(occupied, generators, repr(sector), task.tol, budget)
    else:
        outer = Subspace.of_sector(sector, size, reverse, budget)
    vector = outer.coordinates(occupied, amplitudes)[:, 0]
    if np.linalg.norm(vector) <= ABSENT:
        raise ValueError(f"{sector} is empty: the state has no part with those eigenvalues.")
    whole = outer.columns.shape[1] == size and (outer.columns.diagonal() == 1).all()
    inside = reduced(task, restricted(outer, task, reading), outer, traceless=False)
    floats = task if whole else inside
    return outer.within(*least_subspace(inside, floats, vector / np.linalg.norm(vector)))


def reduced(task: Task, result: Operators, subspace: Subspace | None, traceless: bool) -> Task:
    """Return the task for the non-zero generators of `result`.

    They are the task's generators on a subspace, or without their trace. Their entries are
    therefore sums, which are worked out again from the exact coefficients.
    """
    nonzero = result.rows.sizes.nonzero()[0]
    plain = task.on(result.take(nonzero))
    if not isinstance(result, Matrices) or not len(nonzero):
        return plain
    denominator = result.size * int(np.lcm.reduce(result.orbits)) if traceless else 1
    function = partial(_reduce, subspace=subspace, traceless=traceless)
    if task.known is not None:
        return task.mapped(function, denominator) or plain
    source = task.take(task.generators.rows.sizes.nonzero()[0])
    origins = task.generators.rows.sizes.nonzero()[0].searchsorted(nonzero)
    if task.tol and plain.coefficients.exact:
        return plain
    source = source.on(best_form(source, dense=False)) if subspace else source
    image = Image(source.generators, function, denominator, plain.generators, origins)
    return (
        replace(plain, known=source.coefficients.through(image)) if image.is_rational() else plain
    )


def _reduce(operators: Operators, subspace: Subspace | None, traceless: bool) -> Operators:
    if subspace is not None:
        with Budget() as budget:
            operators = subspace.restrict(operators, 0, budget)[0]
    return operators.traceless() if traceless else operators


def restricted(subspace: Subspace, task: Task, reading: Reading) -> Operators:
    """Restrict the generators to a subspace, or raise `ValueError` if one leaves it."""
    generators, leaks = subspace.restrict(task.generators, task.tol, task.budget)
    leaving = leaks > max(Gap.for_tol(task.tol).noise, subspace.accuracy)
    if leaving.any():
        raise ValueError(
            f"{reading.inputs[leaving.argmax()]} leaves {subspace.name}: it does not commute "
            "with the symmetry. Drop that generator, or that symmetry."
        )
    return generators


def space_decomposition(task: Task, dim: int) -> Decomposition:
    """Decompose an algebra of at least `dim` dimensions on pieces that fill the space."""
    with _unclear():
        found = spectral.decompose(task, _split_space(task))
        if found.dim < dim:
            raise Declined(f"it finds only {found.dim:,} of the {dim:,} dimensions")
        return found


def irreducible_subspaces(found: Decomposition, tol: float) -> list[Irreducible]:
    """List the irreducible subspaces by rising size, with equivalent ones together."""
    with _unclear():
        return irreducibles(found, tol)


def cyclic_subspaces(found: Decomposition, tol: float, state: Array) -> Iterator[Array]:
    """Yield the columns Fⱼ of this module's docstring, joined for each set of equivalent subspaces.

    The state has the shape (d, rank). Each of its columns adds its rows to the matrix Ψ.
    """
    space = found.representation
    assert isinstance(space, SplitSpace)
    parts = space.vectors(Mixture(state), Budget())
    for kind in irreducible_subspaces(found, tol):
        held = [(k, v) for k, v in kind.copies if np.linalg.norm(v.conj().T @ parts[k]) > ABSENT]
        if copies := [space.embed(*copy) for copy in aligned(held, found)]:
            matrix = np.transpose([(copy.conj().T @ state).ravel() for copy in copies])
            _, values, right_vectors = np.linalg.svd(matrix, full_matrices=False)
            yield np.hstack([*np.tensordot(right_vectors[values > ABSENT], copies, 1)])


def least_subspace(task: Task, floats: Task, state: Array) -> tuple[Matrix, float]:
    """Return orthonormal columns of the smallest invariant subspace that contains `state`, and
    their accuracy.

    As for a closure, exact arithmetic decides unless rounding has broken an identity among the
    coefficients, and a floating-point result does not stand where it may have lost a weak coupling.
    `task` has the generators as matrices, and `floats` has them in the form that shows most
    symmetries.
    """
    if not len(task.generators):
        return state[:, None], 0.0
    matrices = as_matrices(task.generators, task.budget)
    size, whole = len(state), (sparse.eye_array(len(state)), 0.0)
    krylov = KrylovSearch(matrices, task.coefficients, state, task.tol, task.budget)
    with task.budget.trial(seconds=SHORT_SECONDS):
        krylov.run()

    @cache
    def exact_decides() -> bool:
        return krylov.exact_state and (task.coefficients.exact or not has_coincidence(task))

    if krylov.dim == size and exact_decides():
        return whole
    try:
        columns, accuracy, localised = _in_floats(floats, state)
        if columns.shape[1] == size or not (
            localised or (columns.shape[1] < krylov.dim and exact_decides())
        ):
            return columns, accuracy
    except PrecisionError:
        if not exact_decides():
            raise
        columns = None
    krylov.run()
    if columns is not None and columns.shape[1] == krylov.dim:
        return columns, accuracy
    if (exact := whole[0] if krylov.dim == size else krylov.columns()) is None:
        raise PrecisionError(
            f"The state reaches up to {krylov.dim:,} dimensions, through couplings too weak for "
            "floating point to follow. Pass a sector that a symmetry defines, or an array of "
            "columns."
        )
    if not exact_decides():
        warn(
            f"The sector of {krylov.dim:,} states may be too large: floating point loses weak "
            "couplings here, and rounding may have broken an identity that keeps the state in a "
            "smaller one."
        )
    return exact, 0.0


def _in_floats(task: Task, state: Array) -> tuple[Matrix, float, bool]:
    """Find the smallest invariant subspace with the spectral engine. Also return whether the
    subspaces are localised.

    It returns the columns Fⱼ of this module's docstring, their accuracy, and that flag.
    """
    space = _split_space(task, state)
    with _unclear():
        found = spectral.decompose(task, space)
    columns = np.hstack(list(cyclic_subspaces(found, task.tol, state[:, None])))
    if columns.shape[1] == len(state):
        return sparse.eye_array(len(state)), 0.0, False
    # These columns keep the entries simple.
    if columns.shape[1] == sum(piece.size for piece in space.pieces):
        return (
            sparse.hstack([space.columns(piece) for piece in range(len(space.pieces))]),
            0.0,
            False,
        )
    return columns, max(ABSENT, 100 * found.distance), found.is_localised


def _split_space(task: Task, state: Array | None = None) -> SplitSpace:
    try:
        return representations.split_space(task, state)
    except Declined as reason:
        raise LimitError(
            f"Invariant subspaces are found by diagonalising, but {reason}. Use fewer qubits, or "
            "first restrict the generators to a small symmetry sector."
        ) from None


@contextmanager
def _unclear() -> Iterator[None]:
    """Turn a refusal of the spectral engine into a `PrecisionError`."""
    try:
        yield
    except Declined as reason:
        raise PrecisionError(
            f"The invariant subspaces are not clear in floating point: {reason}. Restrict the "
            "generators to a sector that a symmetry defines, or give them in a frame without weak "
            "couplings."
        ) from None
