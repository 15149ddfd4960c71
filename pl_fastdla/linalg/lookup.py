"""Stores a long array with few distinct values as a short table, and a position for each entry.

The entries of an exact basis are a handful of fractions, each of which occurs millions of times.
"""

import numpy as np

from ..runtime import threads
from ..runtime.arrays import Array

# This many entries are sampled for the table. They are sorted in well under a millisecond.
_SAMPLE = 1 << 12


def distinct(values: Array) -> tuple[Array, Array]:
    """Return a table of the distinct values of a flat array, and the position of each entry in it.

    Most entries are found among the values of a sample, which is far quicker than sorting them all.
    """
    if len(values) <= _SAMPLE or values.dtype == object:
        return np.unique(values, return_inverse=True)
    table = np.unique(values[:: len(values) // _SAMPLE])
    positions = np.empty(len(values), np.int32)

    def missing(run: slice) -> Array:
        positions[run] = found = table[:-1].searchsorted(values[run])
        return run.start + np.flatnonzero(table[found] != values[run])

    others = np.concatenate(threads.shared(missing, _runs(len(values))))
    rest, places = np.unique(values[others], return_inverse=True)
    positions[others] = len(table) + places
    return np.append(table, rest), positions


def looked_up(table: Array, positions: Array) -> Array:
    """Return `table[positions]`, without a long array of 64-bit positions."""
    out = np.empty(len(positions), table.dtype)
    threads.shared(
        lambda run: table.take(positions[run], out=out[run], mode="clip"), _runs(len(out))
    )
    return out


def _runs(length: int) -> list[slice]:
    step = threads.STEPS_PER_JOB
    return [slice(start, start + step) for start in range(0, length, step)]
