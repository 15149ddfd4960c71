"""Derives one problem from another, for a larger algebra or a part, and compares two of them."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from .adapters.cleaning import chop, hermitian_parts
from .adapters.qubit_order import check_factors
from .adapters.reading import Reading, adapter, kind_of, placed
from .adapters.terms import Layout, NamedInput, ordered_wires
from .circuits.conjugation import Conjugation
from .circuits.generator_list import CircuitGenerators, Origin
from .linalg.rows import Rows
from .operators.base import Operators
from .operators.conversions import as_matrices, as_sums, same_form
from .operators.dense.entries import MatrixEntries
from .operators.dense.matrices import Matrices
from .operators.pauli.sums import PauliSums
from .operators.pauli.words import pack, unpack
from .operators.sectors import Subspace
from .planner.subspaces import restricted
from .problem import Problem, problem_of
from .runtime.arrays import Array, Matrix
from .runtime.limits import Budget, watched
from .runtime.tolerances import SINGLE_TOL
from .structure.questions import Structure


def extended(problem: Problem, items: list[Any], budget: Budget) -> Problem:
    """Return the problem with more generators, which are gates at the end of its circuit."""
    problem = _with_wires_of(problem, items, budget)
    given, old = problem.given, problem.given.reading()
    new = [_read_gate(problem, items, k, budget) for k in watched(range(len(items)))]
    sector, task = problem.sector, problem.task(budget)
    if sector is not None and any(r.operators.size != sector.size for r in [old, *new]):
        # Some generators are known only within the sector, so all are closed there.
        old, *new = (
            r._replace(operators=restricted(sector, task.on(r.operators), r), entries=None)
            if r.operators.size == sector.size
            else r
            for r in [old, *new]
        )
        given = given._replace(sector=None)
    joined = _joined([old, *new], given.layout, budget)
    operators = joined.operators if joined.entries is None else joined.entries
    given = given._replace(operators=operators, precision=joined.tol)
    result = problem_of(joined, given, problem.options, problem.fixed_gates, budget)
    if result.sector is None and sector is not None:
        return replace(result, sector=sector, layout=problem.layout)
    return result


def _with_wires_of(problem: Problem, items: list[Any], budget: Budget) -> Problem:
    """Return the problem of an algebra of PennyLane operators, with the wires that others add."""
    given, layout = problem.given, problem.given.layout
    theirs = [NamedInput("New generator", k, item) for k, item in enumerate(items)]
    theirs = [named for named in theirs if kind_of(named.item) == "pennylane"]
    if layout.output != "pennylane" or problem.sector is not None or not theirs:
        return problem
    wires = ordered_wires((*layout.wires, *adapter("pennylane").read(theirs).wires))
    if wires == layout.wires:
        return problem
    wider, sums = replace(layout, wires=wires), as_sums(given.reading().operators, budget)
    words = pack(placed(unpack(sums.words, sums.n_qubits), layout.wires, wires))
    sums = PauliSums(sums.rows, words, len(wires))
    gates = problem.fixed_gates and Origin(layout, problem.fixed_gates, 0).gates_on(wider)
    given = given._replace(operators=sums, layout=wider)
    return replace(problem, generators=sums, given=given, layout=wider, fixed_gates=gates)


def _read_gate(problem: Problem, items: list[Any], k: int, budget: Budget) -> Reading:
    """Read one new generator G. Behind the fixed gates F of a circuit, it becomes F†GF."""
    if (reading := problem.read(items[k], f"New generator {k}")) is None:
        raise ValueError(
            f"New generator {k} acts outside the algebra's wires, {list(problem.layout.wires)}. "
            "Pass all generators to dla, on the larger space."
        )
    if isinstance(items, CircuitGenerators) and any(items.fixed_gates):
        if items.origin.gates_on(problem.given.layout) != problem.fixed_gates:
            raise ValueError(
                "The new generators come from a circuit with other fixed gates. Join the circuits "
                "first, or pass list(generators) to leave those gates out."
            )
        return reading._replace(tol=max(reading.tol, items.origin.tol))
    if not (moved := problem.end_gates[1]) or reading.operators.size != problem.full_size:
        return reading
    operator, failed = hermitian_parts(chop(reading, problem.given.tol), reading.tol)
    if len(failed):
        raise ValueError(f"{reading.inputs[0]} is not Hermitian, so it generates no gate.")
    sums = as_sums(operator, budget)
    return reading._replace(operators=Conjugation(sums.n_qubits, moved).of_sums(sums), entries=None)


def _joined(readings: list[Reading], layout: Layout, budget: Budget) -> Reading:
    """Join operators on one space, in the form of the first."""
    first, entries = readings[0].operators, None
    inputs = [named for reading in readings for named in reading.inputs]
    parts = [same_form(reading.operators, first, budget) for reading in watched(readings)]
    joined: Operators
    if isinstance(first, PauliSums):
        sums = [as_sums(part, budget) for part in parts]
        joined = PauliSums.from_terms(
            np.concatenate([part.rows.sizes for part in sums]).tolist(),
            unpack(np.vstack([part.words[part.rows.cols] for part in sums]), first.n_qubits),
            np.concatenate([part.rows.vals for part in sums]).astype(complex),
        )
    else:
        rows = Rows.stack([part.rows for part in parts])
        joined = first.with_rows(rows.with_vals(rows.vals.astype(complex)))
    if readings[0].entries is not None:
        each = (r.entries or _entries_of(p) for r, p in zip(readings, parts, strict=True))
        entries = MatrixEntries(Rows.stack([one.rows for one in each]), first.size)
    return Reading(joined, layout, max(reading.tol for reading in readings), inputs, entries)


def _entries_of(operators: Operators) -> MatrixEntries:
    owner, row, col, vals = operators.entries()
    size = operators.size
    flat = sparse.csr_array((vals, (owner, row * size + col)), (len(operators), size**2))
    return MatrixEntries(Rows.from_matrix(flat), size)


def of_part(structure: Structure, basis: Operators) -> Problem:
    """Return the problem of an ideal or a radical, with its basis as the given generators."""
    problem = structure.problem
    operators = problem.convention.for_caller(basis)
    operators = operators.with_rows(operators.rows.with_vals(operators.rows.vals.astype(complex)))
    given = problem.given._replace(operators=operators, sector=None, traceless=False)
    if not structure.closure.exact:
        given = given._replace(tol=max(problem.tol, problem.noise))
    if (exponents := problem.convention.exponents) is not None:
        given = given._replace(operators=_entries_of(operators).in_units(-np.array(exponents)))
    return replace(problem, given=given)


def of_hermitian_parts(problem: Problem, budget: Budget) -> Problem:
    """Return the problem whose generators are A + A† and i(A − A†), for each given generator A."""
    reading = problem.given.reading()
    operators = chop(reading, problem.tol)
    if problem.sector is not None and operators.size == problem.full_size:
        operators = problem.sector.restrict(operators, problem.tol, budget)[0]
    rows = operators.rows.divided(np.maximum(operators.rows.peaks(), np.finfo(float).tiny))
    rows = Rows.stack([rows.with_vals(rows.vals.real), rows.with_vals(rows.vals.imag)])
    rows = rows.where(np.abs(rows.vals) > problem.tol)
    parts = operators.with_rows(rows.take(rows.sizes.nonzero()[0]))
    options = replace(problem.options, field="real", method="auto")
    return Problem(parts, problem.given, problem.layout, options, problem.tol, problem.sector)


def elements_in(problem: Problem, other: Problem, budget: Budget) -> Iterator[Reading | None]:
    """Return elements that generate the algebra of `problem`, as `other` reads an operator.

    None stands for an element that `other` cannot hold, since it is not skew-Hermitian.

    Raises:
        ValueError: The two act on different spaces.
    """
    order = _order_of_qubits(problem, other)
    operators = problem.convention.for_caller(problem.generators)
    if problem.sector is not None or other.sector is not None:
        operators = _rotated(operators, _overlap(problem, other, order), budget)
    elif order is not None:
        sums = as_sums(operators, budget)
        operators = sums.with_words(sums.rows, pack(unpack(sums.words, len(order))[:, order]))
    return _as_elements(operators, problem, other)


def _as_elements(
    operators: Operators, problem: Problem, other: Problem
) -> Iterator[Reading | None]:
    # A Hamiltonian H stands for the element iH, and a complex algebra also holds i times that.
    phase = 1j ** (other.convention.elements - problem.convention.elements)
    is_smaller_field = (problem.options.field, other.options.field) == ("complex", "real")
    for k in watched(range(len(operators))):
        for factor in (phase, 1j * phase)[: 1 + is_smaller_field]:
            one = operators.take(np.array([k]))
            rows = one.rows.with_vals(complex(factor) * one.rows.vals)
            one, entries = one.with_rows(rows), None
            if (exponents := problem.convention.exponents) is not None:
                entries = _entries_of(one).in_units(-np.array(exponents))
                one = entries.matrices()
            vals = one.rows.normalized().vals
            needs_hermitian = other.options.field == "real" and not other.convention.elements
            fits = not needs_hermitian or np.abs(vals.imag).max(initial=0) <= problem.noise
            inputs = [NamedInput("Generator", k, "as given")]
            yield Reading(one, other.layout, problem.tol, inputs, entries) if fits else None


def _order_of_qubits(problem: Problem, other: Problem) -> list[int] | None:
    """Return where each stored qubit of `other` is stored in `problem`, or None if that agrees.

    A matrix has the order of the algebra that it is compared with. Wires that are not numbers are
    matched with numbered qubits by their position.
    """
    if problem.full_size != other.full_size:
        raise _different_spaces(problem, other)
    layouts = problem.layout, other.layout
    check_factors("The other algebra", other.layout.factors, problem.layout)
    if any(layout.reverse is None for layout in layouts):
        return None
    names: list[tuple[Hashable, ...]] = [layout.wires for layout in layouts]
    numbered = tuple(range(len(names[0])))
    if numbered in names and not any(
        isinstance(wire, Integral) for wires in names if wires != numbered for wire in wires
    ):
        names = [numbered, numbered]
    if set(names[0]) != set(names[1]):
        raise _different_spaces(problem, other)
    ours, theirs = (w[::-1] if x.reverse else w for w, x in zip(names, layouts, strict=True))
    place = {wire: i for i, wire in enumerate(ours)}
    return None if ours == theirs else [place[wire] for wire in theirs]


def _overlap(problem: Problem, other: Problem, order: list[int] | None) -> Matrix:
    """Return the unitary that takes the coordinates of one sector to those of the other."""
    ours, theirs = problem.sector, other.sector
    if ours is None or theirs is None or problem.size != other.size:
        raise _different_spaces(problem, other)
    overlap = theirs.coordinates(*_renumbered(ours, order))
    if abs(overlap.conj().T @ overlap - sparse.eye_array(problem.size)).max() > SINGLE_TOL:
        raise _different_spaces(problem, other)
    return overlap


def _renumbered(sector: Subspace, order: list[int] | None) -> tuple[Array, Matrix]:
    """Return the basis states and the columns of a sector, with its qubits in another order."""
    if order is None:
        return sector.states, sector.columns
    shifts = np.arange(len(order))[::-1]
    states = (sector.states[:, None] >> shifts & 1)[:, order] @ (1 << shifts)
    return np.sort(states), sector.columns[states.argsort()]


def _rotated(operators: Operators, unitary: Matrix, budget: Budget) -> Operators:
    matrices, size = as_matrices(operators, budget), operators.size
    if not len(matrices):
        return matrices
    each = (matrices.take(np.array([k])).entries() for k in range(len(matrices)))
    given = (sparse.csr_array((e.vals, (e.row, e.col)), (size, size)) for e in each)
    return Matrices.from_arrays([unitary @ m @ unitary.conj().T for m in given], matrices.orbits)


def _different_spaces(*problems: Problem) -> ValueError:
    def space(problem: Problem) -> str:
        wires = list(problem.layout.wires)
        whole = f"the wires {wires}" if wires else f"{problem.full_size} states"
        sector = problem.sector
        return whole if sector is None else f"{problem.size} states in {sector.name} of {whole}"

    return ValueError(
        f"The algebras act on different spaces: {' and '.join(map(space, problems))}. Close both "
        "on one space and in one sector. In PennyLane, a generator 0 * qml.Z(wire) adds a wire."
    )
