"""The methods of Y. Iiyama, "Fast numerical generation of Lie closure", arXiv:2506.01120."""

import resource
import time
import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np

import pl_fastdla as fd
from benchmarks.measure import Worker, best, once
from benchmarks.report import count, duration, size, table, target

# For each table: the model, and rows of the qubits, the dimension and the paper's times in seconds
# for orthonormalization and for rank.
TABLES = {
    "1(a)": (
        "hea",
        [(2, 15, 0.5, 0.6), (3, 63, 1, 3), (4, 255, 2, 251), (5, 1023, 11, ""), (6, 4095, 330, "")],
    ),
    "1(b)": (
        "spin_glass",
        [(3, 63, 0.5, 1), (4, 255, 0.6, 14), (5, 1023, 1, 571), (6, 4095, 8, "")],
    ),
    "1(c)": ("xxz", [(4, 15, 0.7, 0.5), (6, 99, 2, 3), (8, 1443, 5, 505), (10, 15875, 1186, "")]),
    "1(d)": ("tfim", [(4, 15, 1.4, 0.5), (6, 35, 1.8, 3), (8, 64, 3.2, 505), (10, 100, 35, 1390)]),
    "2": ("hea", [(6, 4095, 429, ""), (7, 16383, 2345, "")]),
}
# Each method runs on dense matrices up to this dimension.
LARGEST = {"auto": 20_000, "orthonormalization": 20_000, "matrix_inversion": 5000, "rank": 300}
# These are the model, qubits, dimension, method and target, in products of matrices of size 4,096.
TARGETS = [
    ("hea", 6, 4095, "orthonormalization", 2.5),
    ("hea", 6, 4095, "matrix_inversion", 8),
    ("spin_glass", 6, 4095, "orthonormalization", 0.8),
    ("xxz", 10, 15875, "orthonormalization", 80),
]
PEER_SECONDS = 60


def _problem(
    model: str, n: int, sparse: bool = False, variant: int = 0
) -> tuple[Any, dict[str, Any]]:
    """The generators and the options. A `variant` permutes the axes and changes the seed."""
    options: dict[str, Any] = {}
    if model == "xxz":
        options = {"sector": fd.Sector(hamming_weight=n // 2, reflection=1), "traceless": True}
    elif model == "tfim":
        options = {"sector": fd.Sector(spin_flip=1, reflection=1)}
    sums = getattr(fd.models, model)(n, **{"seed": variant} if model == "spin_glass" else {})
    axes = str.maketrans("XYZ", "XYZXY"[variant : variant + 3])
    sums = [{word.translate(axes): c for word, c in terms.items()} for terms in sums]
    if sparse or options:
        return sums, options
    return [fd.lie_closure([terms], output="matrix", basis="echelon")[0] for terms in sums], options


def _timed(generators: Any, dim: int, **options: Any) -> tuple[float, str]:
    """The best time of three runs, or fewer past 10 s, and a mark for a warning or a wrong
    result.
    """
    seconds: list[float] = []
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", fd.PrecisionWarning)
        while len(seconds) < 3 and sum(seconds) < 10:
            start = time.perf_counter()
            found = fd.dla(generators, max_dim=2 * dim, **options).dim
            seconds.append(time.perf_counter() - start)
    assert found == dim or doubts
    return min(seconds), "\\*" * bool(doubts) + f" ({found:,})" * (found != dim)


def _ours(model: str, n: int, dim: int, method: str, variant: int) -> tuple[float, str]:
    generators, options = _problem(model, n, variant=variant)
    return _timed(generators, dim, method=method, **options)


def _fastdla(model: str, n: int) -> tuple[int, float]:
    import fastdla

    generators, options = _problem(model, n)
    if options:
        generators = [fd.lie_closure([g], basis="echelon", **options)[0] for g in generators]
    elements = 1j * np.array(generators)
    return once(lambda: len(fastdla.lie_closure(elements, print_every=10**9)))


def dense() -> None:
    matrix = np.random.default_rng(0).normal(size=(4096, 4096))
    unit = best(lambda: matrix @ matrix).seconds

    def rows():
        for model, n, dim, method, most in TARGETS:
            for variant in range(1 if model == "xxz" else 3):
                seconds, mark = _ours(model, n, dim, method, variant)
                peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
                label = f"{model}({n}), {method}" + f", variant {variant}" * bool(variant)
                units = f"{seconds / unit:.3g}"
                yield [
                    label,
                    duration(seconds) + mark,
                    units,
                    size(peak),
                    target(str(most), seconds <= most * unit),
                ]

    columns = {"Case": 46, "Time": 8, "Units": 5, "Process": 8, "At most": 10}
    table(f"Dense matrices, against a unit of {duration(unit)}", columns, rows())


def beside_fastdla() -> None:
    def rows():
        for model, n, dim in [
            ("hea", 4, 255),
            ("hea", 5, 1023),
            ("hea", 6, 4095),
            ("spin_glass", 5, 1023),
            ("spin_glass", 6, 4095),
            ("xxz", 8, 1443),
        ]:
            with Worker() as worker:
                theirs = worker.run(_fastdla, model, n, timeout=PEER_SECONDS)
            cell = "timed out" if theirs is None else duration(theirs[1])
            wrong = f", wrong: {theirs[0]:,}" if theirs and theirs[0] != dim else ""
            yield [
                f"{model}({n})",
                duration(_ours(model, n, dim, "orthonormalization", 0)[0]),
                cell + wrong,
            ]

    if find_spec("fastdla"):
        table("Dense orthonormalization", {"Case": 13, "Ours": 8, "fastdla": 20}, rows())


def tables() -> None:
    def rows():
        for name, (model, entries) in TABLES.items():
            for n, dim, first, second in entries:
                generators, options = _problem(model, n, sparse=name == "2")
                cells = []
                for method, largest in LARGEST.items():
                    if dim <= largest or (name == "2" and method != "rank"):
                        seconds, mark = _timed(generators, dim, method=method, **options)
                        cells.append(
                            f"{seconds:.3g}{mark}" if seconds > 1 else f"{seconds:.3f}{mark}"
                        )
                    else:
                        cells.append("")
                yield [
                    name,
                    n,
                    count(dim),
                    *cells[:2],
                    f"{first:,}",
                    *cells[2:],
                    second and f"{second:,}",
                ]

    headings = [
        "Table",
        "n",
        "Dimension",
        "Auto",
        "Orthonormalization",
        "The paper's",
        "Matrix inversion",
        "Rank",
        "The paper's rank",
    ]
    table("The paper's tables", dict.fromkeys(headings, 5), rows())
