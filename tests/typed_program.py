"""A user's program, which `make lint` checks with mypy and the tests run."""

from typing import Any, assert_type

import pl_fastdla as fd
from pl_fastdla.runtime.arrays import Array


def program() -> str:
    generators: list[str | dict[str, float]] = ["XI", "ZZ", {"IX": 1.0, "IZ": 0.5}]
    g = fd.dla(generators)
    matrices = assert_type(g.basis(output="matrix"), Array)
    assert_type(fd.lie_closure(["X", "Z"], matrix=True, max_dim=10), Array)
    assert_type(fd.lie_closure(["X", "Z"], output="qiskit"), list[Any])
    labels = assert_type(g.basis("orthonormal", output="dict"), list[dict[str, Any]])
    assert_type(g.loss_variance("ZI"), float)
    estimate = g.loss_variance("ZI", "0+", samples=100)
    error = assert_type(estimate.error, float)
    return f"{g.dim == len(labels) == matrices.shape[0]} {error < estimate}"
