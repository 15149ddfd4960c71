"""Print the benchmark tables. A wrong dimension of ours ends the run with an error."""

import argparse
import os
import platform
import warnings
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import pl_fastdla as fd
from benchmarks import (
    ansatze,
    chart,
    compilation,
    control,
    dimensions,
    drop_in,
    fermions,
    frames,
    growth,
    listing,
    noncompact,
    paper,
    peers,
    physical,
    questions,
    simulator,
    startup,
)


def main() -> None:
    def compare_peers() -> None:
        results = peers.compare(peers.CASES, args.timeout)
        if args.chart:
            chart.draw(results, args.timeout, args.chart)

    tables = {
        "ratios": drop_in.ratios,
        "small": drop_in.small_calls,
        "baselines": dimensions.baselines,
        "ansatze": ansatze.dense,
        "wide": ansatze.wide,
        "listing": listing.listing,
        "threads": listing.threads,
        "questions": questions.questions,
        "control": control.control,
        "frames": frames.frames,
        "physical": physical.physical,
        "noncompact": noncompact.times,
        "real_forms": noncompact.sweep,
        "compilation": compilation.compilation,
        "dense": paper.dense,
        "fastdla": paper.beside_fastdla,
        "paper": paper.tables,
        "growth": growth.growth,
        "simulator": simulator.simulator,
        "fermions": fermions.fermions,
        "startup": startup.startup,
        "peers": compare_peers,
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; all by default")
    parser.add_argument("--timeout", type=float, default=30, help="seconds for a peer's run")
    parser.add_argument("--chart", type=Path, help="where to draw the peers table")
    args = parser.parse_args()
    if unknown := set(args.tables) - set(tables):
        parser.error(f"no table is called {unknown.pop()!r}")

    packages = filter(find_spec, ["pl_fastdla", "pennylane", "fastdla", "paulie", "numpy", "numba"])
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores")
    print(", ".join(f"{package} {version(package)}" for package in packages))
    warnings.simplefilter("ignore", fd.PrecisionWarning)  # every dimension is checked instead
    for name in args.tables or tables:
        tables[name]()


if __name__ == "__main__":
    main()
