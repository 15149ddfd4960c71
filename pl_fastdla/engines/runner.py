"""Running one engine to its end, under the caller's options."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..dense import devices
from ..dense.matrices import Matrices
from ..dense.qubits import as_matrices
from ..errors import LimitError
from ..limits import Budget
from ..operators import Operators
from ..options import PAPER_METHODS, Options
from ..pauli.sums import PauliSums
from . import exact, spectral
from .coefficients import Coefficients
from .elimination import ModularSearch
from .floats import FloatSearch, Gap
from .graph import WordAlgebra
from .loop import close
from .matrix_space import MatrixSpace
from .pauli_space import PauliSpace, TinyPauliSpace
from .result import Closure
from .space import Space
from .splitting import split
from .words import closure_of_words

logger = logging.getLogger(__name__)

TRIAL_BYTES = 32 << 20  # what exact arithmetic may use before a cheaper answer is taken
_CERTIFIED_SIZES = range(4, 4097)
_TINY = 64  # reachable words
_DENSE_SIZE = 1024  # the largest matrix that Pauli sums are closed as


@dataclass(frozen=True)
class Runner:
    """The engines, bound to the options, tolerance and budget of one call.

    Attributes:
        for_list: Whether only a basis in breadth-first order is wanted, so that it pays to keep to
            that order, and not to prove that a clear answer is exact.
    """

    options: Options
    tol: float
    budget: Budget
    for_list: bool = False

    def floats(
        self,
        generators: Operators,
        depth: int | None = None,
        method: str = "orthonormalization",
        gap: Gap | None = None,
        **halts: Any,
    ) -> FloatSearch:
        """The floating-point search, on whichever coordinates and device suit it."""

        def run(space: Space) -> FloatSearch:
            search = FloatSearch(space, method, gap or Gap.for_tol(self.tol), self.budget, **halts)
            try:
                close(search, self.budget, depth)
            except LimitError as error:
                if doubt := search.doubt():
                    error.add_note(f"That may be rounding error: {doubt} ({search}).")
                raise
            logger.info("%s reached dimension %d; %s.", method, search.dim, search)
            return search

        if isinstance(generators, PauliSums) and not self._better_dense(generators):
            kind = TinyPauliSpace if _is_tiny(generators) else PauliSpace
            return run(kind(generators, self.budget))
        matrices = as_matrices(generators, self.budget)
        return devices.run(
            lambda device: run(MatrixSpace(matrices, self.tol, device, self.budget)),
            self.options.device,
            matrices.size,
        )

    def exact(self, generators: Operators, coefficients: Coefficients) -> Closure:
        closure = self.exact_within(generators, coefficients, math.inf)
        assert closure is not None
        return closure

    def exact_within(
        self, generators: Operators, coefficients: Coefficients, most: float
    ) -> Closure | None:
        """The exact closure, or None if its dimension exceeds `most`."""
        adjoint = generators.adjoint(self.budget)
        for attempt in range(2):  # words that turn up are believed once two primes show them
            watch = _WordWatch(generators, most)
            search = exact.search(adjoint, coefficients, self.budget, attempt, watch, self.for_list)
            if watch.words is None:
                break
        if watch.words is not None:
            logger.info("Words turned up that split every generator.")
            closure = closure_of_words(watch.words)
        elif search.halted:
            return None
        else:
            closure = exact.certify(generators, coefficients, search, self.budget)
        return closure if closure.dim <= most else None

    def may_certify(self, generators: Operators) -> bool:
        """Whether the spectral certificate is affordable, and could succeed."""
        size = generators.size
        if size not in _CERTIFIED_SIZES or not generators.is_hermitian:
            return False
        if isinstance(generators, PauliSums):
            too_few = generators.width <= 2 * generators.n_qubits
            if too_few or WordAlgebra(generators.words).dim < size**2 - 1:
                return False
        return self.budget.fits(spectral.bytes_needed(size))

    def certificate(self, generators: Operators) -> Closure | None:
        """su(d) or u(d), if the spectral certificate shows it."""
        size, unit = generators.size, generators.with_rows(generators.rows.normalized())
        if not devices.run(
            lambda device: spectral.holds_su(unit, self.tol, device), self.options.device, size
        ):
            logger.info("The spectral certificate declined.")
            return None
        logger.info("The spectral certificate shows that the algebra holds su(%d).", size)
        if isinstance(generators, PauliSums):  # then their terms generate the same algebra
            terms = PauliSums.from_words(generators.compact().words, generators.n_qubits)
            return replace(closure_of_words(terms), method="spectral", exact=False)
        assert isinstance(generators, Matrices)
        traced = bool((np.abs(unit.traces()) > max(self.tol, 1e-15)).any())
        return Closure(
            size**2 - 1 + traced,
            "spectral",
            False,
            lambda budget: spectral.full_basis(generators, traced, budget),
        )

    def _better_dense(self, generators: PauliSums) -> bool:
        if generators.size > _DENSE_SIZE:
            return False
        crowded = len(generators.rows.cols) > 4 * generators.size + 64
        if self.options.device == "gpu" or (crowded and self.options.method not in PAPER_METHODS):
            logger.info("Closing the Pauli sums as dense matrices of size %d.", generators.size)
            return True
        return False


def _is_tiny(generators: PauliSums) -> bool:
    if generators.size**2 <= _TINY:
        return True
    return generators.width <= _TINY and WordAlgebra(generators.words).dim <= _TINY


class _WordWatch:
    """Halts an exact search past dimension `most`, or once its words split every generator."""

    def __init__(self, generators: Operators, most: float) -> None:
        self.words: PauliSums | None = None
        self._generators, self._most, self._tried = generators, most, 0

    def __call__(self, search: ModularSearch) -> bool:
        if isinstance(self._generators, PauliSums) and not search.in_order and self._tried < 1024:
            rows = search.echelon.reduced()
            singles = (rows.sizes == 1).nonzero()[0]
            if len(singles) > 2 * self._tried:
                self._tried = len(singles)
                found = search.adjoint.operators(rows.take(singles))
                assert isinstance(found, PauliSums)
                parts = split(self._generators, found.words)
                self.words = parts if parts.are_words else None
        return self.words is not None or search.dim > self._most
