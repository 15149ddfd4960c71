"""Reads the terms of OpenFermion, Cirq and Qiskit Nature operators without importing those."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from ..operators.pauli.fermions import jordan_wigner
from ..operators.pauli.words import labels
from .arrays import classes_of
from .terms import NamedInput, as_number

Word = dict[Hashable, str]  # A word maps each qubit to its Pauli letter.

_LIBRARIES = "openfermion", "cirq", "qiskit_nature"


def accepts(item: object) -> bool:
    return any(name.partition(".")[0] in _LIBRARIES for name in classes_of(item))


def terms_of(named: NamedInput) -> Iterator[tuple[Word, Any]]:
    """Yield each word of an operator with its coefficient.

    Cirq's `LineQubit(j)` is qubit j. So is the fermionic mode j, under the Jordan-Wigner map.
    """
    item, classes = named.item, classes_of(named.item)
    if "openfermion.QubitOperator" in classes:
        yield from ((dict(word), c) for word, c in item.terms.items())
    elif "openfermion.FermionOperator" in classes:
        for ladders, coefficient in item.terms.items():
            yield from _of_ladders(ladders, as_number(coefficient, named))
    elif "qiskit_nature.FermionicOp" in classes:
        for actions, coefficient in item.terms():
            ladders = [(mode, action == "+") for action, mode in actions]
            yield from _of_ladders(ladders, as_number(coefficient, named), item.register_length)
    elif {"cirq.PauliString", "cirq.PauliSum"} & classes:
        for string in item if "cirq.PauliSum" in classes else [item]:
            yield {_qubit(q): str(gate) for q, gate in string.items()}, string.coefficient
    else:
        raise TypeError(
            f"{named} is a {type(item).__name__}. Pass a QubitOperator or FermionOperator from "
            "OpenFermion, a PauliString or PauliSum from Cirq, a FermionicOp from Qiskit "
            "Nature, or its matrix."
        )


def _of_ladders(
    ladders: Sequence[tuple[int, bool]], coefficient: complex, n_modes: int = 0
) -> Iterator[tuple[Word, complex]]:
    """Yield the Pauli terms of a product of fermionic ladder operators."""
    codes, weights = jordan_wigner(ladders, max(n_modes, 1, *(1 + j for j, _ in ladders)))
    for label, weight in zip(labels(codes), weights.tolist(), strict=True):
        yield dict[Hashable, str](enumerate(label)), weight * coefficient


def _qubit(qubit: Any) -> Hashable:
    return qubit.x if "cirq.LineQubit" in classes_of(qubit) and qubit.x >= 0 else qubit
