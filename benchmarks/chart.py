"""The README's chart: the time that each library takes to list a basis."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from benchmarks.peers import Results
from benchmarks.report import duration

_COLOURS = ["#0b6fb8", "#e39a2d", "#9a9a9a"]


def draw(results: Results, timeout: float, path: Path) -> None:
    figure = Figure(figsize=(8, 6), layout="constrained")
    axes = figure.subplots()
    listing = (library for runs in results.values() for library in runs if library.lists_a_basis)
    colours = dict(zip(dict.fromkeys(listing), _COLOURS, strict=False))
    height = 0.8 / len(colours)
    for row, (case, runs) in enumerate(results.items()):
        for place, (library, colour) in enumerate(colours.items()):
            if library not in runs:
                continue
            run, y = runs[library], row - 0.4 + (place + 0.5) * height
            if run is None:
                seconds, text, wrong = timeout, "timed out", False
            else:
                seconds, text, wrong = run.seconds, duration(run.seconds), run.value != case.dim
                text += f", wrong: {run.value:,}" * wrong
            bars = axes.barh(y, seconds, height, color=colour, alpha=1 if run else 0.45)
            axes.bar_label(bars, [text], padding=3, size=8, color="#c1121f" if wrong else "black")
    names = [f"{case}\ndimension {case.dim:,}" for case in results]
    axes.set_yticks(range(len(results)), names, size=8)
    axes.set(xscale="log", xlim=(1e-3, 12 * timeout), ylim=(len(results) - 0.5, -0.5))
    axes.set_xlabel("Seconds to list a basis (shorter is better)")
    axes.spines[["top", "right"]].set_visible(False)
    keys = [Patch(color=colour, label=library.name) for library, colour in colours.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    figure.savefig(path, dpi=110)
