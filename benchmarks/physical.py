"""How often systems in physical units are answered, and whether any is silently wrong."""

from collections import Counter

import numpy as np

from benchmarks.report import table, target
from tests.physical import FAMILIES, RATIOS, verdict

SEEDS = [13, 12, 9, 5, 2, 1]  # for each size of a family, from the smallest
MAX_SECONDS = 60
OUTCOMES = ["right", "warned", "refused", "stopped"]


def physical() -> None:
    columns = {"Family": 14, "Sizes": 8, "Cases": 5} | dict.fromkeys(map(str.title, OUTCOMES), 7)
    table("Systems in physical units", columns | {"Wrong": 5}, map(_row, FAMILIES))


def _row(family) -> list[object]:
    sizes, counts = FAMILIES[family], Counter[str]()
    for n, seeds in zip(sizes, SEEDS, strict=True):
        for index, ratio in enumerate(RATIOS):
            for seed in range(seeds):
                system = family(np.random.default_rng([n, index, seed]), n, ratio)
                counts[found := verdict(system, max_seconds=MAX_SECONDS)] += 1
                if found not in OUTCOMES:
                    print(f"{family.__name__}, size {n}, ratio {ratio:g}, seed {seed}: {found}")
    wrong = counts.total() - sum(counts[outcome] for outcome in OUTCOMES)
    cells = [family.__name__.replace("_", " "), f"{sizes[0]} to {sizes[-1]}", counts.total()]
    return [*cells, *(counts[outcome] for outcome in OUTCOMES), target(str(wrong), not wrong)]
