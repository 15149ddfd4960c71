"""Defines `Closure`, the result that every engine returns.

The closure is the Lie algebra that the generators span with their nested commutators, and an engine
is one algorithm for it. An engine may find the dimension without a basis: from the anticommutation
graph of Pauli strings (`WordAlgebra`), from the centre and the root system (`Decomposition`), or
from a rank modulo primes. So a basis is held as a function that builds it on request, within the
limits of a `Budget`.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple, Self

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


class Effort(Enum):
    """Says what remains to be done before a basis can be written out."""

    NONE = "the basis is at hand"
    LIFTING = "its rows must be recovered from many more primes"
    SEARCH = "it must be searched for, or built from the roots"


class Span(NamedTuple):
    """Describes an algebra as the span of the basis that its closure writes out.

    Attributes:
        modular: The basis modulo a prime, which is kept if the generators are not Hermitian.
        factors: The types of the centre and the ideals, if they are known without the basis.
    """

    effort: Effort = Effort.NONE
    modular: ModularBasis | None = None
    factors: Counter[Factor] | None = None


class Order(NamedTuple):
    """Holds the order in which a search bracketed the caller's generators.

    Attributes:
        orthonormal: Builds the orthonormal basis in that order, if the engine has it.
    """

    tree: CommutatorTree
    orthonormal: Deferred | None = None


@dataclass(frozen=True)
class Closure:
    """Holds the dimension of a Lie closure, and the description that an engine found for it.

    Attributes:
        dim: The dimension.
        method: The engine that answered.
        exact: Whether no floating-point threshold decided `dim`.
        echelon: Builds a basis in reduced echelon form, each row led by its pivot.
        description: The algebra as Pauli words, as a spectral decomposition, or as a span.
        order: The order of the search, if it followed the caller's generators.
        confirmation: A decomposition that was found beside a description of another kind.
    """

    dim: int
    method: str
    exact: bool
    echelon: Deferred
    description: WordAlgebra | Decomposition | Span
    order: Order | None = None
    confirmation: Decomposition | None = None

    @classmethod
    def of_basis(cls, echelon: Operators, exact: bool) -> Self:
        """Return the closure of reduced echelon rows that are known to be closed."""
        count = len(echelon)
        tree = CommutatorTree.from_keys(np.arange(count) - count, count)
        return cls(count, "exact", exact, lambda _: echelon, Span(), Order(tree))

    @property
    def effort(self) -> Effort:
        if isinstance(self.description, Span):
            return self.description.effort
        return Effort.NONE if isinstance(self.description, WordAlgebra) else Effort.SEARCH

    @property
    def decomposition(self) -> Decomposition | None:
        """The spectral decomposition, if any engine has found it."""
        own = self.description
        return own if isinstance(own, Decomposition) else self.confirmation

    @property
    def tree(self) -> CommutatorTree | None:
        return self.order.tree if self.order else None

    def without_order(self) -> Self:
        """Return the closure for other generators of the same algebra, which would find it in
        another order.
        """
        return replace(self, order=None)


def holds_su(dim: int, size: int) -> bool:
    """Return whether a compact algebra on `size` states is su(size) or u(size).

    No other subalgebra of u(d) has d² − 1 dimensions or more.
    """
    return dim >= size**2 - 1
