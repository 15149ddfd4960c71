"""Converts the operators of PennyLane, Qiskit and other libraries to the internal form and back.

A framework is imported only when one of its objects is read or written.
"""

from typing import Any

from ..runtime.limits import Budget
from .cleaning import hermitian_parts
from .reading import read
from .writing import write


def convert(items: list[Any], output: str) -> Any:
    """Convert Hermitian operators of any kind to the kind that `output` names."""
    reading = read(items)
    operators, _ = hermitian_parts(reading.operators, reading.tol)
    return write(
        operators,
        reading.layout,
        output,
        Budget().advising('Ask for another output, such as "dict".'),
    )
