"""Holds one class for each way to describe an algebra, behind the protocol in `protocol.py`.

| Class | What it knows |
|---|---|
| `ByWords` | the graph of Pauli words that generate the algebra |
| `ByDecomposition` | its centre and its roots, from the spectral engine |
| `ByBasis` | a basis |
| `AllUnitary` | that it is su(d) or u(d) |

None of them converts to another. `structure.questions` decides when to do that.
"""

from .all_unitary import AllUnitary
from .basis import ByBasis
from .decomposition import ByDecomposition
from .protocol import Description, Ideal
from .words import ByWords

__all__ = ["AllUnitary", "ByBasis", "ByDecomposition", "ByWords", "Description", "Ideal"]
