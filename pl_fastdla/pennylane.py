"""The PennyLane device "pl_fastdla.gsim". Importing this module imports PennyLane."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import Device, ExecutionConfig, preprocess
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.exceptions import DeviceError
from pennylane.math import Interface
from pennylane.measurements import ExpectationMP, VarianceMP

from .adapters.terms import is_boxed, is_single_precision
from .circuits.pennylane.carriers import NAME, Check, Exponential
from .circuits.pennylane.expansion import expanded
from .circuits.pennylane.operations import is_rotation
from .circuits.pennylane.running import TapeReading
from .circuits.pennylane.shifts import gradient_tapes, shifted, unwrapped
from .circuits.pennylane.traced import (
    all_numbers,
    derivative_order,
    is_mapped,
    is_scalar,
    is_traced,
)
from .errors import warn
from .runtime.arrays import Array
from .simulation import MAX_WORDS, Run, check_max_words

__all__ = ["GSimDevice"]

_OWN_METHODS = ("best", "adjoint", "device")
_JAX = Interface.JAX, Interface.JAX_JIT


@simulator_tracking
@single_tape_support
class GSimDevice(Device):
    """Exact `expval` and `var`, and their gradients, on the Pauli words that a circuit reaches.

    Args:
        wires: Their number or their labels. By default, any wires.
        shots: Must be None.
        max_words: A circuit that reaches more words raises `LimitError`.

    Example:
        >>> @qml.qnode(qml.device("pl_fastdla.gsim", wires=100))
        ... def circuit(angle):
        ...     for wire in range(99):
        ...         qml.IsingXX(angle, [wire, wire + 1])
        ...     return qml.expval(qml.Z(50))
        >>> print(f"{circuit(np.pi / 3):.4f}")
        0.2500
    """

    def __init__(self, wires: Any = None, shots: Any = None, *, max_words: int = MAX_WORDS) -> None:
        super().__init__(wires=wires, shots=shots)
        self._max_words = check_max_words(max_words)

    @property
    def name(self) -> str:
        return NAME

    def supports_derivatives(self, execution_config: Any = None, circuit: Any = None) -> bool:
        config = execution_config
        return config is None or (
            config.gradient_method in _OWN_METHODS and config.derivative_order == 1
        )

    supports_vjp = supports_derivatives

    def setup_execution_config(self, config: Any = None, circuit: Any = None) -> Any:
        numbers = _numbers_of(circuit)
        traced = list(filter(is_traced, numbers))
        config = _with_interface(config or ExecutionConfig(), traced)
        single = _is_single(config, numbers)
        config = replace(config, device_options={**config.device_options, "single": single})
        own, order = self.supports_derivatives(config), derivative_order(traced)
        plain = config.gradient_method is qml.gradients.param_shift
        if (own and order > 1) or (plain and not config.gradient_keyword_arguments):
            return replace(
                config,
                gradient_method=_SHIFTS,
                derivative_order=max(order, config.derivative_order),
                use_device_gradient=False,
                use_device_jacobian_product=False,
                grad_on_execution=False,
            )
        if not own:
            return config
        at_once = config.grad_on_execution
        if at_once is None:  # inside `qml.grad`, one reading of the tape serves both passes
            at_once = any(map(is_boxed, traced))
        return replace(
            config, gradient_method="adjoint", use_device_gradient=True, grad_on_execution=at_once
        )

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        config = execution_config or ExecutionConfig()
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(preprocess.no_sampling, name=NAME)
        pipeline.add_transform(preprocess.validate_device_wires, self.wires, name=NAME)
        batched_slopes = config.use_device_jacobian_product and config.interface not in _JAX
        split = bool(config.use_device_gradient and not batched_slopes)
        pipeline.add_transform(qml.transform(_expand), split)
        pipeline.add_transform(preprocess.validate_measurements, _is_supported, name=NAME)
        if execution_config is None:  # how PennyLane asks if `jax.vmap` must go one by one
            pipeline.add_transform(qml.transforms.broadcast_expand)
        return pipeline

    def execute(self, circuits: Sequence[Any], execution_config: Any = None) -> Any:
        return tuple(self._load(tape, execution_config, False).results() for tape in circuits)

    def compute_derivatives(self, circuits: Sequence[Any], execution_config: Any = None) -> Any:
        _check_first_order(execution_config)
        return tuple(self._load(tape, execution_config).jacobian() for tape in circuits)

    def execute_and_compute_derivatives(
        self, circuits: Sequence[Any], execution_config: Any = None
    ) -> Any:
        runs = (self._load(tape, execution_config) for tape in circuits)
        pairs = [(run.results(), run.jacobian()) for run in runs]
        return tuple(results for results, _ in pairs), tuple(jacobian for _, jacobian in pairs)

    def compute_vjp(
        self, circuits: Sequence[Any], cotangents: Sequence[Any], execution_config: Any = None
    ) -> Any:
        _check_first_order(execution_config)
        under_jax = getattr(execution_config, "interface", None) in _JAX
        vjp = self._mapped_vjp if under_jax else self._vjp
        pairs = zip(circuits, cotangents, strict=True)
        return tuple(vjp(tape, cotangent, execution_config) for tape, cotangent in pairs)

    def _vjp(self, tape: Any, cotangent: Any, config: Any) -> Any:
        return self._load(tape, config).vjp(cotangent)

    def _mapped_vjp(self, tape: Any, cotangent: Any, config: Any) -> Any:
        """JAX puts the axes that it maps over in front of some numbers and cotangents."""
        numbers = list(map(np.asarray, tape.get_parameters()))

        def unmapped(place: tuple[int, ...]) -> Any:
            own = [x[place[: x.ndim]] for x in numbers]
            return tape.bind_new_parameters(own, tape.trainable_params) if place else tape

        axes = max((x.shape for x in numbers), key=len, default=())
        rank = unmapped((0,) * len(axes)).batch_size is not None
        parts = list(map(np.asarray, cotangent if len(tape.measurements) > 1 else [cotangent]))
        axes = max(axes, *(part.shape[: part.ndim - rank] for part in parts), key=len)
        slopes = [
            self._vjp(unmapped(place), [part[place[: part.ndim - rank]] for part in parts], config)
            for place in np.ndindex(axes)
        ]
        return tuple(np.reshape(column, axes) for column in zip(*slopes, strict=True))

    def _load(self, tape: Any, config: Any, differentiate: bool = True) -> "_TapeRun":
        if tape.shots or not all(map(_is_supported, tape.measurements)):
            raise DeviceError(f"Only expval and var without shots are supported with {NAME}.")
        single = config is not None and config.device_options.get("single", False)
        return _TapeRun(tape, differentiate, single, self._max_words)


class _TapeRun:
    """The results and gradients of one tape, in PennyLane's shapes."""

    def __init__(self, tape: Any, differentiate: bool, single: bool, max_words: int) -> None:
        self._tape, self._reading = tape, TapeReading(tape, differentiate, single)
        self._beside = partial(_TapeRun, differentiate=False, single=single, max_words=max_words)
        moments = self._reading.moments
        self._variances = [i for i, m in enumerate(tape.measurements) if isinstance(m, VarianceMP)]
        squares = [moments[i]._replace(squared=True) for i in self._variances]
        self._run = Run(self._reading.circuit, moments + squares, max_words)
        self._shape = len(self._reading.circuit.values), len(moments)

    def results(self) -> Any:
        table = self._table()
        return unwrapped(list(table.T if self._reading.batched else table[0]))

    def jacobian(self) -> Any:
        rows = []
        for slopes in self._slopes([np.eye(self._shape[1])] * self._shape[0]):
            if self._reading.batched:
                rows.append([np.diag(slope) if batched else slope for slope, batched in slopes])
            else:
                rows.append([slope.reshape(()) for slope, _ in slopes])
        return unwrapped(list(map(unwrapped, rows)))

    def vjp(self, cotangent: Any) -> Any:
        weights = np.array(cotangent, float).reshape(self._shape[::-1]).T
        (slopes,) = self._slopes(list(weights[:, None]))
        return _Slopes(slope if batched else np.asarray(slope.sum()) for slope, batched in slopes)

    def _moments(self, example: int) -> list[Array]:
        return np.split(self._reading.scale * self._run.results(example), self._shape[1:])

    def _table(self) -> Array:
        table = np.empty(self._shape)
        for example, row in enumerate(table):
            row[:], squares = self._moments(example)
            row[self._variances] = squares - row[self._variances] ** 2
        return table

    def _slopes(self, weights: list[Array]) -> Iterator[list[tuple[Array, bool]]]:
        """Each example has a matrix of weights. There is one list of slopes for each row."""
        by_example = [self._gradients(example, rows) for example, rows in enumerate(weights)]
        entries = self._reading.entries.intersection(self._tape.trainable_params)
        by_entries = {k: self._by_shifts(k) for k in entries}
        for row, gradients in enumerate(zip(*by_example, strict=True)):
            by_values, by_coefficients = zip(*gradients, strict=True)
            stacked = [np.array(rows) for rows in zip(*by_coefficients, strict=True)]
            for i, square in zip(self._variances, stacked[self._shape[1] :], strict=True):
                stacked[i] += square
            table = np.array(by_values)
            for k, slopes in by_entries.items():
                table[:, k] = (slopes * [rows[row] for rows in weights]).sum(axis=1)
            yield self._reading.by_parameters(table, stacked[: self._shape[1]])

    def _by_shifts(self, position: int) -> Array:
        weights, tapes = shifted(self._tape, position)
        return np.tensordot(weights, [self._beside(tape)._table() for tape in tapes], 1)

    def _gradients(self, example: int, rows: Array) -> Any:
        linear = rows.copy()
        if self._variances:
            linear[:, self._variances] *= -2 * self._moments(example)[0][self._variances]
        weights = np.hstack([linear, rows[:, self._variances]])
        return self._run.gradients(example, self._reading.scale * weights)


class _Slopes(tuple[Array, ...]):
    """PennyLane's Torch interface squeezes them to count them, which fails if some are batched."""

    def squeeze(self) -> Array:
        return np.empty(len(self))


def _is_supported(measurement: Any) -> bool:
    return isinstance(measurement, ExpectationMP | VarianceMP) and measurement.obs is not None


def _numbers_of(tape: Any) -> list[Any]:
    ops = [] if tape is None else [*tape.operations, *(m.obs for m in tape.measurements)]
    lists = (op.data if is_rotation(op) else all_numbers(op) for op in ops if op is not None)
    return [number for numbers in lists for number in numbers]


def _with_interface(config: Any, traced: list[Any]) -> Any:
    """PennyLane chooses one by the data of the gates, and misses the numbers in their settings."""
    if traced and config.interface in (Interface.NUMPY, Interface.AUTOGRAD):
        interface = Interface(qml.math.get_interface(*{type(x): x for x in traced}.values()))
        config = replace(config, interface=interface)
    if config.interface == Interface.JAX and any(map(qml.math.is_abstract, traced)):
        config = replace(config, interface=Interface.JAX_JIT)
    if config.interface in _JAX and any(map(is_mapped, traced)):  # only a callback can be mapped
        return replace(config, interface=Interface.JAX_JIT, use_device_jacobian_product=False)
    return config


def _is_single(config: Any, numbers: list[Any]) -> bool:
    """Known only here: the numbers reach the device as Python floats."""
    if config.interface == Interface.JAX_JIT and not sys.modules["jax"].config.jax_enable_x64:
        return True
    kinds = {getattr(number, "dtype", None): number for number in numbers}
    return any(map(is_single_precision, kinds.values()))


def _check_first_order(config: Any) -> None:
    torch = getattr(config, "interface", None) == Interface.TORCH
    if torch and sys.modules["torch"].is_grad_enabled():
        warn(
            f"create_graph=True was passed, but at max_diff=1 a gradient from {NAME} is a constant "
            "to Torch, so higher derivatives would be wrong. Set max_diff=2 on the QNode.",
            UserWarning,
        )


def _expand(tape: Any, split_trained: bool = True) -> Any:
    """A batch stays in one tape if it is of angles, and PennyLane can take its gradient."""

    def must_split(op: Any) -> bool:
        batches = (number for number in op.data if not is_scalar(number))
        trained = split_trained and any(map(qml.math.requires_grad, batches))
        return trained or not (is_rotation(op) or isinstance(op, Exponential | Check))

    tape = expanded(tape)
    shaped = (op for op in tape.operations if not all(map(is_scalar, op.data)))  # a quick look
    if any(op.batch_size and must_split(op) for op in shaped):
        return qml.transforms.broadcast_expand(tape)
    return [tape], _only


def _only(results: Sequence[Any]) -> Any:
    return results[0]


_SHIFTS = qml.transform(gradient_tapes, expand_transform=_expand, final_transform=True)
