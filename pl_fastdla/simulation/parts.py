"""Splits gates into commuting parts on few qubits, and finds the letters that show which parts
commute.

Join two Pauli words of an exponent G if they anticommute. The connected components of that graph
are sums Gₖ that commute with each other, so

    exp(−iΣₖ Gₖ) = Πₖ exp(−iGₖ)

exactly, in any order. The light cone of a measurement, which is the gates that can affect it, can
then hold some of the parts without the others.

A `Rotation` is the exponential of a sum of words with one angle. It is split only if it acts on
more than `MOST_WHOLE_QUBITS` qubits. A `Joint` gate is one exponential of words that each have
their own angle. A `Fixed` gate is a given unitary, and is never split.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..circuits.gates import MOST_WHOLE_QUBITS, Fixed, LabelSum, Rotation, labels_commute
from ..circuits.runnable import AnyGate, Joint, Qubits
from ..linalg.graphs import components
from ..linalg.rows import groups
from ..operators.pauli.words import anticommutation, codes_of, pack
from ..runtime.limits import Budget

_FLIPS = str.maketrans("XYZ", "XXI")


def parts_of(gate: AnyGate) -> Iterator[AnyGate]:
    """Yield the commuting parts of a gate.

    Words that share an angle and flip the same qubits stay together, since their entries may
    cancel: XX + YY conserves the number of ones, and neither word does alone.
    """
    if isinstance(gate, Joint):
        qubits = qubits_of(gate)
        letters = (dict(zip(p.qubits, p.terms[0][0], strict=True)) for p in gate.parts)
        labels = ["".join(letter_on.get(q, "I") for q in qubits) for letter_on in letters]
        for part in _commuting_parts(labels, join_equal_flips=False):
            yield Joint(tuple(gate.parts[i] for i in part)) if part[1:] else gate.parts[part[0]]
    elif isinstance(gate, Fixed) or len(gate.qubits) <= MOST_WHOLE_QUBITS:
        yield from [gate] if gate.terms else []
    else:
        for positions, terms in _split(gate.terms):
            yield Rotation(tuple(gate.qubits[i] for i in positions), terms, gate.angle)


def qubits_of(gate: AnyGate) -> Qubits:
    if isinstance(gate, Joint):
        return tuple(dict.fromkeys(q for part in gate.parts for q in part.qubits))
    return gate.qubits


def letters_of(gate: AnyGate) -> list[tuple[int, str]]:
    """List each qubit that a gate acts on, with the Pauli letters that it has there.

    Two operators commute if, on each qubit that they share, both have one and the same letter.
    """
    if not isinstance(gate, Joint):
        return [(gate.qubits[i], letters) for i, letters in _letters(gate.terms)]
    found: dict[int, set[str]] = defaultdict(set)
    for qubit, letters in (pair for part in gate.parts for pair in letters_of(part)):
        found[qubit].update(letters)
    return [(qubit, "".join(sorted(letters))) for qubit, letters in found.items()]


@lru_cache(maxsize=1024)
def _letters(terms: LabelSum) -> list[tuple[int, str]]:
    columns = zip(*(label for label, _ in terms), strict=True)
    letters = ("".join(sorted(set(column) - {"I"})) for column in columns)
    return [(position, letter) for position, letter in enumerate(letters) if letter]


@lru_cache(maxsize=1024)
def _split(terms: LabelSum) -> list[tuple[list[int], LabelSum]]:
    """Split a sum into commuting parts, each with the positions that it acts on."""
    parts = []
    for part in _commuting_parts([label for label, _ in terms], join_equal_flips=True):
        part_terms = [terms[i] for i in part]
        positions = np.flatnonzero(
            codes_of([w for w, _ in part_terms], len(part_terms[0][0])).any(axis=0)
        ).tolist()
        parts.append(
            (positions, tuple(("".join(w[i] for i in positions), c) for w, c in part_terms))
        )
    return parts


def _commuting_parts(labels: list[str], join_equal_flips: bool) -> list[list[int]]:
    """Return the positions of the words in each connected component of the anticommutation graph.

    `join_equal_flips` also joins words that have X or Y on the same, non-empty set of qubits.
    """
    first: dict[str, int] = {}
    flips = (label.translate(_FLIPS) if join_equal_flips else "" for label in labels)
    left = np.arange(len(labels))
    right = np.array([first.setdefault(x, i) if "X" in x else i for i, x in enumerate(flips)], int)
    if not labels_commute(labels):
        Budget().reserve(len(labels) ** 2, "Splitting an exponent", "Use Trotter steps.")
        words = pack(codes_of(labels, len(labels[0])))
        anticommuting = anticommutation(words, words).nonzero()
        left, right = np.append(left, anticommuting[0]), np.append(right, anticommuting[1])
    return [part.tolist() for part in groups(components(len(labels), left, right))]
