"""Tables 1 and 2 of Y. Iiyama, "Fast numerical generation of Lie closure", arXiv:2506.01120.

The paper's times, in seconds, are from a GPU for Table 1 and a many-core CPU for Table 2. As there,
the named methods run on dense matrices in Table 1 and on sparse Pauli sums in Table 2. A star marks
a run that warned that its own decisions were unclear.
"""

import argparse
import time
import warnings
from typing import Any, NamedTuple

import pl_fastdla as fd

# For each method: the most qubits, and the largest dimension without and with --slow.
METHODS = {
    "auto": (10, 20_000, 20_000),
    "orthonormalization": (10, 1500, 20_000),
    "matrix_inversion": (8, 300, 1500),
    "rank": (8, 100, 300),
}


class Row(NamedTuple):
    """The number of qubits, and what the paper prints for it."""

    n: int
    dim: int
    orthonormalization: float
    rank: float | None = None


TABLES = {
    "1(a) Hardware-efficient ansatz": (
        fd.models.hea,
        [(2, 15, 0.5, 0.6), (3, 63, 1, 3), (4, 255, 2, 251), (5, 1023, 11), (6, 4095, 330)],
    ),
    "1(b) Spin glass": (
        fd.models.spin_glass,
        [(3, 63, 0.5, 1), (4, 255, 0.6, 14), (5, 1023, 1, 571), (6, 4095, 8)],
    ),
    "1(c) XXZ with the control, at half filling, even under reflection, traceless": (
        fd.models.xxz,
        [(4, 15, 0.7, 0.5), (6, 99, 2, 3), (8, 1443, 5, 505), (10, 15875, 1186)],
    ),
    "1(d) Transverse-field Ising chain, even under spin flip and reflection": (
        fd.models.tfim,
        [(4, 15, 1.4, 0.5), (6, 35, 1.8, 3), (8, 64, 3.2, 505), (10, 100, 35, 1390)],
    ),
    "2 Hardware-efficient ansatz, sparse": (fd.models.hea, [(6, 4095, 429), (7, 16383, 2345)]),
}


def restriction(model: Any, n: int) -> dict[str, Any]:
    if model is fd.models.xxz:
        return {"sector": fd.Sector(hamming_weight=n // 2, reflection=1), "traceless": True}
    return {"sector": fd.Sector(spin_flip=1, reflection=1)} if model is fd.models.tfim else {}


def timed(generators: Any, dim: int, **options: Any) -> str:
    """The time of a closure, and the dimension too if it is not `dim`."""
    seconds: list[float] = []
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", fd.PrecisionWarning)
        while len(seconds) < 2 and sum(seconds) < 10:  # the first run may compile
            start = time.perf_counter()
            found = fd.dla(generators, max_dim=2 * dim, **options).dim
            seconds.append(time.perf_counter() - start)
    return f"{min(seconds):.3f}{'*' * bool(doubts)}" + f" WRONG: {found}" * (found != dim)


def show(cells: list[Any]) -> None:
    widths = (2, 6, 7, 18, 6, 16, 7, 6)
    print("  ".join(f"{cell:>{width}}" for cell, width in zip(cells, widths, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slow", action="store_true", help="add the rows that take minutes")
    slow = parser.parse_args().slow
    for title, (model, rows) in TABLES.items():
        print(f"\nTable {title}")
        show(
            ["n", "dim", "auto", "orthonormalization", "paper", "matrix_inversion", "rank", "paper"]
        )
        sparse = title.startswith("2")
        for row in (Row(*values) for values in rows):
            options = restriction(model, row.n)
            generators = model(row.n, output=None if sparse or options else "matrix")
            auto, orthonormal, inversion, rank = (
                timed(generators, row.dim, method=method, **options)
                if (row.n <= qubits and row.dim <= dims[slow])
                or (sparse and method == "orthonormalization")
                else "-"
                for method, (qubits, *dims) in METHODS.items()
            )
            papers = row.orthonormalization, row.rank or "-"
            show([row.n, row.dim, auto, orthonormal, papers[0], inversion, rank, papers[1]])


if __name__ == "__main__":
    main()
