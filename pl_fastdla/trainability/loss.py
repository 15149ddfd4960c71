"""Computes the variance of a loss if its observable or its state lies in the algebra.

The loss is ℓ(U) = tr(OUρU†), for an observable O and a state ρ on d dimensions. U is drawn from the
Haar measure of the group of a Lie algebra g. If O or ρ lies in g, up to a multiple of the identity,
then (Ragone et al., arXiv:2309.09342)

    Var ℓ = Σⱼ Pⱼ(ρ)Pⱼ(O)/dim gⱼ,  with the purities Pⱼ(A) = Σ_B tr(BA)²/d.

Here gⱼ runs over the simple ideals of g, and B over an orthogonal basis of gⱼ with tr(B²) = d. The
product of the two purities is thus Σ⟨B⟩² times the squared length of O's coefficients on B.

The formula holds because only the projections of O and ρ on g then enter ℓ. The group fixes the
centre, which adds a constant, and rotates each gⱼ irreducibly. Schur's orthogonality relations give
each term, and show that different ideals are uncorrelated.

A `Decomposition` holds g by its ideals, as matrices on invariant subspaces that are called pieces.
The `weight` of a piece is the factor with which its trace enters tr(·)/d.

A `Problem` holds the generators, and the `sector`, or invariant subspace, to which they may be
restricted. If they come from a circuit F·U·S, its `end_gates` are the fixed gates S and F, so ρ
stands for SρS† and O for F†OF. `tol` is the relative precision of the input, and `noise` is the
relative error that is taken for rounding.
"""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from ..adapters.cleaning import chop
from ..adapters.qubit_order import warn_of_the_order_of_a_state
from ..adapters.types import Operator, State
from ..circuits import preparation
from ..circuits.conjugation import Conjugation
from ..engines.spectral.decomposition import Decomposition
from ..linalg import subspace
from ..operators.base import Operators
from ..operators.conversions import as_sums
from ..operators.pauli.sums import PauliSums
from ..operators.states import Mixture, Product
from ..problem import Problem
from ..runtime.limits import Budget
from ..runtime.tolerances import LONG_ROUNDING, ROUNDING

# An error is estimated only to its order of magnitude. A quantity counts as zero up to this many
# times the estimate.
_ERROR_MARGIN = 100
# An imaginary part is rounding up to this many times the tolerance of the input, relative to the
# largest coefficient. That allows for a coefficient that sums a few rounded entries.
_HERMITIAN_MARGIN = 4


def read_state(problem: Problem, state: State | None, budget: Budget) -> Product | Mixture:
    """Read a state, apply the circuit's leading fixed gates, and restrict it to the algebra's
    space.
    """
    leading, moved = problem.end_gates
    on_words = isinstance(problem.generators, PauliSums)
    start = preparation.after_resets(state, problem.full_size, leading + moved)
    found = preparation.prepare(start, problem.full_size, leading, problem.sector, on_words, budget)
    warn_of_the_order_of_a_state(state, problem.layout)
    return found


def read_observable(problem: Problem, observable: Operator) -> Operators:
    """Read a Hermitian operator on the algebra's wires."""
    reading = problem.read(observable, "The observable")
    if reading is None:
        raise ValueError(
            f"The observable acts outside the algebra's wires, {list(problem.layout.wires)}."
        )
    # The largest terms may not vary at all, so no word is round-off beside them.
    is_sum = isinstance(reading.operators, PauliSums)
    operator = reading.operators if is_sum else chop(reading, reading.tol)
    for rows in (operator.traceless().rows, operator.rows) if is_sum else (operator.rows,):
        if (
            np.abs(rows.vals.imag).max(initial=0)
            > _HERMITIAN_MARGIN * reading.tol * rows.peaks()[0]
        ):
            raise ValueError(f"{reading.inputs[0]} is not Hermitian.")
    return operator.with_rows(rows.with_vals(rows.vals.real.copy()).where(rows.vals.real != 0))


class Loss:
    """Holds an observable and a state, moved past the fixed gates and into the algebra's space.

    Attributes:
        constant: The multiple of the identity that was taken off the `observable`.
    """

    def __init__(
        self, problem: Problem, operator: Operators, state: State | None, budget: Budget
    ) -> None:
        self._budget, self._noise = budget, problem.noise
        self.constant = 0.0
        if isinstance(operator, PauliSums):  # The constant would hide the other terms from here on.
            self.constant, operator = float(operator.traces()[0]), operator.traceless()
        if moved := problem.end_gates[1]:
            sums = as_sums(operator, budget)
            operator = Conjugation(sums.n_qubits, moved).of_sums(sums)
        operator = problem.adopt(operator, budget)[0]
        self.constant, self.observable = self.constant + operator.traces()[0], operator.traceless()
        self.state = read_state(problem, state, budget)

    @property
    def _excess_purity(self) -> float:
        """tr ρ² − 1/d, which is the squared norm of the traceless part of ρ."""
        if isinstance(self.state, Mixture):
            return self.state.excess_purity
        return 1 - 1 / self.observable.size

    def over_su(self) -> float:
        """Return the variance over all of su(d), tr(O²)(tr ρ² − 1/d)/(d² − 1) for a traceless O."""
        size, length = self.observable.size, self.observable.rows.norms()[0]
        return float(length**2 * self._excess_purity * (size / max(size**2 - 1, 1)))

    def over_decomposition(self, found: Decomposition) -> float | None:
        """Return the variance from a decomposition, or None if neither O nor ρ lies in the
        algebra.
        """
        representation, budget = found.representation, self._budget
        densities = representation.densities(self.state, budget)
        of_state = found.squares(densities)
        distance = found.with_identity().distance_of(self.observable, budget)
        if not self._is_inside(distance**2, of_state.sum() + found.central_square(densities)):
            return None
        matrices = representation.matrices_of(self.observable, budget)[0]
        weighted = [
            m * piece.weight for m, piece in zip(matrices, representation.pieces, strict=True)
        ]
        shares = np.array([1 / simple.dim for simple in found.ideals])
        return float((found.squares(weighted) * of_state) @ shares)

    def over_bases(self, algebra: Operators, ideals: Iterable[Operators]) -> float | None:
        """Return the variance from the bases of the ideals, or None if neither O nor ρ lies in the
        algebra.
        """
        # The ideals' weights would not add up to these: they are orthogonal only to rounding.
        of_observable, of_state = self._weights(algebra.traceless())
        if not self._is_inside(1 - of_observable / self.observable.rows.norms()[0] ** 2, of_state):
            return None
        return float(sum(np.prod(self._weights(ideal)) / len(ideal) for ideal in ideals))

    def _is_inside(self, observable_outside: float, of_state: float) -> bool:
        """Return whether O or ρ lies in the algebra, given the squared share of O outside it and
        Σ⟨B⟩² over the traceless part of the algebra.

        The projection of ρ on that part has the squared norm Σ⟨B⟩²/d. That reaches tr ρ² − 1/d
        exactly if ρ lies in g plus the identity. Each ⟨B⟩ has an error of `ROUNDING`, which matters
        if ρ is nearly maximally mixed.
        """
        slack, size = max(LONG_ROUNDING, _ERROR_MARGIN * self._noise**2), self.observable.size
        reached = Fraction((of_state**0.5 + ROUNDING) ** 2) / size
        return observable_outside <= slack or (
            reached >= (1 - _ERROR_MARGIN * slack) * self._excess_purity
        )

    def _weights(self, basis: Operators) -> tuple[float, float]:
        """Return the squared projections of the observable and of the state on the span of
        `basis`.
        """
        rows = basis.rows.take(
            subspace.independent(basis.rows, _ERROR_MARGIN * self._noise, self._budget)
        )
        if not rows.height:
            return 0.0, 0.0
        rows, cols = subspace.orthonormal(rows, self._budget).compact()
        observable = basis.aligned(self.observable)
        coefficients = observable.rows.csr(observable.width)[:, cols].toarray()[0]
        both = np.column_stack([coefficients, self.state.expectations(basis, cols)])
        first, second = ((rows.csr(len(cols)) @ both) ** 2).sum(axis=0)
        return first, second
