"""Reading an expanded PennyLane tape whose numbers are concrete."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError
from scipy import sparse

from ...adapters.arrays import to_host
from ...adapters.pennylane import terms_of, unrecorded
from ...adapters.reading import SINGLE_TOL
from ...adapters.terms import Culprit, as_number, is_single_precision
from ...runtime.arrays import Array
from .. import operations
from ..gates import Fixed, LabelSum, Rotation, matrix_terms
from ..precision import ROUNDING
from ..small import unitary_terms
from ..tapes import with_data
from . import Joint, Measurement, Runnable, Word, normalised, rotation
from .expansion import NAME, Exponential, is_fixed, is_rotation, is_standard, unsupported
from .numbers import is_scalar

_HERMITIAN = 1e-6  # the imaginary part that single precision explains, as a share of the largest

_known_terms: dict[tuple[Any, ...], LabelSum] = {}


class TapeReading:
    """A tape as a `circuit` and `measurements`. Column i of the values is its i-th number.

    Args:
        differentiate: Whether `by_parameters` will be called.
    """

    def __init__(self, tape: Any, differentiate: bool = False) -> None:
        self._qubits: dict[Hashable, int] = {}
        self._numbers: list[Any] = []
        self._others: dict[int, Any] = {}  # by position, the operations whose data are no angles
        self._vectors: dict[tuple[int, ...], Array] = {}
        self._trained = list(tape.trainable_params) if differentiate else []
        with unrecorded():
            gates = tuple(gate for op in tape.operations for gate in self._gates(op))
            self._observables = [m.obs for m in tape.measurements]
            self.measurements = [self._measurement(m) for m in tape.measurements]
        self.batched = not all(map(is_scalar, self._numbers))
        self.circuit = Runnable(
            len(self._qubits) or 1, gates, self._values(), self._vectors, self._trained
        )

    def by_parameters(
        self, by_values: Array, by_coefficients: list[Array]
    ) -> list[tuple[Array, bool]]:
        """Each trainable parameter's slope in each example, and whether it is itself batched."""
        count, slopes, wanted = len(self._numbers), list(by_values.T), set(self._trained)
        if refused := wanted & self._others.keys():
            raise _untrainable(self._others[min(refused)])
        observed = zip(self._observables, self.measurements, by_coefficients, strict=True)
        for obs, measurement, rows in observed if max(wanted, default=0) >= count else ():
            by_word = dict(zip(measurement.words, rows.T, strict=True))
            for part, index in _places_of_data(obs):
                needed = len(slopes) in wanted
                slopes.append(self._by_coefficient(part, index, by_word) if needed else None)
        return [(slopes[k], k < count and not is_scalar(self._numbers[k])) for k in self._trained]

    def _gates(self, op: Any) -> Iterator[Rotation | Joint | Fixed]:
        first, known = len(self._numbers), len(self._qubits)
        qubits = self._numbered(op.wires.labels)
        if is_rotation(op):
            self._numbers += op.data
            yield rotation(qubits, _remembered(op, _exponent_of), first)
            return
        if isinstance(op, Exponential):
            self._numbers += op.data
            yield self._joint(op, first)
            return
        self._others |= dict.fromkeys(range(first, first + len(op.data)), op)
        self._numbers += [0.0] * len(op.data)
        if isinstance(op, qml.BasisState | qml.StatePrep) and min(qubits) >= known:
            self._vectors |= _vectors_of(op, qubits)
        elif is_fixed(op) and op.batch_size is None:
            yield Fixed(qubits, _remembered(op, _matrix_of) if not op.data else _matrix_of(op))
        else:
            raise unsupported(op)

    def _joint(self, op: Any, first: int) -> Joint:
        *angles, leak = op.data
        if np.any(leak) and np.max(leak) > (_HERMITIAN * max(map(_peak, angles))) ** 2:
            raise DeviceError(
                f"An exponential on the wires {op.wires.tolist()} is not unitary, which is not "
                f"supported with {NAME}. Its exponent must be i times a Hermitian operator."
            )
        words = enumerate(map(self._word, op.hyperparameters["words"]), first)
        return Joint(tuple(rotation(q, ((label, 1.0),), k) for k, (q, label) in words))

    def _measurement(self, measurement: Any) -> Measurement:
        terms = self._terms(measurement.obs)
        coefficients = np.array(list(terms.values()), complex)
        if _peak(coefficients.imag) > _HERMITIAN * _peak(coefficients):
            raise DeviceError(
                f"{Culprit('The observable', None, measurement.obs)} is not Hermitian, which is "
                f"not supported with {NAME}. Measure its real and imaginary parts apart."
            )
        variance = isinstance(measurement, qml.measurements.VarianceMP)
        return Measurement(tuple(terms), coefficients.real.copy(), variance)

    def _terms(self, obs: Any) -> dict[Word, complex]:
        """Words with a coefficient of zero are kept, since they have a gradient."""
        culprit, terms = Culprit("The observable", None, obs), dict[Word, complex]()
        for native, coefficient in terms_of(obs, culprit):
            word = self._word(native)
            terms[word] = terms.get(word, 0) + as_number(coefficient, culprit)
        return terms

    def _by_coefficient(self, part: Any, index: int, by_word: dict[Word, Array]) -> Any:
        """A sum of products is linear in each of its numbers."""
        if not _is_linear(part):
            raise _untrainable(part)
        before, after = part.data[:index], part.data[index + 1 :]
        with unrecorded():
            one, zero = (self._terms(with_data(part, [*before, x, *after])) for x in (1.0, 0.0))
        if one.keys() - by_word.keys():  # PennyLane has dropped a term of zero
            raise _untrainable(part)
        return sum((c - zero.get(word, 0)).real * by_word[word] for word, c in one.items())

    def _values(self) -> Array:
        try:
            values = np.array(self._numbers, float)
        except ValueError:  # only some are batched
            values = np.array(np.broadcast_arrays(*self._numbers), float)
        values = values.reshape(len(self._numbers), -1).T if self._numbers else np.zeros((1, 0))
        # Single precision, as under `jax.jit`, must not turn a Clifford into a general rotation.
        meant = np.rint(values / (np.pi / 4)) * (np.pi / 4)
        near = np.isclose(values, meant, rtol=ROUNDING, atol=0)
        return np.where(near & (values == values.astype(np.float32)), meant, values)

    def _word(self, native: Any) -> Word:
        letters = sorted(zip(self._numbered(native), native.values(), strict=True))
        return tuple(qubit for qubit, _ in letters), "".join(letter for _, letter in letters)

    def _numbered(self, wires: Any) -> tuple[int, ...]:
        return tuple([self._qubits.setdefault(wire, len(self._qubits)) for wire in wires])


def _remembered(op: Any, read: Any) -> LabelSum:
    """`read(op)`, once for each kind of PennyLane's own gates."""
    settings = tuple(op.hyperparameters.items())
    if not is_standard(op) or not all(isinstance(value, str | int) for _, value in settings):
        return read(op)
    if (key := (type(op), len(op.wires), settings)) not in _known_terms:
        _known_terms[key] = read(op)
    return _known_terms[key]


def _exponent_of(op: Any) -> LabelSum:
    return tuple((label, -c.real) for label, c in operations.terms(op.generator(), op))


def _matrix_of(op: Any) -> LabelSum:
    try:
        matrix = operations.matrix(op)
    except ValueError:
        raise DeviceError(
            f"{op.name} is not unitary, which is not supported with {NAME}."
        ) from None
    rough = any(map(is_single_precision, op.data))
    return unitary_terms(matrix, SINGLE_TOL) if rough else matrix_terms(matrix)


def _vectors_of(op: Any, qubits: tuple[int, ...]) -> dict[tuple[int, ...], Array]:
    data = to_host(op.data[0])
    if isinstance(op, qml.StatePrep):
        return {qubits: normalised(data.toarray() if sparse.issparse(data) else data)}
    return {(q,): np.eye(2)[int(bit)] for q, bit in zip(qubits, data.ravel(), strict=True)}


def _places_of_data(obs: Any) -> Iterator[tuple[Any, int]]:
    """For each number of an observable, the summand that holds it and its position there."""
    if isinstance(obs, qml.ops.Sum):
        for operand in obs.operands:
            yield from _places_of_data(operand)
    else:
        yield from ((obs, index) for index in range(len(obs.data)))


def _is_linear(obs: Any) -> bool:
    if isinstance(obs, qml.ops.SProd):
        return _is_linear(obs.base)
    composite = isinstance(obs, qml.ops.Sum | qml.ops.Prod)
    return all(map(_is_linear, obs.operands)) if composite else not obs.data


def _peak(values: Any) -> float:
    return np.abs(values).max(initial=0)


def _untrainable(op: Any) -> DeviceError:
    return DeviceError(
        f"Differentiating by the numbers of {op.name} is not supported with the adjoint method of "
        f'{NAME}. Leave them out of the trainable parameters, or use diff_method="finite-diff".'
    )
