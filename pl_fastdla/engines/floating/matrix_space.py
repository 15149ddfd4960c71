"""Provides dense matrices as coordinates for the floating-point search, on any array API device.

Write a d × d matrix as S + iA, with S symmetric and A antisymmetric. Both are real if the matrix is
Hermitian. Its d² coordinates are the independent entries of S and A, scaled as in `Matrices` so
that their norm is that of tr(M†M)/d. Transposing a product reverses it, so the bracket is

    i[S + iA, S′ + iA′]/2 = −sym(SA′ + AS′) + i·asym(SS′ − AA′),

where sym(X) = (X + Xᵀ)/2 and asym(X) = (X − Xᵀ)/2. Hermitian matrices thus need real products only.

Give S the parity 0 and A the parity 1. Parts of the parities a and b contribute to the part of
parity 1 + a + b modulo 2. So if each generator has only one part, so has every nested bracket. The
matrix of their coordinates then has two diagonal blocks, and otherwise it is one block.

A batch of n elements has the shape (n, width of its block). Unpacked, each part is a stack of shape
(n·d, d), so that one matrix product multiplies the whole batch by a part of a generator.

The search finds a basis of a Lie algebra by bracketing each new element, a parent, with each of the
m generators. The bracket of parent p and generator j has the key p·m + j, and the `seeds` are the
generators, with the keys j − m. A `Panel` is a batch with its block and a number for each row. The
`Judge` tells which brackets need not be formed, because the basis already spans them.
"""

import sys

import numpy as np
from scipy import sparse

from ...linalg.rows import Rows
from ...operators.dense.matrices import Matrices, lengths
from ...runtime.arrays import Array, OnDevice
from ...runtime.devices import Device
from ...runtime.limits import STEPS_PER_BATCH, Budget, watched
from .screen import PROBES
from .space import Judge, Panel

# On the CPU, matrices are bracketed in groups of this many entries, which stay in the cache.
_CACHED_ENTRIES = 1 << 16
# A sparse product takes about as long for one entry as BLAS does for this many. It pays only for
# matrices that do not stay in the cache.
_SPARSE_COST = 64
# Filling fresh memory takes about this long, so a short trial gives up large matrices at once.
_NANOSECONDS_PER_BYTE = 1


class _Part:
    """Packs the symmetric part S (`sign` 1) or the antisymmetric part A (`sign` -1) of matrices
    into vectors.
    """

    def __init__(self, sign: int, size: int, device: Device) -> None:
        self._sign, self._size, self._xp = sign, size, device.xp
        row, col = np.triu_indices(size, 0 if sign > 0 else 1)
        upper, lower = row * size + col, col * size + row
        self.cols = upper if sign > 0 else lower
        scale = lengths(self.cols, size)
        source, unscale = np.zeros(size**2, np.int64), np.zeros(size**2)
        source[upper] = source[lower] = np.arange(len(upper))
        unscale[upper], unscale[lower] = 1 / scale, sign / scale
        self._upper, self._lower, self._source = map(device.put, (upper, lower, source))
        self._scale, self._unscale = device.put(scale / 2), device.put(unscale)

    def unpack(self, vectors: OnDevice) -> OnDevice:
        """Return the matrices of some coordinate vectors, one above the other."""
        entries = self._xp.take(vectors, self._source, axis=1)
        entries *= self._unscale
        return self._xp.reshape(entries, (-1, self._size))

    def pack(self, stack: OnDevice) -> OnDevice:
        """Return the coordinates of this part of each matrix."""
        entries = self._xp.reshape(stack, (-1, self._size**2))
        vectors = self._xp.take(entries, self._upper, axis=1)
        mirrored = self._xp.take(entries, self._lower, axis=1)
        if self._sign > 0:
            vectors += mirrored
        else:
            vectors -= mirrored
        vectors *= self._scale
        return vectors


class MatrixSpace:
    """Uses the d² entries of S and A as coordinates, for a matrix S + iA with S symmetric and A
    antisymmetric.

    A dictionary of parts maps the parity 0 to S and 1 to A, and may leave out a part that is zero.
    """

    def __init__(self, generators: Matrices, tol: float, device: Device, budget: Budget) -> None:
        size = generators.size
        self.nbytes = 16 * generators.width * (2 * len(generators) + 6)
        budget.reserve(self.nbytes, "The generators as dense matrices")
        budget.spend(_NANOSECONDS_PER_BYTE * self.nbytes)
        self.device, self._budget = device, budget
        self._step = 1 + _CACHED_ENTRIES // size**2 if device.is_host else sys.maxsize
        self._generators = generators.with_rows(generators.rows.normalized())
        self._traceless = bool((np.abs(self._generators.traces()) <= tol).all())
        self._packers = [_Part(sign, size, device) for sign in watched((1, -1), 1)]
        self._vectors = self._generators.rows.dense(generators.width)
        self._parts = [
            {
                parity: _sparse_if_quicker(packer.unpack(device.put(vector[None, packer.cols])))
                for parity, packer in enumerate(self._packers)
                if vector[packer.cols].any()
            }
            for vector in watched(self._vectors, 1 + STEPS_PER_BATCH // size**2)
        ]
        graded = size > 1 and all(len(parts) == 1 for parts in self._parts)
        self._blocks = [[0], [1]] if graded else [[0, 1]]
        self._columns = [
            np.concatenate([self._packers[parity].cols for parity in b]) for b in self._blocks
        ]

    def seeds(self) -> list[Panel]:
        panels = []
        for block, cols in enumerate(self._columns):
            which = np.flatnonzero(self._vectors[:, cols].any(axis=1))
            vectors = self.device.put(self._vectors[np.ix_(which, cols)])
            panels.append(Panel(block, which - len(self._vectors), vectors))
        return panels

    def brackets(self, parents: list[Panel], judge: Judge, held: int) -> list[Panel]:
        xp, count = self.device.xp, len(self._parts)
        entries = sum(len(parent.numbers) for parent in parents) * self._generators.width
        batch = self.device.on_host(48 * count * entries)
        self._budget.reserve(held + self.nbytes + batch, "A batch of brackets")
        if all(judge.rank(block) == len(cols) for block, cols in enumerate(self._columns)):
            return []
        found: list[list[tuple[Array, OnDevice]]] = [[] for _ in self._blocks]
        for source in sorted({parent.block for parent in parents}):
            same = [parent for parent in parents if parent.block == source]
            numbers = np.concatenate([parent.numbers for parent in same])
            vectors = xp.concat([p.vectors for p in same]) if len(same) > 1 else same[0].vectors
            targets = {g: self._target(source, g) for g in range(count)}
            targets = {g: b for g, b in targets.items() if judge.rank(b) < len(self._columns[b])}
            wanted = self._screened(numbers, vectors, targets, judge)
            for group, rows in _groups(list(targets), wanted, len(numbers)):
                for start in range(0, len(rows), self._step):
                    some = rows[start : start + self._step]
                    matrices = self._unpack(source, self.device.rows(vectors, some))
                    for g in group:
                        if self._step == 1:  # One bracket of such large matrices takes a while.
                            self._budget.tick()
                        images = self._bracket(matrices, g, targets[g])
                        found[targets[g]].append((numbers[some] * count + g, images))
        panels = []
        for block, pieces in enumerate(found):
            if pieces:
                keys = np.concatenate([keys for keys, _ in pieces])
                order = keys.argsort()
                vectors = xp.concat([vectors for _, vectors in pieces])
                vectors = xp.take(vectors, self.device.put(order), axis=0)
                panels.append(Panel(block, keys[order], vectors))
        return panels

    def columns(self, block: int) -> Array:
        return self._columns[block]

    def excluded(self) -> list[Panel]:
        if not self._traceless:
            return []
        identity = self._generators.identity().rows.dense(self._generators.width)
        vectors = np.ascontiguousarray(identity[:, self._columns[0]], self._vectors.dtype)
        return [Panel(0, np.array([-1]), self.device.put(vectors))]

    def blank(self) -> Matrices:
        return self._generators.with_rows(Rows.empty())

    def _target(self, source: int, g: int) -> int:
        """Return the block of the bracket of a block with a generator."""
        return 1 ^ source ^ min(self._parts[g]) if len(self._blocks) == 2 else 0

    def _screened(
        self, numbers: Array, vectors: OnDevice, targets: dict[int, int], judge: Judge
    ) -> dict[int, Array]:
        """Mark, for each generator whose brackets are screened, the elements that pass.

        A probe q is a random vector orthogonal to the basis, as `screen` describes. The trace is
        cyclic, so tr(q[b, g]) = −tr([q, g]b). Only the probes are therefore bracketed, and a
        dependent candidate is never formed.
        """
        if len(numbers) <= 2 * PROBES:
            return {}
        probes = {b: judge.probes(b, len(self._columns[b])) for b in set(targets.values())}
        matrices = {b: self._unpack(b, rows) for b, rows in probes.items() if rows is not None}
        images = {
            g: self._bracket(matrices[block], g, self._target(block, g))
            for g, block in targets.items()
            if block in matrices
        }
        if not images:
            return {}
        overlaps = self.device.get(vectors @ self.device.xp.concat(list(images.values())).T)
        keys = numbers[:, None] * len(self._parts) + list(images)
        passed = judge.survivors(keys.ravel(), overlaps.reshape(-1, PROBES)).reshape(keys.shape)
        return dict(zip(images, passed.T, strict=True))

    def _unpack(self, block: int, vectors: OnDevice) -> dict[int, OnDevice]:
        own_parts, start = {}, 0
        for parity in self._blocks[block]:
            stop = start + len(self._packers[parity].cols)
            own_parts[parity] = self._packers[parity].unpack(vectors[:, start:stop])
            start = stop
        return own_parts

    def _bracket(self, matrices: dict[int, OnDevice], g: int, block: int) -> OnDevice:
        """Return the coordinates, in their `block`, of the brackets of matrices with a
        generator.
        """
        own_parts = [
            self._bracket_part(matrices, self._parts[g], parity) for parity in self._blocks[block]
        ]
        return own_parts[0] if len(own_parts) == 1 else self.device.xp.concat(own_parts, axis=1)

    def _bracket_part(
        self, own_parts: dict[int, OnDevice], parts: dict[int, OnDevice], parity: int
    ) -> OnDevice:
        products = [
            own_parts[left] @ (part if left == right == 0 else -part)
            for left in own_parts
            for right, part in parts.items()
            if 1 ^ left ^ right == parity
        ]
        return self._packers[parity].pack(sum(products[1:], products[0]))


def _sparse_if_quicker(matrix: OnDevice) -> OnDevice:
    is_large = isinstance(matrix, np.ndarray) and matrix.size > _CACHED_ENTRIES
    if is_large and _SPARSE_COST * np.count_nonzero(matrix) < matrix.size:
        return sparse.csc_array(matrix)
    return matrix


def _groups(
    generators: list[int], wanted: dict[int, Array], count: int
) -> list[tuple[list[int], Array]]:
    """Pair generators with the elements that they bracket. Those that need all of them share one
    pair.
    """
    some = {g: marks for g, marks in wanted.items() if not marks.all()}
    groups = [([g], marks.nonzero()[0]) for g, marks in some.items()]
    rest = [g for g in generators if g not in some]
    return [*groups, (rest, np.arange(count))] if rest else groups
