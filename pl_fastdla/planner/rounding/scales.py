"""Looks for an identity among the weak terms of a generator, where the strong ones would hide it.

The entries of Jx obey identities, which make su(2) with Jz. In B·Jz + Ω·Jx, breaking them moves the
levels only by about Ω²/B, which may be below rounding. So each generator is cut into parts at the
wide gaps among its magnitudes, and the parts are tested as generators of their own.

The parts generate at least the algebra. They generate exactly it if they span the same space as the
generators do, as for B·Jz + Ω·Jx and Jz.

An identity (or coincidence) is a polynomial relation among the coefficients beyond their zeros and
rational ratios. Rounding breaks it, which can enlarge the Lie algebra. `has_coincidence` detects
one as a degeneracy of a random element that a small perturbation of the coefficients lifts. A
`Task` holds the generators, each as a sparse row of coefficients. A gap is wide if two consecutive
sorted magnitudes in one row differ by more than the factor `_WIDE_GAP`.
"""

import numpy as np

from ...linalg.rows import Rows
from ..combinations import independent
from ..task import Task
from .identities import has_coincidence

# A perturbation still shows an identity among terms that are ten times weaker than this.
_WIDE_GAP = 1e3


def separate_scales(task: Task) -> Task | None:
    """Return the task for the parts, if they obey an identity and span the same space."""
    if (parts := _parts(task)) is None or len(parts.generators) > len(task.generators):
        return None
    return parts if has_coincidence(parts) else None


def has_hidden_coincidence(task: Task) -> bool:
    """Return whether the parts obey an identity."""
    return (parts := _parts(task)) is not None and has_coincidence(parts)


def _parts(task: Task) -> Task | None:
    """Return linearly independent parts, or None if there is no gap or nothing was rounded.

    The entries of matrices that are not Hermitian have units, so their gaps mean nothing.
    """
    generators, rows = task.generators, task.generators.rows
    is_read = task.known is None or task.known.are_as_given
    if not generators.is_hermitian or not is_read or rows.shares().min() * _WIDE_GAP > 1:
        return None
    order = np.lexsort((np.abs(rows.vals), rows.owners))
    sizes, owners = np.abs(rows.vals[order]), rows.owners[order]
    is_first = np.append(True, (sizes[1:] > _WIDE_GAP * sizes[:-1]) | (np.diff(owners) > 0))
    if is_first.sum() == len(generators) or not sizes.all() or task.coefficients.exact:
        return None
    labels = is_first.cumsum() - 1
    order = order[np.lexsort((order, labels))]
    cut = Rows.from_sizes(np.bincount(labels), rows.cols[order], rows.vals[order])
    parts = task.on(generators.with_rows(cut))
    return parts.take(independent(parts))
