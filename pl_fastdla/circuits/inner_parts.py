"""Decides whether the fixed gates in a decomposition belong to one parametrised gate.

The H gates of H·RZ(θ)·H are part of the gate RX(θ), while the CNOTs between the layers of an ansatz
are gates of the circuit. Only the latter prepare the state or may be ignored.
"""

from collections.abc import Iterable, Iterator

from ..errors import LimitError
from .conjugation import Conjugation
from .gates import Fixed, Gate, Rotation, as_one_gate


def with_basis_change_inner(gates: Iterable[Gate], may_be_layers: bool) -> Iterator[Gate]:
    """Mark the fixed parts of an operation as inner if they only change the basis of its rotations.

    Then they multiply to the identity. The entanglers of an ansatz can do so by chance, so an
    operation that `may_be_layers` must also have just one parameter.
    """
    gates = list(gates)
    angles = [gate.angle for gate in gates if isinstance(gate, Rotation)]
    parameters = {p for angle in angles for p in angle.weights or [object()]}
    fixed = [gate for gate in gates if isinstance(gate, Fixed) and not gate.inner]
    if fixed and angles and (len(parameters) == 1 or not may_be_layers) and _cancel(fixed):
        return as_one_gate(gates)
    return iter(gates)


def _cancel(gates: list[Fixed]) -> bool:
    """Return whether the product of some gates commutes with every X and Z, and so is a phase."""
    qubits = {qubit for gate in gates for qubit in gate.qubits}
    n_qubits = max(qubits, default=0) + 1
    product, identity = Conjugation(n_qubits, gates), Conjugation(n_qubits)
    try:
        for single in (((qubit,), ((letter, 1),)) for qubit in qubits for letter in "XZ"):
            image, (word,) = product.of_labels(*single), identity.of_labels(*single)
            if list(image) != [word] or image[word].real < 0:
                return False
    except LimitError:  # The image has far more than one word.
        return False
    return True
