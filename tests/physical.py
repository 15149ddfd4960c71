"""Seeded families of physical systems in their own units, whose algebras are known.

Each is a function of a random generator, a size and a ratio of scales. What it expects comes from
theory, or from `tests.reference` on small integers of the same pattern.
"""

import itertools
import math
import warnings
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import pl_fastdla as fd
from tests.ansatze import on


class System(NamedTuple):
    """`simple` lists the simple ideals as (family, n), and `blocks` their sizes with repeats."""

    generators: Any
    centre: int
    simple: list
    size: int
    blocks: list | None = None
    options: dict | None = None

    @property
    def dim(self):
        return self.centre + sum(map(_dim, self.simple))

    @property
    def name(self):
        twins = {("so", 3): ("su", 2), ("so", 6): ("su", 4)}
        simple = sorted((twins.get(s, s) for s in self.simple if _dim(s)), key=_dim)
        names = ["u(1)"] * self.centre + [f"{family}({n})" for family, n in simple]
        counted = ((len(list(same)), name) for name, same in itertools.groupby(names))
        return " + ".join(name if count == 1 else f"{count}*{name}" for count, name in counted)


def _dim(simple):
    family, n = simple
    return n * n - 1 if family == "su" else n * (n - 1) // 2


def spin_chain(fields, couplings, kinds=("XX", "YY")):
    n, terms = len(fields), {}
    for i, coupling in enumerate(np.broadcast_to(couplings, n - 1)):
        terms |= dict.fromkeys(on(n, kinds, i, i + 1), float(coupling))
    return terms | {z: float(h) for i, h in enumerate(fields) if h for z in on(n, "Z", i)}


def xy_chain(fields, couplings):
    return [spin_chain(fields, couplings), on(len(fields), "Z", 0)]


def hopping(couplings, diagonal=0.0):
    n = len(couplings) + 1
    bands = [np.conj(couplings), np.broadcast_to(diagonal, n), couplings]
    return sparse.diags_array(bands, offsets=[-1, 0, 1], dtype=complex).toarray()


def tridiagonal(diagonal, couplings=1.0):
    n = len(diagonal)
    return [hopping(np.broadcast_to(couplings, n - 1), diagonal), np.diag(np.eye(n)[0])]


def laplacian(n, edges, weights):
    matrix = np.zeros((n, n))
    for (i, j), weight in zip(edges, weights, strict=True):
        matrix[[i, j, i, j], [i, j, j, i]] += [weight, weight, -weight, -weight]
    return matrix


def central_spin(couplings):
    n = len(couplings) + 1
    return [{z: c for i, c in enumerate(couplings) for z in on(n, ["ZZ"], 0, i + 1)}, on(n, "X", 0)]


def _unitary(generators, n, options=None):
    return System(generators, 1, [("su", n)], n, [n], options)


def _fields(random, n, ratio):
    """Disordered, tilted, quasiperiodic, or even but for a well at the far end."""
    sites, unit = np.arange(n), random.choice([1.0, 2 * np.pi * 1e3])
    shapes = [
        random.uniform(-1, 1, n),
        random.normal(5, 0.1, n),
        sites + 1.0,
        1.2345 + 0.4321 * sites,
        np.cos(np.pi * (5**0.5 - 1) * sites + random.uniform(0, 6)),
        1.0 + 3 * (sites == n - 1),
    ]
    return unit * ratio * shapes[random.integers(len(shapes))], unit


def site_chain(random, n, ratio):
    return _unitary(tridiagonal(*_fields(random, n, ratio)), n)


def qubit_chain(random, n, ratio):
    return System(xy_chain(*_fields(random, n, ratio)), 1, [("su", n)], 2**n)


def one_excitation(random, n, ratio):
    sector = [fd.Sector(hamming_weight=1), fd.Sector(containing="1" + "0" * (n - 1))]
    return _unitary(xy_chain(*_fields(random, n, ratio)), n, {"sector": sector[random.integers(2)]})


def many_body(random, n, ratio):
    fields = random.uniform(-ratio, ratio, n)
    fields = fields.round() + 0.5 if ratio > 100 and random.integers(2) else fields
    generators = [spin_chain(fields, 1.0, ["XX", "YY", "ZZ"]), on(n, "Z", 0)]
    sizes = [math.comb(n, k) for k in range(n + 1)]
    return System(generators, 2, [("su", size) for size in sizes], 2**n, sizes)


def _weights(random, count, ratio):
    return random.uniform(0.1, 1.9, count) * ratio ** -random.uniform(0, 1, count)


def _beside_a_zero_mode(generators, n, options=None):
    return System(generators, 1, [("su", n - 1)], n, [1, n - 1], options)


def one_magnon(random, n, ratio):
    """The bonds act as a Laplacian plus a constant."""
    kinds = ["XX", "YY", "ZZ"]
    generators = [
        spin_chain(np.zeros(n), _weights(random, n - 1, ratio), kinds),
        on(n, kinds, 0, 1),
    ]
    return _beside_a_zero_mode(generators, n, {"sector": fd.Sector(hamming_weight=1)})


def springs(random, n, ratio):
    """A path with a few more springs, and the first spring alone."""
    edges = [(i, i + 1) for i in range(n - 1)]
    edges += [random.choice(range(1, n), 2, False) for _ in range(random.integers(3))]
    weights = _weights(random, len(edges), ratio)
    return _beside_a_zero_mode([laplacian(n, edges, weights), laplacian(n, edges[:1], [1])], n)


def masses(random, n, ratio):
    """`springs` between unequal masses, whose zero mode no sum of entries shows."""
    system, scales = springs(random, n, ratio), random.uniform(1, 2, n) ** -0.5
    return system._replace(generators=[scales * g * scales[:, None] for g in system.generators])


def gauge_phases(random, n, ratio):
    phases = np.exp(2j * np.pi * random.uniform(size=n - 1))
    generators = [hopping(_weights(random, n - 1, ratio) * phases) for _ in range(2)]
    return System(generators, 0, [("so", n)], n, [n])


def tensor_sum(random, n, ratio):
    """Two chains side by side, of n and 3 sites."""
    pairs = zip(*(tridiagonal(ratio * random.normal(size=m), np.e) for m in (n, 3)), strict=True)
    generators = [np.kron(a, np.eye(3)) + np.kron(np.eye(n), b) for a, b in pairs]
    return System(generators, 1, [("su", 3), ("su", n)], 3 * n, [3 * n])


def nmr(random, n, ratio):
    """Chemical shifts and scalar couplings in Hz, under one radio-frequency field."""
    drift = spin_chain(
        7 * ratio * random.uniform(1, 2, n), random.uniform(3, 15, n - 1), ["XX", "YY", "ZZ"]
    )
    drift = {k: round(c, 2) for k, c in drift.items()} if random.integers(2) else drift
    drive = {x: 1.0 for i in range(n) for x in on(n, "X", i)}
    return System([drift, drive], 0, [("su", 2**n)], 2**n, [2**n])


def transmons(random, n, ratio):
    """Three levels each, near 5 GHz, with a weak exchange and a drive on the first."""
    a = np.diag(np.sqrt([1.0, 2.0]), 1)
    lower = [reduce(np.kron, [a if j == i else np.eye(3) for j in range(n)]) for i in range(n)]
    drift = sum(
        random.normal(5e9, 1e8) * b.T @ b + random.normal(-1.5e8, 1e7) * b.T @ b.T @ b @ b
        for b in lower
    )
    for b, c in itertools.pairwise(lower):
        drift += 5e9 / ratio * random.uniform(0.5, 1) * (b.T @ c + c.T @ b)
    return _unitary([drift, lower[0] + lower[0].T], 3**n)


def driven_qubits(random, n, ratio):
    """Free fermions, with a drive that adds one mode."""
    drift = spin_chain(random.normal(5e9, 1e8, n), 5e9 / ratio * random.uniform(0.5, 1, n - 1))
    return System([drift, on(n, "X", 0)], 0, [("so", 2 * n + 1)], 2**n, [2**n] if n <= 8 else None)


def spin_bath(random, n, ratio):
    """Couplings a + b·i. There is an su(2) for each distinct frequency |Σ ±(a + b·i)|."""
    a, b = random.uniform(1, 2), random.uniform(0.3, 0.6) / ratio
    signs = np.array(list(itertools.product([1, -1], repeat=n - 1)))
    sums = {(int(s.sum()), int(s @ np.arange(n - 1))) for s in signs}
    count = len({max(pair, (-pair[0], -pair[1])) for pair in sums - {(0, 0)}})
    return System(
        central_spin(a + b * np.arange(n - 1)), int((0, 0) in sums), [("su", 2)] * count, 2**n
    )


#: Each family, with its sizes from the quickest up
FAMILIES = {
    site_chain: [5, 12, 30, 60, 150, 500],
    qubit_chain: [5, 9, 20, 40, 70, 120],
    one_excitation: [5, 9, 16, 33, 48, 60],
    many_body: [4, 5, 6, 8, 10, 12],
    one_magnon: [5, 8, 12, 19, 32, 50],
    springs: [5, 8, 14, 28, 50, 100],
    masses: [5, 8, 14, 28, 50, 100],
    gauge_phases: [5, 8, 14, 24, 40, 80],
    tensor_sum: [4, 5, 6, 9, 12, 20],
    nmr: [2, 3, 4, 5, 6, 8],
    transmons: [1, 2, 2, 3, 3, 4],
    driven_qubits: [3, 4, 5, 8, 12, 30],
    spin_bath: [4, 5, 6, 8, 9, 10],
}
RATIOS = [1, 30, 1e3, 1e6]


def verdict(system, **limits):
    """ "right", "warned", "refused", "stopped", or what was silently wrong."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fd.PrecisionWarning)
        try:
            g = fd.dla(system.generators, **system.options or {}, **limits)
            questions = {
                "dim": (lambda: g.dim, system.dim),
                "name": (lambda: system.name and g.name, system.name),
            }
            if isinstance(system, System):
                questions["is_controllable"] = (
                    lambda: g.is_controllable,
                    system.dim >= system.size**2 - 1,
                )
                questions["blocks"] = (
                    lambda: system.blocks and _sizes(g),
                    system.blocks and sorted(system.blocks),
                )
            for question, (ask, expected) in questions.items():
                if any(w.category is fd.PrecisionWarning for w in caught):
                    return "warned"
                if (found := ask()) != expected:
                    return f"{question} is {found}, not {expected}"
        except fd.PrecisionError:
            return "refused"
        except fd.LimitError:
            return "stopped"
    return "right"


def _sizes(g):
    return sorted(block.size for block in g.blocks() for _ in range(block.multiplicity))
