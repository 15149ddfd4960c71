"""Chooses where dense linear algebra runs: on NumPy, or on a GPU through CuPy and the array API."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

import array_api_compat
import numpy as np

from ..errors import LimitError
from . import limits
from .arrays import Array, OnDevice

T = TypeVar("T")

logger = logging.getLogger(__name__)

# For smaller matrices than this, transfers outweigh any gain, so device="auto" does not look for a
# GPU.
_WORTH_A_GPU = 32
_INSTALL = 'pip install "cupy-cuda12x" or "cupy-cuda13x" (the extras [cuda12] and [cuda13])'


@dataclass(frozen=True)
class Device:
    """Holds an array API namespace, and the means to move arrays between it and NumPy.

    Attributes:
        xp: The namespace.
        place: The device that arrays are put on.
        get: Copies an array to the host. It synchronises.
        checked: A context in which a failed factorisation raises. Each one then synchronises too.
        release: Returns pooled memory.
    """

    xp: Any = np
    place: Any = "cpu"
    get: Callable[[OnDevice], Array] = np.asarray
    checked: Callable[[], AbstractContextManager[Any]] = nullcontext
    release: Callable[[], None] = lambda: None

    @property
    def is_host(self) -> bool:
        return self.xp is np

    def interruptible(self, function: Callable[..., T], *args: Any, size: int) -> T:
        """Run a factorisation so that Ctrl-C need not wait for it on the host.

        On a GPU it stays in the caller's thread, which holds the device, the stream and the error
        state.
        """
        return limits.interruptible(function, *args, size=size) if self.is_host else function(*args)

    def on_host(self, size: float) -> float:
        """Return the host memory that arrays of `size` bytes on this device take.

        A GPU reports by itself when it is full.
        """
        return size if self.is_host else 0

    def put(self, array: Array) -> OnDevice:
        return self.xp.asarray(array, device=self.place)

    def zeros(self, shape: tuple[int, ...], like: OnDevice) -> OnDevice:
        return self.xp.zeros(shape, dtype=like.dtype, device=self.place)

    def rows(self, matrix: OnDevice, which: Array) -> OnDevice:
        """Return some rising rows of a matrix, without a copy if they are consecutive."""
        if len(which) and which[-1] - which[0] < len(which):
            return matrix[int(which[0]) : int(which[-1]) + 1, :]
        return self.xp.take(matrix, self.put(which), axis=0)

    def dagger(self, matrix: OnDevice) -> OnDevice:
        is_complex = matrix.dtype == self.xp.complex128
        return (self.xp.conj(matrix) if is_complex else matrix).T


HOST = Device()


def gpu() -> Device:
    """Return the current CUDA device.

    Raises:
        ImportError: CuPy is not installed.
        RuntimeError: CuPy finds no device, or lacks one of CUDA's libraries.
    """
    try:
        import cupy
        import cupyx
    except ImportError as error:
        raise ImportError(
            f'device="gpu" needs CuPy: {_INSTALL}, to match your CUDA version. Or use device="cpu".'
        ) from error
    try:
        probe = cupy.zeros((2, 2))
    except Exception as error:  # Without a driver, each version of CuPy fails in another way.
        raise RuntimeError(
            f'device="gpu" found CuPy but no usable CUDA device ({error}). Install an NVIDIA '
            f'driver and the CuPy that matches it: {_INSTALL}. Or use device="cpu".'
        ) from error
    try:
        # CuPy loads NVRTC for the first sum, cuBLAS for the first product, and cuSOLVER for the
        # first factorisation.
        cupy.linalg.eigh((probe + 1) @ probe)
    except Exception as error:
        raise RuntimeError(
            f'device="gpu" found a CUDA device, but CuPy cannot compute on it ({error}). Its '
            "wheels do not bring cuBLAS, cuSOLVER and NVRTC. Install the CUDA toolkit, or from "
            'CuPy 14 on the extra [ctk], as in "cupy-cuda12x[ctk]". Or use device="cpu".'
        ) from error
    return Device(
        array_api_compat.array_namespace(probe),
        array_api_compat.device(probe),
        cupy.asnumpy,
        lambda: cupyx.errstate(linalg="raise"),
        cupy.get_default_memory_pool().free_all_blocks,
    )


def choose(choice: str, size: int) -> Device:
    """Return the device for matrices of `size`, given the `device=` option."""
    if choice != "auto":
        return gpu() if choice == "gpu" else HOST
    if size < _WORTH_A_GPU:
        logger.info("Using the CPU: matrices of size %d are too small for a GPU.", size)
        return HOST
    try:
        return gpu()
    except (ImportError, RuntimeError) as error:
        logger.info("Using the CPU: %s", error)
        return HOST


def run(task: Callable[[Device], T], choice: str, size: int) -> T:
    """Run `task` on the chosen device.

    Under "auto", it runs again on the CPU if the GPU's memory runs out.
    """
    device = choose(choice, size)
    if device.is_host:
        return task(device)
    try:
        return task(device)
    except MemoryError:
        pass  # Leaving the handler frees the arrays that its traceback holds.
    device.release()
    if choice == "gpu":
        raise LimitError('The GPU ran out of memory. device="auto" falls back to the CPU.')
    logger.warning("The GPU ran out of memory; starting again on the CPU.")
    return task(HOST)
