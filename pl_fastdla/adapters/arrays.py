"""Reads matrices from NumPy, SciPy, CuPy, QuTiP, or anything else that converts to an array."""

import sys
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from ..runtime.arrays import Matrix
from ..runtime.limits import watched
from .terms import NamedInput

# These classes of Qiskit convert to the matrix by which they act.
_QISKIT_MATRICES = {
    f"qiskit.{name}"
    for name in (
        "Operator",
        "ScalarOp",
        "DensityMatrix",
        "SuperOp",
        "PTM",
        "Gate",
        "Clifford",
        "CNOTDihedral",
    )
}


def to_host(item: Any) -> Matrix:
    """Return a NumPy array or SciPy sparse matrix with the entries of `item`."""
    if library_of(item) in ("cupy", "cupyx"):
        item = item.get()
    elif is_qutip(item) and hasattr(item, "full"):
        # QuTiP 4 has no `data_as`.
        item = item.data_as() if hasattr(item, "data_as") else item.data
    elif hasattr(item, "detach"):  # This method marks a Torch tensor.
        item = item.detach().cpu().resolve_conj()
    return item if sparse.issparse(item) else np.asarray(item)


def library_of(value: object) -> str:
    """Return the name of the top-level package that defines the type of `value`."""
    return str(type(value).__module__).partition(".")[0]


def classes_of(value: object) -> set[str]:
    """Return the names of the class of `value` and of its bases, as "package.Class"."""
    return {
        f"{str(cls.__module__).partition('.')[0]}.{cls.__name__}" for cls in type(value).__mro__
    }


def is_qutip(item: object) -> bool:
    return library_of(item) == "qutip"


def is_qiskit(item: object) -> bool:
    return any(name.startswith("qiskit.") for name in classes_of(item))


def is_superoperator(item: object) -> bool:
    return is_qutip(item) and getattr(item, "issuper", False) is True


def hint_at_words(item: object) -> str:
    """Return a hint for an error message if a matrix of integers may have been meant as Pauli
    words, and otherwise an empty string.
    """
    rows = item.tolist() if isinstance(item, np.ndarray) and item.dtype.kind in "iu" else item
    if not isinstance(rows, list | tuple) or not all(isinstance(row, list | tuple) for row in rows):
        return ""
    if not all(isinstance(x, Integral) and x in range(4) for row in rows for x in row):
        return ""
    return (
        " Rows of integers are read as one matrix. To mean Pauli words, write labels: "
        '"XXI" or "X0 X1" for (1, 1, 0).'
    )


def in_library_of(example: Any, array: Any) -> Any:
    """Convert a NumPy array to JAX or Torch if `example` is an array of that library."""
    if hasattr(example, "detach"):
        return sys.modules["torch"].as_tensor(array, device=example.device)
    is_jax = library_of(example).startswith("jax")
    return sys.modules["jax"].numpy.asarray(array) if is_jax else array


def is_one_matrix(item: Any) -> bool:
    """Return whether `item` is a single matrix, rather than a collection of generators."""
    if isinstance(item, list | tuple):
        first = item[0] if item else None
        return isinstance(first, list | tuple) and bool(first) and np.isscalar(first[0])
    return getattr(item, "ndim", None) == 2 or is_qiskit(item) or is_qutip(item)


def read(inputs: list[NamedInput]) -> list[Matrix]:
    """Read square matrices, and check that they have one size and finite entries."""
    matrices = []
    tensor_factors(inputs)
    for named in watched(inputs):
        matrices.append(_matrix(named))
        if matrices[-1].shape != matrices[0].shape:
            raise ValueError(
                f"{named} has size {matrices[-1].shape[0]}, but the first has size "
                f"{matrices[0].shape[0]}. All matrices must act on the same space."
            )
    return matrices


def tensor_factors(inputs: list[NamedInput]) -> list[Any]:
    """Return the `dims` that all QuTiP objects with several tensor factors share, or else []."""
    spaces = [(c, dims) for c in inputs if is_qutip(c.item) for dims in getattr(c.item, "dims", ())]
    factors = [(c, [size for size in dims if size != 1]) for c, dims in spaces]
    split = [(c, dims) for c, dims in factors if len(dims) > 1]
    for named, dims in split:
        if dims != split[0][1]:
            raise ValueError(
                f"{named} has the dims {dims}, but another side or operator has {split[0][1]}. "
                "Give all the same factors in one order, as with Qobj.permute."
            )
    return split[0][1] if split else []


def _check_is_matrix(named: NamedInput) -> None:
    """Refuse an object of QuTiP or Qiskit unless it is known to stand for its matrix.

    Others, such as a Choi matrix or a table of Paulis, convert to an array that means something
    else.
    """
    item, classes = named.item, classes_of(named.item)
    if "qutip.QobjEvo" in classes:
        raise TypeError(
            f"{named} is a QobjEvo, which depends on time. Pass its drift and each of its controls "
            "as separate generators: for H, they are the Qobj in each item of H.to_list()."
        )
    if is_superoperator(item) and item.superrep != "super":
        raise ValueError(
            f"{named} is in the {item.superrep} representation, whose matrix does not act on "
            "density matrices. Convert it with qutip.to_super."
        )
    if not is_qiskit(item):
        return
    if classes.isdisjoint(_QISKIT_MATRICES) or not hasattr(item, "__array__"):
        raise TypeError(
            f"{named} is a {type(item).__name__}, which is not an operator with a matrix. Pass a "
            "SparsePauliOp, a Pauli or an Operator, and convert a channel with SuperOp. For the "
            "generators of a circuit, pass the circuit alone."
        )
    if "qiskit.Gate" in classes and item.is_parameterized():
        raise TypeError(
            f"{named} has an unbound parameter, so it has no matrix. For its generator, put it in "
            "a QuantumCircuit and pass that."
        )


def _matrix(named: NamedInput) -> Matrix:
    if not isinstance(named.item, np.ndarray):
        _check_is_matrix(named)
    try:
        matrix = to_host(named.item)
        if matrix.ndim == 0 or matrix.dtype.kind in "US":
            raise TypeError
        if matrix.dtype == object:
            matrix = matrix.astype(complex)
    except (TypeError, ValueError):
        raise TypeError(
            f"{named} is of type {type(named.item).__name__}. Pass a PennyLane or Qiskit "
            'operator, a label such as "XXI", a dict of labels, or a matrix of numbers.'
            + hint_at_words(named.item)
        ) from None
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise ValueError(
            f"{named} must be a square matrix, but has shape {matrix.shape}."
            + hint_at_words(named.item)
        )
    if not np.isfinite(matrix.tocoo().data if sparse.issparse(matrix) else matrix).all():
        raise ValueError(f"{named} has a NaN or infinite entry. Entries must be finite.")
    return matrix
