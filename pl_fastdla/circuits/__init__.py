"""From a parametrised circuit to the generators of its algebra."""

import sys
from collections.abc import Sequence
from typing import Any, get_args

from ..adapters.reading import kind_of
from ..adapters.types import Circuit
from ..adapters.writing import write
from ..runtime.limits import Budget
from ..runtime.options import FixedChoice, check_choice
from .gates import CircuitGenerators
from .layers import collect


def is_circuit(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return False
    return (
        _is_qiskit(item)
        or _is_tape(item)
        or (callable(item) and kind_of(item) == "matrix" and not hasattr(item, "__array__"))
    )


def circuit_generators(
    circuit: Circuit,
    *args: Any,
    fixed: FixedChoice = "conjugate",
    share_parameters: bool = True,
    argnums: int | Sequence[int] | None = None,
) -> list[Any]:
    """The generators of a parametrised circuit, as operators of its framework.

    A gate exp(-iθG) has the generator G. Fixed gates before the first parametrised one prepare
    the state, and do not enter the algebra.

    Args:
        circuit: A Qiskit `QuantumCircuit` with unbound parameters; a PennyLane QNode or quantum
            function; or a tape, with its trainable parameters.
        *args: Example arguments for a QNode or quantum function. Only the shapes of the trainable
            ones matter.
        fixed: "conjugate" moves the other fixed gates to the end of the circuit, conjugating the
            generators on the way. "ignore" leaves them out.
        share_parameters: Whether commuting gates of one layer that are linear in the same
            parameter make one generator. Otherwise each gate makes its own.
        argnums: The positions of the trainable arguments. By default they are those marked
            `requires_grad=True` if there are any, and otherwise all that can be varied and are not
            marked `requires_grad=False`.

    Returns:
        A list that also remembers the fixed gates, for `LieAlgebra.loss_variance`.

    Raises:
        ValueError: The circuit is not unitary, or has no free parameter.
        LimitError: Conjugation makes a generator too long.

    Example:
        >>> import pennylane as qml
        >>> def ansatz(theta):
        ...     qml.RX(theta[0], 0), qml.RX(theta[0], 1)
        ...     qml.CNOT([0, 1])
        ...     qml.RZ(theta[1], 1)
        >>> circuit_generators(ansatz, [0.0, 0.0])
        [0.5 * X(0) + 0.5 * X(1), 0.5 * (Z(0) @ Z(1))]
    """
    check_choice("fixed", fixed, get_args(FixedChoice))
    check_choice("share_parameters", share_parameters, (True, False))
    if not is_circuit(circuit):
        raise TypeError(
            "Expected a Qiskit QuantumCircuit, or a PennyLane QNode, quantum function or tape, but "
            f"got {type(circuit).__name__}."
        )
    if (args or argnums is not None) and (_is_qiskit(circuit) or _is_tape(circuit)):
        raise TypeError(
            f"A {type(circuit).__name__} takes no arguments here. To fix some of its parameters, "
            "use assign_parameters in Qiskit, or set trainable_params on a tape."
        )
    if _is_qiskit(circuit):
        from .qiskit import flatten

        gates, layout = flatten(circuit)
    else:
        from .pennylane import flatten_variants
        from .probing import probe

        gates, layout = flatten_variants(probe(circuit, args, argnums))
    generators, fixed_gates = collect(
        gates, len(layout.wires), fixed == "conjugate", share_parameters
    )
    with Budget() as budget:
        return CircuitGenerators(write(generators, layout, None, budget), layout.wires, fixed_gates)


def _is_qiskit(item: Any) -> bool:
    return "qiskit" in sys.modules and isinstance(item, sys.modules["qiskit"].QuantumCircuit)


def _is_tape(item: Any) -> bool:
    qml = sys.modules.get("pennylane")
    return qml is not None and isinstance(item, qml.tape.QuantumScript)
