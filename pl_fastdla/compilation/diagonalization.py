"""Rotates a sum of Pauli words onto commuting words, so that H = K h K†.

The connected components of the anticommutation graph of the terms give H = Σ Hₖ, where the algebras
of different Hₖ commute. So K = Π Kₖ and h = Σ hₖ, and each component is solved by itself: by Givens
rotations (`givens`) if each of its words is exactly ±iγₐγ_b for two Majorana modes, and otherwise
by a numerical Cartan decomposition (`cartan`). A periodic chain takes the second way, since its
closing bond has the fermion parity as a further, central factor. The error is ‖K h K† − H‖/‖H‖,
where the norm is the Euclidean length of the coefficients of the words.

K is a product of rotations exp(−iθP/2) about words P, and h is a sum of commuting words. A Pauli
word is an integer with `half` X bits followed by its Z bits, so 0 is the identity.
"""

import math
from typing import NamedTuple

import numpy as np

from ..engines.words.graph import WordAlgebra, components
from ..engines.words.mode_graph import ModeGraph
from ..errors import LimitError, PrecisionError, format_count
from ..operators.lie_types import direct_sum
from ..operators.pauli.words import from_ints, limbs_for
from ..runtime.limits import Budget, watched
from . import cartan, givens
from .mode_path import ModePath
from .rotations import RotationSequence

# This admits su(32), which takes some seconds. The time grows at least as the cube of the
# dimension.
DEFAULT_MAX_DIM = 1024
# A result with a larger relative error than this is refused. A solver that converges leaves about
# 1e-12 or less, so such an error shows that it stalled.
_LARGEST_ERROR = 1e-10
# A term below this share of the largest is round-off, as from decomposing a matrix. It is left out,
# and counted in the error.
_ROUND_OFF = 1e-15


class Diagonalized(NamedTuple):
    """Holds the terms of h, the rotations of K, and the relative error of K h K†."""

    diagonal: dict[int, float]
    rotations: RotationSequence
    error: float


def diagonalize(
    terms: dict[int, float], half: int, seed: int, max_dim: float, budget: Budget
) -> Diagonalized:
    """Diagonalise a sum of words. `max_dim` limits each component that `cartan` solves."""
    # A power of two changes no digit, and keeps the lengths below from overflowing.
    unit_of_energy = math.ldexp(1, math.frexp(max(map(abs, terms.values())))[1] - 1)
    terms = {word: c / unit_of_energy for word, c in terms.items()}
    floor = _ROUND_OFF * max((abs(c) for word, c in terms.items() if word), default=0)
    kept = [word for word, c in terms.items() if word and abs(c) > floor]
    errors = [c for word, c in terms.items() if word and abs(c) <= floor]
    diagonal, sequences = {0: terms[0]} if 0 in terms else {}, []
    parts = [(words, _mode_graph(words, half)) for words in components(kept, limbs_for(half))]
    dims = [
        0 if graph else WordAlgebra(from_ints(words, limbs_for(half))).dim for words, graph in parts
    ]
    if max(dims, default=0) > max_dim:
        raise _too_large(WordAlgebra(from_ints(kept, limbs_for(half))), max_dim)

    random = np.random.default_rng(seed)
    for (words, graph), dim in zip(parts, dims, strict=True):
        scale = math.hypot(*map(terms.__getitem__, words))
        unit = {word: terms[word] / scale for word in words}
        if graph:
            found, rotations, error = givens.diagonalize(ModePath.of(graph, words), unit, budget)
        else:
            found, rotations, error = cartan.diagonalize(unit, dim, half, random, budget)
        if not error <= _LARGEST_ERROR:
            raise PrecisionError(
                f"The rotations that were found leave a relative error of {error:.0e}, above "
                f"{_LARGEST_ERROR:g}. Pass another seed, or leave out terms that are far weaker "
                "than the others."
            )
        diagonal |= {word: scale * c for word, c in found.items() if abs(c) > _ROUND_OFF}
        errors += [scale * error, *(scale * c for c in found.values() if abs(c) <= _ROUND_OFF)]
        sequences.append(rotations)
    error = math.hypot(*errors) / math.hypot(*terms.values())
    diagonal = {word: c * unit_of_energy for word, c in diagonal.items()}
    if not all(map(math.isfinite, diagonal.values())):
        raise ValueError(
            "The energies of the Hamiltonian are past the range of a float. Divide it by a "
            "constant, and multiply the time by that."
        )
    return Diagonalized(diagonal, RotationSequence.joined(sequences), error)


def _mode_graph(words: list[int], half: int) -> ModeGraph | None:
    """Return the modes of words that are free fermions with no central factor, or None."""
    graph = ModeGraph(half)
    return graph if all(map(graph.add, watched(words))) else None


def _too_large(algebra: WordAlgebra, max_dim: float) -> LimitError:
    return LimitError(
        f"The terms of the Hamiltonian generate {direct_sum(algebra.factors, short=True)}, of "
        f"dimension {format_count(algebra.dim)}, which is past max_dim={max_dim:,}. The circuit "
        "would have about that many gates, and the time to find it grows as its cube. Pass a "
        "larger max_dim to diagonalize, or use Trotter steps.",
        algebra.dim,
    )
