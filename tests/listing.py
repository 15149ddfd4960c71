"""Families of generators whose basis is far harder to list than their algebra is to name."""

import itertools

import numpy as np

from pl_fastdla import models


def label(n, letters):
    return "".join(letters.get(qubit, "I") for qubit in range(n))


def chain(n, bonds, anisotropy=1.0):
    weights = {"X": 1.0, "Y": 1.0, "Z": anisotropy}
    return {
        label(n, {i: letter, i + 1: letter}): float(bond * weight)
        for i, bond in enumerate(bonds)
        for letter, weight in weights.items()
    }


def two_chains(n, seed=0):
    """Two Heisenberg chains, each one sum with Gaussian bonds."""
    return [chain(n, bonds) for bonds in np.random.default_rng(seed).normal(size=(2, n - 1))]


def disordered_xxz(n, seed=0):
    """An XXZ chain with Gaussian bonds and a generic anisotropy, and Z on an end."""
    random = np.random.default_rng(seed)
    anisotropy = random.uniform(0.3, 2)
    return [chain(n, random.normal(size=n - 1), anisotropy), {label(n, {0: "Z"}): 1.0}]


def chain_with_offset(n, seed=0):
    """Two chains with a shared field, whose parts have a larger centre than they do."""
    field = {label(n, {i: "Z"}): 0.5**0.5 for i in range(n)}
    return [generator | field | {"I" * n: np.pi} for generator in two_chains(n, seed)]


def complete_graph(n, seed=0):
    return models.qaoa(n, itertools.combinations(range(n), 2), output="dict")


def star(n, seed=0):
    """A central qubit with a generic coupling to interchangeable ones, and a drive on each set."""
    a, b = np.random.default_rng(seed).uniform(0.5, 2, 2).tolist()
    coupling = {label(n, {0: "Z", i: "Z"}): a for i in range(1, n)} | {label(n, {0: "X"}): b}
    return [coupling, {label(n, {i: "X"}): 1.0 for i in range(1, n)}]


def rydberg(n, seed=0):
    return models.rydberg(n, output="dict")


def uccsd(n, seed=0):
    return models.uccsd(n, 4, output="dict")


def heisenberg_bonds(n, seed=0):
    return models.heisenberg_bonds(n, output="dict")


def permuted(generators, seed):
    """The same model with its qubits shuffled, and its axes in another cyclic order."""
    random = np.random.default_rng(seed)
    order = random.permutation(len(next(iter(generators[0]))))
    axes = str.maketrans("XYZ", ["YZX", "ZXY"][seed % 2])
    return [
        {"".join(word[q] for q in order).translate(axes): c for word, c in generator.items()}
        for generator in generators
    ]
