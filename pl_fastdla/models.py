"""Generators of well-known ansätze. Chains are open unless they are called rings.

Each function returns `{label: coefficient}` dicts in which character i is qubit i. With `output=`
("pennylane", "pauli_sentence", "qiskit" or "matrix") it returns native objects.

>>> tfim(3)
[{'ZZI': 1.0, 'IZZ': 1.0}, {'XII': 1.0, 'IXI': 1.0, 'IIX': 1.0}]
"""

import itertools
import numbers
import random
from collections.abc import Iterable

from . import adapters
from .adapters.types import Basis
from .runtime.options import Output

__all__ = [
    "hea",
    "heisenberg_bonds",
    "heisenberg_words",
    "qaoa",
    "qaoa_random",
    "spin_glass",
    "tfim",
    "tfim_ring",
    "tfim_words",
    "xxz",
    "xy_bonds",
]

_Sum = dict[str, float]


def hea(n: int, *, output: Output | None = None) -> Basis:
    """The hardware-efficient ansatz: each Xᵢ, each Yᵢ, and ΣZᵢZᵢ₊₁. Dimension 4ⁿ − 1."""
    singles = [_sum(n, [letter], [site]) for letter in "XY" for site in _sites(n)]
    return _deliver([*singles, _sum(n, ["ZZ"], _bonds(n))], output)


def spin_glass(n: int, seed: int = 0, *, output: Output | None = None) -> Basis:
    """ΣXᵢ, and ΣhᵢZᵢ + ΣJᵢⱼZᵢZⱼ with Gaussian h and J. Dimension 4ⁿ − 1."""
    labels = _sum(n, ["Z"], _sites(n)) | _sum(n, ["ZZ"], itertools.combinations(range(n), 2))
    gauss = random.Random(seed).gauss
    return _deliver([_sum(n, ["X"], _sites(n)), {label: gauss(0, 1) for label in labels}], output)


def xxz(n: int, control: bool = True, *, output: Output | None = None) -> Basis:
    """Σ(XX + YY) and ΣZZ, each on even and on odd bonds, and the control Z₀ + Zₙ₋₁."""
    bonds = _bonds(n)
    sums = [_sum(n, kinds, bonds[start::2]) for kinds in (["XX", "YY"], ["ZZ"]) for start in (0, 1)]
    return _deliver([*sums, _sum(n, ["Z"], [(0,), (n - 1,)])] if control else sums, output)


def tfim(n: int, *, output: Output | None = None) -> Basis:
    """The transverse-field Ising chain: ΣZᵢZᵢ₊₁ and ΣXᵢ. Dimension n²."""
    return qaoa(n, _bonds(n), output=output)


def tfim_ring(n: int, *, output: Output | None = None) -> Basis:
    """`tfim` on a ring. Dimension 3n − 1 from n = 3."""
    return qaoa(n, _bonds(n) + [(n - 1, 0)] * (n > 2), output=output)


def qaoa(n: int, edges: Iterable[tuple[int, ...]], *, output: Output | None = None) -> Basis:
    """QAOA for MaxCut: ΣZᵢZⱼ over the edges, and ΣXᵢ."""
    sites = _sites(n)
    pairs = [tuple(edge) for edge in edges]
    for pair in pairs:
        if len(pair) != 2 or pair[0] == pair[1] or not all(end in range(n) for end in pair):
            raise ValueError(f"Edge {pair} must join two different qubits from 0 to {n - 1}.")
    return _deliver([_sum(n, ["ZZ"], pairs), _sum(n, ["X"], sites)], output)


def qaoa_random(n: int, seed: int = 0, *, output: Output | None = None) -> Basis:
    """`qaoa` on the pairs i < j, in order, for which `random.Random(seed).random() < 0.5`."""
    draw = random.Random(seed).random
    pairs = itertools.combinations(range(len(_sites(n))), 2)
    return qaoa(n, [pair for pair in pairs if draw() < 0.5], output=output)


def tfim_words(n: int, *, output: Output | None = None) -> Basis:
    """Each ZᵢZᵢ₊₁ and each Xᵢ. They generate so(2n), of dimension n(2n − 1)."""
    return _deliver([{label: 1.0} for generator in tfim(n) for label in generator], output)


def heisenberg_words(n: int, *, output: Output | None = None) -> Basis:
    """Each XX, YY and ZZ bond. Dimension 4ⁿ⁻¹ − 1 for odd n, and 4ⁿ⁻¹ − 4 for even n from 4."""
    return _deliver([{label: 1.0} for bond in heisenberg_bonds(n) for label in bond], output)


def heisenberg_bonds(n: int, *, output: Output | None = None) -> Basis:
    """XX + YY + ZZ on each bond."""
    return _deliver([_sum(n, ["XX", "YY", "ZZ"], [bond]) for bond in _bonds(n)], output)


def xy_bonds(n: int, *, output: Output | None = None) -> Basis:
    """XX + YY on each bond, and each Zᵢ. Dimension n²."""
    hops = [_sum(n, ["XX", "YY"], [bond]) for bond in _bonds(n)]
    return _deliver(hops + [_sum(n, ["Z"], [site]) for site in _sites(n)], output)


def _sites(n: int) -> list[tuple[int, ...]]:
    if not isinstance(n, numbers.Integral) or n < 1:
        raise ValueError(f"The number of qubits must be a positive integer, not {n!r}.")
    return [(i,) for i in range(n)]


def _bonds(n: int) -> list[tuple[int, ...]]:
    return [(i, i + 1) for (i,) in _sites(n)[:-1]]


def _sum(n: int, kinds: list[str], places: Iterable[tuple[int, ...]]) -> _Sum:
    """Each kind of term, such as "XX", on each tuple of qubits."""
    terms: _Sum = {}
    for qubits, kind in itertools.product(places, kinds):
        letters = ["I"] * n
        for qubit, letter in zip(qubits, kind, strict=True):
            letters[qubit] = letter
        label = "".join(letters)
        terms[label] = terms.get(label, 0.0) + 1.0
    return terms


def _deliver(generators: list[_Sum], output: Output | None) -> Basis:
    generators = [generator for generator in generators if generator]
    return generators if output is None else adapters.convert(generators, output)
