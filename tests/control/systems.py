"""Small control systems, with a plain NumPy reference for their groups."""

from functools import cache, reduce

import numpy as np
import scipy.linalg as sl

import pl_fastdla as fd
from pl_fastdla import models
from tests import algebras
from tests import reference as ref
from tests.listing import label


def number_conserving(n):
    """XX + YY and ZZ on each bond, and Z on each qubit."""
    bonds = [(i, i + 1) for i in range(n - 1)]
    hops = [{label(n, {i: x, j: x}): 1.0 for x in "XY"} for i, j in bonds]
    phases = [{label(n, {i: "Z", j: "Z"}): 1.0} for i, j in bonds]
    return [*hops, *phases, *({label(n, {i: "Z"}): 1.0} for i in range(n))]


def _matrices(generators):
    return [g if isinstance(g, np.ndarray) else ref.matrix(g) for g in generators]


def _rotated(generators, seed):
    matrices = _matrices(generators)
    frame = ref.random_unitary(np.random.default_rng(seed), len(matrices[0]))
    return [frame @ m @ frame.conj().T for m in matrices]


def _random(make, size):
    random = np.random.default_rng(size)
    return [make(random, size) for _ in range(2)]


def _model(name, *args):
    return getattr(models, name)(*args, output="dict")


HZ = 2 * np.pi
SYSTEMS = {
    "hea": lambda: _model("hea", 2),
    "spin glass": lambda: _model("spin_glass", 3),
    "xxz": lambda: _model("xxz", 4),
    "tfim": lambda: _model("tfim", 4),
    "tfim ring": lambda: _model("tfim_ring", 4),
    "tfim words": lambda: _model("tfim_words", 4),
    "wide tfim words": lambda: _model("tfim_words", 6),
    "heisenberg words": lambda: _model("heisenberg_words", 4),
    "heisenberg bonds": lambda: _model("heisenberg_bonds", 5),
    "xy bonds": lambda: _model("xy_bonds", 4),
    "rydberg": lambda: _model("rydberg", 3),
    "hubbard": lambda: _model("hubbard", 2),
    "uccsd": lambda: _model("uccsd", 4),
    "number conserving": lambda: number_conserving(4),
    "real": lambda: ["YII", "IYI", "ZYI", "IZY"],
    "commuting": lambda: ["ZII", "IZI", {"ZZI": 1.0, "IIZ": 3.0}, "III"],
    "local": lambda: ["XII", "ZII", "IXI", "IYI", "IIZ"],
    "global spin": lambda: [{label(4, {q: x}): 1.0 for q in range(4)} for x in "XZ"],
    "spin 3/2": lambda: list(ref.spin(4)[:2]),
    "spin 3": lambda: list(ref.spin(7)[::2]),
    "qutrit": lambda: [np.diag([0.0, 1, 3]), np.eye(3, k=1) + np.eye(3, k=-1)],
    "so(5)": lambda: _random(ref.random_so, 5),
    "so(6)": lambda: _random(ref.random_so, 6),
    "sp(3)": lambda: _random(ref.random_sp, 6),
    "g2": lambda: [1j * m for m in algebras.g2()],
    "su(3) and its dual": lambda: [
        sl.block_diag(m, -m.T) for m in _random(ref.random_hermitian, 3)
    ],
    "rotated heisenberg": lambda: _rotated(_model("heisenberg_bonds", 4), 1),
    "rotated xy": lambda: _rotated(_model("xy_bonds", 3), 2),
    "rotated ring": lambda: _rotated(_model("tfim_ring", 3), 3),
    "transmons in Hz": lambda: [
        {"ZI": HZ * 5.1e9, "IZ": HZ * 4.93e9, "XX": HZ * 2e7, "YY": HZ * 2e7},
        {"XI": HZ * 1e7},
    ],
    "nmr in Hz": lambda: [{"ZI": 1250.0, "IZ": -830.0, "ZZ": 107.5}, {"XI": 2.5e4, "IX": 2.5e4}],
    "exchange in Hz": lambda: [{"XX": 3.7e6, "YY": 3.7e6, "ZZ": 1.1e6}, {"ZI": 2e9}],
}


@cache
def system(name):
    """Return the algebra, and the generators as matrices."""
    generators = SYSTEMS[name]()
    return fd.dla(generators), _matrices(generators)


def product(matrices, steps):
    gates = (sl.expm(-1j * t * matrices[k]) for k, t in steps)
    return reduce(lambda done, gate: gate @ done, gates, np.eye(len(matrices[0])))


def random_member(matrices, random, angles=None, rounds=5):
    """Multiply rotations by random angles, in the unit of each generator's largest coefficient."""
    order = random.permutation(np.tile(np.arange(len(matrices)), rounds))
    draws = (
        random.uniform(-4, 4, len(order)) if angles is None else random.choice(angles, len(order))
    )
    steps = [(k, x / np.abs(matrices[k]).max()) for k, x in zip(order, draws, strict=True)]
    return np.exp(1j * random.uniform(0, 7)) * product(matrices, steps)


def distance(first, second):
    """The largest entry of the difference, for the best global phase."""
    return np.abs(first * np.exp(1j * np.angle(np.vdot(first, second))) - second).max()


def commutant(matrices):
    """An orthonormal basis of the null space of all commutators, as flattened matrices."""
    one = np.eye(len(matrices[0]))
    maps = [(np.kron(m, one) - np.kron(one, m.T)) / np.abs(m).max() for m in matrices]
    values, vectors = np.linalg.eigh(sum(m.conj().T @ m for m in maps))
    return vectors[:, values < 1e-11].T


def outside(g, matrices, random, symmetric):
    """A Hermitian operator of norm one that is orthogonal to the algebra and the identity.

    If `symmetric`, it commutes with everything that the generators commute with. None if there is
    no such operator.
    """
    size = len(matrices[0])
    direction = ref.random_hermitian(random, size)
    if symmetric:
        kept = commutant(list(commutant(matrices).reshape(-1, size, size)))
        direction = ((kept.conj() @ direction.ravel()) @ kept).reshape(size, size)
    span = sl.orth(
        np.vstack([g.basis("orthonormal", output="matrix"), [np.eye(size)]]).reshape(-1, size**2).T
    )
    left = direction - (span @ (span.conj().T @ direction.ravel())).reshape(size, size)
    return left / np.linalg.norm(left, 2) if np.linalg.norm(left) > 1e-4 else None
