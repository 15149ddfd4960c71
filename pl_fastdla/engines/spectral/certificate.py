"""A certificate that an algebra holds su(d), from any two of its elements H and B.

If the gap between the levels j and k of H differs from every other gap, a polynomial in ad_H
isolates entries (j, k) and (k, j) of B. If B has such an entry, the algebra holds the su(2) of
those levels. If such pairs connect all levels, it holds su(d). A failure proves nothing.
"""

import numpy as np

from ...linalg.graphs import components
from ...runtime.limits import interruptible
from .spectrum import MARGIN, Spectrum


def holds_su(spectrum: Spectrum, noise: float) -> bool:
    """Whether the pairs that stay isolated and coupled under errors of size `noise` join all."""
    levels = spectrum.levels
    if np.diff(levels).min(initial=np.inf) <= MARGIN * noise:
        return False
    differences = levels - levels[:, None]
    gaps = interruptible(np.sort, differences[differences > 0], size=len(levels))
    crowded = np.diff(gaps) <= MARGIN * noise
    shared = np.concatenate([gaps[1:][crowded], gaps[:-1][crowded]])
    j, k = spectrum.clear(noise)
    isolated = ~np.isin(differences[j, k], shared)
    return not components(len(levels), j[isolated], k[isolated]).any()
