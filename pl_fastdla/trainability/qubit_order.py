"""Tests whether a variance depends on the end from which the qubits are counted.

Let V(O, ρ) be the variance of tr(OUρU†) for an observable O, a state ρ, and U drawn from the Haar
measure of the circuit's group, and let R reverse the order of the qubits. If O and ρ were written
in opposite conventions, the variance that was meant is V(ROR, ρ) or V(O, RρR). For a state that is
written qubit by qubit, and if R changes both O and ρ, the order matters where either differs from
V(O, ρ) by more than single precision. It is also taken to matter if one of them cannot be computed
exactly.
"""

import math

import numpy as np

from ..adapters.types import State
from ..errors import LimitError, PrecisionError
from ..operators.base import Operators
from ..operators.conversions import as_sums
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import unpack
from ..operators.states import factors_of
from ..problem import Problem
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from ..runtime.tolerances import SINGLE_TOL
from ..structure.questions import Structure
from .loss import Loss
from .variance import variance


def mirror_image(
    problem: Problem, observable: Operators, state: State | None, budget: Budget
) -> tuple[PauliSums, Array] | None:
    """Return ROR, and the vector of each qubit in RρR. Return None if the order cannot matter.

    It concerns only a state that is written qubit by qubit. If the state or the observable reads
    the same from both ends, the given reading already counts both from one end.
    """
    factors = factors_of(state, problem.full_size)
    if factors is None or np.array_equal(factors, factors[::-1]):
        return None
    sums = as_sums(observable, budget)
    codes, vals = unpack(sums.words[sums.rows.cols], sums.n_qubits), sums.rows.vals
    both = PauliSums.from_terms(
        [2 * len(vals)], np.vstack([codes, codes[:, ::-1]]), np.append(vals, -vals)
    )
    if not both.rows.vals.any():
        return None
    return PauliSums.from_terms([len(vals)], codes[:, ::-1], vals), factors[::-1]


def depends_on_qubit_order(
    structure: Structure, observable: Operators, state: State | None, found: float, budget: Budget
) -> bool:
    """Return whether the variance `found` may differ from that of a reading in which the observable
    and the state count their qubits from the same end.
    """
    problem = structure.problem
    if (mirrored := mirror_image(problem, observable, state, budget)) is None:
        return False
    for operator, start in (mirrored[0], state), (observable, mirrored[1]):
        try:
            other = variance(structure, Loss(problem, operator, start, budget), None, 0, budget)
        except (ValueError, PrecisionError, LimitError):  # That reading has no exact answer.
            return True
        if not math.isclose(other, found, rel_tol=SINGLE_TOL):
            return True
    return False
