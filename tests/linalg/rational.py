"""Gauss-Jordan elimination on Python's fractions and integers, as a reference."""

from fractions import Fraction


def residue(number, p):
    """The residue of an integer or a fraction modulo p."""
    number = Fraction(number)
    return number.numerator * pow(number.denominator, -1, p) % p


def echelon(matrix, p=None):
    """The reduced echelon rows, and the positions of the rows that earlier ones do not span.

    The arithmetic is modulo p, or rational if p is None. As in the package, the pivot of a row is
    its last non-zero column. The rows are in the order in which they were found.
    """
    number = Fraction if p is None else lambda x: residue(x, p)

    def cleared(row, pivot, by):
        return [number(a - row[pivot] * b) for a, b in zip(row, by, strict=True)]

    rows, kept = {}, []
    for position, row in enumerate(matrix):
        row = [number(x) for x in row]
        for pivot, earlier in rows.items():
            row = cleared(row, pivot, earlier)
        if any(row):
            pivot = max(j for j, x in enumerate(row) if x)
            row = [number(Fraction(x, row[pivot])) for x in row]
            rows = {j: cleared(earlier, pivot, row) for j, earlier in rows.items()} | {pivot: row}
            kept.append(position)
    return list(rows.values()), kept
