"""Recognises the kind of the caller's operators, and reads them into the internal form."""

import importlib
import sys
from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..operators.base import Operators
from ..operators.conversions import count_qubits
from ..operators.dense.entries import MatrixEntries
from ..operators.pauli.sums import PauliSums
from ..runtime.arrays import Array
from ..runtime.limits import reserve, watched
from ..runtime.tolerances import DOUBLE_TOL, SINGLE_TOL
from . import arrays, labels
from .terms import Layout, NamedInput, Terms, as_number, is_single_precision, ordered_wires

# An entry of a matrix takes this much memory while it is read and its pattern is found.
_BYTES_PER_ENTRY = 400
_PLAIN_NUMBERS = {float, complex, np.float64, np.complex128}
_DESCRIPTIONS = {
    "pennylane": "a PennyLane operator",
    "qiskit": "a Qiskit operator",
    "dict": "a label or dict",
    "matrix": "a matrix",
}


class Reading(NamedTuple):
    """Holds operators exactly as they were given, so their rows are complex and may be zero.

    Attributes:
        tol: The relative precision that the type of the numbers suggests.
        entries: The same operators entry by entry, if they are matrices.
    """

    operators: Operators
    layout: Layout
    tol: float
    inputs: list[NamedInput]
    entries: MatrixEntries | None = None


def adapter(kind: str) -> Any:
    """Return the module that handles one kind of Pauli operator, importing its framework."""
    if kind == "dict":
        return labels
    try:
        return sys.modules.get(f"{__package__}.{kind}") or importlib.import_module(
            f".{kind}", __package__
        )
    except ModuleNotFoundError as error:
        raise ImportError(f"This output needs {kind}: pip install {kind}.") from error


def kind_of(item: object) -> str:
    """Return "pennylane", "qiskit", "dict" or "matrix"."""
    for framework in ("pennylane", "qiskit"):
        if (
            framework in sys.modules
            and _may_belong(item, framework)
            and adapter(framework).accepts(item)
        ):
            return framework
    return "dict" if labels.accepts(item) else "matrix"


def listed(generators: Any) -> list[Any]:
    """Return the generators as a list. One sum in place of a list stands for its terms."""
    if is_pulse(generators):
        return listed([generators])
    if (kind := kind_of(generators)) != "matrix":
        return list(adapter(kind).summands(generators))
    if arrays.is_one_matrix(generators):
        return [generators]
    if not isinstance(generators, Iterable):
        raise TypeError(
            f"Expected a list of operators, but got {type(generators).__name__}. For a circuit, "
            "call circuit_generators first."
        )
    return [
        part
        for item in watched(generators)
        for part in (adapter("pennylane").pulse_terms(item) if is_pulse(item) else [item])
    ]


def is_pulse(item: object) -> bool:
    return hasattr(item, "ops_parametrized")


def read(items: list[Any], noun: str = "Generator", wires: tuple[Hashable, ...] = ()) -> Reading:
    """Read operators of one kind. `wires` are PennyLane wires to include, used or not."""
    inputs = [NamedInput(noun, i, item) for i, item in enumerate(items)]
    kind = _common_kind(inputs)
    if kind == "matrix":
        return _read_matrices(inputs)
    terms = adapter(kind).read(inputs)
    if terms.wires is None:
        layout = Layout(kind, tuple(range(terms.codes.shape[1])), kind == "qiskit")
        return _read_sums(terms, layout.arrange(terms.codes, kind), layout, inputs)
    layout = Layout(kind, ordered_wires((*wires, *terms.wires)) if wires else terms.wires, False)
    return _read_sums(terms, placed(terms.codes, terms.wires, layout.wires), layout, inputs)


def read_beside(item: Any, noun: str, layout: Layout, size: int) -> Reading | None:
    """Read one more operator on the space of earlier ones, or return None if it acts on other
    wires.
    """
    inputs, kind = [NamedInput(noun, None, item)], kind_of(item)
    if kind == "matrix":
        reading = _read_matrices(inputs)
    else:
        terms = adapter(kind).read(inputs)
        codes = terms.codes
        if kind == "dict" and terms.wires:
            terms = terms._replace(wires=_by_position(terms.wires, layout.wires))
        if terms.wires is not None:
            codes = placed(
                terms.codes, terms.wires, tuple(dict.fromkeys((*layout.wires, *terms.wires)))
            )
            outside = np.flatnonzero(codes[:, len(layout.wires) :].any(axis=1))
            if any(as_number(terms.coefficients[k], inputs[0]) for k in outside):
                return None
            codes = codes[:, : len(layout.wires)]
        elif not len(codes):
            codes = np.zeros((0, len(layout.wires)), np.uint8)
        reading = _read_sums(terms, layout.arrange(codes, kind), layout, inputs)
    if reading.operators.size != size:
        raise ValueError(
            f"{inputs[0]} acts on {_space(reading.operators.size)}, but the generators act on "
            f"{_space(size)}."
        )
    return reading


def _by_position(numbers: tuple[Any, ...], wires: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    """Map the qubit numbers of a label to wires. They are positions if no wire is an integer."""
    if any(isinstance(wire, Integral) for wire in wires):
        return numbers
    return tuple(dict(enumerate(wires)).get(number, number) for number in numbers)


def _space(size: int) -> str:
    n_qubits = count_qubits(size)
    return f"{size} states" if n_qubits is None else f"{n_qubits} qubits"


def _may_belong(item: object, framework: str) -> bool:
    return any(str(cls.__module__).startswith(framework) for cls in type(item).__mro__)


def _common_kind(inputs: list[NamedInput]) -> str:
    """Return the kind that all inputs share, or raise `TypeError` if they are mixed."""
    first_of_type = {type(named.item): named for named in reversed(inputs)}
    kinds: dict[str, NamedInput] = {}
    for named in sorted(first_of_type.values(), key=lambda named: named.position or 0):
        kinds.setdefault(kind_of(named.item), named)
    if len(kinds) > 1:
        if "matrix" in kinds:
            # This raises a clearer error if it is not a matrix at all.
            arrays.read([kinds["matrix"]])
        (kind, first), (other_kind, other), *_ = kinds.items()
        raise TypeError(
            f"{other} is {_DESCRIPTIONS[other_kind]}, but {first.noun.lower()} {first.position} is "
            f"{_DESCRIPTIONS[kind]}. Mixed kinds have no common qubit order: convert them to one."
        )
    return next(iter(kinds), "dict")


def _read_matrices(inputs: list[NamedInput]) -> Reading:
    matrices = arrays.read(inputs)
    size = matrices[0].shape[0]
    tol = SINGLE_TOL if any(map(is_single_precision, matrices)) else DOUBLE_TOL
    layout = Layout(
        "matrix", tuple(range(count_qubits(size) or 0)), None, factors=arrays.tensor_factors(inputs)
    )
    count = sum(int(m.nnz if sparse.issparse(m) else np.count_nonzero(m)) for m in matrices)
    dense = sum(16 * m.size for m in matrices if not sparse.issparse(m))
    reserve(max(_BYTES_PER_ENTRY * count, dense), "Reading the matrices")
    entries = MatrixEntries.of(matrices)
    return Reading(entries.matrices(), layout, tol, inputs, entries)


def _read_sums(terms: Terms, codes: Array, layout: Layout, inputs: list[NamedInput]) -> Reading:
    tol, values = DOUBLE_TOL, terms.coefficients
    plain = set(map(type, values)) <= _PLAIN_NUMBERS
    if not plain or not np.isfinite(numbers := np.array(values, complex)).all():
        owners = np.arange(len(inputs)).repeat(terms.sizes).tolist()
        numbers = np.array(list(map(as_number, values, (inputs[i] for i in owners))), complex)
        tol = SINGLE_TOL if any(map(is_single_precision, values)) else tol
    return Reading(PauliSums.from_terms(terms.sizes, codes, numbers), layout, tol, inputs)


def placed(codes: Array, own: tuple[Hashable, ...], wires: tuple[Hashable, ...]) -> Array:
    """Return letter codes with one column for each of `wires`, which include their `own` wires."""
    if own == wires:
        return codes
    wider = np.zeros((len(codes), len(wires)), np.uint8)
    position = {wire: i for i, wire in enumerate(wires)}
    wider[:, [position[wire] for wire in own]] = codes
    return wider
