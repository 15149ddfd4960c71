"""Breaking sums into smaller parts that lie in the same algebra.

If a word P is in the algebra, ad_P² projects onto the terms that anticommute with P. So a sum
falls into parts by how its terms commute with the known words, whatever its coefficients.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from ..engines.exact.coefficients import Coefficients
from ..engines.words.graph import WordAlgebra
from ..forms.pauli.sums import PauliSums
from ..forms.pauli.words import anticommutation, as_ints
from ..linalg.rows import Rows
from ..runtime.arrays import Array
from .task import Task

_SMALL_PART = 0.01


def split_by_words(task: Task) -> PauliSums | None:
    if task.sums is None or (parts := split(task.sums)) is task.sums:
        return None
    return None if not parts.are_words and _costs_digits(task.sums, parts, task.tol) else parts


def _costs_digits(generators: PauliSums, parts: PauliSums, tol: float) -> bool:
    """Whether a part is so small beside its generator that its rounding would pass for real."""
    if Coefficients(parts, tol).exact:
        return False
    rows = generators.rows
    shares = split(generators.with_rows(rows.divided(rows.peaks()))).rows
    return bool((shares.peaks()[shares.sizes > 1] < _SMALL_PART).any())


def split(generators: PauliSums, known: Array | None = None) -> PauliSums:
    """Finer generators of the same algebra, or `generators` itself if none splits.

    Args:
        generators: The sums.
        known: Further words that are known to lie in the algebra.
    """
    while not generators.are_words:
        rows = generators.rows
        words = generators.words[rows.cols[rows.ptr[:-1][rows.sizes == 1]]]
        if known is not None:
            words = np.concatenate([words, known])
        if not len(words):
            break
        patterns = np.packbits(anticommutation(generators.words, words), axis=1)
        parts = _regroup(rows, [pattern.tobytes() for pattern in patterns])
        if parts is None:  # a term that the words generate can be taken off as well
            algebra = WordAlgebra(words)
            parts = _regroup(rows, [w if w in algebra else None for w in as_ints(generators.words)])
        if parts is None:
            break
        generators = generators.with_rows(parts)
    return generators


def _regroup(rows: Rows, marks: Sequence[Hashable]) -> Rows | None:
    """Split each row by the marks of its columns. None if no row splits."""
    numbers: dict[Hashable, int] = {}
    part = [
        numbers.setdefault((row, marks[col]), len(numbers))
        for row, col in zip(rows.owners.tolist(), rows.cols.tolist(), strict=True)
    ]
    if len(numbers) == rows.height:
        return None
    order = np.argsort(part, kind="stable")
    return Rows.from_sizes(np.bincount(part), rows.cols[order], rows.vals[order])
