"""Removes round-off and overall phases from operators, and warns of ambiguous input."""

import numpy as np
from scipy import sparse

from ..coefficients.decimals import are_short_decimals
from ..coefficients.pattern import Coefficients
from ..errors import warn
from ..linalg.rows import Rows
from ..operators.base import Operators
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.words import unpack
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from ..runtime.tolerances import LONG_SINGLE_ROUNDING, ROUNDING
from .arrays import hint_at_words
from .reading import Reading

# A dropped term draws no warning below this share of `tol`, times the root of the number of terms.
# At the default `tol`, that is the last digit or so of a double.
PLAINLY_ROUND_OFF = 0.01
# Two squared phases are equal within this many times `tol`, since each may be off by 4·tol.
_SAME_PHASE = 16
# A generator may be round-off if it is between these multiples of `tol` times the largest.
_SIZE_OF_NOISE = 1e-7, 0.1
# Round-off has at least this many distinct values.
FEW_VALUES = 3
# A difference of nearly equal floats keeps at most this many bits.
_BITS_LEFT = 12
# An operator is tested for being a gate if its matrix takes at most this much memory.
_GATE_BYTES = 256 << 20


def chop(reading: Reading, tol: float | None) -> Operators:
    """Drop the terms that are at most `tol` times the largest of their operator.

    If the caller gave no `tol`, warn of dropped terms that are too large to be plain round-off.
    """
    rows = reading.operators.rows
    keep = rows.shares() > (reading.tol if tol is None else tol)
    if tol is None and not keep.all():
        _warn_of_dropped(rows, reading, "a term")
    return reading.operators.with_rows(rows.where(keep))


def warn_of_small_parts(operators: Operators, reading: Reading) -> None:
    """Warn of the real or imaginary parts of coefficients that will be dropped, like `chop`."""
    rows = operators.rows
    if len(rows.cols):
        parts = np.ascontiguousarray(rows.vals, complex).view(float)
        split = Rows(2 * rows.ptr, rows.cols.repeat(2), parts)
        _warn_of_dropped(split, reading, "a real or imaginary part")


def _warn_of_dropped(rows: Rows, reading: Reading, what: str) -> None:
    relative = rows.shares()
    dropped = np.where(relative > reading.tol, 0, relative) / np.sqrt(rows.sizes).repeat(rows.sizes)
    if dropped[entry := dropped.argmax()] > PLAINLY_ROUND_OFF * reading.tol:
        warn(
            f"{reading.inputs[rows.owners[entry]]} has {what} {relative[entry]:.0e} times its "
            f"largest, which was dropped as rounding. Pass tol={reading.tol:g} to confirm that, or "
            "a smaller tol to keep the term."
        )


def hermitian_parts(operators: Operators, tol: float) -> tuple[Operators, Array]:
    """Take the overall phase off each operator: H stays H, and iH becomes H.

    Returns:
        Real operators if each was Hermitian up to a phase, and otherwise the operators unchanged;
        and the positions of those that were not.
    """
    rows = operators.rows
    if not rows.vals.imag.any():
        return operators.with_rows(rows.with_vals(rows.vals.real.copy())), np.zeros(0, np.int64)
    phases = _phases(rows, tol).conj()
    rotated: Rows = rows.with_vals(rows.vals * phases.repeat(rows.sizes))
    left_over = rotated.reduce(np.maximum, np.abs(rotated.vals.imag))
    failed = (left_over > max(4 * tol, 2e-15) * rows.peaks()).nonzero()[0]
    if len(failed):
        return operators, failed
    real = rotated.with_vals(rotated.vals.real.copy())
    return operators.with_rows(real.chop(tol)), failed


def differing_phase(rows: Rows, tol: float) -> tuple[int, int] | None:
    """Return the positions of two operators whose overall phases differ, if there are any.

    Each operator must be Hermitian up to its phase. A sign does not count.
    """
    nonzero = rows.sizes.nonzero()[0]
    if len(nonzero) < 2 or not rows.vals.imag.any():
        return None
    squares = _phases(rows, tol)[nonzero] ** 2
    differs = np.abs(squares - squares[0]) > _SAME_PHASE * max(tol, ROUNDING)
    return (nonzero[0], nonzero[differs.argmax()]) if differs.any() else None


def warn_if_phases_differ(reading: Reading) -> None:
    """Warn of matrices that were each read up to a phase, but may have been meant as they stand."""
    rows = reading.operators.rows
    if reading.layout.output == "matrix" and (pair := differing_phase(rows, reading.tol)):
        first, second = (reading.inputs[position] for position in pair)
        warn(
            f"{first} and {second.noun.lower()} {second.position} have different phases, as a real "
            "symmetric and a real antisymmetric matrix do. Each was read as a Hermitian operator "
            "up to a phase, so the result is a compact form, such as so(4) for so(3,1). Pass "
            "hermitian=True to confirm that, or hermitian=False to close them as they stand.",
            UserWarning,
        )


def have_few_bits(values: Array) -> Array:
    """Mark the values that have as few bits as a difference of nearly equal floats."""
    return np.frexp(values)[0] * 2**_BITS_LEFT % 1 == 0


def warn_if_a_generator_is_noise(operators: Operators, reading: Reading) -> None:
    """Warn of a generator that has the size and the look of the round-off of the others.

    Round-off has no short decimals, and spreads over the terms of what it was computed from. A
    Hamiltonian in joules is smaller still, and a weak control has few terms or simple ratios.
    """
    rows, tol = operators.rows, reading.tol
    peaks = rows.peaks()
    low, high = (tol * share * peaks.max(initial=0) for share in _SIZE_OF_NOISE)
    for k in np.flatnonzero((low < peaks) & (peaks < high)).tolist():
        one = operators.take(np.array([k]))
        parts = np.abs((one.rows.vals / one.units()).view(float))
        distinct = np.unique(parts[parts > 0])
        if len(distinct) < FEW_VALUES or are_short_decimals(distinct).any():
            continue
        if (
            have_few_bits(distinct).all()
            or not Coefficients(
                one.with_rows(one.rows.with_vals(one.rows.vals**2 / one.units())), tol
            ).exact
        ):
            warn(
                f"{reading.inputs[k]} is {peaks[k] / peaks.max():.0e} times as large as the "
                "others, and looks like their round-off. It counts in full, since the scale of a "
                "generator never matters. Leave it out if it is zero, or pass "
                f"tol={tol:g} to confirm it."
            )
            return


def warn_if_words_were_meant(reading: Reading) -> None:
    """Warn of a single matrix whose rows are tuples of integers from 0 to 3."""
    if reading.layout.output != "matrix" or len(reading.inputs) != 1:
        return
    item = reading.inputs[0].item
    if (
        isinstance(item, list | tuple)
        and isinstance(item[0], tuple)
        and (hint := hint_at_words(item))
    ):
        warn(f"There is only one generator.{hint}", UserWarning)


def warn_if_a_gate_was_meant(reading: Reading, budget: Budget) -> None:
    """Warn of an operator that is unitary, and not a phase times a Hermitian operator.

    A unitary U has the length one, and U†U keeps a random vector.
    """
    operator = reading.operators
    if abs(operator.rows.norms()[0] - 1) > LONG_SINGLE_ROUNDING:
        return
    if not len(hermitian_parts(operator, reading.tol)[1]):
        return
    if isinstance(operator, PauliSums):
        codes = unpack(operator.words[operator.rows.cols], operator.n_qubits)
        codes = codes[:, codes.any(axis=0)]
        operator = PauliSums.from_terms([len(codes)], codes, operator.rows.vals)
    with budget.trial(_GATE_BYTES):
        budget.reserve(50 * operator.size, "A gate")
        budget.reserve(50 * operator.most_entries(), "A gate")
        _, row, col, vals = operator.entries()
        matrix = sparse.csr_array((vals, (row, col)), (operator.size,) * 2)
        probe = np.random.default_rng(0).normal(size=operator.size)
        if np.allclose(matrix.conj().T @ (matrix @ probe), probe, atol=LONG_SINGLE_ROUNDING):
            warn(
                f"{reading.inputs[0]} is unitary and not Hermitian, but `in` asks whether it is an "
                "element of the algebra. To ask whether the generators can make this gate, call "
                "can_make.",
                UserWarning,
            )


def _phases(rows: Rows, tol: float) -> Array:
    """Return the phase of each row, from −45° to 135°, whose removal leaves it most nearly real."""
    scaled = rows.divided(rows.peaks())
    angles = np.angle(scaled.reduce(np.add, scaled.vals**2) * np.exp(-0.5j * np.pi)) / 2 + np.pi / 4
    phases = np.exp(1j * angles)
    powers_of_i = phases.round()
    return np.where(np.abs(phases - powers_of_i) <= max(tol, 1e-15), powers_of_i, phases)
