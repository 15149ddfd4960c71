"""Computes the exact results and gradients of a tape, in the shapes that PennyLane expects."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
from pennylane.exceptions import DeviceError
from pennylane.measurements import VarianceMP
from pennylane.wires import Wires

from ....adapters.pennylane import unrecorded
from ....runtime.arrays import Array
from ....runtime.tolerances import ROUNDING
from ...runnable import Gradient, Measurement, Simulate
from ..traced_operations import NAME
from ..types import MeasurementProcess, Result, Tape
from .measurements import check_differentiable, is_marginal, is_moment, unwrapped
from .running import TapeReading
from .shifts import shifted

# The parameter shifts for one number cost about as much as this many adjoint passes.
_SHIFTS_PER_NUMBER = 8
# Up to this many results, one adjoint pass for each is quick in any case.
_FEW_RESULTS = 256


class TapeRun:
    """Runs one tape without shots.

    Its results form a table with a row for each example of the batch. The columns hold the
    expectation values and variances first, and then the probabilities.
    """

    def __init__(self, tape: Tape, differentiate: bool, single: bool, simulate: Simulate) -> None:
        if differentiate:
            check_differentiable(tape)
        self._tape, self._simulate = tape, simulate
        self._reading = reading = TapeReading(tape, differentiate, single)
        self._beside = partial(TapeRun, differentiate=False, single=single, simulate=simulate)
        moments = {i: m for i, m in enumerate(tape.measurements) if is_moment(m)}
        self._variances = [k for k, m in enumerate(moments.values()) if isinstance(m, VarianceMP)]
        self._columns: dict[int, int | slice] = {i: k for k, i in enumerate(moments)}
        self._squares, self._examples = (
            len(moments) + np.arange(len(self._variances)),
            range(len(reading.circuit.values)),
        )
        marginals = {i: m.wires for i, m in enumerate(tape.measurements) if is_marginal(m)}
        if any(tape.measurements[i].obs is not None for i in marginals):
            raise DeviceError(f"With {NAME}, probs of an observable need the device's transforms.")
        qubits = list(map(reading.marginal, marginals.values()))
        means = list(reading.moments)
        for k in self._variances if abs(reading.scale - 1) <= ROUNDING else ():
            means[k] = _without_constant(means[k])
        squares = [means[k]._replace(squared=True) for k in self._variances]
        if moments or marginals:
            self._run = simulate(reading.circuit, means + squares, qubits)
        places, self._n_results = np.arange(len(moments)), len(moments) + len(squares)
        for (i, wires), measured in zip(marginals.items(), qubits, strict=True):
            self._columns[i] = slice(len(places), len(places) + (1 << len(wires)))
            places = np.append(places, self._n_results + np.arange(1 << len(wires)))
            self._n_results += 1 << len(measured)
        self._places = places  # This is the position of each column among the simulation's results.

    def results(self) -> Result:
        table = self._table() if self._columns else np.zeros((0, 0))
        rows_kept = slice(None) if self._reading.batched else 0
        return unwrapped(
            [
                table[rows_kept, self._columns[i]]
                if i in self._columns
                else self._of_state(m, self._states[rows_kept])
                for i, m in enumerate(self._tape.measurements)
            ]
        )

    def jacobian(self) -> Result:
        table, batched = self._jacobian()
        rows = []
        for i in range(len(self._tape.measurements)):
            # The trained numbers and the examples become the leading axes.
            derivatives = np.moveaxis(table[self._columns[i]], (-2, -1), (0, 1))
            if self._reading.batched:
                pairs = zip(derivatives, batched, strict=True)
                rows.append(
                    [
                        _on_diagonal(derivative) if is_diagonal else derivative
                        for derivative, is_diagonal in pairs
                    ]
                )
            else:
                rows.append([derivative[0, ...] for derivative in derivatives])
        return unwrapped(list(map(unwrapped, rows)))

    def vjp(self, cotangent: Result) -> Result:
        """Return the product of a cotangent with the Jacobian, from one adjoint pass for each
        example.
        """
        weights = np.zeros((len(self._examples), 1, len(self._places)))
        for i, part in enumerate(cotangent if len(self._columns) > 1 else [cotangent]):
            cotangents = weights[:, 0, self._columns[i]]
            cotangents[...] = np.array(part, float).reshape(cotangents.shape)
        (derivatives,) = self._derivatives(list(weights))
        pairs = zip(derivatives, self._reading.are_batched(), strict=True)
        return _Derivatives(
            derivative if batched else np.asarray(derivative.sum()) for derivative, batched in pairs
        )

    def _of_state(self, m: MeasurementProcess, state: Array) -> Result:
        """Let PennyLane process the state. Some measurements take a wire's label for its place."""
        place = {wire: i for i, wire in enumerate(self._tape.wires)}
        with unrecorded():
            return m.map_wires(place).process_state(state, Wires(range(len(place))))

    @cached_property
    def _states(self) -> Array:
        reading, wires = self._reading, self._tape.wires
        run = self._simulate(reading.circuit, (), [reading.marginal(wires)], "amplitudes")
        states = [run.amplitudes(example)[: 1 << len(wires)] for example in self._examples]
        return np.sqrt(reading.scale) * np.array(states)

    def _table(self) -> Array:
        results = self._reading.scale * np.array(list(map(self._run.results, self._examples)))
        results[:, self._variances] = results[:, self._squares] - results[:, self._variances] ** 2
        return results[:, self._places]

    def _jacobian(self) -> tuple[Array, list[bool]]:
        """Return the Jacobian, and which trained numbers are batched.

        Its axes are the columns of the table, the trained numbers and the examples.
        """
        trained, count = self._tape.trainable_params, len(self._places)
        shape = count, len(trained), len(self._examples)
        if trained and count > max(_FEW_RESULTS, _SHIFTS_PER_NUMBER * len(trained)):
            table = np.transpose(list(map(self._by_shifts, trained)), (2, 0, 1))
        else:
            table = np.reshape(
                list(self._derivatives([np.eye(count)] * len(self._examples))), shape
            )
        return table, self._reading.are_batched()

    def _derivatives(self, weights: list[Array]) -> Iterator[list[Array]]:
        """Yield the gradient of each weighted sum of the columns.

        `weights` has a matrix for each example, with a row for each sum.
        """
        by_example = [self._gradients(example, rows) for example, rows in enumerate(weights)]
        entries = self._reading.entries.intersection(self._tape.trainable_params)
        by_entries, count = {k: self._by_shifts(k) for k in entries}, len(self._reading.moments)
        for row, gradients in enumerate(zip(*by_example, strict=True)):
            by_values, by_coefficients = zip(*gradients, strict=True)
            stacked = [np.array(rows) for rows in zip(*by_coefficients, strict=True)]
            for i, square in zip(self._variances, stacked[count:], strict=True):
                stacked[i] += square
            table = np.array(by_values)
            for k, derivatives in by_entries.items():
                table[:, k] = (derivatives * [rows[row] for rows in weights]).sum(axis=1)
            yield self._reading.by_parameters(table, stacked[:count])

    def _by_shifts(self, position: int) -> Array:
        """Return the derivative of the table by one number, from parameter shifts."""
        weights, tapes = shifted(self._tape, position)
        return np.tensordot(weights, [self._beside(tape)._table() for tape in tapes], 1)

    def _gradients(self, example: int, rows: Array) -> list[Gradient]:
        run, scale = self._run, self._reading.scale
        weights = np.zeros((len(rows), self._n_results))
        weights[:, self._places], weights[:, self._squares] = rows, rows[:, self._variances]
        if self._variances:
            weights[:, self._variances] *= -2 * scale * run.results(example)[self._variances]
        return run.gradients(example, scale * weights)


def _without_constant(observable: Measurement) -> Measurement:
    """Drop the constant c, since ⟨O²⟩ − ⟨O⟩² does not depend on it but would cancel c²."""
    acts = np.array([bool(label.strip("I")) for _, label in observable.words], bool)
    return observable._replace(coefficients=observable.coefficients * acts)


def _on_diagonal(derivatives: Array) -> Array:
    """Spread derivatives on the diagonal of a new last axis, since each example depends only on its
    entry of a batched number.
    """
    return np.einsum("a...,ab->a...b", derivatives, np.eye(len(derivatives)))


class _Derivatives(tuple[Array, ...]):
    """Holds derivatives for PennyLane's Torch interface, which squeezes them to count them.

    A plain tuple fails there if some are batched.
    """

    def squeeze(self) -> Array:
        return np.empty(len(self))
