"""Finds the smallest invariant subspace that contains a state, as a Krylov space modulo a prime.

For Hermitian d × d generators Gⱼ and a state ψ, that subspace is the limit of

    V₀ = span{ψ},    Vₖ₊₁ = Vₖ + Σⱼ GⱼVₖ.

Each new vector is multiplied once by every generator, and Gaussian elimination modulo p keeps the
products that are independent. The rank is a lower bound on the true dimension, and equals it unless
p divides certain determinants. Vectors are sparse rows with d columns. `Coefficients` reads the
floats of the input as rationals, given their relative precision `tol`, and supplies their residues
modulo p.

A square root of −1 modulo p stands for i. Searches with both roots give a vector and its complex
conjugate, from which rational reconstruction recovers the real and imaginary parts.

In a symmetry sector the entries hold square roots. Each basis state there sums over some bit
strings. With W the diagonal matrix of their numbers (`Matrices.orbits`), a generator is
G = W^(-1/2) K W^(-1/2) for a rational K. The search therefore works on the vectors W^(1/2) ψ, where
G acts as the rational matrix K W⁻¹.
"""

import numpy as np

from ...coefficients.pattern import Coefficients
from ...linalg.modular.echelon import Echelon
from ...linalg.modular.lifting import Residues, lift
from ...linalg.modular.primes import imaginary_unit, prime
from ...linalg.rows import Rows
from ...operators.base import Edges
from ...operators.dense.matrices import Matrices
from ...runtime import costs
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ..loop import close
from .brackets import Brackets

# A batch of this many products takes some milliseconds, and 8 MB.
_PRODUCTS_PER_BATCH = 1 << 20


class KrylovSearch:
    """Searches for the span of all products of Hermitian generators with a state, inside the
    closure loop.

    Attributes:
        exact_state: Whether small rationals explain the amplitudes.
    """

    def __init__(
        self,
        generators: Matrices,
        coefficients: Coefficients,
        state: Array,
        tol: float,
        budget: Budget,
    ) -> None:
        self._generators, self._coefficients, self._budget = generators, coefficients, budget
        size, scaled = generators.size, state * np.sqrt(generators.orbits)
        self._occupied = np.flatnonzero(scaled)
        amplitudes = scaled[self._occupied] / scaled[np.abs(scaled).argmax()] + 0j
        diagonal = Rows.from_sizes([len(amplitudes)], self._occupied * (size + 1), amplitudes)
        self._amplitudes = Coefficients(Matrices(diagonal, np.ones(size, np.int64)), tol)
        self.exact_state = self._amplitudes.exact
        self._level: Rows
        self._next_level: list[Rows]
        self._start(conjugate=False)

    @property
    def dim(self) -> int:
        return self._echelon.rank

    @property
    def halted(self) -> bool:
        return self.dim == self._generators.size

    def advance(self, start: int, stop: int) -> int:
        if not self._level.height:
            self._level, self._next_level = Rows.stack(self._next_level), []
        edges, count = self._edges, len(self._generators)
        rows = self._level.span(
            0, min(self._level.height, 1 + _PRODUCTS_PER_BATCH // len(edges.slot))
        )
        images, _ = Brackets(edges, self._weights, count, self._echelon.p).of(rows)
        self._budget.spend(costs.KRYLOV_BATCH + costs.KRYLOV_PRODUCT * len(images.cols))
        self._next_level.append(self._echelon.extend(images, self._generators.size)[1])
        self._level = self._level.span(rows.height, self._level.height)
        return start + rows.height

    def run(self, conjugate: bool = False) -> Residues:
        """Search from the start, with the complex conjugates if `conjugate`."""
        self._start(conjugate)
        with self._budget.probe():
            close(self, self._budget)
        return Residues.of(self._echelon.reduced(), self._echelon.p)

    def columns(self) -> Array | None:
        """Return orthonormal columns that span the subspace, or None if that needs long
        fractions.
        """
        if (lifted := lift(self.run().with_conjugate(self.run(conjugate=True)))) is None:
            return None
        rows = lifted.rounded().dense(self._generators.size) / np.sqrt(self._generators.orbits)
        return np.linalg.qr(rows.T)[0]

    def _start(self, conjugate: bool) -> None:
        """Write the generators as sparse maps modulo a prime, and seed the search with the
        state.
        """
        p, size, rows = prime(0), self._generators.size, self._generators.rows
        unit = p - imaginary_unit(p) if conjugate else imaginary_unit(p)
        row, col = np.divmod(rows.cols.astype(np.int64), size)
        vals, off = self._coefficients.residues(p), np.flatnonzero(row != col)
        mirrored = vals[off] * np.where(row[off] > col[off], unit, 1) % p
        vals = np.append(vals * np.where(row > col, p - unit, 1) % p, mirrored)
        target, source = np.append(row, col[off]), np.append(col, row[off])
        orbits = self._generators.orbits
        self._weights = vals * (np.lcm.reduce(orbits) // orbits[source]) % p
        slot = source.argsort(kind="stable")
        ends = source[slot].searchsorted(np.arange(size + 1))
        owner = np.append(rows.owners, rows.owners[off])
        self._edges = Edges(
            ends[:-1], ends[1:], target[slot].astype(np.int32), slot.astype(np.int32), owner
        )

        amplitudes = self._amplitudes.residues(p, conjugate).astype(np.int32)
        self._echelon = Echelon(p, self._budget)
        seed = Rows.from_sizes([len(amplitudes)], self._occupied, amplitudes)
        self._level, self._next_level = self._echelon.extend(seed, size)[1], []
