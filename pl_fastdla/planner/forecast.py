"""Whether a search can finish within its trial, by the work that its elements have cost so far.

That cost mostly rises. It falls where the rows fill in and then clear, which happens early in a
search. So a forecast counts only for sparse rows or from a good part of the way, unless it is very
far off.
"""

from bisect import bisect_left

_RECENT = 0.6  # the present rate is that since this share of the work
_LONGER_BATCH = 1.5  # than the last, that the next one is allowed to be
_GOOD_PART = 1 / 4  # of the goal; the cost was not seen to turn down later than at 1/8
_SPARSE_RATE = 40_000  # nanoseconds for an element; rows that had filled in cost ten times that
_MARGIN, _WIDE_MARGIN = 1.25, 30  # a search that finished was forecast at up to 0.9, and 8 early on


class CostForecast:
    """The `work` after each batch, and the elements that were bracketed by then."""

    def __init__(self) -> None:
        self._work, self._done = [0.0], [0]

    @property
    def work(self) -> float:
        return self._work[-1]

    def note(self, work: float, done: int) -> None:
        self._work.append(work)
        self._done.append(done)

    def may_overrun(self, left: float) -> bool:
        """Return whether the next batch may take more work than is `left`."""
        return len(self._work) > 1 and left < _LONGER_BATCH * (self._work[-1] - self._work[-2])

    def is_hopeless(self, left: float, dim: int, goal: int) -> bool:
        """With this work `left`, for a search at `dim` that must bracket `goal` elements."""
        work, done = self._work, self._done
        if len(work) < 2:
            return False
        since = min(bisect_left(work, _RECENT * work[-1]), len(work) - 2)
        rate = (work[-1] - work[since]) / (done[-1] - done[since])
        steady = (rate < _SPARSE_RATE or dim >= _GOOD_PART * goal) and rate * done[-1] >= work[-1]
        forecast = work[-1] + rate * (goal - done[-1])
        return forecast > (_MARGIN if steady else _WIDE_MARGIN) * (work[-1] + left)
