"""A certificate that an algebra holds su(d), for the price of one diagonalisation.

Let H be in the algebra, with eigenvalues λ. If the gap |λ_j - λ_k| differs from every other gap,
a polynomial in ad_H isolates entries (j, k) and (k, j) of any other element B. If B has such an
entry, the algebra holds the su(2) of levels j and k. If those pairs connect all levels, it holds
su(d). The certificate proves nothing when it declines.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...forms.operators import Operators
from ...linalg.rows import Rows
from ...runtime.arrays import Array
from ...runtime.devices import Device
from ...runtime.limits import interruptible

_MARGIN = 100  # how many times its possible error a quantity must be to count
_CHEAP_SIZE = 256  # up to which a failed attempt is worth repeating


def bytes_needed(size: int) -> int:
    return 16 * 10 * size**2


def holds_su(generators: Operators, tol: float, device: Device) -> bool:
    """Whether the certificate shows that Hermitian `generators` generate su(d) or u(d)."""
    size = generators.size
    noise = max(tol, size * float(np.finfo(float).eps))
    return any(
        _connected(*interruptible(_diagonalise, device.put(elements), device, size=size), noise)
        for elements in _elements(generators)
    )


def _elements(generators: Operators) -> Iterator[Array]:
    """For each attempt, four seeded random combinations of the generators, as matrices.

    Real matrices are tried as such first, which takes a quarter of the work.
    """
    unit, cols = generators.rows.normalized().compact()
    random = np.random.default_rng(0)
    for _ in range(2 if generators.size <= _CHEAP_SIZE else 1):
        rows = Rows.from_matrix(random.normal(size=(4, unit.height)) @ unit.csr(len(cols)))
        elements = generators.with_rows(rows._replace(cols=cols[rows.cols])).matrices()
        if not elements.imag.any():
            yield np.ascontiguousarray(elements.real)
        yield elements


def _diagonalise(elements: Any, device: Device) -> tuple[Array, Array]:
    """The eigenvalues of H, and |B| in its eigenbasis, for elements a, b, c and B.

    H is a + i[b, c]/2 for complex matrices, and a + [b, [b, c]]/4 for real ones.
    """
    xp = device.xp
    a, b, c, other = (elements[i, ...] for i in range(4))
    norms = xp.linalg.matrix_norm(elements) / elements.shape[-1] ** 0.5
    half, bound = b @ c / 2, norms[1] * norms[2]
    if elements.dtype == xp.complex128:
        half = 1j * half
    else:
        half, bound = b @ (half - half.mT) / 2, norms[1] * bound
    with device.checked():
        levels, vectors = xp.linalg.eigh(a + half + device.dagger(half))
    couplings = xp.abs(device.dagger(vectors) @ other @ vectors)
    scale = xp.maximum(xp.max(xp.abs(levels)), norms[0] + bound)
    both = xp.concat([(levels / scale)[None, :], couplings / xp.max(xp.sum(xp.abs(other), axis=0))])
    host = device.get(both)
    return host[0], host[1:]


def _connected(levels: Array, couplings: Array, noise: float) -> bool:
    """Whether the pairs that stay isolated and coupled under errors of size `noise` join all."""
    j, k = np.triu_indices(len(levels), 1)
    gaps = levels[k] - levels[j]
    order = interruptible(np.argsort, gaps, size=len(levels))
    apart = np.diff(gaps[order], prepend=0, append=np.inf) > _MARGIN * noise
    isolated = order[apart[1:] & apart[:-1]]
    j, k = j[isolated], k[isolated]

    spacings = np.diff(levels, prepend=-np.inf, append=np.inf)
    drift = noise / np.minimum(spacings[1:], spacings[:-1]).clip(min=noise)  # of each eigenvector
    coupled = couplings[j, k] > _MARGIN * (drift[j] + drift[k])
    graph = sparse.coo_array((np.ones(coupled.sum()), (j[coupled], k[coupled])), couplings.shape)
    return connected_components(graph, directed=False)[0] == 1
