"""Finds connected components by union-find, without SciPy's overhead on small graphs.

The nodes are 0, …, `count` − 1, and edge e joins `left[e]` and `right[e]`. `components` returns the
number of the component of each node, in the shape (count,).
"""

import numpy as np

from ..runtime.arrays import Array
from ..runtime.jit import inline, kernel


@inline
def _leader(parent: Array, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def _join(parent: Array, left: Array, right: Array) -> None:
    """Point every node at the least node of its component."""
    for edge in range(len(left)):
        a, b = _leader(parent, left[edge]), _leader(parent, right[edge])
        parent[max(a, b)] = min(a, b)
    for node in range(len(parent)):
        parent[node] = parent[parent[node]]


def components(count: int, left: Array, right: Array) -> Array:
    """Number the components of a graph from 0, in the order of their least nodes."""
    parent = np.arange(count)
    _join(parent, *(np.ascontiguousarray(ends, np.int64) for ends in (left, right)))
    return (np.cumsum(parent == np.arange(count)) - 1)[parent]
