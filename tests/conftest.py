import gc
import os

from hypothesis import HealthCheck, settings

from pl_fastdla.runtime.jit import Interpreter

Interpreter.seconds = 0  # tests/runtime/test_kernels.py runs the other mode

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# The tests compile many tiny JAX programs and run each once, so optimising them is wasted time.
os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")


def pytest_collection_finish():
    """Spare the garbage collector the millions of objects that the frameworks hold for good."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000)
