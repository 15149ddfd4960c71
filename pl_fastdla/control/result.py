"""Defines `Synthesis`, the result of `LieAlgebra.synthesize`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any, Literal

import numpy as np

from ..adapters.writing import circuit_kind
from ..circuits.gates import Evolution, LabelSum, Step
from ..operators.base import Operators
from ..operators.conversions import as_sums, count_qubits
from ..operators.pauli.words import labels, unpack
from ..problem import Problem
from ..runtime.limits import Budget


class Synthesis:
    """Holds a unitary as rotations about the generators. `LieAlgebra.synthesize` creates it.

    Attributes:
        steps: Pairs (k, t) for exp(−itG), where G is generator k as it was given, in the order of a
            circuit. For a skew-Hermitian generator A, the step is exp(tA).
        error: ‖U − exp(iφ)W‖/√d in the Frobenius norm, for the target U on d states, the product W
            of the steps, and the best phase φ.

    Example:
        >>> import pl_fastdla as fd
        >>> [(generator, time)] = fd.dla(["XI", "ZZ"]).synthesize("ZZ").steps
        >>> generator, round(abs(time), 4)
        (1, 1.5708)
    """

    def __init__(
        self,
        steps: list[tuple[int, float]],
        error: float,
        hamiltonians: Operators,
        problem: Problem,
    ) -> None:
        self.steps, self.error = steps, error
        self._hamiltonians, self._layout = hamiltonians, problem.given.layout
        self._end_gates, self._size = problem.end_gates, problem.full_size

    def circuit(self, output: Literal["qiskit", "pennylane"] | None = None) -> Any:
        """Build the circuit of the steps, which is the target up to a global phase.

        A generator whose terms commute becomes a rotation for each term, and any other becomes one
        exact evolution gate. For the algebra of a circuit, its fixed gates stand at both ends.

        Args:
            output: "qiskit" or "pennylane". By default, the framework of the generators.

        Returns:
            A `QuantumCircuit`, or a list of PennyLane operations. Those are also queued if a
            circuit is being recorded.

        Raises:
            ValueError: The generators do not act on qubits, or came from neither framework and
                `output` is not given.

        Example:
            >>> import pl_fastdla as fd
            >>> fd.dla(["XI", "ZZ"]).synthesize("ZZ").circuit("pennylane")[0].name
            'IsingZZ'
        """
        n_qubits = count_qubits(self._size)
        if n_qubits is None or self._hamiltonians.size != self._size:
            raise ValueError(
                f"The generators are matrices on {self._hamiltonians.size} states, which are not "
                "the states of some qubits. Apply scipy.linalg.expm to each of the steps."
            )
        kind = circuit_kind(output, self._layout, "The generators do")
        place = self._layout.arrange(np.arange(n_qubits)[None], kind)[0].tolist()
        leading, moved = self._end_gates
        steps: list[Step] = [*leading, *self._evolutions(), *moved]
        steps = [replace(step, qubits=tuple(place[q] for q in step.qubits)) for step in steps]
        if kind == "qiskit":
            from ..circuits.qiskit.writing import circuit_of_steps

            return circuit_of_steps(steps, n_qubits)
        from ..circuits.pennylane.writing import operations_of_steps

        return operations_of_steps(steps, self._layout.wires)

    def __repr__(self) -> str:
        count = len(self.steps)
        return f"<Synthesis of {count:,} rotation{'s' * (count != 1)}, with error {self.error:.0e}>"

    def _evolutions(self) -> Iterator[Evolution]:
        @cache
        def on_its_qubits(k: int) -> tuple[tuple[int, ...], LabelSum]:
            with Budget() as budget:
                sums = as_sums(self._hamiltonians.take(np.array([k])), budget).traceless()
            codes = unpack(sums.words[sums.rows.cols], sums.n_qubits)
            qubits = np.flatnonzero(codes.any(axis=0))
            terms = zip(labels(codes[:, qubits]), sums.rows.vals.tolist(), strict=True)
            return tuple(qubits.tolist()), tuple(terms)

        return (Evolution(*on_its_qubits(k), time) for k, time in self.steps)
