"""Converts operators on a few qubits between matrices and sums of labels, and removes round-off.

A label, such as "XIZ", names a Pauli word P. The 4ⁿ words on n qubits are orthogonal, so a matrix
of shape (2ⁿ, 2ⁿ) is M = Σ c(P)·P with c(P) = tr(PM)/2ⁿ. Round-off in c would count as further
terms, and could enlarge an algebra. So coefficients within a given `noise` of zero or of a simple
fraction are set to that.
"""

from collections.abc import Iterator
from functools import cache, lru_cache, reduce

import numpy as np
import scipy.linalg

from ..coefficients.fractions import as_fraction
from ..coefficients.single_precision import Precision
from ..linalg.subspace import pivot_columns
from ..operators.pauli import transform
from ..operators.pauli.products import PAULIS
from ..operators.pauli.words import LETTERS, labels, unpack
from ..runtime.arrays import Array
from ..runtime.tolerances import DOUBLE_TOL
from .gates import LabelSum, matrix_terms

# Two fractions with denominators up to this are at least 1/240 apart, far above any noise.
_DENOMINATOR = 16
# The `noise` is a cutoff above the actual error, which is taken to be this many times smaller.
_NOISE_MARGIN = 10


@cache
def all_labels(n_qubits: int) -> list[str]:
    return labels(unpack(transform.all_words(n_qubits), n_qubits))


def coefficients_of(matrix: Array) -> Array:
    """Return the coefficients of a Hermitian matrix on the words of `all_labels`."""
    return transform.of_matrices(matrix[None].astype(complex))[0].real


def as_matrix(terms: LabelSum) -> Array:
    return np.sum([c * _word_matrix(label) for label, c in terms], axis=0)


def unitary_terms(matrix: Array, noise: float) -> LabelSum:
    """Drop the terms of a matrix that are below `noise`, and return those of the nearest unitary.

    That is the unitary factor of the polar decomposition.
    """
    kept = tuple(term for term in matrix_terms(matrix) if abs(term[1]) > noise)
    return matrix_terms(scipy.linalg.polar(as_matrix(kept))[0])


def simple_fraction(value: float, noise: float) -> float | None:
    """Return the fraction of small denominator that lies within `noise` of a value, if any."""
    fraction = as_fraction(value, _DENOMINATOR, noise)
    return None if fraction is None else float(fraction)


def echelon_sums(
    span: Array, names: list[str], noise: float, precision: Precision
) -> Iterator[LabelSum]:
    """Yield the reduced echelon basis of `span`, with simple fractions where they fit within
    `noise`.

    `span` is a matrix S of independent rows, with a column for each of the labels `names`. For its
    pivot columns p, the basis is S[:, p]⁻¹S. Given p, that depends only on the row space, so the
    arbitrary mixing of the rows of S drops out. A row that is not all simple fractions stays as it
    is, and its error is noted in `precision`.
    """
    if not len(span):
        return
    for row in np.linalg.solve(span[:, np.sort(pivot_columns(span))], span):
        cols = np.flatnonzero(np.abs(row) > noise)
        values = [simple_fraction(value, noise) for value in row[cols].tolist()]
        if None in values:
            values = row[cols].tolist()
            precision.note(noise / _NOISE_MARGIN if noise > DOUBLE_TOL else 0)
        yield tuple(zip(map(names.__getitem__, cols), np.array(values).tolist(), strict=True))


@lru_cache(maxsize=1024)
def _word_matrix(label: str) -> Array:
    return reduce(np.kron, PAULIS[list(map(LETTERS.index, label))], np.ones((1, 1)))
