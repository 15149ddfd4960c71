"""Runs the exact engine: it eliminates modulo a prime, then lifts and checks the rows.

It finds the closure, which is the Lie algebra of the generators. `Coefficients` reads their floats
as rationals and supplies the residues, and an `Adjoint` holds the sparse maps A → [A, Gⱼ]/2i.

An element is a sparse row of coefficients. A search modulo the prime p gives r rows in reduced
echelon form, of shape (r, width). Rows that are independent modulo p are independent over the
rationals, so r ≤ dim g, where g is the algebra of the generators Gⱼ.

The Chinese remainder theorem and rational reconstruction lift the rows of one or more primes to
rational rows, with the span L. If

    Gⱼ ∈ L  and  [L, Gⱼ]/2i ⊆ L    for every j,

then L holds every nested commutator, so dim g ≤ r and L = g. `is_closed` tests this at random,
modulo a prime that the lift has not used. Complex rows need two searches for each prime, one for
each square root of −1, to separate their real and imaginary parts.

Rows of generic coefficients, whose ratios are not small fractions, need many primes to lift. Then
two primes that agree settle the dimension, which is wrong only if both divide every largest
non-zero minor of the nested commutators. The other primes are used only when a basis is asked for.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ...coefficients.pattern import Coefficients
from ...errors import PrecisionError
from ...linalg.modular.echelon import annihilator, combined, dot, random_residues
from ...linalg.modular.lifting import Lifted, Residues, lift
from ...linalg.modular.primes import prime
from ...linalg.rows import Rows
from ...operators.base import Adjoint, Operators
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ..loop import close
from ..result import Closure, Effort, Order, Span
from .basis import ModularBasis
from .brackets import Brackets
from .elimination import ModularSearch

Halt = Callable[[ModularSearch], bool]

# Up to this dimension a search gains nothing from reordering, so it keeps its commutator tree.
_ORDERED_UNTIL = 48
# A caller who wants PennyLane's list would need a second search in order, so the order is kept
# longer.
_ORDERED_FOR_A_LIST = 256
# This many primes can recover fractions with 1,000 digits in the numerator and the denominator.
_MOST_PRIMES = 256
# The check holds the edges for this many pairs of a column and a term at a time, in some tens of
# MB.
_EDGES_PER_STEP = 1 << 22
# It cuts an element into pieces of this many entries, which threads can share.
_ENTRIES_PER_PIECE = 256


def in_order(
    generators: Operators,
    coefficients: Coefficients,
    budget: Budget,
    enough: Halt | None = None,
    depth: int | None = None,
) -> ModularSearch:
    """Run a search that keeps to breadth-first order throughout."""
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
    """Set up the fastest kind of search, modulo the prime numbered `attempt`."""
    p = prime(attempt)
    residues = coefficients.residues(p, conjugate)
    ordered_until = _ORDERED_FOR_A_LIST if for_list else _ORDERED_UNTIL
    return ModularSearch(adjoint, residues, p, budget, ordered_until, enough)


def release(search: ModularSearch) -> None:
    """Make the adjoint of a finished search bracket with the original generators again."""
    if search.refined:
        search.adjoint.use(search.adjoint.seeds)


def search(
    adjoint: Adjoint,
    coefficients: Coefficients,
    budget: Budget,
    attempt: int,
    conjugate: bool = False,
) -> ModularSearch:
    """Run a search to its end, modulo the prime numbered `attempt`."""
    result = start(adjoint, coefficients, budget, attempt, conjugate=conjugate)
    close(result, budget)
    release(result)
    return result


def closure(
    generators: Operators, coefficients: Coefficients, budget: Budget, most: float
) -> Closure | None:
    """Search and certify in one go, or return None once the dimension passes `most`."""
    found = start(generators.adjoint(budget), coefficients, budget, 0, lambda s: s.dim > most)
    close(found, budget)
    release(found)
    return None if found.halted else certify(generators, coefficients, found, budget)


def derived(generators: Operators, coefficients: Coefficients, budget: Budget) -> Operators | None:
    """Return the echelon basis of [g, g] for Hermitian generators, or None if it does not lift
    from one prime.

    It is the smallest space that holds the [Gᵢ, Gⱼ] and is closed under brackets with the Gⱼ.
    """
    adjoint = generators.adjoint(budget)

    def commutators(p: int) -> Rows:
        residues = coefficients.residues(p)
        adjoint.expand(adjoint.seeds.cols)
        brackets = Brackets(adjoint.edges, adjoint.weights(residues) % p, len(generators), p)
        return brackets.of(adjoint.seeds.with_vals(residues.astype(np.int32)))[0]

    p, fresh = prime(0), prime(1)
    found = ModularSearch(adjoint, coefficients.residues(p), p, budget, 0, start=commutators(p))
    close(found, budget)
    lifted = lift(Residues.of(found.echelon.reduced(), p)) if found.dim else None
    if lifted and is_closed(
        lifted, adjoint, coefficients.residues(fresh), fresh, commutators(fresh)
    ):
        return adjoint.operators(lifted.rounded())
    return None


def dimension(generators: Operators, coefficients: Coefficients, budget: Budget) -> int:
    """Return the dimension alone, as the larger of the ranks modulo two primes."""
    adjoint = generators.adjoint(budget)
    return max(search(adjoint, coefficients, budget, attempt).dim for attempt in range(2))


def certify(
    generators: Operators, coefficients: Coefficients, first: ModularSearch, budget: Budget
) -> Closure:
    """Prove the upper bound for one finished search, and return the closure."""
    adjoint, ranks = first.adjoint, [0]

    def modular(search: ModularSearch) -> ModularBasis | None:
        if generators.is_hermitian:
            return None
        return ModularBasis(adjoint, search.echelon.reduced(), search.echelon.p)

    def order(search: ModularSearch) -> Order | None:
        return None if (tree := search.tree()) is None else Order(tree)

    # It spans every coordinate that brackets can reach.
    if first.dim == adjoint.width and not first.refined:
        return Closure(
            first.dim,
            "exact",
            True,
            lambda _: adjoint.operators(Rows.diagonal(np.ones(first.dim))),
            Span(modular=modular(first)),
            order(first),
        )
    for found, lifted in _attempts(first, coefficients, generators.is_hermitian, budget):
        if lifted is not None or found.dim == max(ranks):
            break
        ranks.append(found.dim)

    def echelon(budget: Budget) -> Operators:
        if lifted is None:
            return _lift_with_many_primes(generators, coefficients, budget)
        return adjoint.operators(lifted.rounded())

    span = Span(Effort.NONE if lifted else Effort.LIFTING, modular(found))
    return Closure(found.dim, "exact", True, echelon, span, order(found))


def _attempts(
    first: ModularSearch, coefficients: Coefficients, real: bool, budget: Budget
) -> Iterator[tuple[ModularSearch, Lifted | None]]:
    """Yield the search for one prime after another, with the checked rational rows once they
    lift.
    """
    adjoint, known = first.adjoint, None
    for attempt in itertools.count():
        reuse = first.echelon.p == prime(attempt)
        found = first if reuse else search(adjoint, coefficients, budget, attempt)
        residues = Residues.of(found.echelon.reduced(), prime(attempt))
        if not real:
            conjugated = search(adjoint, coefficients, budget, attempt, conjugate=True)
            residues = residues.with_conjugate(
                Residues.of(conjugated.echelon.reduced(), prime(attempt))
            )
        if known is not None and known.pivots().tolist() == residues.pivots().tolist():
            # If the pivots differ, one of the primes was unlucky.
            residues = known.combined(residues)
        known = residues
        lifted, fresh = lift(known), prime(attempt + 1)
        checked = lifted and is_closed(lifted, adjoint, coefficients.residues(fresh), fresh)
        yield found, lifted if checked else None


def _lift_with_many_primes(
    generators: Operators, coefficients: Coefficients, budget: Budget
) -> Operators:
    """Return the echelon basis, using as many primes as it takes to lift."""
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


def is_closed(
    lifted: Lifted, adjoint: Adjoint, residues: Array, p: int, start: Rows | None = None
) -> bool:
    """Return whether the rows hold the generators and are closed under them, modulo a fresh prime.

    With a random combination a of the rows, and a random vector z orthogonal to all rows, it tests

        z·Gⱼ = 0  and  z·[a, Gⱼ]/2i = 0    (mod p), for every generator Gⱼ.

    Each of a and z hides a failure with probability 1/p, as in Freivalds' algorithm. So rows that
    are not closed pass with probability about 2/p. Given `start`, the rows must hold that in place
    of the generators.
    """
    if any(fraction.denominator % p == 0 for fraction in lifted.fractions):
        return False
    rows = lifted.modulo(p)
    combination = combined(rows, random_residues(rows.height, p, stream=1), adjoint.width, p)
    normal = annihilator(rows, adjoint.width, p)
    start = adjoint.seeds.with_vals(residues.astype(np.int32)) if start is None else start
    if dot(start, normal, p).any():
        return False
    weights, products = adjoint.weights(residues) % p, np.zeros(adjoint.seeds.height, np.int64)
    cols = combination.nonzero()[0].astype(np.int32)
    step = 1 + _EDGES_PER_STEP // len(adjoint.seeds.cols)
    for part in np.split(cols, range(step, len(cols), step)):
        if adjoint.n_edges > _EDGES_PER_STEP // 8 and (adjoint.edges.last[part] < 0).mean() > 0.5:
            adjoint.forget_edges()
        adjoint.expand(part, adjoint.nbytes)
        if (n_new := adjoint.width - len(normal)) > 0:  # No row has these columns.
            normal = np.append(normal, random_residues(n_new, p, stream=2 + len(normal)))
        ptr = np.append(np.arange(0, len(part), _ENTRIES_PER_PIECE), len(part))
        pieces = Rows(ptr, part, combination[part].astype(np.int32))
        products += Brackets(adjoint.edges, weights, len(products), p).total_products(
            pieces, normal
        )
    return not (products % p).any()
