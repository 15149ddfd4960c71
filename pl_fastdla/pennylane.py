"""The PennyLane device "pl_fastdla.gsim". Importing this module imports PennyLane."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import Device, ExecutionConfig, preprocess
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.exceptions import DeviceError
from pennylane.math import Interface
from pennylane.measurements import ExpectationMP, VarianceMP

from .adapters.terms import is_boxed
from .circuits.runnable.expansion import NAME, Exponential, expanded, is_rotation
from .circuits.runnable.numbers import is_mapped, is_scalar
from .circuits.runnable.pennylane import TapeReading
from .runtime.arrays import Array
from .simulation import MAX_WORDS, Run, check_max_words

__all__ = ["GSimDevice"]

_OWN_METHODS = ("best", "adjoint", "device")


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
        config = config or ExecutionConfig()
        numbers = [] if circuit is None else circuit.get_parameters(trainable_only=False)
        if config.interface == Interface.JAX and any(map(is_mapped, numbers)):
            config = replace(config, interface=Interface.JAX_JIT)  # whose callbacks can be mapped
        if config.derivative_order > 1 and config.gradient_method is qml.gradients.param_shift:
            _check_shifts(circuit)
        if not self.supports_derivatives(config):
            return config
        at_once = config.grad_on_execution
        if at_once is None:  # inside `qml.grad`, one reading of the tape serves both passes
            at_once = any(map(is_boxed, numbers))
        return replace(
            config, gradient_method="adjoint", use_device_gradient=True, grad_on_execution=at_once
        )

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        config = execution_config or ExecutionConfig()
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(preprocess.no_sampling, name=NAME)
        pipeline.add_transform(preprocess.validate_device_wires, self.wires, name=NAME)
        whole_jacobian = config.use_device_gradient and not config.use_device_jacobian_product
        pipeline.add_transform(_expand, bool(whole_jacobian))
        pipeline.add_transform(preprocess.validate_measurements, _is_supported, name=NAME)
        return pipeline

    def execute(self, circuits: Sequence[Any], execution_config: Any = None) -> Any:
        return tuple(self._load(tape, differentiate=False).results() for tape in circuits)

    def compute_derivatives(self, circuits: Sequence[Any], execution_config: Any = None) -> Any:
        return tuple(self._load(tape).jacobian() for tape in circuits)

    def execute_and_compute_derivatives(
        self, circuits: Sequence[Any], execution_config: Any = None
    ) -> Any:
        pairs = [(run.results(), run.jacobian()) for run in map(self._load, circuits)]
        return tuple(results for results, _ in pairs), tuple(jacobian for _, jacobian in pairs)

    def compute_vjp(
        self, circuits: Sequence[Any], cotangents: Sequence[Any], execution_config: Any = None
    ) -> Any:
        pairs = zip(circuits, cotangents, strict=True)
        return tuple(self._load(tape).vjp(cotangent) for tape, cotangent in pairs)

    def _load(self, tape: Any, differentiate: bool = True) -> "_TapeRun":
        if tape.shots or not all(map(_is_supported, tape.measurements)):
            raise DeviceError(f"Only expval and var without shots are supported with {NAME}.")
        return _TapeRun(TapeReading(tape, differentiate), self._max_words)


class _TapeRun:
    """The results and gradients of one tape, in PennyLane's shapes."""

    def __init__(self, reading: TapeReading, max_words: int) -> None:
        self._reading, self._run = reading, Run(reading.circuit, reading.measurements, max_words)
        self._shape = len(reading.circuit.values), len(reading.measurements)

    def results(self) -> Any:
        results = np.array([self._run.results(example) for example in range(self._shape[0])])
        return _unwrapped(list(results.T if self._reading.batched else results[0]))

    def jacobian(self) -> Any:
        rows = []
        for slopes in self._slopes([np.eye(self._shape[1])] * self._shape[0]):
            if self._reading.batched:
                rows.append([np.diag(slope) if batched else slope for slope, batched in slopes])
            else:
                rows.append([slope.reshape(()) for slope, _ in slopes])
        return _unwrapped(list(map(_unwrapped, rows)))

    def vjp(self, cotangent: Any) -> Any:
        weights = np.array(cotangent, float).reshape(self._shape[::-1]).T
        (slopes,) = self._slopes(list(weights[:, None]))
        return tuple(slope if batched else np.asarray(slope.sum()) for slope, batched in slopes)

    def _slopes(self, weights: list[Array]) -> Iterator[list[tuple[Array, bool]]]:
        """Each example has a matrix of weights. There is one list of slopes for each row."""
        by_example = [self._run.gradients(example, rows) for example, rows in enumerate(weights)]
        for gradients in zip(*by_example, strict=True):
            by_values, by_coefficients = zip(*gradients, strict=True)
            stacked = [np.array(rows) for rows in zip(*by_coefficients, strict=True)]
            yield self._reading.by_parameters(np.array(by_values), stacked)


def _is_supported(measurement: Any) -> bool:
    return isinstance(measurement, ExpectationMP | VarianceMP) and measurement.obs is not None


def _check_shifts(tape: Any) -> None:
    """PennyLane falls back on parameter shifts, which get the variance of most sums wrong."""
    variances = (m for m in getattr(tape, "measurements", ()) if isinstance(m, VarianceMP))
    if any(m.obs is not None and len(m.obs.pauli_rep or ()) > 1 for m in variances):
        raise DeviceError(
            f"Higher derivatives of the variance of a sum are not supported with {NAME}. Measure "
            "expval(H @ H) and expval(H) instead, or keep max_diff=1."
        )


@qml.transform
def _expand(tape: Any, whole_jacobian: bool) -> Any:
    """A batch stays in one tape if it is of angles, and PennyLane can take its gradient."""

    def must_split(op: Any) -> bool:
        trained = whole_jacobian and any(map(qml.math.requires_grad, op.data))
        return trained or not (is_rotation(op) or isinstance(op, Exponential))

    tape = expanded(tape)
    shaped = (op for op in tape.operations if not all(map(is_scalar, op.data)))  # a quick look
    if any(op.batch_size and must_split(op) for op in shaped):
        return qml.transforms.broadcast_expand(tape)
    return [tape], _only


def _only(results: Sequence[Any]) -> Any:
    return results[0]


def _unwrapped(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else tuple(items)
