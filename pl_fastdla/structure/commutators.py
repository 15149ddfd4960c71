"""Evaluates the nested commutators of a commutator tree, which are the basis that PennyLane gives.

The tree gives each element i a generator G_g(i) and, unless the element is that generator itself,
an earlier element p(i) as its parent:

    Bᵢ = [B_p(i), G_g(i)] / 2i.

Each Bᵢ is a sparse row of coefficients. All elements of one depth, a level, are computed together.

The coefficients grow or shrink exponentially with the depth. So Bᵢ is carried as 2ᵉ times a row of
moderate size, as in block floating point. The bracket is bilinear, so the exponents e add, and
scaling by a power of two changes no digit. At the end the factor 2ᵉ is restored, unless |e| exceeds
`_SAFE_EXPONENT`. Such an element is returned without it, which does not change the span.
"""

import itertools
import math

import numpy as np

from ..engines.loop import CommutatorTree
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..runtime.arrays import Array
from ..runtime.limits import Budget

# In so few levels, a coefficient cannot leave the range of floats.
_LEVELS_PER_RESCALING = 8
# Past this power of two, the product of two coefficients would leave the range of floats.
_SAFE_EXPONENT = 500


def nest(
    generators: Operators,
    tree: CommutatorTree,
    noise: float,
    budget: Budget,
    most_terms: float = math.inf,
) -> Operators | None:
    """Return the Bᵢ, or None if they have more than `most_terms` terms in all."""
    mantissas, generator_exponents = _split_scale(generators.rows)
    factors = generators.with_rows(mantissas)
    ends = tree.levels()
    first = tree.generator[: ends[0]]
    exponents = generator_exponents[tree.generator].astype(np.int64)
    level = factors.take(first)
    parts: list[Rows] = []
    n_terms = len(level.rows.cols)
    for start, stop in itertools.pairwise(ends):
        parent = tree.parent[start:stop]
        generator = tree.generator[start:stop]
        level = level.brackets(factors, parent - (start - len(level)), generator, noise, budget)
        exponents[start:stop] += exponents[parent]
        if len(parts) % _LEVELS_PER_RESCALING == _LEVELS_PER_RESCALING - 1:
            mantissas, shifts = _split_scale(level.rows)
            level = level.with_rows(mantissas)
            exponents[start:stop] += shifts
        parts.append(level.rows)
        n_terms += len(level.rows.cols)
        if n_terms > most_terms:
            return None
        budget.reserve(48 * n_terms, "The nested commutators")
    leading = generators.rows.take(first)
    if not parts:
        return generators.with_rows(leading)
    mantissas, shifts = _split_scale(Rows.stack(parts))
    scales = _scales(exponents[ends[0] :] + shifts)
    return level.with_rows(Rows.stack([leading, mantissas.divided(1 / scales)]))


def word_magnitudes(coefficients: Array, tree: CommutatorTree) -> Array:
    """Return the product of the generators' coefficients in each nested bracket of single words."""
    result = coefficients[tree.generator]
    if (coefficients == 1).all():
        return result
    mantissas, exponents = np.frexp(result)
    ends = tree.levels()
    for level in map(slice, ends, ends[1:]):
        parent = tree.parent[level]
        mantissas[level], shifts = np.frexp(mantissas[level] * mantissas[parent])
        exponents[level] += exponents[parent] + shifts
    result[ends[0] :] = (mantissas * _scales(exponents))[ends[0] :]
    return result


def _split_scale(rows: Rows) -> tuple[Rows, Array]:
    """Scale each row so that its largest entry is from 1 to 2, and also return the powers of two
    that were removed.
    """
    exponents = np.frexp(rows.peaks())[1] - 1
    return rows.divided(np.ldexp(1.0, exponents)), exponents


def _scales(exponents: Array) -> Array:
    """Return two to these powers, or 1 where that could overflow."""
    return np.ldexp(1.0, exponents * (np.abs(exponents) <= _SAFE_EXPONENT))
