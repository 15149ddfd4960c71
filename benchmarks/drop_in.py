"""Our functions beside PennyLane's, on the same objects."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pennylane as qml

import pl_fastdla as fd
from benchmarks.cases import BASELINE, Case
from benchmarks.measure import side_by_side
from benchmarks.report import duration, table, target

CLOSURES = [
    (BASELINE, "pauli", 30),
    (Case("xy_bonds", 16, 256), "pauli", 100),
    (Case("heisenberg_bonds", 6, 129), "pauli", 100),
    (Case("spin_glass", 4, 255), "pauli", 50),
    (Case("spin_glass", 4, 255), "matrix", 20),
    (Case("hea", 4, 255), "matrix", 20),
]


def ratios() -> None:
    columns = {"Call": 46, "Ours": 8, "PennyLane": 20, "Ratio": 6, "At least": 11}
    table("Beside PennyLane", columns, _ratios())


def small_calls() -> None:
    columns = {"Generators": 28, "Ours": 9, "PennyLane": 9, "Ours less theirs": 16, "At most": 11}
    table("Small calls of lie_closure", columns, _small_calls())


def _ratios() -> Iterator[list[str]]:
    for case, flag, least in CLOSURES:
        generators = case.generators("pauli_sentence" if flag == "pauli" else "pennylane")
        calls = (partial(lib.lie_closure, generators, **{flag: True}) for lib in (fd, qml))
        ours, theirs = side_by_side(*calls)
        case.check(len(ours.value))
        call = f"lie_closure({case}, {flag}=True)"
        yield _compared(call, ours.seconds, theirs.seconds, case.mark(len(theirs.value)), least)

    basis = fd.lie_closure(fd.models.tfim_words(10, output="pauli_sentence"), pauli=True)
    calls = (partial(lib.structure_constants, basis, pauli=True) for lib in (fd, qml))
    ours, theirs = side_by_side(*calls)
    np.testing.assert_allclose(ours.value, theirs.value, atol=1e-12)
    yield _compared("structure_constants of tfim_words(10)", ours.seconds, theirs.seconds, "", 30)


def _compared(call: str, ours: float, theirs: float, mark: str, least: int) -> list[str]:
    ratio = theirs / ours
    outcome = target(f"{least}x", ratio >= least)
    return [call, duration(ours), duration(theirs) + mark, f"{ratio:.0f}x", outcome]


def _small_calls() -> Iterator[list[str]]:
    x, y, z = qml.X, qml.Y, qml.Z
    inputs = {
        "X0": [x(0)],
        "X0, Y0": [x(0), y(0)],
        "X0 X1, Z0, Z1": [x(0) @ x(1), z(0), z(1)],
        "X0 + X1, Z0 Z1": [x(0) + x(1), z(0) @ z(1)],
        "X0 + 0.3 Y0, Z0": [x(0) + 0.3 * y(0), z(0)],
        "X0 + pi Y0, Z0": [x(0) + np.pi * y(0), z(0)],
        "X0 + pi X1, Z0 Z1": [x(0) + np.pi * x(1), z(0) @ z(1)],
        "tfim(3)": fd.models.tfim(3, output="pennylane"),
        "spin_glass(2)": fd.models.spin_glass(2, output="pennylane"),
    }
    for name, generators in inputs.items():
        ours, theirs = side_by_side(*(partial(lib.lie_closure, generators) for lib in (fd, qml)))
        if len(ours.value) != len(theirs.value):
            raise AssertionError(f"We and PennyLane disagree on the dimension of {name}.")
        excess = ours.seconds - theirs.seconds
        times = [duration(ours.seconds), duration(theirs.seconds), f"{excess * 1e3:+.2f} ms"]
        yield [name, *times, target("+1 ms", excess <= 1e-3)]
