"""Writes operators from the internal form as the caller's kind of objects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, get_args

import numpy as np

from ..operators.base import Operators
from ..operators.conversions import as_sums
from ..operators.pauli.words import unpack
from ..runtime.limits import Budget
from ..runtime.options import Output, check_choice
from .reading import adapter
from .terms import Layout

# Each kind of output takes about this much memory for one term.
_BYTES_PER_TERM = {"pennylane": 2000, "pauli_sentence": 600, "qiskit": 100, "dict": 80}
# Each distinct word takes this much more, as a label or a key.
_BYTES_PER_WORD = 200
# An operator takes at least this much memory, apart from its terms.
_BYTES_PER_OBJECT = 1000


def check_output(output: str | None) -> None:
    check_choice("output", output, (None, *get_args(Output)))


def circuit_kind(output: str | None, layout: Layout, subject: str) -> str:
    """Return the framework that a circuit is to be written for. `subject` starts a message."""
    check_choice("output", output, (None, "qiskit", "pennylane"))
    if (kind := output or layout.output) not in ("qiskit", "pennylane"):
        raise ValueError(
            f"{subject} not say which framework the circuit is for. Pass "
            'output="qiskit" or output="pennylane".'
        )
    return kind


def reserve_output(count: int, size: int, output: str, budget: Budget) -> None:
    """Refuse `count` operators that cannot be held, before any work goes into finding them."""
    if output == "matrix":
        budget.reserve(16 * max(count, 1) * size**2, "An array of matrices")
    else:
        budget.reserve(count * _BYTES_PER_OBJECT, "Building the native objects")


def write(operators: Operators, layout: Layout, output: str | None, budget: Budget) -> Any:
    """Return a list of native operators, or one array of matrices.

    `output` overrides the kind that the layout names.
    """
    check_output(output)
    kind = output or layout.output
    reserve_output(len(operators), operators.size, kind, budget)
    if kind == "matrix":
        return operators.matrices()
    if not len(operators):
        return []
    sums = as_sums(operators, budget).compact()
    budget.reserve(
        len(sums) * _BYTES_PER_OBJECT
        + len(sums.rows.cols) * (_BYTES_PER_TERM[kind] + 2 * sums.n_qubits)
        + (40 * int(np.bitwise_count(sums.words).sum()) if kind.startswith("p") else 0)
        + sums.width * _BYTES_PER_WORD,
        "Building the native objects",
    )
    codes = layout.arrange(unpack(sums.words, sums.n_qubits), kind)
    wires = layout.wires if len(layout.wires) == sums.n_qubits else tuple(range(sums.n_qubits))
    writer = adapter(kind if kind in ("dict", "qiskit") else "pennylane")
    with _without_garbage_collection():
        if kind in ("dict", "qiskit"):
            return writer.write(sums.rows, codes)
        return writer.write(sums.rows, codes, wires, as_operators=kind == "pennylane")


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector, which would scan the growing list again and again and free nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
