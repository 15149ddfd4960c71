"""Choosing the engine. Engines never call each other; every hand-over is made, and logged, here."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import subspace
from ..dense import devices
from ..dense.matrices import Matrices
from ..dense.qubits import as_matrices, as_sums, count_qubits
from ..errors import PrecisionError, warn
from ..limits import Budget
from ..operators import Operators
from ..options import PAPER_METHODS, Options
from ..pauli.sums import PauliSums
from ..rows import Array
from . import exact, referee, spectral
from .coefficients import Coefficients
from .elimination import ModularSearch
from .floats import FloatSearch, Gap
from .loop import Pedigree, close
from .result import Closure
from .spaces import MatrixSpace, PauliSpace, Space
from .splitting import split
from .words import closure_of_words

logger = logging.getLogger(__name__)

_CERTIFIED_SIZE = 4096  # the largest matrix that the certificate diagonalises
_DENSE_SIZE = 1024  # the largest matrix that Pauli sums are closed as
_TRIAL_BYTES = 32 << 20  # what exact arithmetic may use before a cheaper answer is taken


@dataclass
class Planner:
    """Closes generators under one set of options. No generator may be zero."""

    options: Options
    tol: float
    budget: Budget

    def best_form(self, generators: Operators, dense: bool) -> Operators:
        """The internal form to work in. `dense` says that the caller asked for matrices."""
        if self.options.method in PAPER_METHODS:
            return as_matrices(generators, self.budget) if dense and len(generators) else generators
        on_qubits = isinstance(generators, Matrices) and (generators.orbits == 1).all()
        if on_qubits and count_qubits(generators.size) and len(generators):
            with self.budget.trial(8 * _TRIAL_BYTES):
                sums = as_sums(generators, self.budget)
                sums = sums.with_rows(sums.rows.without_dust(self.tol)).compact()
                if len(sums.rows.cols) <= len(generators.rows.cols):
                    logger.info("The matrices are short sums of Pauli words: closing those.")
                    return sums
        return generators

    def closure(self, generators: Operators) -> Closure:
        method = self.options.method
        if not len(generators):
            nothing = Pedigree.from_keys(np.zeros(0, np.int64), 0)
            name = "exact" if method == "auto" else method
            return Closure(0, name, True, lambda _: generators, None, nothing, lambda _: generators)
        if method in PAPER_METHODS:
            closure = self._by_name(generators)
        elif isinstance(generators, PauliSums):
            closure = self._of_sums(generators)
        else:
            closure = self._by_algebra(generators)
        self.budget.reach(closure.dim)
        return replace(closure, method=method) if method == "exact" else closure

    def pedigree(
        self, generators: Operators, goal: int | None, depth: int | None = None
    ) -> Pedigree:
        """The breadth-first order, up to the dimension `goal` if known, and to `depth` if given."""
        if self.options.method in PAPER_METHODS:
            pedigree = self._by_name(generators, depth).pedigree
            assert pedigree is not None
            return pedigree
        coefficients = Coefficients(generators, self.tol)
        kept = np.arange(len(generators))
        if not coefficients.rational and self.tol:
            floats = self.floats(coefficients.rounded(), depth, cautious=True)
            if not floats.lost and (depth is not None or floats.dim == goal):
                return floats.pedigree()
            kept = self._independent(generators)
            generators = generators.take(kept)
            coefficients = Coefficients(generators, self.tol)
            floats = self.floats(coefficients.rounded(), depth, cautious=True)
            if self._rounding_broke_a_relation(generators, coefficients, floats, depth):
                raise referee.refusal(floats)
        search = exact.in_order(
            generators, coefficients, self.budget, lambda s: s.dim == goal, depth
        )
        parent, generator = Pedigree.from_keys(search.keys(), len(generators))
        return Pedigree(parent, kept[generator])

    def floats(
        self,
        generators: Operators,
        depth: int | None = None,
        method: str = "orthonormalization",
        **halts: Any,
    ) -> FloatSearch:
        """Run the floating-point search, on whichever coordinates and device suit it."""

        def run(space: Space) -> FloatSearch:
            search = FloatSearch(space, method, Gap.for_tol(self.tol), self.budget, **halts)
            close(search, self.budget, depth)
            logger.info(
                "%s: smallest residual kept %.1e, largest dropped %.1e", method, *search.extremes()
            )
            return search

        if isinstance(generators, PauliSums) and not self._better_dense(generators):
            return run(PauliSpace(generators, self.budget))
        matrices = as_matrices(generators, self.budget)
        return devices.run(
            lambda device: run(MatrixSpace(matrices, self.tol, device, self.budget)),
            self.options.device,
            matrices.size,
        )

    def _better_dense(self, generators: PauliSums) -> bool:
        if generators.size > _DENSE_SIZE:
            return False
        crowded = len(generators.rows.cols) > 4 * generators.size + 64
        if self.options.device == "gpu" or (crowded and self.options.method not in PAPER_METHODS):
            logger.info("Closing the Pauli sums as dense matrices of size %d.", generators.size)
            return True
        return False

    def _by_name(self, generators: Operators, depth: int | None = None) -> Closure:
        method = self.options.method
        search = self.floats(generators, depth, method)
        if doubts := search.doubts():
            warn(
                f'method="{method}" found dimension {search.dim:,}, which may be wrong: {doubts}. '
                'Use method="auto", which decides exactly wherever the input allows.'
            )
        return search.closure(generators)

    def _of_sums(self, generators: PauliSums) -> Closure:
        parts = split(generators)
        if parts.are_words:
            logger.info("The generators are single words, or split into them: reading their graph.")
            return closure_of_words(parts)
        closure = self._by_algebra(parts)
        return closure if parts is generators else _without_order(closure)

    def _independent(self, generators: Operators) -> Array:
        return subspace.independent(generators.rows, max(4 * self.tol, 1e-15), self.budget)

    def _by_algebra(self, generators: Operators) -> Closure:
        """Close by linear algebra, unless the certificate is cheaper and succeeds."""
        coefficients = Coefficients(generators, self.tol)
        if not coefficients.rational and self.tol:
            sparsest_first = generators.rows.sizes.argsort(kind="stable")
            kept = np.sort(sparsest_first[self._independent(generators.take(sparsest_first))])
            if len(kept) < len(generators):
                logger.info("Dropping generators that are combinations of the others.")
                return _without_order(self._by_algebra(generators.take(kept)))
        if self.options.method == "auto" and generators.is_hermitian:
            size = generators.size
            if coefficients.rational or size > 256:
                with self.budget.trial(_TRIAL_BYTES if coefficients.rational else 16 * size**2):
                    return self._by_search(generators, coefficients)
            if size <= _CERTIFIED_SIZE and (closure := self._by_certificate(generators)):
                return closure
        return self._by_search(generators, coefficients)

    def _by_certificate(self, generators: Operators) -> Closure | None:
        size = generators.size
        if size < 4 or not self.budget.fits(spectral.bytes_needed(size)):
            return None
        if isinstance(generators, PauliSums):
            words = generators.compact().words
            terms = closure_of_words(PauliSums.from_words(words, generators.n_qubits))
            if terms.dim < size**2 - 1:
                return None
        rounded = generators.with_rows(generators.rows.normalized())
        if not devices.run(
            lambda device: spectral.holds_su(rounded, self.tol, device), self.options.device, size
        ):
            logger.info("The spectral certificate declined.")
            return None
        logger.info("The spectral certificate shows that the algebra holds su(%d).", size)
        if isinstance(generators, PauliSums):
            return replace(terms, method="spectral", exact=False)
        assert isinstance(generators, Matrices)
        traced = bool((np.abs(rounded.traces()) > max(self.tol, 1e-15)).any())
        return Closure(
            size**2 - 1 + traced,
            "spectral",
            False,
            lambda budget: spectral.full_basis(generators, traced, budget),
        )

    def _by_search(self, generators: Operators, coefficients: Coefficients) -> Closure:
        if coefficients.rational or not self.tol:
            logger.info("The coefficients are exact: eliminating modulo primes.")
            return self._exactly(generators, coefficients)
        logger.info("The coefficients are not small rationals: running floats first.")
        floats = self.floats(coefficients.rounded(), cautious=True)
        if floats.lost:
            if self._rounding_broke_a_relation(generators, coefficients, floats):
                raise referee.refusal(floats)
            logger.info("Floats lost their gap, in agreement with exact arithmetic until then.")
            return self._exactly(generators, coefficients)

        rounded, must_be_exact = floats.closure(generators), self.options.method == "exact"
        stands = not must_be_exact
        with self.budget.trial(1 << 62 if must_be_exact else _TRIAL_BYTES):
            if closure := self._exactly_within(generators, coefficients, floats.dim):
                logger.info("Floats and exact arithmetic agree.")
                return _with_float_bases(closure, rounded)
            stands = self._rounding_broke_a_relation(generators, coefficients, floats)
        if not stands:
            logger.info("Floats dropped a residual that is small but real.")
            return self._exactly(generators, coefficients)
        if must_be_exact:
            raise PrecisionError(
                "The coefficients obey a relation that rounding has broken, so exact arithmetic "
                f"would overcount. Floating point finds dimension {floats.dim:,} with a wide gap: "
                'use method="auto" to accept that, or tol=0 to take the rounded values literally.'
            )
        logger.info("Floats finished with a wide gap: taking their answer.")
        return rounded

    def _rounding_broke_a_relation(
        self,
        generators: Operators,
        coefficients: Coefficients,
        floats: FloatSearch,
        depth: int | None = None,
    ) -> bool:
        """Whether the first element that exact arithmetic keeps and floats doubt is mere noise."""
        count = len(generators)

        def enough(search: ModularSearch) -> bool:
            passed = search.done * count > floats.lost_at
            return passed or referee.first_suspect(search.keys(), floats) is not None

        keys = exact.in_order(generators, coefficients, self.budget, enough, depth).keys()
        suspect = referee.first_suspect(keys, floats)
        return suspect is not None and referee.is_noise(
            suspect,
            floats,
            coefficients.rounded(),
            self.tol,
            lambda shaken: self.floats(shaken, last_key=suspect),
        )

    def _exactly(self, generators: Operators, coefficients: Coefficients) -> Closure:
        closure = self._exactly_within(generators, coefficients, float("inf"))
        assert closure is not None
        return closure

    def _exactly_within(
        self, generators: Operators, coefficients: Coefficients, most: float
    ) -> Closure | None:
        """The exact closure, or None if its dimension exceeds `most`."""
        adjoint = generators.adjoint(self.budget)
        for attempt in range(2):  # words that turn up are believed once two primes show them
            watch = _WordWatch(generators, most)
            search = exact.search(adjoint, coefficients, self.budget, attempt, watch)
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


class _WordWatch:
    """Halts an exact search past dimension `most`, or once its words split every generator."""

    def __init__(self, generators: Operators, most: float) -> None:
        self.words: PauliSums | None = None
        self._generators, self._most, self._tried = generators, most, 0

    def __call__(self, search: ModularSearch) -> bool:
        if isinstance(self._generators, PauliSums) and not search.in_order:
            rows = search.echelon.reduced()
            singles: Array = (rows.sizes == 1).nonzero()[0]
            if len(singles) > 2 * self._tried and self._tried < 1024:
                self._tried = len(singles)
                found = search.adjoint.operators(rows.take(singles))
                assert isinstance(found, PauliSums)
                parts = split(self._generators, found.words)
                self.words = parts if parts.are_words else None
        return self.words is not None or search.dim > self._most


def _without_order(closure: Closure) -> Closure:
    """The closure of other generators has the same span, but was found in another order."""
    return replace(closure, pedigree=None, orthonormal=None)


def _with_float_bases(closure: Closure, rounded: Closure) -> Closure:
    if closure.dim != rounded.dim:
        return closure
    echelon = closure.echelon if closure.lifted else rounded.echelon
    return replace(
        closure, echelon=echelon, pedigree=rounded.pedigree, orthonormal=rounded.orthonormal
    )
