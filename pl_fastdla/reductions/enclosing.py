"""Cuts Pauli sums into simpler parts, which generate an algebra that encloses theirs.

If each generator is a combination of some parts, its algebra g lies in their algebra h. The two are
often equal, as long as the parts keep the symmetries of the generators. For example, a chain
Σ Jᵢ(XX + YY + ZZ) with generic Jᵢ is cut into its bonds. The parts have few terms and small
rational coefficients, so an exact search on them is quick, and its rows stay sparse.

Two terms of a generator stay in one part if a permutation of the qubits that keeps the generators
maps one to the other. Terms whose ratio is rational stay together too: in the finer cut only if
they act on the same qubits, as XX + YY does, and in the coarser cut always.

Nothing here shows that g = h. The caller must compare their dimensions.

A term is a coefficient times a Pauli string, or word. `tol` is the relative precision of the
coefficients, which are generic if their ratios are not all rational. Qubits are interchangeable if
every permutation of them keeps each generator. The `codes` have the shape (terms, qubits), with 0,
1, 2 and 3 for I, X, Z and Y.
"""

from collections.abc import Iterator

import numpy as np

from ..coefficients.pattern import Coefficients
from ..linalg import subspace
from ..linalg.graphs import components
from ..linalg.rows import Rows
from ..operators.pauli.sums import PauliSums
from ..operators.pauli.symmetries import some_swaps
from ..operators.pauli.words import pack, unpack
from ..runtime.arrays import Array
from ..runtime.limits import Budget
from ..runtime.tolerances import LONG_ROUNDING


def cuts(
    sums: PauliSums, coefficients: Coefficients, classes: list[Array], tol: float, budget: Budget
) -> Iterator[PauliSums]:
    """Yield independent parts for the finer cut and then the coarser, where each gives new ones.

    `classes` are the interchangeable qubits of the sums.
    """
    rows, n_parts = coefficients.as_read().rows, len(sums)
    codes = unpack(sums.words[rows.cols], sums.n_qubits)
    in_order = codes.copy()
    for qubits in classes:
        in_order[:, qubits] = np.sort(codes[:, qubits], axis=1)
    links = [_first_alike(rows, pack(in_order))]
    links += [_images(rows, codes, swap) for swap in some_swaps(sums.compact(), tol)]
    bases = coefficients.commensurate()[0].view(np.uint64)[:, None]
    counts = {n_parts}
    for marks in np.hstack([bases, pack(codes.clip(max=1))]), bases:
        partners = np.concatenate([*links, _first_alike(rows, marks)])
        part = components(len(codes), np.resize(np.arange(len(codes)), len(partners)), partners)
        order = part.argsort(kind="stable")
        parts = Rows.from_sizes(np.bincount(part), rows.cols[order], rows.vals[order])
        if parts.height not in counts:
            counts.add(parts.height)
            parts = parts.divided(parts.leading())
            yield sums.with_rows(parts.take(subspace.independent(parts, LONG_ROUNDING, budget)))


def _first_alike(rows: Rows, marks: Array) -> Array:
    """Return for each term the first one of its generator that has the same row of `marks`."""
    keys = np.column_stack([rows.owners.astype(np.uint64), marks])
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return first[which]


def _images(rows: Rows, codes: Array, permutation: Array) -> Array:
    """Return for each term the one of its generator that a permutation maps it to, if any."""
    owners = np.tile(rows.owners, 2).astype(np.uint64)
    keys = np.column_stack([owners, pack(np.vstack([codes, codes[:, permutation]]))])
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return first[which[len(codes) :]] % len(codes)
