"""Finds the wide projectors on bit strings in an observable, which have too many Pauli words."""

from collections.abc import Hashable, Iterator, Mapping

import pennylane as qml

from ....adapters.arrays import to_host
from ....adapters.pennylane import terms_of
from ....adapters.terms import NamedInput, as_number
from ...runnable import MOST_EXPANDED_QUBITS
from ..types import Number, Operator


def terms_with_projectors(
    obs: Operator, named: NamedInput
) -> Iterator[tuple[Mapping[Hashable, str], Number]]:
    """Yield the terms of an observable. A wide projector is one, with "0" or "1" on each wire."""
    if not has_wide_projector(obs):
        yield from terms_of(obs, named)
    elif isinstance(obs, qml.ops.Sum):
        for operand in obs.operands:
            yield from terms_with_projectors(operand, named)
    elif isinstance(obs, qml.ops.SProd):
        scalar = as_number(obs.scalar, named)
        yield from ((word, scalar * c) for word, c in terms_with_projectors(obs.base, named))
    elif (bits := _bits_of(obs)) is not None:
        yield bits, 1.0
    else:
        yield from terms_of(obs, named)


def has_wide_projector(obs: Operator) -> bool:
    """Return whether an observable holds a projector, or a product of them, on many wires."""
    if obs.pauli_rep is not None or len(obs.wires) <= MOST_EXPANDED_QUBITS:
        return False
    if isinstance(obs, qml.ops.SProd):
        return has_wide_projector(obs.base)
    if isinstance(obs, qml.Projector) or _bits_of(obs) is not None:
        return True
    return isinstance(obs, qml.ops.CompositeOp) and any(map(has_wide_projector, obs.operands))


def _bits_of(obs: Operator) -> dict[Hashable, str] | None:
    """Return the bit of each wire, for a projector on a basis state or a product of such."""
    if isinstance(obs, qml.ops.qubit.BasisStateProjector):
        return dict(zip(obs.wires, ("01"[int(b)] for b in to_host(obs.data[0])), strict=True))
    if not isinstance(obs, qml.ops.Prod) or obs.has_overlapping_wires:
        return None
    bits: dict[Hashable, str] = {}
    for factor in map(_bits_of, obs.operands):
        if factor is None:
            return None
        bits |= factor
    return bits
