"""Keeps results that depend only on the structure of a circuit for the next call."""

import threading
from collections.abc import Callable, Hashable
from typing import TypeVar

from cachetools import LRUCache, cached

T = TypeVar("T")

# This holds the index tables of a few simulations with the default `max_words`.
_KEPT_BYTES = 500_000_000
# The Python objects around the arrays of an entry take about this much.
_LEAST_BYTES = 20_000
# One entry counts for at most this much, so that the latest three always stay.
_MOST_BYTES = _KEPT_BYTES // 3

kept = LRUCache(_KEPT_BYTES, lambda item: min(_LEAST_BYTES + item.nbytes, _MOST_BYTES))
lock = threading.Lock()


@cached(kept, lock=lock)
def keep(build: Callable[..., T], *args: Hashable) -> T:
    """Return `build(*args)`, or its result from an earlier call in this process."""
    return build(*args)
