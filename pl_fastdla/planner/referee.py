"""Choosing between floats and exact arithmetic, for coefficients that are not small rationals.

Such numbers are either generic, or obey a relation that rounding has broken. Exact arithmetic on
the rounded values is right for the first kind and overcounts for the second. The two differ at the
first candidate that exact arithmetic keeps while its floating-point residual is tiny. If that
residual is real, shaking the last digits of the input leaves it alone. If it is noise, shaking
changes it out of recognition.
"""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from ..engines.exact import search as exact
from ..engines.exact.elimination import ModularSearch
from ..engines.paper.search import FloatSearch, Gap
from ..engines.result import Closure
from ..errors import PrecisionError
from ..forms.operators import Operators
from ..runtime.arrays import Array
from . import floating
from .elimination import literal, literal_within
from .task import TRIAL_BYTES, Task

logger = logging.getLogger(__name__)

_SHORT_LIST = 48
_LOOK_AHEAD = 100  # elements; the relations of an algebra show in its first few levels
_FAR = 10  # the factor by which one change must exceed another to count
_EPSILON = float(np.finfo(float).eps)
_ARITHMETIC_NOISE = 1e-14  # smaller residuals are noise whether or not shaking moves them


def floats_against_exact(task: Task) -> Closure:
    return Referee(task).closure()


class Referee:
    """Runs floats for as long as they keep their gap, and then compares them with exact arithmetic.

    Attributes:
        floats: The search so far. It has finished unless it is `lost`.
    """

    def __init__(self, task: Task, depth: int | None = None) -> None:
        self._task, self._generators, self._coefficients = task, task.generators, task.coefficients
        self._depth, self._rounded = depth, task.coefficients.rounded()
        self.floats = self._search(self._rounded, depth, cautious=True)

    def closure(self) -> Closure:
        task, insist = self._task, self._task.options.method == "exact"
        if self.floats.lost or insist:
            floats_decide = self.floats_decide()
        elif task.for_list and self.floats.dim <= _SHORT_LIST and self._dropped_only_noise():
            floats_decide = True  # exact arithmetic could only confirm it, or be overruled
        else:
            floats_decide = True  # unless exact arithmetic can afford to say otherwise
            with task.budget.trial(TRIAL_BYTES):
                if agreed := literal_within(task, self.floats.dim):
                    logger.info("Floats and exact arithmetic agree.")
                    return self._with_float_bases(agreed)
                floats_decide = self.floats_decide()
        if not floats_decide:
            self.confirm_generic()
            logger.info("The coefficients are generic: going on exactly.")
            return literal(task)
        if insist:
            raise PrecisionError(
                "The coefficients obey a relation that rounding has broken, so exact arithmetic "
                f"would overcount. Floating point finds dimension {self.floats.dim:,} with a wide "
                'gap: use method="auto" to accept that, or tol=0 to take the values literally.'
            )
        logger.info("Floats finished with a wide gap: taking their answer.")
        return self.floats.closure(self._generators)

    def floats_decide(self) -> bool:
        """Whether rounding has broken a relation. If so, `floats` has finished and can be trusted.

        Raises:
            PrecisionError: It has, and floats cannot finish either.
        """
        suspect = self._first_suspect()
        if suspect is None or not self._is_noise(suspect):
            return False
        if self.floats.lost and self._is_noise(int(self.floats.lost_at)):
            raised = self.floats.gap.raised()  # noise has grown, but may yet stay clear of signal
            self.floats = self._search(self._rounded, self._depth, gap=raised, cautious=True)
        if self.floats.lost:
            raise self._undecided()
        return True

    def confirm_generic(self) -> None:
        """Look for a broken relation past a small real residual, where floats could not go on.

        Floats follow the decisions of exact arithmetic. If a shake of size `tol` comes to change a
        residual out of recognition, a far gentler one tells why: their own rounding would do the
        same under both, and says nothing about the input.

        Raises:
            PrecisionError: Exact arithmetic keeps a candidate that errors of size `tol` explain.
        """
        task, most = self._task, self.floats.dim + _LOOK_AHEAD
        search = exact.in_order(
            self._generators, self._coefficients, task.budget, lambda s: s.dim >= most, self._depth
        )
        keys = search.keys()[:most]
        follow = {"gap": Gap(0, 0, 0), "only": keys, "last_key": keys[-1]}
        unshaken = self._search(self._rounded, **follow).residuals(keys)

        def change(strength: float, seed: int) -> Array:
            """The largest relative change of a residual, up to each key."""
            shaken = self._search(self._coefficients.shaken(strength, seed), **follow).residuals(
                keys
            )
            return np.maximum.accumulate(np.abs(shaken - unshaken) / (unshaken + _EPSILON))

        firm = [change(task.tol, 0)]
        if firm[0][-1] > _FAR:  # rounding comes in rare jumps, so one shake is not enough
            firm += [change(task.tol, seed) for seed in range(1, 5)]
            gentle = [change(max(task.tol / 200, 2 * _EPSILON), seed) for seed in range(5)]
            if (np.median(firm, axis=0) > _FAR * np.max(gentle, axis=0, initial=1)).any():
                raise self._undecided()

    def _search(self, generators: Operators, depth: int | None = None, **halts: Any) -> FloatSearch:
        return floating.search(self._task.on(generators), depth, **halts)

    def _undecided(self) -> PrecisionError:
        return PrecisionError(
            "The coefficients obey a relation that rounding has broken, as in a rotated frame, so "
            "exact arithmetic would overcount; and floating point lost its gap by dimension "
            f"{self.floats.dim:,} ({self.floats}). Close the generators in a frame where their "
            "coefficients are simple, which gives the same dimension; or raise tol if "
            "coefficients that should be equal are noisy."
        )

    def _dropped_only_noise(self) -> bool:
        return self.floats.extremes()[1] < _ARITHMETIC_NOISE

    def _first_suspect(self) -> int | None:
        """The first key that exact arithmetic keeps, and floats that still have a gap doubt."""
        floats = self.floats

        def suspects(search: ModularSearch) -> Array:
            keys = search.keys()
            return keys[(keys <= floats.lost_at) & (floats.residuals(keys) < floats.gap.signal)]

        def enough(search: ModularSearch) -> bool:
            return search.done * len(self._generators) > floats.lost_at or len(suspects(search)) > 0

        budget = self._task.budget
        search = exact.in_order(self._generators, self._coefficients, budget, enough, self._depth)
        return next(map(int, suspects(search)), None)

    def _is_noise(self, key: int) -> bool:
        """Whether errors of size `tol` in the coefficients explain a candidate's residual."""
        residual = self.floats.residuals(np.array([key]))[0]
        if residual < _ARITHMETIC_NOISE:
            return True
        rows, random = self._rounded.rows, np.random.default_rng(0)
        strength = self._task.tol * (4 if residual <= self.floats.gap.noise else 1)
        for _ in range(2):
            shake = strength * rows.peaks().repeat(rows.sizes) * random.normal(size=len(rows.vals))
            shaken = self._rounded.with_rows(rows.with_vals(rows.vals + shake))
            again = self._search(shaken, last_key=key).residuals(np.array([key]))[0]
            if abs(again - residual) > residual / 2:
                return True
        return False

    def _with_float_bases(self, closure: Closure) -> Closure:
        """Floats that agree with an exact closure know its order, and rows that did not lift."""
        if closure.dim != self.floats.dim:
            return closure
        rounded = self.floats.closure(self._generators)
        return replace(
            closure,
            echelon=closure.echelon if closure.lifted else rounded.echelon,
            pedigree=rounded.pedigree,
            orthonormal=rounded.orthonormal,
        )
