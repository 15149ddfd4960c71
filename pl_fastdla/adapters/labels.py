"""Reads and writes sums of Pauli labels, given as strings, dicts or lists of pairs.

A label is dense, like "XXI", where character i is qubit i, or sparse, like "X0 X1". The operators
of the libraries in `foreign` are read through this module too.
"""

import re
from collections.abc import Hashable, Iterable, Mapping
from itertools import islice, repeat
from numbers import Integral
from typing import Any, NamedTuple, cast

import numpy as np

from ..linalg.lookup import distinct
from ..linalg.rows import Rows
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import LETTERS, codes_of, labels, reserve_codes, unpack
from ..runtime.arrays import Array
from ..runtime.limits import watched
from . import foreign
from .foreign import Word
from .terms import NamedInput, Terms

# This many terms become Python objects in some tens of milliseconds.
_TERMS_PER_BATCH = 1 << 16
# If this many coefficients have so few distinct values, it pays to share their Python objects.
_MANY_NUMBERS, _FEW_NUMBERS = 1024, 64
_FACTOR = re.compile(r"[\s*]*([IXYZ])([0-9]+)")


def accepts(item: object) -> bool:
    return isinstance(item, str | Mapping | _Term) or _are_pairs(item) or foreign.accepts(item)


def summands(item: Any) -> list[Any]:
    """Split one sum into its terms, each as an operator."""
    if isinstance(item, str):
        return [item]
    if not foreign.accepts(item):
        return [{label: c} for label, c in _pairs(item)]
    terms = read([NamedInput("The sum", None, item)])
    sums = PauliSums.from_terms(terms.sizes, terms.codes, np.array(terms.coefficients, complex))
    words = labels(unpack(sums.words[sums.rows.cols], sums.n_qubits))
    terms_alone = zip(words, sums.rows.vals.tolist(), strict=True)
    return [_Term(dict(zip(terms.wires or (), word, strict=False)), c) for word, c in terms_alone]


class _Term(NamedTuple):
    word: Word
    coefficient: Any


def read(inputs: list[NamedInput]) -> Terms:
    """Read sums of labels, and check that all dense labels have one length."""
    sums = [_terms(named) for named in watched(inputs)]
    words = [word for terms in sums for word, _ in terms]
    any_sparse, width = any(isinstance(word, dict) for word in words), None
    for named, terms in zip(inputs, sums, strict=True):
        for word in (w for w, _ in terms if isinstance(w, str) and not (any_sparse and w in "I")):
            if not word:
                raise ValueError(
                    f"{named} has an empty label. Write one of I, X, Y and Z per qubit."
                )
            if len(word) != (width := width or len(word)):
                raise ValueError(
                    f"{named} has a label of length {len(word)}, but the first label has "
                    f"length {width}. Pad the labels with I to one length."
                )
    sizes, coefficients = list(map(len, sums)), [c for terms in sums for _, c in terms]
    if not any_sparse:
        reserve_codes(len(words), width or 0)
        return Terms(sizes, codes_of(cast(list[str], words), width or 0), coefficients)
    placed = [
        word if isinstance(word, dict) else dict[Hashable, str](enumerate(word)) for word in words
    ]
    wires = _wires({wire for word in placed for wire in word})
    position = {wire: i for i, wire in enumerate(wires)}
    reserve_codes(len(words), len(wires))
    codes = np.zeros((len(words), len(wires)), np.uint8)
    for row, letters in watched(zip(codes, placed, strict=True)):
        row[[position[wire] for wire in letters]] = list(map(LETTERS.index, letters.values()))
    return Terms(sizes, codes, coefficients, wires)


def write(rows: Rows, codes: Array) -> list[dict[str, Any]]:
    return as_dicts(rows, labels(codes), dict)


def as_dicts(rows: Rows, keys: list[Any], kind: type) -> list[Any]:
    """Return one mapping of type `kind` for each row, from `keys[column]` to the coefficient."""
    found: list[Any] = []
    objects = np.fromiter(keys, object, len(keys))
    step = 1 + _TERMS_PER_BATCH * rows.height // (1 + rows.height + len(rows.cols))
    for first in watched(range(0, rows.height, step), 1):
        part = rows.span(first, min(first + step, rows.height))
        terms = zip(objects[part.cols].tolist(), _numbers(part.vals), strict=True)
        found += map(kind, map(islice, repeat(terms), part.sizes.tolist()))
    return found


def _numbers(values: Array) -> list[Any]:
    """Return values as Python numbers. If they are many and repeat, equal ones are one object."""
    if len(values) < _MANY_NUMBERS or len(np.unique(values[:_MANY_NUMBERS])) > _FEW_NUMBERS:
        return values.tolist()
    table, positions = distinct(values)
    return table.astype(object)[positions].tolist()


def _are_pairs(item: object) -> bool:
    def is_pair(term: object) -> bool:
        return (
            isinstance(term, list | tuple)
            and len(term) == 2
            and isinstance(term[0], str)
            and not isinstance(term[1], str)
        )

    return isinstance(item, list | tuple) and bool(item) and all(map(is_pair, item))


def _pairs(item: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(item, str):
        return [(item, 1.0)]
    return item.items() if isinstance(item, Mapping) else item


def _terms(named: NamedInput) -> list[tuple[str | Word, Any]]:
    item = named.item
    if isinstance(item, _Term):
        return [item]
    if not isinstance(item, str | dict) and foreign.accepts(item):
        return list(watched(foreign.terms_of(named)))
    return [(_parsed(label, named), c) for label, c in watched(_pairs(item))]


def _wires(used: set[Any]) -> tuple[Hashable, ...]:
    """Order the qubits: numbered ones run from 0 without a gap, and any others follow, sorted."""
    numbers = {wire for wire in used if isinstance(wire, Integral)}
    count = max(map(int, numbers), default=-1) + 1
    return (*range(count), *sorted(used - numbers)) or (0,)


def _parsed(label: Any, named: NamedInput) -> str | Word:
    """Check a label. Return a dense one in upper case, and a sparse one as a `Word`."""
    if not isinstance(label, str):
        raise TypeError(f'{named} has the key {label!r}. Keys must be labels such as "XXI".')
    cleaned = label.strip().upper()
    if not (unknown := cleaned.strip(LETTERS)):
        return cleaned
    if _FACTOR.sub("", cleaned):
        raise ValueError(
            f"{named} has the unknown letter {unknown[0]!r} in {label!r}. A label is one of I, "
            'X, Y and Z per qubit, or has numbered factors as in "X0 Z2"; put signs and factors in '
            "a dict, as in {'XZ': -1}."
        )
    factors = _FACTOR.findall(cleaned)
    word: Word = {int(qubit): letter for letter, qubit in factors}
    if len(word) < len(factors):
        raise ValueError(f"{named} names a qubit twice in {label!r}. Multiply those factors out.")
    return word
