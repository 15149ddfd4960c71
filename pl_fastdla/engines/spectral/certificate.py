"""Certifies that an algebra on d states contains su(d), from any two of its elements H and B.

In the eigenbasis of H, with eigenvalues (levels) λ, a double commutator scales each entry:

    [H, [H, B]][j, k] = (λⱼ − λₖ)² B[j, k].

Call the gap |λⱼ − λₖ| isolated if no other pair of levels has it. A polynomial in this map, found
by Lagrange interpolation, then keeps the entries (j, k) and (k, j) of B and removes all others. If
those are not zero, the result and its commutator with H generate the su(2) of the two levels. If
such pairs connect all d levels, these su(2) generate su(d).

In quantum control, this is the criterion of a connected graph of non-resonant transitions. It is
sufficient but not necessary, so a failure proves nothing.

A `Spectrum` holds the levels and the entries of B in that basis. Two gaps count as different, and
an entry as not zero, only beyond `MARGIN` times their estimated error.
"""

import numpy as np

from ...linalg.graphs import components
from ...runtime.limits import interruptible
from .spectrum import MARGIN, Spectrum

# This many pairs for each level are tried first. A random graph is connected with about log d.
_FEW_PAIRS = 100


def holds_su(spectrum: Spectrum, noise: float) -> bool:
    """Return whether the levels are connected by pairs that stay isolated and coupled under errors
    of size `noise`.
    """
    levels = spectrum.levels
    if np.diff(levels).min(initial=np.inf) <= MARGIN * noise:
        return False
    differences = levels - levels[:, None]
    gaps = interruptible(np.sort, differences[differences > 0], size=len(levels))
    nearly_degenerate = np.concatenate([[False], np.diff(gaps) <= MARGIN * noise, [False]])
    if np.count_nonzero(~(nearly_degenerate[1:] | nearly_degenerate[:-1])) < len(levels) - 1:
        return False
    rows, cols = spectrum.clear(noise)
    for step in sorted({1, 1 + len(rows) // (_FEW_PAIRS * len(levels))}, reverse=True):
        j, k = rows[::step], cols[::step]
        place = gaps.searchsorted(differences[j, k])
        isolated = ~(nearly_degenerate[place] | nearly_degenerate[place + 1])
        if not components(len(levels), j[isolated], k[isolated]).any():
            return True
    return False
