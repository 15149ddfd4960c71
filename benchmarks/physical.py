"""How often systems in physical units are answered, and whether any is silently wrong."""

from collections import Counter

import numpy as np

from benchmarks.report import table, target
from tests import mixed_units
from tests import physical as hamiltonians

SEEDS = [13, 12, 9, 5, 2, 1]  # for each size of a family, from the smallest
MAX_SECONDS = 60
OUTCOMES = ["right", "warned", "refused", "stopped"]
COLUMNS = {"Family": 14, "Sizes": 8, "Cases": 5} | dict.fromkeys(map(str.title, OUTCOMES), 7)


def physical() -> None:
    for title, module in ("Hamiltonians", hamiltonians), ("Matrices in mixed units", mixed_units):
        rows = (_row(family, sizes, module.RATIOS) for family, sizes in module.FAMILIES.items())
        table(title, COLUMNS | {"Wrong": 5}, rows)


def _row(family, sizes, ratios) -> list[object]:
    counts = Counter[str]()
    for place, (n, seeds) in enumerate(zip(sizes, SEEDS, strict=True)):
        first = sum(SEEDS[k] for k in range(place) if sizes[k] == n)  # A size may be listed twice.
        for index, ratio in enumerate(ratios):
            for seed in range(first, first + seeds):
                system = family(np.random.default_rng([n, index, seed]), n, ratio)
                counts[found := hamiltonians.verdict(system, max_seconds=MAX_SECONDS)] += 1
                if found not in OUTCOMES:
                    print(f"{family.__name__}, size {n}, ratio {ratio:g}, seed {seed}: {found}")
    wrong = counts.total() - sum(counts[outcome] for outcome in OUTCOMES)
    cells = [family.__name__.replace("_", " "), f"{min(sizes)} to {max(sizes)}", counts.total()]
    return [*cells, *(counts[outcome] for outcome in OUTCOMES), target(str(wrong), not wrong)]
