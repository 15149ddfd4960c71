"""Decides whether the generators can make a target unitary U, and finds rotations that make it.

The group is the set of all products of rotations exp(−itG) about the generators G. `membership`
decides whether U lies in it up to a global phase, and `synthesis` finds the product. Every member
commutes with each S that commutes with all G. So a refusal names such a symmetry, if it finds one
with SUv ≠ USv for a random vector v.

A `Problem` holds the caller's generators, and a `Structure` their Lie algebra. They may be
restricted to an invariant subspace, the sector. `leak` is the Frobenius norm of the part of U that
leads out of it.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from ..adapters.writing import write
from ..errors import PrecisionError
from ..operators.base import Operators
from ..operators.pauli.sums import PauliSums
from ..problem import Problem
from ..runtime.arrays import Array
from ..runtime.limits import Budget, watched
from ..structure.commutant import commutant, pauli_symmetries
from ..structure.questions import Structure
from . import synthesis
from .group import Group
from .membership import OutOfReach, Target, as_member, noise_of
from .result import Synthesis
from .rotations import Rotations
from .targets import read_target

# The search for a broken symmetry, which only words a message, may hold this much memory.
_SEARCH_BYTES = 50 << 20
# A message shows this many terms of a symmetry.
_SHOWN_TERMS = 6


def can_make(structure: Structure, unitary: Any, budget: Budget) -> bool:
    """Return whether a unitary lies in the group."""
    matrix, leak, error = read_target(structure.problem, unitary, budget)
    if structure.is_full and leak <= error:
        return True
    try:
        as_member(group := Group(structure, budget), _target(group, matrix, leak, error), budget)
    except OutOfReach:
        return False
    return True


def synthesize(
    structure: Structure, problem: Problem, unitary: Any, seed: int, budget: Budget
) -> Synthesis:
    """Write a unitary as rotations about the generators that `problem` was given."""
    matrix, leak, error = read_target(problem, unitary, budget)
    target = _target(group := Group(structure, budget), matrix, leak, error)
    try:
        member = as_member(group, target, budget)
    except OutOfReach as reason:
        noise = noise_of(group, target)
        cause = (
            "it leaves the sector" if leak > noise else _broken(structure, matrix, noise, budget)
        )
        raise ValueError(
            f"The generators cannot make the target: {cause or reason}. Add a generator with "
            "extended, and test the result with can_make."
        ) from None
    rotations = Rotations(problem, group, budget)
    order, angles, error = synthesis.synthesize(group, rotations, target, member, seed, budget)
    times = angles / rotations.lengths[order]
    steps = list(zip(rotations.indices[order].tolist(), times.tolist(), strict=True))
    return Synthesis(steps, error, rotations.hamiltonians, problem)


def _target(group: Group, matrix: Array, leak: float, error: float) -> Target:
    pieces, outside = group.on_pieces(matrix)
    return Target(pieces, float(np.hypot(outside, leak)), error)


def _broken(structure: Structure, unitary: Array, noise: float, budget: Budget) -> str | None:
    """Name the lightest symmetry that a unitary breaks, if one is found quickly."""
    probe = np.random.default_rng(0).normal(size=len(unitary))
    image = unitary @ probe
    with budget.trial(_SEARCH_BYTES), suppress(PrecisionError):
        for found in _symmetries(structure, budget):
            for k in watched(range(len(found)), 1):
                _, row, col, vals = (one := found.take(np.array([k]))).entries()
                symmetry = sparse.csr_array((vals, (row, col)), unitary.shape)
                change = np.linalg.norm(symmetry @ image - unitary @ (symmetry @ probe))
                if change > noise * np.abs(vals).max():
                    return f"it breaks the symmetry {_shown(one, structure.problem, budget)}"
    return None


def _symmetries(structure: Structure, budget: Budget) -> Iterator[Operators]:
    with suppress(ValueError):  # Only qubits have Pauli words.
        yield commutant(structure, 1, budget)
        yield pauli_symmetries(structure, budget)
        yield commutant(structure, 2, budget)
    yield commutant(structure, None, budget)


def _shown(symmetry: Operators, problem: Problem, budget: Budget) -> str:
    """Write one operator by its first few terms or entries."""
    if isinstance(symmetry, PauliSums):
        terms = [
            ("" if c == 1 else f"{c:.4g} ")
            + " ".join(
                f"{x}({wire!r})"
                for x, wire in zip(word, problem.layout.wires, strict=True)
                if x != "I"
            )
            for word, c in write(symmetry, problem.layout, "dict", budget)[0].items()
        ]
    else:
        entries = zip(*sparse.find(symmetry.matrices()[0]), strict=True)
        terms = [f"{np.real_if_close(c).item():.4g} |{j}><{k}|" for j, k, c in entries]
    shown = " + ".join(terms[:_SHOWN_TERMS] + ["..."] * (len(terms) > _SHOWN_TERMS))
    return shown.replace("+ -", "- ")
