"""Sorts a circuit into layers of commuting gates, and sums of Pauli words into orbits.

A class is a set of qubits whose permutations should leave the circuit unchanged. Single gates have
no such symmetry, but the sum of the exponents in a layer may. The orbit of a word under
permutations within the classes is the set of words with the same numbers of X, Z and Y in each
class. So a sum of words is symmetric exactly if its coefficient is constant on each orbit, where a
missing word counts as 0.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...circuits.runnable import AnyGate, Word
from ...operators.pauli import spins
from ...operators.pauli.words import LETTERS
from ...runtime.arrays import Array
from ...runtime.tolerances import DOUBLE_TOL
from ..parts import letters_of

# An orbit is given by its numbers of letters in each class that it acts on.
Orbit = tuple[tuple[int, spins.Counts], ...]


def layers_of(parts: Sequence[AnyGate]) -> list[list[AnyGate]]:
    """Put each gate in the earliest layer that it can commute to.

    Two gates commute if, on each qubit that they share, both have one and the same Pauli letter. On
    each qubit, a gate may therefore move back to where an unbroken sequence of gates with its one
    letter began, and must otherwise follow all earlier gates. So the product of the layers is the
    circuit, and the layers do not depend on the order in which such gates were written.
    """
    layers: list[list[AnyGate]] = []
    # For each qubit, this has its last letters, the layer where they began, and the next free
    # layer.
    runs: dict[int, tuple[str, int, int]] = {}
    for gate in parts:
        floors = {}
        for qubit, letters in (pairs := letters_of(gate)):
            last, first, following = runs.get(qubit, ("", 0, 0))
            floors[qubit] = first if letters == last and len(last) == 1 else following
        layer = max(floors.values(), default=0)
        for qubit, letters in pairs:
            runs[qubit] = letters, floors[qubit], max(layer + 1, runs.get(qubit, ("", 0, 0))[2])
        if layer == len(layers):
            layers.append([])
        layers[layer].append(gate)
    return layers


class WordOrbits:
    """Sorts some words, which may repeat, into their orbits.

    Attributes:
        orbits: The distinct orbits.
        numbers: The number of each word's orbit.
    """

    def __init__(self, words: Sequence[Word], classes: list[Array]) -> None:
        class_of = {qubit: c for c, qubits in enumerate(classes) for qubit in qubits.tolist()}
        distinct: dict[frozenset[tuple[int, str]], int] = {}
        spelt = (frozenset(zip(*word, strict=True)) for word in words)
        self._word = np.array([distinct.setdefault(word, len(distinct)) for word in spelt], int)
        orbits: dict[Orbit, int] = {}
        orbit_of_each = (_orbit(word, class_of) for word in distinct)
        self._orbit = np.array(
            [orbits.setdefault(orbit, len(orbits)) for orbit in orbit_of_each], int
        )
        self.orbits, self.numbers = list(orbits), self._orbit[self._word]
        sizes = (math.prod(spins.orbit_size(len(classes[c]), n) for c, n in o) for o in orbits)
        counts = np.bincount(self._orbit).tolist()
        self._whole = np.array([a == b for a, b in zip(sizes, counts, strict=True)], bool)
        self._first = np.unique(self._orbit, return_index=True)[1]

    def is_symmetric(self, coefficients: Array) -> bool:
        """Return whether a sum of the words has one coefficient on all of each orbit."""
        totals = np.bincount(self._word, coefficients, len(self._orbit))
        meant = (totals[self._first] * self._whole)[self._orbit]
        return bool((np.abs(totals - meant) <= DOUBLE_TOL * np.abs(meant)).all())


def _orbit(word: frozenset[tuple[int, str]], class_of: dict[int, int]) -> Orbit:
    counts: dict[int, list[int]] = {}
    for qubit, letter in word:
        counts.setdefault(class_of[qubit], [0, 0, 0])[LETTERS.index(letter) - 1] += 1
    return tuple((c, (x, z, y)) for c, (x, z, y) in sorted(counts.items()))
