"""The PennyLane device "pl_fastdla.gsim". Importing this module imports PennyLane."""

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import Device, ExecutionConfig, preprocess
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.exceptions import DeviceError
from pennylane.measurements import ExpectationMP, VarianceMP

from .circuits.pennylane.carriers import NAME
from .circuits.pennylane.expansion import expand
from .circuits.pennylane.results import TapeRun
from .circuits.pennylane.settings import JAX, check_first_order, configured, is_own_method
from .circuits.pennylane.types import MeasurementProcess, Result, Tape
from .runtime.options import check_count
from .simulation import MAX_WORDS, Run

__all__ = ["GSimDevice"]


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

    def __init__(
        self,
        wires: Iterable[Hashable] | int | None = None,
        shots: Any = None,
        *,
        max_words: int = MAX_WORDS,
    ) -> None:
        super().__init__(wires=wires, shots=shots)
        self._max_words = check_count("max_words", max_words)

    @property
    def name(self) -> str:
        return NAME

    def supports_derivatives(
        self, execution_config: ExecutionConfig | None = None, circuit: Tape | None = None
    ) -> bool:
        return execution_config is None or is_own_method(execution_config)

    supports_vjp = supports_derivatives

    def setup_execution_config(
        self, config: ExecutionConfig | None = None, circuit: Tape | None = None
    ) -> ExecutionConfig:
        return configured(config or ExecutionConfig(), circuit)

    def preprocess_transforms(
        self, execution_config: ExecutionConfig | None = None
    ) -> qml.CompilePipeline:
        config = execution_config or ExecutionConfig()
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(preprocess.no_sampling, name=NAME)
        pipeline.add_transform(preprocess.validate_device_wires, self.wires, name=NAME)
        batched_slopes = config.use_device_jacobian_product and config.interface not in JAX
        split = bool(config.use_device_gradient and not batched_slopes)
        pipeline.add_transform(qml.transform(expand), split)
        pipeline.add_transform(preprocess.validate_measurements, _is_supported, name=NAME)
        if execution_config is None:  # how PennyLane asks if `jax.vmap` must go one by one
            pipeline.add_transform(qml.transforms.broadcast_expand)
        return pipeline

    def execute(
        self, circuits: Sequence[Tape], execution_config: ExecutionConfig | None = None
    ) -> Result:
        return tuple(self._load(tape, execution_config, False).results() for tape in circuits)

    def compute_derivatives(
        self, circuits: Sequence[Tape], execution_config: ExecutionConfig | None = None
    ) -> Result:
        check_first_order(execution_config)
        return tuple(self._load(tape, execution_config).jacobian() for tape in circuits)

    def execute_and_compute_derivatives(
        self, circuits: Sequence[Tape], execution_config: ExecutionConfig | None = None
    ) -> Result:
        runs = (self._load(tape, execution_config) for tape in circuits)
        pairs = [(run.results(), run.jacobian()) for run in runs]
        return tuple(results for results, _ in pairs), tuple(jacobian for _, jacobian in pairs)

    def compute_vjp(
        self,
        circuits: Sequence[Tape],
        cotangents: Sequence[Result],
        execution_config: ExecutionConfig | None = None,
    ) -> Result:
        check_first_order(execution_config)
        under_jax = getattr(execution_config, "interface", None) in JAX
        vjp = self._mapped_vjp if under_jax else self._vjp
        pairs = zip(circuits, cotangents, strict=True)
        return tuple(vjp(tape, cotangent, execution_config) for tape, cotangent in pairs)

    def _vjp(self, tape: Tape, cotangent: Result, config: ExecutionConfig | None) -> Result:
        return self._load(tape, config).vjp(cotangent)

    def _mapped_vjp(self, tape: Tape, cotangent: Result, config: ExecutionConfig | None) -> Result:
        """JAX puts the axes that it maps over in front of some numbers and cotangents."""
        numbers = list(map(np.asarray, tape.get_parameters()))

        def unmapped(place: tuple[int, ...]) -> Tape:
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

    def _load(
        self, tape: Tape, config: ExecutionConfig | None, differentiate: bool = True
    ) -> TapeRun:
        if tape.shots or not all(map(_is_supported, tape.measurements)):
            raise DeviceError(f"Only expval and var without shots are supported with {NAME}.")
        single = config is not None and config.device_options.get("single", False)
        return TapeRun(tape, differentiate, single, partial(Run, max_words=self._max_words))


def _is_supported(measurement: MeasurementProcess) -> bool:
    return isinstance(measurement, ExpectationMP | VarianceMP) and measurement.obs is not None
