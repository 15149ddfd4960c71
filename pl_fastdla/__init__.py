"""Fast, exact Lie closures (dynamical Lie algebras) for PennyLane and Qiskit."""

from . import models
from .algebra import LieAlgebra
from .circuits import circuit_generators
from .closure import dla, lie_closure
from .diagonalization import diagonalize
from .errors import LimitError, PrecisionError, PrecisionWarning
from .liealg import center, horizontal_cartan_subalgebra, structure_constants
from .operators.sectors import Sector
from .patch import patch_pennylane

__version__ = "0.3.0"

__all__ = [
    "LieAlgebra",
    "LimitError",
    "PrecisionError",
    "PrecisionWarning",
    "Sector",
    "center",
    "circuit_generators",
    "diagonalize",
    "dla",
    "horizontal_cartan_subalgebra",
    "lie_closure",
    "models",
    "patch_pennylane",
    "structure_constants",
]
