"""Finds Majorana modes γ in which a circuit is free fermions, and its initial state is Gaussian.

A `Frame` is the circuit with its Clifford gates commuted to the end. What remains is a product
state followed by rotations about Pauli words, their axes. A qubit of that state is either an
eigenstate of one letter, or is taken to be arbitrary. A product of those letters that commutes with
every axis is a conserved word, whose value ±1 never changes. The parity of a ring is one. Two
bilinears of modes anticommute exactly if they share one mode, and from that `ModeGraph` writes each
axis as

    P = ±iγₐγ_b · (a conserved word).

One-qubit words are added to the graph until every word that commutes with the conserved ones is a
product of modes, times a conserved word. With c conserved words on n qubits, those span 2n − c
dimensions over GF(2). Any other word flips a conserved one, so its mean is zero at all times.

The modes fall into connected components. The first mode r of each is its root, and a mode a is
defined by the word tₐ = iγᵣγₐ. Let tᵣ = −i. A rising product of an even number of modes from each
component is then

    γₐγ_b⋯ = tₐt_b⋯.

The covariance matrix is Γₐᵦ = ⟨iγₐγ_b⟩ within each component. No singular value of it exceeds one.
A state is Gaussian if as many as possible are one, since it is then an eigenstate of ⌊m/2⌋
commuting bilinears in each component of m modes. That is Σ Γₐᵦ² = Σ⌊m/2⌋, summed over a < b on the
left and over the components on the right. It is tested with random states of the arbitrary qubits.
Both sides are polynomials in those states, so it then holds for all of them, and for derivatives.

The modes obey {γₐ, γ_b} = 2δₐᵦ. They are the vertices of the graph, and the word P above is its
edge (a, b). A word is a Pauli string, and its letters I, X, Z and Y have the codes 0 to 3. It is
held as an integer with its Z bits from the bit `half` on and its X bits below, or is packed as a
row of 64-bit limbs.
"""

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from ...engines.words.mode_graph import ModeGraph
from ...errors import Declined
from ...linalg.rows import groups
from ...operators.pauli.gf2 import BinarySubspace, swap_halves, word_of
from ...operators.pauli.products import in_product
from ...operators.pauli.words import (
    LETTERS,
    anticommutation,
    as_ints,
    from_ints,
    products,
    z_offset,
)
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ..routes import check_memory
from ..words.frame import Frame

# The sum of the squares is exact to about 1e-15 for each mode. For a random state that is not
# Gaussian it falls short by about one.
_PURITY_TOL = 1e-9
# A word of the initial covariance is held with this many copies.
_COPIES = 4
# These are the codes of the letters, in the order in which they are tried.
_FIELDS = {2: "Z", 1: "X", 3: "Y"}


class Modes:
    """Holds the modes of a circuit.

    Args:
        letters: For each qubit, the code of the letter whose eigenstate it starts in, or 0.
        fields: Further words that are to be edges, from `choices_of_fields`.

    Attributes:
        count: The number of modes.
        words: The packed word tₐ of each mode, with the identity for a root.
        is_root: Whether each mode is the first of its component.
        component: The rising number of each mode's component.
        conserved: A basis of the conserved words.
        ends: The two modes of each axis, the lower first. They are equal for a conserved axis.

    Raises:
        Declined: The axes are not free fermions, or one-qubit words do not complete their graph.
    """

    def __init__(self, frame: Frame, letters: bytes, fields: tuple[int, ...]) -> None:
        axes, half = as_ints(frame.main.axes), z_offset(frame.main.axes)
        self.n_qubits, self._letters = frame.n_qubits, np.frombuffer(letters, np.uint8)
        fixed = [_letter(code, q, half) for q, code in enumerate(letters) if code]
        conserved = _commuting_products(fixed, axes, half)
        self.conserved = conserved.basis
        graph = _complete_graph([*axes, *fields], conserved, frame)
        parts = {graph.component_of(word): graph.connected_modes(word) for word in graph.edges}
        ordered = list(map(sorted, parts.values()))
        number = {mode: k for k, mode in enumerate(mode for part in ordered for mode in part)}
        from_roots = [graph.between(part[0], mode) for part in ordered for mode in part]
        self.count, self.words = len(number), from_ints(from_roots, frame.main.axes.shape[1])
        self.component = np.arange(len(ordered)).repeat(list(map(len, ordered)))
        self.is_root = np.diff(self.component, prepend=-1) > 0
        ends = [sorted(map(number.__getitem__, graph.edges.get(a, ()))) or [0, 0] for a in axes]
        self.ends = np.array(ends, np.int64).reshape(-1, 2)
        # Modes of one class anticommute with the same letters, so their bilinear commutes with all.
        swapped = swap_halves(sum(fixed), half)
        clashes = (_anticommuting_qubits(word, swapped, half) for word in from_roots)
        keys, alike = (
            zip(self.component.tolist(), clashes, strict=True),
            dict[tuple[int, int], int](),
        )
        self._classes = np.array([alike.setdefault(key, len(alike)) for key in keys], np.int64)
        n_bilinears = int((np.bincount(self._classes) ** 2).sum()) // 2
        self.nbytes = (n_bilinears + self.count) * (8 * self.words.shape[1] + 24)

    @cached_property
    def bilinears(self) -> tuple[Array, Array, Array, Array]:
        """The modes a < b whose iγₐγ_b may have a mean at first, with its word and its sign.

        Such a word commutes with the letter of each qubit that has one.
        """
        check_memory(Budget(), _COPIES * self.nbytes, "the initial covariance")
        pairs = [part[np.array(np.triu_indices(len(part), 1))] for part in groups(self._classes)]
        first, second = np.hstack([np.zeros((2, 0), np.int64), *pairs])
        words, powers = products(self.words[first], self.words[second])
        return first, second, words, np.where(self.is_root[first], 1.0, powers - 2.0)

    @cached_property
    def is_gaussian(self) -> bool:
        vectors = np.random.default_rng(0).normal(size=(self.n_qubits, 3))
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        generic = np.column_stack([np.ones(self.n_qubits), vectors])
        table = np.where(self._letters[:, None], np.eye(4)[self._letters], generic)
        table[:, 0] = 1
        means = in_product(self.bilinears[2], table)
        return bool(abs(means @ means - (np.bincount(self.component) // 2).sum()) <= _PURITY_TOL)


def choices_of_fields(frame: Frame, letters: bytes) -> Iterator[tuple[int, ...]]:
    """Yield lists of one word for each qubit, and at last an empty one.

    Few gates leave small components, whose modes can be chosen in ways that do not join up. Such
    words settle that choice, as fields on all qubits would. They act on one qubit before the
    Clifford gates, by its own letter if it has one, or after them.
    """
    half = z_offset(frame.main.axes)
    for codes in dict.fromkeys(letters.replace(b"\0", bytes([code])) for code in _FIELDS):
        yield tuple(_letter(code, qubit, half) for qubit, code in enumerate(codes))
    yield from (_after_cliffords(frame, letter) for letter in _FIELDS.values())
    yield ()


def _after_cliffords(frame: Frame, letter: str) -> tuple[int, ...]:
    return tuple(as_ints(frame.relabelled([((q,), letter) for q in range(frame.n_qubits)])[0]))


def _letter(code: int, qubit: int, half: int) -> int:
    return word_of([qubit], LETTERS[code], half)


def _anticommuting_qubits(word: int, swapped: int, half: int) -> int:
    """Return the mask of the qubits on which a word anticommutes with another, given `swapped`."""
    overlap = word & swapped
    return (overlap ^ overlap >> half) & (1 << half) - 1


def _commuting_products(letters: list[int], axes: list[int], half: int) -> BinarySubspace:
    """Return the products of some one-qubit words that commute with all the axes."""
    whole = sum(letters)
    swapped = swap_halves(whole, half)
    clashes = BinarySubspace({_anticommuting_qubits(axis, swapped, half) for axis in axes})
    qubits = [(letter.bit_length() - 1) % half for letter in letters]
    return BinarySubspace(whole & (mask | mask << half) for mask in clashes.annihilator(qubits))


def _complete_graph(words: list[int], conserved: BinarySubspace, frame: Frame) -> ModeGraph:
    """Return the graph of some words, and of enough others to span all that may have a mean."""
    half = z_offset(frame.main.axes)
    graph, span = ModeGraph(half, conserved), BinarySubspace(conserved.basis)
    basis = from_ints(conserved.basis, frame.main.axes.shape[1])

    def may_have_means(words: list[int]) -> Iterator[int]:
        flips = anticommutation(from_ints(words, basis.shape[1]), basis).any(axis=1)
        return (words[k] for k in np.flatnonzero(~flips).tolist() if words[k] not in conserved)

    words = list(may_have_means(list(dict.fromkeys(words))))
    packed, is_new = from_ints(words, frame.main.axes.shape[1]), np.ones(len(words), bool)
    # The graph is built breadth first, so that each word anticommutes with an earlier one.
    for first in range(len(words)):
        queue, is_new[first] = deque([first] if is_new[first] else []), False
        while queue:
            if not graph.add(words[k := queue.popleft()]):
                raise Declined("the gates are not free fermions")
            if span.add(words[k]):
                found = np.flatnonzero(is_new & anticommutation(packed[k : k + 1], packed)[0])
                is_new[found] = False
                queue.extend(found.tolist())
    candidates = chain.from_iterable(map(may_have_means, _one_qubit_words(frame, half)))
    while len(span) + len(conserved) < 2 * frame.n_qubits:
        if (word := next(candidates, None)) is None:
            raise Declined("some words are no products of modes")
        if word not in span and graph.add(word):
            span.add(word)
    return graph


def _one_qubit_words(frame: Frame, half: int) -> Iterator[list[int]]:
    """Yield the words that act on one qubit before the Clifford gates, or after them."""
    for code, letter in _FIELDS.items():
        yield [_letter(code, qubit, half) for qubit in range(frame.n_qubits)]
        yield list(_after_cliffords(frame, letter))
