"""Builds real Lie algebras of matrices from their definitions, and analyses them in plain NumPy."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.linalg


class Algebra(NamedTuple):
    """A name, and a basis of matrices with small integer real and imaginary parts."""

    name: str
    basis: np.ndarray
    n_generators: int = 3


def flat(matrices):
    """The real coordinates of each complex matrix."""
    return np.asarray(matrices, complex).reshape(len(matrices), -1).view(float)


def units(n, over_complex=False):
    real = np.eye(n * n).reshape(-1, n, n)
    return np.concatenate([real, 1j * real]) if over_complex else real


def independent(matrices):
    matrices = np.asarray(matrices)
    _, triangle, order = scipy.linalg.qr(flat(matrices).T, mode="economic", pivoting=True)
    return matrices[np.sort(order[: (np.abs(triangle.diagonal()) > 1e-9).sum()])]


def fixed(basis, *involutions):
    """The part of a span that each of some commuting involutions keeps."""
    for involution in involutions:
        basis = np.array([x + involution(x) for x in basis])
    return independent(basis)


def traceless(basis):
    n = basis.shape[1]
    return independent([n * x - np.trace(x) * np.eye(n) if np.trace(x) else x for x in basis])


def signs(p, q):
    return np.diag([1.0] * p + [-1.0] * q)


def symplectic(n):
    return np.kron([[0, 1], [-1, 0]], np.eye(n))


def keeps(form):
    return lambda x: -form.T @ x.T @ form


def keeps_hermitian(form):
    return lambda x: -form.T @ x.conj().T @ form


def quaternionic(n):
    return lambda x: symplectic(n).T @ x.conj() @ symplectic(n)


def sl(n, over_complex=False):
    return traceless(units(n, over_complex))


def su(p, q=0):
    return traceless(fixed(units(p + q, True), keeps_hermitian(signs(p, q))))


def so(p, q=0, over_complex=False):
    return fixed(units(p + q, over_complex), keeps(signs(p, q)))


def sp(n, over_complex=False):
    return fixed(units(2 * n, over_complex), keeps(symplectic(n)))


def su_star(n):
    return traceless(fixed(units(2 * n, True), quaternionic(n)))


def so_star(n):
    return fixed(units(2 * n, True), keeps(np.eye(2 * n)), quaternionic(n))


def sp_pq(p, q):
    form = np.kron(np.eye(2), signs(p, q))
    return fixed(units(2 * (p + q), True), quaternionic(p + q), keeps_hermitian(form))


def split_g2():
    """Two short and long root vectors and their transposes, on seven states, closed by brackets."""
    short, long = np.diag([1.0, 0, 1, 1, 0, 1], 1), np.diag([0.0, 1, 0, 0, 1, 0], 1)
    basis = np.array([short, long, np.diag([1.0, 0, 2, 2, 0, 1], -1), long.T])
    for _ in range(5):
        basis = independent([*basis, *(a @ b - b @ a for a in basis for b in basis)])
    return basis


def minuscule_raising_operators(rank):
    """The simple root vectors of e6 on 27 states, or of e7 on 56, in Bourbaki's numbering."""
    cartan = 2 * np.eye(rank, dtype=int)
    for a, b in [(0, 2), (1, 3), *((k, k + 1) for k in range(2, rank - 1))]:
        cartan[a, b] = cartan[b, a] = -1
    weights, steps = [tuple(np.eye(rank, dtype=int)[-1])], []
    for source, weight in enumerate(weights):
        for node in np.flatnonzero(np.array(weight) > 0):
            if (lower := tuple(weight - cartan[node])) not in weights:
                weights.append(lower)
            steps.append((node, source, weights.index(lower)))
    operators = np.zeros((rank, len(weights), len(weights)))
    operators[tuple(np.transpose(steps))] = 1
    return operators


def direct_sum(*bases):
    zeros = [np.zeros(basis.shape[1:]) for basis in bases]
    return np.array(
        [
            scipy.linalg.block_diag(*zeros[:k], x, *zeros[k + 1 :])
            for k, basis in enumerate(bases)
            for x in basis
        ]
    )


def with_translations(basis):
    n = basis.shape[1]
    steps = [np.outer(np.eye(n + 1)[k], np.eye(n + 1)[n]) for k in range(n)]
    return np.array([*(np.pad(x, (0, 1)) for x in basis), *steps])


def triangular(n, offset):
    return np.array([x for x in units(n) if np.triu(x, offset).any()])


_COINCIDENCES = {
    "su(1,1)": "sl(2,R)",
    "so(2,1)": "sl(2,R)",
    "sp(2,R)": "sl(2,R)",
    "so(3)": "su(2)",
    "sp(1)": "su(2)",
    "su*(2)": "su(2)",
    "so(4)": "2*su(2)",
    "so(3,1)": "sl(2,C)",
    "so(2,2)": "2*sl(2,R)",
    "so*(4)": "sl(2,R) + su(2)",
    "sp(2)": "so(5)",
    "sp(4,R)": "so(3,2)",
    "sp(1,1)": "so(4,1)",
    "so(6)": "su(4)",
    "so(5,1)": "su*(4)",
    "so(4,2)": "su(2,2)",
    "so(3,3)": "sl(4,R)",
    "so*(6)": "su(3,1)",
    "so*(8)": "so(6,2)",
    "so(3,C)": "sl(2,C)",
    "so(4,C)": "2*sl(2,C)",
    "so(6,C)": "sl(4,C)",
    "sp(2,C)": "sl(2,C)",
    "sp(4,C)": "so(5,C)",
}


def _signatures(family, sizes, build):
    return {
        f"{family}({n - q},{q})" if q else f"{family}({n})": (build, n - q, q)
        for n in sizes
        for q in range(n // 2 + 1)
    }


CLASSICAL = {
    **{f"sl({n},R)": (sl, n) for n in range(2, 8)},
    **_signatures("su", range(2, 8), su),
    **{f"su*({2 * n})": (su_star, n) for n in range(1, 4)},
    **_signatures("so", range(3, 14), so),
    **{f"so*({2 * n})": (so_star, n) for n in range(2, 7)},
    **{f"sp({2 * n},R)": (sp, n) for n in range(1, 7)},
    **_signatures("sp", range(1, 7), sp_pq),
    **{f"sl({n},C)": (sl, n, True) for n in range(2, 8)},
    **{f"so({n},C)": (so, n, 0, True) for n in range(3, 14)},
    **{f"sp({2 * n},C)": (sp, n, True) for n in range(1, 7)},
}
EQUAL_SIGNATURES = {
    "so*(18)": (so_star, 9),
    "so(12,6)": (so, 12, 6),
    "su*(14)": (su_star, 7),
    "su(9,5)": (su, 9, 5),
}
OTHERS = {
    "g2(2)": split_g2,
    "g2(C)": lambda: np.concatenate([split_g2(), 1j * split_g2()]),
    "2*R + su(2) + so(4,3)": lambda: direct_sum(units(1), units(1), su(2), so(4, 3)),
    "sl(2,R) + sl(2,C) + su(2,1)": lambda: direct_sum(sl(2), sl(2, True), su(2, 1)),
    "so(4,3) + sp(6,R)": lambda: direct_sum(sp(3), so(4, 3)),
    "3*sl(2,R)": lambda: direct_sum(sl(2), su(1, 1), so(2, 1)),
    "R + sl(3,R)": lambda: units(3),
    "2*R + sl(2,C)": lambda: units(2, True),
    "u(1) + su(3)": lambda: direct_sum(so(2), su(3)),
    "R + su(2)": lambda: direct_sum(units(1), so(3)),
    "3*R": lambda: direct_sum(*[units(1)] * 3),
    "solvable(3)": lambda: with_translations(so(2)),
    "su(2) ⋉ radical(3)": lambda: with_translations(so(3)),
    "(2*su(2)) ⋉ radical(4)": lambda: with_translations(so(4)),
    "so(5) ⋉ radical(5)": lambda: with_translations(so(5)),
    "sl(2,R) ⋉ radical(3)": lambda: with_translations(so(2, 1)),
    "sl(2,C) ⋉ radical(4)": lambda: with_translations(so(3, 1)),
    "so(4,1) ⋉ radical(5)": lambda: with_translations(so(4, 1)),
    "sl(3,R) ⋉ radical(4)": lambda: with_translations(units(3)),
    **{f"nilpotent({n * (n - 1) // 2})": lambda n=n: triangular(n, 1) for n in range(3, 8)},
    **{f"solvable({n * (n + 1) // 2})": lambda n=n: triangular(n, 0) for n in range(3, 8)},
}
LABELS = [*CLASSICAL, *EQUAL_SIGNATURES, *OTHERS]
KINDS = ["integer", "gaussian", "skew frame"]


@cache
def algebra(label):
    if label in OTHERS:
        basis = OTHERS[label]()
        return Algebra(label, basis, basis.shape[1] + 1)
    build, *arguments = (CLASSICAL | EQUAL_SIGNATURES)[label]
    return Algebra(_COINCIDENCES.get(label, label), build(*arguments))


def generators(label, kind, seed):
    """Random elements that generate the algebra."""
    _, basis, count = algebra(label)
    random = np.random.default_rng([seed, len(basis), KINDS.index(kind)])
    shape = count, len(basis)
    for _ in itertools.count():
        weights = random.integers(-9, 10, shape) if kind == "integer" else random.normal(size=shape)
        elements = np.tensordot(weights, basis, 1)
        if len(basis) > 30 or len(closure(elements)) == len(basis):
            break
    if kind != "skew frame":
        return list(elements)
    size = basis.shape[1]
    left, right = np.linalg.qr(random.normal(size=(2, size, size)))[0]
    frame = left * np.geomspace(1, 5, size) @ right
    return list(frame @ elements @ np.linalg.inv(frame))


def closure(elements):
    """An orthonormal basis of the real closure, by bracketing all pairs until the rank stops."""
    size, basis, before = len(elements[0]), np.asarray(elements, complex), -1
    while True:
        _, values, right = np.linalg.svd(flat(basis), full_matrices=False)
        basis = np.ascontiguousarray(right[values > 1e-8 * values[0]])
        basis = basis.view(complex).reshape(-1, size, size)
        if len(basis) == before:
            return basis
        before = len(basis)
        basis = np.array([*basis, *(a @ b - b @ a for a, b in itertools.combinations(basis, 2))])


def structure_constants(basis):
    """The f with [A_a, A_b] = Σ f[c, a, b] A_c."""
    basis, dim = np.asarray(basis), len(basis)
    products = basis[:, None] @ basis
    brackets = flat((products - products.swapaxes(0, 1)).reshape(dim * dim, -1))
    return (brackets @ np.linalg.pinv(flat(basis))).T.reshape(dim, dim, dim)


def killing_form(basis):
    f = structure_constants(basis)
    return np.einsum("cad,dbc->ab", f, f, optimize=True)


def signature(form):
    """The numbers of positive and of negative eigenvalues."""
    values = np.linalg.eigvalsh(form)
    zero = 1e-7 * max(np.abs(values).max(), 1)
    return int((values > zero).sum()), int((values < -zero).sum())


@cache
def invariants(label):
    """The dimension of the radical, as the Killing complement of [g, g], and the signature."""
    basis = algebra(label).basis
    form, f = killing_form(basis), structure_constants(basis)
    pairings = form @ f.reshape(len(basis), -1)
    return len(basis) - np.linalg.matrix_rank(pairings, tol=1e-7), signature(form)
