"""Warns where the inputs of one call count their qubits from different ends.

Qiskit puts qubit 0 last in a label and in a tensor product, and all other input puts it first. A
label or a Pauli operator says which qubit each letter acts on. A matrix or a state does not, and is
read in the order of the algebra.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import warn
from ..operators.conversions import count_qubits
from ..runtime.tolerances import SINGLE_TOL
from . import arrays
from .reading import kind_of
from .terms import Layout, NamedInput


def check_factors(what: object, factors: list[Any], layout: Layout) -> None:
    """Refuse the `dims` of QuTiP if they are those of the algebra in another order."""
    if factors != layout.factors and sorted(map(str, factors)) == sorted(map(str, layout.factors)):
        raise ValueError(
            f"{what} has the dims {factors}, but the algebra has {layout.factors}. Put the factors "
            "in one order, as with Qobj.permute."
        )


def check_order_of_array(named: NamedInput, layout: Layout) -> None:
    """Refuse permuted `dims`, and warn of a matrix or a state of Qiskit for an algebra whose qubit
    0 comes first.
    """
    check_factors(named, arrays.tensor_factors([named]), layout)
    item = named.item
    if layout.reverse is not False or not arrays.is_qiskit(item) or kind_of(item) != "matrix":
        return
    array, n_qubits = np.asarray(item), len(layout.wires)
    if count_qubits(len(array)) != n_qubits:
        return
    reversal = np.arange(len(array)).reshape([2] * n_qubits).T.ravel()
    difference = array - array[np.ix_(*[reversal] * array.ndim)]
    if np.abs(difference).max() > SINGLE_TOL * np.abs(array).max():
        warn(
            f"{named} is from Qiskit, where qubit 0 is the last tensor factor. It was read as a "
            "plain array, in the order of this algebra, where qubit 0 is the first. Pass "
            "numpy.asarray of it to confirm that. To keep each qubit's number, call "
            "reverse_qargs() on an Operator or a state first.",
            UserWarning,
        )


def warn_of_the_order_of_a_state(state: object, layout: Layout) -> None:
    """Warn of a state that may have been written with its qubits in another order."""
    check_order_of_array(NamedInput("The state", None, state), layout)
    declared = layout.device_wires
    is_uniform = state is None or (isinstance(state, str) and len(set(state.strip())) == 1)
    if not is_uniform and declared != tuple(filter(set(declared).__contains__, layout.wires)):
        warn(
            f"The state is read in the order of the algebra's wires, {list(layout.wires)}, and not "
            f"in that of the device, {list(declared)}. Prepare it inside the circuit, or pass the "
            "quantum function in place of its QNode to confirm the first order.",
            UserWarning,
        )


def is_read_from_the_other_end(operator: object, layout: Layout) -> bool:
    """Return whether an operator is written with a letter for each qubit, in the order opposite to
    that of the algebra's states.
    """
    kind = kind_of(operator)
    if layout.reverse is False:
        return kind == "qiskit"
    if not layout.reverse or kind != "dict":
        return False
    if isinstance(operator, list | tuple):
        operator = dict(operator)
    labels = operator if isinstance(operator, Mapping) else [operator]
    return any(
        isinstance(label, str) and label.strip().isalpha() and len(label) > 1 for label in labels
    )


def warn_of_mixed_order(layout: Layout) -> None:
    if layout.reverse:
        kind, end, other, way_out = "a plain label", "first", "last", "a Pauli or SparsePauliOp"
    else:
        kind, end, other, way_out = "a Qiskit operator", "last", "first", "a plain label"
    warn(
        f"The observable is {kind}, whose {end} letter acts on qubit 0, but a state of this "
        f"algebra has qubit 0 {other}, and the result depends on that. Pass the observable as "
        f'{way_out} to read both from the same end, or number its qubits, as in "X0".',
        UserWarning,
    )
