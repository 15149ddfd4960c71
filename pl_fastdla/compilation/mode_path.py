"""Numbers the Majorana modes of free fermions along a path, so that neighbours have short words.

Pauli words are free fermions if each is ±iγₐγ_b for two Majorana modes γ. Their `ModeGraph` has the
modes as vertices and the words as edges. A Pauli word is an integer with `half` X bits followed by
its Z bits, so XOR multiplies words up to a phase.

Circuits for free fermions consist of rotations about the words iγₖγₖ₊₁ of neighbouring modes. Any
order of the modes gives a correct circuit, but the order decides the weight of those words, which
is the number of qubits that each acts on. It is chosen by a greedy walk through the `ModeGraph`,
whose words must be exactly ±iγₐγ_b, with no further factor such as the fermion parity.

The graph gives words only up to sign. The signs are fixed by defining iγₖγₖ₊₁ to be +1 times its
word. All others follow from γₖ² = 1:

    iγ₀γₖ₊₁ = −i (iγ₀γₖ)(iγₖγₖ₊₁),    iγₐγ_b = i (iγ₀γₐ)(iγ₀γ_b)  for 0 < a < b.
"""

from itertools import pairwise
from typing import Self

from ..engines.words.mode_graph import ModeGraph
from ..operators.pauli.gf2 import product_power, qubits_of, support, word_of


class ModePath:
    """Numbers the modes of one component along a path.

    Args:
        from_first: For each k, the word of γ₀γₖ without its phase, which is 0 for k = 0.
        ends: The two modes of each given word, in rising order.

    Attributes:
        words: Word k is iγₖγₖ₊₁. It anticommutes with its two neighbours, and with no other.
        bilinears: For each given word, the modes a < b and the sign with which it is iγₐγ_b.
    """

    def __init__(self, from_first: list[int], ends: dict[int, list[int]], half: int) -> None:
        self.words = [a ^ b for a, b in pairwise(from_first)]
        # iγ₀γₖ is i to the power `powers[k]` times the word `from_first[k]`.
        powers = [1]
        for so_far, word in zip(from_first, self.words, strict=False):
            powers.append(powers[-1] - 1 + product_power(so_far, word, half))
        self.bilinears: dict[int, tuple[int, int, int]] = {}
        for word, (a, b) in ends.items():
            power = 1 + powers[a] + powers[b] + product_power(from_first[a], from_first[b], half)
            self.bilinears[word] = a, b, 1 - (power if a else powers[b]) % 4

    @classmethod
    def of(cls, graph: ModeGraph, words: list[int]) -> Self:
        """Order the modes of the component of a graph that holds these words."""
        order = _walk(_neighbours(graph, words))
        # Of n words, `turnover` uses word k in n − k rotations, so the first should be the lighter.
        weights = [support(graph.between(a, b), graph.half).bit_count() for a, b in pairwise(order)]
        mirrored = zip(weights, weights[::-1], strict=True)
        if sum(k * (w - v) for k, (w, v) in enumerate(mirrored)) < 0:
            order.reverse()
        position = {mode: k for k, mode in enumerate(order)}
        ends = {word: sorted(map(position.__getitem__, graph.edges[word])) for word in words}
        return cls([graph.between(order[0], mode) for mode in order], ends, graph.half)


def _neighbours(graph: ModeGraph, words: list[int]) -> dict[int, dict[int, int]]:
    """Return the weight of the word between neighbouring modes.

    Modes are neighbours if one of `words` or of the spanning tree joins them, or a one-qubit word
    of the same algebra.
    """
    half = graph.half
    neighbours: dict[int, dict[int, int]] = {mode: {} for mode in graph.connected_modes(words[0])}
    # The tree keeps the modes connected, even if it has words that are not among these.
    edges = {word: graph.edges[word] for word in (*words, *sorted(graph.spanning_tree(words[0])))}
    for qubit in sorted({q for word in words for q in qubits_of(word, half)}):
        for single in (word_of([qubit], letter, half) for letter in "XYZ"):
            if (ends := graph.modes_of(single)) and ends[0] in neighbours:
                edges[single] = ends
    for word, (a, b) in edges.items():
        neighbours[a][b] = neighbours[b][a] = support(word, half).bit_count()
    return neighbours


def _walk(neighbours: dict[int, dict[int, int]]) -> list[int]:
    """Visit all modes from one end of the graph.

    Each step takes the lightest word, and among those the mode with the fewest neighbours.
    Where no neighbour is left, the walk jumps to the unvisited mode that is nearest to its
    start.
    """
    end = list(_breadth_first(neighbours, min(neighbours)))[-1]
    waiting = _breadth_first(neighbours, list(_breadth_first(neighbours, end))[-1])
    by_distance, order = iter(list(waiting)), list[int]()
    while waiting:
        steps = neighbours[order[-1]].items() if order else {}.items()
        options = [(weight, len(neighbours[m]), m) for m, weight in steps if m in waiting]
        order.append(
            min(options)[2] if options else next(filter(waiting.__contains__, by_distance))
        )
        del waiting[order[-1]]
    return order


def _breadth_first(neighbours: dict[int, dict[int, int]], start: int) -> dict[int, None]:
    """Return the modes by rising distance from `start`, as the keys of a dict."""
    order, seen = [start], {start: None}
    for mode in order:
        new = [other for other in neighbours[mode] if other not in seen]
        seen |= dict.fromkeys(new)
        order += new
    return seen
