"""Writes a space of operators in the basis that a physicist would choose.

The weight of a Pauli word is the number of qubits that it acts on, and that of a sum is the largest
among its terms. Let Sₖ be the operators of the space that have weight at most k. The basis is the
reduced echelon form in which heavier words are taken as pivots first. Its rows of weight at most k
then span Sₖ, so ΣZ comes out as itself, and not mixed with its powers.

To find it, start from orthonormal rows and go through the weights from the highest down. A singular
value decomposition of the columns of weight k separates the rows that have such terms from those
that span Sₖ₋₁.
"""

import numpy as np

from ...linalg import subspace
from ...linalg.rows import Rows
from ...operators.base import Operators
from ...operators.pauli.sums import PauliSums
from ...operators.pauli.words import unpack, weights
from ...runtime.arrays import Array
from ...runtime.limits import Budget, interruptible

# A coefficient within rounding of a multiple of one over this is given that value. It is the least
# common multiple of the numbers up to 10, times a power of two.
_DENOMINATOR = 2520 * 8
# A term below this share of the largest is round-off of the reduction.
_ROUND_OFF = 1e-11
# A row whose heaviest terms are below this is left as it is. Dividing by them would magnify its
# error, and make it nearly a combination of lighter rows.
_FAINT = 1e-4
# A sum is scaled so that its first term above this share of its largest is one.
_NEARLY_LARGEST = 0.999
# This sorts the letters I, X, Z and Y as X, Y, Z, I, so that words on the first qubits come first.
_RANK_OF_LETTER = np.array([3, 0, 2, 1], np.uint8)


def order_of(words: Array, n_qubits: int) -> Array:
    """Return the permutation that sorts packed words by their weight, and then alphabetically."""
    letters = np.ascontiguousarray(_RANK_OF_LETTER[unpack(words, n_qubits)] + 1)
    order = letters.view(f"S{n_qubits}").ravel().argsort() if n_qubits else np.arange(len(words))
    return order[weights(words)[order].argsort(kind="stable")]


def up_to_weight(sums: PauliSums, most: int) -> PauliSums:
    """Return the sums whose words all act on at most `most` qubits."""
    heaviest = sums.rows.reduce(np.maximum, weights(sums.words)[sums.rows.cols])
    return sums.take(np.flatnonzero(heaviest <= most))


def lightest_first(sums: PauliSums, noise: float, budget: Budget) -> PauliSums:
    """Return the basis above for some traceless sums, by rising weight.

    The sums must be independent. Their coefficients have the relative error `noise`.
    """
    noise, sums = max(noise, subspace.ROUND_OFF), sums.compact()
    order = order_of(sums.words, sums.n_qubits)
    words, rows = sums.words[order], sums.rows
    rows = rows._replace(cols=order.argsort().astype(np.int32)[rows.cols]).normalized()
    weight, alone, parts = weights(words), np.ones(rows.height, bool), []
    for members, cols, matrix in subspace.blocks(rows, budget):
        alone[members] = False
        reduced = interruptible(_reduced, matrix, weight[cols], noise, size=len(matrix))
        parts.append(subspace.from_dense(reduced, cols, min(noise, _ROUND_OFF)))
    single = Rows.from_matrix(rows.take(np.flatnonzero(alone)).csr(len(words)).sorted_indices())
    rows = Rows.stack([single, *parts])
    rows = _tidied(rows.divided(rows.chop(_NEARLY_LARGEST).leading()))
    heaviest = rows.reduce(np.maximum, weight[rows.cols])
    first = rows.reduce(np.minimum, np.where(_is_heaviest(rows, weight), rows.cols, len(words)))
    return sums.with_words(rows.take(np.lexsort([first, heaviest])), words)


def in_echelon_form(operators: Operators, budget: Budget) -> Operators:
    """Return the traceless parts of a sparse basis of some independent matrices."""
    if not len(operators):
        return operators
    rows = subspace.echelon_rows(subspace.orthonormal(operators.rows, budget), budget, _ROUND_OFF)
    return operators.with_rows(_tidied(rows)).traceless()


def _is_heaviest(rows: Rows, weight: Array) -> Array:
    """Mark the terms that have the highest weight of their row."""
    return weight[rows.cols] == rows.reduce(np.maximum, weight[rows.cols]).repeat(rows.sizes)


def _reduced(matrix: Array, weight: Array, noise: float) -> Array:
    """Bring independent dense rows to the echelon form above. Column j has `weight[j]`."""
    rest, done = subspace.orthonormalized(matrix), np.zeros((0, matrix.shape[1]))
    faint = []
    for k in np.unique(weight)[::-1].tolist():
        if not len(rest):
            break
        cols = np.flatnonzero(weight == k)
        left, values, _ = np.linalg.svd(np.asarray(np.linalg.qr(rest[:, cols].T, "r")).T)
        counts = [int((values > floor).sum()) for floor in (max(_FAINT, noise), noise)]
        heavy, own, rest = np.split(left.T @ rest, counts)
        rest[:, cols] = 0
        faint.append(own)
        if len(heavy):
            pivots = cols[subspace.pivot_columns(heavy[:, cols])]
            heavy = np.linalg.solve(heavy[:, pivots], heavy)
            done = np.vstack([done - done[:, pivots] @ heavy, heavy])
    return np.vstack([done, *faint])


def _tidied(rows: Rows) -> Rows:
    """Give their exact value to the coefficients that are simple fractions to within round-off."""
    simple = (rows.vals * _DENOMINATOR).round() / _DENOMINATOR
    is_simple = np.abs(simple - rows.vals) <= _ROUND_OFF * np.abs(simple)
    return rows.with_vals(np.where(is_simple, simple, rows.vals))
