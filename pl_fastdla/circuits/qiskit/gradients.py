"""Differentiates the mean of an observable by the parameters of Qiskit circuits.

The simulator gives the derivative by each angle a of a circuit. That by a parameter p follows from
the chain rule, Σ ∂⟨O⟩/∂a · ∂a/∂p, in which Qiskit differentiates the expression of each angle.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives.containers.estimator_pub import EstimatorPub

from ...runtime.arrays import Array
from ..runnable import Simulate
from .observables import as_pub
from .running import read_observable, read_unbound


@dataclass(frozen=True)
class GradientResult:
    """Has the fields of `EstimatorGradientResult`, in both of the libraries that define one.

    Attributes:
        gradients: An array for each circuit, with the derivative by each of its chosen parameters.
        metadata: A dict for each circuit, with those "parameters".
    """

    gradients: list[Array]
    metadata: list[dict[str, Any]]
    precision: float = 0.0
    options: None = None


class Batch(NamedTuple):
    """Holds the requests, at some `positions`, that differ only in their parameter values.

    Attributes:
        places: The positions of the chosen `parameters` among those of the circuit.
    """

    positions: list[int]
    pub: EstimatorPub
    parameters: Sequence[Any]
    places: list[int]


def batches_of(circuits: Any, observables: Any, values: Any, parameters: Any) -> list[Batch]:
    """Check the arguments of a gradient's `run`, and group its requests."""
    circuits = [circuits] if isinstance(circuits, QuantumCircuit) else list(circuits)
    is_one = isinstance(observables, str | dict) or hasattr(observables, "num_qubits")
    observables = [observables] if is_one else list(observables)
    parameters = [None] * len(circuits) if parameters is None else list(parameters)
    lists = {"observables": observables, "parameter_values": values, "parameters": parameters}
    for name, items in lists.items():
        if len(items) != len(circuits):
            raise ValueError(
                f"There are {len(circuits)} circuits, but `{name}` has {len(items)} entries. Pass "
                "one for each circuit."
            )
    alike = defaultdict[tuple[int, ...], list[int]](list)
    for k, request in enumerate(zip(circuits, observables, parameters, strict=True)):
        if np.shape(values[k]) != (circuits[k].num_parameters,) or np.iscomplexobj(values[k]):
            raise ValueError(
                f"Circuit {k} needs a list of {circuits[k].num_parameters} real values, in the "
                f"order of its `parameters`, but got {values[k]!r:.60}."
            )
        alike[tuple(map(id, request))].append(k)
    batches = []
    for positions in alike.values():
        circuit, chosen = circuits[k := positions[0]], parameters[positions[0]]
        rows = np.array([values[position] for position in positions], float)
        pub = as_pub((circuit, observables[k], rows), 0.0)
        if pub.observables.size != 1:
            raise ValueError(f"Circuit {k} has several observables. Pass it once for each.")
        known = {parameter: place for place, parameter in enumerate(circuit.parameters)}
        chosen = list(known if chosen is None else chosen)
        for parameter in (p for p in chosen if p not in known):
            raise ValueError(f"Circuit {k} has no parameter {parameter!r}.")
        batches.append(Batch(positions, pub, chosen, [known[parameter] for parameter in chosen]))
    return batches


def gradients(batches: list[Batch], simulate: Simulate, max_words: int) -> GradientResult:
    """Return the result of all requests, in their first order."""
    found = {
        position: (gradient, {"parameters": batch.parameters})
        for batch in batches
        for position, gradient in zip(
            batch.positions, _of_batch(batch, simulate, max_words), strict=True
        )
    }
    ordered = [found[position] for position in sorted(found)]
    return GradientResult([gradient for gradient, _ in ordered], [notes for _, notes in ordered])


def _of_batch(batch: Batch, simulate: Simulate, max_words: int) -> list[Array]:
    pub, reading = batch.pub, read_unbound(batch.pub.circuit)
    rows, count = pub.parameter_values.as_array(), pub.circuit.num_parameters
    angles, places, slopes = reading.slopes(rows, set(batch.places))
    circuit = replace(reading.bound(pub.parameter_values), trained=angles.tolist())
    (observable,) = pub.observables.sparse_observables_array().flat
    run = simulate(circuit, [read_observable(observable, max_words)])
    by_angles = (run.gradients(example, np.ones((1, 1)))[0][0] for example in range(len(rows)))
    return [
        np.bincount(places, row * derivatives[angles], count).astype(float)[batch.places]
        for row, derivatives in zip(slopes, by_angles, strict=True)
    ]
