"""The terms of OpenFermion and Cirq operators, read without importing either."""

from collections.abc import Hashable, Iterator
from typing import Any

from ..forms.pauli.fermions import jordan_wigner
from ..forms.pauli.words import labels
from .terms import Culprit, as_number

Word = dict[Hashable, str]  # the letter on each qubit


def accepts(item: Any) -> bool:
    return any(name.partition(".")[0] in ("openfermion", "cirq") for name in _classes(item))


def terms_of(culprit: Culprit) -> Iterator[tuple[Word, Any]]:
    """A `LineQubit` is its number. Mode j is qubit j, under the Jordan-Wigner map."""
    item, classes = culprit.item, _classes(culprit.item)
    if "openfermion.QubitOperator" in classes:
        yield from ((dict(word), c) for word, c in item.terms.items())
    elif "openfermion.FermionOperator" in classes:
        for ladders, coefficient in item.terms.items():
            codes, weights = jordan_wigner(ladders, 1 + max((j for j, _ in ladders), default=0))
            for label, weight in zip(labels(codes), weights.tolist(), strict=True):
                scaled = weight * as_number(coefficient, culprit)
                yield dict[Hashable, str](enumerate(label)), scaled
    elif {"cirq.PauliString", "cirq.PauliSum"} & classes:
        for string in item if "cirq.PauliSum" in classes else [item]:
            yield {_qubit(q): str(gate) for q, gate in string.items()}, string.coefficient
    else:
        raise TypeError(
            f"{culprit} is a {type(item).__name__}. Pass a QubitOperator or FermionOperator from "
            "OpenFermion, a PauliString or PauliSum from Cirq, or its matrix."
        )


def _classes(item: Any) -> set[str]:
    return {f"{cls.__module__.partition('.')[0]}.{cls.__name__}" for cls in type(item).__mro__}


def _qubit(qubit: Any) -> Hashable:
    return qubit.x if "cirq.LineQubit" in _classes(qubit) and qubit.x >= 0 else qubit
