"""A Qiskit transpiler pass. Importing this module imports Qiskit."""

from typing import Any

from qiskit.converters import dag_to_circuit
from qiskit.transpiler import AnalysisPass

from .circuits import circuit_generators
from .closure import dla
from .runtime.options import FixedChoice

__all__ = ["DLAAnalysis"]


class DLAAnalysis(AnalysisPass):
    """Write a circuit's `LieAlgebra` to the property "dla", and its dimension to "dla_dim".

    Args:
        fixed: As for `circuit_generators`.
        share_parameters: As for `circuit_generators`.
        **options: As for `dla`.

    Example:
        >>> from qiskit.circuit.library import efficient_su2
        >>> from qiskit.transpiler import PassManager
        >>> manager = PassManager([DLAAnalysis()])
        >>> _ = manager.run(efficient_su2(3))
        >>> manager.property_set["dla_dim"]
        63
    """

    def __init__(
        self, *, fixed: FixedChoice = "conjugate", share_parameters: bool = True, **options: Any
    ) -> None:
        super().__init__()
        self._fixed, self._share_parameters, self._options = fixed, share_parameters, options

    def run(self, dag: Any) -> None:
        generators = circuit_generators(
            dag_to_circuit(dag), fixed=self._fixed, share_parameters=self._share_parameters
        )
        algebra = dla(generators, **self._options)
        self.property_set["dla"], self.property_set["dla_dim"] = algebra, algebra.dim
