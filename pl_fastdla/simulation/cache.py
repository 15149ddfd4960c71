"""What depends only on the structure of a circuit is kept for the next call."""

import threading
from collections.abc import Callable, Hashable
from typing import TypeVar

from cachetools import LRUCache, cached

T = TypeVar("T")

_KEPT_BYTES = 500_000_000  # a few searches of the largest default size
_LEAST_BYTES = 20_000  # the Python objects around the arrays of an entry
_MOST_BYTES = _KEPT_BYTES // 3  # that one entry counts for, so that the latest ones stay

kept = LRUCache(_KEPT_BYTES, lambda item: min(_LEAST_BYTES + item.nbytes, _MOST_BYTES))
lock = threading.Lock()


@cached(kept, lock=lock)
def keep(build: Callable[..., T], *args: Hashable) -> T:
    """`build(*args)`, or its result from an earlier call in this process."""
    return build(*args)
