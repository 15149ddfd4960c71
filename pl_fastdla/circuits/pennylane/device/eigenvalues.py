"""Computes the eigenvalue that an observable has in each shot, from the sampled bits.

After the gates that diagonalise an observable A, a shot gives one bit for each wire, and A has the
eigenvalue λ(A) of that basis state. PennyLane looks it up in a table of all 2ⁿ eigenvalues. But
observables that are diagonal in one basis obey

    λ(A + B) = λ(A) + λ(B),    λ(AB) = λ(A)λ(B),    λ(cA) = cλ(A).

That applies if A and B measure the same thing on every wire that they share. So only the innermost
operands need tables, and the observable may act on any number of wires. Operands that disagree on a
wire are diagonalised together, as one matrix.

The bits of a wire and the eigenvalues are arrays with one entry for each shot. A table on k wires
has 2ᵏ entries, with the first wire as the most significant bit of the index.
"""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError

from ....adapters.arrays import to_host
from ....adapters.pennylane import MOST_DENSE_WIRES, check_on_qubits, unrecorded
from ....adapters.terms import NamedInput
from ....errors import LimitError
from ....runtime.arrays import Array
from ..traced_operations import NAME
from ..types import Operator

# A basis says what is measured on each wire: "X", "Y", "Z", or some other observable.
Basis = dict[Hashable, object]
# This maps each wire to its outcome in every shot.
Bits = Mapping[Hashable, Array]

_LETTERS = {"PauliX": "X", "PauliY": "Y", "PauliZ": "Z"}
_NOT_OBSERVABLES = qml.ops.Conditional, qml.ops.MidMeasure, qml.ops.PauliMeasure


class Diagonalised(NamedTuple):
    """Holds an observable in its eigenbasis.

    Attributes:
        basis: What is measured on each wire.
        gates: The gates that rotate that basis to the computational one.
        eigenvalues: Gives the eigenvalue in each shot from the bits that were sampled after them.
    """

    basis: Basis
    gates: list[Operator]
    eigenvalues: Callable[[Bits], Array | float]


def diagonalised(observable: Operator) -> Diagonalised:
    """Diagonalise an observable by parts that are as small as possible.

    Raises:
        LimitError: Parts that do not share a basis overlap on too many wires.
    """
    with unrecorded():
        if isinstance(observable, qml.Identity):
            return Diagonalised({}, [], lambda bits: 1.0)
        if isinstance(observable, qml.ops.qubit.BasisStateProjector):
            return _projector(observable)
        if isinstance(observable, qml.ops.SProd):
            base, scalar = diagonalised(observable.base), to_host(observable.scalar)
            return base._replace(eigenvalues=lambda bits: scalar * base.eigenvalues(bits))
        if isinstance(observable, qml.ops.Sum | qml.ops.Prod):
            return _composite(observable)
        return _by_table(observable)


def agree(first: Basis, second: Basis) -> bool:
    """Return whether two bases measure the same thing on every wire that they share."""
    return all(first.get(wire, measured) == measured for wire, measured in second.items())


def _projector(projector: Operator) -> Diagonalised:
    state = dict(zip(projector.wires, to_host(projector.data[0]).tolist(), strict=True))

    def eigenvalues(bits: Bits) -> Array:
        return np.all([bits[wire] == bit for wire, bit in state.items()], axis=0).astype(float)

    return Diagonalised(dict.fromkeys(state, "Z"), [], eigenvalues)


def _composite(observable: qml.ops.CompositeOp) -> Diagonalised:
    """Diagonalise a sum or a product.

    Operands that overlap are taken singly if their bases agree, and otherwise as one matrix.
    """
    parts = []
    for operands in observable.overlapping_ops:
        singly = list(map(diagonalised, operands))
        shared = _joined(singly) is not None
        parts += singly if shared else [_by_table(type(observable)(*operands))]
    joined, combine = _joined(parts), sum if isinstance(observable, qml.ops.Sum) else math.prod
    assert joined is not None
    return Diagonalised(*joined, lambda bits: combine(part.eigenvalues(bits) for part in parts))


def _joined(parts: list[Diagonalised]) -> tuple[Basis, list[Operator]] | None:
    """Return the common basis of some parts and its gates, or None if they disagree on a wire."""
    basis, gates = Basis(), list[Operator]()
    for part in parts:
        if not agree(basis, part.basis):
            return None
        gates += [gate for gate in part.gates if basis.keys().isdisjoint(gate.wires)]
        basis |= part.basis
    return basis, gates


def _by_table(observable: Operator) -> Diagonalised:
    if len(wires := list(observable.wires)) > MOST_DENSE_WIRES:
        raise LimitError(
            f"Sampling this observable needs the eigenvectors of a matrix on {len(wires)} wires, "
            "because its terms overlap and are not diagonal in one product basis. Sample groups "
            "of terms that share a basis, or take its expval, or its var without shots."
        )
    if not observable.has_diagonalizing_gates or isinstance(observable, _NOT_OBSERVABLES):
        raise DeviceError(f"The observable {observable} has no eigenbasis that {NAME} can sample.")
    table = np.asarray(to_host(observable.eigvals()))
    check_on_qubits(observable, len(table), NamedInput("The observable", None, observable))

    def eigenvalues(bits: Bits) -> Array:
        return table[sum(bits[wire] << power for power, wire in enumerate(reversed(wires)))]

    measured = _LETTERS.get(observable.name, observable)
    return Diagonalised(
        dict.fromkeys(wires, measured), list(observable.diagonalizing_gates()), eigenvalues
    )
