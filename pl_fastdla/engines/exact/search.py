"""The exact engine: eliminate modulo a prime, lift the rows, and check them.

The rank modulo a prime is a lower bound on the dimension. Lifted rows that hold the generators and
are closed give the upper bound. Rows of generic coefficients need many primes to lift; then two
primes that agree settle the dimension, and the rest wait until a basis is asked for.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ...errors import PrecisionError
from ...forms.operators import Adjoint, Operators
from ...linalg.rows import Rows
from ...runtime.limits import Budget
from ..loop import close
from ..result import Closure
from .coefficients import Coefficients
from .elimination import ModularSearch
from .lifting import Lifted, Residues, is_closed, lift
from .primes import prime

Halt = Callable[[ModularSearch], bool]

_ORDERED_UNTIL = 48  # so small a closure gains nothing from reordering, and keeps its pedigree
_ORDERED_FOR_A_LIST = 256  # the list would need a second search, in order
_MOST_PRIMES = 256  # enough for fractions with 1,000 digits above and below


def in_order(
    generators: Operators,
    coefficients: Coefficients,
    budget: Budget,
    enough: Halt | None = None,
    depth: int | None = None,
) -> ModularSearch:
    """A search that keeps to breadth-first order throughout."""
    p = prime(1)
    adjoint = generators.adjoint(budget)
    search = ModularSearch(adjoint, coefficients.residues(p), p, budget, math.inf, enough)
    close(search, budget, depth)
    return search


def start(
    adjoint: Adjoint,
    coefficients: Coefficients,
    budget: Budget,
    attempt: int,
    enough: Halt | None = None,
    for_list: bool = False,
    conjugate: bool = False,
) -> ModularSearch:
    """The fastest search, modulo the prime numbered `attempt`, before its first bracket."""
    p = prime(attempt)
    residues = coefficients.residues(p, conjugate)
    ordered_until = _ORDERED_FOR_A_LIST if for_list else _ORDERED_UNTIL
    return ModularSearch(adjoint, residues, p, budget, ordered_until, enough)


def release(search: ModularSearch) -> None:
    """Hand back the adjoint of a search that will not go on."""
    if search.refined:
        search.adjoint.use(search.adjoint.seeds)


def search(
    adjoint: Adjoint,
    coefficients: Coefficients,
    budget: Budget,
    attempt: int,
    conjugate: bool = False,
) -> ModularSearch:
    """A search that has run to its end."""
    result = start(adjoint, coefficients, budget, attempt, conjugate=conjugate)
    close(result, budget)
    release(result)
    return result


def dimension(generators: Operators, coefficients: Coefficients, budget: Budget) -> int:
    """The dimension alone: the larger of two primes' ranks."""
    adjoint = generators.adjoint(budget)
    return max(search(adjoint, coefficients, budget, attempt).dim for attempt in range(2))


def certify(
    generators: Operators, coefficients: Coefficients, first: ModularSearch, budget: Budget
) -> Closure:
    """The closure, given one finished search."""
    adjoint, ranks = first.adjoint, [0]
    if first.dim == adjoint.width and not first.refined:  # it spans every column within reach
        return Closure(
            first.dim,
            "exact",
            True,
            lambda _: adjoint.operators(Rows.diagonal(np.ones(first.dim))),
            pedigree=first.pedigree(),
        )
    for found, lifted in _attempts(first, coefficients, generators.is_hermitian, budget):
        if lifted is not None or found.dim == max(ranks):
            break
        ranks.append(found.dim)

    def echelon(budget: Budget) -> Operators:
        if lifted is None:
            return _lift_at_length(generators, coefficients, budget)
        return adjoint.operators(lifted.rounded())

    return Closure(found.dim, "exact", True, echelon, None, found.pedigree(), lifted=bool(lifted))


def _attempts(
    first: ModularSearch, coefficients: Coefficients, real: bool, budget: Budget
) -> Iterator[tuple[ModularSearch, Lifted | None]]:
    """For one prime after another: its search, and the checked rows if they lift by now."""
    adjoint, known = first.adjoint, None
    for attempt in itertools.count():
        reuse = first.echelon.p == prime(attempt)
        found = first if reuse else search(adjoint, coefficients, budget, attempt)
        residues = Residues.of(found.echelon.reduced(), prime(attempt))
        if not real:
            mirror = search(adjoint, coefficients, budget, attempt, conjugate=True)
            residues = residues.with_conjugate(
                Residues.of(mirror.echelon.reduced(), prime(attempt))
            )
        if known is not None and known.pivots().tolist() == residues.pivots().tolist():
            residues = known.combined(residues)  # otherwise one of the primes was unlucky
        known = residues
        lifted, fresh = lift(known), prime(attempt + 1)
        checked = lifted and is_closed(lifted, adjoint, coefficients.residues(fresh), fresh)
        yield found, lifted if checked else None


def _lift_at_length(generators: Operators, coefficients: Coefficients, budget: Budget) -> Operators:
    first = search(generators.adjoint(budget), coefficients, budget, 0)
    attempts = _attempts(first, coefficients, generators.is_hermitian, budget)
    for _, lifted in itertools.islice(attempts, _MOST_PRIMES):
        if lifted is not None:
            return first.adjoint.operators(lifted.rounded())
    raise PrecisionError(
        f"The dimension is {first.dim:,}, but the echelon rows depend on the coefficients through "
        "fractions too long to recover. Round the coefficients to a few digits, or ask for the "
        '"commutators" basis.'
    )
