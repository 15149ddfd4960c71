"""Printing results as Markdown tables, a row as soon as it is measured."""

from collections.abc import Iterable, Sequence
from decimal import Decimal


def table(title: str, columns: dict[str, int], rows: Iterable[Sequence[object]]) -> None:
    """`columns` maps each heading to its width."""
    widths = [max(width, len(heading)) for heading, width in columns.items()]

    def show(cells: Iterable[object]) -> None:
        padded = (str(cell).ljust(width) for cell, width in zip(cells, widths, strict=True))
        print(f"| {' | '.join(padded)} |", flush=True)

    print(f"\n## {title}\n")
    show(columns)
    show("-" * width for width in widths)
    for row in rows:
        show(row)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def size(n_bytes: float) -> str:
    return f"{n_bytes / 1e6:,.{int(n_bytes < 1e7)}f} MB"


def count(dim: int) -> str:
    return f"{dim:,}" if dim < 10**9 else f"{Decimal(dim):.2e}"


def target(text: str, met: bool) -> str:
    return text if met else f"{text} MISSED"
