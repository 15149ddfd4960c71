"""What the planner hands from step to step."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from ..engines.exact.coefficients import Coefficients
from ..forms.operators import Operators
from ..forms.pauli.sums import PauliSums
from ..runtime.limits import Budget
from ..runtime.options import Options

TRIAL_BYTES = 32 << 20  # what exact arithmetic may use before a cheaper answer is taken


@dataclass(frozen=True)
class Task:
    """Generators, none of which is zero, with the options, tolerance and budget of one call.

    Attributes:
        for_list: Whether only a basis in breadth-first order is wanted, so that it pays to keep to
            that order, and not to prove that a clear answer is exact.
    """

    generators: Operators
    options: Options
    tol: float
    budget: Budget
    for_list: bool = False

    @cached_property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.generators, self.tol)

    @property
    def sums(self) -> PauliSums | None:
        """The generators if they are Pauli sums, for the steps that work on words alone."""
        return self.generators if isinstance(self.generators, PauliSums) else None

    def on(self, generators: Operators) -> Self:
        return replace(self, generators=generators)
