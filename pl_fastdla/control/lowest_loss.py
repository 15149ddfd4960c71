"""Finds the least value of ℓ(U) = tr(UρU†O) over the group of a compact algebra, and a bound on it.

The state stays within the smallest invariant subspace K that holds it. K splits into parts that
neither the group nor O connects, and the group keeps the part ρₖ of the state on each. By von
Neumann's trace inequality,

    ℓ ≥ Σₖ Σⱼ λⱼ↓(ρₖ) λⱼ↑(Oₖ),

with the eigenvalues of ρₖ falling and those of Oₖ rising. For a pure state in one part, that is the
lowest eigenvalue of O on K. The minimum is proved in three cases.

1. The group is all of SU(d), or the orbit of a pure state is a whole sphere. The bound is then
   attained, and no search is needed.
2. A descent reaches the bound.
3. O or ρ lies in the algebra, up to a multiple of the identity. The loss is then a linear function
   on an adjoint orbit, which has no local minimum but the global one. So a descent from a random
   start has found it once its gradient vanishes.

Otherwise the best of several descents is reported beside the bound. One of them starts where the
part of O that lies in the algebra is least, and the others from random members.

ρ = ΨΨ† is given by Ψ of shape (d, rank). A descent is a local minimisation over the group, by the
limited-memory BFGS method. A `Structure` holds the generators and their Lie algebra. The generators
are block diagonal, and a piece is the space of one of their diagonal blocks.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, eigsh

from ..errors import PrecisionError
from ..linalg.graphs import components
from ..linalg.rows import groups
from ..operators.base import Operators
from ..operators.dense.matrices import Matrices
from ..planner.subspaces import cyclic_subspaces
from ..runtime.arrays import Array, Matrix, Sparse
from ..runtime.limits import Budget, interruptible, tick, watched
from ..runtime.tolerances import ROUNDING
from ..structure.questions import Structure
from ..trainability import central_phases
from ..trainability.loss import Loss
from ..trainability.tangents import sphere_of
from .descent import Descent
from .group import Group

# For an observable of norm one, a loss this close to the bound has reached it, an operator this
# close to the algebra lies in it, and an entry this small connects no two parts.
_REACHED = 1e-10
# A gradient this short has vanished. The loss is then within about its square of the minimum, or
# within about its length if the terms of O are that far apart in size.
_FLAT = 1e-9
# A descent has at most this many steps, and up to this many start from random members.
_MOST_STEPS, _STARTS = 2000, 8
# Lanczos' method is quicker than a diagonalisation on more states than this.
_LANCZOS_SIZE = 256


@dataclass(frozen=True)
class LowestLoss:
    """The result of `LieAlgebra.lowest_loss`.

    Attributes:
        found: A value of the loss that some member of the group attains.
        bound: No member goes below this. It equals `found` where the minimum is proved.
    """

    found: float
    bound: float


def lowest_loss(structure: Structure, loss: Loss, seed: int, budget: Budget) -> LowestLoss:
    """Return the least loss that is found, and the bound."""
    found = bound = 0.0
    if scale := float(loss.observable.rows.norms()[0]):
        unit = loss.observable.with_rows(loss.observable.rows.normalized())
        exact = _on_sphere(structure, loss, unit, budget)
        found, bound = (
            (exact, exact) if exact is not None else _searched(structure, loss, unit, seed, budget)
        )
    return LowestLoss(float(loss.constant + scale * found), float(loss.constant + scale * bound))


def _on_sphere(
    structure: Structure, loss: Loss, observable: Operators, budget: Budget
) -> float | None:
    """Return the minimum in case 1 above, and otherwise None."""
    if structure.is_full:
        weights = np.ones(1) if loss.state.is_pure else np.linalg.svdvals(loss.state.columns()) ** 2
        return _paired(_sparse(observable, budget), weights, budget)
    if (
        not loss.state.is_pure
        or not structure.closure.dim
        or (found := structure.on_states) is None
    ):
        return None
    with suppress(PrecisionError):
        if (sphere := sphere_of(found, loss.state, budget)) is not None:
            central_phases.check_resolved(structure, central_phases.levels_of(found), budget, False)
            if (
                form := found.representation.between(observable, sphere.columns, budget)
            ) is not None:
                return _paired(form if sphere.is_complex else form.real, np.ones(1), budget)
    return None


def _searched(
    structure: Structure, loss: Loss, observable: Operators, seed: int, budget: Budget
) -> tuple[float, float]:
    group, random = Group(structure, budget), np.random.default_rng(seed)
    matrix, state = _sparse(observable, budget), loss.state.columns()
    bound = _bound(group, matrix, state, budget)
    has_one_minimum = _lies_in_algebra(group, observable, budget) or (
        not loss.state.is_pure and _lies_in_algebra(group, _density(state, observable), budget)
    )
    descent, start, found = Descent(group, matrix, budget), group.inward(state), np.inf
    for attempt in range(_STARTS + 1):
        # The state itself may be a saddle point, so it comes last and proves nothing.
        begin = descent.random_start(start, random) if attempt < _STARTS else start
        if attempt == 1 and not has_one_minimum:
            # The loss may be flat almost everywhere. The part of O in the algebra leads out of
            # that.
            guide = Descent(group, _part_in_algebra(group, observable, budget), budget)
            begin = guide.run(begin, -np.inf, _FLAT, _MOST_STEPS).state
        point = descent.run(begin, bound + _REACHED / 100, _FLAT, _MOST_STEPS)
        if point.loss > bound + _REACHED and not has_one_minimum:
            begin = descent.best_phases(point.state, random)
            point = descent.run(begin, bound + _REACHED / 100, _FLAT, _MOST_STEPS)
        found = min(found, point.loss)
        is_flat = attempt < _STARTS and np.linalg.norm(point.gradient) <= _FLAT
        if found <= bound + _REACHED or (
            has_one_minimum and is_flat and point.loss <= found + _REACHED
        ):
            return found, found
    return found, bound


def _bound(group: Group, observable: Sparse, state: Array, budget: Budget) -> float:
    """Return the bound above."""
    structure = group.structure
    try:
        central_phases.check_resolved(
            structure, central_phases.levels_of(group.found), budget, False
        )
        parts = [
            sparse.csc_array(f)
            for f in watched(cyclic_subspaces(group.found, structure.problem.tol, state), 1)
        ]
    except PrecisionError:  # The pieces are invariant whatever floating point can resolve.
        parts = [group.space.columns(k) for k in range(len(group.space.pieces))]
    basis, sizes = sparse.hstack(parts, "csc"), [part.shape[1] for part in parts]
    labels = np.arange(len(parts)).repeat(sizes)
    probes = np.random.default_rng(0).uniform(1, 2, len(labels)), (np.arange(len(labels)), labels)
    links = (basis.conj().T @ (observable @ (basis @ sparse.csc_array(probes)))).tocoo()
    linked = np.abs(links.data) > max(_REACHED, group.error)
    total = 0.0
    for members in watched(
        groups(components(len(parts), labels[links.row[linked]], links.col[linked])[labels]), 1
    ):
        columns = basis[:, members]
        weights = np.linalg.svdvals(columns.conj().T @ state) ** 2
        if len(weights := weights[weights > ROUNDING]):
            inside = (
                aslinearoperator(columns.conj().T)
                @ aslinearoperator(observable)
                @ aslinearoperator(columns)
            )
            total += _paired(inside, weights, budget)
    return total


def _paired(observable: Matrix, weights: Array, budget: Budget) -> float:
    """Return Σⱼ weights[j] λⱼ for falling weights and the rising eigenvalues λ of an observable."""
    size = observable.shape[0]
    if size <= _LANCZOS_SIZE or len(weights) > 1:
        budget.reserve(64 * size**2, "The eigenvalues of the observable")
        levels = interruptible(np.linalg.eigvalsh, observable @ np.eye(size), size=size)
        return float(levels[: len(weights)] @ weights)

    def times(vector: Array) -> Array:
        tick()
        return observable @ vector

    budget.reserve(1000 * size, "The eigenvalues of the observable")
    operator = LinearOperator((size, size), times, dtype=observable.dtype)
    start = np.random.default_rng(0).normal(size=size)
    return float(weights[0] * eigsh(operator, 1, which="SA", v0=start, tol=ROUNDING)[0][0])


def _sparse(observable: Operators, budget: Budget) -> Sparse:
    budget.reserve(100 * observable.size, "Writing the observable as a matrix")
    budget.reserve(150 * observable.most_entries(), "Writing the observable as a matrix")
    _, row, col, vals = observable.entries()
    return sparse.csr_array((vals, (row, col)), (observable.size,) * 2)


def _density(state: Array, model: Operators) -> Operators:
    orbits = getattr(model, "orbits", np.ones(len(state), np.int64))
    found = Matrices.from_stack((state @ state.conj().T)[None], orbits)
    return found.with_rows(found.rows.with_vals(found.rows.vals.real.copy()))


def _part_in_algebra(group: Group, operator: Operators, budget: Budget) -> LinearOperator:
    """Return the projection of an operator on the algebra, with norm one unless it vanishes."""
    pieces = group.found.project(group.space.matrices_of(operator, budget)[0])
    norm = max(float(np.linalg.norm(list(map(np.linalg.norm, pieces)))), _REACHED)
    basis = aslinearoperator(group.space.adapted_basis())
    return basis @ aslinearoperator(sparse.block_diag(pieces, "csr") / norm) @ basis.T


def _lies_in_algebra(group: Group, operator: Operators, budget: Budget) -> bool:
    """Return whether the traceless part of an operator lies in the algebra with the identity."""
    traceless = operator.traceless()
    if not len(traceless.rows.cols):
        return True
    distance = group.found.with_identity().distance_of(traceless, budget)
    return distance <= max(_REACHED, group.error)
