"""Labels such as "XXI", and dicts of them. Character i is qubit i."""

from collections.abc import Mapping
from typing import Any

from ..forms.pauli.words import LETTERS, codes_of, labels
from ..linalg.rows import Rows
from ..runtime.arrays import Array
from .terms import Culprit, Terms


def accepts(item: Any) -> bool:
    return isinstance(item, str | Mapping)


def summands(item: Any) -> list[Any]:
    return [item] if isinstance(item, str) else [{label: c} for label, c in item.items()]


def read(culprits: list[Culprit]) -> Terms:
    sizes: list[int] = []
    cleaned: list[str] = []
    coefficients: list[Any] = []
    for culprit in culprits:
        terms = {culprit.item: 1.0} if isinstance(culprit.item, str) else culprit.item
        for label in terms:
            cleaned.append(_clean(label, culprit))
            if len(cleaned[-1]) != len(cleaned[0]):
                raise ValueError(
                    f"{culprit} has a label of length {len(cleaned[-1])}, but the first label has "
                    f"length {len(cleaned[0])}. Pad the labels with I to one length."
                )
        sizes.append(len(terms))
        coefficients.extend(terms.values())
    return Terms(sizes, codes_of(cleaned, len(cleaned[0]) if cleaned else 0), coefficients)


def write(rows: Rows, codes: Array) -> list[dict[str, Any]]:
    return as_dicts(rows, labels(codes), dict)


def as_dicts(rows: Rows, keys: list[Any], kind: type) -> list[Any]:
    """One mapping of type `kind` per row, from `keys[column]` to the coefficient."""
    terms = list(zip(map(keys.__getitem__, rows.cols.tolist()), rows.vals.tolist(), strict=True))
    ptr = rows.ptr.tolist()
    return [kind(terms[ptr[i] : ptr[i + 1]]) for i in range(rows.height)]


def _clean(label: Any, culprit: Culprit) -> str:
    if not isinstance(label, str):
        raise TypeError(f'{culprit} has the key {label!r}. Keys must be labels such as "XXI".')
    cleaned = label.strip().upper()
    if unknown := cleaned.strip(LETTERS):
        raise ValueError(
            f"{culprit} has the unknown letter {unknown[0]!r} in {label!r}. A label is one of I, "
            "X, Y and Z per qubit; put signs and factors in a dict, as in {'XZ': -1}."
        )
    if not cleaned:
        raise ValueError(f"{culprit} has an empty label. Write one of I, X, Y and Z per qubit.")
    return cleaned
