"""Defines the operations that carry traced numbers through PennyLane's interfaces to the device.

PennyLane differentiates only by the data of an operation. So any trained gate that is not a plain
rotation is replaced by one of these, whose data are real scalars.
"""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError

from ...errors import NotOnQubits
from ...runtime.arrays import Array
from ...runtime.tolerances import SINGLE_TOL
from .traced import is_complex, is_traced
from .types import Number, Operator

NAME = "pl_fastdla.gsim"


class TracedOperation(qml.operation.Operation):
    """Is the base of the operations whose data are real scalars and whose settings are constant."""

    def __init__(self, *data: Number, wires: Iterable[Hashable], **settings: object) -> None:
        self._hyperparameters = settings
        super().__init__(*data, wires=wires)

    @property
    def ndim_params(self) -> tuple[int, ...]:
        return (0,) * len(self.data)


class Evolved(TracedOperation):
    """Represents exp(−iaH) for one angle a.

    The setting `terms` has the labels and coefficients of H.
    """


class Exponential(TracedOperation):
    """Represents exp(−iΣaP), with one angle a for each Pauli word P in the setting `words`."""


class TracedArray(TracedOperation):
    """Holds the entries of a matrix, a state vector or a bit string, as the setting `kind` says.

    Imaginary parts, if there are any, follow the real ones. Every expectation value is quadratic in
    a matrix or a vector, so that need not be unitary or normalised.
    """

    @classmethod
    def of(
        cls, kind: Literal["matrix", "vector", "bits"], array: Number, wires: Iterable[Hashable]
    ) -> "TracedArray":
        rank = 1 + (kind == "matrix")
        flat = qml.math.reshape(array, (*qml.math.shape(array)[:-rank], -1))
        parts = [qml.math.real(flat), qml.math.imag(flat)] if is_complex(flat) else [flat * 1.0]
        data = (part[..., k] for part in parts for k in range(qml.math.shape(flat)[-1]))
        return cls(*data, wires=wires, kind=kind, parts=len(parts))

    def entries(self) -> Array:
        parts = np.reshape(np.array(self.data, float), (self.hyperparameters["parts"], -1))
        return parts[0] + 1j * parts[1] if len(parts) > 1 else parts[0]


class Check(TracedOperation):
    """Does nothing to the state, but raises the error in the setting `fault` if its number is
    positive.
    """

    def verify(self) -> None:
        if np.any(np.asarray(self.data[0]) > 0):
            raise DeviceError(self.hyperparameters["fault"])


def real_parts(numbers: list[Number], fault: str) -> tuple[list[Number], list[Check]]:
    """Return the real parts of some numbers, and check that the imaginary parts vanish.

    If the numbers are traced, the check is returned as an operation, to be made when the circuit
    runs.
    """
    if not any(map(is_complex, numbers)):
        return numbers, []
    real = [qml.math.real(x) if is_complex(x) else x for x in numbers]
    lost = sum(qml.math.imag(x) ** 2 for x in numbers if is_complex(x))
    check = Check(lost - SINGLE_TOL**2 * sum(x**2 for x in real), wires=[], fault=fault)
    if is_traced(check.data[0]):
        return real, [check]
    check.verify()
    return real, []


def not_hermitian(what: str) -> str:
    return (
        f"{what} is not Hermitian, which is not supported with {NAME}. Measure its real and "
        "imaginary parts apart."
    )


@contextmanager
def only_qubits() -> Iterator[None]:
    """Report an operator on other systems than qubits as one that the device does not support."""
    try:
        yield
    except NotOnQubits as error:
        raise DeviceError(f"Only qubits are supported with {NAME}. {error}") from None


def unsupported(op: Operator) -> DeviceError:
    return DeviceError(
        f"Operator {op} not supported with {NAME} and does not provide a decomposition."
    )


def untrainable(op: Operator) -> DeviceError:
    return DeviceError(
        f"Differentiating by the numbers of {op.name} is not supported with {NAME}. Write it with "
        "rotations or Pauli words, or leave it out of the trainable parameters."
    )
