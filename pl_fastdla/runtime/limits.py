"""Enforces the limits of a computation on dimension, memory and time, and shows its progress."""

import logging
import math
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypeVar

from ..errors import LimitError, format_count

T = TypeVar("T")

logger = logging.getLogger(__name__)

# A batch of this many pairs or entries takes milliseconds, and some tens of MB.
STEPS_PER_BATCH = 1 << 21

# This many steps of a loop in Python pass between two looks at the clock.
_SHORT_STEPS = 64
# For smaller requests than this, it is not worth asking the system for its free memory.
_ALWAYS_FITS = 8 << 20
# By default a call may use this share of the free memory.
_SHARE = 0.8
# A progress bar appears after this time.
_QUIET_SECONDS = 2.0
# After this time, a call that is not expected to finish says so.
_HOPEFUL_SECONDS = 5.0
# From this size on, one factorisation may take a tenth of a second.
_LONG_FACTORISATION = 512
_COMPILING = "compiling kernels, once for each install"
_SMALLER_PROBLEM = (
    "Use fewer qubits, or close the generators in a symmetry sector if they have one."
)
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


class Budget:
    """Enforces the limits of one call and shows its progress.

    Engines call `record_dim` as the dimension grows and `reserve` before they allocate, and each
    such call also checks the deadline. As a context manager, it closes the progress bar and turns a
    failed allocation into a `LimitError`. A budget entered inside another keeps the outer limits.

    Attributes:
        call: The name of the public function that takes the limits, for messages.
        dim: The algebra is known to be at least this large.
        spent: The work that has been counted, in nanoseconds.
        outlook: Why the work at hand is not expected to finish. It is logged if that proves true.
    """

    def __init__(
        self,
        max_dim: int | None = None,
        max_memory: int | None = None,
        progress: bool | None = False,
        max_seconds: float | None = None,
        call: str = "dla",
    ) -> None:
        self.call = call
        self._subject, self._way_out = "", _SMALLER_PROBLEM
        self.max_dim = max_dim
        self.max_memory = max_memory
        self.progress = progress
        self.max_seconds = max_seconds
        self.dim, self.spent = 0, 0.0
        self.outlook: str | None = None
        self._started = time.monotonic()
        self._deadline = self._started + (math.inf if max_seconds is None else max_seconds)
        self._probing = False
        self._bar: Any = None
        self._activity, self._steps = "", 0
        self._compiling = 0
        self._ceiling = self._work_left = math.inf

    @cached_property
    def memory(self) -> int:
        """The bytes that the call may hold at once."""
        return self.max_memory or int(_SHARE * free_memory())

    def record_dim(self, dim: int) -> None:
        """Record that the algebra has at least `dim` dimensions."""
        if not self._probing:
            self.dim = max(self.dim, dim)
            if self.max_dim is not None and dim > self.max_dim:
                raise LimitError(
                    f"The algebra reached dimension {format_count(dim)}, past "
                    f"max_dim={self.max_dim:,}. Pass a larger max_dim to {self.call}.",
                    dim,
                )
        self.tick()
        self._show()

    def advance(self, activity: str) -> None:
        """Count one step of some work on a finished algebra. The bar then shows those steps."""
        self._activity, self._steps = activity, self._steps + 1
        self.tick()
        self._show()

    def tick(self) -> None:
        """Raise `LimitError` if the deadline has passed.

        That can only end a call, so it never changes an answer.
        """
        now = time.monotonic()
        if now > self._deadline:
            raise LimitError(
                f"The call passed max_seconds={self.max_seconds:g} at dimension "
                f"{format_count(self.dim)}. Pass a larger max_seconds to {self.call}.",
                self.dim,
            )
        if self.outlook and now - self._started > _HOPEFUL_SECONDS:
            logger.warning("The dimension is %s or more. %s", format_count(self.dim), self.outlook)
            self.outlook = None

    def fits(self, size: float) -> bool:
        """Return whether the call may hold `size` bytes."""
        if size > self._ceiling:
            return False
        return (self.max_memory is None and size < _ALWAYS_FITS) or size <= self.memory

    def reserve(self, size: float, purpose: str, way_out: str | None = None) -> None:
        """Raise `LimitError` unless the call may hold `size` bytes in all.

        The message names the `purpose` of the memory. It advises a larger `max_memory` only if the
        caller set one and the machine has enough, and otherwise gives the `way_out`.
        """
        self.tick()
        if self.fits(size):
            return
        limit, way_out = (
            f"{_in_units(self.memory)} that the free memory sets",
            way_out or self._way_out,
        )
        if self.max_memory is not None:
            limit = f"max_memory={self.max_memory:,}"
            if size <= _SHARE * free_memory():
                way_out = f"Pass a larger max_memory to {self.call}."
        raise LimitError(
            f"{self._subject or purpose} needs {_in_units(size)} at dimension "
            f"{format_count(self.dim)}, past the limit of {limit}. {way_out}",
            self.dim,
        )

    def advising(self, way_out: str, subject: str = "") -> Self:
        """Give this `way_out` if memory runs out, and blame `subject` in place of any purpose."""
        self._way_out, self._subject = way_out, subject
        return self

    @property
    def work_left(self) -> float:
        """The nanoseconds that a trial may still spend."""
        return self._work_left

    def spend(self, nanoseconds: float) -> None:
        """Count work by an estimate of its time.

        A trial therefore ends at the same point in every run.
        """
        self.tick()
        self._work_left -= nanoseconds
        self.spent += nanoseconds
        if self._work_left < 0:
            raise LimitError("The trial has run out of work.", self.dim)

    @contextmanager
    def trial(self, size: float = math.inf, seconds: float = math.inf) -> Iterator[None]:
        """Run a block within these bytes and this estimated work, and abandon it quietly if it
        needs more.
        """
        outer = self._ceiling, self._work_left
        self._ceiling, self._work_left = min(outer[0], size), min(outer[1], 1e9 * seconds)
        try:
            yield
        except LimitError as error:
            self.record_dim(error.dim)  # This raises again if the limit was max_dim or max_seconds.
        finally:
            self._ceiling, self._work_left = outer

    @contextmanager
    def probe(self) -> Iterator[None]:
        """Run a block whose dimensions are not recorded, since its elements may not lie in the
        algebra.
        """
        outer, self._probing = self._probing, True
        try:
            yield
        finally:
            self._probing = outer

    def note_compiling(self, change: int) -> None:
        """Show that a compilation has started (+1) or ended (−1).

        They are counted, since they nest.
        """
        self._compiling += change
        self._show()
        if self._bar is not None:
            self._bar.set_postfix_str(_COMPILING if self._compiling else "")

    def _show(self) -> None:
        if self._bar is None:
            slow = self._compiling or time.monotonic() - self._started > _QUIET_SECONDS
            if self.progress is None and slow:
                self.progress = _someone_is_watching()
            if not self.progress:
                return
            from tqdm.auto import tqdm

            self._bar = tqdm(desc="Lie closure", unit=" elements", leave=False, miniters=0)
        if self._steps:
            self._bar.desc, self._bar.unit = self._activity, " steps"
        self._bar.update((self._steps or min(self.dim, sys.maxsize)) - self._bar.n)

    def __enter__(self) -> Self:
        if (outer := _CURRENT.get()) is not None and outer._deadline < self._deadline:
            self._deadline, self.max_seconds = outer._deadline, outer.max_seconds
            self.call = outer.call
        if outer is not None and self.max_memory is None:
            self.max_memory = outer.max_memory
        self._token = _CURRENT.set(self)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        _CURRENT.reset(self._token)
        if self._bar is not None:
            self._bar.close()
        if isinstance(error, MemoryError):
            raise LimitError(
                f"Memory ran out at dimension {format_count(self.dim)}. {self._way_out}", self.dim
            ) from None


_CURRENT: ContextVar[Budget | None] = ContextVar("budget", default=None)


def announce_compiling(change: int) -> None:
    if (budget := _CURRENT.get()) is not None:
        budget.note_compiling(change)


def tick(count: int | None = None) -> None:
    """Check the deadline of the current call, from a long loop that is not handed its budget.

    A loop of short steps passes their `count`, and then only some of them look at the clock.
    """
    if (count is None or count % _SHORT_STEPS == _SHORT_STEPS - 1) and (budget := _CURRENT.get()):
        budget.tick()


def watched(items: Iterable[T], every: int = _SHORT_STEPS) -> Iterator[T]:
    """Yield some items, and check the deadline of the current call after `every` so many."""
    for count, item in enumerate(items, 1):
        yield item
        if not count % every:
            tick()


def reserve(size: float, purpose: str) -> None:
    """Reserve memory from the budget of the current call, or else from the free memory."""
    (_CURRENT.get() or Budget()).reserve(size, purpose)


def interruptible(function: Callable[..., T], *args: Any, size: int) -> T:
    """Factorise a `size` x `size` matrix on the host, without holding up Ctrl-C or the deadline."""
    tick()
    if size < _LONG_FACTORISATION:
        return function(*args)
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(function(*args))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=copy_context().run, args=(work,), daemon=True).start()
    while not future.done():
        wait([future], timeout=0.1)
        tick()
    return future.result()


def free_memory() -> int:
    """Return the bytes left to this process by the machine, its container and `ulimit -v`."""
    import psutil

    capacity = [psutil.virtual_memory().available, address_space_left(), *_container_free_memory()]
    return max(min(capacity), 0)


def address_space_left() -> int:
    """Return the bytes that `ulimit -v` leaves to this process."""
    if sys.platform != "win32":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            import psutil

            return limit - psutil.Process().memory_info().vms
    return sys.maxsize


def _container_free_memory() -> Iterator[int]:
    """Yield the memory that is left under the limit of each control group around this process."""
    try:
        memberships = [line.split(":", 2) for line in _CGROUP_MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return
    for _, controller, path in memberships:
        if controller not in ("", "memory"):
            continue
        limit = "memory.limit_in_bytes" if controller else "memory.max"
        # The page cache gives way, so it is not counted. Its shared memory does not.
        private, shared = ("total_rss", "total_shmem") if controller else ("anon", "shmem")
        group = Path(path.lstrip("/"))
        for folder in (_CGROUP_ROOT / controller / part for part in (group, *group.parents)):
            # The group may not exist, or have no limit.
            with suppress(OSError, ValueError, KeyError):
                usage = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                held = int(usage[private]) + int(usage.get(shared, 0))
                yield int((folder / limit).read_text()) - held


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _in_units(size: float) -> str:
    if size >= 1e18:
        return "over an exabyte"
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    return f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{size:,.0f} bytes"
