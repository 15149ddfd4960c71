"""Runs a job on computational basis states: on those that its gates reach, or on all of them.

A job is a circuit with the measurements that are asked of it, and a route is one way to simulate
it. These two routes hold the state as Σ ψₛ|s>, over a set of bit strings s that is called a space.
`FullSpace` has all 2ⁿ strings. `ReachedSpace` starts from those of the initial state, and adds all
that each gate can lead to at any angle, so nothing is truncated. Gates that conserve the number k
of ones reach at most C(n, k) strings, and the search finds those without knowing the symmetry.

A gate whose matrix is block diagonal with small blocks is applied block by block. Any other is
exp(−iΣaP), for Pauli words P with angles a, and is applied as a Chebyshev `series`. The flip of a
word is the mask of its Xs and Ys, which it XORs onto a string. A string is stored in 64-bit limbs.

The search for a route yields increments of its estimated run time, so that the caller can abandon
it for a cheaper one.
"""

from collections.abc import Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ...circuits.gates import Fixed, Rotation
from ...circuits.runnable import AnyGate, Joint, Qubits, column_of
from ...errors import Declined
from ...linalg.rows import runs
from ...operators.pauli.words import from_ints
from ...runtime import costs
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ..exponents import CONSTANT, NO_QUARTER, Angles, angles_of, terms_of
from ..job import Job
from ..routes import Counting, Route, check_memory, check_size
from ..series import series_length
from .action import Action, Masks, mask_of
from .applying import AppliedBlock, BlockSequence
from .blocks import Blocks, blocks_of
from .route import BYTES_PER_AMPLITUDE, Evolution, GateSequence, StateRoute
from .spaces import FullSpace, Outcomes, ReachedSpace

# This many entries take a fraction of a second, after which Python can see Ctrl-C.
_WORK_PER_CALL = 1 << 27
# The position of an amplitude has 32 bits.
_MOST_QUBITS = 32


class _Step(NamedTuple):
    """Holds a part of the circuit. If it has no blocks, it is run as a series."""

    gate: AnyGate
    blocks: Blocks | None


def on_reached_states(job: Job) -> Counting[Route]:
    yield costs.STATE_RUN + 3 * costs.PYTHON_STEP * len(job.gates.gates)
    plan = _Plan(job)
    least = list(plan.least_sizes())
    check_size(job, least[-1], "at least {} amplitudes")
    yield (prepaid := _cost_per_state(limbs := -(-job.n_qubits // 64)) * sum(least))
    space = ReachedSpace(job, plan.initial_states(limbs))
    return (yield from _less(prepaid, plan.route(space)))


def on_every_string(job: Job) -> Counting[Route]:
    if (size := 1 << job.n_qubits) > job.max_words or job.n_qubits > _MOST_QUBITS:
        raise Declined("the strings that are reached give the size")
    check_memory(Budget(), BYTES_PER_AMPLITUDE * size, f"{size:,} amplitudes")
    yield costs.STATE_RUN + costs.PYTHON_STEP * len(job.gates.gates) + costs.STATE_ENTRY * size
    plan = _Plan(job)
    return (yield from plan.route(FullSpace(job, plan.initial_states(1))))


def _cost_per_state(limbs: int) -> float:
    """Estimate the cost of examining one listed basis state, for one gate or flip."""
    return (20 + 20 * limbs) * costs.SEARCH_SHARE


def _less(prepaid: float, counting: Counting[Route]) -> Counting[Route]:
    """Pass on the costs of a search, less an amount that has already been counted."""
    try:
        while True:
            prepaid -= next(counting)
            yield max(-prepaid, 0)
            prepaid = max(prepaid, 0)
    except StopIteration as end:
        return end.value


class _Plan:
    """Holds the steps of a job, and what they assume of its numbers.

    They assume which initial amplitudes are zero, and which untrained rotations exp(−iaP) about one
    word have an angle a = kπ/2. Such a rotation is (−iP)ᵏ, which only permutes basis states. The
    `quarters` of an angle are its multiple of π/4, which is 2k here. The `supports` list the
    positions of the non-zero amplitudes of each initial vector.
    """

    def __init__(self, job: Job) -> None:
        self._job, parts = job, job.gates.parts
        words = {i: g for i, g in enumerate(parts) if isinstance(g, Rotation) and len(g.terms) == 1}
        columns = [column_of(gate) for gate in words.values()]
        weights = [
            scale * g.terms[0][1].real
            for g, (_, scale) in zip(words.values(), columns, strict=True)
        ]
        self._angles = Angles([column for column, _ in columns], weights)
        quarters = self._angles.quarters(job.values, job.is_trained)
        self._quarters = np.where(quarters % 2, NO_QUARTER, quarters)
        self._supports = [(qubits, np.flatnonzero(v)) for qubits, v in _vectors(job)]
        fixed = dict(zip(words, self._quarters.tolist(), strict=True))
        self._steps = [
            _Step(
                gate,
                None if isinstance(gate, Joint) else blocks_of(gate.terms, isinstance(gate, Fixed)),
            )
            for i, part in enumerate(parts)
            for gate in _at_quarters(part, fixed.get(i, NO_QUARTER))
        ]

    def least_sizes(self) -> Iterator[int]:
        """Yield a lower bound on the number of basis states at the start and after each step.

        It follows a set of `size` reached states that all agree with one `string` outside the
        `varied` bits. A gate doubles the set if it pairs every member with another state by one
        flip, and that flip has a bit outside `varied`, since all the partners are then new.
        """
        size, string, varied = 1, 0, 0
        for qubits, support in self._supports:
            size *= len(support)
            string |= mask_of(qubits[::-1], int(support[0]))
            varied |= mask_of(qubits, -1) if len(support) > 1 else 0
        yield size
        for gate, blocks in self._steps:
            if blocks is not None and blocks.flipped and not isinstance(gate, Joint):
                known = not varied & mask_of(gate.qubits, -1)
                local = sum((string >> qubit & 1) << i for i, qubit in enumerate(gate.qubits))
                flip = mask_of(gate.qubits, blocks.flip_of(local))
                if not blocks.permutes:
                    doubles = bool((known or blocks.always_pairs) and flip & ~varied)
                    size, varied = size << doubles, varied | flip * doubles
                elif known or len(gate.terms) == 1:
                    string ^= flip
                else:
                    varied |= mask_of(gate.qubits, blocks.flipped)
            yield size

    def initial_states(self, limbs: int) -> Array:
        """Return the basis states of the initial state, in the order of the tensor product of its
        vectors.
        """
        basis_states = np.zeros((1, limbs), np.uint64)
        for qubits, support in self._supports:
            on_qubits = np.zeros((len(support), limbs), np.uint64)
            for i, mask in enumerate(from_ints([1 << q for q in reversed(qubits)], limbs)):
                on_qubits[support >> i & 1 == 1] ^= mask
            basis_states = (basis_states[:, None] ^ on_qubits).reshape(-1, limbs)
        return basis_states

    def route(self, space: FullSpace | ReachedSpace) -> Counting[Route]:
        """Locate every step and observable in a space, yielding the costs on the way."""
        job, stages, pending = self._job, list[GateSequence](), list[AppliedBlock]()
        actions: list[Action] = []

        def action(masks: Masks, outside: bool = False, repeats: float = 1) -> Counting[Action]:
            yield costs.PYTHON_STEP * len(masks.flips) + _cost_per_state(space.limbs) * len(
                space.basis_states
            ) * len(masks.flips)
            actions.append(space.action(masks, outside))
            yield costs.STATE_ENTRY * repeats * actions[-1].work
            return actions[-1]

        for gate, blocks in self._steps:
            n_examined = space.n_examined
            if blocks is None or isinstance(gate, Joint):
                terms = terms_of(gate)
                masks, angles = Masks.of([t[:2] for t in terms], space.limbs), angles_of(terms)
                space.close(masks, None if isinstance(gate, Joint) else angles.weights)
                repeats = 2 * series_length(angles.at(job.values[0]))
                stages += [
                    *_in_calls(pending),
                    Evolution((yield from action(masks, False, repeats)), angles),
                ]
                pending, work = [], 0
            else:
                angle = (CONSTANT, 0.0) if isinstance(gate, Fixed) else column_of(gate)
                applied = [
                    AppliedBlock(*located, *angle) for located in space.locate(blocks, gate.qubits)
                ]
                work = sum(block.work for block in applied)
                pending += applied
            yield costs.STATE_ENTRY * work + _cost_per_state(space.limbs) * (
                space.n_examined - n_examined
            )
        words, squares = (yield from action(Masks.of(job.words, space.limbs))), []
        for square in job.squares:
            squares.append((yield from action(Masks.of(square.words, space.limbs), True)))
        return StateRoute(
            f"{space.size:,} bit strings",
            space.nbytes + sum(applied.nbytes for applied in actions),
            partial(_holds, self._angles, self._quarters, self._supports),
            partial(_start, space.size, space.initial_indices),
            [*stages, *_in_calls(pending)],
            words,
            squares,
            [Outcomes(space, qubits) for qubits in job.marginals],
        )


def _at_quarters(gate: AnyGate, quarters: int) -> Iterator[AnyGate]:
    """Yield a rotation by an even multiple of π/4 as a fixed gate, and any other gate as it is."""
    if quarters == NO_QUARTER or not isinstance(gate, Rotation):
        yield gate
    elif quarters % 8:
        label = gate.terms[0][0] if quarters % 4 else "I" * len(gate.qubits)
        yield Fixed(gate.qubits, ((label, (-1j) ** (quarters // 2 % 4)),))


def _in_calls(blocks: list[AppliedBlock]) -> list[BlockSequence]:
    """Group blocks into calls of the kernel that are short enough for Ctrl-C."""
    parts = runs(np.array([block.work for block in blocks]), _WORK_PER_CALL) if blocks else []
    return [BlockSequence([blocks[i] for i in part]) for part in parts if len(part)]


def _vectors(job: Job) -> list[tuple[Qubits, Array]]:
    return sorted(job.vectors.items(), key=lambda item: item[0])


def _holds(angles: Angles, quarters: Array, supports: list[tuple[Qubits, Array]], job: Job) -> bool:
    now = _vectors(job)
    return (
        len(now) == len(supports)
        and all(
            qubits == known_qubits and np.array_equal(np.flatnonzero(vector), support)
            for (qubits, vector), (known_qubits, support) in zip(now, supports, strict=True)
        )
        and angles.are_still(quarters, job.values, job.is_trained)
    )


def _start(size: int, indices: Array, job: Job) -> Array:
    state = np.zeros(size, complex)
    parts = (vector[vector != 0] for _, vector in _vectors(job))
    state[indices] = reduce(lambda left, right: np.outer(left, right).ravel(), parts, np.ones(1))
    return state
