"""Runs only the gates in the light cone of the measurements, or of each group of their terms.

An expectation value is <ψ|U₁†⋯Uₙ† O Uₙ⋯U₁|ψ>. Going from the last gate to the first, a gate that
commutes with the observable as evolved so far cancels against its inverse. The gates that remain
are the backward light cone of O. Dropping the others, and the qubits that only they touch, changes
no result and no derivative.

The expectation value of a sum is the sum of those of its terms. So terms on the same qubits can run
as a group in their own light cone, which for a shallow circuit is far smaller than the whole. Light
cones that are equal up to the numbering of their qubits and angles share one search for a route.

A job is a circuit with the measurements that are asked of it, and a route is one way to simulate
it. `choose` finds the cheapest route for a job, and yields its estimated cost on the way. A job
asks for the means of Pauli `words`, for <O²> of the observables in `squares`, and for the
distributions of outcomes on the qubits in `marginals`. Its `values` have a column for each
parameter. The `parts` of its circuit are the gates, each split into factors that commute.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..circuits.gates import Angle, Fixed, Rotation
from ..circuits.runnable import PROJECTORS, AnyGate, GateTuple, Joint, Qubits, Word, column_of
from ..errors import Declined, LimitError
from ..runtime import costs
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from .cache import keep
from .job import Gates, Job
from .parts import letters_of, qubits_of
from .routes import (
    Choice,
    Choose,
    Counting,
    Evaluation,
    PartRefused,
    Route,
    Weights,
    check_memory,
    chosen,
)

# A light cone holds this much for each gate, apart from its `Gates`, which are counted separately.
_BYTES_PER_GATE = 16


class _Group(NamedTuple):
    """Holds the positions of some of a job's words, squares and marginals."""

    words: list[int]
    squares: list[int]
    marginals: list[int]

    def measured(self, job: Job) -> Iterator[Word]:
        yield from (job.words[i] for i in self.words)
        yield from (word for i in self.squares for word in job.squares[i].words)
        yield from ((job.marginals[i], "Z" * len(job.marginals[i])) for i in self.marginals)


def in_one_cone(choose: Choose, job: Job) -> Counting[Choice]:
    """Choose a route for a job without the qubits that cannot affect its measurements."""
    asked = job.words, job.squares, job.marginals
    group = _Group(*(list(range(len(part))) for part in asked))
    measured = {qubit for qubits, _ in group.measured(job) for qubit in qubits}
    if len(measured) < job.n_qubits and job.form != "amplitudes":
        in_cone = np.flatnonzero(_light_cones(job, [group])[0])
        if len({q for i in in_cone.tolist() for q in qubits_of(job.gates.parts[i])}) < job.n_qubits:
            cone = _Cone(job, group, in_cone)
            route, cost, reason = yield from choose(cone.job(job))
            return Choice(_ConeRoute(choose, [cone], route.size), cost, reason)
    return (yield from choose(job))


def in_groups(choose: Choose, job: Job) -> Counting[Route]:
    """Find a route that runs groups of terms separately.

    Terms on the same qubits form a group, and a word on one qubit joins any group that has it.
    """
    yield costs.PYTHON_STEP * len(job.words)
    groups: dict[frozenset[int], _Group] = defaultdict(lambda: _Group([], [], []))
    for i, square in enumerate(job.squares):
        groups[frozenset(q for qubits, _ in square.words for q in qubits)].squares.append(i)
    for i, qubits in enumerate(job.marginals):
        groups[frozenset(qubits)].marginals.append(i)
    support_with: dict[int, frozenset[int]] = {}
    for i in sorted(range(len(job.words)), key=lambda i: -len(job.words[i][0])):
        support = frozenset(qubits := job.words[i][0])
        key = support_with.get(qubits[0], support) if len(qubits) == 1 else support
        groups[key].words.append(i)
        support_with |= dict.fromkeys(support - support_with.keys(), support)
    if len(groups.keys() - {frozenset()}) < 2:
        raise Declined("there is one group")
    yield costs.PYTHON_STEP * len(job.gates.gates)
    in_cone = _light_cones(job, listed := list(groups.values()))
    cones, sizes = list[_Cone](), in_cone.sum(axis=1)
    # The widest is likeliest to be refused, so it goes first.
    for i in np.argsort(-sizes, kind="stable").tolist():
        cones.append(_Cone(job, listed[i], np.flatnonzero(in_cone[i])))
        try:
            choice = yield from choose(cones[-1].job(job))
        except LimitError as error:
            raise PartRefused(f"one of {len(listed):,} is too large: {error}", error.dim) from None
        if len(cones) == 1:
            widest = choice.route.size
            yield costs.CONE_RUN * len(listed) + costs.CONE_GATE * int(sizes.sum())
    return _ConeRoute(choose, cones, widest)


def _light_cones(job: Job, groups: list[_Group]) -> Array:
    """Return an array of shape (groups, parts of the circuit) that marks the light cone of each
    group.

    Going backwards in time, this tracks the Pauli letters that each evolved group may have on each
    qubit. A part commutes with the group if, wherever both act, they have one and the same letter.
    Otherwise it is marked, and its letters join those of the group. All groups are treated at once:
    bit g of `groups_with[qubit][letter]` says that group g may have that letter there.
    """
    parts, width = job.gates.parts, -(-len(groups) // 8)
    check_memory(Budget(), 2 * len(parts) * len(groups), f"{len(groups):,} light cones")
    groups_with = [dict.fromkeys("XYZ", 0) for _ in range(job.n_qubits)]
    for number, group in enumerate(groups):
        for word in group.measured(job):
            for qubit, letter in zip(*word, strict=True):
                groups_with[qubit][PROJECTORS.get(letter, letter)[0]] |= 1 << number
    rows = []
    for letters in map(letters_of, reversed(parts)):
        affected = 0
        for qubit, on_qubit in letters:
            for letter, bits in groups_with[qubit].items():
                affected |= bits if letter != on_qubit else 0
        for qubit, on_qubit in letters:
            for letter in on_qubit:
                groups_with[qubit][letter] |= affected
        rows.append(affected.to_bytes(width, "little"))
    packed = np.frombuffer(b"".join(reversed(rows)), np.uint8).reshape(len(parts), width)
    return np.unpackbits(packed, axis=1, count=len(groups), bitorder="little").T


class _Cone:
    """Holds a group with the gates in its light cone, on `qubits` and `columns` that are numbered
    anew.
    """

    def __init__(self, job: Job, group: _Group, in_cone: Array) -> None:
        self.group, self.qubits, self._columns = group, dict[int, int](), dict[int, int]()
        self._gates = keep(
            Gates, GateTuple(self._moved(job.gates.parts[i]) for i in in_cone.tolist())
        )
        self._words = self._renamed([job.words[i] for i in group.words])
        self._squares = [self._renamed(job.squares[i].words) for i in group.squares]
        self._marginals = tuple(self._numbered(job.marginals[i]) for i in group.marginals)
        for qubits in job.entangled:
            if not self.qubits.keys().isdisjoint(qubits):
                self._numbered(qubits)
        self.columns = np.array([*self._columns, job.values.shape[1] - 1])
        self.nbytes = _BYTES_PER_GATE * len(in_cone)

    def job(self, whole: Job) -> Job:
        """Return the job that runs this light cone with the numbers of the `whole` job."""
        position = np.full(len(whole.words), -1)
        position[self.group.words] = np.arange(len(self._words))
        sums = whole.sums._replace(cols=position[whole.sums.cols])
        sums = sums.where(sums.cols >= 0)
        known = (((q,), whole.vectors[q,]) for q in self.qubits if (q,) in whole.vectors)
        entangled = (item for item in whole.entangled.items() if item[0][0] in self.qubits)
        squares = zip(self.group.squares, self._squares, strict=True)
        return replace(
            whole,
            n_qubits=len(self.qubits) or 1,
            gates=self._gates,
            values=whole.values[:, self.columns],
            vectors={self._numbered(qubits): vector for qubits, vector in (*known, *entangled)},
            is_trained=whole.is_trained[self.columns],
            words=self._words,
            sums=sums.take(np.flatnonzero(sums.sizes)),
            squares=tuple(whole.squares[i]._replace(words=words) for i, words in squares),
            marginals=self._marginals,
        )

    def _moved(self, gate: AnyGate) -> AnyGate:
        if isinstance(gate, Joint):
            return Joint(tuple(map(self._rotated, gate.parts)))
        if isinstance(gate, Fixed):
            return Fixed(self._numbered(gate.qubits), gate.terms)
        return self._rotated(gate)

    def _rotated(self, gate: Rotation) -> Rotation:
        column, scale = column_of(gate)
        angle = Angle({self._columns.setdefault(column, len(self._columns)): scale})
        return Rotation(self._numbered(gate.qubits), gate.terms, angle)

    def _renamed(self, words: Sequence[Word]) -> tuple[Word, ...]:
        return tuple((self._numbered(qubits), label) for qubits, label in words)

    def _numbered(self, qubits: Qubits) -> Qubits:
        return tuple([self.qubits.setdefault(qubit, len(self.qubits)) for qubit in qubits])


class _ConeRoute:
    """Runs light cones one by one.

    It keeps none of their routes, so that the cache alone bounds the memory.
    """

    def __init__(self, choose: Choose, cones: list[_Cone], largest: str) -> None:
        self._choose, self.cones = choose, cones
        self.size = (
            f"{len(cones):,} light cones, the widest with " if cones[1:] else "a light cone with "
        )
        self.size += largest
        self.nbytes = sum(cone.nbytes for cone in cones)

    def holds(self, job: Job) -> bool:
        return True

    def evaluate(self, job: Job, example: int) -> Evaluation:
        whole = replace(job, values=job.values[[example]])

        def of_cone(cone: _Cone) -> Evaluation:
            return chosen(self._choose, cone_job := cone.job(whole)).route.evaluate(cone_job, 0)

        return _InCones(job, self.cones, of_cone)


class _InCones(Evaluation):
    """Evaluates several light cones one at a time, and again for a gradient."""

    def __init__(
        self, job: Job, cones: list[_Cone], of_cone: Callable[[_Cone], Evaluation]
    ) -> None:
        super().__init__(job)
        self._cones, self._of_cone = cones, of_cone if cones[1:] else cache(of_cone)

    @cached_property
    def _results(self) -> tuple[Array, dict[int, float], dict[int, Array]]:
        means = np.empty(len(self.job.words))
        squares, marginals = dict[int, float](), dict[int, Array]()
        for cone in self._cones:
            route = self._of_cone(cone)
            means[cone.group.words] = route.means()
            squares |= {i: route.square(k) for k, i in enumerate(cone.group.squares)}
            marginals |= {i: route.probabilities(k) for k, i in enumerate(cone.group.marginals)}
        return means, squares, marginals

    def means(self) -> Array:
        return self._results[0]

    def square(self, index: int) -> float:
        return self._results[1][index]

    def probabilities(self, index: int) -> Array:
        return self._results[2][index]

    def samples(self, shots: int, random: np.random.Generator) -> Array:
        return self._of_cone(self._cones[0]).samples(shots, random)

    def gradient(self, weights: Weights) -> tuple[Array, list[Array]]:
        by_values = np.zeros(self.job.values.shape[1])
        by_squares = [np.zeros(len(square.words)) for square in self.job.squares]
        for cone in self._cones:
            words, squares, marginals = cone.group
            marginal_weights = [weights.marginals[i] for i in marginals]
            cone_weights = Weights(weights.words[words], weights.squares[squares], marginal_weights)
            if any(
                part.any()
                for part in (cone_weights.words, cone_weights.squares, *cone_weights.marginals)
            ):
                derivatives, by_square = self._of_cone(cone).gradient(cone_weights)
                by_values[cone.columns] += derivatives
                for i, row in zip(squares, by_square, strict=True):
                    by_squares[i] = row
        return by_values, by_squares
