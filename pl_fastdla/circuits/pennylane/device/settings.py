"""Chooses how PennyLane differentiates a circuit, from the library that is tracing its numbers."""

import sys
from dataclasses import replace

import pennylane as qml
from pennylane.devices import ExecutionConfig
from pennylane.exceptions import DeviceError
from pennylane.math import Interface

from ....adapters.terms import is_boxed, is_single_precision
from ....errors import warn
from ..operations import is_rotation
from ..traced import all_numbers, derivative_order, is_mapped, is_traced, is_transformed_by_torch
from ..traced_operations import NAME
from ..types import Number, Tape, Wires
from .expansion import expand
from .measurements import is_marginal
from .shifts import gradient_tapes

JAX = Interface.JAX, Interface.JAX_JIT

# The eight adjoint passes for the probabilities of three wires take about as long as reading the
# tape once more.
_FEW_WIRES = 3
_SHIFTS = qml.transform(gradient_tapes, expand_transform=expand, final_transform=True)


def is_own_method(config: ExecutionConfig, circuit: Tape | None) -> bool:
    """Return whether the device's adjoint method is asked for, and applies."""
    if circuit is not None and circuit.shots:
        return False
    return config.gradient_method in ("best", "adjoint", "device") and config.derivative_order == 1


def configured(
    config: ExecutionConfig, circuit: Tape | None, wires: Wires | None, traced_key: bool
) -> ExecutionConfig:
    """Complete an execution config with the interface and the gradient method for this circuit."""
    numbers = _numbers_of(circuit)
    traced = list(filter(is_traced, numbers))
    if any(map(is_transformed_by_torch, traced)):
        raise DeviceError(
            f"Torch's forward mode and torch.func are not supported with {NAME}. Use backward() or "
            "torch.autograd.grad, and pass a batch as an array of angles."
        )
    config = _with_interface(config, traced)
    if (
        traced_key and circuit is not None and circuit.shots
    ):  # The device then makes its own callback.
        config = replace(config, convert_to_numpy=False, interface=Interface.JAX_JIT)
    single = _is_single(config, numbers)
    config = replace(config, device_options={**config.device_options, "single": single})
    on_device, order = is_own_method(config, circuit), derivative_order(traced)
    plain = config.gradient_method is qml.gradients.param_shift
    if (on_device and order > 1) or (plain and not config.gradient_keyword_arguments):
        return replace(
            config,
            gradient_method=_SHIFTS,
            gradient_keyword_arguments={"wires": wires},
            derivative_order=max(order, config.derivative_order),
            use_device_gradient=False,
            use_device_jacobian_product=False,
            grad_on_execution=False,
        )
    if not on_device:
        return config
    if circuit is not None and _prefers_products(config.interface, circuit, wires):
        config = replace(config, use_device_jacobian_product=True, grad_on_execution=False)
    at_once = config.grad_on_execution
    if at_once is None:  # Inside `qml.grad`, one reading of the tape serves both passes.
        at_once = any(map(is_boxed, traced))
    return replace(
        config, gradient_method="adjoint", use_device_gradient=True, grad_on_execution=at_once
    )


def _prefers_products(interface: Interface, tape: Tape, wires: Wires | None) -> bool:
    """Return whether a vector-Jacobian product is much cheaper than the Jacobian.

    That is so for many probabilities, and for a batch under Torch, as in a `TorchLayer`. It is not
    used under JAX, which would lose forward mode.
    """
    marginals = filter(is_marginal, tape.measurements)
    has_many = any(len(m.wires or wires or tape.wires) > _FEW_WIRES for m in marginals)
    is_batch = interface == Interface.TORCH and tape.batch_size is not None
    return is_batch or (has_many and interface not in JAX)


def _numbers_of(tape: Tape | None) -> list[Number]:
    ops = [] if tape is None else [*tape.operations, *(m.obs for m in tape.measurements)]
    lists = (op.data if is_rotation(op) else all_numbers(op) for op in ops if op is not None)
    return [number for numbers in lists for number in numbers]


def _with_interface(config: ExecutionConfig, traced: list[Number]) -> ExecutionConfig:
    """Correct the interface.

    PennyLane chooses it by the data of the gates, and misses traced numbers in their settings.
    """
    if traced and config.interface in (Interface.NUMPY, Interface.AUTOGRAD):
        interface = Interface(qml.math.get_interface(*{type(x): x for x in traced}.values()))
        config = replace(config, interface=interface)
    if config.interface == Interface.JAX and any(map(qml.math.is_abstract, traced)):
        config = replace(config, interface=Interface.JAX_JIT)
    # JAX can map the device only through a callback.
    if config.interface in JAX and any(map(is_mapped, traced)):
        return replace(config, interface=Interface.JAX_JIT, use_device_jacobian_product=False)
    return config


def _is_single(config: ExecutionConfig, numbers: list[Number]) -> bool:
    """Return whether the numbers are in single precision.

    The device itself sees only Python floats.
    """
    if config.interface == Interface.JAX_JIT and not sys.modules["jax"].config.jax_enable_x64:
        return True
    kinds = {getattr(number, "dtype", None): number for number in numbers}
    return any(map(is_single_precision, kinds.values()))


def check_first_order(config: ExecutionConfig | None) -> None:
    """Warn if Torch is going to differentiate a gradient that is a constant to it."""
    torch = getattr(config, "interface", None) == Interface.TORCH
    if torch and sys.modules["torch"].is_grad_enabled():
        warn(
            f"create_graph=True was passed, but at max_diff=1 a gradient from {NAME} is a constant "
            "to Torch, so higher derivatives would be wrong. Set max_diff=2 on the QNode.",
            UserWarning,
        )
