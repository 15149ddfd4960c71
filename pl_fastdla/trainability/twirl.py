"""Computes the exact variance of a loss on a small space, from the group average (twirl) of ρ ⊗ ρ.

For the loss tr(O UρU†), with U drawn from the Haar measure of the group, the variance is

    tr((O ⊗ O) ρ₂) − tr(Oρ₁)²,  where ρ₁ is the mean of UρU† and ρ₂ that of UρU† ⊗ UρU†.

On the d states that ρ can reach, `one_copy` has the shape (d, d) and starts as ρᵢⱼ, and
`two_copies` has the shape (d, d, d, d) and starts as ρᵢⱼρₖₗ. They converge to ρ₁ and ρ₂ as follows.

Take a random element A of the algebra, with eigenvalues λ. Averaging over exp(−itA), with a
Gaussian time t of variance 2T², multiplies entry (ij, kl) in the eigenbasis of A by

    exp(−T²(λᵢ − λⱼ + λₖ − λₗ)²).

That is a mixture of group elements for any T, so no threshold decides which entries stay. It keeps
what is invariant under A and shrinks the rest. So repeating it with fresh elements converges
geometrically to the invariant part, as in the method of alternating projections. A frequency of the
centre can be too slow for any fixed T, so the centre is first averaged over all times. That keeps
just the entries whose frequency is zero for a random central element. A step takes about 32·d⁵
operations and d⁴ numbers.

The d states are a basis of the pieces on which ρ is not zero, where a piece is an invariant
subspace that the symmetries of the algebra give. Variances are compared relative to ‖O‖², for a
traceless O.
"""

import numpy as np
import scipy.linalg

from ..errors import PrecisionError
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from ..runtime.tolerances import DOUBLE_TOL, LONG_ROUNDING, ROUNDING
from ..structure.questions import Structure
from . import central_phases
from .loss import Loss
from .sampling import central_spectra, generic_elements

# The state may reach this many states. A step then takes 10⁹ operations and 16 MB.
MOST_STATES = 32
# On a space of up to this size, it is quick to find out how many states the state reaches.
_LARGEST_SPACE = 256
# The elements A are random combinations of this many generic ones.
_ELEMENTS = 12
# This is T, for gaps of about 1. A sum of gaps that is not zero then seldom stays undamped.
_TIME = 100.0
# A step leaves about a third of the error. It may leave nearly all by chance, but hardly so many
# times in a row.
_STEADY_STEPS = 4
# About 25 such steps reach 1e-12, so this many fail only for an inexact algebra.
_MOST_STEPS = 200
# The elements of a noisy algebra leave a noisy value. So after this many steps, when an exact
# algebra has usually converged, the accepted change doubles every `_STEPS_PER_DOUBLING` steps.
_STRICT_STEPS, _STEPS_PER_DOUBLING = 40, 10


def variance_by_twirling(structure: Structure, loss: Loss, budget: Budget) -> float | None:
    """Return the variance, or None if the state lies on more than `MOST_STATES` states."""
    if loss.observable.size > _LARGEST_SPACE:
        return None
    random, state = np.random.default_rng(0), loss.state.columns()
    space, elements = generic_elements(structure, _ELEMENTS, random, budget)
    occupied = [
        number
        for number in range(len(space.pieces))
        if np.linalg.norm(space.columns(number).T @ state) > DOUBLE_TOL
    ]
    reached = np.hstack([space.columns(number).toarray() for number in occupied])
    if reached.shape[1] > MOST_STATES:
        return None
    budget.reserve(80 * reached.shape[1] ** 4, "The group average of two copies of the state")
    state, observable = reached.T @ state, reached.T @ loss.observable.matrices()[0] @ reached
    centre = central_spectra(structure, elements.pop(), budget)
    levels = np.concatenate([centre[number][0] for number in occupied])
    basis = scipy.linalg.block_diag(*(centre[number][1] for number in occupied))
    matrices = np.array([scipy.linalg.block_diag(*(x[k] for k in occupied)) for x in elements])
    state, inward = basis.conj().T @ state, basis.conj().T
    one_copy, gaps = state @ state.conj().T + 0j, levels[:, None] - levels
    # A multiple of the identity only shifts the loss, and is most of a thermal state.
    one_copy -= np.linalg.eigvalsh(one_copy)[0] * np.eye(len(one_copy))
    if (weight := one_copy.trace().real) <= ROUNDING:
        return 0.0
    one_copy, error = one_copy / weight, central_phases.error_of(structure)
    two_copies = np.multiply.outer(one_copy, one_copy)
    two_copies *= central_phases.resonances(np.add.outer(gaps, gaps), error)
    one_copy *= central_phases.resonances(gaps, error)
    accuracy = max(LONG_ROUNDING, structure.problem.tol)
    return weight**2 * _converged(
        inward @ matrices @ basis,
        one_copy,
        two_copies,
        inward @ observable @ basis,
        accuracy,
        budget,
    )


def _converged(
    elements: Array,
    one_copy: Array,
    two_copies: Array,
    observable: Array,
    accuracy: float,
    budget: Budget,
) -> float:
    """Average over one random element after another, until the variance stops changing."""
    random, size = np.random.default_rng(1), len(one_copy)
    # A constant would only cost digits.
    observable = observable - np.eye(size) * observable.trace() / size
    scale = np.linalg.norm(observable, 2) ** 2
    basis, values = np.eye(size), []
    for step in range(_MOST_STEPS):
        budget.tick()
        weights = random.normal(size=len(elements)) / np.sqrt(len(elements))
        levels, following = np.linalg.eigh(np.tensordot(weights, elements, 1))
        change, basis = (following.conj().T @ basis).astype(complex), following
        gaps = _TIME * (levels[:, None] - levels).ravel()
        one_copy = _damped(_in_basis(one_copy, change), gaps)
        two_copies = _damped(_in_basis(two_copies, change), np.add.outer(gaps, gaps))
        measured = (basis.conj().T @ observable @ basis).T.ravel()
        second_moment = measured @ two_copies.reshape(size**2, -1) @ measured
        values.append(second_moment.real - (measured @ one_copy.ravel()).real ** 2)
        allowed = scale * accuracy * 2 ** max(0.0, (step - _STRICT_STEPS) / _STEPS_PER_DOUBLING)
        if step >= _STEADY_STEPS and np.ptp(values[-_STEADY_STEPS - 1 :]) <= allowed:
            return float(values[-1]) if values[-1] > allowed else 0.0
    raise PrecisionError(
        "The algebra is too inexact for the group average to converge. Pass samples=1000 for an "
        "estimate with its standard error."
    )


def _in_basis(tensor: Array, change: Array) -> Array:
    """Change the basis of every index. The indices are those of a ket and a bra in turn."""
    for index in range(tensor.ndim):  # Each product moves the first index to the end.
        matrix = change.conj() if index % 2 else change
        tensor = (tensor.reshape(len(change), -1).T @ matrix.T).reshape(tensor.shape)
    return tensor


def _damped(tensor: Array, frequencies: Array) -> Array:
    """Multiply each entry by exp(−frequency²), in place. Most entries just become zero."""
    squares, entries = frequencies.ravel() ** 2, tensor.ravel()
    surviving = np.flatnonzero(squares < -np.log(np.finfo(float).eps))
    kept = entries[surviving] * np.exp(-squares[surviving])
    entries[:] = 0
    entries[surviving] = kept
    return tensor
