"""Reads and writes Qiskit's Pauli operators and observables.

Qiskit holds a Pauli word as two boolean vectors x and z over the qubits. Here it is a row of the
codes x + 2z, so that 0, 1, 2 and 3 stand for I, X, Z and Y. An array of codes has the shape (words,
qubits), and in this module its column i is Qiskit's qubit i. A `SparsePauliOp` keeps all phases in
its coefficients, so both sides mean the same Hermitian word and the coefficients carry over.
"""

from typing import Any

import numpy as np
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

from ..linalg.rows import Rows
from ..operators.pauli.words import reserve_codes
from ..runtime.arrays import Array
from ..runtime.limits import watched
from .terms import NamedInput, Terms

# In a `SparseObservable`, codes up to this are Pauli operators, and higher ones are projectors.
_LAST_PAULI = 3


def accepts(item: object) -> bool:
    kinds = (SparsePauliOp, Pauli, PauliList, SparseObservable, SparseObservable.Term)
    return isinstance(item, kinds)


def summands(item: Any) -> list[Any]:
    return [item] if isinstance(item, Pauli | SparseObservable.Term) else list(item)


def count_words(observable: SparseObservable) -> int:
    """Count the Pauli words of an observable. A projector on k qubits has 2ᵏ of them."""
    projectors = np.cumsum([0, *(np.asarray(observable.bit_terms) > _LAST_PAULI)])
    sizes = np.diff(projectors[np.asarray(observable.boundaries)])
    return sum(1 << size for size in sizes.tolist())


def as_sum(item: Any) -> Any:
    """Convert any of Qiskit's Pauli types to a `SparsePauliOp`."""
    if isinstance(item, SparseObservable.Term):
        item = SparseObservable.from_terms([item])
    if isinstance(item, SparseObservable):
        reserve_codes(count_words(item), item.num_qubits)
        return SparsePauliOp.from_sparse_observable(item)
    return item if isinstance(item, SparsePauliOp) else SparsePauliOp(item)


def read(inputs: list[NamedInput]) -> Terms:
    """Return the number of terms of each input, and the codes and coefficients of all terms."""
    sums = []
    for named in watched(inputs):
        if isinstance(named.item, PauliList):
            raise TypeError(
                f"{named} is a PauliList inside a list. Unpack it with * to make each Pauli a "
                "generator, or wrap it in SparsePauliOp to mean their sum."
            )
        sums.append(as_sum(named.item))
        if sums[-1].num_qubits != sums[0].num_qubits:
            raise ValueError(
                f"{named} acts on {sums[-1].num_qubits} qubits, but the first acts on "
                f"{sums[0].num_qubits}. Widen the smaller ones with apply_layout."
            )
    reserve_codes(sum(op.size for op in sums), sums[0].num_qubits)
    x = np.concatenate([op.paulis.x for op in sums]).view(np.uint8)
    z = np.concatenate([op.paulis.z for op in sums]).view(np.uint8)
    coefficients = [c for op in sums for c in op.coeffs.tolist()]
    return Terms([op.size for op in sums], x | z << 1, coefficients)


def write(rows: Rows, codes: Array) -> list[Any]:
    """Return a `SparsePauliOp` for each row of a sparse matrix of coefficients.

    Column k of `rows` multiplies the word `codes[k]`. The entries of row i are those from `ptr[i]`
    up to `ptr[i + 1]`, in the compressed sparse row format.
    """
    x, z = (codes & 1).astype(bool)[rows.cols], (codes >> 1).astype(bool)[rows.cols]
    coefficients, ptr = rows.vals.astype(complex), rows.ptr.tolist()
    return [
        SparsePauliOp(
            PauliList.from_symplectic(z[terms], x[terms]),
            coefficients[terms],
            ignore_pauli_phase=True,
            copy=False,
        )
        for terms in watched(map(slice, ptr, ptr[1:]))
    ]
