"""Tells the round-off of matrices from entries that are small only because of their units.

An entry of 10⁻¹⁷ beside one of 1 may be round-off, or 1/c² in a Lorentz boost. There are two
readings: in the given units, and in the balanced units of `operators.dense.balancing`. Each entry
counts against a reading by the decades that it lies from the mean of its matrix, or by a fixed
amount if it has the size of round-off there. The reading with the smaller count is taken. Then a
part of an entry is dropped if it is at most `tol` times the largest entry, and is no short decimal.
"""

from typing import NamedTuple

import numpy as np

from ..coefficients.decimals import are_short_decimals
from ..errors import warn
from ..linalg.rows import Rows
from ..operators.dense import balancing
from ..operators.dense.entries import MatrixEntries
from ..runtime.arrays import Array
from ..runtime.tolerances import DOUBLE_TOL, ROUNDING
from .cleaning import PLAINLY_ROUND_OFF, have_few_bits
from .terms import NamedInput

# Round-off counts as much as an entry that lies this many decades from the mean.
_COUNT_OF_ROUND_OFF = 3
# It lies between these many decades below `tol`, and its square twice as far below 1.
_DECADES_BELOW_TOL = 2, 5
# Balanced units are taken if they bring the mean entry this many decades nearer to the largest.
_GAIN = 0.3
# Entries within this factor of the largest need no other units.
_NARROW = 16
# Round-off distorts the balanced units, so they are found again without the entries that are this
# far below the largest.
_OUTLIER = 1e-10
# The cosine of π/2 in doubles. Its small multiples are what is left of zero at a right angle.
_COSINE = np.cos(np.pi / 2)
# Adding up rates leaves less than this share of their magnitudes, which is four roundings.
_LEAST_LEAK = 1e-15


class Cleaned(NamedTuple):
    """Holds matrices without their round-off, in the caller's units.

    Attributes:
        exponents: The balanced units, as powers of two. They are zero if the given ones serve.
        has_tiny_entries: Whether a part was kept that is at most `tol` times the largest entry.
    """

    matrices: MatrixEntries
    exponents: Array
    has_tiny_entries: bool


def cleaned(
    matrices: MatrixEntries, tol: float, is_given: bool, may_balance: bool, inputs: list[NamedInput]
) -> Cleaned:
    """Drop the round-off of some matrices, and choose their units.

    If the caller has given `tol`, it is applied in the caller's units, with no warning. Otherwise a
    dropped entry that may have been meant draws one.
    """
    none, shares = np.zeros(matrices.size, np.int64), _shares(matrices)
    tiny = (shares > 0) & (shares <= tol)
    if is_given or not tiny.any():
        kept = _without(matrices, tiny)
        return Cleaned(kept, _useful_units(kept, tol) if may_balance else none, False)
    doubtful = np.abs(matrices.rows.vals.view(float))
    doubtful[shares > 0] = ~are_short_decimals(doubtful[shares > 0])
    doubtful = doubtful > 0
    exponents = _balanced_units(matrices) if may_balance and (tiny & doubtful).any() else none
    balanced = _shares(matrices.in_units(exponents))
    at_right_angle = _is_left_at_a_right_angle(matrices, tiny & doubtful)
    counts = [_count(x, doubtful, matrices.rows.owners.repeat(2), tol) for x in (balanced, shares)]
    takes_balanced = not at_right_angle and counts[0] < counts[1]
    judged = balanced if takes_balanced else shares
    dropped = doubtful & (judged <= tol)
    # Where no part is tiny in both readings, nothing shows that the input has round-off at all.
    is_noisy = at_right_angle or (dropped & (np.maximum(shares, balanced) <= tol)).any()
    sizes = matrices.rows.sizes.repeat(2 * matrices.rows.sizes)
    plain = is_noisy & (judged <= PLAINLY_ROUND_OFF * tol * np.sqrt(sizes))
    plain &= ~_may_be_meant(matrices, dropped, at_right_angle)
    if (unexplained := dropped & ~plain).any():
        _warn_of_dropped(matrices, np.where(unexplained, judged, 0), tol, inputs)
    kept = _without(matrices, dropped)
    exponents = _useful_units(kept, tol) if may_balance else none
    return Cleaned(kept, exponents, bool((tiny & ~dropped).any()))


def _useful_units(matrices: MatrixEntries, tol: float) -> Array:
    """Return the balanced units if they are better than the given ones, and otherwise zeros.

    Units in which a sum of entries is conserved suit the algebra, even if they do not suit its
    generators.
    """
    none, rows = np.zeros(matrices.size, np.int64), matrices.rows
    if rows.shares().min(initial=1) * _NARROW >= 1:
        return none
    for entries, lines in matrices.conserved_sums():
        vals, lines = rows.vals[entries], np.unique(lines, return_inverse=True)[1]
        totals = np.bincount(lines, vals.real) + 1j * np.bincount(lines, vals.imag)
        if (
            len(vals)
            and (np.abs(totals) <= max(tol, ROUNDING) * np.bincount(lines, np.abs(vals))).all()
        ):
            return none
    exponents = balancing.exponents(matrices, np.ones(len(rows.cols), bool))
    gain = np.log10(matrices.in_units(exponents).rows.shares()) - np.log10(rows.shares())
    return exponents if gain.mean() > _GAIN or gain.max() > -np.log10(_OUTLIER) / 2 else none


def _balanced_units(matrices: MatrixEntries) -> Array:
    """Return the balanced units of matrices that may hold round-off."""
    counted = np.ones(len(matrices.rows.cols), bool)
    while True:
        exponents = balancing.exponents(matrices, counted)
        outliers = counted & (matrices.in_units(exponents).rows.shares() < _OUTLIER)
        if not outliers.any():
            return exponents
        counted &= ~outliers


def _shares(matrices: MatrixEntries) -> Array:
    """Return the magnitude of each part, relative to the largest entry of its matrix."""
    rows = matrices.rows
    return np.abs(rows.vals.view(float)) / rows.peaks().repeat(2 * rows.sizes)


def _count(shares: Array, doubtful: Array, owners: Array, tol: float) -> float:
    """Count how much some parts speak against a reading in which they have these shares."""
    decades, doubtful, owners = (
        -np.log10(shares[shares > 0]),
        doubtful[shares > 0],
        owners[shares > 0],
    )
    round_off = doubtful & (decades >= -np.log10(tol))
    low, high = np.array(_DECADES_BELOW_TOL) - np.log10(tol)
    away = np.minimum(*(np.abs(decades - decades.clip(k * low, k * high)) for k in (1, 2)))
    means = np.bincount(owners, decades * ~round_off) / np.bincount(owners, ~round_off).clip(min=1)
    return float(
        np.where(round_off, _COUNT_OF_ROUND_OFF + away, abs(decades - means[owners])).sum()
    )


def _may_be_meant(matrices: MatrixEntries, dropped: Array, at_right_angle: bool) -> Array:
    """Mark the dropped parts that have the size of round-off, and not its look.

    Round-off comes from a cancellation, which leaves few bits, from a cosine at a right angle, or
    from a change of frame. That fills the matrix with parts of both signs. So a part with many bits
    may be meant in a sparse matrix, or in a matrix of rates, which is positive off its diagonal. So
    may negative real parts on the diagonal, like the width of an optical line, if the matrix is
    sparse or shows no other round-off. Products of complex numbers leave many bits too. They show
    in a real entry whose imaginary part is below its own rounding.
    """
    rows, on_diagonal = matrices.rows, np.equal(*matrices.places())

    def in_no_entry(marks: Array) -> Array:
        return (np.bincount(rows.owners, marks, rows.height) == 0)[rows.owners]

    is_sparse = (2 * rows.sizes <= matrices.size**2)[rows.owners]
    holds_rates = _hold_rates(matrices)[rows.owners]
    has_many_bits = ~have_few_bits(rows.vals.view(float))
    has_no_products = in_no_entry(dropped[1::2] & (abs(rows.vals.imag) < ROUNDING * abs(rows.vals)))
    marks = (holds_rates | is_sparse & has_no_products).repeat(2) & has_many_bits
    marks &= not at_right_angle
    decays = dropped[::2] & on_diagonal
    is_only_round_off = has_many_bits[::2] & in_no_entry(
        dropped[::2] & ~on_diagonal | dropped[1::2]
    )
    marks[::2] |= (
        decays
        & (is_sparse | _are_skew_off_the_diagonal(matrices)[rows.owners] | is_only_round_off)
        & in_no_entry(decays & (rows.vals.real > 0))
    )
    return marks


def _are_skew_off_the_diagonal(matrices: MatrixEntries) -> Array:
    """Mark the matrices with A[i, j] = −A[j, i]* to the last bit, for all i ≠ j."""
    rows, (row, col) = matrices.rows, matrices.places()
    opposite = rows._replace(
        cols=(col * matrices.size + row).astype(np.int32), vals=rows.vals.conj()
    )
    both = (part.where(row != col).csr(matrices.size**2) for part in (rows, opposite))
    return Rows.from_matrix(next(both) + next(both)).sizes == 0


def warn_of_lost_leak(given: MatrixEntries, read: Array, inputs: list[NamedInput]) -> None:
    """Warn if a column or a row of a matrix of rates sums to a loss, and its entries as they were
    `read` do not.
    """
    rows, (row, col) = given.rows, given.places()
    has_rates = _hold_rates(given)[rows.owners]
    for line in (col, row) if has_rates.any() else ():
        _, first, lines = np.unique(rows.owners * given.size + line, True, True)
        before, after = (
            np.bincount(lines, vals) / np.bincount(lines, abs(vals)).clip(min=np.finfo(float).tiny)
            for vals in (rows.vals.real, read.real)
        )
        if (lost := has_rates[first] & (before < -_LEAST_LEAK) & (after > before / 2)).any():
            warn(
                f"{inputs[rows.owners[first[lost.argmax()]]]} has a loss of "
                f"{-2 * before[lost.argmax()]:.0e} times the total rate of a state, which was "
                f"dropped as rounding. Pass tol={DOUBLE_TOL:g} to confirm that. To keep it, add a "
                "state that the loss flows into."
            )
            return


def _hold_rates(matrices: MatrixEntries) -> Array:
    """Mark the real matrices that are negative on the diagonal and positive off it."""
    rows, on_diagonal = matrices.rows, np.equal(*matrices.places())
    others = (rows.vals.imag != 0) | ((rows.vals.real < 0) != on_diagonal)
    return np.bincount(rows.owners, others, rows.height) == 0


def _is_left_at_a_right_angle(matrices: MatrixEntries, tiny: Array) -> bool:
    """Return whether a tiny part is the largest entry of its matrix times a rounded cosine."""
    multiples = _shares(matrices)[tiny] / _COSINE
    return bool((np.abs(multiples - multiples.round().clip(1, 8)) < ROUNDING * multiples).any())


def _without(matrices: MatrixEntries, dropped: Array) -> MatrixEntries:
    rows = matrices.rows.with_vals((matrices.rows.vals.view(float) * ~dropped).view(complex))
    return matrices.with_rows(rows.where(rows.vals != 0))


def _warn_of_dropped(
    matrices: MatrixEntries, shares: Array, tol: float, inputs: list[NamedInput]
) -> None:
    entry = (part := int(shares.argmax())) // 2
    row, col = divmod(int(matrices.rows.cols[entry]), matrices.size)
    warn(
        f"{inputs[matrices.rows.owners[entry]]} has an entry at ({row}, {col}) with a part "
        f"{shares[part]:.0e} times its largest, which was dropped as rounding. Pass tol={tol:g} to "
        "confirm that. To keep it, write it as a short decimal, choose units in which it is "
        "larger, or pass a smaller tol."
    )
