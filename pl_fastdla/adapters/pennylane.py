"""Reads and writes PennyLane's operators, Pauli words and sentences, and Fermi operators."""

import inspect
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.fermi import FermiSentence, FermiWord
from pennylane.pauli import PauliSentence, PauliWord

from ..errors import LimitError, NotOnQubits
from ..linalg.rows import Rows
from ..operators.pauli.transform import decompose
from ..operators.pauli.words import LETTERS, reserve_codes
from ..runtime.arrays import Array
from ..runtime.limits import watched
from ..runtime.tolerances import ROUNDING
from .labels import as_dicts
from .terms import NamedInput, Terms, as_number, is_single_precision, ordered_wires

_CODES = {letter: code for code, letter in enumerate(LETTERS)}
_GATES = {"X": qml.X, "Y": qml.Y, "Z": qml.Z}
# An operator is written as a dense matrix on at most this many wires, where that takes 270 MB.
MOST_DENSE_WIRES = 12
# In doubles, the cosine of π/2 or 3π/2 is smaller than this, but not zero.
_RIGHT_ANGLE = 1e-15


@contextmanager
def unrecorded() -> Iterator[None]:
    """Build operators as plain objects, which neither a queue nor program capture records."""
    uncaptured = qml.capture.pause() if qml.capture.enabled() else nullcontext()
    with qml.QueuingManager.stop_recording(), uncaptured:
        yield


def accepts(item: object) -> bool:
    return is_pauli(item) or isinstance(item, qml.operation.Operator | FermiWord | FermiSentence)


def is_pauli(item: object) -> bool:
    return isinstance(item, PauliWord | PauliSentence)


def summands(item: Any) -> list[Any]:
    """Split a sum into its terms. A sentence is split into bare words, as PennyLane does."""
    if isinstance(item, qml.ops.Sum):
        return list(item.operands)
    if isinstance(item, PauliSentence):
        return [word for word, coefficient in item.items() if coefficient != 0]
    if isinstance(item, FermiSentence):
        return [PauliSentence({word: c}) for word, c in _as_paulis(item).items()]
    if not isinstance(item, qml.operation.Operator) or len(item.pauli_rep or ()) < 2:
        return [item]
    return [PauliSentence({word: c}) for word, c in item.pauli_rep.items()]


def pulse_terms(hamiltonian: Any) -> list[Any]:
    """Return the drift of a `qml.pulse` Hamiltonian, and the operator of each control.

    A drive has two terms, with the cosine and the sine of its phase. They are one control unless
    the phase varies, and none if the amplitude is fixed at zero.
    """
    terms = zip(hamiltonian.coeffs_parametrized, hamiltonian.ops_parametrized, strict=True)
    with unrecorded():
        found = [hamiltonian.H_fixed()] if hamiltonian.ops_fixed else []
        for control, op in terms:
            fixed = _fixed_numbers(control)
            if hasattr(control, "freq_is_callable") or "phase" not in fixed:
                found += [op] if fixed.get("amp", 1) else []
                continue
            cos, sin = (f(float(fixed["phase"])) for f in (np.cos, np.sin))
            weights = [w if abs(w) > _RIGHT_ANGLE else 0.0 for w in (cos, sin)]
            found.append(qml.dot(weights, [op, next(terms)[1]]))
    return found


def _fixed_numbers(control: Any) -> dict[str, Any]:
    """Return the constant amplitude, phase and frequency of a drive of `qml.pulse`.

    PennyLane keeps them only in the closure of the drive's function.
    """
    if not hasattr(control, "phase_is_callable"):
        return {}
    known = inspect.getclosurevars(control.func).nonlocals
    return {name: value for name, value in known.items() if not callable(value)}


def read(inputs: list[NamedInput]) -> Terms:
    """Read operators as terms on all the wires that any of them acts on."""
    with unrecorded():
        sums = [list(watched(terms_of(named.item, named))) for named in watched(inputs)]
    words = [word for terms in sums for word, _ in terms]
    touched: list[Hashable] = []
    for named, terms in zip(inputs, sums, strict=True):
        if isinstance(named.item, qml.operation.Operator):
            touched.extend(named.item.wires)
        touched.extend(wire for word, _ in terms for wire in word)
    wires = ordered_wires(touched)
    position = {wire: i for i, wire in enumerate(wires)}
    reserve_codes(len(words), len(wires))
    codes = bytearray(len(words) * len(wires))
    for row, word in enumerate(watched(words)):
        for wire, letter in word.items():
            codes[row * len(wires) + position[wire]] = _CODES[letter]
    return Terms(
        [len(terms) for terms in sums],
        np.frombuffer(codes, np.uint8).reshape(len(words), len(wires)),
        [coefficient for terms in sums for _, coefficient in terms],
        wires,
    )


def terms_of(item: Any, named: NamedInput) -> Iterator[tuple[Any, Any]]:
    """Yield the (word, coefficient) pairs of an operator. A word may occur more than once."""
    if isinstance(item, FermiWord | FermiSentence):
        yield from _as_paulis(item).items()
    elif isinstance(item, qml.ops.Sum):  # Going term by term shows what cancels.
        for operand in item.operands:
            yield from terms_of(operand, named)
    elif item.pauli_rep is not None:
        yield from item.pauli_rep.items()
    elif isinstance(item, qml.ops.SProd):
        scalar = as_number(item.scalar, named)
        yield from ((word, scalar * c) for word, c in terms_of(item.base, named))
    elif isinstance(item, qml.ops.Prod):
        product = PauliSentence({PauliWord({}): 1.0})
        for operand in item.operands:
            factor = PauliSentence()
            for word, coefficient in terms_of(operand, named):
                factor[word] += coefficient
            product = product @ factor
        yield from product.items()
    else:
        matrix = _matrix(item, named)
        codes, coefficients = decompose(matrix)
        if is_single_precision(matrix):
            coefficients = coefficients.astype(np.complex64)
        yield from zip(_words(codes, tuple(item.wires)), coefficients, strict=True)


def _as_paulis(fermions: Any) -> Any:
    """Apply the Jordan-Wigner map. PennyLane's own drops small terms, whatever their units."""
    terms = fermions.items() if isinstance(fermions, FermiSentence) else [(fermions, 1.0)]
    sentence, sizes = PauliSentence(), defaultdict[Any, float](float)
    for ladders, coefficient in terms:
        for word, weight in qml.jordan_wigner(ladders, ps=True).items():
            sentence[word] += weight * coefficient
            sizes[word] += abs(weight * coefficient)
    return PauliSentence({w: c for w, c in sentence.items() if not abs(c) <= ROUNDING * sizes[w]})


def write(rows: Rows, codes: Array, wires: tuple[Hashable, ...], as_operators: bool) -> list[Any]:
    """Write rows of coefficients as Pauli sentences, or with `as_operators` as operators."""
    sentences = as_dicts(rows, _words(codes, wires), PauliSentence)
    if not as_operators:
        return sentences
    with unrecorded():
        builder = _OperatorBuilder(wires)
        return [builder.operator(sentence) for sentence in watched(sentences)]


class _OperatorBuilder:
    """Builds the operators that `PauliSentence.operation` would, sharing gates and products."""

    def __init__(self, wires: tuple[Hashable, ...]) -> None:
        # PennyLane gets the matrix of c·I() wrong if the identity has no wire.
        self._spare = list(wires[:1])
        self._gates: dict[tuple[Hashable, str], Any] = {}
        self._products: dict[Any, Any] = {}

    def operator(self, sentence: Any) -> Any:
        terms = []
        for word, coefficient in watched(sentence.items()):
            term = self._product(word) if word else qml.Identity(sentence.wires or self._spare)
            if coefficient != 1:
                term = qml.ops.SProd(
                    coefficient, term, _pauli_rep=PauliSentence({word: coefficient})
                )
            terms.append(term)
        return terms[0] if len(terms) == 1 else qml.ops.Sum(*terms, _pauli_rep=sentence)

    def _product(self, word: Any) -> Any:
        if word not in self._products:
            gates = [self._gates.get(factor) or self._gate(*factor) for factor in word.items()]
            alone = PauliSentence({word: 1.0})
            self._products[word] = qml.ops.Prod(*gates, _pauli_rep=alone) if gates[1:] else gates[0]
        return self._products[word]

    def _gate(self, wire: Hashable, letter: str) -> Any:
        return self._gates.setdefault((wire, letter), _GATES[letter]([wire]))


def _words(codes: Array, wires: tuple[Hashable, ...]) -> list[Any]:
    factors = [(wire, letter) for wire in wires for letter in LETTERS]
    row, col = codes.nonzero()
    flat = list(map(factors.__getitem__, (4 * col + codes[row, col]).tolist()))
    ptr = row.searchsorted(np.arange(len(codes) + 1)).tolist()
    return [PauliWord(dict(flat[ptr[i] : ptr[i + 1]])) for i in watched(range(len(codes)))]


def _matrix(op: Any, named: NamedInput) -> Any:
    """Return the matrix of an operator on its own wires."""
    if isinstance(op, qml.ops.Conditional):  # PennyLane gives it the matrix of its base.
        raise TypeError(f"{named} depends on a measurement. Pass the operator that it applies.")
    if isinstance(op, qml.SparseHamiltonian):
        matrix = op.sparse_matrix()
        entries = matrix.data
    elif len(op.wires) > MOST_DENSE_WIRES:
        raise LimitError(
            f"{named} has no Pauli representation, and {len(op.wires)} wires are too many to "
            "decompose its matrix. Write it as a sum of Paulis or as a SparseHamiltonian. On the "
            "device, a projector on a basis state can also be measured alone, or with shots."
        )
    else:
        try:
            matrix = entries = np.asarray(qml.math.unwrap([qml.matrix(op)])[0])
        # The second error means that its decomposition needs further wires.
        except (qml.exceptions.MatrixUndefinedError, qml.exceptions.TransformError):
            raise TypeError(
                f"{named} has neither a Pauli representation nor a matrix. Pass Hermitian "
                "operators; for the gates of a circuit, use circuit_generators."
            ) from None
    if matrix.ndim != 2 or not np.isfinite(entries).all():
        raise ValueError(f"{named} must have one matrix, with finite entries.")
    check_on_qubits(op, matrix.shape[0], named)
    return matrix


def check_on_qubits(op: Any, size: int, named: object) -> None:
    """Check that an operator with a matrix or a spectrum of this size has a qubit on each wire."""
    if size != 1 << len(op.wires):
        raise NotOnQubits(
            f"{named} acts on {size} states, where qubits on its wires have {1 << len(op.wires)}. "
            "Only qubits are read from PennyLane. For the algebra of qutrits, pass "
            "dla the matrix of each generator, as in qml.matrix(op, wire_order=wires)."
        )
