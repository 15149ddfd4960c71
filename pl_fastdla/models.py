"""Builds the generators of well-known ansätze. Chains are open unless they are called rings.

Each function returns `{label: coefficient}` dicts in which character i is qubit i. With `output=`
it returns native objects.

>>> tfim(3)
[{'ZZI': 1.0, 'IZZ': 1.0}, {'XII': 1.0, 'IXI': 1.0, 'IIX': 1.0}]
"""

import itertools
import math
import numbers
import random
from collections.abc import Iterable, Sequence

from . import adapters
from .adapters.types import Basis
from .operators.pauli import fermions
from .operators.pauli.words import labels
from .runtime.options import Output

__all__ = [
    "hea",
    "heisenberg_bonds",
    "heisenberg_words",
    "hubbard",
    "qaoa",
    "qaoa_random",
    "rydberg",
    "spin_glass",
    "tfim",
    "tfim_ring",
    "tfim_words",
    "uccsd",
    "xxz",
    "xy_bonds",
]

_Sum = dict[str, float]


def hea(n: int, *, output: Output | None = None) -> Basis:
    """Build the hardware-efficient ansatz: each Xᵢ, each Yᵢ, and ΣZᵢZᵢ₊₁.

    Its algebra has dimension 4ⁿ − 1.

    Args:
        n: The number of qubits.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(hea(3)).dim
        63
    """
    singles = [_sum(n, [letter], [site]) for letter in "XY" for site in _sites(n)]
    return _deliver([*singles, _sum(n, ["ZZ"], _bonds(n))], output)


def spin_glass(n: int, seed: int = 0, *, output: Output | None = None) -> Basis:
    """Build ΣXᵢ, and ΣhᵢZᵢ + ΣJᵢⱼZᵢZⱼ over all pairs, with Gaussian h and J.

    Their algebra has dimension 4ⁿ − 1.

    Args:
        n: The number of qubits.
        seed: The seed of the fields and couplings.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(spin_glass(3)).dim
        63
    """
    labels = _sum(n, ["Z"], _sites(n)) | _sum(n, ["ZZ"], itertools.combinations(range(n), 2))
    gauss = random.Random(seed).gauss
    return _deliver([_sum(n, ["X"], _sites(n)), {label: gauss(0, 1) for label in labels}], output)


def xxz(n: int, control: bool = True, *, output: Output | None = None) -> Basis:
    """Build the XXZ chain: Σ(XX + YY) and ΣZZ, each on the even and on the odd bonds.

    Args:
        n: The number of qubits.
        control: Whether to add the generator Z₀ + Zₙ₋₁.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(xxz(4)).dim
        34
    """
    bonds = _bonds(n)
    sums = [_sum(n, kinds, bonds[start::2]) for kinds in (["XX", "YY"], ["ZZ"]) for start in (0, 1)]
    return _deliver([*sums, _sum(n, ["Z"], [(0,), (n - 1,)])] if control else sums, output)


def tfim(n: int, *, output: Output | None = None) -> Basis:
    """Build the transverse-field Ising chain: ΣZᵢZᵢ₊₁ and ΣXᵢ.

    Its algebra has dimension n².

    Args:
        n: The number of qubits.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(tfim(5)).dim
        25
    """
    return qaoa(n, _bonds(n), output=output)


def tfim_ring(n: int, *, output: Output | None = None) -> Basis:
    """Build the transverse-field Ising ring: ΣZᵢZᵢ₊₁ and ΣXᵢ, with periodic ends.

    From n = 3, its algebra has dimension 3n − 1.

    Args:
        n: The number of qubits.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(tfim_ring(5)).dim
        14
    """
    return qaoa(n, _bonds(n) + [(n - 1, 0)] * (n > 2), output=output)


def qaoa(n: int, edges: Iterable[Sequence[float]], *, output: Output | None = None) -> Basis:
    """Build QAOA for MaxCut: ΣwZᵢZⱼ over the edges of a graph, and ΣXᵢ.

    Args:
        n: The number of qubits.
        edges: Pairs (i, j) of different qubits, or triples (i, j, w) with a real weight.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer, or an edge is not valid.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(qaoa(3, [(0, 1), (1, 2)])).dim
        9
    """
    sites, cost = _sites(n), _Sum()
    for edge in map(tuple, edges):
        ends, weight = edge[:2], edge[2] if len(edge) == 3 else 1.0
        if len(edge) not in (2, 3) or ends[0] == ends[1] or not all(i in range(n) for i in ends):
            raise ValueError(f"Edge {edge} must join two different qubits from 0 to {n - 1}.")
        if not isinstance(weight, numbers.Real) or not math.isfinite(weight):
            raise ValueError(
                f"Edge {edge} must have a finite real weight. From networkx, pass "
                'graph.edges.data("weight", 1).'
            )
        label = _label(n, dict.fromkeys(map(int, ends), "Z"))
        cost[label] = cost.get(label, 0.0) + float(weight)
    return _deliver([{label: w for label, w in cost.items() if w}, _sum(n, ["X"], sites)], output)


def qaoa_random(n: int, seed: int = 0, *, output: Output | None = None) -> Basis:
    """Build QAOA for MaxCut on a random graph, which has each edge with probability 1/2.

    Args:
        n: The number of qubits.
        seed: The graph has the pairs i < j, in order, for which `random.Random(seed).random() <
            0.5`.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(qaoa_random(6)).dim
        740
    """
    draw = random.Random(seed).random
    pairs = itertools.combinations(range(len(_sites(n))), 2)
    return qaoa(n, [pair for pair in pairs if draw() < 0.5], output=output)


def tfim_words(n: int, *, output: Output | None = None) -> Basis:
    """Build each ZᵢZᵢ₊₁ and each Xᵢ as a separate generator.

    They generate so(2n), of dimension n(2n − 1).

    Args:
        n: The number of qubits.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(tfim_words(4)).dim
        28
    """
    return _deliver([{label: 1.0} for generator in tfim(n) for label in generator], output)


def heisenberg_words(n: int, *, output: Output | None = None) -> Basis:
    """Build each XX, YY and ZZ on a bond as a separate generator.

    The dimension is 4ⁿ⁻¹ − 1 for odd n, and 4ⁿ⁻¹ − 4 for even n from 4.

    Args:
        n: The number of qubits.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(heisenberg_words(4)).dim
        60
    """
    return _deliver([{label: 1.0} for bond in heisenberg_bonds(n) for label in bond], output)


def heisenberg_bonds(n: int, *, output: Output | None = None) -> Basis:
    """Build XX + YY + ZZ on each bond of a chain.

    Args:
        n: The number of qubits.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(heisenberg_bonds(5)).dim
        40
    """
    return _deliver([_sum(n, ["XX", "YY", "ZZ"], [bond]) for bond in _bonds(n)], output)


def xy_bonds(n: int, *, output: Output | None = None) -> Basis:
    """Build XX + YY on each bond of a chain, and each Zᵢ.

    Their algebra has dimension n².

    Args:
        n: The number of qubits.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(xy_bonds(4)).dim
        16
    """
    hops = [_sum(n, ["XX", "YY"], [bond]) for bond in _bonds(n)]
    return _deliver(hops + [_sum(n, ["Z"], [site]) for site in _sites(n)], output)


def rydberg(n: int, *, output: Output | None = None) -> Basis:
    """Build a chain of atoms under global control: ΣXᵢ, ΣZᵢ, and ΣZᵢZⱼ/(i − j)⁶ over all pairs.

    Args:
        n: The number of atoms.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(rydberg(2)).dim
        9
    """
    drives = [_sum(n, [letter], _sites(n)) for letter in "XZ"]
    pairs = itertools.combinations(range(n), 2)
    couplings = {_label(n, {i: "Z", j: "Z"}): (j - i) ** -6.0 for i, j in pairs}
    return _deliver([*drives, couplings], output)


def hubbard(sites: int, *, output: Output | None = None) -> Basis:
    """Build the Hamiltonian variational ansatz of the Hubbard chain, on 2·sites qubits.

    The generators are the hopping on even bonds, the hopping on odd bonds, and 4Σnᵢ↑nᵢ↓ less its
    trace. Site i is qubit i for spin up, and qubit sites + i for spin down.

    Args:
        sites: The number of sites.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `sites` is not a positive integer.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(hubbard(2)).dim
        5
    """
    bonds, n = _bonds(sites), 2 * sites
    hops = [
        _sum(n, ["XX", "YY"], [(i + s, j + s) for i, j in bonds[start::2] for s in (0, sites)])
        for start in (0, 1)
    ]
    repulsion = _sum(n, ["ZZ"], [(i, sites + i) for i in range(sites)])
    return _deliver([*hops, repulsion | dict.fromkeys(_sum(n, ["Z"], _sites(n)), -1.0)], output)


def uccsd(n: int, electrons: int | None = None, *, output: Output | None = None) -> Basis:
    """Build unitary coupled cluster: i(T − T†) for each single and double excitation T that keeps
    spin.

    Qubit i is a spin orbital under the Jordan-Wigner map, with spin up for even i.

    Args:
        n: The number of spin orbitals.
        electrons: How many of the first orbitals the Hartree-Fock state fills. The default is half.
        output: "pennylane", "pauli_sentence", "qiskit" or "matrix". The default is dicts.

    Returns:
        The generators, as a list or an array of matrices.

    Raises:
        ValueError: `n` is not a positive integer, or `electrons` is not from 1 to n − 1.

    Example:
        >>> import pl_fastdla as fd
        >>> fd.dla(uccsd(4)).dim
        8
    """
    orbitals = range(len(_sites(n)))
    electrons = n // 2 if electrons is None else electrons
    if electrons not in orbitals[1:]:
        raise ValueError(f"electrons must be an integer from 1 to {n - 1}, not {electrons!r}.")
    moves = [
        (*empty, *filled)
        for count in (1, 2)
        for filled in itertools.combinations(orbitals[:electrons], count)
        for empty in itertools.combinations(orbitals[electrons:], count)
        if sum(i % 2 for i in filled) == sum(a % 2 for a in empty)
    ]
    return _deliver([_excitation(n, move) for move in moves], output)


def _excitation(n: int, orbitals: tuple[int, ...]) -> _Sum:
    """Return i(T − T†), where T fills the first half of `orbitals` and empties the second."""
    half = len(orbitals) // 2
    move = [(orbital, place < half) for place, orbital in enumerate(orbitals)]
    codes, coefficients = fermions.jordan_wigner(move, n)
    terms = zip(labels(codes), coefficients.tolist(), strict=True)
    return {label: -2 * c.imag for label, c in terms if c.imag}


def _label(n: int, letters: dict[int, str]) -> str:
    label = bytearray(b"I" * n)
    for qubit, letter in letters.items():
        label[qubit] = ord(letter)
    return label.decode()


def _sites(n: int) -> list[tuple[int, ...]]:
    if not isinstance(n, numbers.Integral) or n < 1:
        raise ValueError(f"The number of qubits must be a positive integer, not {n!r}.")
    return [(i,) for i in range(n)]


def _bonds(n: int) -> list[tuple[int, ...]]:
    return [(i, i + 1) for (i,) in _sites(n)[:-1]]


def _sum(n: int, kinds: list[str], places: Iterable[tuple[int, ...]]) -> _Sum:
    """Return the sum of each kind of term, such as "XX", on each tuple of qubits."""
    terms: _Sum = {}
    for qubits, kind in itertools.product(places, kinds):
        label = _label(n, dict(zip(qubits, kind, strict=True)))
        terms[label] = terms.get(label, 0.0) + 1.0
    return terms


def _deliver(generators: list[_Sum], output: Output | None) -> Basis:
    """Drop the empty generators, and convert the others to the kind that `output` names."""
    generators = [generator for generator in generators if generator]
    return generators if output is None else adapters.convert(generators, output)
