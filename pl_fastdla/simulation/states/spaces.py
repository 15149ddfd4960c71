"""Numbers the computational basis states of a state vector, and finds where each gate acts on it.

A space is a set S of bit strings s, in which bit q is qubit q. A state is Σ ψ[i]·|s(i)>, for a
complex vector ψ of shape (|S|,), and i is called the index of s(i). Below, ⊕ is XOR.

The matrix of a gate is block diagonal. `blocks` gives each distinct block as an m×m matrix U and
bit masks f₀ = 0, f₁, …, fₘ₋₁. It mixes the states s ⊕ f₀, …, s ⊕ fₘ₋₁, for every s that has a
certain syndrome Hs, which is the list of its parities on the rows of a binary matrix H. `locate`
returns the indices of those states, as `rows` of shape (number of rows, m) and a list of `shifts`.
The gate is then

    ψ[row ⊕ shift] ← U·ψ[row ⊕ shift],  for every row and every shift.

`FullSpace` has all 2ⁿ strings, with s(i) = i. The strings of one syndrome are a coset of the kernel
of H over GF(2). That kernel is the direct sum of a subspace A for the rows and a subspace B for
the shifts, so the lists have |A| + |B| entries in place of |A|·|B|.

`ReachedSpace` starts from the strings of the initial state. Each gate adds all strings that share a
block with one that is there already. So, for any angles, the state after a gate is zero outside the
strings found up to then, and nothing is truncated. Its only shift is 0.

The flip of a Pauli word is the mask of its Xs and Ys. The `job` is the circuit with its
measurements, and gives only the number of qubits and the limit on |S|.

Both spaces have `basis_states`, of shape (count, limbs) with 64 qubits in each limb, and the string
at the index i + j·count is `basis_states[i] ^ shifts[j]`.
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

# In the full space, the rows span this many dimensions and the shifts span the others. Then 256
# rows make a long inner loop, and still stay in the processor's cache.
_ROW_DIMENSIONS = 8
# The limits are checked after this many basis states.
_STATES_PER_CALL = 1 << 17
# An index takes four bytes in a list, and four more when the lists are joined.
_BYTES_PER_INDEX = 8
# Each limb of a basis state takes eight bytes, and there is room for four copies.
_BYTES_PER_LIMB = 32
_NO_SHIFT = np.zeros(1, np.uint32)


class LocatedBlock(NamedTuple):
    """Holds the `matrix` and `levels` of a `GateBlock`, with the indices `row ^ shift` that it acts
    on.
    """

    rows: Array
    shifts: Array
    matrix: Array
    levels: Array | None


class FullSpace:
    """Holds all 2ⁿ basis states. The index of each is its bit string, read as a number.

    Its attributes mean the same as those of `ReachedSpace`.
    """

    limbs, n_examined, nbytes = 1, 0, 0

    def __init__(self, job: Job, initial_states: Array) -> None:
        self.size, self._n_qubits = 1 << job.n_qubits, job.n_qubits
        self.initial_indices = initial_states[:, 0].astype(np.int64)
        low, self.shifts = _spanned([1 << qubit for qubit in range(job.n_qubits)])
        self.basis_states = low.astype(np.uint64)[:, None]
        self._known: dict[tuple[Blocks, Qubits], list[LocatedBlock]] = {}

    def locate(self, gate: Blocks, qubits: Qubits) -> list[LocatedBlock]:
        """Return the blocks of a gate, with the indices that they act on."""
        if (gate, qubits) not in self._known:
            checks = BinarySubspace(mask_of(qubits, mask) for mask in gate.checks)
            low, shifts = _spanned(list(checks.annihilator(range(self._n_qubits))))
            located = self._known[gate, qubits] = []
            for syndromes, flips, matrix, levels in gate.blocks:
                row = [mask_of(qubits, gate.representative(syndromes[0]) ^ flip) for flip in flips]
                located.append(
                    LocatedBlock(low[:, None] ^ np.array(row, "u4"), shifts, matrix, levels)
                )
                self.nbytes += located[-1].rows.nbytes + shifts.nbytes
        return self._known[gate, qubits]

    def close(self, masks: Masks, coefficients: Array | None) -> None:
        """Do nothing, since the whole space is closed under any words."""

    def action(self, masks: Masks, outside: bool = False) -> Action:
        """Return the action of some words. No image lies `outside` this space."""
        links = [np.hstack([self.basis_states, self.basis_states ^ flip]) for flip in masks.flips]
        return Action(masks, self.basis_states, self.shifts, links, self.size)


def _spanned(basis: list[int]) -> tuple[Array, Array]:
    """Return the span of the first few bit vectors, and the span of the others."""

    def span(vectors: list[int]) -> Array:
        found = _NO_SHIFT
        for vector in vectors:
            found = np.concatenate([found, found ^ np.uint32(vector)])
        return found

    return span(basis[:_ROW_DIMENSIONS]), span(basis[_ROW_DIMENSIONS:])


class ReachedSpace:
    """Holds the basis states that the gates have reached so far, in the order of their arrival.

    A fixed gate that maps each |s> to a phase times |π(s)> adds no state. The index of s becomes
    that of π(s), and only the phases are applied to the vector.

    Attributes:
        initial_indices: The index of each of the `initial_states`, on which the state starts.
        n_examined: How many times a basis state has been examined, for the estimate of the cost.
        nbytes: The memory of the lists of indices that it has handed out.
    """

    shifts = _NO_SHIFT

    def __init__(self, job: Job, initial_states: Array) -> None:
        self._job, self._table, self._budget = job, WordTable(initial_states), Budget()
        self.initial_indices, self.limbs = np.arange(len(initial_states)), initial_states.shape[1]
        self.n_examined = self.nbytes = 0
        self._known: dict[tuple[Blocks, Qubits], tuple[int, list[LocatedBlock]]] = {}

    @property
    def size(self) -> int:
        return self._table.count

    @property
    def basis_states(self) -> Array:
        return self._table.words

    def locate(self, gate: Blocks, qubits: Qubits) -> list[LocatedBlock]:
        """Add the basis states to which a gate can lead at any angle, and return its blocks with
        their indices.
        """
        size, located = self._known.get((gate, qubits), (0, []))
        if size == self.size:
            return located
        syndromes = parities(self.basis_states, self._masks(qubits, gate.checks))
        self.n_examined += self.size
        by_syndrome = {
            syndromes[part[0]]: part
            for part in groups(syndromes.astype(np.uint16 if len(gate.checks) <= 16 else int))
        }
        blocks = [
            block for block in gate.blocks if not by_syndrome.keys().isdisjoint(block.syndromes)
        ]
        if gate.permutes and gate.flipped:
            return list(self._relabelled(blocks, qubits, by_syndrome))
        located = [
            LocatedBlock(
                self._rows(block, qubits, by_syndrome), _NO_SHIFT, block.matrix, block.levels
            )
            for block in blocks
        ]
        self._reserve(sum(block.rows.size for block in located))
        self._known[gate, qubits] = self.size, located
        return located

    def close(self, masks: Masks, coefficients: Array | None) -> None:
        """Add basis states until a sum G of words maps the space to itself, as exp(−iaG) then does.

        A state s leads to s ⊕ x if <s ⊕ x|G|s> is not zero to rounding. Without `coefficients`, the
        words have independent angles and cannot cancel, so s leads to s ⊕ x for the flip x of every
        word.
        """
        seen, by_flip = 0, groups(masks.flip_of)
        while seen < self.size:
            fresh, seen = (
                self.basis_states[seen : seen + _STATES_PER_CALL],
                min(self.size, seen + _STATES_PER_CALL),
            )
            self.n_examined += len(fresh) * len(masks.z)
            for flip, words in zip(masks.flips, by_flip, strict=True):
                if not flip.any():
                    continue
                leads = np.ones(len(fresh), bool)
                if coefficients is not None:
                    phased = coefficients[words] * masks.phases[words]
                    signs = (1 - 2 * parities(fresh, z[None]) for z in masks.z[words])
                    entries = sum(c * sign for c, sign in zip(phased, signs, strict=True))
                    leads = np.abs(entries) > ROUNDING * np.abs(phased).sum()
                self._add(self._table, fresh[leads] ^ flip)

    def action(self, masks: Masks, outside: bool = False) -> Action:
        """Return the action of some words P.

        Images P|s> outside the space are dropped, since they add nothing to <ψ|P|ψ>. With `outside`
        they get further indices, as <O²> = ‖Oψ‖² needs.
        """
        table, links = WordTable(self.basis_states) if outside else self._table, []
        for flip in masks.flips:
            images = self.basis_states ^ flip
            targets = self._add(table, images) if outside else table.find(images)
            sources = np.flatnonzero(targets >= 0).astype(np.int32)
            links.append(np.stack([sources, targets[sources]], axis=1))
            self._reserve(2 * len(sources))
        return Action(masks, self.basis_states, _NO_SHIFT, links, table.count)

    def _rows(self, block: GateBlock, qubits: Qubits, by_syndrome: dict[int, Array]) -> Array:
        """Return the indices of (s ⊕ f₀, s ⊕ f₁, …) for each copy of a block that meets the space.

        The missing states of those copies are added.
        """
        if len(block.syndromes) == 1:
            return by_syndrome[block.syndromes[0]].astype(np.int32)[:, None]
        flips, firsts = self._masks(qubits, block.flips), []
        for syndrome, flip in zip(block.syndromes, flips, strict=True):
            if (known := by_syndrome.get(syndrome)) is not None:
                firsts.append(
                    self._add(self._table, self.basis_states[known] ^ flip) if flip.any() else known
                )
        first = np.flatnonzero(np.bincount(np.concatenate(firsts))).astype(np.int32)
        others = [self._add(self._table, self.basis_states[first] ^ flip) for flip in flips[1:]]
        return np.stack([first, *others], axis=1)

    def _relabelled(
        self, blocks: list[GateBlock], qubits: Qubits, by_syndrome: dict[int, Array]
    ) -> Iterator[LocatedBlock]:
        """Replace each s by π(s), for a gate that permutes basis states, and yield its phases as
        1×1 blocks.
        """
        basis_states = self.basis_states.copy()
        for syndromes, flips, matrix, _ in blocks:
            masks = self._masks(qubits, flips)
            for row, col in zip(*matrix.nonzero(), strict=True):
                if (known := by_syndrome.get(syndromes[col])) is not None:
                    basis_states[known] ^= masks[row] ^ masks[col]
                    if matrix[row, col] != 1:
                        self._reserve(len(known))
                        yield LocatedBlock(
                            known.astype(np.int32), _NO_SHIFT, matrix[[row]][:, [col]], None
                        )
        self._table, self._known = WordTable(basis_states), {}

    def _add(self, table: WordTable, basis_states: Array) -> Array:
        """Return the indices of some basis states in a table, and add those that are new."""
        numbers = [np.zeros(0, np.int32)]
        for start in range(0, len(basis_states), _STATES_PER_CALL):
            batch = basis_states[start : start + _STATES_PER_CALL]
            self._reserve(0, table.bytes_after_reserving(len(batch)))
            numbers.append(table.add(batch))
            check_size(self._job, table.count, "at least {} amplitudes")
        return np.concatenate(numbers)

    def _reserve(self, indices: int, temporary: int = 0) -> None:
        """Count some more `indices`, and check that all fit in memory beside `temporary` bytes."""
        self.nbytes += _BYTES_PER_INDEX * indices
        vectors = (BYTES_PER_AMPLITUDE + _BYTES_PER_LIMB * self.limbs) * self.size
        what = f"the gates on {self.size:,} amplitudes or more"
        check_memory(self._budget, self.nbytes + vectors + temporary, what)

    def _masks(self, qubits: Qubits, local: Iterable[int]) -> Array:
        return from_ints([mask_of(qubits, bits) for bits in local], self.limbs)


class Outcomes:
    """Gives the probability p(b) = Σ|ψ[i]|² of each outcome b of some qubits, on either space.

    The sum is over the strings s(i) that have the bits b on those qubits, the first being the most
    significant. The methods are those of `route.Marginal`.
    """

    def __init__(self, space: FullSpace | ReachedSpace, qubits: Qubits) -> None:
        limb, bit = np.divmod(np.array(qubits, np.uint64), 64)
        shifts = np.zeros((len(space.shifts), space.limbs), np.uint64)
        shifts[:, 0] = space.shifts
        self._basis_states, self._shifts = space.basis_states, shifts
        self._limb, self._bit = limb, bit
        self._masks = from_ints([1 << qubit for qubit in reversed(qubits)], space.limbs)

    def gathered(self, weights: Array) -> Array:
        return np.bincount(self._outcomes(), weights, 1 << len(self._masks))

    def spread(self, weights: Array) -> Array:
        return weights[self._outcomes()]

    def bits(self, indices: Array, random: np.random.Generator) -> Array:
        shift, string = np.divmod(indices, len(self._basis_states))
        basis_states = self._basis_states[string] ^ self._shifts[shift]
        return (basis_states[:, self._limb] >> self._bit & 1).astype(np.int64)

    def _outcomes(self) -> Array:
        high, low = (parities(part, self._masks) for part in (self._shifts, self._basis_states))
        return (high[:, None] ^ low).ravel()
