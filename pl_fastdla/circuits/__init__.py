"""Reads parametrised circuits, either for the generators of their algebra or to simulate them.

The modules here and in `fitting/` know no framework. Each framework has a subpackage, which is
imported only when one of its circuits is read.
"""

import sys
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from ..adapters.arrays import is_qutip
from ..adapters.reading import is_pulse, kind_of, listed
from ..adapters.types import Circuit
from ..adapters.writing import write
from ..runtime.limits import Budget
from ..runtime.options import FixedChoice, check_choice
from .gates import Flat
from .generator_list import CircuitGenerators, Origin
from .layers import collect


def is_circuit(item: object) -> bool:
    """Return whether `item` is a circuit, a tape or a quantum function, and not an operator."""
    if isinstance(item, list | tuple) or is_qutip(item) or is_pulse(item):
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
    kwargs: Mapping[str, Any] | None = None,
) -> list[Any]:
    """Find the generators of a parametrised circuit, as operators of its framework.

    A gate exp(-iθG) has the generator G. Fixed gates before the first parametrised one prepare the
    state, and do not enter the algebra.

    Args:
        circuit: A Qiskit `QuantumCircuit` with unbound parameters; a PennyLane QNode, quantum
            function, `TorchLayer` or function that calls a QNode; or a tape, with its trainable
            parameters.
        *args: Example arguments for a QNode or quantum function. Only the shapes of the trainable
            ones matter.
        fixed: "conjugate" moves the other fixed gates to the end of the circuit, conjugating the
            generators on the way. "ignore" leaves them out.
        share_parameters: Whether commuting gates of one layer that are linear in the same
            parameter make one generator. Otherwise each gate makes its own.
        argnums: The positions of the trainable arguments. By default the arrays marked
            `requires_grad=True` are trainable if there are any, also in the enclosing scope, and
            otherwise all arguments that can be varied and are not marked `requires_grad=False`.
        kwargs: Keyword arguments for the circuit. They are never trainable.

    Returns:
        A list that also remembers the wires and the fixed gates, for `LieAlgebra.loss_variance`,
        `LieAlgebra.orbit_dim` and `Sector(containing=...)`. So do its slices, its `copy()` and its
        sums with other lists. `list(generators)` and `[*generators]` do not.

    Raises:
        TypeError: An argument holds numbers that cannot be varied.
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
    if kwargs is not None and not isinstance(kwargs, Mapping):
        raise TypeError(f"kwargs must be a dict of keyword arguments, not {kwargs!r:.40}.")
    if not is_circuit(circuit):
        raise TypeError(
            "Expected a Qiskit QuantumCircuit, or a PennyLane QNode, quantum function or tape, but "
            f"got {type(circuit).__name__}."
        )
    if (args or kwargs or argnums is not None) and (_is_qiskit(circuit) or _is_tape(circuit)):
        raise TypeError(
            f"A {type(circuit).__name__} takes no arguments here. To fix some of its parameters, "
            "use assign_parameters in Qiskit, or set trainable_params on a tape."
        )
    with Budget().advising("Use fewer gates.") as budget:
        flat = _flattened(circuit, args, dict(kwargs or {}), argnums)
        generators, fixed_gates = collect(flat, fixed == "conjugate", share_parameters)
        operators = write(generators, flat.layout, None, budget)
    return CircuitGenerators(operators, Origin(flat.layout, fixed_gates, flat.tol))


def as_items(generators: Any) -> list[Any]:
    """Return the generators as a list, also where a circuit or one sum stands for them."""
    if isinstance(generators, CircuitGenerators):
        return generators
    return circuit_generators(generators) if is_circuit(generators) else listed(generators)


def _flattened(
    circuit: Any, args: tuple[Any, ...], kwargs: dict[str, Any], argnums: int | Sequence[int] | None
) -> Flat:
    if _is_qiskit(circuit):
        from .qiskit.flattening import flatten

        return flatten(circuit)
    from .pennylane.generators.flattening import flatten_variants
    from .pennylane.generators.probing import probe

    return flatten_variants(probe(circuit, args, kwargs, argnums))


def _is_qiskit(item: object) -> bool:
    return "qiskit" in sys.modules and isinstance(item, sys.modules["qiskit"].QuantumCircuit)


def _is_tape(item: object) -> bool:
    qml = sys.modules.get("pennylane")
    return qml is not None and isinstance(item, qml.tape.QuantumScript)
