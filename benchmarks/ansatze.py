"""The time of `dim` and `name` on the ansätze that people bring, beside its floor."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import pl_fastdla as fd
from benchmarks.measure import Worker, baseline, best, once
from benchmarks.report import count, duration, size, table, target
from pl_fastdla import models
from pl_fastdla.reductions.split_space import SplitSpace
from tests import ansatze

_TIMES_FLOOR = 10


class Ansatz(NamedTuple):
    """`most` is the target, in baselines, unless `_TIMES_FLOOR` allows more."""

    label: str
    build: Callable[[], Any]
    dim: int
    most: float = 2


def _regular(n: int, seed: int) -> Any:
    return models.qaoa(n, nx.random_regular_graph(3, n, seed).edges)


DENSE = [
    Ansatz("uccsd(8)", partial(models.uccsd, 8), 2256),
    Ansatz("uccsd(10, 4)", partial(models.uccsd, 10, 4), 31_000),
    Ansatz("uccsd(12)", partial(models.uccsd, 12), 423_950),
    Ansatz("hubbard(5)", partial(models.hubbard, 5), 2654),
    Ansatz("hubbard(6)", partial(models.hubbard, 6), 14_040),
    Ansatz("XX + YY, ZZ and Z on 10", partial(ansatze.number_conserving, 10), 184_747),
    Ansatz("XX + YY, ZZ and Z on 12", partial(ansatze.number_conserving, 12), 2_704_145),
    Ansatz("XX + YY on all pairs of 10", partial(ansatze.xy_clique, 10), 92_371),
    Ansatz("xxz(10)", partial(models.xxz, 10), 92_488),
    Ansatz("heisenberg_bonds(10)", partial(models.heisenberg_bonds, 10), 16_791),
    Ansatz("heisenberg_bonds(12)", partial(models.heisenberg_bonds, 12), 208_006),
    Ansatz("QAOA, 3 x 3 grid", partial(ansatze.grid, 3), 8034),
    Ansatz("QAOA, 3-regular on 8", partial(_regular, 8, 0), 7849),
    Ansatz("QAOA, 3-regular on 10", partial(_regular, 10, 0), 164_900),
    Ansatz("QAOA, 3-regular on 12", partial(_regular, 12, 0), 2_232_313),
    Ansatz("rydberg(9)", partial(models.rydberg, 9), 131_583),
    Ansatz("ΣX, ΣZ and ΣZZ on 10", partial(ansatze.global_chain, 10), 524_799),
    Ansatz("ΣX, ΣZ and ΣZZ on 12", partial(ansatze.global_chain, 12), 8_390_655),
]


def _weighted(n: int) -> Any:
    return ansatze.weighted(models.qaoa_random(n), lambda random: random.gauss(0, 1))


WIDE = [
    Ansatz("qaoa_random(50)", partial(models.qaoa_random, 50), 2 * (4**49 - 1), 2),
    Ansatz("the same, weighted", partial(_weighted, 50), 2 * (4**49 - 1), 2),
    Ansatz("qaoa_random(200)", partial(models.qaoa_random, 200), 2 * (4**199 - 1), 10),
    Ansatz(
        "QAOA, degree 12 on 1,000", partial(ansatze.sparse_graph, 1000, 12), 2 * (4**999 - 1), 60
    ),
    Ansatz("spin_glass(50)", partial(models.spin_glass, 50), 4**50 - 1, 2),
    Ansatz("QAOA, complete on 50", partial(ansatze.complete, 50), 11_676, 5),
    Ansatz("the same with ΣY", partial(ansatze.complete_with_y, 50), 23_401, 5),
    Ansatz("QAOA, star of 20", partial(ansatze.bipartite, 1, 19), 1648, 5),
    Ansatz("tfim(200)", partial(models.tfim, 200), 40_000, 5),
    Ansatz("tfim_ring(200)", partial(models.tfim_ring, 200), 599, 5),
]


def wide() -> None:
    _table(WIDE, 2e9, False)


def dense() -> None:
    _table(DENSE, 4e9, True)


def _table(cases: list[Ansatz], most_bytes: float, with_floor: bool) -> None:
    unit = baseline()

    def row(case: Ansatz) -> list[str]:
        generators = case.build()
        with Worker(_name, models.qaoa_random(6)) as worker:
            g, seconds = worker.run(_timed, generators, timeout=600)
        if g.dim != case.dim:
            raise AssertionError(f"{case.label} has dimension {case.dim}, but we found {g.dim}.")
        floors = [_floor(generators)] if with_floor else []
        most = max([case.most, *(_TIMES_FLOOR * floor / unit for floor in floors)])
        return [
            *(case.label, count(case.dim), g.method, *map(duration, [seconds, *floors])),
            *(f"{seconds / unit:.2g}", target(f"{most:.2g}", seconds <= most * unit)),
            target(size(worker.peak), worker.peak < most_bytes),
        ]

    columns = {"Case": 30, "Dimension": 9, "Engine": 8, "Time": 8} | (
        {"Floor": 8} if with_floor else {}
    )
    columns |= {"Baselines": 10, "At most": 10, "Process": 8}
    table(f"dim and name, against a baseline of {duration(unit)}", columns, map(row, cases))


def _name(generators: Any) -> fd.LieAlgebra:
    g = fd.dla(generators)
    assert g.name
    return g


def _timed(generators: Any) -> Any:
    return best(partial(_name, generators), runs=2)


def _floor(generators: Any) -> float:
    """One `eigh` of each piece that the space is cut into, complex if the generators are."""
    structure = fd.dla(generators)._structure
    task = structure.problem.task(structure.budget())
    cut = SplitSpace(task.generators, task.tol)
    mix = np.random.default_rng(0).normal(size=cut.count)
    return sum(once(np.linalg.eigh, piece.combination(mix)).seconds for piece in cut.pieces)
