"""Defines the exceptions and warnings of the package."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from pathlib import Path
from types import FrameType

# From this size on, the digits of a number no longer fit on a line.
LONG_NUMBER = 10**40

_RAISING = ContextVar("raising", default=False)
_PACKAGE = str(Path(__file__).with_name("_"))[:-1]


class PrecisionError(ArithmeticError):
    """The digits of the input do not decide the answer."""


class PrecisionWarning(UserWarning):
    """An answer rests on a floating-point decision that was not clear."""


class LimitError(RuntimeError):
    """A computation would pass a limit on its dimension, memory or time.

    Attributes:
        dim: The dimension reached. The algebra is at least this large. For a simulation, it is the
            number of Pauli words or amplitudes reached.
    """

    def __init__(self, message: str, dim: int = 0) -> None:
        super().__init__(message)
        self.dim = dim


class NotOnQubits(ValueError):
    """Says that an operator of a framework acts on other systems than qubits."""


class Declined(Exception):
    """Says why an engine does not answer, so that the next is tried.

    It never reaches the caller.
    """


@contextmanager
def warnings_as_errors() -> Iterator[None]:
    """Make `warn` raise `PrecisionError`. Unlike Python's filters, this affects no other thread."""
    token = _RAISING.set(True)
    try:
        yield
    finally:
        _RAISING.reset(token)


def warn(message: str, category: type[Warning] = PrecisionWarning) -> None:
    """Emit a warning that points at the first caller outside this package."""
    if _RAISING.get():
        raise PrecisionError(message)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def format_count(number: int) -> str:
    """Format a count for a message. Python refuses to print an integer of over 4,300 digits.

    >>> format_count(4**10), format_count(4**10_000)
    ('1,048,576', '3.98e+6020')
    """
    return f"{number:,}" if number < LONG_NUMBER else f"{Decimal(number):.2e}"
