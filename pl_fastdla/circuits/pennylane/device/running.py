"""Reads an expanded PennyLane tape, whose numbers are concrete, into the simulator's form."""

from collections.abc import Hashable, Iterable, Iterator, Mapping

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError
from scipy import sparse

from ....adapters.arrays import to_host
from ....adapters.pennylane import unrecorded
from ....adapters.terms import NamedInput, as_number, is_single_precision
from ....errors import NotOnQubits, warn
from ....operators.states import normalised
from ....runtime.arrays import Array
from ....runtime.tolerances import DOUBLE_TOL, LONG_SINGLE_ROUNDING, SINGLE_ROUNDING, SINGLE_TOL
from ...gates import Fixed, LabelSum, matrix_terms, on_support, projector
from ...local_operators import unitary_terms
from ...runnable import (
    MOST_EXPANDED_QUBITS,
    AnyGate,
    GateTuple,
    Joint,
    Measurement,
    Qubits,
    Runnable,
    Word,
    is_projector,
    rotation,
)
from .. import operations
from ..operations import is_controlled_generator, is_fixed, with_data
from ..traced import is_complex, is_scalar, is_traced
from ..traced_operations import (
    NAME,
    Check,
    Evolved,
    Exponential,
    TracedArray,
    not_hermitian,
    unsupported,
    untrainable,
)
from ..types import Number, Operator, Tape
from .measurements import is_moment
from .projectors import terms_with_projectors

# Angles up to this many radians, or one full turn, are snapped. They then move by at most 2e-6.
_MOST_SNAPPED = 7


class TapeReading:
    """Holds a tape as a runnable `circuit` and the `moments` to measure. Column i of the circuit's
    values is the tape's i-th number.

    A matrix that is not unitary is run as a block of a unitary, on an added qubit that must end in
    |0>.

    Args:
        differentiate: Whether derivatives will be asked for.
        single: Whether its numbers may have been through single precision.

    Attributes:
        scale: What the moments and probabilities must be multiplied by.
        entries: The positions of the numbers that are entries of a matrix or vector.
    """

    def __init__(self, tape: Tape, differentiate: bool = False, single: bool = False) -> None:
        self.scale, self.entries, self._single = 1.0, set[int](), single
        self._qubits: dict[Hashable, int] = {}
        self._numbers: list[Number] = []
        # These operations, by the position of their data, have no derivative.
        self._others: dict[int, Operator] = {}
        self._vectors: dict[Qubits, Array] = {}
        self._selected: Qubits = ()
        self._trained = list(tape.trainable_params) if differentiate else []
        with unrecorded():
            gates = GateTuple(gate for op in tape.operations for gate in self._gates(op))
            observed = filter(is_moment, tape.measurements)
            self._observables = [m.obs for m in observed if m.obs is not None]
            self._sums = list(map(self._hermitian, self._observables))
        self.moments = [self._moment(terms) for terms in self._sums]
        for m in tape.measurements:
            self._numbered(() if is_moment(m) else m.wires)
        self.batched = not all(map(is_scalar, self._numbers))
        self.circuit = Runnable(
            len(self._qubits) or 1, gates, self._values(), self._vectors, self._trained
        )

    def marginal(self, wires: Iterable[Hashable]) -> Qubits:
        """Return the qubits of some wires.

        The added qubits lead, so that the first outcomes are the ones in which all of them are |0>.
        """
        return self._selected + self._numbered(wires)

    def check_unitary(self) -> None:
        if self._selected or abs(self.scale - 1) > LONG_SINGLE_ROUNDING:
            raise DeviceError(
                f"A matrix that is not unitary, or a state that is not normalised, is not "
                f"supported with {NAME} with shots."
            )

    def are_batched(self) -> list[bool]:
        """Return whether each trainable parameter has a batch of values."""
        return [k < len(self._numbers) and not is_scalar(self._numbers[k]) for k in self._trained]

    def by_parameters(self, by_values: Array, by_coefficients: list[Array]) -> list[Array]:
        """Return the derivative by each trainable parameter in each example, given those by the
        circuit's values and by the coefficients of each observable.
        """
        count, derivatives, wanted = len(self._numbers), list(by_values.T), set(self._trained)
        if refused := wanted & self._others.keys():
            raise untrainable(self._others[min(refused)])
        halves = [c for _, c in projector([False] * len(self._selected))]
        observed = zip(self._observables, self._sums, by_coefficients, strict=True)
        for obs, terms, rows in observed if max(wanted, default=0) >= count else ():
            rows = halves @ rows.reshape(len(rows), len(halves), len(terms))
            by_word = dict(zip(terms, rows.T, strict=True))
            for part, index in places_of_data(obs):
                needed = len(derivatives) in wanted
                derivatives.append(self._by_coefficient(part, index, by_word) if needed else None)
        return [derivatives[k] for k in self._trained]

    def _gates(self, op: Operator) -> Iterator[AnyGate]:
        first, known = len(self._numbers), len(self._qubits)
        qubits = self._numbered(op.wires.labels)
        if operations.is_rotation(op):
            self._numbers += op.data
            yield rotation(qubits, operations.generator(op), first)
            return
        positions = range(first, first + len(op.data))
        is_angles = isinstance(op, Evolved | Exponential | Check)
        self._numbers += op.data if is_angles else [0.0] * len(op.data)
        if isinstance(op, Evolved):
            yield rotation(qubits, op.hyperparameters["terms"], first)
        elif isinstance(op, Exponential):
            words = zip(map(self._word, op.hyperparameters["words"]), positions, strict=True)
            yield Joint(tuple(rotation(q, ((label, 1.0),), k) for (q, label), k in words))
        elif isinstance(op, Check):
            op.verify()
        elif isinstance(op, TracedArray):
            self.entries.update(positions if op.hyperparameters["kind"] != "bits" else ())
            yield from self._of_entries(op.hyperparameters["kind"], op.entries(), qubits)
        elif isinstance(op, qml.BasisState | qml.StatePrep) and min(qubits) >= known:
            self._others |= dict.fromkeys(positions, op)
            self._vectors |= _vectors_of(op, qubits)
        elif is_controlled_generator(op):
            self._others |= dict.fromkeys(positions, op)
            _warn_of_misordered_wires(to_host(op.data[0]))
            yield self._as_block_of_a_unitary(to_host(op.matrix()), qubits)
        elif is_fixed(op) and op.batch_size is None:
            self._others |= dict.fromkeys(positions, op)
            yield Fixed(qubits, _unitary(op))
        else:
            raise unsupported(op)

    def _of_entries(self, kind: str, entries: Array, qubits: Qubits) -> Iterator[Fixed]:
        if not np.isfinite(entries).all():
            raise ValueError(f"A trained {kind} has an entry that is NaN or infinite.")
        if kind == "bits":
            self._vectors |= _basis_state(entries, qubits)
        elif kind == "vector":
            self.scale *= (norm := float(np.linalg.norm(entries))) ** 2
            self._vectors[qubits] = normalised(entries / norm if norm else np.eye(len(entries))[0])
        else:
            yield self._as_block_of_a_unitary(entries.reshape(2, 2), qubits)

    def _as_block_of_a_unitary(self, matrix: Array, qubits: Qubits) -> Fixed:
        """Return a gate that applies any matrix, up to `scale`, where an added qubit ends in
        |0>.
        """
        left, values, right = np.linalg.svd(matrix)
        if _peak(values - 1) <= (noise := SINGLE_TOL if self._single else DOUBLE_TOL):
            return Fixed(qubits, unitary_terms(matrix, noise))
        self.scale *= values[0] ** 2
        self._selected += self._numbered([object()])
        cos = values / (values[0] or 1)
        sin = np.sqrt(1 - cos**2)
        kept, leaked = (left * cos) @ right, (left * sin) @ right
        unitary = np.block([[kept, -leaked], [leaked, kept]])
        return Fixed((self._selected[-1], *qubits), matrix_terms(unitary))

    def _hermitian(self, obs: Operator) -> dict[Word, complex]:
        coefficients = np.array(list((terms := self._terms(obs)).values()), complex)
        if _peak(coefficients.imag) > SINGLE_TOL * _peak(coefficients):
            raise DeviceError(not_hermitian(str(NamedInput("The observable", None, obs))))
        return terms

    def _moment(self, terms: dict[Word, complex]) -> Measurement:
        """Return an observable, times the projector on |0> of each added qubit."""
        halves, words = projector([False] * len(self._selected)), tuple(terms)
        if self._selected:
            if any(map(is_projector, words)):
                raise DeviceError(
                    f"With {NAME}, a matrix that is not unitary cannot come before a projector on "
                    f"more than {MOST_EXPANDED_QUBITS} wires. Project fewer wires."
                )
            flags = [on_support(self._selected, label) for label, _ in halves]
            words = tuple(
                (start_of_word + more, a + b) for more, b in flags for start_of_word, a in words
            )
        return Measurement(words, np.kron([c for _, c in halves], np.real(list(terms.values()))))

    def _terms(self, obs: Operator) -> dict[Word, complex]:
        """Return the terms of an observable.

        A word whose coefficient is zero is kept, since it has a gradient.
        """
        if obs.data and obs.batch_size is not None:
            raise DeviceError(f"A batch of observables is not supported with {NAME}. Use a loop.")
        named, terms = NamedInput("The observable", None, obs), dict[Word, complex]()
        try:
            given = list(terms_with_projectors(obs, named))
        except TypeError:
            raise DeviceError(f"{named} has no matrix, and is not supported with {NAME}.") from None
        for native, coefficient in given:
            word = self._word(native)
            terms[word] = terms.get(word, 0) + as_number(coefficient, named)
        return terms

    def _by_coefficient(self, part: Operator, index: int, by_word: dict[Word, Array]) -> Array:
        """Return the derivative by one number of an observable.

        A sum of products is linear in each of its numbers.
        """
        check_scalar(part, index)
        before, after = part.data[:index], part.data[index + 1 :]
        with unrecorded():
            one, zero = (self._terms(with_data(part, [*before, x, *after])) for x in (1.0, 0.0))
        if one.keys() - by_word.keys():  # PennyLane has dropped a term whose coefficient is zero.
            raise untrainable(part)
        return np.sum([(c - zero.get(w, 0)).real * by_word[w] for w, c in one.items()], axis=0)

    def _values(self) -> Array:
        """Return the tape's numbers as an array with a row for each example."""
        kinds = {type(number): number for number in self._numbers}.values()
        if any(map(is_traced, kinds)):
            raise DeviceError(
                f"A traced number reached {NAME} past PennyLane's interface, so it would get no "
                'gradient. Name the interface on the QNode, as in interface="jax".'
            )
        try:
            values = np.array(self._numbers)
        except ValueError:  # Only some of the numbers are batched.
            values = np.array(np.broadcast_arrays(*self._numbers))
        if np.imag(values).any():
            raise DeviceError(f"A complex angle is not unitary, and not supported with {NAME}.")
        values = np.real(values).astype(float)
        values = values.reshape(len(self._numbers), -1).T if self._numbers else np.zeros((1, 0))
        if not self._single:
            return values
        # Single precision, as under `jax.jit`, must not turn a Clifford into a general rotation.
        meant = np.rint(values / (np.pi / 4)) * (np.pi / 4)
        near = np.isclose(values, meant, rtol=SINGLE_ROUNDING, atol=0) & (
            np.abs(values) < _MOST_SNAPPED
        )
        return np.where(near & (values == values.astype(np.float32)), meant, values)

    def _word(self, native: Mapping[Hashable, str]) -> Word:
        letters = sorted(zip(self._numbered(native), native.values(), strict=True))
        return tuple(qubit for qubit, _ in letters), "".join(letter for _, letter in letters)

    def _numbered(self, wires: Iterable[Hashable]) -> Qubits:
        return tuple([self._qubits.setdefault(wire, len(self._qubits)) for wire in wires])


def _unitary(op: Operator) -> LabelSum:
    try:
        return operations.unitary(op, any(map(is_single_precision, op.data)))
    except NotOnQubits:
        raise
    except ValueError:
        raise DeviceError(
            f"{op.name} is not unitary, which is not supported with {NAME}."
        ) from None


def _warn_of_misordered_wires(generator: Array) -> None:
    """`qml.metric_tensor` may put a generator on its wires in reverse, whatever the device."""
    count = len(generator).bit_length() - 1
    axes = [*reversed(range(count)), *reversed(range(count, 2 * count))]
    if not np.allclose(
        generator, generator.reshape([2] * 2 * count).transpose(axes).reshape(generator.shape)
    ):
        warn(
            "qml.metric_tensor can swap the wires of the generator of a gate such as CRY, and its "
            "result is then wrong on every device. Use qml.adjoint_metric_tensor, or write the "
            "gate as one-qubit rotations and CNOTs.",
            UserWarning,
        )


def _vectors_of(op: Operator, qubits: Qubits) -> dict[Qubits, Array]:
    data = to_host(op.data[0])
    if isinstance(op, qml.StatePrep):
        return {qubits: normalised(np.ravel(data.toarray() if sparse.issparse(data) else data))}
    return _basis_state(data.ravel(), qubits)


def _basis_state(bits: Array, qubits: Qubits) -> dict[Qubits, Array]:
    if not np.isin(bits, (0, 1)).all():
        raise ValueError(f"A basis state must consist of 0 and 1, but is {bits}.")
    return {(q,): np.eye(2)[int(bit)] for q, bit in zip(qubits, bits, strict=True)}


def places_of_data(obs: Operator) -> list[tuple[Operator, int]]:
    """List, for each number of an observable, the summand that holds it and its position there."""
    if isinstance(obs, qml.ops.Sum):
        return [place for operand in obs.operands for place in places_of_data(operand)]
    return [(obs, index) for index in range(len(obs.data))]


def check_scalar(obs: Operator, index: int) -> None:
    """Raise unless a number is a real scalar within sums and products, which are then linear in
    it.
    """
    if isinstance(obs, qml.ops.SProd) and index:
        check_scalar(obs.base, index - 1)
    elif isinstance(obs, qml.ops.Sum | qml.ops.Prod):
        check_scalar(*[(part, k) for part in obs.operands for k in range(len(part.data))][index])
    elif not isinstance(obs, qml.ops.SProd) or is_complex(obs.scalar):
        raise untrainable(obs)


def _peak(values: Number) -> float:
    return np.abs(values).max(initial=0)
