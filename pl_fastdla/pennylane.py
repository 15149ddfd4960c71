"""Provides the PennyLane device "pl_fastdla.gsim" and the transform `compress`.

Importing this module imports PennyLane.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache, partial
from operator import itemgetter
from typing import Any, NoReturn

import numpy as np
import pennylane as qml
from pennylane.devices import Device, ExecutionConfig
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.exceptions import DeviceError
from pennylane.math import Interface

from .circuits.pennylane.device.cotangents import for_any_cotangent
from .circuits.pennylane.device.expansion import expand, with_own_arrays
from .circuits.pennylane.device.measurements import (
    check_supported,
    is_marginal,
    split_by_basis,
    unwrapped,
    with_wires,
)
from .circuits.pennylane.device.results import TapeRun
from .circuits.pennylane.device.sampling import sampled
from .circuits.pennylane.device.seeds import Seed
from .circuits.pennylane.device.settings import JAX, check_first_order, configured, is_own_method
from .circuits.pennylane.traced_operations import NAME, only_qubits
from .circuits.pennylane.types import Result, Tape
from .runtime.options import check_count
from .simulation import MAX_WORDS, Run
from .transforms.pennylane import compressed

__all__ = ["GSimDevice", "compress"]

# PennyLane takes about a millisecond to make a transform of a function.
_transform = cache(qml.transform)


@qml.transform
def compress(tape: Tape) -> tuple[list[Tape], Callable[[Result], Result]]:
    """Replace each run of free-fermion rotations by one whose size does not depend on its length.

    The unitary is kept with its global phase, and a run is replaced only if that leaves fewer
    two-qubit gates. A gate whose angle is trained stays as it is, so no gradient is lost.

    Args:
        tape: A tape, a QNode or a quantum function.

    Returns:
        The transformed circuit, as for any PennyLane transform.

    Example:
        >>> step = [qml.IsingZZ(0.1, [0, 1]), qml.RX(0.2, 0), qml.RX(0.2, 1)]
        >>> (tape,), _ = compress(qml.tape.QuantumScript(100 * step))
        >>> sum(op.name == "IsingZZ" for op in tape.operations)
        2
    """
    return [compressed(tape)], itemgetter(0)


@simulator_tracking
@single_tape_support
class GSimDevice(Device):
    """Computes exact results, gradients and samples, in the small space that a circuit reaches.

    Args:
        wires: The number of wires, or their labels. By default, a circuit may use any wires.
        shots: The number of shots, as on `default.qubit`.
        max_words: A circuit that needs more Pauli words, and more amplitudes, raises `LimitError`.
        seed: The seed of the samples, as on `default.qubit`. By default it is drawn from NumPy's
            global generator. A JAX key gives the same samples at every call, also inside `jax.jit`.

    Raises:
        ValueError: `max_words` is not a positive integer.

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
        seed: Any = "global",
    ) -> None:
        super().__init__(wires=wires, shots=shots)
        self._simulate = partial(Run, max_words=check_count("max_words", max_words))
        self._seed = Seed(seed)

    @property
    def name(self) -> str:
        return NAME

    def supports_derivatives(
        self, execution_config: ExecutionConfig | None = None, circuit: Tape | None = None
    ) -> bool:
        return execution_config is None or is_own_method(execution_config, circuit)

    supports_vjp = supports_derivatives

    def setup_execution_config(
        self, config: ExecutionConfig | None = None, circuit: Tape | None = None
    ) -> ExecutionConfig:
        return configured(config or ExecutionConfig(), circuit, self.wires, self._seed.is_traced)

    def preprocess_transforms(
        self, execution_config: ExecutionConfig | None = None
    ) -> qml.CompilePipeline:
        config = execution_config or ExecutionConfig()
        pipeline = qml.CompilePipeline()
        batched_derivatives = config.use_device_jacobian_product and config.interface not in JAX
        split = bool(config.use_device_gradient and not batched_derivatives)
        pipeline.add_transform(_transform(split_by_basis))
        pipeline.add_transform(_transform(expand), self.wires, split)
        if (
            config.interface in (Interface.TORCH, Interface.AUTOGRAD)
            and not config.grad_on_execution
        ):
            pipeline.add_transform(_transform(with_own_arrays))
        if config.interface == Interface.TORCH and batched_derivatives:
            pipeline.add_transform(_transform(for_any_cotangent), self)
        # PennyLane asks this way whether `jax.vmap` must go one by one.
        if execution_config is None:
            pipeline.add_transform(qml.transforms.broadcast_expand)
        return pipeline

    def execute(
        self, circuits: Sequence[Tape], execution_config: ExecutionConfig | None = None
    ) -> Result:
        return tuple(self._results(tape, i, execution_config) for i, tape in enumerate(circuits))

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

    def eval_jaxpr(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise DeviceError(
            f"Program capture is not supported with {NAME}, which runs tapes. Call "
            "qml.capture.disable() first."
        )

    jaxpr_jvp = eval_jaxpr

    def _vjp(self, tape: Tape, cotangent: Result, config: ExecutionConfig | None) -> Result:
        return self._load(tape, config).vjp(cotangent)

    def _mapped_vjp(self, tape: Tape, cotangent: Result, config: ExecutionConfig | None) -> Result:
        """Compute the vector-Jacobian product under `jax.vmap`, which puts the mapped axes in front
        of some numbers and cotangents.
        """
        numbers = list(map(np.asarray, tape.get_parameters()))

        def unmapped(place: tuple[int, ...]) -> Tape:
            at_place = [x[place[: x.ndim]] for x in numbers]
            return tape.bind_new_parameters(at_place, tape.trainable_params) if place else tape

        axes = max((x.shape for x in numbers), key=len, default=())
        batch = unmapped((0,) * len(axes)).batch_size is not None
        parts = list(map(np.asarray, cotangent if len(tape.measurements) > 1 else [cotangent]))
        ranks = [
            p.ndim - batch - is_marginal(m) for p, m in zip(parts, tape.measurements, strict=True)
        ]
        axes = max(
            axes, *(part.shape[:rank] for part, rank in zip(parts, ranks, strict=True)), key=len
        )

        def at_place(place: tuple[int, ...]) -> Result:
            return unwrapped([part[place[:rank]] for part, rank in zip(parts, ranks, strict=True)])

        derivatives = [
            self._vjp(unmapped(place), at_place(place), config) for place in np.ndindex(axes)
        ]
        return tuple(np.reshape(column, axes) for column in zip(*derivatives, strict=True))

    @only_qubits()
    def _results(self, tape: Tape, position: int, config: ExecutionConfig | None) -> Result:
        if tape.shots:
            sample = partial(sampled, single=_is_single(config), simulate=self._simulate)
            return self._seed.run(sample, self._checked(tape), position)
        return self._load(tape, config, False).results()

    @only_qubits()
    def _load(
        self, tape: Tape, config: ExecutionConfig | None, differentiate: bool = True
    ) -> TapeRun:
        if tape.shots:
            raise DeviceError(f"With shots, the adjoint method is not supported with {NAME}.")
        return TapeRun(self._checked(tape), differentiate, _is_single(config), self._simulate)

    def _checked(self, tape: Tape) -> Tape:
        """Check a tape and name its measured wires, since a caller may bypass the transforms."""
        check_supported(tape)
        named = all(m.wires or m.obs is not None for m in tape.measurements)
        return tape if named else with_wires(tape, self.wires)


def _is_single(config: ExecutionConfig | None) -> bool:
    return config is not None and config.device_options.get("single", False)
