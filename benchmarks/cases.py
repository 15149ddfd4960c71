"""A model with its known dimension."""

from typing import Any, NamedTuple

import pl_fastdla as fd


class Case(NamedTuple):
    model: str
    n: int
    dim: int

    def __str__(self) -> str:
        return f"{self.model}({self.n})"

    def generators(self, output: str | None = None) -> Any:
        return getattr(fd.models, self.model)(self.n, output=output)

    def check(self, dim: int) -> None:
        """End the run if a dimension of ours is wrong: its time would mean nothing."""
        if dim != self.dim:
            raise AssertionError(f"{self} has dimension {self.dim}, but we found {dim}.")

    def mark(self, dim: int) -> str:
        """What to print after a peer's time."""
        return "" if dim == self.dim else f" WRONG: {dim:,}"


BASELINE = Case("tfim_words", 20, 780)
