"""Runs kernels, which are hot loops, as plain Python until there is enough work to compile them.

Compiling all kernels with Numba takes some seconds, and even loading them from the cache takes most
of one. So a process starts by interpreting them. It changes over for good at the first large call,
or once interpreting has taken a moment in all. Numba is not imported before that.
"""

import hashlib
import logging
import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from . import limits

F = TypeVar("F", bound=Callable[..., Any])
# In a kernel this is `int` or `np.int64`. A cast to the latter saves compiling a helper twice.
Integer = Any

logger = logging.getLogger(__name__)

_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},  # This lets sums of floats be vectorised.
    "no_cfunc_wrapper": True,
}
_HELPER_OPTIONS = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
_PACKAGE = Path(__file__).parents[1]


class Interpreter:
    """Says how much a process may still interpret. The tests set both attributes to choose a mode.

    Attributes:
        seconds: The time left.
        largest: The most entries of an argument.
    """

    seconds = 0.25
    largest = 1 << 14


_helpers: list[Callable[..., Any]] = []
_lock = threading.RLock()


def kernel(function: F) -> F:
    """Mark a function as a kernel.

    Once compiled, it releases the GIL and is cached on disk if a folder is writable.
    """
    compiled = cache(lambda: _compiled(function))

    @wraps(function)
    def run(*args: Any) -> Any:
        if Interpreter.seconds > 0:
            if max(map(_entries, args)) <= Interpreter.largest:
                return _interpreted(function, args)
            Interpreter.seconds = 0
        return compiled()(*args)

    return cast(F, run)


def inline(function: F) -> F:
    """Mark a helper of kernels. It allocates nothing, so it needs no reference counting."""
    _helpers.append(function)
    return function


def popcount(bits: Any) -> int:
    """Count the set bits of a 64-bit integer."""
    return int(bits).bit_count()


def _interpreted(function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    started = time.perf_counter()
    with np.errstate(over="ignore"):  # Hashes are meant to wrap around.
        result = function(*map(_viewed, args))
    Interpreter.seconds -= time.perf_counter() - started
    return result


def _viewed(value: Any) -> Any:
    """Replace arrays by memory views, whose items are Python numbers that are quick and do not
    overflow.
    """
    if isinstance(value, np.ndarray):
        return value if value.dtype.kind == "c" or not value.size else value.data
    if isinstance(value, tuple):
        return type(value)(*map(_viewed, value))
    return value.item() if isinstance(value, np.generic) else value


def _entries(value: Any) -> int:
    return max(map(_entries, value)) if isinstance(value, tuple) else getattr(value, "size", 0)


def _compiled(function: Any) -> Callable[..., Any]:
    with _lock:
        numba = _numba()
        while _helpers:
            numba.extending.register_jitable(**_HELPER_OPTIONS, **_OPTIONS)(_helpers.pop())
    # Numba names its cache files for the function, and watches only that function's own file.
    tied = FunctionType(function.__code__, function.__globals__)
    tied.__qualname__ = f"{function.__name__}_{source_digest()}"
    dispatcher = numba.njit(tied, nogil=True, **_OPTIONS)
    with suppress(RuntimeError):  # Numba may find no folder for its cache.
        dispatcher._cache = _optional_cache()(tied)
    return dispatcher


@cache
def _optional_cache() -> Any:
    """Return Numba's class for a cache on disk, changed so that a full disk or a damaged file only
    costs a compilation.
    """
    from numba.core.caching import FunctionCache

    class OptionalCache(FunctionCache):
        def load_overload(self, *args: Any) -> Any:
            return _unless_the_disk_fails(super().load_overload, *args)

        def save_overload(self, *args: Any) -> None:
            _unless_the_disk_fails(super().save_overload, *args)

    return OptionalCache


def _unless_the_disk_fails(function: Callable[..., Any], *args: Any) -> Any:
    try:
        return function(*args)
    except (OSError, EOFError, pickle.UnpicklingError) as error:
        logger.info("The cache of compiled kernels is not usable: %r.", error)
        return None


@cache
def source_digest() -> str:
    """Return a hash of all files that contain a kernel or a helper."""
    sources = (path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))
    marked = (source for source in sources if b"@kernel" in source or b"@inline" in source)
    return hashlib.sha256(b"".join(marked)).hexdigest()[:12]


@cache
def _numba() -> Any:
    import numba
    from numba.core import event
    from numba.extending import intrinsic, overload

    @intrinsic
    def ctpop(_typing: Any, bits: Any) -> Any:
        return numba.int64(bits), lambda _context, builder, _signature, args: builder.ctpop(args[0])

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            limits.announce_compiling(+1)

        def on_end(self, _: Any) -> None:
            limits.announce_compiling(-1)

    overload(popcount, jit_options=_HELPER_OPTIONS)(lambda bits: lambda bits: ctpop(bits))
    event.register("numba:compile", Announcer())
    return numba
