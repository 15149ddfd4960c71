"""Recognises Pauli words that are free fermions, and orders their modes along a path.

Words are free fermions if each can be drawn as an edge between two Majorana modes, so that two
words anticommute exactly where their edges share one mode, and the words around any cycle multiply
to a phase. The word on the edge (a, b) then acts as ±iγₐγ_b. The drawing is found from the
commutation relations alone, so it holds in any Pauli basis.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from ..operators.pauli.gf2 import odd, product_power, qubits_of, support, swap_halves, word_of


class ModeGraph:
    """Draws words as edges between modes, one word at a time.

    The words that joined two parts of the graph form a spanning forest. Every other word is a
    product of those, so a new word need only be compared with the forest's words on its own qubits.
    """

    def __init__(self, half: int) -> None:
        self._half = half
        self.edges: dict[int, tuple[int, int]] = {}
        self._forest_on_qubit: dict[int, list[int]] = defaultdict(list)
        self._forest_at: list[set[int]] = []
        # The word between two connected modes is the XOR of their potentials.
        self._potential: list[int] = []
        self._component: list[list[int]] = []

    def add(self, word: int) -> bool:
        """Draw a word that is not the identity. Return False, and change nothing, if that fails."""
        if word in self.edges:
            return True
        if ends := self._existing_edge(word):
            self.edges[word] = ends
            return True
        for modes in self._possible_ends(word):
            if len(modes) < 2 or self._component[modes[0]] is not self._component[modes[1]]:
                first, second = (*modes, *(self._new_mode() for _ in range(2 - len(modes))))
                self._join(word, first, second)
                return True
        return False

    def component_of(self, word: int) -> int:
        """Return a number that the words of one connected component share."""
        return self._component[self.edges[word][0]][0]

    def count_modes(self, word: int) -> int:
        """Return the number of modes in the component of a word."""
        return len(self._component[self.edges[word][0]])

    def path(self, words: list[int]) -> "ModePath":
        """Order the modes of the component of these words, so that neighbours have short words."""
        order = self._walk(self._neighbours(words))
        # In a triangle of rotations the first words recur most often, so they should be the
        # lighter.
        steps = (self._potential[a] ^ self._potential[b] for a, b in pairwise(order))
        weights = [support(word, self._half).bit_count() for word in steps]
        if (
            sum(k * (w - v) for k, (w, v) in enumerate(zip(weights, weights[::-1], strict=True)))
            < 0
        ):
            order.reverse()
        potentials = [self._potential[mode] ^ self._potential[order[0]] for mode in order]
        place = {mode: k for k, mode in enumerate(order)}
        ends = {word: sorted(map(place.__getitem__, self.edges[word])) for word in words}
        return ModePath(potentials, ends, self._half)

    def _possible_ends(self, word: int) -> Iterator[tuple[int, ...]]:
        """Yield each set of up to two modes whose edges are those that anticommute with a word."""
        swapped = swap_halves(word, self._half)
        nearby = {w for q in qubits_of(word, self._half) for w in self._forest_on_qubit[q]}
        if not (crossed := {other for other in nearby if odd(swapped & other)}):
            yield ()
            return
        for first in self.edges[min(crossed)]:
            if not (rest := crossed ^ self._forest_at[first]):
                yield (first,)
                continue
            for second in self.edges[min(rest)]:
                if rest == self._forest_at[second]:
                    yield first, second

    def _existing_edge(self, word: int) -> tuple[int, int] | None:
        for modes in self._possible_ends(word):
            if len(modes) == 2:
                a, b = modes
                connected = self._component[a] is self._component[b]
                if connected and self._potential[a] ^ self._potential[b] == word:
                    return a, b
        return None

    def _new_mode(self) -> int:
        self._component.append([mode := len(self._potential)])
        self._potential.append(0)
        self._forest_at.append(set())
        return mode

    def _join(self, word: int, first: int, second: int) -> None:
        self.edges[word] = first, second
        self._forest_at[first].add(word)
        self._forest_at[second].add(word)
        for qubit in qubits_of(word, self._half):
            self._forest_on_qubit[qubit].append(word)
        shift = self._potential[first] ^ self._potential[second] ^ word
        smaller, larger = sorted((self._component[first], self._component[second]), key=len)
        for mode in smaller:
            self._potential[mode] ^= shift
            self._component[mode] = larger
        larger += smaller

    def _neighbours(self, words: list[int]) -> dict[int, dict[int, int]]:
        """Return the weight of the word between neighbouring modes.

        Modes are neighbours if one of `words` or of the forest joins them, or a one-qubit word of
        the same algebra.
        """
        half, component = self._half, self._component[self.edges[words[0]][0]]
        # The forest keeps the modes connected, even if it has words that are not among these.
        forest = sorted({word for mode in component for word in self._forest_at[mode]})
        edges = {word: self.edges[word] for word in (*words, *forest)}
        for qubit in sorted({q for word in words for q in qubits_of(word, half)}):
            for single in (word_of([qubit], letter, half) for letter in "XYZ"):
                ends = self.edges.get(single) or self._existing_edge(single)
                if ends and self._component[ends[0]] is component:
                    edges[single] = ends
        neighbours: dict[int, dict[int, int]] = {mode: {} for mode in component}
        for word, (a, b) in edges.items():
            neighbours[a][b] = neighbours[b][a] = support(word, half).bit_count()
        return neighbours

    @staticmethod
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


class ModePath:
    """Numbers the modes of one component along a path.

    Attributes:
        words: Word k is iγₖγₖ₊₁. It anticommutes with its two neighbours, and with no other.
        bilinears: For each word that was drawn, the modes a < b and the sign with which it is
            iγₐγ_b.
    """

    def __init__(self, potentials: list[int], ends: dict[int, list[int]], half: int) -> None:
        self.words = [a ^ b for a, b in pairwise(potentials)]
        # iγ₀γₖ is i to the power `powers[k]` times the word `potentials[k]`. The next one is −i
        # times its product with word k.
        powers = [1]
        for potential, word in zip(potentials, self.words, strict=False):
            powers.append(powers[-1] - 1 + product_power(potential, word, half))
        self.bilinears: dict[int, tuple[int, int, int]] = {}
        for word, (a, b) in ends.items():
            # For a > 0, iγₐγ_b is i·(iγ₀γₐ)(iγ₀γ_b).
            power = 1 + powers[a] + powers[b] + product_power(potentials[a], potentials[b], half)
            self.bilinears[word] = a, b, 1 - (power if a else powers[b]) % 4


def _breadth_first(neighbours: dict[int, dict[int, int]], start: int) -> dict[int, None]:
    """Return the modes by rising distance from `start`, as the keys of a dict."""
    order, seen = [start], {start: None}
    for mode in order:
        new = [other for other in neighbours[mode] if other not in seen]
        seen |= dict.fromkeys(new)
        order += new
    return seen
