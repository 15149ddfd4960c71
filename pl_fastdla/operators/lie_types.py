"""Names the compact simple Lie algebras and their direct sums.

The names follow the Cartan-Killing classification. At rank r, the types A, B, C and D are
su(r + 1), so(2r + 1), sp(r) and so(2r), so sp(r) acts on 2r states.
"""

import re
from collections import Counter
from typing import NamedTuple

from ..errors import LONG_NUMBER

# Python refuses to print an integer of this size.
_UNPRINTABLE = 10**4300
_EXCEPTIONAL = {("g", 2): 14, ("f", 4): 52, ("e", 6): 78, ("e", 7): 133, ("e", 8): 248}
# These isomorphisms of low rank give the preferred name of each algebra.
_ISOMORPHIC = {
    ("so", 3): ("su", 2),
    ("sp", 1): ("su", 2),
    ("sp", 2): ("so", 5),
    ("so", 6): ("su", 4),
}


class Factor(NamedTuple):
    """Names a simple algebra, or u(1). Instances sort by dimension."""

    dim: int
    name: str


def _written(number: int, long: int) -> str:
    """Write a number, as a sum of powers of two if it is at least `long`.

    Only Pauli words give such numbers, and theirs have few bits set.
    """
    if number < long:
        return str(number)
    zeros = (number & -number).bit_length() - 1
    if number == 1 << zeros:
        return f"2**{zeros}"
    return f"({_written(number - (1 << zeros), 0)} + 2**{zeros})"


def factor(family: str, n: int) -> Factor:
    """Return u(1), su(n), so(n), sp(n) or the exceptional algebra of rank n, under its preferred
    name.
    """
    family, n = _ISOMORPHIC.get((family, n), (family, n))
    if (family, n) in _EXCEPTIONAL:
        return Factor(_EXCEPTIONAL[family, n], f"{family}{n}")
    dims = {"u": n * n, "su": n * n - 1, "so": n * (n - 1) // 2, "sp": n * (2 * n + 1)}
    return Factor(dims[family], f"{family}({_written(n, _UNPRINTABLE)})")


U1 = factor("u", 1)


def of_roots(rank: int, n_positive: int, n_short: int) -> Factor | None:
    """Return the simple algebra with this rank and number of positive roots, or None if there is
    none.

    Its dimension is rank + 2·n_positive. `n_short` counts the short positive roots, and is zero if
    all have one length. It separates so(2r + 1), sp(r) and e6, which can agree in rank and
    dimension.
    """
    candidates = [(factor("su", rank + 1), 0)]
    if rank >= 2:
        candidates += [(factor("so", 2 * rank + 1), rank), (factor("sp", rank), rank * (rank - 1))]
    if rank >= 4:
        candidates.append((factor("so", 2 * rank), 0))
    exceptional = {2: ("g", 3), 4: ("f", 12), 6: ("e", 0), 7: ("e", 0), 8: ("e", 0)}
    if rank in exceptional:
        candidates.append((factor(exceptional[rank][0], rank), exceptional[rank][1]))
    dim = rank + 2 * n_positive
    return next((f for f, short in candidates if (f.dim, short) == (dim, n_short)), None)


def direct_sum(factors: Counter[Factor], short: bool = False) -> str:
    """Return the name of a direct sum. With `short`, long numbers are written as powers of two.

    >>> direct_sum(Counter({factor("so", 3): 7, U1: 2}))
    '2*u(1) + 7*su(2)'
    """
    counted = sorted((+factors).items())
    terms = (f.name if n == 1 else f"{_written(n, _UNPRINTABLE)}*{f.name}" for f, n in counted)
    name = " + ".join(terms) or "0"
    return re.sub(r"\d+", lambda n: _written(int(n[0]), LONG_NUMBER), name) if short else name
