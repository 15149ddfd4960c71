"""How Numba kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])
Integer = Any  # in a kernel: `int` or `np.int64`, where a cast saves compiling a helper twice

_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},  # lets sums of floats be vectorised
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """Compile on first use, release the GIL, and cache on disk wherever a folder is writable."""
    try:
        return cast(F, numba.njit(function, cache=True, nogil=True, **_OPTIONS))
    except RuntimeError:  # Numba found nowhere to write
        return cast(F, numba.njit(function, nogil=True, **_OPTIONS))


def inline(function: F) -> F:
    """Mark a helper of kernels. It allocates nothing, so it needs no reference counting."""
    options = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(F, numba.njit(function, **options, **_OPTIONS))


@intrinsic
def popcount(_typing: Any, bits: Any) -> Any:
    """Count the set bits of a 64-bit integer, inside a kernel."""
    return numba.int64(bits), lambda _context, builder, _signature, args: builder.ctpop(args[0])
