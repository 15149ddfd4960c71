"""Commutes the Clifford gates of a circuit to its end, where they only relabel the observable.

For a Clifford gate C and a Pauli word P, C†PC is a word with a sign, and exp(−iaP)·C =
C·exp(−ia·C†PC). So, up to a phase, a circuit is

    U = C·M·L,

where C is now the product of all its Clifford gates, and M and L are products of rotations about
words. Measuring a word Q after U is measuring C†QC after M·L. This is called a Clifford frame.

L has the leading rotations, which act on one qubit before anything entangles it, and M has the main
ones. L only prepares a product state. It is kept apart, since evolving the observable through it
would multiply the number of words.

The exponent of a gate exp(−iΣaP) is its sum of words, and the word P of a rotation is its axis. An
exponent is split into parts that commute with each other. The words of one part need not commute,
so they stay in one exponential. A part with one word is itself a Clifford gate if its angle is a
constant multiple of π/4, and then it joins C.

A Pauli word is an integer with `half` X bits followed by its Z bits, or a packed row of the same
bits in 64-bit limbs.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...circuits.conjugation import Conjugation
from ...circuits.gates import Fixed, evolution
from ...circuits.runnable import Word
from ...linalg.graphs import components
from ...linalg.rows import groups
from ...operators.pauli.gf2 import all_commute
from ...operators.pauli.words import anticommutation, from_ints, limbs_for
from ...runtime.arrays import Array
from ..exponents import NO_QUARTER, Angles, Exponents, Term

# The Python objects of one rotation take about this much memory.
_BYTES_PER_TERM = 200


class _WordRotation(NamedTuple):
    axis: int
    weight: float
    term: Term


class Stage(NamedTuple):
    """Is a run of consecutive rotations.

    If they are `joint`, they act together as exp(−iΣaP), and otherwise one after another.
    """

    rotations: slice
    joint: bool


class Rotations:
    """Holds rotations about words, in time order.

    Attributes:
        axes: The distinct words.
        axis_of: The row of `axes` that holds each rotation's word.
        angles: The angle a of each rotation exp(−iaP), as a weight times one of the circuit's
            parameters, or times 1 if it is constant. The weight includes the sign of C†PC.
        stages: The division of the rotations into consecutive runs.
    """

    def __init__(self, exponents: list[list[_WordRotation]], limbs: int) -> None:
        rotations = [rotation for exponent in exponents for rotation in exponent]
        numbers: dict[int, int] = {}
        self.axis_of = [numbers.setdefault(rotation.axis, len(numbers)) for rotation in rotations]
        self.axes = from_ints(list(numbers), limbs)
        self.angles = Angles(
            [rotation.term.column for rotation in rotations],
            [rotation.weight for rotation in rotations],
        )
        self.stages: list[Stage] = []
        stop = 0
        for exponent in exponents:
            start, stop, joint = stop, stop + len(exponent), len(exponent) > 1
            if self.stages and not joint and not self.stages[-1].joint:
                start = self.stages.pop().rotations.start
            self.stages.append(Stage(slice(start, stop), joint))


class Frame:
    """Holds a circuit as `leading` one-qubit rotations, then the `main` rotations, then Clifford
    gates.

    Args:
        quarters: The bytes of an int64 array, with the angle of each term as a multiple of π/4,
            or `NO_QUARTER` if it is not a constant such multiple.
        entangled: The qubits that start in an entangled state.
    """

    def __init__(
        self, n_qubits: int, exponents: Exponents, quarters: bytes, entangled: tuple[int, ...]
    ) -> None:
        self.n_qubits, self._cliffords = n_qubits, Conjugation(n_qubits)
        half = self._cliffords.half
        self._limbs, self._quarters = limbs_for(half), np.frombuffer(quarters, np.int64).tolist()
        leading, main, used = [], [], sum(1 << qubit for qubit in entangled)
        for exponent in self._moved(exponents):
            support = 0
            for rotation in exponent:
                support |= (rotation.axis | rotation.axis >> half) & (1 << half) - 1
            if support.bit_count() == 1 and not support & used:
                leading.append(exponent)
            else:
                main.append(exponent)
                used |= support
        self.leading, self.main = Rotations(leading, self._limbs), Rotations(main, self._limbs)
        self._cliffords.settle()  # Threads share a frame, so it must not change later.
        self.nbytes = _BYTES_PER_TERM * len(self._quarters) + self.main.axes.nbytes

    def relabelled(self, words: Sequence[Word]) -> tuple[Array, Array]:
        """Return the word that each observed word is before the Clifford gates, and its sign."""
        images = [self._image(*word) for word in words]
        signs = np.array([sign for _, sign in images])
        return from_ints([word for word, _ in images], self._limbs), signs

    def _moved(self, exponents: Exponents) -> Iterator[list[_WordRotation]]:
        """Yield the exponents that are not Clifford gates, commuted to before all those that
        are.
        """
        for step in exponents.steps:
            if isinstance(step, Fixed):
                self._cliffords.append(step)
                continue
            rotations = [self._rotate(term) for term in step if self._quarters[term.number] != 0]
            for part in self._commuting_parts(rotations):
                term = part[0].term
                if len(part) > 1 or (quarters := self._quarters[term.number]) == NO_QUARTER:
                    yield part
                    continue
                # Four quarters give exp(−iπP) = −1, which is only a global phase.
                for gate in evolution(term.qubits, ((term.label, 1),), quarters % 4 * np.pi / 4):
                    assert isinstance(gate, Fixed)
                    self._cliffords.append(gate)

    def _commuting_parts(self, rotations: list[_WordRotation]) -> list[list[_WordRotation]]:
        """Split an exponent into parts that commute with each other.

        Its exponential is the product of theirs, in any order.
        """
        axes = [rotation.axis for rotation in rotations]
        if len(rotations) < 2 or all_commute(axes, self._cliffords.half):
            return [[rotation] for rotation in rotations]
        words = from_ints(axes, self._limbs)
        labels = components(len(rotations), *anticommutation(words, words).nonzero())
        return [[rotations[i] for i in part] for part in groups(labels)]

    def _rotate(self, term: Term) -> _WordRotation:
        axis, sign = self._image(term.qubits, term.label)
        return _WordRotation(axis, sign * term.weight, term)

    def _image(self, qubits: tuple[int, ...], label: str) -> tuple[int, float]:
        ((word, sign),) = self._cliffords.of_labels(qubits, ((label, 1.0),)).items()
        return word, sign.real
