"""Defines the options that the entry points share, and checks them before any work is done."""

import numbers
from dataclasses import dataclass
from typing import Literal, get_args

from .limits import Budget

# These are the floating-point methods of arXiv:2506.01120.
PaperMethod = Literal["orthonormalization", "matrix_inversion", "rank"]
Method = Literal["auto", "exact", PaperMethod]
Field = Literal["real", "complex"]
DeviceChoice = Literal["cpu", "gpu", "auto"]
BasisKind = Literal["echelon", "orthonormal", "commutators"]
Output = Literal["pennylane", "pauli_sentence", "qiskit", "dict", "matrix"]
FixedChoice = Literal["conjugate", "ignore"]

PAPER_METHODS = get_args(PaperMethod)
BASIS_KINDS = get_args(BasisKind)


@dataclass(frozen=True)
class Options:
    """Holds the options of one call. `pl_fastdla.dla` documents them."""

    method: Method = "auto"
    field: Field = "real"
    device: DeviceChoice = "cpu"
    max_dim: int | None = None
    max_memory: int | None = None
    progress: bool | None = None
    max_seconds: float | None = None
    # This says that the call's `tol` is the default for doubles, which the caller did not confirm.
    tol_is_default: bool = False
    # This names the public function that was given the options, for messages.
    call: str = "dla"

    def __post_init__(self) -> None:
        check_choice("method", self.method, get_args(Method))
        check_choice("field", self.field, get_args(Field))
        check_choice("device", self.device, get_args(DeviceChoice))
        check_choice("progress", self.progress, (None, True, False))
        if self.max_dim is not None:
            check_number("max_dim", self.max_dim, "a number of dimensions, 0 or more", 0)
        if self.max_memory is not None:
            check_number("max_memory", self.max_memory, "a positive number of bytes", 1)
        if self.max_seconds is not None:
            check_number("max_seconds", self.max_seconds, "a number of seconds, 0 or more", 0)

    def budget(self) -> Budget:
        return Budget(self.max_dim, self.max_memory, self.progress, self.max_seconds, self.call)


def check_choice(name: str, value: object, allowed: tuple[object, ...]) -> None:
    if not any(
        value is option or (isinstance(value, str) and value == option) for option in allowed
    ):
        raise ValueError(f"{name}={value!r} is not one of {', '.join(map(repr, allowed))}.")


def check_number(
    name: str,
    value: object,
    meaning: str,
    low: float,
    high: float | None = None,
    whole: bool = False,
) -> None:
    if isinstance(value, bool) or not isinstance(
        value, numbers.Integral if whole else numbers.Real
    ):
        raise (ValueError if whole else TypeError)(f"{name} must be {meaning}, not {value!r}.")
    if not (float(value) >= low and (high is None or float(value) <= high)):
        raise ValueError(f"{name} must be {meaning}, not {value!r}.")


def check_count(name: str, value: int, low: int = 1) -> int:
    check_number(name, value, f"a whole number from {low}", low, whole=True)
    return int(value)
