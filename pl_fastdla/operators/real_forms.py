"""Names the real forms and the complexification of each simple Lie algebra.

A real form is identified by the dimension of its maximal compact subalgebra together with its real
rank. Either number alone leaves some pairs, such as so*(18) and so(12,6), undecided. The values are
those of Cartan's classification (Knapp, Lie Groups Beyond an Introduction, appendix C).

The compact sp(n) and the forms sp(p,q) with p + q = n act on 2n states, as do sp(2n,R) and
sp(2n,C). An exceptional form is named by its number of noncompact directions less that of compact
ones.
"""

from collections.abc import Iterator

from .lie_types import Factor

# Each exceptional algebra has these noncompact forms, as (compact dimension, real rank).
_EXCEPTIONAL = {
    "g2": [(6, 2)],
    "f4": [(24, 4), (36, 1)],
    "e6": [(36, 6), (38, 4), (46, 2), (52, 2)],
    "e7": [(63, 7), (69, 4), (79, 3)],
    "e8": [(120, 8), (136, 4)],
}
# Small algebras coincide. The key is the name that is used, which prefers type A and then type B.
OTHER_NAMES = {
    "sl(2,R)": "so(2,1), su(1,1), sp(2,R)",
    "sl(2,C)": "so(3,1), so(3,C), sp(2,C)",
    "so(3,2)": "sp(4,R)",
    "so(4,1)": "sp(1,1)",
    "so(5,C)": "sp(4,C)",
    "sl(4,R)": "so(3,3)",
    "su(2,2)": "so(4,2)",
    "su(3,1)": "so*(6)",
    "su*(4)": "so(5,1)",
    "sl(4,C)": "so(6,C)",
    "so(6,2)": "so*(8)",
}


def real_form(compact: Factor, compact_dim: int, real_rank: int) -> Factor | None:
    """Return the real form of a compact simple algebra with these invariants, if there is one."""
    if (compact_dim, real_rank) == (compact.dim, 0):
        return compact
    for name, *invariants in _noncompact_forms(compact):
        if invariants == [compact_dim, real_rank]:
            return Factor(compact.dim, name)
    return None


def complexified(compact: Factor, taken_as_real: bool) -> Factor:
    """Return the complexification of a compact simple algebra."""
    family, n = _family(compact)
    names = {"su": f"sl({n},C)", "so": f"so({n},C)", "sp": f"sp({2 * n},C)"}
    return Factor(compact.dim * (1 + taken_as_real), names.get(family, f"{family}(C)"))


def _family(compact: Factor) -> tuple[str, int]:
    family, _, size = compact.name.rstrip(")").partition("(")
    return family, int(size or 0)


def _noncompact_forms(compact: Factor) -> Iterator[tuple[str, int, int]]:
    """Yield the name, compact dimension and real rank of each form, with preferred names first."""
    family, n = _family(compact)
    signatures, half = [(n - q, q) for q in range(1, n // 2 + 1)], n // 2
    if family == "su":
        yield f"sl({n},R)", n * (n - 1) // 2, n - 1
        yield from ((f"su({p},{q})", p * p + q * q - 1, q) for p, q in signatures)
        if n % 2 == 0:
            yield f"su*({n})", half * (n + 1), half - 1
    elif family == "so":
        yield from ((f"so({p},{q})", (p * p + q * q - n) // 2, q) for p, q in signatures)
        if n % 2 == 0:
            yield f"so*({n})", half * half, half // 2
    elif family == "sp":
        yield f"sp({2 * n},R)", n * n, n
        yield from ((f"sp({p},{q})", 2 * (p * p + q * q) + n, q) for p, q in signatures)
    else:
        for compact_dim, real_rank in _EXCEPTIONAL[family]:
            yield f"{family}({compact.dim - 2 * compact_dim})", compact_dim, real_rank
