"""Provides two spaces of computational basis states: those that the gates reach, and all of them.

Bit q of a basis state is qubit q. An entry of a state vector is called a place, and place i +
j·len(basis_states) belongs to `basis_states[i] ^ shifts[j]`.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...circuits.runnable import Qubits
from ...linalg.rows import groups
from ...operators.pauli.gf2 import BinarySubspace
from ...operators.pauli.table import WordTable
from ...operators.pauli.words import from_ints
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ...runtime.tolerances import ROUNDING
from ..job import Job
from ..routes import check_memory, check_size
from .action import Action, Masks, mask_of, parities
from .blocks import Blocks, GateBlock
from .route import BYTES_PER_AMPLITUDE

# Among all basis states, this many bits of a place are listed. That fills an inner loop and stays
# in the cache.
_LISTED_BITS = 8
# The limits are checked after this many basis states.
_STATES_PER_CALL = 1 << 17
# A place takes four bytes in a list, and four more when the lists are joined.
_BYTES_PER_PLACE = 8
_NO_SHIFT = np.zeros(1, np.uint32)


class Placed(NamedTuple):
    """Holds one block of a gate, which acts on each of its `rows` of places, XORed with each of its
    `shifts`.
    """

    rows: Array
    shifts: Array
    matrix: Array
    levels: Array | None


class Every:
    """Holds all 2ⁿ basis states, each at the place that its bits spell."""

    limbs, looks, nbytes = 1, 0, 0

    def __init__(self, job: Job, origin: Array) -> None:
        self.size, self._n_qubits = 1 << job.n_qubits, job.n_qubits
        self.origin = origin[:, 0].astype(np.int64)
        low, self.shifts = _spanned([1 << qubit for qubit in range(job.n_qubits)])
        self.basis_states = low.astype(np.uint64)[:, None]
        self._known: dict[tuple[Blocks, Qubits], list[Placed]] = {}

    def place(self, gate: Blocks, qubits: Qubits) -> list[Placed]:
        """Return the blocks of a gate, with the places that they act on."""
        if (gate, qubits) not in self._known:
            masks = BinarySubspace(mask_of(qubits, mask) for mask in gate.parities)
            low, shifts = _spanned(list(masks.annihilator(range(self._n_qubits))))
            placed = self._known[gate, qubits] = []
            for kinds, flips, matrix, levels in gate.blocks:
                row = [mask_of(qubits, gate.string(kinds[0]) ^ flip) for flip in flips]
                placed.append(Placed(low[:, None] ^ np.array(row, "u4"), shifts, matrix, levels))
                self.nbytes += placed[-1].rows.nbytes + shifts.nbytes
        return self._known[gate, qubits]

    def close(self, masks: Masks, coefficients: Array | None) -> None:
        """Do nothing, since the whole space is closed under any words."""

    def action(self, masks: Masks, outside: bool = False) -> Action:
        links = [np.hstack([self.basis_states, self.basis_states ^ flip]) for flip in masks.flips]
        return Action(masks, self.basis_states, self.shifts, links, self.size)


def _spanned(basis: list[int]) -> tuple[Array, Array]:
    """Return the span of the first few bit vectors, and the span of the others."""

    def span(vectors: list[int]) -> Array:
        found = _NO_SHIFT
        for vector in vectors:
            found = np.concatenate([found, found ^ np.uint32(vector)])
        return found

    return span(basis[:_LISTED_BITS]), span(basis[_LISTED_BITS:])


class Listed:
    """Holds the basis states that the gates have reached so far, in the order of their arrival.

    A gate that only permutes basis states relabels the places, and so adds none.

    Attributes:
        looks: How many times a basis state has been examined, for the estimate of the cost.
    """

    shifts = _NO_SHIFT

    def __init__(self, job: Job, origin: Array) -> None:
        self._job, self._table, self._budget = job, WordTable(origin), Budget()
        self.origin, self.limbs = np.arange(len(origin)), origin.shape[1]
        self.looks = self.nbytes = 0
        self._known: dict[tuple[Blocks, Qubits], tuple[int, list[Placed]]] = {}

    @property
    def size(self) -> int:
        return self._table.count

    @property
    def basis_states(self) -> Array:
        return self._table.words

    def place(self, gate: Blocks, qubits: Qubits) -> list[Placed]:
        """Add the basis states to which a gate can lead at any angle, and return its blocks with
        their places.
        """
        size, placed = self._known.get((gate, qubits), (0, []))
        if size == self.size:
            return placed
        kinds = parities(self.basis_states, self._masks(qubits, gate.parities))
        self.looks += self.size
        of_kind = {
            kinds[part[0]]: part
            for part in groups(kinds.astype(np.uint16 if len(gate.parities) <= 16 else int))
        }
        blocks = [block for block in gate.blocks if not of_kind.keys().isdisjoint(block.kinds)]
        if gate.permutes and gate.flipped:
            return list(self._renamed(blocks, qubits, of_kind))
        placed = [
            Placed(self._rows(block, qubits, of_kind), _NO_SHIFT, block.matrix, block.levels)
            for block in blocks
        ]
        self._hold(sum(block.rows.size for block in placed))
        self._known[gate, qubits] = self.size, placed
        return placed

    def close(self, masks: Masks, coefficients: Array | None) -> None:
        """Add the basis states to which a sum leads, or without `coefficients`, to which any of its
        words leads.
        """
        seen, lines = 0, groups(masks.flip_of)
        while seen < self.size:
            fresh, seen = (
                self.basis_states[seen : seen + _STATES_PER_CALL],
                min(self.size, seen + _STATES_PER_CALL),
            )
            self.looks += len(fresh) * len(masks.z)
            for flip, line in zip(masks.flips, lines, strict=True):
                if not flip.any():
                    continue
                led = np.ones(len(fresh), bool)
                if coefficients is not None:
                    phased = coefficients[line] * masks.phases[line]
                    signs = (1 - 2 * parities(fresh, z[None]) for z in masks.z[line])
                    entries = sum(c * sign for c, sign in zip(phased, signs, strict=True))
                    led = np.abs(entries) > ROUNDING * np.abs(phased).sum()
                self._add(self._table, fresh[led] ^ flip)

    def action(self, masks: Masks, outside: bool = False) -> Action:
        """Return the action of some words.

        With `outside`, their images also have the basis states outside the space.
        """
        table, links = WordTable(self.basis_states) if outside else self._table, []
        for flip in masks.flips:
            images = self.basis_states ^ flip
            targets = self._add(table, images) if outside else table.find(images)
            sources = np.flatnonzero(targets >= 0).astype(np.int32)
            links.append(np.stack([sources, targets[sources]], axis=1))
            self._hold(2 * len(sources))
        return Action(masks, self.basis_states, _NO_SHIFT, links, table.count)

    def _rows(self, block: GateBlock, qubits: Qubits, of_kind: dict[int, Array]) -> Array:
        if len(block.kinds) == 1:
            return of_kind[block.kinds[0]].astype(np.int32)[:, None]
        flips, firsts = self._masks(qubits, block.flips), []
        for kind, flip in zip(block.kinds, flips, strict=True):
            if (known := of_kind.get(kind)) is not None:
                firsts.append(
                    self._add(self._table, self.basis_states[known] ^ flip) if flip.any() else known
                )
        first = np.flatnonzero(np.bincount(np.concatenate(firsts))).astype(np.int32)
        others = [self._add(self._table, self.basis_states[first] ^ flip) for flip in flips[1:]]
        return np.stack([first, *others], axis=1)

    def _renamed(
        self, blocks: list[GateBlock], qubits: Qubits, of_kind: dict[int, Array]
    ) -> Iterator[Placed]:
        """Relabel the places by a gate that permutes basis states, and yield the phases that are
        left of it.
        """
        basis_states = self.basis_states.copy()
        for kinds, flips, matrix, _ in blocks:
            masks = self._masks(qubits, flips)
            for row, col in zip(*matrix.nonzero(), strict=True):
                if (known := of_kind.get(kinds[col])) is not None:
                    basis_states[known] ^= masks[row] ^ masks[col]
                    if matrix[row, col] != 1:
                        self._hold(len(known))
                        yield Placed(
                            known.astype(np.int32), _NO_SHIFT, matrix[[row]][:, [col]], None
                        )
        self._table, self._known = WordTable(basis_states), {}

    def _add(self, table: WordTable, basis_states: Array) -> Array:
        numbers = [np.zeros(0, np.int32)]
        for start in range(0, len(basis_states), _STATES_PER_CALL):
            batch = basis_states[start : start + _STATES_PER_CALL]
            self._hold(0, table.bytes_after_reserving(len(batch)))
            numbers.append(table.add(batch))
            check_size(self._job, table.count, "at least {} amplitudes")
        return np.concatenate(numbers)

    def _hold(self, places: int, passing: int = 0) -> None:
        """Count `places` more, and check that they fit in memory beside `passing` temporary
        bytes.
        """
        self.nbytes += _BYTES_PER_PLACE * places
        vectors = (BYTES_PER_AMPLITUDE + 32 * self.limbs) * self.size
        what = f"the gates on {self.size:,} amplitudes or more"
        check_memory(self._budget, self.nbytes + vectors + passing, what)

    def _masks(self, qubits: Qubits, local: Iterable[int]) -> Array:
        return from_ints([mask_of(qubits, bits) for bits in local], self.limbs)


class Outcomes:
    """Gives the outcomes of some qubits, on either space."""

    def __init__(self, space: Every | Listed, qubits: Qubits) -> None:
        limb, bit = np.divmod(np.array(qubits, np.uint64), 64)
        shifts = np.zeros((len(space.shifts), space.limbs), np.uint64)
        shifts[:, 0] = space.shifts
        self._basis_states, self._shifts, self._limb, self._bit = (
            space.basis_states,
            shifts,
            limb,
            bit,
        )
        self._masks = from_ints([1 << qubit for qubit in reversed(qubits)], space.limbs)

    def gathered(self, weights: Array) -> Array:
        return np.bincount(self._outcomes(), weights, 1 << len(self._masks))

    def spread(self, weights: Array) -> Array:
        return weights[self._outcomes()]

    def bits(self, places: Array, random: np.random.Generator) -> Array:
        shift, string = np.divmod(places, len(self._basis_states))
        basis_states = self._basis_states[string] ^ self._shifts[shift]
        return (basis_states[:, self._limb] >> self._bit & 1).astype(np.int64)

    def _outcomes(self) -> Array:
        high, low = (parities(part, self._masks) for part in (self._shifts, self._basis_states))
        return (high[:, None] ^ low).ravel()
