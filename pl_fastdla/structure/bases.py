"""Builds the three kinds of basis: echelon rows, nested commutators, and orthonormal vectors.

A basis is a sparse matrix of shape (dim, width), with the coefficients of one element in each row.
Each kind starts with the independent generators G, in order, which the last kind orthonormalises.

- The commutators are Bᵢ = [B_p(i), G_g(i)]/2i, where the commutator tree gives the parent p(i) and
  the generator g(i). They are the independent ones in breadth-first order, as in PennyLane.
- The echelon basis completes the generators with rows of the reduced row echelon form.
- The orthonormal basis is the Gram-Schmidt orthonormalisation of the (−1)ᵏBᵢ, where k is the depth
  of Bᵢ. The sign is that of PennyLane's matrix mode, whose bracket is i[B, G]/2. Where floating
  point cannot follow the commutators, the echelon basis is orthonormalised instead.

The kind "auto" gives the commutators if they are few, short and well conditioned, and otherwise the
echelon basis.

The algebra is the Lie closure of the generators. A `Closure` holds its dimension and can write out
its echelon rows. The columns are Pauli strings (words) or matrix entries. The bracket of two single
words is a multiple of one word, so such generators need no row reduction. A `Task` is the
generators with the options of a search, and `noise` is the relative error taken for rounding.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..engines.loop import CommutatorTree
from ..engines.result import Closure
from ..engines.words.search import WordSearch
from ..errors import PrecisionError, warn
from ..linalg import subspace
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..operators.conversions import as_sums
from ..planner import floating
from ..planner.order import commutator_tree
from ..planner.task import Task
from ..problem import Problem
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from ..runtime.options import PAPER_METHODS
from . import commutators

# Past this dimension, PennyLane gives no list that ours should match.
_USABLE_DIM = 1024
# Nested commutators grow with their depth, and are given up past this many terms in all.
_USABLE_TERMS = 10**5
# A condition number of this size leaves half the digits.
_USABLE_CONDITION = 1e8
# The order of the commutators is sought in one go for this much estimated work, and then in stages
# that start at this depth.
_QUICK_SECONDS, _FIRST_DEPTH = 0.05, 6


class Basis(NamedTuple):
    """Holds a basis, and its commutator tree if it is in breadth-first order."""

    operators: Operators
    tree: CommutatorTree | None = None


def build(kind: str, problem: Problem, closure: Closure, budget: Budget) -> Basis:
    """Return a basis of the whole algebra. `kind` may be "auto"."""
    generators = problem.generators
    if not closure.dim:
        return Basis(generators, closure.tree)
    if generators.are_words and generators.is_hermitian:
        return _of_words(
            kind, generators, WordSearch(as_sums(generators, budget), budget, closure.dim)
        )
    if kind == "orthonormal":
        return _orthonormal(problem, closure, budget)
    if kind == "commutators":
        tree = closure.tree or commutator_tree(problem.task(budget), closure.dim)
        return Basis(_nested(problem, tree, budget), tree)
    usable = _usable_list(problem, closure, budget) if kind == "auto" else None
    return usable or Basis(_echelon(problem, closure, budget))


def truncated(kind: str, problem: Problem, depth: int, budget: Budget) -> Basis | None:
    """Return a basis of the brackets up to `depth`, or None if the closure ends before that
    depth.
    """
    generators = problem.generators
    if not len(generators):
        return None
    if generators.are_words and generators.is_hermitian:
        search = WordSearch(as_sums(generators, budget), budget, None, depth)
        basis = _of_words(kind, generators, search, True)
        return basis if basis.tree and len(basis.tree.levels()) > depth else None
    tree = commutator_tree(problem.task(budget), depth=depth)
    if len(tree.levels()) <= depth:
        return None
    nested = _nested(problem, tree, budget)
    if kind in ("auto", "commutators"):
        return Basis(nested, tree)
    if subspace.condition(nested.rows, budget) > _USABLE_CONDITION:
        warn(f"The commutators up to depth {depth} are nearly dependent, so this basis is inexact.")
    signed = nested.rows.divided(_alternating(tree))
    result = nested.with_rows(subspace.orthonormal(signed, budget))
    if kind == "echelon":
        rows = subspace.echelon_rows(result.rows, budget)
        result = _completed(nested.take((tree.parent < 0).nonzero()[0]), result.with_rows(rows))
    return Basis(result, tree)


def _of_words(kind: str, generators: Operators, search: WordSearch, ordered: bool = False) -> Basis:
    tree, words = search.tree(), search.words(signed=True)
    coefficients = generators.rows.vals
    if kind == "echelon":
        vals = np.where(tree.parent < 0, coefficients[tree.generator], 1.0)
        return Basis(words.with_rows(Rows.diagonal(vals)), tree if ordered else None)
    if kind == "orthonormal":
        coefficients = np.sign(coefficients)
    vals = words.rows.vals * commutators.word_magnitudes(coefficients, tree)
    if kind == "orthonormal":
        vals *= _alternating(tree)
    return Basis(words.with_rows(Rows.diagonal(vals)), tree)


def _alternating(tree: CommutatorTree) -> Array:
    """Return the sign of the bracket i[b, g]/2 of matrix mode against [b, g]/2i, for each
    element.
    """
    counts = np.diff(tree.levels(), prepend=0)
    return ((-1.0) ** np.arange(len(counts))).repeat(counts)


def _nested(problem: Problem, tree: CommutatorTree, budget: Budget) -> Operators:
    nested = commutators.nest(problem.generators, tree, problem.noise, budget)
    if nested is None or not nested.rows.sizes.all():
        raise PrecisionError(
            "A nested commutator that is not zero cancels in floating point. Ask for the "
            '"echelon" basis.'
        )
    return nested


def _usable_list(problem: Problem, closure: Closure, budget: Budget) -> Basis | None:
    """Return the nested commutators if they are few, short and far from dependent, and otherwise
    None.
    """
    if closure.dim > _USABLE_DIM:
        return None
    for tree in (
        [closure.tree] if closure.tree else _growing_trees(problem.task(budget), closure.dim)
    ):
        nested = commutators.nest(problem.generators, tree, problem.noise, budget, _USABLE_TERMS)
        if nested is None or subspace.condition(nested.rows, budget) >= _USABLE_CONDITION:
            return None
        if len(nested) == closure.dim:
            return Basis(nested, tree)
    return None


def _growing_trees(task: Task, dim: int) -> Iterator[CommutatorTree]:
    """Yield the whole commutator tree if it is quick to find, and otherwise ever deeper parts of
    it.

    A list is not usable if its start is not, which spares a long search for the rest.
    """
    tree, depth = None, _FIRST_DEPTH
    with suppress(PrecisionError):
        with task.budget.trial(seconds=_QUICK_SECONDS):
            tree = commutator_tree(task, dim)
        while tree is None and len((part := commutator_tree(task, dim, depth)).levels()) > depth:
            yield part
            depth += depth // 2
        yield tree or part


def _orthonormal(problem: Problem, closure: Closure, budget: Budget) -> Basis:
    """Orthonormalise the commutators where floating point can follow them, and otherwise the
    echelon basis.
    """
    found, is_reliable = closure, problem.options.method in PAPER_METHODS or not closure.exact
    if not (found.order and found.order.orthonormal) and closure.dim <= _USABLE_DIM:
        search = floating.to_dimension(problem.task(budget), closure.dim)
        found, is_reliable = search.closure(problem.generators), False
    if found.order and found.order.orthonormal and found.dim == closure.dim:
        vectors = found.order.orthonormal(budget)
        if is_reliable or _lies_in(vectors, closure.echelon(budget), 10 * problem.noise):
            return Basis(vectors, found.tree)
    basis = _echelon(problem, closure, budget)
    return Basis(basis.with_rows(subspace.orthonormal(basis.rows, budget)))


def _lies_in(vectors: Operators, echelon: Operators, tolerance: float) -> bool:
    distances = subspace.distances(echelon.aligned(vectors).rows, echelon.rows)
    return bool(distances.max() <= tolerance)


def _echelon(problem: Problem, closure: Closure, budget: Budget) -> Operators:
    generators, echelon = problem.generators, closure.echelon(budget)
    tree = closure.tree or commutator_tree(problem.task(budget), depth=0)
    leading = generators.take(tree.generator[tree.parent < 0])
    return _completed(leading, echelon)


def _completed(leading: Operators, echelon: Operators) -> Operators:
    """Return `leading`, followed by the echelon rows that complete it to a basis.

    With the reduced echelon rows E, `leading` is C·E, where C holds its entries at the pivots of E.
    Any columns of C that form an invertible square matrix name rows of E that `leading` can
    replace. This is the Steinitz exchange lemma.
    """
    leading = echelon.aligned(leading)
    row_at = np.full(leading.width, -1)
    row_at[echelon.rows.pivots()] = np.arange(len(echelon))
    unit = leading.rows.normalized()
    in_rows = unit._replace(cols=row_at[unit.cols]).where(row_at[unit.cols] >= 0)
    in_rows, touched = in_rows.compact()
    replaced = touched[subspace.pivot_columns(in_rows.dense(len(touched)))]
    rest = echelon.rows.take(np.delete(np.arange(len(echelon)), replaced))
    return leading.with_rows(Rows.stack([leading.rows, rest]))
