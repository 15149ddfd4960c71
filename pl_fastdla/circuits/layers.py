"""Turns a list of gates into generators, by conjugating with fixed gates and merging layers.

Three identities rewrite the circuit, for generators G and G′, parameters θ and a fixed gate C.

1. exp(−i(b + Σwₖθₖ)G) = exp(−ibG)·Π exp(−iwₖθₖG) separates the parameters of an angle. The
   offset b becomes a fixed gate, unless a shift of a parameter removes it.
2. exp(−iθG)·C = C·exp(−iθ·C†GC) moves each fixed gate to the end of the circuit.
3. exp(−iθG)·exp(−iθG′) = exp(−iθ(G + G′)), if G and G′ commute, merges rotations that share a
   parameter into one layer. One of the two must also commute with all layers between them.

Each layer gives one generator. So for all parameter values, the circuit is its leading fixed gates,
then an element of the group of the generators, then the fixed gates that were moved to the end.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import zip_longest

from ..adapters.cleaning import PLAINLY_ROUND_OFF
from ..errors import warn
from ..operators.pauli.sums import PauliSums
from ..runtime.limits import watched
from ..runtime.tolerances import DOUBLE_TOL, LONG_ROUNDING
from .conjugation import Conjugation, Sum, commute
from .gates import Angle, Fixed, FixedGates, Flat, Gate, Rotation, evolution

_BATCH = (
    "The fixed gates differ within the circuit's batch, so it has no one state or observable. Pass "
    "one example to circuit_generators."
)


@dataclass(eq=False)
class _Layer:
    """Represents exp(−iθ·terms).

    `scales` has, for each word, the size of the largest sum that added to it. A word that is far
    smaller than that has cancelled.
    """

    terms: Sum = field(default_factory=dict)
    scales: dict[int, float] = field(default_factory=dict)

    def add(self, terms: Sum, weight: float) -> None:
        scale = abs(weight) * max(map(abs, terms.values()), default=0)
        for word, coefficient in terms.items():
            self.terms[word] = self.terms.get(word, 0) + weight * coefficient
            self.scales[word] = max(self.scales.get(word, 0), scale)

    def generator(self) -> Sum:
        return {w: c for w, c in self.terms.items() if abs(c) > DOUBLE_TOL * self.scales[w]}


class _Layers:
    """Keeps the rotations so far, in an order in which their product is the circuit."""

    def __init__(self, half: int) -> None:
        self.layers: list[_Layer] = []
        self._half = half
        self._latest: dict[Hashable, _Layer] = {}

    def add(self, terms: Sum, parameter: Hashable, weight: float) -> None:
        layer = self._latest.get(parameter)
        if layer is None or not self._bring_together(layer, terms):
            layer = self._latest[parameter] = _Layer()
            self.layers.append(layer)
        layer.add(terms, weight)

    def _bring_together(self, layer: _Layer, terms: Sum) -> bool:
        """Return whether a new rotation can join `layer`, by moving it back or the layer
        forward.
        """
        if not commute(terms, layer.terms, self._half):
            return False
        position = self.layers.index(layer)
        between = self.layers[position + 1 :]
        if all(commute(terms, other.terms, self._half) for other in between):
            return True
        if all(commute(layer.terms, other.terms, self._half) for other in between):
            self.layers.append(self.layers.pop(position))
            return True
        return False


def collect(flat: Flat, conjugate: bool, share: bool) -> tuple[PauliSums, FixedGates]:
    """Return the generators of all variants of a circuit, and the fixed gates around them.

    A variant is the list of gates for one example of a batch, or for one tape.

    Args:
        conjugate: Whether to move the fixed gates by identity 2. Otherwise they are ignored,
            unless they are part of a parametrised gate.
        share: Whether rotations that share a parameter are merged by identity 3.
    """
    n_qubits, by_source = len(flat.layout.wires), defaultdict[Hashable, list[list[Sum]]](list)
    fixed_gates = []
    for gates, source in zip_longest(flat.variants, flat.sources):
        if any(isinstance(gate, Rotation) for gate in gates):
            generators, fixed = _collect(gates, Conjugation(n_qubits), conjugate, share)
            by_source[source] += [] if generators in by_source[source] else [generators]
            fixed_gates.append(fixed)
    if not by_source:
        raise ValueError(
            "The circuit has no free parameter, so it generates no algebra. Leave its parameters "
            "unbound in Qiskit; in PennyLane, pass example arguments to circuit_generators."
        )
    first, *others = by_source.values()
    if any(other != first for other in others):
        raise ValueError(
            f"The function runs {len(by_source)} different circuits, and each has its own algebra. "
            "Pass one QNode at a time."
        )
    varies = flat.more or any(other != fixed_gates[0] for other in fixed_gates)
    sums = Conjugation(n_qubits).packed([terms for variant in first for terms in variant])
    return sums, fixed_gates[0]._replace(ambiguity=_BATCH if varies else "")


def _collect(
    gates: list[Gate], conjugation: Conjugation, conjugate: bool, share: bool
) -> tuple[list[Sum], FixedGates]:
    shiftable = _shiftable([gate.angle for gate in gates if isinstance(gate, Rotation)])
    start = next(i for i, gate in enumerate(gates) if isinstance(gate, Rotation) or gate.inner)
    layers = _Layers(conjugation.half)
    moved: list[Fixed] = []
    for gate in watched(gates[start:], 1):
        following: list[Gate] = [gate]
        if isinstance(gate, Rotation):
            _warn_of_dropped_terms(gate)
            terms = conjugation.of_labels(gate.qubits, gate.terms)
            weights = gate.angle.weights if share else {}
            for parameter, weight in (weights or {object(): 1.0}).items():
                layers.add(terms, parameter, weight)
            offset = gate.angle.offset if weights and shiftable.isdisjoint(weights) else 0.0
            following = list(evolution(gate.qubits, gate.terms, offset))
        for fixed in following:
            if isinstance(fixed, Fixed) and (conjugate or fixed.inner):
                conjugation.append(fixed)
                moved.append(fixed)
    generators = [terms for layer in layers.layers if (terms := layer.generator())]
    leading = tuple(gate for gate in gates[:start] if isinstance(gate, Fixed))
    return generators, FixedGates(leading, tuple(moved))


def _warn_of_dropped_terms(gate: Rotation) -> None:
    """Warn of a term that is too small to be kept, and too large to be plain round-off."""
    sizes = [abs(c) for _, c in gate.terms]
    highest = DOUBLE_TOL * max(sizes, default=0)
    lowest = PLAINLY_ROUND_OFF * highest * len(sizes) ** 0.5
    if dropped := [size for size in sizes if lowest < size <= highest]:
        warn(
            f"The generator of a gate has a term {max(dropped) / max(sizes):.0e} times its "
            "largest, which was dropped as rounding. To keep it, pass the generators themselves to "
            "dla with a smaller tol, or work in a rotating frame."
        )


def _shiftable(angles: list[Angle]) -> set[Hashable]:
    """Return the parameters that can absorb the constant offsets of their angles.

    Any other offset becomes a fixed gate.
    """
    uses: dict[Hashable, list[Angle]] = defaultdict(list)
    for angle in angles:
        for parameter in angle.weights:
            uses[parameter].append(angle)
    return {parameter for parameter, used in uses.items() if _absorbs(parameter, used)}


def _absorbs(parameter: Hashable, angles: list[Angle]) -> bool:
    """Return whether one shift of a parameter removes the offset of each of its angles.

    For angles wₖθ + bₖ, that needs one s with bₖ = wₖs for all k. It is taken from the largest
    |wₖ|. What is left is compared in radians, since the parameter can be in any unit.
    """
    if len(angles) == 1:
        return True
    if any(len(angle.weights) > 1 for angle in angles):
        return False
    fastest = max(angles, key=lambda angle: abs(angle.weights[parameter]))
    shift = fastest.offset / fastest.weights[parameter]
    return all(
        abs(angle.offset - shift * angle.weights[parameter])
        < LONG_ROUNDING * max(1, abs(angle.offset))
        for angle in angles
    )
