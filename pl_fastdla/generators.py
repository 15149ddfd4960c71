"""Turns the operators that were read into the generators G that the engines close.

The algebra consists of the elements iG. A Hamiltonian is its own G, up to a phase. With
`hermitian=False` the caller gives the elements A themselves, and G = −iA.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from .adapters import arrays, units
from .adapters.cleaning import chop, hermitian_parts, warn_of_small_parts
from .adapters.reading import Reading
from .coefficients.entries import EntryCoefficients
from .operators.base import Operators
from .operators.conventions import Convention, as_real_matrices
from .operators.dense.entries import MatrixEntries
from .planner.task import Task

# Entries up to this differ by too little for their units to matter.
_SMALL_INTEGER = 64


# An entry takes about this much memory while its exact value is found and mapped.
_BYTES_PER_ENTRY = 500


def as_generators(
    task: Task, reading: Reading, tol: float | None, hermitian: bool | None, may_balance: bool
) -> tuple[Task, tuple[int, ...] | None]:
    """Return the task for the operators G that were read, and their units if those have changed.

    Matrices are read entry by entry, unless each G is Hermitian. Then the two sides of the
    diagonal are in the same units already.
    """
    is_real = task.options.field == "real"

    def normwise(operators: Operators) -> Operators:
        if hermitian is not False:
            return _hamiltonians(operators, reading, task.tol, is_real)
        operators = divided_by_i(operators)
        unitary = Convention(elements=True).embedded(operators, task.tol) if is_real else None
        return unitary or operators

    entries = reading.entries
    if entries is None or _are_small_integers(entries):
        kept = chop(reading, tol)
        if tol is None and hermitian is False:
            warn_of_small_parts(kept, reading)
        return task.on(normwise(kept)), None
    if is_real and hermitian is not False:
        hamiltonians = task.on(normwise(chop(reading, tol)))
        return hamiltonians if task.tol else _literal(hamiltonians, reading, entries), None
    found = units.cleaned(entries, task.tol, tol is not None, may_balance, reading.inputs)
    plain = normwise(chop(reading._replace(operators=found.matrices.matrices()), task.tol))
    if plain.is_hermitian and not found.has_tiny_entries:
        return task.on(plain) if task.tol else _literal(task.on(plain), reading, entries), None
    matrices, phase = found.matrices, -1j if hermitian is False else 1
    if not may_balance and not matrices.rows.sizes.all():
        return task.on(plain), None
    nonzero = matrices.rows.sizes.nonzero()[0]
    matrices = matrices.take(nonzero)
    task.budget.reserve(_BYTES_PER_ENTRY * len(matrices.rows.cols), "Reading the entries")
    exact = EntryCoefficients(matrices, found.exponents, task.tol)
    if tol is None:
        units.warn_of_lost_leak(matrices, exact.values(), [reading.inputs[k] for k in nonzero])
    known = exact.mapped(partial(_as_matrices, phase=phase), 2)
    assert known is not None
    exponents = tuple(found.exponents.tolist()) if found.exponents.any() else None
    return replace(task, generators=known.floats(), known=known), exponents


def _literal(task: Task, reading: Reading, entries: MatrixEntries) -> Task:
    """Give Hermitian generators the binary values of their entries, which `tol=0` asks for.

    Their coordinates carry a factor such as 1/√d, which has rounded the last bit. Each generator is
    the matrix that was read times a phase. Only the powers of i leave its entries as they are.
    """
    nonzero = entries.rows.sizes.nonzero()[0]
    ours, given = (x.take(nonzero).rows for x in (task.generators, reading.operators))
    phases = ours.vals[ours.ptr[:-1]] / given.vals[given.ptr[:-1]]
    if not len(nonzero) or not np.allclose(phases, phases.round(), rtol=0):
        return task
    entries = entries.take(nonzero)
    vals = entries.rows.vals * phases.round().repeat(entries.rows.sizes)
    entries = entries.with_rows(entries.rows.with_vals(vals))
    same_units = np.zeros(entries.size, np.int64)
    known = EntryCoefficients(entries, same_units, 0).mapped(_hermitian_part, 2)
    assert known is not None
    return replace(task, generators=known.floats(), known=known)


def _hermitian_part(entries: MatrixEntries) -> Operators:
    matrices = entries.matrices()
    rows = matrices.rows
    return matrices.with_rows(rows.with_vals(rows.vals.real.copy()).where(rows.vals.real != 0))


def _as_matrices(entries: MatrixEntries, phase: complex) -> Operators:
    return entries.with_rows(entries.rows.with_vals(phase * entries.rows.vals)).matrices()


def _are_small_integers(entries: MatrixEntries) -> bool:
    """Return whether the sums of opposite entries are exact, and need no other units."""
    parts = entries.rows.vals.view(float)
    return bool(((parts == parts.round()) & (np.abs(parts) <= _SMALL_INTEGER)).all())


def _hamiltonians(given: Operators, reading: Reading, tol: float, is_real: bool) -> Operators:
    """Remove the phase of each generator. Over the reals, that must leave it Hermitian."""
    generators, failed = hermitian_parts(given, tol)
    if len(failed) and is_real:
        named, matrices = reading.inputs[failed[0]], reading.layout.output == "matrix"
        raise ValueError(
            ("At least one basis matrix is not Hermitian. " if matrices else "")
            + f"{named} is not Hermitian, nor a phase times a Hermitian operator. Pass "
            "hermitian=False to close the generators as they stand over the real numbers, or "
            'field="complex" to close them over the complex numbers.'
            + arrays.hint_at_words(named.item)
        )
    return generators


def divided_by_i(elements: Operators) -> Operators:
    """Return the operators G for which the elements are iG."""
    return elements.with_rows(elements.rows.with_vals(-1j * elements.rows.vals))


def for_elements(task: Task, may_be_unitary: bool) -> tuple[Convention, Task]:
    """Bring generators that are meant as they stand into the form that the engines close."""
    if task.options.field == "complex" or task.generators.is_hermitian:
        return Convention(elements=True), task
    tol = task.tol if task.known is None else 0
    convention = Convention.for_real_span(task.generators, tol, may_be_unitary)
    if task.known is None or not convention.real_matrices:
        embedded = convention.embedded(task.generators, tol)
        assert embedded is not None
        return convention, task.on(embedded)
    doubled = task.mapped(as_real_matrices, 2) if convention.doubled else task
    assert doubled is not None
    return convention, doubled
