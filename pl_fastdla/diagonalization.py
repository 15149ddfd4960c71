"""Provides `diagonalize`, and its result."""

import itertools
from collections.abc import Iterator
from functools import cached_property
from numbers import Number
from typing import Any, Literal

import numpy as np

from .adapters.reading import kind_of, read
from .adapters.terms import Layout, NamedInput
from .adapters.types import Operator
from .adapters.writing import circuit_kind, write
from .compilation import diagonalization
from .compilation.rotations import RotationSequence
from .linalg.rows import Rows
from .operators.conversions import as_sums
from .operators.pauli.gf2 import label_of
from .operators.pauli.sums import PauliSums
from .operators.pauli.words import as_ints, from_ints, z_offset
from .runtime.limits import Budget
from .runtime.options import Options, check_count


class Diagonalization:
    """Holds H = K h K†, where h is a sum of commuting Pauli words. `diagonalize` creates it.

    Native objects are built when they are first asked for.

    Example:
        >>> diagonalize({"XX": 1.0, "ZI": 0.5, "IZ": 0.5})
        <Diagonalization on 2 qubits: 2 commuting words and 4 rotations>
    """

    def __init__(
        self, found: diagonalization.Diagonalized, sums: PauliSums, layout: Layout
    ) -> None:
        self._found, self._sums, self._layout = found, sums, layout

    @property
    def error(self) -> float:
        """The length of the coefficients of K h K† − H, relative to that of H."""
        return self._found.error

    @cached_property
    def diagonal(self) -> Any:
        """The operator h, of the kind that went in."""
        terms = self._found.diagonal
        rows = Rows.from_sizes([len(terms)], np.arange(len(terms)), np.array([*terms.values()]))
        return self._native(rows, list(terms))[0]

    @cached_property
    def rotations(self) -> list[tuple[Any, float]]:
        """K as pairs (P, θ) for exp(−iθP/2), in the order of a circuit."""
        words, axes, angles = self._found.rotations
        native = self._native(Rows.diagonal(np.ones(len(words))), words)
        return list(zip(map(native.__getitem__, axes.tolist()), angles.tolist(), strict=True))

    def evolution(self, t: Any, output: Literal["qiskit", "pennylane"] | None = None) -> Any:
        """Build the circuit of exp(−iHt), with its global phase. Its size does not depend on t.

        Args:
            t: The time. It may be a Qiskit `Parameter`, or a number that PennyLane trains.
            output: "qiskit" or "pennylane". By default, the framework of the Hamiltonian.

        Returns:
            A `QuantumCircuit`, or a list of PennyLane operations. Those are also queued if a
            circuit is being recorded.

        Raises:
            ValueError: The time is not finite, or the Hamiltonian came from neither framework and
                `output` is not given.

        Example:
            >>> diagonalize({"X": 3.0, "Z": 4.0}).evolution(0.1, "qiskit").num_qubits
            1
        """
        kind = circuit_kind(output, self._layout, "The Hamiltonian does")
        plain = isinstance(t, Number | str | None) or type(t) is np.ndarray
        if plain and not (np.asarray(t).dtype.kind in "iuf" and np.isfinite(t).all()):
            raise ValueError(f"The time must be a finite real number, not {t!r}.")
        n_qubits, constant = self._sums.n_qubits, self._found.diagonal.get(0, 0.0)
        place = self._layout.arrange(np.arange(n_qubits)[None], kind)[0].tolist()
        gates = ((tuple(place[q] for q in on), label, x) for on, label, x in self._gates(t))
        if kind == "qiskit":
            from .circuits.qiskit.writing import circuit_of

            return circuit_of(gates, -constant * t if constant else 0, n_qubits)
        import pennylane as qml

        from .circuits.pennylane.writing import operations_of

        operations = operations_of(gates, self._layout.wires)
        return [*operations, qml.GlobalPhase(constant * t)] if constant else operations

    def __repr__(self) -> str:
        return (
            f"<Diagonalization on {self._sums.n_qubits} qubits: {len(self._found.diagonal):,} "
            f"commuting words and {len(self._found.rotations.axes):,} rotations>"
        )

    def _gates(self, t: Any) -> Iterator[tuple[tuple[int, ...], str, Any]]:
        half, terms = z_offset(self._sums.words), self._found.diagonal
        rotations: RotationSequence = self._found.rotations
        middle = ((*label_of(word, half), 2 * c * t) for word, c in terms.items() if word)
        return itertools.chain(rotations.inverse().labelled(half), middle, rotations.labelled(half))

    def _native(self, rows: Rows, words: list[int]) -> Any:
        sums = self._sums.with_words(rows, from_ints(words, self._sums.words.shape[1]))
        with Budget() as budget:
            return write(sums, self._layout, None, budget)


def diagonalize(
    hamiltonian: Operator,
    *,
    seed: int = 0,
    max_dim: int | None = None,
    max_memory: int | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
) -> Diagonalization:
    """Find H = K h K†, where h is a sum of commuting Pauli words and K is a product of rotations.

    Then exp(−iHt) = K exp(−iht) K† is a circuit of the same size for every t. That size is about
    the dimension of the algebra of the terms of H, so this pays only where that algebra is small.

    Args:
        hamiltonian: One Hermitian sum of Pauli words, of any kind that `dla` takes as a generator.
        seed: The seed of the random starts, which are tried if the first start fails.
        max_dim: The largest algebra to solve by iteration. The default is 1,024. It does not limit
            free fermions, which are solved directly.
        max_memory: The most bytes to use. The default is most of what the process may use.
        max_seconds: The most time for this call.
        progress: Whether to show a bar. By default one appears after 2 s, if someone can see it.

    Returns:
        The result, with the members `diagonal`, `rotations`, `error` and `evolution`.

    Raises:
        ValueError: The Hamiltonian is not Hermitian, is zero, or is not finite.
        PrecisionError: The relative error could not be brought below 1e-10.
        LimitError: The algebra passes `max_dim`, `max_memory` or `max_seconds`.

    Example:
        >>> d = diagonalize({"X": 3.0, "Z": 4.0})
        >>> [round(abs(c), 12) for c in d.diagonal.values()], d.error < 1e-14
        ([5.0], True)
    """
    seed = check_count("seed", seed, 0)
    limits = Options(
        max_dim=max_dim, max_memory=max_memory, progress=progress, max_seconds=max_seconds
    )
    named = NamedInput("The Hamiltonian", None, hamiltonian)
    if isinstance(hamiltonian, list | tuple) and not hamiltonian:
        raise ValueError(f"{named} is empty. Pass one sum with at least one term.")
    if isinstance(hamiltonian, list | tuple) and kind_of(hamiltonian[0]) in ("pennylane", "qiskit"):
        raise TypeError(f"{named} is a list of operators. Pass their sum.")
    budget = Budget(None, limits.max_memory, progress, max_seconds, "diagonalize")
    with budget.advising("Use fewer qubits."):
        reading = read([hamiltonian], "Hamiltonian")
        sums = as_sums(reading.operators, budget)
        vals = sums.rows.vals
        if not len(vals):
            raise ValueError(f"{named} is empty or zero. Pass a sum with at least one term.")
        if np.abs(vals.imag).max() > reading.tol * np.abs(vals).max():
            raise ValueError(
                f"{named} is not Hermitian, since a Pauli word has the coefficient "
                f"{vals[np.abs(vals.imag).argmax()]:.3g}. Pass its Hermitian part."
            )
        terms = dict(zip(as_ints(sums.words[sums.rows.cols]), vals.real.tolist(), strict=True))
        most = diagonalization.DEFAULT_MAX_DIM if max_dim is None else max_dim
        found = diagonalization.diagonalize(terms, z_offset(sums.words), seed, most, budget)
    return Diagonalization(found, sums, reading.layout)
