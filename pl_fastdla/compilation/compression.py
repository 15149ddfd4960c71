"""Finds the runs of free-fermion rotations in a circuit, and shortens those that it can.

Pauli words are free fermions if each is ±iγₐγ_b for two Majorana modes. Their `ModeGraph` has the
modes as vertices and the words as edges. A run is a set of consecutive rotations exp(−iθP/2) about
such words P. A Pauli word is an integer with `half` X bits followed by its Z bits.

A framework's reader describes each gate as a `Step`. First, a rotation between a Clifford gate C
and its inverse, as in CNOT, RZ, CNOT, becomes one rotation about another word:

    C† exp(−iθP/2) C = exp(−iθ C†PC/2).

Then the steps are visited in an order that respects their wires. A run takes every rotation that it
can reach and that keeps its words free fermions. Any other step waits until the run has ended.

The connected components of a run's `ModeGraph` commute. On a component with m modes, the rotations
generate Spin(m). So `turnover` can merge any number of them into at most m(m − 1)/2, in an
arrangement that is called a triangle. Those replace the original gates only if they lower both the
number of rotations on several qubits and the number of CNOT gates, which is 2(w − 1) for a word on
w qubits. Each must also act on one qubit, or on the same qubits as an original rotation, so that
the circuit needs no new couplings.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..circuits.conjugation import Conjugation
from ..circuits.gates import Fixed, LabelSum, labels_commute
from ..engines.words.mode_graph import ModeGraph
from ..operators.pauli.gf2 import support
from ..runtime.arrays import Array
from ..runtime.tolerances import ROUNDING
from . import turnover
from .mode_path import ModePath
from .rotations import RotationSequence

# No triangle is built if the square of its number of modes is this many times the rotations that
# it would replace. Only a run that undoes itself could then become shorter.
_TRIANGLE_MARGIN = 256


@dataclass(slots=True, eq=False)
class Step:
    """Describes one gate, or a few gates that together are rotations.

    Attributes:
        gates: Their positions in the original circuit.
        wires: Its qubits, as integers, and whatever else it must not be moved past.
        words: The words of its rotations in time order, if it consists of rotations by known
            angles. The identity, 0, stands for a global phase.
        angles: The angle of each of those rotations.
        clifford: Its matrix, if it is a Clifford gate that may enclose a rotation.
    """

    gates: tuple[int, ...]
    wires: tuple[Hashable, ...]
    words: tuple[int, ...] = ()
    angles: tuple[float, ...] = ()
    clifford: Fixed | None = None


class Compressed(NamedTuple):
    """Holds a circuit that equals the original one when it is multiplied by e^(i·`phase`).

    Each of its `parts` is the position of an original gate, or a sequence of new rotations.
    """

    parts: list[int | RotationSequence]
    phase: float


def is_one_rotation(terms: LabelSum) -> bool:
    """Return whether the exponential of some terms may count as one gate of a run.

    It must be about one word, or about commuting words on at most two qubits.
    """
    labels = [label for label, _ in terms if label.strip("I")]
    return len(labels) == 1 or (bool(labels) and len(labels[0]) <= 2 and labels_commute(labels))


def compress(steps: Iterable[Step], half: int) -> Compressed | None:
    """Return a circuit with fewer gates on several qubits, or None if no run can be shortened."""
    parts: list[int | RotationSequence] = []
    phase, changed = 0.0, False
    for run, graph in _runs(_without_enclosing_cliffords(steps, half), half):
        replaced: set[Step] = set()
        for group in _independent_groups(run, graph) if graph else ():
            if graph and (shorter := _shortened(group, graph, half)):
                parts.append(shorter[0])
                phase, changed = phase + shorter[1], True
                replaced.update(group)
        parts += [gate for step in run if step not in replaced for gate in step.gates]
    return Compressed(parts, phase) if changed else None


def _without_enclosing_cliffords(steps: Iterable[Step], half: int) -> list[Step]:
    """Merge each Clifford gate, rotation and inverse Clifford gate into one rotation."""
    kept: dict[Step, None] = {}
    history: dict[Hashable, list[Step]] = defaultdict(list)
    conjugation = cache(lambda gate: Conjugation(half, [gate]))
    for step in steps:
        if step.clifford and (found := _enclosed(step, step.clifford, history)):
            opening, rotation = found
            images = [conjugation(opening.clifford).of_word(word) for word in rotation.words]
            rotation.words = tuple(word for word, _ in images)
            rotation.angles = tuple(
                s * x for (_, s), x in zip(images, rotation.angles, strict=True)
            )
            rotation.gates = opening.gates + rotation.gates + step.gates
            rotation.wires = tuple(dict.fromkeys(rotation.wires + step.wires))
            for wire in step.wires:
                history[wire][-1 if history[wire][-1] is opening else -2 :] = [rotation]
            del kept[opening]
        else:
            kept[step] = None
            for wire in step.wires:
                history[wire].append(step)
    return list(kept)


def _enclosed(
    closing: Step, gate: Fixed, history: dict[Hashable, list[Step]]
) -> tuple[Step, Step] | None:
    """Return the inverse of a Clifford gate and the one rotation since then, if that is all."""
    recent = [history[wire][-2:] for wire in closing.wires]
    rotations = {steps[-1] for steps in recent if steps and steps[-1].words}
    if len(rotations) != 1:
        return None
    before = [[step for step in steps if step not in rotations][-1:] for steps in recent]
    if not before[0] or any(steps != before[0] for steps in before):
        return None
    opening = before[0][0]
    if opening.clifford and opening.clifford.qubits == gate.qubits:
        return (
            (opening, rotations.pop()) if _are_inverse(opening.clifford.terms, gate.terms) else None
        )
    return None


@lru_cache(maxsize=256)
def _are_inverse(first: LabelSum, second: LabelSum) -> bool:
    inverse = {label: c.conjugate() for label, c in first}
    return all(abs(c - inverse.get(label, 0)) < ROUNDING for label, c in second)


def _runs(steps: list[Step], half: int) -> Iterator[tuple[list[Step], ModeGraph | None]]:
    """Yield all steps in a valid order, as runs of rotations with their graph and other steps."""
    successors: dict[Step, list[Step]] = {step: [] for step in steps}
    missing, last = dict.fromkeys(steps, 0), dict[Hashable, Step]()
    for step in steps:
        for wire in step.wires:
            if wire in last:
                successors[last[wire]].append(step)
                missing[step] += 1
            last[wire] = step
    ready, graph = deque(step for step in steps if not missing[step]), None
    while ready:
        taken, waiting = [], deque[Step]()
        while ready:
            step = ready.popleft()
            if not _joins(step, graph):
                waiting.append(step)
                continue
            taken.append(step)
            for successor in successors[step]:
                missing[successor] -= 1
                if not missing[successor]:
                    ready.append(successor)
        yield taken, graph
        if graph and not taken and waiting and waiting[0].words:
            waiting[0].words = ()  # Its own words are not free fermions, so it stays as it is.
        ready, graph = waiting, None if graph else ModeGraph(half)


def _joins(step: Step, graph: ModeGraph | None) -> bool:
    """Return whether a step joins the run of a graph. With no graph, whether it is no rotation."""
    if graph is None:
        return not step.words
    return bool(step.words) and all(map(graph.add, filter(None, step.words)))


def _independent_groups(run: list[Step], graph: ModeGraph) -> list[list[Step]]:
    """Divide a run into groups that commute with each other."""
    kinds = {step.words for step in run if any(step.words)}
    components = {words: [graph.component_of(word) for word in words if word] for words in kinds}
    linked = DisjointSet(number for numbers in components.values() for number in numbers)
    for numbers in components.values():
        for number in numbers[1:]:
            linked.merge(numbers[0], number)
    label = {words: linked[numbers[0]] for words, numbers in components.items()}
    groups = defaultdict(list)
    for step in run:
        if step.words in label:
            groups[label[step.words]].append(step)
    return list(groups.values())


def _shortened(
    group: list[Step], graph: ModeGraph, half: int
) -> tuple[RotationSequence, float] | None:
    """Return rotations and a phase that replace a group, or None if they are no improvement."""
    supports = {
        words: [support(word, half) for word in words] for words in {s.words for s in group}
    }
    widest = {words: max(map(int.bit_count, masks)) for words, masks in supports.items()}
    before = _cost(np.array([widest[step.words] for step in group]))
    if not before[0]:
        return None
    component = {word: graph.component_of(word) for words in supports for word in words if word}
    phase, by_component = 0.0, dict[int, tuple[list[int], list[float]]]()
    for step in group:
        for word, angle in zip(step.words, step.angles, strict=True):
            if word:
                words, angles = by_component.setdefault(component[word], ([], []))
                words.append(word)
                angles.append(angle)
            else:
                phase -= angle / 2
    # On m modes a triangle has m(m − 1)/2 rotations, so it cannot shorten far fewer.
    if any(
        len(graph.connected_modes(words[0])) ** 2 > _TRIANGLE_MARGIN * len(words)
        for words, _ in by_component.values()
    ):
        return None
    sequences = []
    for words, angles in by_component.values():
        path = ModePath.of(graph, list(dict.fromkeys(words)))
        sequence, more = turnover.merged(path, words, angles)
        sequences.append(sequence)
        phase += more
    result = RotationSequence.joined(sequences)
    masks = [support(word, half) for word in result.words]
    weights = np.array([mask.bit_count() for mask in masks])
    bonds = {mask for each in supports.values() for mask in each}
    local = all(weights[k] == 1 or masks[k] in bonds for k in np.unique(result.axes))
    return (result, phase) if local and (_cost(weights[result.axes]) < before).all() else None


def _cost(weights: Array) -> Array:
    """Count the rotations on several qubits, and the pairs of CNOT gates that they need."""
    return np.array([(weights > 1).sum(), (weights - 1).clip(min=0).sum()])
