"""Removes round-off and overall phases from operators, and warns of ambiguous input."""

import numpy as np

from ..errors import warn
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..runtime.arrays import Array
from .arrays import hint_at_words
from .reading import Reading

# A dropped term draws no warning below this share of `tol`, times the root of the number of terms.
# At the default `tol`, that is the last digit or so of a double.
_PLAINLY_ROUND_OFF = 0.01


def chop(reading: Reading, tol: float | None) -> Operators:
    """Drop the terms that are at most `tol` times the largest of their operator.

    If the caller gave no `tol`, warn of dropped terms that are too large to be plain round-off.
    """
    rows = reading.operators.rows
    relative = rows.shares()
    keep = relative > (reading.tol if tol is None else tol)
    if tol is None and not keep.all() and reading.layout.output != "matrix":
        dropped = np.where(keep, 0, relative) / np.sqrt(rows.sizes).repeat(rows.sizes)
        entry = dropped.argmax()
        if dropped[entry] > _PLAINLY_ROUND_OFF * reading.tol:
            warn(
                f"{reading.inputs[rows.owners[entry]]} has a term {relative[entry]:.0e} times "
                f"its largest, which was dropped as rounding. Pass tol={reading.tol:g} to confirm "
                "that, or a smaller tol to keep the term."
            )
    return reading.operators.with_rows(rows.where(keep))


def hermitian_parts(operators: Operators, tol: float) -> tuple[Operators, Array]:
    """Take the overall phase off each operator: H stays H, and iH becomes H.

    Returns:
        Real operators if each was Hermitian up to a phase, and otherwise the operators unchanged;
        and the positions of those that were not.
    """
    rows = operators.rows
    if not rows.vals.imag.any():
        return operators.with_rows(rows.with_vals(rows.vals.real.copy())), np.zeros(0, np.int64)
    scaled = rows.divided(rows.peaks())
    angles = np.angle(scaled.reduce(np.add, scaled.vals**2) * np.exp(-0.5j * np.pi)) / 2 + np.pi / 4
    phases = np.exp(-1j * angles)
    quarter_turns = phases.round()
    phases = np.where(np.abs(phases - quarter_turns) <= max(tol, 1e-15), quarter_turns, phases)
    rotated: Rows = rows.with_vals(rows.vals * phases.repeat(rows.sizes))
    left_over = rotated.reduce(np.maximum, np.abs(rotated.vals.imag))
    failed = (left_over > max(4 * tol, 2e-15) * rows.peaks()).nonzero()[0]
    if len(failed):
        return operators, failed
    real = rotated.with_vals(rotated.vals.real.copy())
    return operators.with_rows(real.chop(tol)), failed


def warn_if_ambiguous(reading: Reading) -> None:
    """Warn of matrices that are valid generators, but may have been meant as something else."""
    if reading.layout.output != "matrix":
        return
    item, rows = reading.inputs[0].item, reading.operators.rows
    if len(reading.inputs) == 1 and isinstance(item, list | tuple) and isinstance(item[0], tuple):
        if hint := hint_at_words(item):
            warn(f"There is only one generator.{hint}", UserWarning)
        return
    symmetric = np.less_equal(*np.divmod(rows.cols, reading.operators.size))
    if np.where(symmetric, rows.vals.imag, rows.vals.real).any() or not len(symmetric):
        return
    large = rows.shares() > 4 * reading.tol
    kinds = [set(rows.owners[large & part].tolist()) for part in (symmetric, ~symmetric)]
    if all(kinds) and kinds[0].isdisjoint(kinds[1]):
        first, second = (reading.inputs[min(kind)] for kind in kinds)
        warn(
            f"{first} is real and symmetric, while {second.noun.lower()} {second.position} is real "
            "and antisymmetric. Each was read as a Hermitian operator up to a phase, so the result "
            "is the compact form of the real algebra that they generate, such as so(4) for "
            "so(3,1). Multiply the antisymmetric ones by i to confirm that.",
            UserWarning,
        )
