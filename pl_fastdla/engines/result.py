"""Defines `Closure`, the result that every engine returns."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..operators.base import Operators
from ..operators.lie_types import Factor
from ..runtime.limits import Budget
from .loop import CommutatorTree
from .modular.basis import ModularBasis
from .spectral.decomposition import Decomposition
from .words.graph import WordAlgebra

# This function writes out a basis when it is called.
Deferred = Callable[[Budget], Operators]


@dataclass(frozen=True)
class Closure:
    """Holds the dimension of a Lie closure, and the means to write down a basis later.

    Attributes:
        dim: The dimension.
        method: The engine that answered.
        exact: Whether no floating-point threshold decided `dim`.
        echelon: Builds a basis in reduced echelon form, each row led by its pivot.
        words: The algebra as a set of Pauli words, if it is one.
        tree: The commutator tree of the caller's generators, if the engine searched in that
            order.
        orthonormal: Builds the orthonormal basis in that order, if the engine has it.
        decomposition: The centre and the ideals, if the spectral engine found them.
        factors: The types of the centre and the ideals, if they came from a well-scaled model.
        modular: The basis modulo a prime, which is kept if the generators are not Hermitian.
        searched: False if no search has found a basis yet, so that `echelon` may take long.
        lifted: False if `echelon` has yet to recover its rows from many more primes.
    """

    dim: int
    method: str
    exact: bool
    echelon: Deferred
    words: WordAlgebra | None = None
    tree: CommutatorTree | None = None
    orthonormal: Deferred | None = None
    lifted: bool = True
    decomposition: Decomposition | None = None
    searched: bool = True
    factors: Counter[Factor] | None = None
    modular: ModularBasis | None = None

    @classmethod
    def of_basis(cls, echelon: Operators, exact: bool) -> Self:
        """Return the closure of reduced echelon rows that are known to be closed."""
        count = len(echelon)
        tree = CommutatorTree.from_keys(np.arange(count) - count, count)
        return cls(count, "exact", exact, lambda _: echelon, None, tree)

    def without_order(self) -> Self:
        """Return the closure for other generators of the same algebra, which would find it in
        another order.
        """
        return replace(self, tree=None, orthonormal=None)
