"""How often hard sets in a random frame are refused, and whether any is wrong."""

import pl_fastdla as fd
from benchmarks.report import table, target
from tests.frames import hard_set, in_random_frame

SETS = 500
MOST_REFUSED = {1: 0, 1e2: 0.01, 1e4: 0.1, 1e6: 0.3}


def frames() -> None:
    columns = {"Couplings apart": 15, "Sets": 4, "Wrong": 8, "Refused": 7, "At most": 10}
    table("Short sums in a random unitary frame", columns, map(_row, MOST_REFUSED))


def _row(spread: float) -> list[object]:
    wrong = refused = 0
    for seed in range(SETS):
        generators = hard_set(seed, spread)
        try:
            wrong += fd.dla(in_random_frame(generators, seed)).dim != fd.dla(generators, tol=0).dim
        except fd.PrecisionError:
            refused += 1
    most = MOST_REFUSED[spread]
    outcome = target(f"{most:.0%}", refused <= most * SETS)
    return [f"{spread:,.0f}", SETS, target(str(wrong), not wrong), f"{refused / SETS:.1%}", outcome]
