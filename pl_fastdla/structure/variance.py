"""The variance of a loss over a deep circuit (Ragone et al., arXiv:2309.09342).

With an orthonormal basis B of an ideal, in our normalisation tr(B²) = d, the product of the two
projections is Σ⟨B⟩² times the squared length of the observable's coefficients on B.
"""

from typing import Any

import numpy as np

from ..adapters.cleaning import without_dust
from ..circuits.conjugation import Conjugation
from ..forms.conversions import as_sums
from ..forms.operators import Operators
from ..forms.pauli.sums import PauliSums
from ..linalg import subspace
from ..problem import Problem
from ..runtime.limits import Budget
from . import states


class Loss:
    """An observable and a state, moved past the fixed gates and into the algebra's space."""

    def __init__(self, problem: Problem, observable: Any, state: Any, budget: Budget) -> None:
        self._budget, self._noise = budget, problem.noise
        reading = problem.read(observable, "The observable")
        if reading is None:
            raise ValueError(
                f"The observable acts outside the algebra's wires, {list(problem.layout.wires)}."
            )
        operator = without_dust(reading, reading.tol)
        rows = operator.rows
        if np.abs(rows.vals.imag).max(initial=0) > 4 * reading.tol * rows.peaks()[0]:
            raise ValueError(f"{reading.culprits[0]} is not Hermitian.")
        operator = operator.with_rows(rows.with_vals(rows.vals.real.copy()))
        leading, moved = problem.fixed_gates or ((), ())
        if moved:
            sums = as_sums(operator, budget)
            operator = Conjugation(sums.n_qubits, moved).of_sums(sums)
        self._observable = problem.adopt(operator, budget)[0].traceless()
        on_words = isinstance(problem.generators, PauliSums)
        self._state = states.prepare(
            state, problem.full_size, leading, problem.sector, on_words, budget
        )

    def variance_over_su(self) -> float:
        size, length = self._observable.size, self._observable.rows.norms()[0]
        return float(length**2 * (self._state.purity - 1 / size) * (size / max(size**2 - 1, 1)))

    def variance(self, algebra: Operators, ideals: list[Operators]) -> float:
        # The ideals' weights would not add up to these: they are orthogonal only to rounding.
        of_observable, of_state = self._weights(algebra.traceless())
        size, slack = self._observable.size, max(1e-12, 100 * self._noise**2)
        observable_inside = of_observable >= (1 - slack) * self._observable.rows.norms()[0] ** 2
        state_inside = (of_state + 1) * (1 / size) >= (1 - 100 * slack) * self._state.purity
        if not observable_inside and not state_inside:
            raise ValueError(
                "Neither the observable nor the state lies in the algebra, so the formula for the "
                "variance does not apply. Use an observable that does, such as a generator."
            )
        return float(sum(np.prod(self._weights(ideal)) / len(ideal) for ideal in ideals))

    def _weights(self, basis: Operators) -> tuple[float, float]:
        """The squared projections of the observable and of the state on the span of `basis`."""
        rows = basis.rows.take(subspace.independent(basis.rows, 100 * self._noise, self._budget))
        if not rows.height:
            return 0.0, 0.0
        rows, cols = subspace.orthonormal(rows, self._budget).compact()
        observable = basis.aligned(self._observable)
        coefficients = observable.rows.csr(observable.width)[:, cols].toarray()[0]
        both = np.column_stack([coefficients, self._state.expectations(basis, cols)])
        first, second = ((rows.csr(len(cols)) @ both) ** 2).sum(axis=0)
        return first, second
