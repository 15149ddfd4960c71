"""The device code, on array-api-strict with a device that rejects stray host arrays."""

import sys
import threading
import types

import array_api_strict as xp
import numpy as np
import pytest

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.engines.floating import screen, screened
from pl_fastdla.engines.floating.orthonormalization import Orthonormalization
from pl_fastdla.runtime import devices
from tests import reference as ref

METHODS = ["orthonormalization", "matrix_inversion", "rank"]


@pytest.fixture
def transfers(monkeypatch):
    """Installs the strict device as the GPU, and lists the shapes copied back from it."""
    shapes = []

    def get(array):
        assert array.device == xp.Device("device1")
        shapes.append(array.shape)
        return np.asarray(array.to_device(xp.Device("CPU_DEVICE")))

    monkeypatch.setattr(devices, "gpu", lambda: devices.Device(xp, xp.Device("device1"), get))
    return shapes


def assert_same_as_on_the_cpu(generators, **options):
    on_device = fd.lie_closure(generators, matrix=True, device="gpu", **options)
    assert np.allclose(on_device, fd.lie_closure(generators, matrix=True, **options), atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_paper_methods(method, transfers):
    random = np.random.default_rng(0)
    assert_same_as_on_the_cpu(models.xxz(4), method=method)
    assert_same_as_on_the_cpu([ref.random_hermitian(random, 3) for _ in range(2)], method=method)
    assert_same_as_on_the_cpu(random.normal(size=(2, 3, 3)), method=method, field="complex")
    assert transfers


@pytest.mark.parametrize("method", METHODS[:2])
def test_the_screen(method, transfers, monkeypatch):
    monkeypatch.setattr(screened, "_SKETCH_COST", 0)
    monkeypatch.setattr(screen, "LEAST_ENTRIES", 0)
    assert fd.dla(models.hea(5, output="matrix"), method=method, device="gpu").dim == 1023
    assert {screen.PROBES, screen.SKETCH} <= {shape[-1] for shape in transfers if shape}


def test_one_small_transfer_per_batch(transfers, monkeypatch):
    batches, extend = [], Orthonormalization.extend
    monkeypatch.setattr(
        Orthonormalization, "extend", lambda *args: batches.append(1) or extend(*args)
    )
    assert fd.dla(models.tfim(5), method="orthonormalization", device="gpu").dim == 25
    assert len(transfers) == len(batches) and max(map(max, transfers)) <= 10


def test_certificate(transfers):
    g = fd.dla(models.spin_glass(5), device="auto")
    assert (g.dim, g.method, len(transfers)) == (1023, "spectral", 1)


def test_roots(transfers):
    jx, _, jz = ref.spin(40)
    assert fd.dla([jx, jz], device="gpu", tol=1e-12).name == "su(2)"
    frame = ref.random_unitary(np.random.default_rng(0), 64)
    rotated = frame @ models.tfim(6, output="matrix") @ frame.conj().T
    assert fd.dla(rotated, device="gpu").name == "u(1) + su(6)" and transfers


@pytest.mark.parametrize("method", METHODS)
def test_needs_no_attribute_that_cupy_13_lacks(method, transfers, monkeypatch):
    monkeypatch.delattr(type(xp.zeros(1)), "mT")
    assert_same_as_on_the_cpu(models.xxz(4), method=method)


def test_the_basis_is_not_charged_to_the_host(transfers):
    generators, options = models.hea(4, output="matrix"), {"method": "orthonormalization"}
    with pytest.raises(fd.LimitError):
        fd.dla(generators, max_memory=1_000_000, **options)
    assert fd.dla(generators, max_memory=1_000_000, device="gpu", **options).dim == 255


def test_work_stays_in_the_callers_thread(transfers):
    assert devices.gpu().interruptible(threading.get_ident, size=10**4) == threading.get_ident()
    assert devices.HOST.interruptible(threading.get_ident, size=10**4) != threading.get_ident()
    with np.errstate(over="raise"):
        assert devices.HOST.interruptible(np.geterr, size=10**4)["over"] == "raise"


def test_auto_keeps_small_problems_on_the_cpu(transfers, caplog):
    with caplog.at_level("INFO", "pl_fastdla"):
        assert fd.dla(models.spin_glass(3), device="auto").dim == 63
    assert not transfers and "too small" in caplog.text


def test_out_of_memory(monkeypatch, caplog):
    def get(_):
        raise MemoryError

    released = []
    full = devices.Device(xp, xp.Device("device1"), get, release=lambda: released.append(1))
    monkeypatch.setattr(devices, "gpu", lambda: full)
    generators = models.tfim(5, output="matrix")
    assert fd.dla(generators, method="orthonormalization", device="auto").dim == 25
    assert released and "ran out of memory" in caplog.text
    with pytest.raises(fd.LimitError, match="GPU"):
        fd.dla(generators, method="orthonormalization", device="gpu")


def test_without_cupy(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(ImportError, match=r"\[cuda12\]"):
        fd.dla(["X", "Y"], device="gpu")
    with caplog.at_level("INFO", "pl_fastdla"):
        assert fd.dla(models.spin_glass(5), device="auto").dim == 1023
    assert "Using the CPU" in caplog.text


def test_without_a_driver(monkeypatch):
    def zeros(_):
        raise RuntimeError("cudaErrorInsufficientDriver")

    monkeypatch.setitem(sys.modules, "cupy", types.SimpleNamespace(zeros=zeros))
    monkeypatch.setitem(sys.modules, "cupyx", types.SimpleNamespace())
    with pytest.raises(RuntimeError, match=r"no usable CUDA device .*Insufficient.* driver"):
        fd.dla(["X", "Y"], device="gpu")


@pytest.mark.gpu
@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_on_a_real_gpu(method):
    try:
        device = devices.gpu()
    except (ImportError, RuntimeError):
        pytest.skip("no CUDA device")
    assert_same_as_on_the_cpu(models.spin_glass(3), method=method)
    assert fd.dla(device.put(models.xxz(4, output="matrix")), method=method, device="gpu").dim == 34


def test_without_the_cuda_libraries(monkeypatch, caplog):
    def eigh(_):
        raise ImportError("libcusolver.so.11: cannot open shared object file")

    cupy = types.SimpleNamespace(zeros=np.zeros, linalg=types.SimpleNamespace(eigh=eigh))
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    monkeypatch.setitem(sys.modules, "cupyx", types.SimpleNamespace())
    with pytest.raises(RuntimeError, match=r"libcusolver.*\[ctk\]"):
        fd.dla(["X", "Y"], device="gpu")
    with caplog.at_level("INFO", "pl_fastdla"):
        assert fd.dla(models.spin_glass(5), device="auto").dim == 1023
    assert "Using the CPU" in caplog.text


def test_out_of_memory_while_looking_for_an_identity(monkeypatch):
    def get(_):
        raise MemoryError

    monkeypatch.setattr(devices, "gpu", lambda: devices.Device(xp, xp.Device("device1"), get))
    frame = np.kron(ref.random_unitary(np.random.default_rng(0), 2), np.eye(32))
    rotated = frame @ models.tfim(6, output="matrix") @ frame.conj().T
    assert fd.dla(rotated, device="auto").dim == 36
