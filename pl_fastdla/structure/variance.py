"""The variance of a loss over a deep circuit (Ragone et al., arXiv:2309.09342).

With an orthonormal basis B of an ideal, in our normalisation tr(B²) = d, the product of the two
projections is Σ⟨B⟩² times the squared length of the observable's coefficients on B.
"""

from fractions import Fraction

import numpy as np

from ..adapters.cleaning import without_dust
from ..adapters.types import Operator, State
from ..circuits import preparation
from ..circuits.conjugation import Conjugation
from ..engines.spectral.decomposition import Decomposition
from ..engines.words.graph import WordAlgebra
from ..forms.conversions import as_sums
from ..forms.operators import Operators
from ..forms.pauli.sums import PauliSums
from ..forms.pauli.words import as_ints
from ..forms.simple import U1
from ..linalg import subspace
from ..problem import Problem
from ..runtime.limits import Budget
from . import overlaps


class Loss:
    """An observable and a state, moved past the fixed gates and into the algebra's space."""

    def __init__(
        self, problem: Problem, observable: Operator, state: State | None, budget: Budget
    ) -> None:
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
        leading, moved = problem.fixed_gates.of_one_circuit() if problem.fixed_gates else ((), ())
        if moved:
            sums = as_sums(operator, budget)
            operator = Conjugation(sums.n_qubits, moved).of_sums(sums)
        self._observable = problem.adopt(operator, budget)[0].traceless()
        on_words = isinstance(problem.generators, PauliSums)
        self._state = preparation.prepare(
            state, problem.full_size, leading, problem.sector, on_words, budget
        )

    def over_su(self) -> float:
        size, length = self._observable.size, self._observable.rows.norms()[0]
        return float(length**2 * (self._state.purity - 1 / size) * (size / max(size**2 - 1, 1)))

    def over_decomposition(self, found: Decomposition) -> float:
        representation, budget = found.representation, self._budget
        if not len(self._observable.rows.cols):
            return 0.0
        densities = representation.densities(self._state, budget)
        of_state = found.squares(densities)
        distance = found.with_identity().distance_of(self._observable, budget)
        self._check_inside(distance**2, of_state.sum() + found.central_square(densities))
        matrices = representation.matrices_of(self._observable, budget)[0]
        weighted = [
            m * piece.weight for m, piece in zip(matrices, representation.pieces, strict=True)
        ]
        shares = np.array([1 / simple.dim for simple in found.ideals])
        return float((found.squares(weighted) * of_state) @ shares)

    def over_words(self, algebra: WordAlgebra) -> float:
        sums = as_sums(self._observable, self._budget)
        left = dict(zip(as_ints(sums.words[sums.rows.cols]), sums.rows.vals.tolist(), strict=True))
        square, variance, states = sum(c * c for c in left.values()), Fraction(), []
        for component in algebra.components:
            states.append(of_state := overlaps.OfState(component, sums, self._state, self._budget))
            terms = {word: left.pop(word) for word in list(left) if word in component}
            if component.factor != U1:
                pairs = overlaps.of_observable(component, terms).items()
                total = sum(Fraction(weight) * of_state(label) for label, weight in pairs)
                variance += Fraction(total, component.copies * component.factor.dim)
        if left:
            inside = sum(of_state(0) for of_state in states) - (0 in algebra)
            self._check_inside(sum(c * c for c in left.values()) / square, inside)
        return max(float(variance), 0.0)

    def over_bases(self, algebra: Operators, ideals: list[Operators]) -> float:
        # The ideals' weights would not add up to these: they are orthogonal only to rounding.
        of_observable, of_state = self._weights(algebra.traceless())
        square = self._observable.rows.norms()[0] ** 2
        self._check_inside(1 - of_observable / square if square else 0, of_state)
        return float(sum(np.prod(self._weights(ideal)) / len(ideal) for ideal in ideals))

    def _check_inside(self, observable_outside: float, of_state: float | Fraction) -> None:
        """Given the squared share of O outside the algebra, and the squared projection of ρ."""
        slack = max(1e-12, 100 * self._noise**2)
        purity = (Fraction(of_state) + 1) / self._observable.size
        if observable_outside > slack and purity < (1 - 100 * slack) * self._state.purity:
            raise ValueError(
                "Neither the observable nor the state lies in the algebra, so the formula for the "
                "variance does not apply. Use an observable that does, such as a generator."
            )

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
